"""The real L'Aquila data against Volpe et al. (2015), and the synthetic Northridge study."""

import json
import runpy
import sys
from dataclasses import replace

import numpy as np
import pyproj
import pytest
from support import ROOT, sample

import geodinv as gi
from geodinv.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")
EXAMPLES = ROOT / "examples"


def joint_study(folder, velocity=None):
    text = (ROOT / "tests/studies/laquila_joint.toml").read_text()
    if velocity:
        text = text.replace("../../datasets/laquila/cia.csv", velocity.as_posix())
    text = text.replace("../../../shared/data/laquila", sample("laquila").as_posix()).replace(
        "../..", ROOT.as_posix()
    )
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


@pytest.mark.parametrize("velocity", [None, "laquila/epcrust.csv"], ids=["CIA", "EPcrust"])
def test_the_joint_inversion(velocity, tmp_path):
    assert (
        main(
            ["run", str(joint_study(tmp_path, velocity and sample(velocity))), "--out", str(tmp_path / "out")]
        )
        == 0
    )
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert 6.15 < summary["mw"] < 6.35
    assert (
        pyproj.Geod(ellps="WGS84").inv(13.43, 42.325, summary["centroid"]["lon"], summary["centroid"]["lat"])[
            2
        ]
        < 3e3
    )
    for name, paper_m in {"gps31": 0.021, "sm_b": 0.028, "asc": 0.024, "desc": 0.024}.items():
        assert summary["datasets"][name]["rms_m"] < paper_m
    assert not any("could not be drawn" in warning for warning in summary["warnings"])


def test_adaptive_patches_fit_as_well_as_a_fine_grid_with_a_third_as_many(tmp_path):
    study = gi.read_study(joint_study(tmp_path))
    adaptive = study.invert()
    uniform = gi.invert(gi.FiniteElements(study.earth, replace(study.faults[0], patch_km=1), study.data))
    assert len(adaptive.patches) <= len(uniform.patches) / 3
    for name, fit in adaptive.fits.items():
        assert fit.rms_m < 1.1 * uniform.fits[name].rms_m
    depth = -adaptive.centre[:, 2]
    assert np.median(adaptive.area_m2[depth < 2e3]) < np.median(adaptive.area_m2[depth > 8e3]) / 3


@pytest.fixture
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES / "laquila")
    yield runpy.run_path(str(EXAMPLES / "laquila/experiments.py"))
    sys.modules.pop("experiments", None)


def test_every_row_of_table_4(scripts, tmp_path):
    table = scripts["TABLE_4"]
    results = scripts["Experiments"](sample("laquila/insar"), tmp_path).show(list(table))
    assert len(results) == 16
    for name, result in results.items():
        ours = scripts["rms_cm"](result)
        assert ours.keys() == table[name].keys()
        for kind, paper in table[name].items():
            assert ours[kind] < paper + (0 if kind == "SAR" else 0.3), (name, kind)


@pytest.mark.parametrize(
    "script",
    [
        "figure3_single",
        "figure4_insar_joint",
        "figure5_gnss_strong_motion",
        "figure6_everything",
        "shallow_patch",
    ],
)
def test_each_script_draws_its_figure(script, scripts, tmp_path, monkeypatch):
    monkeypatch.setattr(
        sys, "argv", [script, "--insar", str(sample("laquila/insar")), "--out", str(tmp_path)]
    )
    runpy.run_path(str(EXAMPLES / f"laquila/{script}.py"))
    (figure,) = tmp_path.glob("*.png")
    assert script.startswith(figure.stem) and figure.stat().st_size > 20_000


def test_without_insar_its_rows_are_left_out_and_that_is_said(scripts, tmp_path, capsys):
    assert len(scripts["Experiments"](None, tmp_path).possible(list(scripts["TABLE_4"]))) == 9
    assert "no InSAR tracks" in capsys.readouterr().out


def test_the_quick_start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert 6.15 < runpy.run_path(str(EXAMPLES / "quick_start.py"))["result"].mw < 6.35
    assert (tmp_path / "slip.png").exists()


def test_exact_3d_greens_functions_recover_synthetic_slip_best():
    correlations = runpy.run_path(str(EXAMPLES / "northridge/four_earths.py"))["correlations"]()
    assert max(correlations, key=correlations.get) == "exact 3D" and correlations["exact 3D"] >= 0.9
