"""Touchstone files that passed through an editor or a spreadsheet, and the rules that `check` holds them to."""

import csv
import io
import random
import re

import numpy as np
import pytest

import icm2spice
from tests.support.findings import codes, edited, refusal

ROWS = "1.5 0.1 0.02 0.6 -0.2 0.7 -0.1 -0.15 0.03\n2 0.125 0 0.6 -0.4 0.7 -0.2 -0.15 6e-2\n"
OPTIONS = "# MHz S RI R 75.5\n"
CLEAN = OPTIONS + ROWS
MODERN = (
    f"[Version] 2.1\n{OPTIONS}[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Number of Frequencies] 2\n"
    f"[Network Data]\n{ROWS}[End]\n"
)
NOISY = MODERN.replace("[Net", "[Number of Noise Frequencies] 2\n[Net").replace(
    "[End]", "[Noise Data]\n1 0.5 0.6 60 9\n2 0.7 0.5 70 9\n[End]"
)
SAMPLES = {
    "version 1": "! A part, rev B\n" + CLEAN,
    "mixed mode": edited(MODERN, "[Net", "[Reference] 40.5 40.5\n[Mixed-Mode Order] D1,2 C1,2\n[Net"),
    "balanced": "!S2P File: Measurements: Sdd11, Scd11, Sdc11, Scc11:\n" + CLEAN,
    "impedances": "! S-parameter uses the power definition\n! Port[1] = in\n# MHz S RI R\n"
    + ROWS.replace("\n", "\n! Port Impedance 30.5 -10 40 2.5\n"),
}


def saved(text, separator, quoting=csv.QUOTE_MINIMAL, decimal=".", split_all=True):
    """As a spreadsheet saves it, with every row padded to the widest."""
    text = text.replace(".", decimal)
    rows = [line.split() if split_all or line[0].isdigit() else [line] for line in text.splitlines()]
    out = io.StringIO()
    csv.writer(out, delimiter=separator, quoting=quoting).writerows(row + [""] * (10 - len(row)) for row in [*rows, []])
    return out.getvalue()


def result(write, text, name="part.s2p"):
    found = icm2spice.sparameters(write(text, name))
    return found.frequencies.tolist(), found.s.tolist(), found.pins


@pytest.mark.parametrize("split_all", [False, True])
@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("separator", ";,\t")
@pytest.mark.parametrize("sample", SAMPLES)
def test_spreadsheets_change_nothing(write, sample, separator, quoting, decimal, split_all):
    text = saved(SAMPLES[sample], separator, quoting, decimal, split_all)
    assert result(write, text, "part.csv") == result(write, SAMPLES[sample])
    if separator != "\t":
        assert "touchstone-rule" in codes(icm2spice.check_file(write(text, "part.csv")), "error")


