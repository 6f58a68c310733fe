"""A link as one model: its contract, its header, and every command."""

import json
import re
from unittest import mock

import numpy as np
import pytest

import icm2spice
from icm2spice import Options
from icm2spice._fitting import fit
from tests.links.test_link_findings import CHANNEL
from tests.support import icm, models, spice, touchstone
from tests.support.contract import series_part, term_strain
from tests.support.findings import codes, edited
from tests.support.project import run
from tests.support.shared import ROOT

EXAMPLES = ROOT / "examples" / "links"
CHAIN = """\
[parts]
a = { file = "connector.s4p" }
b = { file = "connector.s4p" }
[connect]
"a.3,4" = "b.1,2"
[pins]
x = "a.1,2"
y = "b.3,4"
"""


@pytest.mark.parametrize(
    ("name", "figure", "least", "most"),
    [("lane", "eye", 0.43, 0.48), ("channel", "droop", 0.08, 0.09), ("power", "peak", 0.075, 0.083)],
)
def test_example(tmp_path, name, figure, least, most):
    assert icm2spice.check_file(EXAMPLES / f"{name}.toml") == ()
    icm2spice.compile_file(EXAMPLES / f"{name}.toml", tmp_path / f"{name}.sp", options=Options(strict=True))
    assert icm2spice.verify_file(EXAMPLES / f"{name}.toml", tmp_path / f"{name}.sp")[0].passed
    log = run(f"ngspice -b '{EXAMPLES}/{name}.cir'", tmp_path)
    assert least < float(re.search(rf"^{figure} += +(\S+)", log, re.MULTILINE)[1]) < most
    assert (EXAMPLES / f"{name}.toml").read_text().partition("\n")[2] in (
        ROOT / "docs" / "link-examples.md"
    ).read_text()


def test_pins_are_in_the_order_written_with_their_signals_and_pairs(link, cli):
    path = link(edited(edited(CHANNEL, "board.3,4", "board.4,3"), ', pairs = ["1,2", "3,4"]', ""))
    (model,) = json.loads(cli("info", path, "--format", "json").stdout)["models"]
    pins = [(pin["node"], pin["signal"]) for side in model["sides"] for pin in side["pins"]]
    assert pins == [("tx_b1", "DQS"), ("tx_b2", "DQS#"), ("rx_4", "DQS#"), ("rx_3", "DQS")]
    assert model["pairs"] == [["tx:B1", "tx:B2"], ["rx:3", "rx:4"]]
    assert model["link"]["nets"][0]["ends"] == ["tx:B1", "rx:3"]
    assert model["link"]["nets"][0]["nodes"][2:4] == [["trace.far:1", "cp.1"], ["cp.2", "board.1"]]


def test_info_draws_the_link_and_lists_its_nets(link, cli):
    text = cli("info", link(CHANNEL)).stdout
    assert re.findall(r"^    (?:O side |\[)(\w+)", text, re.MULTILINE) == [
        "tx",
        "package",
        "trace",
        "cp",
        "cn",
        "board",
        "rx",
    ]
    assert "      package.pin:B2 = trace.near:2\n" in text
    assert "cn.1" not in cli("info", "link.toml", "--pins", "DQS").stdout.partition("Nets")[2]
    assert cli("info", "link.toml", "--format", "dot").stdout.count(" -- ") == 7


def test_depfile_and_the_other_outputs(link, cli, tmp_path):
    link(
        '[parts]\nm = { file = "MODULE.EBD", others = "open" }\n[pins]\na = "m.board:DQ0"\nb = "m.U1:DQ0"\n', "in.toml"
    )
    link('[parts]\nin = { file = "..\\\\in.toml" }\n[pins]\na = "in.a"\nb = "in.b"\n', "sub/top.toml")
    flags = ("--depfile", "top.d", "--testbench", "tb.sp", "--symbol", "top.kicad_sym", "--packages", "--strict")
    assert cli("sub/top.toml", "-o", "top.sp", *flags).returncode == 0
    rule = (tmp_path / "top.d").read_text().splitlines()[0].replace("sub/../", "")
    assert set(rule.split()[1:]) == {"sub/top.toml", "in.toml", "module.ebd", "chip.ibs", "terminator.ibs"}
    assert "die pads" in (tmp_path / "top.sp").read_text()
    run("ngspice -b tb.sp", tmp_path)
    assert "unwritable" in cli("sub/top.toml", "-o", "chip.ibs").stderr


