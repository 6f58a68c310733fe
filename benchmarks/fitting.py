"""The rational fitter beside scikit-rf, on real files and on generated interconnects."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.harness import ONE_THREAD, SHARED, print_table, scratch
from icm2spice._arrays import Complexes, Floats

TOLERANCE = 0.01
TIME_LIMIT = 120
MEMORY_LIMIT = 4 << 30

CONNECTOR = (15e-12, 40e-12, 60e-12, 40e-12, 15e-12)
BACKPLANE = (20e-12, 1e-9, 30e-12, 80e-12, 20e-12, 5e-9, 20e-12, 80e-12, 30e-12, 1.5e-9, 20e-12)
"""Seconds of delay of each section. The short ones are vias and connectors, and are badly matched."""

OURS, PEER = "icm2spice", "scikit-rf"
COLUMNS = (
    "Data",
    "Fitter",
    "Order",
    "RMS error",
    "Worst error",
    "Largest gain",
    "Fit",
    "Memory",
    "Transient",
)


def channel(frequencies: Floats, ports: int, delays: Sequence[float], loss: float = 1.0) -> Complexes:
    """The exact, causal and passive S-parameters of coupled lines in cascade: near ends, then far ends."""
    random = np.random.default_rng(0)
    sections = [_section(frequencies, ports // 2, delay, loss, random) for delay in delays]
    while len(sections) > 1:
        sections[:2] = [cascade(*sections[:2])]
    return sections[0]


def cascade(left: Complexes, right: Complexes) -> Complexes:
    half = left.shape[1] // 2
    near, far, identity = slice(half), slice(half, None), np.eye(half)
    forward = np.linalg.solve(identity - left[:, far, far] @ right[:, near, near], left[:, far, near])
    back = np.linalg.solve(identity - right[:, near, near] @ left[:, far, far], right[:, near, far])
    returned = left[:, near, near] + left[:, near, far] @ right[:, near, near] @ forward
    returned_far = right[:, far, far] + right[:, far, near] @ left[:, far, far] @ back
    return np.block([[returned, left[:, near, far] @ back], [right[:, far, near] @ forward, returned_far]])


def with_noise(s: Complexes, rms: float) -> Complexes:
    real, imaginary = np.random.default_rng(1).normal(scale=rms / np.sqrt(2), size=(2, *s.shape))
    noisy: Complexes = s + real + 1j * imaginary
    return noisy


def _section(frequencies: Floats, lines: int, delay: float, loss: float, random: np.random.Generator) -> Complexes:
    """Uniform lines with skin effect and a wideband Debye dielectric, each coupled to its neighbours."""
    spread, coupling = (15, 0.1) if delay < 100e-12 else (4, 0.03)
    ohms = 50 + random.uniform(-spread, spread)
    neighbours = np.diag(random.uniform(0.5, 1, lines - 1), 1)
    splits, modes = np.linalg.eigh(neighbours + neighbours.T + np.diag(random.uniform(-0.3, 0.3, lines)))
    impedances, delays = ohms * (1 + coupling * splits), delay * (1 + 0.1 * coupling * splits)

    s = 2j * np.pi * np.maximum(frequencies, 1e-6)[:, None]
    series = np.sqrt(delays * (s * impedances + loss * (6e8 + 1.2e5 * np.sqrt(s))))
    shunt = np.sqrt(s * delays / impedances * (1 + loss * 0.008 * np.log((s + 1e13) / (s + 1e5))))
    mismatch, transit = (series - 50 * shunt) / (series + 50 * shunt), np.exp(-series * shunt)
    echoes = 1 - (mismatch * transit) ** 2
    reflected, through = (
        (modes * modal[:, None, :]) @ modes.T
        for modal in (mismatch * (1 - transit**2) / echoes, transit * (1 - mismatch**2) / echoes)
    )
    return np.block([[reflected, through], [through, reflected]])


def _report(**figures: float) -> None:
    """A worker's figures so far; the last line counts, so a run that is cut short still tells something."""
    # Unlike getrusage, this high-water mark does not start at the parent's.
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    print(json.dumps({**figures, "megabytes": int(peak.split()[1]) / 1024}), flush=True)


def _quality(response: Complexes, data: Complexes) -> dict[str, float]:
    errors = np.abs(response - data)
    return {"rms": float(np.sqrt(np.mean(errors**2))), "worst": float(errors.max())}


def _work(fitter: str, folder: Path) -> None:
    """Fits the folder's data and leaves a netlist there. Only the fit is timed, and not the imports."""
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT, MEMORY_LIMIT))
    import icm2spice

    data = np.load(folder / "data.npz")
    frequencies, s, ohms = data["frequencies"], data["s"], data["ohms"]
    if fitter == OURS:
        from icm2spice._fitting.network import fit_network

        start = time.perf_counter()
        fit = fit_network(frequencies, s, TOLERANCE)
        seconds = time.perf_counter() - start
        _report(order=fit.model.order, seconds=seconds, **_quality(fit.model.response(frequencies), s))
        (folder / "fit.sp").write_text(icm2spice.compile_file(next(folder.glob("data.s*p"))).text)
        return

    import skrf

    peer = skrf.VectorFitting(skrf.Network(f=frequencies, f_unit="Hz", s=s, z0=ohms[None, :]))
    ports, seconds = range(len(ohms)), 0.0
    for step in (peer.auto_fit, peer.passivity_enforce):
        start = time.perf_counter()
        step()
        seconds += time.perf_counter() - start
        response = np.array([[peer.get_model_response(i, j, frequencies) for j in ports] for i in ports])
        order = int(peer.get_model_order(peer.poles))
        _report(order=order, seconds=seconds, **_quality(response.transpose(2, 0, 1), s))
    peer.write_spice_subcircuit_s(str(folder / "peer.sp"), "peer")
    # Its subcircuit refers to node 0; the test bench wants a reference pin.
    lines = [line.split() for line in (folder / "peer.sp").read_text().lower().splitlines() if line[:1] != "*"]
    cards = [[*("ref" if word == "0" else word for word in line[:-1]), *line[-1:]] for line in lines]
    next(card for card in cards if card[:1] == [".subckt"]).append("ref")
    (folder / "fit.sp").write_text("".join(" ".join(card) + "\n" for card in cards))


