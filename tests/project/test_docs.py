"""The manual's commands run, and its links lead somewhere."""

import json
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT

from geodinv.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_tutorial_from_start_to_end(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = Path("study.toml")
    for language, block in re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial/first-inversion.md").read_text(), re.DOTALL
    ):
        if language == "toml":
            study.write_text((study.read_text() if block.startswith("# add to") else "") + block)
        else:
            for program, *arguments in map(shlex.split, block.splitlines()):
                assert program == "geodinv" and main(arguments) == 0, arguments
    first, second = (json.loads(Path(f"{name}/summary.json").read_text()) for name in ("first", "second"))
    assert "TORN" in " ".join(first["warnings"]) and first["datasets"]["gnss"]["rms_m"] > 0.05
    assert second["uncertainty"] and second["resolution_tests"] and "mesh" not in second["timings_s"]
    assert Path("second/report.html").exists() and Path("slip.fsp").exists()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^):\s]+)\)", page.read_text())
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), (target, anchor)


def test_the_readme_lists_every_page():
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])
