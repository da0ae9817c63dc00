"""The manual's commands run, and its links lead somewhere."""

import json
import re
import runpy
import shlex
from pathlib import Path

import pytest
from matplotlib.image import imread
from support import ROOT

from geodinv.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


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


def test_the_python_tutorial_recovers_its_synthetic_slip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial/python.md").read_text(), re.DOTALL
    ):
        if language == "python":
            exec(block, names)
        else:
            assert main(shlex.split(block)[1:]) == 0
    assert 6.15 < names["result"].mw < 6.35 and names["score"] > 0.8
    assert Path("out/report.html").exists()


@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples/gallery").glob("*.py")), ids=lambda path: path.stem
)
def test_each_script_of_the_gallery_draws_its_picture(script, tmp_path, monkeypatch):
    if "geodinv.waveforms" in script.read_text():
        pytest.importorskip("pygrt")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script))
    picture = f"{script.stem}.png"
    assert [path.name for path in tmp_path.iterdir()] == [picture]
    assert imread(picture).shape == pytest.approx(imread(ROOT / "docs/gallery" / picture).shape, rel=0.1)
    assert f"(gallery/{picture})" in (ROOT / "docs/gallery.md").read_text()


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
    assert all(page.relative_to(ROOT).as_posix() in PAGES[0].read_text() for page in PAGES[1:])
