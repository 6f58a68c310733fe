"""A deviation in an engineer's words: pins, decibels and ohms."""

import math
from collections.abc import Sequence

from icm2spice._accuracy.contract import Contract, Deviation, Miss
from icm2spice._accuracy.wording import noun
from icm2spice._graph.model import Port
from icm2spice._support.wording import decibels, percent, printable, rounded_quantity

_LEAST_LEVEL = 1e-10
"""A term below this is zero but for the arithmetic."""
_MOST_IN_DECIBELS = 0.9
"""An error nearer than this to the term's own size is no longer told well in decibels."""
_LONGEST_NAME = 40


def verdict(deviation: Deviation, ports: Sequence[Port], contract: Contract) -> str:
    """One sentence for the header; empty for an exact circuit."""
    if deviation.strain > 1:
        return f"MISSED: {describe_miss(deviation.worst, ports, contract)}"
    if deviation.bare.strain > 1:
        return describe_excuse(deviation.bare, ports, contract)
    return f"met, using {deviation.bare.strain:.0%} of what is allowed" if deviation.bare.strain else ""


def describe_excuse(miss: Miss, ports: Sequence[Port], contract: Contract) -> str:
    """For a miss of the contract that is within the data's floor."""
    return f"within the data's own {noun(miss.cause)}: {describe_miss(miss, ports, contract)}"


def describe_miss(miss: Miss, ports: Sequence[Port], contract: Contract) -> str:
    if not miss.ports:
        return f"an S-parameter is off by {miss.strain * contract.tol:.3g}"
    names = [port_name(ports[position]) for position in miss.ports]
    where = rounded_quantity(miss.frequency, "Hz") if miss.frequency else "DC"
    if miss.quantity != "S":
        wanted, error = (
            rounded_quantity(value * ports[miss.ports[0]].ohms, "ohm") for value in (miss.wanted, miss.error)
        )
        others = f" (others {miss.others})" if len(ports) > 1 else ""
        share = f" ({percent(miss.error / abs(miss.wanted))})" if miss.error < abs(miss.wanted) else ""
        return f"the {miss.quantity} of {wanted} at {names[0]}{others} is off by {error}{share} at {where}"
    if miss.ports[0] == miss.ports[1]:
        level = f" ({decibels(miss.error)})" if miss.error else ""
        return f"the reflection at {names[0]} is off by {miss.error:.3g}{level} at {where}"
    level = f"{20 * math.log10(miss.wanted):.0f} dB".replace("-0 ", "0 ") if miss.wanted > _LEAST_LEVEL else "zero"
    amount = f"{miss.error:.3g}"
    if miss.error < _MOST_IN_DECIBELS * miss.wanted:
        amount += f" (up to {-20 * math.log10(1 - miss.error / miss.wanted):.3g} dB)"
    return f"the {level} term from {names[1]} to {names[0]} is off by {amount} at {where}"


def path_name(path: Sequence[int], ports: Sequence[Port]) -> str:
    """Between two ports, by position, or from one to the reference."""
    far = port_name(ports[path[1]]) if len(path) > 1 else "the reference"
    return f"{port_name(ports[path[0]])} to {far}"


def port_name(port: Port) -> str:
    return printable(f"port {port.pin}" if port.side == "port" else f"{port.side}:{port.pin}")[:_LONGEST_NAME]
