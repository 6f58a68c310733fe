"""`verify` must fail what is wrong, and say why when ngspice does."""

import base64
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import icm2spice
from tests.support import icm
from tests.support.findings import edited
from tests.support.models import dispersive, pin_field, random_rlgc

LUMPED = icm.through(3, **random_rlgc(np.random.default_rng(0), 3))
LINE = icm.through(2, "Len=0.05", **random_rlgc(np.random.default_rng(0), 2, distributed=True))


@pytest.fixture
def failures(write):
    def failed_checks(text, netlist):
        (verification,) = icm2spice.verify_file(write(text, "my models/a b.icm"), write(netlist, "my build/a b.sp"))
        return {check.name for check in verification.checks if not check.passed}

    return failed_checks


@pytest.mark.parametrize("options", [{}, {"flat": True}, {"dialect": "generic"}, {"lines": "ladder"}])
def test_good_netlists_pass(failures, compiled, options):
    assert failures(LINE, compiled(LINE, **options).text) == set()


def test_one_coupling_changed(failures, compiled):
    assert failures(LUMPED, re.sub(r"(?m)^(K1 \S+ \S+) \S+", r"\1 0.1", compiled(LUMPED).text)) == {
        "S-parameters",
        "waveform",
    }


@pytest.mark.parametrize(("size", "check"), [(4, "S-parameters"), (40, "all ports")])
def test_two_pins_swapped_even_outside_the_sample(failures, compiled, size, check):
    text = icm.through(size, layout="Sparse", **pin_field(1, size, reach=1))
    head, card, body = compiled(text).text.partition(".subckt")
    assert check in failures(text, head + card + edited(body, "near_3 near_4", "near_4 near_3"))


def test_too_few_cells(failures, compiled):
    assert failures(LINE, compiled(LINE, lines="ladder", tol=0.1).text) == {"S-parameters"}


def test_node_0_in_place_of_the_reference(failures, compiled):
    assert "S-parameters" in failures(LUMPED, re.sub(r"(?m)^(C\d+ \S+) ref", r"\1 0", compiled(LUMPED).text))


def test_current_returned_to_node_0(failures, compiled):
    assert "S-parameters" in failures(LINE, re.sub(r"(?m)^(G\d+ near_\d) ref", r"\1 0", compiled(LINE).text))


def test_damage_between_the_points_of_a_sparse_table(failures, compiled):
    base = random_rlgc(np.random.default_rng(0), 2, distributed=True)
    text = icm.through(2, "Len=0.3", "600ps", **dispersive([0, 1e5, 1e9], base))
    netlist = compiled(text).text
    assert failures(text, netlist) == set()
    assert failures(text, re.sub(r"TD=(\S+)", lambda found: f"TD={1.2 * float(found[1])}", netlist)) == {
        "between points",
        "waveform",
    }


def test_flat_family(write):
    models = [icm.model("Model_pinmap a; Section Mult=1 s; Model_pinmap b", name) for name in ("one", "two")]
    text = icm.document(models, [icm.pin_map(side, 1) for side in "ab"], [icm.section("s", R=1.0, L=1e-9, C=1e-12)])
    assert [found.passed for found in icm2spice.verify_file(write(text), options=icm2spice.Options(flat=True))] == [
        True
    ] * 2


def test_gain_beyond_the_band(failures, compiled):
    tank = "Ra far_1 x -60\nLa x y 1n\nCa y ref 1e-15\nRb y ref 1e9\n.ends"
    assert "passivity" in failures(LUMPED, compiled(LUMPED).text.replace(".ends", tank))


def test_floating_node(failures, compiled):
    assert "operating point" in failures(
        LUMPED, compiled(LUMPED).text.replace(".ends", "Cx far_1 x 1f\nCy x ref 1f\n.ends")
    )


def test_table_and_exit_status(cli, write):
    good = cli("verify", write(icm.through(20, layout="Sparse", **pin_field(1, 20, reach=1))))
    assert (good.returncode, good.stdout.count("pass "), good.stderr) == (0, 7, "")
    assert "a sample of 8 of 40 ports" in good.stdout
    cli(write(LINE), "-o", "coarse.sp", "--lines", "ladder", "--tol", "0.2")
    bad = cli("verify", "dut.icm", "--netlist", "coarse.sp")
    assert (bad.returncode, "FAIL  S-parameters" in bad.stdout) == (1, True)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (None, "was not found"),
        ("echo broken; exit 3", "exited with status 3"),
        ("exit 0", "after 0 of"),
        ("echo 'run simulation(s) aborted'", "aborted"),
        ("sleep 600", "did not finish within 0.5 s"),
    ],
)
def test_missing_failing_or_hanging_ngspice(cli, write, tmp_path, script, message):
    if script:
        write(f"#!/bin/sh\n{script}\n", "fake spice").chmod(0o755)
    done = cli("verify", write(LUMPED), "--ngspice", tmp_path / "fake spice", "--timeout", "0.5")
    assert (done.returncode, message in done.stdout + done.stderr) == (1, True)


def test_report_is_one_page_that_keeps_text_as_text(cli, write, tmp_path):
    hostile = "<script>$\\frac$&"
    text = LUMPED.replace("1 SIG1", f"{hostile} {hostile}").replace(
        "[Redistribution] Yes", f"[Copyright] {hostile}\n[Redistribution] Yes"
    )
    done = cli("verify", write(text), "--report", "out.html")
    assert (done.returncode, done.stderr) == (0, "")
    page = (tmp_path / "out.html").read_text()
    assert not re.search(r'<script|(src|href)="(?!data:)', page)
    assert "&lt;script&gt;" in page
    figures = dict(re.findall(r'<img alt="(.*?)" src="data:image/svg\+xml;base64,(.*?)"', page))
    assert len(figures) == 7
    for title, encoded in figures.items():
        words = "".join(ElementTree.fromstring(base64.b64decode(encoded)).itertext())
        assert hostile in words, title
    assert all(f"<h2>{title}</h2>" in page for title in ("Topology", "Pins"))


def test_klu_is_used_where_ngspice_has_it_and_is_accurate(cli, write, tmp_path):
    """With KLU's default pivot threshold this model fails, and would be run again with the other solver."""
    wrapper = write(f'#!/bin/sh\nngspice "$@" 2>&1 | tee -a "{tmp_path}/log"\n', "logged")
    wrapper.chmod(0o755)
    model = write(icm.through(20, layout="Sparse", **pin_field(1, 20, reach=1)))
    assert cli("verify", model, "--ngspice", wrapper).returncode == 0
    log = (tmp_path / "log").read_text()
    assert ("Using KLU" in log) == ("with KLU" in log)
    assert not ("Using KLU" in log and "Using SPARSE" in log)


def test_a_failure_under_klu_is_tried_again_without(cli, write, tmp_path):
    script = f"""#!/bin/sh
[ "$1" = -v ] && echo "Compiled with KLU" && exit
grep "^.option klu" deck.sp >> "{tmp_path}/asked" && echo "singular matrix" && exit
exec ngspice "$@"
"""
    write(script, "bad klu").chmod(0o755)
    assert cli("verify", write(LUMPED), "--ngspice", tmp_path / "bad klu").returncode == 0
    assert "pivrel=0.1" in (tmp_path / "asked").read_text()
