"""Installed outside the checkout, the package is whole."""

import pytest

import icm2spice
from tests.support.project import copy_project, run
from tests.support.shared import ROOT

SOURCES = {
    "wheel": "python -m build --wheel --no-isolation && pip install dist/*.whl",
    "git": "git init -q && git add . && git -c user.name=test -c user.email=test@localhost commit -qm copy"
    ' && pip install "git+file://$PWD"',
}
EVERY_FORMAT = {
    "flow/connector.s4p": "--fmax 3G",
    "chip.ibs": "",
    "module.ebd": "--pins DQS",
    "trace.rlgc": "--length 1in",
    "package.sp": "--subckt package",
    "links/mlcc.toml": "",
}
"""Besides ICM."""


@pytest.mark.parametrize("source", SOURCES)
def test_installed_package_compiles_a_model(tmp_path, source):
    site, model = tmp_path / "site", ROOT / "examples" / "ribbon.icm"
    run(SOURCES[source], copy_project(tmp_path), PIP_TARGET=site)
    where = run("python -c 'import icm2spice.templates as t; print(t.__file__)'", tmp_path, PYTHONPATH=site)
    assert where.startswith(str(site))
    assert run(f"site/bin/icm2spice '{model}'", tmp_path, PYTHONPATH=site) == icm2spice.compile_file(model).text
    for name, options in EVERY_FORMAT.items():
        netlist = run(f"site/bin/icm2spice '{ROOT}/examples/{name}' {options}", tmp_path, PYTHONPATH=site)
        assert "\n.subckt " in netlist
    installed = {path.relative_to(site) for path in site.rglob("*")}
    assert {
        path.relative_to(ROOT) for path in (*ROOT.glob("icm2spice/**/*.py"), ROOT / "icm2spice/py.typed")
    } <= installed
    assert {"icm2spice" / path.relative_to(ROOT) for path in ROOT.glob("templates/*.j2")} <= installed


def test_checkout_runs_with_its_own_templates(tmp_path):
    project = copy_project(tmp_path)
    template = project / "templates" / "subcircuit.sp.j2"
    template.write_text(template.read_text().replace("Model type", "Marked type"))
    assert "Marked type" in run("python -m icm2spice examples/header.icm", project)


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in icm2spice.__all__:
        assert getattr(icm2spice, name)
        assert f"`{name}" in page


def test_a_lumped_compile_does_not_import_scipy(tmp_path):
    script = (
        f"import sys, icm2spice; icm2spice.compile_file('{ROOT}/examples/header.icm'); print('scipy' in sys.modules)"
    )
    assert run(f'python -c "{script}"', tmp_path) == "False\n"
