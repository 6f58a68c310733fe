"""What the second release added: its options, fields, checks, codes, and the names and pins of its formats."""

import json
import re

import numpy as np
import pytest

import icm2spice
from tests.released.inputs import VERIFIED
from tests.released.record import SECOND, assert_kept
from tests.released.second_inputs import BESIDE, FORMATS
from tests.released.test_api import parameters
from tests.released.test_commands import COMMANDS, objects
from tests.released.test_names import interface
from tests.support.shared import ROOT, shared

FLAGS = {
    ("", "compile", "check", "info", "sparams", "verify"): [
        "--symmetric",
        *(f"--corner {choice}" for choice in ("typ", "min", "max")),
        *(f"--length {length}" for length in ("0.1", "100mm", "4in", "250mil", "2m")),
    ],
    ("", "compile", "info", "sparams", "verify"): ["--pairs A1,B1 --pairs A2,B2", "--pairs none"],
    ("", "compile", "verify"): ["--rtol 0.05", "--rtol off"],
    ("", "compile"): ["-o out --symbol out.kicad_sym"],
    ("sparams",): ["--mixed-mode"],
}


def test_public_names():
    assert set(SECOND["__all__"].split()) <= set(icm2spice.__all__)


@pytest.mark.parametrize("name", SECOND["signatures"])
def test_signature(name):
    old_positional, _, old_keywords = (part.split() for part in SECOND["signatures"][name].partition("*"))
    positional, keywords = parameters(name)
    assert positional[: len(old_positional)] == old_positional
    assert_kept(old_keywords, keywords)
    assert {parameter for parameter in positional + keywords if "=" not in parameter} <= {
        *old_positional,
        *old_keywords,
    }


def test_network_from_arrays():
    netlist = icm2spice.compile_network([0, 1e8, 5e8, 1e9], np.tile(0.1 * np.eye(2), (4, 1, 1)))
    (found,) = netlist.subcircuits
    assert " ".join([found.name, *(pin.name for pin in found.pins)]) == SECOND["arrays"]


@pytest.mark.parametrize("command", COMMANDS)
def test_flags_are_accepted(run, command):
    for flags in (flags for commands, listed in FLAGS.items() if command in commands for flags in listed):
        done = run(*command.split(), "absent.icm", *flags.split())
        assert done.returncode == 1 and "unreadable" in done.stdout + done.stderr, flags


def test_diagnostic_codes():
    page = (ROOT / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    assert set(" ".join(SECOND["codes"]).split()) <= set(re.findall(r"^\| `(\S+)` \|", page, re.MULTILINE))


def test_names_of_checks(write):
    (verification,) = icm2spice.verify_file(write(VERIFIED["plain"]))
    assert_kept(SECOND["checks"], [check.name for check in verification.checks])


def test_json_keys(run):
    documents = [
        json.loads(run("info", ROOT / "examples" / name, "--format", "json").stdout)
        for name in SECOND["examples"]
        if "rlgc" not in name
    ]
    found = [pair for document in documents for pair in objects(document)]
    assert set(SECOND["info keys"]) <= {path for path, _ in found}
    for path, value in found:
        assert_kept(SECOND["info keys"].get(path, "").split(), value)


@pytest.mark.parametrize("name", SECOND["examples"])
def test_examples(name):
    options = {"length": 0.1} if name.endswith(".rlgc") else {}
    assert interface(ROOT / "examples" / name, **options) == SECOND["examples"][name]


@pytest.mark.parametrize("dialect", ["ngspice", "generic", "hspice"])
@pytest.mark.parametrize("label", SECOND["formats"])
def test_formats(write, label, dialect):
    for name, content in BESIDE.items():
        write(content, name)
    name, content, options = FORMATS[label]
    assert interface(write(content, name), dialect, **options) == SECOND["formats"][label]


@pytest.mark.parametrize("name", SECOND["faults"])
def test_faulty_files_that_compiled(name):
    assert interface(shared("faults", "wiring", name)) == SECOND["faults"][name]