def test_hspice_dialect_reads_back(link, tmp_path):
    path, frequencies = link(CHANNEL), np.linspace(0.25e9, 5e9, 20)
    icm2spice.compile_file(path, tmp_path / "out.sp", options=Options(dialect="hspice"))
    back = icm2spice.sparameters(tmp_path / "out.sp", frequencies, options=Options(subckts="link", ground="ref"))
    assert np.abs(back.s - icm2spice.sparameters(path, frequencies).s).max() < 0.01


def test_names_stay_text(link, cli, tmp_path):
    name = "x\\n.end <b>$(y)"
    text = f'[parts]\n"{name.replace(".", "")}" = {{ resistor = 5 }}\n[pins]\n"{name}" = "{name.replace(".", "")}.1"\n'
    link(text + f'gnd = "{name.replace(".", "")}.2"\n', "1 a;b.toml")
    done = cli("verify", "1 a;b.toml", "--report", "out.html")
    assert done.returncode == 0, done.stdout
    assert "<b>$" not in (tmp_path / "out.html").read_text()
    cards = spice.without_comments(cli("1 a;b.toml").stdout)
    assert [card.split()[0] for card in cards if card] == [".subckt", "R1", "G1", ".ends"]
    assert all(re.fullmatch(r"[\w. -]*", card) for card in cards)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_other_encodings_and_spellings(link, encoding):
    text = "# Müller\n" + CHANNEL.replace('"220nF"', "'0.22 µF'").replace('"cp.2" =', "cp . 2 =").replace("\n", "\r\n")
    other = icm2spice.sparameters(link(text.encode(encoding), "other.txt"), [1e4, 1e9])
    assert np.array_equal(other.s, icm2spice.sparameters(link(CHANNEL), [1e4, 1e9]).s)


@pytest.mark.parametrize("tail", ['{ resistor = "1" }', '{ file = "pad.s2p" }'])
def test_lane_of_a_large_package_costs_what_pins_does(link, write, tail):
    field = write(icm.through(1000, layout="Sparse", **models.pin_field(25, 40, reach=1.5)), "field.icm")
    grid = np.linspace(0, 5e9, 21)
    write(touchstone.text(grid, series_part(1 + 2j * np.pi * grid * 2e-10)), "pad.s2p")
    parts = f'[parts]\nu.file = "field.icm"\nt = {tail}\n'
    path = link(parts + '[connect]\n"u.far:500" = "t.1"\n[pins]\na = "u.near:500"\nb = "t.2"')
    netlist, alone = icm2spice.compile_file(path), icm2spice.compile_file(field, options=Options(pins="500"))
    assert "1,998 other pins terminated" in netlist.text
    assert netlist.subcircuits[0].elements < 3 * alone.subcircuits[0].elements + 50
    exact = icm2spice.sparameters(path, grid[1::4]).s
    assert term_strain(grid[1::4], exact, spice.scattering(netlist.text, grid[1::4])) <= 1


def test_file_used_twice_is_read_and_fitted_once(link):
    text = edited(CHAIN, '"a.3,4" = "b.1,2"', '"a.3" = "b.1"\n"a.4" = "r.1"\n"r.2" = "b.2"')
    text = edited(
        edited(text, '"a.3" = "b.1"', '"a.3" = "q.1"\n"q.2" = "b.1"'),
        "[connect]",
        "r.resistor = 1\nq.resistor = 1\n[connect]",
    )
    with mock.patch.object(fit, "fit_network", wraps=fit.fit_network) as fits:
        netlist = icm2spice.compile_file(link(text))
    assert fits.call_count == 1
    assert [path.name for path in netlist.inputs] == ["link.toml", "connector.s4p"]


def test_cascade_takes_the_cheaper_of_apart_and_product(link, tmp_path):
    netlist = icm2spice.compile_file(path := link(CHAIN), options=Options(strict=True))
    alone = icm2spice.compile_file(tmp_path / "connector.s4p", options=Options(tol=0.007))
    assert "data in cascade is fitted as its product" in netlist.text
    assert netlist.subcircuits[0].elements < 2 * alone.subcircuits[0].elements
    exact = icm2spice.sparameters(path)
    assert term_strain(exact.frequencies, exact.s, spice.scattering(netlist.text, exact.frequencies)) <= 1


