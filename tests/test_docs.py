"""Every snippet in the manual runs and prints what it shows, and every link leads somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from pepcert.cli.main import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The programs in the manual of the release 8ec3cac. They are never rewritten.
RELEASED = sorted(ROOT.glob("tests/stored/manual/*.txt"))
SLOW = {"design", "gallery", "lean", "proofs", "rates", "theorems", "tutorial"}


def blocks(page):
    return re.findall(r"```(\w+) ?(.*)\n((?s:.*?))```", page.read_text("utf-8"))


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.stem in SLOW))
        for page in PAGES
        if blocks(page)
    ]
    + [pytest.param(page, id=f"released-{page.stem}", marks=pytest.mark.slow) for page in RELEASED],
)
def test_snippets(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for language, file, text in blocks(page):
        if file:
            Path(file).write_text(text)
        elif language == "python":
            exec(text, {"__name__": "snippet"})
            expected = re.findall(r"^print\(.*\)  # (.*)$", text, re.MULTILINE)
            assert capsys.readouterr().out.splitlines() == expected != []
        elif language == "console":
            for command, *shown in map(str.splitlines, text.split("$ pepcert ")[1:]):
                printed = CliRunner().invoke(app, shlex.split(command)).stdout.splitlines()
                assert set(shown) <= set(printed), command
        elif language != "text":  # The README's two commands are what .ci/run does.
            assert page.name == "README.md"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\(([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [title.replace(",", "").replace(" ", "-") for title in titles]


@pytest.mark.parametrize("name", ["catalogue.md", "file-format.md"])
def test_the_generated_tables_are_current(name):
    filled, page = (
        runpy.run_path(str(ROOT / "reports" / "doc_tables.py"))["filled"],
        ROOT / "docs" / name,
    )
    assert "<!-- generated" in page.read_text("utf-8")
    assert filled(page) == page.read_text("utf-8")