EDITED = {
    "title": "My connector, rev B\n\n" + CLEAN,
    "title that starts with a number": "3.5 mm launch; 2 of 4\n2024\n" + CLEAN,
    "title in brackets": "[Draft] launch\n" + CLEAN,
    "title above [Version]": "My connector\n" + MODERN,
    "title inside a banner": "#####\n  Launch 2\n#####\n" + CLEAN,
    "banner": "##########\n# S-parameters of my launch\n#\n##########\n" + CLEAN,
    "banner below": OPTIONS + "# Exported: 2017-12-15\n# ----\n" + ROWS + "#\n",
    "column names": OPTIONS + "Freq;ReS11;ImS11\n" + ROWS,
    "separator hint": "sep=;\n" + CLEAN.replace(" ", ";"),
    "comma and space": OPTIONS + ROWS.replace(" ", ", "),
    "whole numbers and commas": OPTIONS + ROWS.replace(" ", ",").replace("1.5,", "15e-1,"),
    "doubled separators": OPTIONS + ROWS.replace(" ", ";;"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "decimal commas": CLEAN.replace(".", ","),
    "decimal commas without a zero": OPTIONS + ROWS.replace("0.", ",").replace(".", ","),
    "quoted lines": re.sub(r"(?m)^.+$", r'"\g<0>"', "! note\n" + CLEAN),
}


@pytest.mark.parametrize("name", ["part.s2p", "part.txt"])
@pytest.mark.parametrize("edit", EDITED)
def test_edits_change_nothing_and_fail_check(write, edit, name):
    assert result(write, EDITED[edit], name) == result(write, CLEAN)
    assert codes(icm2spice.check_file(write(EDITED[edit], name))) == {"touchstone-rule"}


@pytest.mark.parametrize("edit", ["title", "banner", "column names", "decimal commas"])
def test_hspice_is_not_handed_an_edited_file(write, edit):
    source = write(EDITED[edit], "part.s2p")
    options = icm2spice.Options(dialect="hspice")
    assert len(icm2spice.compile_file(source, source.with_name("out.sp"), options=options).companions) == 1


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,500\t0.1\t0.2", "a decimal comma or a thousands separator"),
        ("1,500;0;1", "a decimal comma or a thousands separator"),
        ("1,500,000 0.1 0.2", "thousands separator"),
        ("1.500.000;0,1;0,2", "thousands separator"),
        ("1.500;0,1;0,2", "other numbers have a point"),
        ("1\xa0500;0,1;0,2", "space between thousands"),
        ("1,5,0,1,0,2", "decimal comma"),
        ("1;;0.2\n2;0.1;0.2", "empty cell"),
        ("1;0.1;(0.2)", "minus sign"),
        ("1;0.1;n/a", "'n/a' is not a finite number"),
        ("#VALUE!;0.1;0.2\n2;0.1;0.2", "spreadsheet's error"),
        ("x1 0.1 0.2\n2 0.1 0.2", "'x1' is not"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_cause(write, rows, cause):
    (error,) = refusal(result, write, f"# MHz S RI\n{rows}\n", "part.s1p")
    assert (error.line, cause in f"{error.message} {error.hint}") == (2, True)


@pytest.mark.parametrize(
    "later", ["# GHz S RI R 75.5", "# MHz S MA R 75.5", "# MHz S RI", "# MHz Z RI R 75.5", "# GHz S RI R 75.5 part two"]
)
def test_a_contradicting_option_line_is_never_ignored(write, later):
    (error,) = refusal(result, write, edited(CLEAN, "\n2 ", f"\n{later}\n2 "))
    assert "lines 1 and 3" in error.message
    for text in (f"{OPTIONS}{later}\n{ROWS}", f"{CLEAN}{later}\n"):
        assert result(write, text) == result(write, CLEAN)
        assert codes(icm2spice.check_file(write(text, "part.s2p"))) == {"doubtful-data"}


@pytest.mark.parametrize("comment", ["# G S G", "# 50 mA", "# R in ohms at 1 GHz"])
def test_a_comment_in_another_kind_of_file_is_no_option_line(write, comment):
    assert codes(icm2spice.check_file(write(f"Notes\n{comment}\n{ROWS}", "notes.txt"))) == {"unknown-format"}


def test_a_banner_does_not_stand_in_for_a_faulty_option_line(write):
    assert "'XY'" in refusal(result, write, "#\n# MHz S XY R 50\n" + ROWS)[0].message


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        MODERN,
        NOISY,
        CLEAN + "1 0.5 0.6 60 0.3\n",
        CLEAN.replace("\n", "\r"),
        edited(CLEAN, "\n2 ", "\n#ri r 75.5 mhz\n2 "),
    ],
)
def test_legal_files_pass_check(write, text):
    assert icm2spice.check_file(write(text, "part.s2p")) == ()
    assert result(write, text) == result(write, CLEAN)


