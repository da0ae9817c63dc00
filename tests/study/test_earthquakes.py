"""Whole studies by finite elements, from unedited files."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from support import ROOT, SAMPLES, relative_error, sample

import geodinv as gi
from geodinv.cli import main

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "folder", "mw", "least_fit", "warning"),
    [
        ("gorkha_plane", "gorkha2015", (7.7, 8.0), 0.9, None),
        ("gorkha_curved", "gorkha2015", (7.7, 8.0), 0.9, None),
        (
            "parkfield",
            "parkfield2004",
            (5.9, 6.2),
            0.9,
            "negative Poisson ratio (Vp/Vs below 1.414) at 3 node",
        ),
        ("dingri", "dingri2025", (6.9, 7.2), 0.85, None),
        ("dingri_curved", "dingri2025", (6.9, 7.2), 0.9, None),
        ("napa", "napa2014", (6.0, 6.2), 0.6, None),
    ],
)
def test_the_magnitude_is_the_published_one_and_every_dataset_is_fitted(
    tmp_path, name, folder, mw, least_fit, warning
):
    sample(folder)
    text = (ROOT / "tests" / "studies" / f"{name}.toml").read_text(encoding="utf-8")
    study = tmp_path / "study.toml"
    study.write_text(text.replace("../../../shared/data", SAMPLES.resolve().as_posix()), encoding="utf-8")
    assert main(["run", str(study), "--out", str(tmp_path / "out"), "--quiet"]) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert mw[0] <= summary["mw"] <= mw[1]
    assert min(fit["variance_reduction"] for fit in summary["datasets"].values()) >= least_fit
    assert warning is None or any(warning in message for message in summary["warnings"])


@pytest.mark.parametrize("patch_km", [2, 1])
def test_napa_has_the_same_slip_by_both_engines_with_all_its_near_data(patch_km):
    study = gi.read_study(sample("napa2014/study.toml"))
    faults = [replace(fault, patch_km=patch_km) for fault in study.faults]
    engines = [engine(study.earth, faults, study.data) for engine in (gi.FiniteElements, gi.HalfSpace)]
    for smoothing, most in ((3, 0.02), (0.5, 0.05)):
        found, exact = (gi.invert(greens, smoothing=smoothing) for greens in engines)
        difference = relative_error(found.slip_m, exact.slip_m)
        print(f"patches of {patch_km} km, k = {smoothing}: {difference:.2%}")
        assert difference < most
        assert not [
            warning for warning in found.warnings if "too near" in warning or "on the trace" in warning
        ]


def test_napa_has_no_single_corner_and_yet_the_same_smoothing_on_any_patches():
    study = gi.read_study(sample("napa2014/study.toml"))
    layouts = ([replace(fault, patch_km=km) for fault in study.faults] for km in (None, 2, 1))
    results = [gi.invert(gi.HalfSpace(study.earth, faults, study.data)) for faults in layouts]
    assert any("no single corner" in warning for warning in results[0].warnings)
    for name, most in (("smoothing", 2), ("peak_slip_m", 1.3)):
        values = [getattr(result, name) for result in results]
        assert max(values) < most * min(values)


def test_the_shipped_rupture_recovers_the_slip_of_its_top_kilometre(tmp_path):
    assert main(["example", "rupture", str(tmp_path)]) == 0
    done = subprocess.run(
        [sys.executable, "compare.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    error, flat_error = (float(number) for number in re.findall(r"\(([-+][\d.]+)%\)", done.stdout))
    assert abs(error) < 10 and abs(error) < abs(flat_error)
