"""A pulse at a model's slew limit, and the time that it takes to see the answer."""

from typing import NamedTuple

from icm2spice._graph.model import Model
from icm2spice._response.paths import longest_delay

_ANY_SLEW_TIME = 100e-12
_STEPS_IN_AN_EDGE = 12


class Stimulus(NamedTuple):
    """Seconds."""

    slew_time: float
    delay: float

    @staticmethod
    def for_model(model: Model, top: float | None) -> "Stimulus":
        """No faster than the model allows, nor than the band that was compiled."""
        slew_time = max(model.min_slew_time or 0.0, 0.5 / top if top else 0.0) or _ANY_SLEW_TIME
        return Stimulus(slew_time, longest_delay(model))

    @property
    def edge(self) -> float:
        """The whole ramp, of which the slew time is 20% to 80%."""
        return self.slew_time / 0.6

    @property
    def step(self) -> float:
        return self.edge / _STEPS_IN_AN_EDGE

    def time_for(self, crossings: float) -> float:
        return crossings * (self.delay + 2 * self.edge)
