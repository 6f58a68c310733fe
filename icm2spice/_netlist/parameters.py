"""A drop-in's parameters, whose values were fixed when it was compiled."""

import re

from icm2spice._graph.model import FixedParameter, Model

_TAKEN = re.compile(
    r"a?(?:sin|cos|tan)h?|abs|exp|ln|log|log10|sqrt?|m(?:in|ax)?|pow|pwr|sgn|n?int|time|temper|hertz|gnd"
)
"""ngspice has a meaning of its own for these."""


def listed_parameters(model: Model) -> list[str]:
    """Those that the circuit depends on, for the header."""
    return [
        f"{own.name}={own.value:.12g}" for own in (model.drop_in.parameters if model.drop_in else ()) if own.is_read
    ]


def accepted_parameters(model: Model) -> list[FixedParameter]:
    """Those that the vendor's instance line may give. ngspice stops at any that the subcircuit lacks.

    It cannot find a subcircuit at all that has parameters and a sign in its name.
    """
    if not (model.drop_in and re.fullmatch(r"\w+", model.name)):
        return []
    declared = (own for own in model.drop_in.parameters if own.is_declared and own.name.isascii())
    return [own for own in declared if not _TAKEN.fullmatch(own.name)]
