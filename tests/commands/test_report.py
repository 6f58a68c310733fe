"""What the report of each kind of model holds."""

import base64
import html
import re
import shutil
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pytest

from icm2spice._cli.arguments import parse
from icm2spice._cli.main import main
from icm2spice._commands.verify import checks
from icm2spice._commands.verify.report import plots
from icm2spice._commands.verify.report.component import values_of
from icm2spice._commands.verify.report.headline import command_line
from tests.support import contract, icm, touchstone
from tests.support.findings import edited
from tests.support.shared import ROOT

EXAMPLES = ROOT / "examples"
DECADES = np.geomspace(1e4, 1e9, 101)
S = 2j * np.pi * DECADES
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6, "G": 1e9}


def number(text):
    value, prefix = re.fullmatch(r"(\S+)(?: ([pnumkMG]?)(?:F|H|Hz|ohm|s|dB))?", text).groups()
    return float(value) * PREFIXES[prefix or ""]


class Report(NamedTuple):
    page: str
    drawn: dict
    """The curves of each figure, by its title."""

    @property
    def titles(self):
        return list(self.drawn)

    @property
    def facts(self):
        return {
            html.unescape(name): value
            for name, value in re.findall(r"<dt>(.*?)</dt><dd><strong>(.*?)</strong>", self.page)
        }

    @property
    def top(self):
        return html.unescape(self.page[self.page.index("<h1>") : self.page.index("<figure>")])

    def words(self, title):
        encoded = re.search(rf'<img alt="{title}" src="data:image/svg\+xml;base64,(.*?)"', self.page)[1]
        return " ".join(ElementTree.fromstring(base64.b64decode(encoded)).itertext())


@pytest.fixture
def report(tmp_path, monkeypatch):
    curves = {}

    def recording(draw):
        def record(*arguments, **settings):
            svg = draw(*arguments, **settings)
            curves[svg] = arguments[0]
            return svg

        return record

    for name in ("magnitudes", "logarithmic", "errors", "waveforms", "profile", "heat_map"):
        monkeypatch.setattr(plots, name, recording(getattr(plots, name)))

    def run(path, *options, status=0):
        assert main(["verify", str(path), *map(str, options), "--report", str(tmp_path / "out.html")]) == status
        page = (tmp_path / "out.html").read_text(encoding="utf-8")
        images = re.findall(r'<img alt="(.*?)" src="data:image/svg\+xml;base64,(.*?)"', page)
        assert len(images) == page.count("<figure>")
        assert not re.search(r"(?i)contract|strain|floor|judged", re.sub(r'base64,.*?"', "", page))
        return Report(page, {title: curves[base64.b64decode(encoded).decode()] for title, encoded in images})

    return run


def test_a_power_net_leads_with_its_impedance(report, write):
    """A regulator and a capacitor at one node, with 2 milliohms and 0.3 nH on to each of two ports."""
    shared = 1 / (1 / (0.004 + 2e-8 * S) + 1 / (0.003 + 4e-10 * S + 1 / (1e-5 * S)))
    z = shared[:, None, None] + (0.002 + 3e-10 * S)[:, None, None] * np.eye(2)
    found = report(write(touchstone.text(DECADES, np.linalg.solve(z + 50 * np.eye(2), z - 50 * np.eye(2))), "rail.s2p"))
    assert found.titles[:2] == ["Self impedance", "Transfer impedance"]
    assert not re.search("crosstalk|heat map|TDR", found.page)
    for title, right in (("Self impedance", z[:, 0, 0]), ("Transfer impedance", shared)):
        _, exact, simulated = found.drawn[title][0].above(DECADES[0])
        assert exact.values == pytest.approx(abs(right), rel=1e-4)
        assert simulated.values == pytest.approx(np.interp(simulated.abscissae, DECADES, abs(right)), rel=0.06)
        assert re.search(r"10 mΩ .* 100 mΩ", found.words(title), re.DOTALL)
    peak = abs(z[DECADES < 2e6, 0, 0]).max()
    assert number(found.facts["Highest anti-resonance of port 1"]) == pytest.approx(peak, rel=0.01)


