"""`verify` shares ngspice's setups and overlaps its runs, and neither changes a result."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import icm2spice
from icm2spice._commands.inputs import load_family
from icm2spice._commands.verify import bench as bench_module
from icm2spice._commands.verify.bench import Bench
from icm2spice._commands.verify.checks import verify_family
from icm2spice._commands.verify.ngspice import Ngspice
from icm2spice._diagnostics.reporter import Reporter
from tests.support import icm
from tests.support.models import random_rlgc

LUMPED = icm.through(2, **random_rlgc(np.random.default_rng(0), 2))
SCATTERED = np.concatenate([np.geomspace(1e2, 3e8, 15), np.linspace(4e8, 5e9, 24), [7.7e9]])
OHMS = np.array([50.0, 75.0])


@pytest.fixture
def wrapped(write):
    """An ngspice without KLU that first runs some lines of shell, in the folder of the deck."""

    def wrapped(lines):
        script = f'#!/bin/sh\n[ "$1" = -v ] && exit\n{lines}\nexec {shutil.which("ngspice")} "$@"\n'
        (path := write(script, "wrapped")).chmod(0o755)
        return str(path)

    return wrapped


def bench_of(cards, simulator):
    netlist = f".subckt dut a b ref\n{cards}\n.ends\n".encode()
    return Bench(simulator, netlist, "dut", ("a", "b"), "ref", (), OHMS, None)


def scattering(admittance):
    scaled = admittance * np.sqrt(np.outer(OHMS, OHMS))
    return np.linalg.solve(np.eye(2) + scaled, np.eye(2) - scaled)


def one_way(frequencies):
    """Cards and S of a network that is not reciprocal, so that no two of its terms can be mixed up unseen."""
    s = 2j * np.pi * frequencies[:, None, None]
    admittance = np.array([[1, -1], [-1, 1]]) / (3 + 2e-9 * s) + np.diag([1e-12, 0]) * s + [[0, 0], [0.004, 0]]
    return "R1 a x 3\nL1 x b 2n\nC1 a ref 1p\nG1 b ref a ref 0.004", scattering(admittance)


@pytest.mark.parametrize("idle", ["", "\nT1 p ref q ref Z0=50 TD=1n\nRp p ref 50\nRq q ref 50"], ids=["lumped", "line"])
def test_many_sweeps_of_all_ports_take_a_setup_for_each_band(wrapped, tmp_path, idle):
    cards, expected = one_way(SCATTERED)
    bench = bench_of(cards + idle, Ngspice(wrapped(f'cat deck.sp >> "{tmp_path}/decks"')))
    assert bench.reflected(SCATTERED, np.eye(2)) == pytest.approx(expected, abs=1e-10)
    decks = (tmp_path / "decks").read_text().splitlines()
    assert (decks.count("run"), decks.count("quit")) == (2, 2)


@pytest.mark.parametrize("refusal", ["exit 1", "echo singular matrix && exit"])
@pytest.mark.parametrize("reads_anew", [False, True])
def test_where_a_setup_cannot_be_shared_each_sweep_gets_its_own(wrapped, monkeypatch, refusal, reads_anew):
    monkeypatch.setattr(bench_module, "_BRANCHES_SQUARED_PER_CARD", 0 if reads_anew else np.inf)
    cards, expected = one_way(SCATTERED)
    bench = bench_of(cards, Ngspice(wrapped(f"grep -q ^resume deck.sp && {refusal}")))
    incident = np.array([[1, 0, -0.3], [0, 1, 0.7]])
    assert bench.reflected(SCATTERED, incident) == pytest.approx(expected @ incident, abs=1e-10)


def test_a_long_sweep_is_shared_out_among_runs():
    cards, expected = one_way(frequencies := np.linspace(1e6, 5e9, 2000))
    bench = bench_of(cards, Ngspice().with_klu_if_present())
    assert bench.reflected(frequencies, np.eye(2)) == pytest.approx(expected, abs=1e-10)


def test_all_operating_points_come_from_one_analysis():
    cards, expected = one_way(np.zeros(1))
    assert bench_of(cards, Ngspice()).operating_point(np.eye(2)) == pytest.approx(expected, abs=1e-9)


def test_confirming_mends_the_digits_that_shared_pivots_lose():
    """Two states resonate without loss, so a pivot that is good at the first frequency vanishes at the second."""
    cards = (
        "C1 x ref 1n\nC2 y ref 1n\nGa x ref y ref 1\nGb y ref x ref -1\nR1 a b 70\n"
        "G1 x ref a ref 0.02\nG2 a ref x ref -0.02\nG3 x ref b ref 0.013\nG4 b ref x ref -0.013"
    )
    frequencies, bench = np.array([0.01, 1 + 1e-13]) * 1e9 / (2 * np.pi), bench_of(cards, Ngspice())
    alone = bench.reflected(frequencies[1:], np.eye(2))[0]
    assert np.abs(bench.reflected(frequencies, np.eye(2))[1] - alone).max() > 1e-8
    assert bench._replace(confirms_setups=True).reflected(frequencies, np.eye(2))[1] == pytest.approx(alone, abs=1e-12)


def test_a_netlist_does_not_fail_for_a_shared_setup(cli, write, wrapped):
    spoil = "grep -q ^resume deck.sp && sed -i.old 's/^.ends/Rspoil far_1 ref -200\\n.ends/' netlist.sp"
    done = cli("verify", write(LUMPED), "--ngspice", wrapped(spoil))
    assert (done.returncode, done.stdout.count("pass ")) == (0, 6)


def test_jobs_limits_the_runs_at_once_and_leaves_the_result_alone(cli, write, wrapped, tmp_path):
    busy, clashes = tmp_path / "busy", tmp_path / "clashes"
    program = wrapped(f'if mkdir "{busy}" 2> /dev/null; then sleep 0.05; rmdir "{busy}"; else touch "{clashes}"; fi')
    alone = cli("verify", write(LUMPED), "--ngspice", program, "--jobs", "1")
    assert (alone.returncode, clashes.exists()) == (0, False)
    together = cli("verify", write(LUMPED), "--ngspice", program, "--jobs", "4")
    assert (together.stdout, clashes.exists()) == (alone.stdout, True)


def has_ended(process_id):
    try:
        os.kill(int(process_id), 0)
    except ProcessLookupError:
        return True
    return False


def test_an_interrupt_ends_every_run_and_leaves_no_folder(write, wrapped, tmp_path):
    (started := tmp_path / "started").touch()
    (scratch := tmp_path / "scratch").mkdir()
    program = wrapped(f'echo $$ >> "{started}"; exec sleep 600')
    command = [sys.executable, "-m", "icm2spice", "verify", write(LUMPED), "--ngspice", program, "--jobs", "3"]
    with subprocess.Popen(command, env={**os.environ, "TMPDIR": str(scratch)}, stderr=subprocess.PIPE) as process:
        while len(started.read_text().split()) < 3 and process.poll() is None:
            time.sleep(0.05)
        process.terminate()
        assert (process.communicate(timeout=20)[1], process.returncode) == (b"", -signal.SIGTERM)
    assert all(map(has_ended, started.read_text().split()))
    assert not list(scratch.iterdir())


def test_progress_names_the_checks_that_are_left(write, wrapped, tmp_path):
    """The waveform's run is held back until it is said to be the last."""
    statuses, options, reporter = [], icm2spice.Options(), Reporter()

    def listen(status):
        statuses.append(status)
        if status.endswith("waiting for waveform"):
            (tmp_path / "seen").touch()

    program = wrapped(f'grep -q "V=sin" deck.sp && until [ -e "{tmp_path}/seen" ]; do sleep 0.05; done')
    family = load_family(write(LUMPED), options, reporter)
    (trial,) = verify_family(family, None, options, Ngspice(program).with_jobs(2), reporter, listen)
    assert trial.verification.passed
    assert "ngspice: 5 of 6 checks done, waiting for waveform" in statuses
