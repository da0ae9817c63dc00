from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.earthquake import FRAME, fault, stations, track

import geodinv as gi
from geodinv.inverse import layout

FAULT = fault(patch_km=None, top_depth_km=0.3)
DATA = [stations(25), track(80)]


@cache
def engine():
    return gi.HalfSpace(gi.Earth(), FAULT, DATA)


def lay_out(greens=None, data=DATA, **options):
    return layout.lay_out(greens or engine(), data, gi.Subdivision(**options))


def test_patches_tile_the_fault_and_grow_with_depth():
    patches = lay_out()
    assert patches.area_m2.sum() == pytest.approx(18e3 * 12e3)
    assert len(np.unique(patches.centre.round(), axis=0)) == len(patches)
    down = patches.plane_centres_km[:, 1]
    assert patches.area_m2[down < 2].mean() < patches.area_m2[down > 8].mean() / 3


def test_the_layout_follows_the_noise_but_not_values_or_weights(monkeypatch):
    monkeypatch.setenv("GEODINV_CACHE", "off")
    others = [replace(d.with_values(d.values_m + 1), weight=9.0) for d in DATA]
    assert np.array_equal(lay_out(data=others).corners, lay_out().corners)
    noisy = [replace(DATA[0], sigma_m=30 * DATA[0].sigma_m), replace(DATA[1], covariance=None, sigma_m=0.1)]
    counts = [
        len(lay_out(data=d, largest_km=6, resolution=r)) for d, r in ((noisy, 0.7), (DATA, 0.7), (DATA, 0.3))
    ]
    assert counts[0] < counts[1] < counts[2]


def test_a_cached_layout_asks_only_for_the_starting_grid(monkeypatch):
    expected = lay_out()
    monkeypatch.setattr(layout._Splitter, "refine", None)
    assert np.array_equal(lay_out().corners, expected.corners)


@pytest.mark.parametrize("count", [12, 40, 110])
def test_a_target_count_is_met(count):
    assert abs(len(lay_out(count=count)) - count) <= 2


def test_size_limits_are_respected():
    patches = lay_out(smallest_km=1.0, largest_km=3.0)
    assert patches.length_m.max() == pytest.approx(3e3)
    assert patches.length_m.min() == pytest.approx(1.5e3)
    with pytest.warns(gi.GeodinvWarning, match="not 200"):
        lay_out(count=200, smallest_km=2.0)


def along_the_trace(count, off_m):
    """Sites on both sides of the middle 2 km of a trace that runs north."""
    north = np.linspace(-1e3, 1e3, count)
    lon, lat = FRAME.to_geographic(np.column_stack([off_m * (-1) ** np.arange(count), north]))
    return replace(stations(count, name="near"), lon=lon, lat=lat)


def test_patches_at_the_ground_are_as_small_as_the_data_resolve():
    def sides_m(top_depth_km, near, **options):
        data = [stations(25), *near]
        rupture = fault(patch_km=None, strike=0, dip=90, top_depth_km=top_depth_km)
        patches = lay_out(gi.HalfSpace(gi.Earth(), rupture, data), data, **options)
        return np.minimum(patches.length_m, patches.width_m), patches.centre

    usual_m, near = np.sqrt(18e3 * 12e3) / 48, [along_the_trace(60, 40)]
    side, centre = sides_m(0, near)
    assert usual_m / 8 <= side.min() < usual_m / 2
    assert np.abs(centre[side < usual_m, 1]).max() < 1.6e3 and centre[side < usual_m, 2].min() > -1e3
    assert sides_m(0, [along_the_trace(3, 40)])[0].min() >= usual_m
    assert sides_m(1, near)[0].min() >= usual_m
    assert sides_m(0, near, smallest_km=0.25)[0].min() >= 250


def test_only_segments_without_a_patch_size_are_adapted():
    data = [stations(12)]
    patches = lay_out(gi.HalfSpace(gi.Earth(), [fault(lon=20.2, patch_km=6), FAULT], data), data)
    assert patches.segment.tolist() == [0] * 6 + [1] * (len(patches) - 6)
    assert np.ptp(patches.area_m2[6:]) > 0


@pytest.mark.parametrize("precision", [10.0, 3e4])
def test_updated_splits_agree_with_inverting_afresh(precision):
    random = np.random.default_rng(3)
    quarters = precision * random.normal(size=(60, 12, 4)) * np.geomspace(1, 0.02 / precision, 12)[:, None]
    rows = np.hstack([quarters.sum(axis=2), quarters.reshape(60, -1)])
    expected = np.arange(60) < 12
    for parent in range(12):
        trial, own = expected.copy(), (np.arange(60) - 12) // 4 == parent
        trial[parent], trial[own] = False, True
        if layout.resolution(rows[:, trial].T @ rows[:, trial], 1)[own[trial]].mean() >= 0.7:
            expected = trial
    assert 12 < expected.sum() < 48
    assert np.array_equal(layout._try_splits(rows.T @ rows, np.arange(12), 0.3, 99), expected)


def test_too_many_patches_are_refused_at_once():
    with pytest.raises(gi.InputError, match="over the limit"):
        lay_out(gi.HalfSpace(gi.Earth(), fault(patch_km=0.001)))