def _simulated(netlist: str, top: float, ohms: Floats) -> tuple[str, str]:
    """The largest gain in ngspice up to 100 times the band, and the time of an open-ended transient."""
    from tests.support import spice

    edge = 1 / top
    pulses = f"PULSE(0 1 0 {2 * edge:g} {2 * edge:g} {20 * edge:g} {44 * edge:g})"
    try:
        gain = f"{spice.largest_gain(netlist, top, ohms):.7g}"
    except (AssertionError, subprocess.TimeoutExpired, np.linalg.LinAlgError):
        gain = "fails"
    try:
        run = spice.transient(netlist, 200 * edge, edge / 5, pulses, load=None, timeout=TIME_LIMIT)
    except (AssertionError, subprocess.TimeoutExpired):
        return gain, "fails"
    return gain, f"{run.seconds:.2f} s" + ("" if np.abs(run.voltages).max() < 10 else ", unbounded")


def _rows(name: str, frequencies: Floats, s: Complexes, ohms: Floats) -> Iterator[list[str]]:
    import skrf

    for fitter in (OURS, PEER):
        with scratch() as folder:
            np.savez(folder / "data.npz", frequencies=frequencies, s=s, ohms=ohms)
            skrf.Network(f=frequencies, f_unit="Hz", s=s, z0=ohms[0]).write_touchstone("data", folder)
            command = [sys.executable, "-m", "benchmarks.fitting", fitter, str(folder)]
            try:
                done = subprocess.run(command, env=ONE_THREAD, capture_output=True, timeout=TIME_LIMIT, check=False)
                output = done.stdout
                stop = "" if not done.returncode else "over 4 GB" if b"MemoryError" in done.stderr else "error"
            except subprocess.TimeoutExpired as late:
                output, stop = late.stdout or b"", f"over {TIME_LIMIT} s"
            reports = [json.loads(line) for line in output.splitlines() if line.startswith(b"{")]
            if not reports:
                yield [name, fitter, "", "", "", "", stop, "", ""]
                continue
            first, last = reports[0], reports[-1]
            rms, worst = f"{last['rms']:.2g}", f"{last['worst']:.2g}"
            if stop:
                yield [
                    name,
                    fitter,
                    last["order"],
                    f"({rms})",
                    f"({worst})",
                    "",
                    f"{stop} ({last['seconds']:.3g} s)",
                    "",
                    "",
                ]
                continue
            seconds = f"{last['seconds']:.3g} s"
            if first is not last:
                rms, seconds = f"{rms} ({first['rms']:.2g})", f"{seconds} ({first['seconds']:.3g} s)"
            gain, transient = _simulated((folder / "fit.sp").read_text(), frequencies[-1], ohms)
            yield [
                name,
                fitter,
                last["order"],
                rms,
                worst,
                gain,
                seconds,
                f"{last['megabytes']:.0f} MB",
                transient,
            ]


def _files() -> Iterator[list[str]]:
    import skrf

    for path in sorted((SHARED / "data" / "networks").glob("*.s*p")):
        network = skrf.Network(str(path))
        yield from _rows(path.name, network.f, network.s, network.z0[0].real)


def _connectors() -> Iterator[list[str]]:
    frequencies = np.linspace(0, 20e9, 401)
    for ports in (4, 8, 16, 32):
        yield from _rows(f"{ports} ports", frequencies, channel(frequencies, ports, CONNECTOR), np.full(ports, 50.0))


def _backplanes() -> Iterator[list[str]]:
    frequencies = np.linspace(10e6, 30e9, 3000)
    for ports in (4, 12):
        s = with_noise(channel(frequencies, ports, BACKPLANE), 1e-3)
        yield from _rows(f"{ports} ports", frequencies, s, np.full(ports, 50.0))


def main() -> None:
    if (SHARED / "data" / "networks").exists():
        print_table("Rational fits of real files", COLUMNS, _files())
    else:
        print("\nThe real files are left out: ../shared/data/networks is absent")
    print_table("Generated connectors: 401 points to 20 GHz", COLUMNS, _connectors())
    print_table("Generated 7.8 ns backplanes: 3,000 points to 30 GHz, noise of 0.001", COLUMNS, _backplanes())
    print(
        f"\nEach fitter has one thread, {TIME_LIMIT} s and 4 GB. {PEER} runs `auto_fit` and "
        "`passivity_enforce`; figures in brackets are from before its enforcement. The largest gain is"
        " measured in ngspice at 300 frequencies up to 100 times the band, and above 1 means not passive."
        " The transient is 200 periods of the last frequency, in steps of a fifth of one, with the other"
        " ports open."
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        _work(sys.argv[1], Path(sys.argv[2]))
    else:
        main()
