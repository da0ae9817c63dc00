from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import scenes

import geodinv as gi
from geodinv.experiments.geometry import Geometry
from geodinv.experiments.rivals import axes_of
from geodinv.experiments.search import _grown
from geodinv.waveforms.mechanism import double_couple

TRUE = scenes.fault(length_km=12, width_km=9, slip_m=0.8)


def observed(greens, fault, count=45, noise_m=0.001):
    lon, lat = scenes.scattered(fault, count, 18)
    moved = gi.forward(greens, lon, lat) + np.random.default_rng(0).normal(0, noise_m, (count, 3))
    return scenes.stations(lon, lat, moved, noise_m)


def assert_near(found, true, earth, km=0.3, degrees=2):
    frame = scenes.frame_at(true)
    tops = [fault.outline(frame, earth).corners[0, :2].mean(axis=0) for fault in (found, true)]
    assert np.linalg.norm(tops[0] - tops[1]) < 1e3 * km
    for name in ("strike", "dip", "rake"):
        assert abs((getattr(found, name) - getattr(true, name) + 180) % 360 - 180) < degrees, name


def test_a_synthetic_fault_under_topography_is_recovered_from_2_km_and_10_degrees_off():
    earth = gi.Earth(topography=scenes.hills(TRUE, 1200), velocity=scenes.LAYERS)
    data = observed(gi.FiniteElements(earth, TRUE), TRUE)
    lon, lat = scenes.frame_at(TRUE).to_geographic([1414, 1414])
    start = replace(TRUE, lon=lon, lat=lat, top_depth_km=4, strike=146, dip=60, rake=-90)
    search = gi.search_fault(earth, start, data, engine=partial(gi.FiniteElements, size_factor=1.2))
    assert_near(search.faults[0], TRUE, earth)
    assert search.faults[0].slip_m == pytest.approx(0.8, rel=0.1) and search.chi_square < 2 * search.freedom
    with pytest.raises(AssertionError):  # The 3D stage is needed.
        assert_near(search.half_space[0], TRUE, earth)
    assert len(search.profiles) == 8
    for profile in search.profiles:
        assert abs(profile.values[profile.chi_square.argmin()] - profile.best) < np.ptp(profile.values) / 4


@pytest.mark.parametrize(
    "changes",
    [
        {"strike": 20, "dip": 88, "rake": 175, "lon": 179.97, "lat": -41},
        {"strike": 290, "dip": 25, "rake": 80, "top_depth_km": 5, "lon": -150, "lat": 70},
    ],
)
def test_an_epicentre_is_enough(changes):
    true = replace(TRUE, **changes)
    greens = gi.HalfSpace(gi.Earth(), true)
    lon, lat = greens.frame.to_geographic(greens.outline.centre[0] + 3e3)
    search = gi.search_fault(
        gi.Earth(), gi.Hypocentre(lon=lon, lat=lat, depth_km=10), observed(greens, true), engine=gi.HalfSpace
    )
    assert_near(search.faults[0], true, gi.Earth())
    assert search.moment_nm == pytest.approx(30e9 * 12e3 * 9e3 * 0.8, rel=0.05)
    plane = search.planes[0].outline(greens.frame, gi.Earth())
    assert (
        plane.distance_m(greens.outline.corners[0]).max() < 400 and plane.area_m2 > 3 * greens.outline.area_m2
    )


def test_a_search_passes_through_the_vertical():
    true = replace(TRUE, strike=10, dip=80, rake=20)
    start = replace(true, strike=190, dip=85, rake=-10)
    data = observed(gi.HalfSpace(gi.Earth(), true), true)
    assert_near(gi.search_fault(gi.Earth(), start, data, engine=gi.HalfSpace).faults[0], true, gi.Earth())


def test_deviations_match_the_scatter_of_noisy_trials():
    greens, held = gi.HalfSpace(gi.Earth(), TRUE), dict.fromkeys(("length_km", "width_km", "lon", "lat"))
    exact, chance = observed(greens, TRUE, 15, 1e-9), np.random.default_rng(5)
    bounds = {name: getattr(TRUE, name) for name in held}
    scores = []
    for _ in range(12):
        data = scenes.stations(
            exact.lon, exact.lat, exact.displacement_m + chance.normal(0, 0.005, (15, 3)), 0.005
        )
        search = gi.search_fault(gi.Earth(), TRUE, data, bounds=bounds, engine=gi.HalfSpace)
        scores += [
            (profile.best - getattr(TRUE, profile.name)) / profile.sigma for profile in search.profiles
        ]
    assert len(scores) == 48 and 0.6 < np.std(scores) < 1.4


