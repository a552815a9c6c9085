"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import shlex

import pytest

from drbp._paths import ROOT
from drbp.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
        printed = capsys.readouterr().out
        for promised in re.findall(r"^print\(.*  # (.*)$", block, re.MULTILINE):
            assert promised in printed


@pytest.mark.parametrize("page", pages_with("console"))
def test_commands_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "console"):
        for command, *promised in (part.splitlines() for part in block.split("$ drbp ")[1:]):
            assert main(shlex.split(command)) == 0, command
            printed = capsys.readouterr().out
            assert all(line in printed for line in promised if line != "..."), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def anchors(page):
    text = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)$", text, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_headings(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text())
    assert [link for link in links if link[1] not in anchors(page.parent / (link[0] or page))] == []


def test_the_api_reference_is_current():
    builder = runpy.run_path(ROOT / "docs/build_api.py")
    is_current = builder["PAGE"].read_text(encoding="utf-8") == builder["reference"]()
    assert is_current, "Run: python docs/build_api.py"


def test_every_command_is_in_the_manual():
    page = (ROOT / "docs/commands.md").read_text()
    commands = [path.stem.replace("_", "-") for path in ROOT.glob("drbp/cli/commands/[a-z]*.py")]
    assert "solve" in commands
    assert [name for name in commands if not re.search(f"`{name}[ `]", page)] == []
