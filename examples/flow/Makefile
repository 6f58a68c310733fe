# From ICM and Touchstone files to a crosstalk figure and an eye diagram. Safe with make -j.
ICM2SPICE ?= icm2spice
PYTHON ?= python3
NGSPICE ?= ngspice

NETLISTS := $(patsubst %.icm,build/%.sp,$(wildcard *.icm))

.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all verify clean

all: build/crosstalk.png build/eye.png

# The dependency file adds the Touchstone files that a model names.
build/%.sp: %.icm | build
	$(ICM2SPICE) $< -o $@ --depfile build/$*.d

-include $(wildcard build/*.d)

# ngspice can abort and still exit 0, so its log is checked too.
build/%.txt: %.cir channel.inc $(NETLISTS)
	$(NGSPICE) -b $< > build/$*.log 2>&1
	@! grep -iE 'error|aborted' build/$*.log

build/%.png: build/%.txt plot.py
	$(PYTHON) plot.py $* $< $@

verify: $(NETLISTS:.sp=.html)

build/%.html: %.icm build/%.sp
	$(ICM2SPICE) verify $< --netlist build/$*.sp --report $@

build:
	mkdir -p $@

clean:
	rm -rf build