@pytest.mark.parametrize(
    ("text", "old", "new", "rule"),
    [
        (CLEAN, "#", "! caf\xe9\n#", "ASCII"),
        (CLEAN, "#", "\ufeff#", "byte-order mark"),
        (CLEAN, "R 75.5", "R75.5", "followed by a space"),
        (CLEAN, "75.5", "75.5 ohms", "does not allow"),
        (CLEAN, "S RI R 75.5", "R 75.5 75.5 S RI", "must come last"),
        (CLEAN, "6e-2", "6D-2", "notation"),
        (CLEAN, " 0.7 -0.1", "\n0.7 -0.1", "on one line"),
        (CLEAN, "6e-2\n", "6e-2\n2 1 1 1 1\n1 1 1 1 1\n", "must rise"),
        (MODERN, "2.1", "2", "2.0 or 2.1"),
        (MODERN, f"[Version] 2.1\n{OPTIONS}", f"{OPTIONS}[Version] 2.1\n", "directly follow"),
        (MODERN, f"{OPTIONS}[Number of Ports] 2\n", f"[Number of Ports] 2\n{OPTIONS}", "directly follow"),
        (MODERN, "[Number of Ports]", "[Matrix Format] Full\n[Number of Ports]", "after [Number of Ports]"),
        (MODERN, "75.5", "75.5 75.5", "in [Reference]"),
        (MODERN, "[End]", " [End]", "column 1"),
        (MODERN, "Network Data", "Network_Data", "spelt"),
        (MODERN, "[End]", "[ End ]", "spelt"),
        (MODERN, "Ports] 2", "Ports]2", "a space"),
        (MODERN, "Ports] 2", "Ports]\n2", "on its line"),
        (MODERN, "Data]\n", "Data] ", "alone"),
        (MODERN, "[Network Data]\n", "", "requires [Network Data]"),
        (MODERN, "[End]\n", "", "requires [End]"),
        (MODERN, "[End]\n", "[End]\nthanks\n", "may follow [End]"),
        (MODERN, "[End]\n", f"[End]\n{MODERN}", "is not read"),
        (MODERN, "[End]", "[Begin Information]\n[End Information]\n[End]", "before the network data"),
        (MODERN, "[Net", "[Begin Information]\n[End Information]\n" * 2 + "[Net", "already"),
        (MODERN, "[Net", "[Number of Noise Frequencies] 2\n[Net", "requires [Noise Data]"),
        (NOISY, "[Number of Noise Frequencies] 2\n", "", "requires [Number of Noise"),
        (NOISY, "Noise Frequencies] 2", "Noise Frequencies] banana", "whole number"),
        (NOISY, "Noise Frequencies] 2", "Noise Frequencies] 3", "has 2 lines"),
        (NOISY, "1 0.5 0.6 60 9", "rubbish", "five numbers"),
        (NOISY, "1 0.5 0.6 60 9\n2", "3 0.5 0.6 60 9\n4", "at or below"),
    ],
    ids=lambda value: value[:24],
)
def test_violations_read_alike_and_fail_check(write, text, old, new, rule):
    broken = edited(text, old, new)
    assert result(write, broken) == result(write, CLEAN)
    (found,) = icm2spice.check_file(write(broken, "part.s2p"))
    assert (found.severity, found.code, rule in found.message) == ("error", "touchstone-rule", True)


@pytest.mark.parametrize(
    ("ports", "pairs_on_lines", "rule"),
    [(5, [4, 1] * 5, None), (5, [5] * 5, "four pairs"), (3, [4, 4, 1], "new line"), (4, [2] * 8, "one line")],
)
def test_line_breaks_in_version_1(write, ports, pairs_on_lines, rule):
    path = write("# RI\n1" + "".join(" 0 0" * pairs + "\n" for pairs in pairs_on_lines), f"part.s{ports}p")
    assert [rule in found.message for found in icm2spice.check_file(path)] == [True] * bool(rule)
    assert icm2spice.sparameters(path, options=icm2spice.Options(strict=True)).s.shape == (1, ports, ports)


def test_a_mode_on_its_own_line_is_no_spreadsheet_row(write):
    assert icm2spice.check_file(write(edited(MODERN, "[Net", "[Mixed-Mode Order]\nD1,2\nC1,2\n[Net"), "a.ts")) == ()


def test_two_port_keywords_are_only_for_two_ports(write):
    text = edited(edited(MODERN, "Ports] 2", "Ports] 1"), ROWS, "1 0 0\n2 0 0\n")
    assert "only for two-port" in icm2spice.check_file(write(text, "part.ts"))[0].message


def test_mutated_files_are_read_or_refused(write):
    rng, refused = random.Random(12), 0
    sources = [*SAMPLES.values(), *EDITED.values(), NOISY, *(saved(text, ",") for text in SAMPLES.values())]
    pieces = [*'#!";,[]\n 0R', "", "nan", "1e999", "\n# Hz\n", "\n0 0 0 0 0 0 0 0 0\n", "\n! PortZ Port1:. Port2:0\n"]
    for _ in range(600):
        text = rng.choice(sources)
        for _ in range(rng.randint(1, 3)):
            cut = rng.randrange(len(text))
            text = text[:cut] + rng.choice(pieces) + text[cut + rng.choice([0, 1, 5]) :]
        path = write(text, "part.s2p")
        try:
            assert np.isfinite(icm2spice.sparameters(path).s).all()
        except icm2spice.InputError:
            refused += 1
            assert codes(icm2spice.check_file(path), "error")
    assert 0 < refused < 600
