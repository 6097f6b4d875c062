"""Every snippet in the manual runs, and every link leads somewhere."""

import re
import shlex
import shutil

import pytest
from support import ROOT

from r13fem.cli import main

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def snippets(page):
    """Python, whole case files, and the commands that need no file of the reader's."""
    commands = [
        shlex.split(line, comments=True)[1:]
        for block in blocks(page, "sh")
        for line in block.splitlines()
        if re.match(r"r13fem (coefficients|accuracy|doctor)\b", line)
    ]
    cases = [block for block in blocks(page, "toml") if "[mesh]" in block]
    return blocks(page, "python"), cases, commands


@pytest.mark.filterwarnings("error::r13fem.R13Warning")
@pytest.mark.parametrize("page", [p for p in PAGES if any(snippets(p))], ids=lambda p: p.name)
def test_snippets_run(page, tmp_path, monkeypatch):
    for folder in ("demos", "meshes"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    python, cases, commands = snippets(page)
    namespace = {"__name__": "__main__"}
    for block in python:
        exec(compile(block, page.name, "exec"), namespace)
    for number, case in enumerate(cases):
        (tmp_path / f"{number}.toml").write_text(case)
        commands.append(["run", f"{number}.toml", "--output", f"out{number}"])
    assert [main(command) for command in commands] == [0] * len(commands)


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [p.name for p in PAGES[2:] if f"(docs/{p.name})" not in readme] == []
