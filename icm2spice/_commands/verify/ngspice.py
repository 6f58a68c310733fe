"""Runs the ngspice program and reads its results. It can abort and still exit 0, so its output decides."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from threading import Semaphore
from typing import NamedTuple

import numpy as np

from icm2spice._commands.verify.concurrency import stop_if_abandoned, usable_cores, waiting
from icm2spice._support.arrays import Complexes

NETLIST_FILE = "netlist.sp"
RESULT_FILE = "result.raw"
ITERATIONS = "transient iterations"
"""Of a deck that ends with `rusage traniter`, the last plot has their number under this name."""

# The default time limit. A card at one point takes ngspice a few microseconds at worst, and setting up an
# analysis about as long as a hundred points.
_LEAST_SECONDS = 30.0
_SECONDS_PER_CARD_AND_POINT = 1e-4
_POINTS_PER_SETUP = 100
_POLL_SECONDS = 0.2
"""How soon a run ends once it is no longer wanted."""
_TROUBLE = re.compile(
    r"^(?:fatal|error\b)|singular matrix|(?:gmin|source) stepping|timestep too small|aborted|not positive definite",
    re.IGNORECASE,
)


class SimulatorError(Exception):
    """ngspice could not be run, or did not finish."""


class UnfinishedError(SimulatorError):
    """ngspice ended by itself, without all of its results."""


class SimulationError(Exception):
    """ngspice ran, and could not simulate this circuit."""


Plot = dict[str, Complexes]
"""The vectors of one analysis, by name."""


class Ngspice(NamedTuple):
    program: str = "ngspice"
    timeout: float | None = None
    klu: bool = False
    """Whether decks ask for the KLU solver."""
    cores: Semaphore = Semaphore(usable_cores())
    """Each run holds one, and its time limit starts when it has it."""

    def with_jobs(self, jobs: int | None) -> "Ngspice":
        """With so many runs at once at the most. None leaves the default."""
        return self._replace(cores=Semaphore(jobs)) if jobs else self

    def with_klu_if_present(self) -> "Ngspice":
        """A program that cannot say is left as it is, for its first run to report what is wrong."""
        if program := shutil.which(self.program):
            with contextlib.suppress(OSError, SimulatorError), tempfile.TemporaryDirectory(prefix="icm2spice-") as name:
                _, banner = self._call(
                    [str(Path(program).absolute()), "-v"], Path(name), self.timeout or _LEAST_SECONDS
                )
                return self._replace(klu="with KLU" in banner)
        return self

    def run(self, deck: str, netlist: bytes, analyses: int, points: float) -> list[Plot]:
        """`deck` includes NETLIST_FILE and appends each analysis to RESULT_FILE, in a folder of their own."""
        program = shutil.which(self.program)
        if program is None:
            raise SimulatorError(
                f"'{self.program}' was not found; install ngspice (apt install ngspice, or brew install ngspice), "
                "or name it with --ngspice"
            )
        work = netlist.count(b"\n") * (points + _POINTS_PER_SETUP * analyses)
        timeout = self.timeout or round(_LEAST_SECONDS + _SECONDS_PER_CARD_AND_POINT * work)
        try:
            with waiting(), self.cores, tempfile.TemporaryDirectory(prefix="icm2spice-") as name:
                stop_if_abandoned()
                folder = Path(name)
                (folder / NETLIST_FILE).write_bytes(netlist)
                (folder / "deck.sp").write_text(deck, encoding="utf-8")
                status, log = self._call([str(Path(program).absolute()), "-b", "-n", "deck.sp"], folder, timeout)
                raw = (folder / RESULT_FILE).read_bytes() if (folder / RESULT_FILE).exists() else b""
        except OSError as error:
            raise SimulatorError(f"ngspice could not be run: {error.strerror}") from error
        if trouble := next(filter(_TROUBLE.search, map(str.strip, log.splitlines())), None):
            raise SimulationError(f"ngspice says: {trouble[:200]}")
        plots = _read_plots(raw)
        if status or len(plots) != analyses:
            ending = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
            last = "".join(f"; it said: {line[:200]}" for line in log.strip().splitlines()[-1:])
            raise UnfinishedError(f"ngspice {ending} after {len(plots)} of {analyses} analyses{last}")
        if counted := re.search(rf"(?im)^{ITERATIONS} = (\d+)", log):
            plots[-1][ITERATIONS] = np.array([int(counted[1])], dtype=np.complex128)
        return plots

    def _call(self, command: list[str], folder: Path, timeout: float) -> tuple[int, str]:
        # The log is a file, since a wrapper script's children could hold a pipe open after it is killed.
        with (folder / "log").open("w+b") as log:
            process = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
            try:
                status = _wait_for(process, timeout)
            finally:
                if process.returncode is None:
                    with contextlib.suppress(AttributeError, OSError):
                        os.killpg(process.pid, signal.SIGKILL)
                    process.kill()
                    process.wait()
            log.seek(0)
            return status, log.read().decode(errors="replace")


def _wait_for(process: subprocess.Popen[bytes], timeout: float) -> int:
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        stop_if_abandoned()
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.wait(_POLL_SECONDS)
    raise SimulatorError(f"ngspice did not finish within {timeout:g} s; raise --timeout, or select pins with --pins")


def _read_plots(raw: bytes) -> list[Plot]:
    """The whole plots of a binary raw file."""
    plots, start = [], 0
    while (end := raw.find(b"Binary:\n", start)) >= 0:
        header = raw[start:end].decode(errors="replace")
        names = re.findall(r"^\t\d+\t(\S+)", header, re.MULTILINE)
        points = re.search(r"^No\. Points: *(\d+)", header, re.MULTILINE)
        kind = np.dtype(np.complex128 if re.search(r"^Flags:.*complex", header, re.MULTILINE) else np.float64)
        count, offset = len(names) * int(points[1]) if points else 0, end + len(b"Binary:\n")
        start = offset + count * kind.itemsize
        if not count or start > len(raw):
            break
        table = np.frombuffer(raw, kind, count, offset).reshape(-1, len(names)).astype(np.complex128)
        plots.append({re.sub(r"^v\((.*)\)$", r"\1", name.lower()): table[:, k] for k, name in enumerate(names)})
    return plots