def test_a_power_net_with_too_many_ports_to_drive_has_the_model_alone(report, write, monkeypatch):
    monkeypatch.setattr(checks, "_ALL_DRIVEN_UP_TO", 2)
    monkeypatch.setattr(checks, "_SAMPLE", 1)
    z = (0.01 + 1e-9 * S)[:, None, None] * (1 + np.eye(4))
    s = np.linalg.solve(z + 50 * np.eye(4), z - 50 * np.eye(4))
    found = report(write(touchstone.text(DECADES, s), "rail.s4p"), "--rtol", "off")
    _, exact, simulated = found.drawn["Self impedance"][3].above(DECADES[0])
    assert exact.values == pytest.approx(abs(z[:, 3, 3]), rel=1e-4) and not len(simulated.values)
    assert "not every port was driven" in found.page


def test_a_filter_that_shorts_low_frequencies_is_no_power_net(report, write):
    tank = 1 / (1 / (0.01 + 1e-8 * S) + 1e-10 * S)
    through = 2 * tank / (2 * tank + 50)
    found = report(write(touchstone.text(DECADES, through[:, None, None] - np.eye(2)), "tank.s2p"))
    assert "Insertion loss" in found.titles and "Self impedance" not in found.titles


def test_a_capacitor_has_its_values_and_shows_what_is_known_below_the_data(report, write):
    text = touchstone.text(DECADES, contract.series_part(1 / (1e-6 * S) + 0.005 + 4e-10 * S))
    found = report(write(text, "c.s2p"))
    assert found.titles[:2] == ["Impedance", "ESR"] and "crosstalk" not in found.page
    right = {"Capacitance": 1e-6, "ESR": 0.005, "Self-resonance": 1 / (2 * np.pi * np.sqrt(1e-6 * 4e-10))}
    assert {name: number(value) for name, value in found.facts.items()} == pytest.approx(right, rel=0.005)
    assert "below the first sample: known" in found.words("Impedance")
    for frequencies, ohms in found.drawn["Impedance"][0][1:]:
        assert frequencies[0] < DECADES[0] / 10
        assert ohms[0] == pytest.approx(1 / (2 * np.pi * frequencies[0] * 1e-6), rel=0.02)


def test_a_part_without_data_is_swept_down_to_its_resonance(report):
    facts = report(EXAMPLES / "links" / "mlcc.toml").facts
    assert facts == {"Capacitance": "1 uF", "ESR": "12 mohm", "Self-resonance": "6.5 MHz"}


@pytest.mark.parametrize("noise", [0, 0.01])
def test_values_of_a_coil_and_a_resistor(noise):
    def values(z):
        scatter = 1 + noise * np.random.default_rng(0).normal(size=len(z))
        return {fact.name: number(fact.value) for fact in values_of(DECADES, z * scatter)}

    coil = 1 / (1 / (0.5 + 1e-6 * S) + 1e-4 + 1e-12 * S)
    right = {"Inductance": 1e-6, "Highest Q": (coil.imag / coil.real).max(), "Resistance": 0.5, "Self-resonance": 159e6}
    assert values(coil) == pytest.approx(right, rel=0.02)
    assert values(1 / (1e-3 + 1e-12 * S)) == pytest.approx({"Resistance": 1000}, rel=0.02)


def test_an_ac_coupled_pair_leads_with_its_differential_plots(report, write):
    """Two lines of 42 ohms and 1 ns, each behind 1 nF."""
    frequencies = np.linspace(1e7, 2e9, 200)
    turn, blocking = 2 * np.pi * frequencies * 1e-9, 1 / (2j * np.pi * frequencies * 1e-9) / 50
    c, d = 1j * np.sin(turn) * 50 / 42, np.cos(turn)
    a, b = d + blocking * c, 1j * np.sin(turn) * 42 / 50 + blocking * d
    two = np.array([[a + b - c - d, 2 + 0 * a], [2 + 0 * a, b + d - a - c]]) / (a + b + c + d)
    s = np.array([np.kron(own, np.eye(2)) for own in two.transpose(2, 0, 1)])
    found = report(write(touchstone.text(frequencies, 0.995 * s), "lane.s4p"), "--pairs", "1,2", "--pairs", "3,4")
    assert found.titles[:4] == [
        "Differential insertion loss",
        "Differential TDR impedance profile",
        "Differential step response",
        "Loss at low frequencies",
    ]
    assert found.titles.index("Insertion loss") > found.titles.index("Differential return loss")
    assert "Coupling heat map" not in found.titles
    assert "below the first sample: " in found.words("Loss at low frequencies")
    for hertz, through in found.drawn["Loss at low frequencies"][0][1:]:
        low = hertz < 1e7
        assert hertz[0] < 2e5
        assert abs(through[low]) == pytest.approx(abs(1 / (1 + 1 / (2j * np.pi * hertz[low] * 1e-7))), abs=0.03)
    ((_, (times, ohms)),) = found.drawn["Differential TDR impedance profile"]
    assert times[-1] > 2.5e-9 and np.interp(1e-9, times, ohms) == pytest.approx(84 + 2 * 1, abs=1.5)
    _, (_, (times, volts)) = found.drawn["Differential step response"]
    assert times[np.argmax(volts > 0.25)] == pytest.approx(1e-9, rel=0.05)
    assert "icm2spice verify lane.s4p --pairs 1,2 --pairs 3,4" in found.top


