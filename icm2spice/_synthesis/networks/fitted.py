"""S-parameter data, replaced by a passive rational model."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._graph.model import ScatteringSection
from icm2spice._support.arrays import Floats, Ints
from icm2spice._support.wording import counted, percent, rounded_quantity

if TYPE_CHECKING:
    from icm2spice._fitting.fit import NetworkFit


class FittedScattering(NamedTuple):
    section: ScatteringSection
    fit: NetworkFit

    def sampled(self, frequencies: Floats) -> ScatteringSection:
        return self.section._replace(frequencies=frequencies, s=self.fit.model.response(frequencies), below=None)

    @property
    def is_at_limit(self) -> bool:
        """Whether asking for a closer fit would be in vain."""
        return self.fit.deviation.bare.strain > 1

    @property
    def description(self) -> str:
        fit, last = self.fit, self.fit.model.parts[-1]
        longest = rounded_quantity(last.delay / (2 * np.pi * last.unit), "s")
        delay = f" with {counted(len(fit.model.parts) - 1, 'delay')} of up to {longest}" if last.delay else ""
        passivity = f"has a gain of {percent(gain - 1)}" if (gain := fit.data_gain) > 1 + 1e-9 else "is passive"
        kind = "a component, matched in ohms too" if fit.data.is_component else "a transmission line"
        return (
            f"a passive rational fit of order {fit.model.order}{delay}, RMS error {fit.rms_error:.3g}, worst error "
            f"{fit.deviation.error:.3g}; the data {passivity}, and is that of {kind}"
        )

    @property
    def dc_resistance(self) -> None:
        return None

    @property
    def has_noise(self) -> bool:
        return False

    def emit(self, builder: CircuitBuilder, nodes: Ints) -> None:
        from icm2spice._synthesis.networks.state_space import emit_scattering

        emit_scattering(builder, self.fit.model, nodes, self.section.references)
