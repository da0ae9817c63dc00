from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, relative_error, scenes

import geodinv as gi
from geodinv.experiments.comparison import _simpler
from geodinv.fault.surface import geographic_corners

pytestmark = pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")

FAULT = scenes.fault(patch_km=4)
SITES = scenes.scattered(FAULT, 40, 20)


def uniform_slip(greens):
    return gi.SlipModel(
        geographic_corners(greens.outline), depth_from="sea_level", slip_m=[1.0], rake=[-100.0]
    )


def test_verify_reports_the_true_error_of_a_flat_uniform_mesh():
    data = scenes.stations(*SITES, np.zeros((40, 3)), sigma_m=0.0005)
    greens = gi.FiniteElements(gi.Earth(), FAULT, data, accuracy="draft")
    true_error = gi.forward(greens, *SITES) - gi.forward(gi.HalfSpace(gi.Earth(), FAULT), *SITES)
    error = gi.verify(greens, uniform_slip(greens))["synthetic"]
    assert error.error_m == pytest.approx(np.linalg.norm(true_error, axis=1), rel=0.1, abs=1e-4)
    assert error.error_sigmas == pytest.approx(np.abs(true_error).max(axis=1) / 0.0005, rel=0.1, abs=0.2)
    assert "raise accuracy" in error.advice and f"S{error.error_sigmas.argmax()} " in error.advice


@pytest.mark.parametrize("accuracy", ["draft", pytest.param("standard", marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", ["mountains", "basin"])
def test_verify_finds_the_true_error_in_the_real_earth(case, accuracy):
    study = gi.read_study(ROOT / "tests/reference" / case / "study.toml")
    table = np.loadtxt(study.path.with_name("expected.csv"), delimiter=",", skiprows=1)
    data = scenes.stations(*table.T[:2], table[:, 2:])
    greens = gi.FiniteElements(study.earth, study.faults, data, accuracy=accuracy)
    true_error = relative_error(gi.forward(greens, *table.T[:2]), table[:, 2:])
    slip = replace(uniform_slip(greens), rake=[study.faults[0].rake])
    assert 0.5 < gi.verify(greens, slip)["synthetic"].relative_error / true_error < 2


def test_a_mesh_too_coarse_for_its_ground_says_so_unasked():
    study = gi.read_study(ROOT / "tests/reference/mountains/study.toml")
    table = np.loadtxt(study.path.with_name("expected.csv"), delimiter=",", skiprows=1)
    data = scenes.stations(*table.T[:2], table[:, 2:])
    greens = gi.FiniteElements(study.earth, replace(study.faults[0], patch_km=5), data, size_factor=2.5)
    with pytest.warns(gi.GeodinvWarning, match="too coarse for its ground"):
        assert relative_error(gi.forward(greens, *table.T[:2]), table[:, 2:]) > 0.01
    assert any("too coarse for its ground" in message for message in gi.invert(greens).warnings)


def test_the_shipped_example_is_not_called_too_coarse():
    """`verify` puts its error at half a percent."""
    assert not any(
        "mesh" in message for message in gi.read_study(ROOT / "datasets/laquila/study.toml").invert().warnings
    )


def test_verify_does_not_count_topography_and_layers_as_error():
    earth = gi.Earth(topography=scenes.hills(FAULT, 900), velocity=scenes.LAYERS)
    greens = gi.FiniteElements(
        earth, FAULT, scenes.stations(*SITES, np.zeros((40, 3)), 0.03), accuracy="draft"
    )
    error = gi.verify(greens, uniform_slip(greens))["synthetic"]
    assert 1e-4 < error.relative_error < 0.03 and "fine enough" in error.advice


@pytest.mark.parametrize(
    ("earth", "matters", "does_not"),
    [
        (gi.Earth(topography=scenes.hills(FAULT, 1500)), "topography", "heterogeneity"),
        (gi.Earth(velocity=scenes.LAYERS), "heterogeneity", "topography"),
    ],
)
def test_compare_puts_each_effect_in_its_own_earth(earth, matters, does_not):
    data = scenes.stations(*SITES, gi.forward(gi.FiniteElements(earth, FAULT, accuracy="draft"), *SITES))
    results = gi.compare(
        gi.FiniteElements(earth, replace(FAULT, slip_m=None), data, accuracy="draft"), smoothing=1.0
    )

    def gap(first, second):
        return np.linalg.norm(results[first].slip_m - results[second].slip_m)

    assert gap(matters, "both") < 0.05 * gap("half-space", "both")
    assert gap(does_not, "half-space") < 0.5 * gap(does_not, "both")
    assert results["both"].fits["synthetic"].rms_m < results["half-space"].fits["synthetic"].rms_m


def test_the_two_flat_earths_share_one_ground_under_segments_at_differing_heights():
    faults = [replace(FAULT, top_depth_km=4), replace(FAULT, top_depth_km=4, lon=13.3, lat=42.48)]
    earth = gi.Earth(topography=scenes.ground(FAULT, lambda east, _: 2000 * np.tanh(east / 2e4)))
    half_space, _, flat = _simpler(gi.FiniteElements(earth, faults, accuracy="draft"))
    exact = gi.forward(gi.HalfSpace(flat.earth, flat.segments), *SITES)
    assert gi.forward(half_space, *SITES) == pytest.approx(exact, abs=1e-6)
