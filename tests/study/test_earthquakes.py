"""Whole studies by finite elements, from unedited files."""

import json

import pytest
from support import ROOT, SAMPLES, sample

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