@pytest.fixture
def short_trace(write):
    """Data that starts at 50 MHz, far above any blocking capacitor's corner."""
    grid = np.linspace(50e6, 5e9, 100)
    return write(touchstone.text(grid, series_part(0.5 + 2j * np.pi * grid * 1e-9)), "via.s2p")


@pytest.mark.usefixtures("short_trace")
@pytest.mark.parametrize("shunt", [False, True])
def test_own_capacitor_beside_data_keeps_its_corner(link, shunt):
    rows = '"c.2" = "ref"\n[pins]\na = "d.1"' if shunt else '[pins]\na = "d.1"\nb = "c.2"'
    netlist = icm2spice.compile_file(
        link(f'[parts]\nd.file = "via.s2p"\nc.capacitor = "220n"\n[connect]\n"d.2" = "c.1"\n{rows}')
    )
    low = np.geomspace(100, 1e7, 11)
    z = 0.5 + 2j * np.pi * low * 1e-9 + 1 / (2j * np.pi * low * 220e-9)
    expected = (z - 50) / (z + 50) if shunt else z / (z + 100)
    assert np.abs(spice.scattering(netlist.text, low)[:, 0, 0] - expected).max() < 1e-3
    assert "the link's own c (220 nF) is exact" in netlist.text
    assert shunt or "a:1 to b:2 blocks (by the link's own capacitor)" in netlist.text


def test_dc_of_one_use_leaves_the_other_alone(link, write):
    grid = np.linspace(50e6, 5e9, 100)
    s = series_part(0.5 + 2j * np.pi * grid * 1e-9)
    write(touchstone.text(grid, s + np.random.default_rng(0).normal(0, 3e-4, s.shape)), "via.s2p")
    text = '[parts]\na = { file = "via.s2p", dc = "1,2=1uF" }\nb = { file = "via.s2p" }\n'
    netlist = icm2spice.compile_file(link(text + '[pins]\nx = ["a.1", "b.1"]\ny = ["a.2", "b.2"]'))
    assert codes(netlist.diagnostics) == set()
    s = spice.scattering(netlist.text, [0.0, 1 / (2 * np.pi * 100e-6)])
    assert np.abs(s[:, [2, 3], [0, 1]]) == pytest.approx(np.array([[0, 1], [0.5**0.5, 1]]), abs=0.01)


def test_power_net_keeps_its_milliohms(tmp_path):
    frequencies = np.geomspace(1e4, 1e9, 101)[::5]
    netlist = icm2spice.compile_file(EXAMPLES / "power.toml")
    exact = icm2spice.sparameters(EXAMPLES / "power.toml", frequencies).s
    wanted, found = (
        np.linalg.solve(np.eye(2) - s, np.eye(2) + s)[:, 0, 0]
        for s in (exact, spice.scattering(netlist.text, frequencies))
    )
    assert 50 * np.abs(wanted).min() < 0.03
    assert np.abs(found / wanted - 1).max() < 0.05


def test_plane_that_only_capacitors_load_is_open_at_dc(link, write):
    grid = np.append(0, np.geomspace(1e4, 1e9, 60))
    s = 2j * np.pi * grid[:, None, None]
    star = np.eye(4) - 1 / 4
    write(touchstone.text(grid, touchstone.from_admittance(star / (2e-3 + s * 3e-10) + s * 3e-10 * np.eye(4))), "p.s4p")
    parts = "".join(f'c{k} = {{ file = "{EXAMPLES / "mlcc.toml"}" }}\n' for k in range(3))
    path = link(
        f'[parts]\np.file = "p.s4p"\n{parts}[connect]\n"p.2,3,4" = ["c0.pad", "c1.pad", "c2.pad"]\n[pins]\na = "p.1"'
    )
    netlist = icm2spice.compile_file(path, options=Options(strict=True))
    assert spice.scattering(netlist.text, [0.0])[0, 0, 0] == pytest.approx(1, abs=1e-6)
