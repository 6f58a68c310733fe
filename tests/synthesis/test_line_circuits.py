"""Each circuit for lines does in ngspice what it tells the planner, and is passive however coarse it is."""

import numpy as np
import pytest

from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.yardstick import Yardstick
from icm2spice._circuit.builder import CircuitBuilder
from icm2spice._circuit.cost import work_of
from icm2spice._graph.matrix import Matrix
from icm2spice._response.band import even_grid
from icm2spice._synthesis.lines.backscatter import HIGHEST_ORDER, echo_polynomials
from icm2spice._synthesis.lines.bridged import BridgedCells
from icm2spice._synthesis.lines.choice import LineChooser
from icm2spice._synthesis.lines.end_demands import Demands
from icm2spice._synthesis.lines.end_fit import EndFitter
from icm2spice._synthesis.lines.ladder import Ladder
from icm2spice._synthesis.lines.line import Detail, exact_response
from icm2spice._synthesis.lines.local import LocalLines
from icm2spice._synthesis.lines.modal import Echoes, ModalLines
from icm2spice._synthesis.lines.modes import find_modes
from icm2spice._synthesis.lines.profiles import MOST_CELLS, best_profile
from icm2spice._synthesis.lines.slow_loss import split_slow_loss
from icm2spice._synthesis.lumped.immittance import Immittance, Rlgc
from icm2spice._synthesis.lumped.thinning import thinned
from icm2spice._synthesis.planning import lines as planning
from tests.support import icm, spice, wide
from tests.support.models import dispersive, random_rlgc

COARSE = Detail(5e9, 3e-3, 1e-4)
FREQUENCIES = np.linspace(0, 10e9, 21)


def fitted_ends(line, segments=1, budget=0.05):
    """The coarsest fit that is proved passive, tuned to `budget`."""
    modes, contract, grid = find_modes(line), Contract(0.01, 0.1), even_grid(1e-9, COARSE.top)
    exact = Yardstick(contract, grid, exact_response(line, grid).from_near_end())
    slow = split_slow_loss(line, modes.delays[-1], contract, COARSE)
    fitter = EndFitter(line, modes, slow, segments, exact, COARSE)
    return fitter.coarsest(Demands.of(line, exact, budget, slow.corner), lambda _: True)


CIRCUITS = {
    "thinned ladder": (0.004, lambda line: Ladder(line, 2, COARSE)),
    "bridged": (0.012, lambda line: BridgedCells(line, 2.8, 3, False, COARSE)),
    "inverted": (0.012, lambda line: BridgedCells(line, 2.8, 2, True, COARSE)),
    "inverted and repeated": (0.04, lambda line: BridgedCells(line, 9.0, 9, True, COARSE)),
    "lumped ends": (0.05, lambda line: ModalLines(line, find_modes(line), Echoes(0), COARSE)),
    "one pole of echo": (0.05, lambda line: ModalLines(line, find_modes(line), Echoes(1), COARSE)),
    "five poles of echo": (0.05, lambda line: ModalLines(line, find_modes(line), Echoes(5), COARSE)),
    "echo of all G": (0.05, lambda line: ModalLines(line, find_modes(line), Echoes(2, True), COARSE)),
    "local": (0.01, lambda line: LocalLines(line, find_modes(line), Echoes(2), 0, COARSE)),
    "even all-pass": (0.03, lambda line: LocalLines(line, find_modes(line), Echoes(2), 2, COARSE)),
    "odd all-pass": (0.05, lambda line: LocalLines(line, find_modes(line), Echoes(1), 3, COARSE)),
    "fitted ends": (0.05, fitted_ends),
    "fitted ends and joints": (0.05, lambda line: fitted_ends(line, segments=3)),
    "tuned ends": (0.1, lambda line: fitted_ends(line, budget=0.01)),
}


@pytest.fixture
def forced(monkeypatch):
    """Makes the planner take one circuit as it is. Returns the list that it will be in."""

    def force(make):
        made = []
        monkeypatch.setattr(LineChooser, "cheapest", lambda chooser, _: made.append(make(chooser.line)) or made[-1])
        monkeypatch.setattr(planning, "_COARSENESS", ())
        return made

    return force


@pytest.mark.parametrize("letters", ["RLGC", "LC"])
@pytest.mark.parametrize("name", CIRCUITS)
def test_elements_match_the_response_and_have_no_gain(compiled, exact, forced, name, letters):
    length, make = CIRCUITS[name]
    made = forced(make)
    text = wide.line(random_rlgc(np.random.default_rng(4), 5, True, letters), length)
    netlist = compiled(text, tol=0.5).text
    simulated = spice.scattering(netlist, FREQUENCIES)
    assert np.abs(simulated - made[0].scattering(FREQUENCIES)).max() < 1e-6
    assert np.abs(simulated - exact(text, FREQUENCIES))[:6].max() < 0.1
    assert np.linalg.svd(simulated, compute_uv=False).max() <= 1 + 1e-9
    assert np.linalg.svd(made[0].scattering(np.geomspace(1, 1e13, 800)), compute_uv=False).max() <= 1 + 1e-9


