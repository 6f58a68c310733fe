"""Every command in the manual runs, and what the manual quotes is what the program says."""

import importlib.util
import re
import shlex
import shutil
import sys

import numpy as np
import pytest

import icm2spice
from icm2spice._cli.arguments import parse
from icm2spice._formats.icm.keywords import KEYWORDS
from tests.support.project import copy_project, run
from tests.support.shared import ROOT

EXAMPLES = ROOT / "examples"
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), EXAMPLES / "README.md")
}
FENCED = re.compile(r"^```(\w*)\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
COMMAND = r"(?:[A-Z]+=\S+ )*(?:icm2spice|ngspice|make|python|pip|cd|cp|git) .*"
FOLDERS = {"docs/link-examples.md": "examples/links"}
"""Where a page says that its commands run, if not at the top."""


def blocks(page, language):
    return [code for own, code in FENCED.findall(PAGES[page]) if own == language]


def scripts(page):
    """Each block of commands, fenced or indented."""
    indented = re.findall(rf"(?:^    {COMMAND}\n)+", FENCED.sub("", PAGES[page]), re.MULTILINE)
    return [*blocks(page, "sh"), *indented]


@pytest.mark.parametrize("page", [page for page in PAGES if scripts(page) or blocks(page, "python")])
def test_every_command_runs(tmp_path, page):
    project = copy_project(tmp_path)
    (stamp := tmp_path / "installed").touch()
    # make uses this environment, pip installs beside it, and the inner pytest does not run this test again.
    variables = {"VENV": sys.prefix, "STAMP": stamp, "PIP_TARGET": tmp_path / "site"}
    variables |= {"PYTEST_ADDOPTS": "--collect-only", "MYPY_CACHE_DIR": ROOT / ".mypy_cache"}
    for code in blocks(page, "make"):
        (project / "Makefile").write_text(code)
    printed = ""
    for script in scripts(page):
        # The README runs the linters and the tests for real. Once is enough.
        script = re.sub(r"NGSPICE=\S+ make", f"NGSPICE={shutil.which('ngspice')} make --dry-run", script)
        printed += run(f"set -e\n{script}", project / FOLDERS.get(page, ""), **variables)
    for code in blocks(page, "python"):
        (tmp_path / "snippet.py").write_text(code)
        assert run(f"python '{tmp_path}/snippet.py'", project)
    if page == "README.md":
        opening = int(re.search(r"(\d+) mV open", printed)[1])
        assert opening == pytest.approx(int(re.search(r"(\d+) mV open", PAGES[page])[1]), rel=0.02)
        assert (project / "eye.png").read_bytes().startswith(b"\x89PNG")


def test_commands_in_running_text_exist():
    """These have placeholders, or take an hour, so they are parsed and not run."""
    found = {own for page in PAGES.values() for own in re.findall(rf"`({COMMAND}?)`", FENCED.sub("", page))}
    assert len(found) > 10
    makefiles = (ROOT / "Makefile").read_text() + (EXAMPLES / "flow" / "Makefile").read_text()
    for program, *words in map(shlex.split, found):
        if program == "icm2spice":
            parse([*words, "FILE"] if len(words) == 1 and words != ["FILE"] else words)
        elif program == "make":
            assert all(f"\n{word}:" in makefiles for word in words if word.isalpha()), words
        elif words[0] == "-m":
            assert importlib.util.find_spec(words[1]), words


def test_the_readme_quotes_the_link_and_its_header():
    ((link,), header) = blocks("README.md", "toml"), blocks("README.md", "text")[0]
    assert link in (EXAMPLES / "links" / "lane.toml").read_text()

    def without_figures(text):
        return {re.sub(r"0\.\d+|\d+%", "", line) for line in text.splitlines()}

    netlist = icm2spice.compile_file(EXAMPLES / "links" / "lane.toml")
    assert without_figures(header) <= without_figures(netlist.text)


def test_the_figures_in_the_readme_are_those_of_the_benchmarks():
    table = PAGES["README.md"].partition("## Against the usual ways")[2].partition("\n## ")[0]
    figures = re.findall(r"\d+\.\d+(?: s)?|\d+ s", table)
    assert figures and [own for own in figures if f"| {own} |" not in PAGES["docs/benchmarks.md"]] == []


def test_the_icm_template_and_its_variants(compiled, exact):
    template, pins, *layouts, model, section = blocks("docs/writing-icm.md", "text")
    assert template == (EXAMPLES / "template.icm").read_text()
    assert pins in compiled(template).text
    assert len(layouts) == 2
    for layout in layouts:
        other = re.sub(r"\[Inductance Matrix\].*?(?=\[Capacitance)", layout, template, count=1, flags=re.DOTALL)
        assert other != template and np.allclose(exact(other, [3e9]), exact(template, [3e9]), rtol=0, atol=1e-12)
    assert all(part in (EXAMPLES / "flow" / "connector.icm").read_text() for part in (model, section))


def test_the_symptoms_are_words_that_the_program_uses():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("icm2spice/**/*.py"))
    cells = re.findall(r"^\| (`.*?`) \|", PAGES["docs/fit-warnings.md"], re.MULTILINE)
    symptoms = [words for cell in cells for words in re.findall(r"`(.*?)`", cell)]
    assert len(symptoms) > 10 and [words for words in symptoms if words not in source] == []


def test_every_keyword_and_option_is_covered(cli):
    assert [keyword for keyword in KEYWORDS if f"`[{keyword}]`" not in PAGES["docs/icm.md"]] == []
    helps = "".join(cli(command, "--help").stdout for command in ("compile", "check", "info", "sparams", "verify"))
    assert {option for option in re.findall(r"--[a-z-]+", helps) if option not in PAGES["docs/commands.md"]} == set()


def test_links_lead_to_a_file_and_a_heading():
    astray = []
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^#)]*)#?([^)]*)\)", FENCED.sub("", text)):
            target = (ROOT / page).parent / file if file else ROOT / page
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]
                astray += [(page, file, anchor)] * (anchor not in anchors)
    assert astray == []


def test_the_readme_lists_every_page_and_none_cites_a_commit():
    assert [page for page in PAGES if page.startswith("docs") and f"({page})" not in PAGES["README.md"]] == []
    commit = r"\b(?=[0-9a-f]*[a-df])(?=[0-9a-f]*\d)[0-9a-f]{7}\b|(first|earlier|previous) release"
    assert [page for page, text in PAGES.items() if re.search(commit, text)] == []