def uneven(fault, lon, lat, seed, noise_m=0.002):
    """Data from two asperities, on far finer patches than the search has."""
    chance, whole = np.random.default_rng(seed), gi.HalfSpace(gi.Earth(), fault).outline
    patches = whole.grid(np.linspace(0, 1, 17), np.linspace(0, 1, 13))
    share = patches.plane_centres_km / (fault.length_km, fault.width_km)
    bumps = (np.exp(-((share - chance.uniform(0.25, 0.75, 2)) ** 2).sum(axis=1) / 0.04) for _ in range(2))
    model = gi.SlipModel.on(patches, slip_m=fault.slip_m * sum(bumps), rake=fault.rake)
    moved = gi.forward(gi.HalfSpace(gi.Earth(), model), lon, lat) + chance.normal(0, noise_m, (len(lon), 3))
    return scenes.stations(lon, lat, moved, noise_m)


def test_intervals_hold_when_slip_is_uneven():
    true, held = scenes.fault(length_km=20, width_km=14, slip_m=1.5), []
    for seed in range(10):
        data = uneven(true, *scenes.scattered(true, 20, 25, seed), seed)
        search = gi.search_fault(gi.Earth(), replace(true, strike=146, dip=42), data, engine=gi.HalfSpace)
        angles = [profile for profile in search.profiles if profile.name in ("strike", "dip", "rake")]
        held += [p.interval[0] < getattr(true, p.name) < p.interval[1] for p in angles]
        assert max(profile.sigma for profile in angles) < 8
        assert search.rivals[0].auxiliary and search.rivals[0].excess > -12
    assert np.mean(held) >= 0.8


def test_a_small_deep_earthquake_cannot_be_told_from_its_auxiliary_plane():
    true = scenes.fault(top_depth_km=12, strike=0, dip=30, rake=90, length_km=4, width_km=4, slip_m=1.5)
    data = observed(gi.HalfSpace(gi.Earth(), true), true, noise_m=0.002)
    with pytest.warns(gi.GeodinvWarning, match=r"cannot choose between .* \(its auxiliary plane\)"):
        search = gi.search_fault(gi.Earth(), true, data, engine=gi.HalfSpace)
    (rival,) = (rival for rival in search.rivals if rival.auxiliary)
    assert [rival.faults[0].strike, rival.faults[0].dip] == pytest.approx([180, 60], abs=15)
    bounded = gi.search_fault(gi.Earth(), true, data, bounds={"strike": [-40, 40]}, engine=gi.HalfSpace)
    assert bounded.rivals and not any("cannot choose" in warning for warning in bounded.warnings)


def test_a_start_on_the_auxiliary_plane_is_told_of_the_fault():
    true = replace(TRUE, strike=0, dip=60, rake=90, top_depth_km=1)
    lon, lat = scenes.frame_at(true).to_geographic([6e3, 0])
    start = replace(true, lon=lon, lat=lat, strike=180, dip=30)
    with pytest.warns(gi.GeodinvWarning) as caught:
        search = gi.search_fault(
            gi.Earth(), start, observed(gi.HalfSpace(gi.Earth(), true), true), engine=gi.HalfSpace
        )
    assert any("far from the start fits better" in str(warning.message) for warning in caught)
    assert_near(search.rivals[0].faults[0], true, gi.Earth(), km=3, degrees=10)


def test_a_hypocentre_holds_the_plane_only_within_its_error():
    data, wrong = (
        uneven(TRUE, *scenes.scattered(TRUE, 40, 18), 0),
        gi.Hypocentre(lon=13.6, lat=42.45, depth_km=15),
    )
    with pytest.warns(gi.GeodinvWarning, match="misses the hypocentre"):
        search = gi.search_fault(gi.Earth(), TRUE, data, engine=gi.HalfSpace, hypocentre=wrong)
    assert search.faults[0].dip == pytest.approx(50, abs=4)
    loose = gi.search_fault(
        gi.Earth(), TRUE, data, engine=gi.HalfSpace, hypocentre=wrong, hypocentre_error_km=15
    )
    assert not any("hypocentre" in warning for warning in loose.warnings)


