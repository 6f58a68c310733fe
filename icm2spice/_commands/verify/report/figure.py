"""What a report is made of."""

import base64
from typing import NamedTuple

LEGEND = "Lines are the model; circles are the netlist in ngspice."


class Figure(NamedTuple):
    title: str
    caption: str
    svg: str | None
    """None if the simulation failed, and the caption then says why."""

    @property
    def encoded(self) -> str:
        return base64.b64encode((self.svg or "").encode(errors="replace")).decode()


class Fact(NamedTuple):
    """A number that a data sheet would give."""

    name: str
    value: str
    condition: str = ""
