"""A W-element model to a topology graph: one line, between the sides `near` and `far`."""

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.limits import enforce
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._diagnostics.source import Token
from icm2spice._formats.family import DEFAULT_TOP, ReadSettings
from icm2spice._formats.spice.welement import losses
from icm2spice._formats.spice.welement.rlgc import Matrices
from icm2spice._graph import passivity
from icm2spice._graph.matrix import Matrix
from icm2spice._graph.model import Model, Placement, Port, RlgcSection, Topology
from icm2spice._support.wording import quantity

_LIGHT = 299_792_458.0
_SLOWEST = _LIGHT / 1000


def rlgc_section(
    name: Token, matrices: Matrices, cutoff: float, length: float, settings: ReadSettings, reporter: Reporter
) -> tuple[RlgcSection, list[str]]:
    """The section, and remarks on it. `cutoff` is FGD."""
    material = losses.dielectric(cutoff)
    constants = ("Ro", "Lo", "Go", "Co")
    section = RlgcSection(name.text, name.where, True, *(matrices[key] for key in constants))
    if not (matrices["Rs"].entries or matrices["Gd"].entries):
        return section, []
    # As part of a table these matrices would be fitted, however wrong. As constants they are refused or repaired.
    zero, errors = Matrix.zero(section.size), reporter.error_count
    slopes = RlgcSection(f"{name.text} (Rs and Gd)", name.where, True, matrices["Rs"], zero, matrices["Gd"], zero)
    remarks, matrices = [], dict(matrices)
    for keys, given in ((constants, section), (("Rs", "", "Gd", ""), slopes)):
        admitted, repairs = passivity.admit(given, settings.repair, reporter)
        assert isinstance(admitted, RlgcSection)
        matrices |= {key: matrix for key, matrix in zip(keys, admitted.matrices, strict=True) if key}
        remarks += repairs
    if reporter.error_count == errors and not losses.keeps_capacitance(matrices, material):
        message = f"Gd of model {quoted(name.text)} is too large for any causal dielectric with this Co"
        reporter.report(Code.BAD_VALUE, name.where, message, "Gd is 2 pi Co times the loss tangent, in S/(m Hz)")
    if reporter.error_count > errors:
        return section, []
    frequencies = losses.sample_frequencies(matrices, length, settings.fmax or DEFAULT_TOP)
    size = len(frequencies) * section.size**2 / 10
    enforce(settings.limits, "elements", size, "a tenth of the line's table", name.where, reporter)
    remarks += [losses.SKIN_REMARK] * bool(matrices["Rs"].entries)
    remarks += [material.remark] * bool(matrices["Gd"].entries)
    return section.with_matrices(losses.lossy_matrices(matrices, material, frequencies)), remarks


def line_model(
    title: str,
    section: RlgcSection,
    length: float,
    remarks: list[str],
    notices: tuple[tuple[str, str], ...],
    reporter: Reporter,
) -> Model:
    check_plausible(section, reporter)
    size = section.size
    ports = tuple(Port("near" if k < size else "far", str(k % size + 1), "", k + 1) for k in range(2 * size))
    placement = Placement(section, 1 + np.arange(2 * size), length, section.where)
    return Model(
        title,
        section.where._replace(column=1),
        Topology(1 + 2 * size, ports, (placement,)),
        "W element",
        notices=notices,
        remarks=(f"the line is {quantity(length, 'm')} long", *remarks),
        default_top=DEFAULT_TOP,
    )


def check_plausible(section: RlgcSection, reporter: Reporter) -> None:
    capacitance, subject = section.capacitance, f"model {quoted(section.name)}"
    if (capacitance.values[:, capacitance.mutual] > 0).any():
        message = f"{subject} has a positive mutual capacitance; a Maxwell matrix has none above zero"
        reporter.report(Code.MAXWELL_SIGN, section.where, message, "the values are used as written; check their sign")
    slowness = np.sqrt(np.abs(section.inductance.diagonal(-1) * capacitance.diagonal(-1)))
    if (slowness * _SLOWEST > 1).any():
        message = f"a wave in {subject} is over a thousand times slower than light"
        reporter.report(Code.SCALE_SUFFIX, section.where, message, "write L in H/m and C in F/m")
    # A Debye dielectric has lost some of its C at the last point.
    elif ((slowness > 0) & (slowness * _LIGHT < 0.8)).any():
        message = f"a wave in {subject} is faster than light"
        reporter.report(Code.SCALE_SUFFIX, section.where, message, "L and C must be per metre, whatever --length says")