@given(st.floats(0, 360), st.floats(5, 90), st.floats(-180, 180))
def test_the_axes_of_a_fault_give_its_moment_tensor(strike, dip, rake):
    normal, slip = axes_of(scenes.fault(strike=strike, dip=dip, rake=rake))
    assert np.outer(normal, slip) + np.outer(slip, normal) == pytest.approx(double_couple(strike, dip, rake))


def test_noise_is_no_fault():
    lon, lat = scenes.scattered(TRUE, 30, 18)
    data = scenes.stations(lon, lat, np.random.default_rng(0).normal(0, 0.002, (30, 3)))
    with pytest.warns(gi.GeodinvWarning) as caught:
        gi.search_fault(gi.Earth(), TRUE, data, engine=gi.HalfSpace)
    assert "this fault is noise" in str(caught[0].message)


def test_two_segments_and_bounds_that_hold():
    faults = [TRUE, replace(TRUE, lon=13.33, lat=42.43, strike=170, length_km=7, slip_m=0.5)]
    data = observed(gi.HalfSpace(gi.Earth(), faults), TRUE, 70)
    starts = [replace(fault, strike=fault.strike + 8, dip=42) for fault in faults]
    search = gi.search_fault(gi.Earth(), starts, data, engine=gi.HalfSpace)
    for found, true in zip(search.faults, faults, strict=True):
        assert_near(found, true, gi.Earth())
    with pytest.warns(gi.GeodinvWarning, match="segment 1: dip ended at its bound"):
        held = gi.search_fault(
            gi.Earth(), starts, data, bounds=[{"dip": [30, 45]}, {"strike": 175}], engine=gi.HalfSpace
        )
    assert held.faults[0].dip == pytest.approx(45, abs=0.1) and held.faults[1].strike == 175


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"depth": 3}, "choose from"),
        ({"dip": [60, 40]}, "lowest, highest"),
        ({"dip": [40, 200]}, "dip is 200"),
        ([{}, {}], "one for each"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises(gi.InputError, match=message):
        gi.search_fault(gi.Earth(), TRUE, observed(gi.HalfSpace(gi.Earth(), TRUE), TRUE, 5), bounds=bounds)


SLOPE = gi.Earth(topography=scenes.ground(TRUE, lambda east, north: 0.15 * (east + north / 2)))


@pytest.mark.parametrize("datum", ["ground", "sea_level"])
def test_the_half_space_finds_the_depth_from_a_start_under_other_ground(datum):
    true = replace(TRUE, depth_from=datum)
    data = observed(gi.HalfSpace(SLOPE, true), true, noise_m=1e-5)
    search = gi.search_fault(SLOPE, replace(true, lon=true.lon + 0.05), data, engine=gi.HalfSpace)
    for found in (search.half_space[0], search.faults[0]):
        assert found.top_depth_km == pytest.approx(2, abs=0.01)
    plane, fault = (gi.HalfSpace(SLOPE, segment) for segment in (search.planes[0], true))
    lift = plane.levels_m(plane.outline) - fault.levels_m(fault.outline)
    corners = true.outline(plane.frame, SLOPE).corners[0] + lift * [0, 0, 1]
    assert plane.outline.distance_m(corners).max() < 20


@pytest.mark.parametrize("datum", ["ground", "sea_level"])
def test_a_grown_plane_holds_its_fault_under_sloping_ground(datum):
    fault = replace(TRUE, dip=20, depth_from=datum)
    greens = gi.FiniteElements(SLOPE, fault)
    plane = _grown(greens, fault, 2.0).outline(greens.frame, SLOPE)
    assert plane.distance_m(greens.outline.corners[0]).max() < 0.1


def test_the_usual_bounds_of_a_great_fault_are_valid_faults():
    geometry = Geometry.near(replace(TRUE, length_km=1500), {})
    assert geometry.fault(geometry.high).length_km == 2000