@pytest.mark.parametrize("inverted", [False, True])
def test_bridged_cells_carry_dispersion(compiled, forced, inverted):
    made = forced(lambda line: BridgedCells(line, 2.0, 3, inverted, COARSE))
    tables = dispersive(np.append(0, np.geomspace(1e6, 5e9, 12)), random_rlgc(np.random.default_rng(1), 2, True))
    simulated = spice.scattering(compiled(icm.through(2, "Len=0.01", **tables)).text, FREQUENCIES)
    assert made[0].line.series.terms and made[0].line.shunt.terms
    assert np.abs(simulated - made[0].scattering(FREQUENCIES)).max() < 1e-6


@pytest.mark.parametrize("cells", [1, 2, 3])
def test_milliohms_stay_right_behind_inverted_inductance(compiled, forced, cells):
    forced(lambda line: BridgedCells(line, 1.0, cells, True, Detail(5e9, 1e-4, 1e-4)))
    matrices = wide.banded(np.random.default_rng(1), 9)
    netlist = compiled(wide.line({"R": matrices["R"] / 10, "L": matrices["L"], "C": matrices["C"]}, 0.004)).text
    pins = " ".join([*(f"p{k}" for k in range(9)), *["0"] * 10])
    volts = spice.ngspice(netlist, [f"X1 {pins} dut", "I1 0 p3 1"], ["op", "wrdata table p3 p4"]).table[0, 1:]
    ohms = matrices["R"][3, 3] / 10 * 0.004
    assert volts == pytest.approx([ohms, 0], abs=0.01 * ohms)


@pytest.mark.parametrize("order", range(1, HIGHEST_ORDER + 1))
def test_echo_filters_are_stable_and_never_above_one(order):
    """|Q|^2 - |P|^2 is a polynomial in omega squared: it starts at 0, rises, and has no positive root."""
    above, below = echo_polynomials(order)
    x = np.polynomial.Polynomial([0, 1])
    even = (below * below(-x) - above * above(-x)).coef[::2]
    margin = even * (-1) ** np.arange(len(even))
    roots = np.polynomial.Polynomial(margin[1:]).roots()
    assert below.roots().real.max() < 0
    assert abs(margin[0]) < 1e-14 < margin[1]
    assert not ((roots.real > 0) & (np.abs(roots.imag) < 1e-6)).any()


@pytest.mark.parametrize("cells", range(1, MOST_CELLS + 1))
def test_profiles_are_passive_and_keep_the_totals(cells):
    for phase in (0.0, 0.4 * cells, cells, 30.0):
        profile = best_profile(cells, phase)
        assert profile.lengths.min() > 0 < np.linalg.eigvalsh(profile.storage())[0]
        assert [profile.lengths.sum(), profile.storage().sum()] == pytest.approx([1, 1], abs=1e-14)


@pytest.mark.parametrize("cells", range(2, MOST_CELLS + 1))
def test_a_bridged_cell_follows_most_of_a_radian(cells):
    delay, frequencies = 0.7 * cells / (2 * np.pi * 5e9), np.linspace(0, 5e9, 50)
    nothing = Matrix.zero(1)
    line = Rlgc(*(Immittance(nothing, Matrix.from_diagonal(np.array([delay * unit]))) for unit in (50, 1 / 50)))
    s = BridgedCells(line, 0.7 * cells, cells, False, Detail(5e9)).scattering(frequencies)
    assert np.abs(s - np.exp(-2j * np.pi * frequencies * delay)[:, None, None] * (1 - np.eye(2))).max() < 1.5e-3


def test_thinning_keeps_a_matrix_semidefinite_that_truncation_would_not():
    dense = 0.9 ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    assert np.linalg.eigvalsh(dense * (dense > 0.75))[0] < 0
    result = thinned(dense, 0.75)
    assert np.abs(result.rows - result.columns).max() == 2
    assert np.linalg.eigvalsh(result.dense())[0] >= 0


@pytest.mark.parametrize(("reach", "products"), [(1, 19), (19, sum(k * k for k in range(20)))], ids=["chain", "mesh"])
def test_work_counts_the_products_of_factoring(reach, products):
    first, second = np.nonzero(np.triu(np.tril(np.ones((20, 20)), reach), 1))
    builder = CircuitBuilder(21)
    builder.resistors(first + 1, second + 1, 1.0)
    work = work_of(builder.finish(np.array([1])))
    assert (work.products, work.fill) == (products, 0)
