"""The outcome of a verification, and its table."""

from typing import NamedTuple

from icm2spice._support.wording import percent, printable, rounded_quantity

ANY_ERROR = 2.0
"""The limit of a check that only reports. Two passive S-parameters cannot differ by more."""


class Check(NamedTuple):
    name: str
    passed: bool
    measured: float | None
    """None if the simulation failed."""
    limit: float
    detail: str


class Verification(NamedTuple):
    model: str
    ports: int
    driven: tuple[int, ...]
    """The positions, from 0, of the ports that were driven. All ports are observed."""
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


def driven_ports(verification: Verification) -> str:
    count, driven = verification.ports, verification.driven
    if len(driven) == count:
        return f"all {count} ports driven" if count > 1 else "1 port"
    return f"a sample of {len(driven)} of {count:,} ports driven ({', '.join(str(port + 1) for port in driven)})"


def figures_of(check: Check) -> tuple[str, str]:
    """What was measured and its limit, each with its unit."""
    if check.name == "below the data" and check.limit >= ANY_ERROR:
        return _figure(check.name, check.measured), "none"
    return _figure(check.name, check.measured), _figure(check.name, check.limit)


def _figure(name: str, value: float | None) -> str:
    if value is None:
        return "-"
    if name in ("transient", "waveform"):
        return rounded_quantity(value, "V")
    if name == "impedance":
        return percent(value)
    # A gain is of interest for how far it is from 1, so it gets more digits.
    return f"{value:.7g}" if name == "passivity" and abs(value - 1) < 0.001 else f"{value:.3g}"


def as_table(verification: Verification, colour: bool) -> str:
    lines = [f"{printable(verification.model)}: {driven_ports(verification)}"]
    for check in verification.checks:
        verdict = "pass" if check.passed else "FAIL"
        if colour:
            verdict = f"\x1b[1;{32 if check.passed else 31}m{verdict}\x1b[0m"
        figures = "{:>9}  limit {:<8}".format(*figures_of(check))
        lines.append(f"  {verdict}  {check.name:<15}  {figures}  {printable(check.detail)}")
    return "\n".join(lines) + "\n"
