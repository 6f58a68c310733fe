"""What each dialect can do, and how it spells. A dialect is one record here and one template."""

from typing import NamedTuple

NGSPICE_MOST_PINS = 1004
KLU_OPTION = ".option klu pivrel=0.1"
"""With its default pivot threshold, ngspice 46's KLU can be wrong by volts in `.ac` of coupled inductors, silently."""


class Dialect(NamedTuple):
    name: str
    """Its template is `name`.sp.j2."""
    has_native_elements: bool = False
    """The simulator has coupled-line and S-parameter elements of its own, which ngspice cannot run."""
    most_pins: int | None = None
    """Of a subcircuit."""
    quotes_includes: bool = True
    """False if a file name goes without quotes wherever it can."""
    deck_options: str = ""
    """The card with which a testbench asks for waveforms."""
    infers_couplings: bool = False
    """It may be read by HSPICE, which couples inductors that share a neighbour unless they have a K card."""
    subcircuit_width: int = 1000
    """The longest .subckt card that stays on one line. Qucs-S reads only the first, and HSPICE 1,024 characters."""
    klu_option: str = ""
    """The card with which a deck asks for the KLU solver, if the simulator may have it."""
    stops_breakpoints: bool = False
    """Its T cards set none. Where they do, those of a row of lines multiply until a transient stalls."""


DIALECTS = {
    dialect.name: dialect
    for dialect in (
        Dialect("ngspice", most_pins=NGSPICE_MOST_PINS, klu_option=KLU_OPTION, stops_breakpoints=True),
        Dialect(
            "hspice", has_native_elements=True, deck_options=".option post", infers_couplings=True, subcircuit_width=80
        ),
        Dialect("generic", quotes_includes=False, infers_couplings=True),
    )
}