def test_the_tdr_has_no_spikes_from_the_corners_of_the_ramp(report, write):
    """A small capacitor's echo is the slope of the edge: one smooth dip, with the area of C Z^2 / 2."""
    found = report(write(icm.through(1, L=np.eye(1) * 1e-15, C=np.eye(1) * 1e-13)))
    ((_, (times, ohms)),) = found.drawn["TDR impedance profile"]
    assert np.trapezoid(50 - ohms, times) == pytest.approx(1e-13 * 50**2, rel=0.03)
    assert ohms.max() < 50.01
    assert abs(np.diff(ohms)).max() < 0.1 * np.ptp(ohms)


def test_a_package_is_shown_by_its_signals_and_not_its_rails(report):
    found = report(EXAMPLES / "chip.ibs", "--pairs", "none")
    assert found.titles[:3] == ["Insertion loss", "TDR impedance profile", "Step response"]
    assert found.drawn["Insertion loss"][0].label == "DQ0 (pin:A2 to die:A2)"
    assert "VDD" not in found.words("Insertion loss") and "DQ1 (pin:A3)" in found.words("Near-end crosstalk")
    assert np.isnan(found.drawn["Coupling heat map"]).sum() >= 32
    assert "Error against frequency" not in found.titles, "the netlist is exact"
    assert re.search(r"compiled from chip\.ibs .* up to 5 GHz: it passes all \d checks", found.top)
    assert str(EXAMPLES) not in found.page


def test_a_link_shows_the_corner_of_its_own_capacitors(report):
    found = report(EXAMPLES / "links" / "channel.toml", "--fmax", "2G")
    assert found.titles[0] == "Differential insertion loss" and "DQS/DQS#" in found.words(found.titles[0])
    hertz, through = found.drawn["Loss at low frequencies"][0].exact
    assert hertz[np.argmax(abs(through) > 0.7)] == pytest.approx(1 / (2 * np.pi * 100 * 220e-9), rel=0.2)
    assert "first sample" not in found.words("Loss at low frequencies")
    assert "verify channel.toml --fmax 2GHz" in found.top and "connector" in found.page


def test_a_failure_is_said_at_the_top(report, write, compiled, tmp_path):
    model = shutil.copy(EXAMPLES / "pair.icm", tmp_path)
    wrong = edited(compiled((EXAMPLES / "pair.icm").read_text()).text, ".ends", "Cx card_a1 ref 1p\n.ends")
    top = report(model, "--netlist", write(wrong, "wrong.sp"), status=1).top
    assert re.search(r"wrong\.sp was simulated .* with pair\.icm .*: it fails \d of \d checks \(S-parameters", top)
    assert re.search(r"<strong>S-parameters</strong>: 0\.\d{1,3}, against a limit of 0\.01;", top)


def test_the_command_at_the_top_gives_the_same_options():
    typed = (
        "verify a.sp --model a --model b --fmax 2.34567G --tol 0.003 --rtol off --pins D*,CK --others terminate "
        "--ground GND --pairs 1,2 --dc 1,2=220nF --subckt p* --param w=2m --limit fork-depth=7 --length 4in --strict"
    )
    options = parse(typed.split())[2]
    shown = command_line("a.sp", None, options).replace("'", "")
    assert parse(shown.split()[1:])[2] == options and "--others terminate" in shown
