"""The real L'Aquila data."""

from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, sample

import geodinv as gi

pytestmark = pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")


@pytest.mark.parametrize("keywords", [{}, {"robust": True, "estimate_weights": True}])
def test_torn_and_vvri_are_the_worst_suspects_of_gps69(keywords):
    study = gi.read_study(ROOT / "datasets/laquila/study.toml")
    gps69 = gi.read_gnss(ROOT / "datasets/laquila/gps69.csv")
    result = gi.invert(gi.HalfSpace(gi.Earth(), study.faults, gps69), **keywords)
    assert [suspect.label for suspect in result.suspects[:2]] == ["TORN", "VVRI"]
    assert len(result.suspects) <= 7
    assert any("TORN" in warning and "VVRI" in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def joint():
    sample("laquila/insar")
    return gi.read_study(ROOT / "tests/studies/laquila_joint.toml").greens()


@pytest.mark.slow
def test_a_third_of_the_patches_fit_as_well_as_a_1_km_grid(joint):
    adaptive = gi.invert(joint)
    uniform = gi.invert(joint, patches=joint.outline.grid(np.linspace(0, 1, 25), np.linspace(0, 1, 19)))
    assert len(adaptive.patches) <= len(uniform.patches) / 3
    for name, fit in adaptive.fits.items():
        assert fit.rms_m < 1.1 * uniform.fits[name].rms_m
    depth_m = -adaptive.centre[:, 2]
    assert adaptive.area_m2[depth_m < 2e3].mean() < adaptive.area_m2[depth_m > 8e3].mean() / 4


@pytest.mark.slow
@pytest.mark.parametrize("station", ["PAGA", "CADO", "AQRA", "AQK", "GSG"])
def test_a_blunder_at_the_most_telling_stations_is_named_and_resisted(joint, station):
    clean = gi.invert(joint, robust=True)
    position = next(i for i, dataset in enumerate(joint.data) if station in dataset.labels)
    offsets = joint.data[position]
    for blunder in 0.2 * np.vstack([np.eye(3), -np.eye(3)]):
        moved = offsets.displacement_m + np.outer(np.array(offsets.stations) == station, blunder)
        data = list(joint.data)
        data[position] = replace(offsets, displacement_m=moved)
        plain, robust = gi.invert(joint, data), gi.invert(joint, data, robust=True)
        for result in (plain, robust):
            assert station in [suspect.label for suspect in result.suspects]
        assert clean.area_m2 @ (robust.slip_m - clean.slip_m) ** 2 < 0.1**2 * clean.area_m2 @ clean.slip_m**2
