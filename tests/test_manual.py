"""The manual's commands run, its links lead somewhere, and its references are current."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import wfst
from tests.support import ROOT, tool
from wfst.recipe.schema import TABLES, TOP

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[gl]*/README.md")]


def run_page(name, folder):
    """Run a page's shell and Python blocks in an empty folder. CI runs `make` and `pip`."""
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / name).read_text(), re.S)
    for language, code in blocks:
        program = ["bash", "-e"] if language == "sh" else [sys.executable]
        code = re.sub(r"(?m)^(make|pip) .*", "", code)
        result = subprocess.run([*program, "-c", code], cwd=folder, env=env, capture_output=True)
        assert result.returncode == 0, result.stderr.decode()


@pytest.mark.parametrize(
    "page", ["README.md", "docs/kaldi.md", "docs/ctc.md", "docs/audio-visual.md"]
)
def test_a_guide_finds_what_was_said(page, tmp_path):
    run_page(page, tmp_path)
    said = wfst.read_transcripts(tmp_path / "example/text")
    assert wfst.read_transcripts(tmp_path / "words.txt") == said


def test_the_tutorial(tmp_path):
    (tmp_path / "grammars").symlink_to(ROOT / "grammars")
    run_page("docs/tutorial.md", tmp_path)
    said, *passes = (
        wfst.read_transcripts(tmp_path / "work" / name)
        for name in ("test/text", "first.txt", "second.txt")
    )
    first, second = (wfst.error_rate(said, found).wer for found in passes)
    assert second < first < 40
    assert "Pass 2" in (tmp_path / "work/report.html").read_text()


def test_the_python_guide(tmp_path):
    run_page("docs/python.md", tmp_path)
    assert wfst.read_fst(tmp_path / "best.txt").num_arcs > 0


def test_the_page_of_command_grammars(tmp_path):
    run_page("docs/command-grammars.md", tmp_path)
    parses = [*map(json.loads, (tmp_path / "parses.jsonl").read_text().splitlines())]
    assert [parse["accepted"] for parse in parses] == [True, True, True, False, False]
    assert {tag["tag"]: tag["text"] for tag in parses[1]["tags"]}["person"] == "my mother"


@pytest.mark.parametrize("kind", ["command", "python"])
def test_a_reference_is_current(kind):
    writer = tool(f"write_{kind}_reference")
    assert writer.PAGE.read_text() == "\n".join(writer.lines())


def test_every_key_of_a_recipe_is_documented():
    words = set(re.findall(r"`\[?(\w+)", (ROOT / "docs/recipes.md").read_text()))
    assert {*TOP, *TABLES, *(key for keys in TABLES.values() for key in keys)} <= words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
