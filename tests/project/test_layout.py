"""The rules of docs/explanation/architecture.md."""

import ast
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from support import ROOT

import geodinv as gi
import geodinv.waveforms as gw

FOLDERS = sorted(
    {
        path.parent
        for top in ("geodinv", "tests", "benchmarks", "examples")
        for path in (ROOT / top).rglob("*.py")
    }
)


def modules(folder):
    return [path.stem.removeprefix("test_") for path in folder.glob("*.py") if not path.name.startswith("__")]


def test_no_folder_holds_over_twenty_modules():
    assert [folder for folder in FOLDERS if len(modules(folder)) > 20 and folder.name != "commands"] == []


def test_no_folder_groups_its_modules_by_a_prefix():
    for folder in FOLDERS:
        prefixes = Counter(name.split("_")[0] for name in modules(folder))
        assert max(prefixes.values(), default=1) == 1, (folder, prefixes.most_common(1))


def test_examples_import_only_public_names():
    scripts = [*(ROOT / "examples").rglob("*.py"), *(ROOT / "datasets").rglob("*.py")]
    public = {"geodinv", "geodinv.waveforms"}
    public |= {f"{package.__name__}.{name}" for package in (gi, gw) for name in package.__all__}
    assert len(scripts) > 10
    for script in scripts:
        used = set()
        for node in ast.walk(ast.parse(script.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                used |= {start + alias.name for alias in node.names}
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in ("gi", "gw"):
                used.add(f"{(gi if node.value.id == 'gi' else gw).__name__}.{node.attr}")
        assert {name for name in used if name.startswith("geodinv")} <= public, script


@pytest.mark.parametrize(
    ("module", "line", "broken"),
    [
        ("frame.py", "", None),
        ("inverse/fitting.py", "import geodinv.report.static", "Imports run one way"),
        ("inverse/result.py", "import geodinv.figures.style", "Imports run one way"),
        ("experiments/search.py", "import geodinv.waveforms.places", "Imports run one way"),
        ("homeless.py", "", "Imports run one way"),
        ("inverse/system.py", "import geodinv.inverse.analyses.posterior", "No circle within a folder"),
        ("mesh/cells.py", "from geodinv import Result", "Only users import the public names"),
        (
            "waveforms/places.py",
            "from geodinv.waveforms import write_rupture",
            "Only users import the public names",
        ),
    ],
)
def test_a_wrong_import_breaks_the_contract(tmp_path, module, line, broken):
    pytest.importorskip("importlinter")
    shutil.copytree(ROOT / "geodinv", tmp_path / "geodinv", ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / "geodinv" / module).open("a", encoding="utf-8") as file:
        file.write(f"\n{line}\n")
    command = [
        Path(sys.executable).with_name("lint-imports"),
        "--no-cache",
        "--config",
        ROOT / "pyproject.toml",
    ]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"COLUMNS": "200"}, capture_output=True, text=True
    )
    assert done.returncode == bool(broken), done.stdout
    assert not broken or f"{broken} BROKEN" in done.stdout
