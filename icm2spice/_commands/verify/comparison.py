"""The checks against the contract: S-parameters, and the impedances that follow from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from icm2spice._accuracy.contract import Miss
from icm2spice._accuracy.wording import describe, noun
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._commands.verify.result import Check
from icm2spice._graph.model import Port
from icm2spice._netlist.accuracy import describe_miss
from icm2spice._support.arrays import Complexes
from icm2spice._support.wording import counted, decibels, rounded_quantity

IMPEDANCE = "impedance"


class Comparison(NamedTuple):
    yardstick: Yardstick
    simulated: Complexes
    ports: Sequence[Port]
    strict: bool
    """The data's floor excuses nothing."""

    def of_terms(self, name: str, of_fit: bool) -> Check:
        """The figure is the largest error, whichever term decides."""
        found, frequencies = self.yardstick.measure_terms(self.simulated), self.yardstick.frequencies
        largest, miss = found.largest, found.bare if self.strict else found.worst
        limit = float(self.yardstick.asked.max())
        if miss.strain > 1:
            verdict = f"{self._describe(miss)}, where {miss.error / miss.strain:.3g} is allowed"
        elif found.bare.strain > 1:
            limit, verdict = max(limit, largest.error / largest.strain), self._excuse(found.bare)
        else:
            verdict = f"the worst term uses {found.bare.strain:.0%} of its tolerance"
        where = f"S({largest.ports[0] + 1},{largest.ports[1] + 1}) at {rounded_quantity(largest.frequency, 'Hz')}"
        extent = f"{counted(len(frequencies), 'point')} to {rounded_quantity(frequencies[-1], 'Hz')}"
        level = f" ({decibels(largest.error)})" if largest.error else ""
        detail = f"largest error{level}, in {where}; {verdict}; {extent}" + ", against the causal fit" * of_fit
        return Check(name, miss.strain <= 1, found.error, float(f"{limit:.3g}"), detail)

    def of_impedances(self) -> Check:
        """The figure is a strain."""
        _, worst, bare = self.yardstick.measure_impedances(self.simulated)
        miss = bare if self.strict else worst
        if bare.strain <= 1:
            detail = "of the error allowed in impedance and ESR" + f"; at worst, {self._describe(bare)}" * bool(
                bare.strain
            )
            return Check(IMPEDANCE, True, bare.strain, 1.0, detail)
        if miss.strain <= 1:
            return Check(IMPEDANCE, True, miss.strain, 1.0, f"{self._describe(bare)}, {self._excuse(bare)}")
        return (not self.strict and self._in_doubt(miss)) or Check(
            IMPEDANCE, False, miss.strain, 1.0, self._describe(miss)
        )

    def _in_doubt(self, miss: Miss) -> Check | None:
        """A measurement cannot convict a netlist of less than its own calibration may be off by."""
        lenient = self.yardstick.doubting_calibration()
        if lenient is None or (strain := float(lenient.strains(self.simulated).max())) > 1:
            return None
        assert self.yardstick.impedances
        doubted = self.yardstick.frequencies[np.flatnonzero(self.yardstick.impedances.strains(self.simulated) > 1)]
        low, high = (rounded_quantity(own, "Hz") for own in doubted[[0, -1]])
        detail = (
            f"the data is in doubt {f'at {low}' if low == high else f'from {low} to {high}'}, where an analyser's "
            f"calibration error is worth more than the difference: {self._describe(miss)}"
        )
        return Check(IMPEDANCE, True, strain, 1.0, detail)

    def _describe(self, miss: Miss) -> str:
        return describe_miss(miss, self.ports, self.yardstick.contract)

    def _excuse(self, miss: Miss) -> str:
        cause = miss.cause
        own = "error" if cause.kind.is_non_causal else noun(cause)
        return f"within the data's own {own}" + (f": it has {describe(cause)}" if cause.size else "")
