"""The box that a request gets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.waves import FRAME, basin, ground, hills, layers

import geodinv as gi
from geodinv.waveforms.greens.spectral.rock import Rock
from geodinv.waveforms.greens.spectral.sizing import Request, Sizing

CRUST = layers((0, 4, 2, 2.4), (1.5, 6, 3.5, 2.7), (30, 8, 4.5, 3.3))


def sized(earth, points, sites, high_hz=0.3, end_s=30.0):
    sites = np.array(sites, dtype=float)
    on_ground = np.column_stack([sites, earth.ground(FRAME, 1e3 * sites) / 1e3])
    return Sizing(Rock(earth, None), Request(FRAME, np.array(points, dtype=float), on_ground, high_hz, end_s))


@settings(max_examples=15)
@given(st.integers(0, 999), st.floats(0.03, 1), st.sampled_from(["ground", "sea_level"]))
def test_all_places_lie_in_rock_that_does_not_absorb_and_no_element_is_folded(seed, high_hz, datum):
    chance = np.random.default_rng(seed)
    tops, vs = np.append(0, np.sort(chance.uniform(0.05, 20, 4))), chance.uniform(1, 4, 5)
    rock = layers(*np.column_stack([tops, 1.8 * vs, vs, 2.5 + 0 * vs]), depth_from=datum)
    earth = gi.Earth(topography=hills(), velocity=rock)
    points, sites = chance.uniform([-5, -5, -15], [5, 5, -1], (4, 3)), chance.uniform(-25, 25, (3, 2))
    box = sized(earth, points, sites, high_hz).box()
    (sides, bottom), relief = box.absorbing, box.relief(earth)
    for faces, values in zip((box.east, box.north), np.vstack([points[:, :2], sites]).T, strict=True):
        assert (np.diff(faces) > 0).all()
        assert faces[sides] < values.min() and values.max() < faces[-1 - sides]
    heights = box.height_km(box.up[:, None], np.array([relief.min(), relief.max()]))
    assert (np.diff(heights, axis=0) > 0.25 * np.diff(box.up)[:, None]).all()
    assert heights[bottom].max() < points[:, 2].min()
    assert np.isin(box.interfaces_km.round(9), (-box.up).round(9)).all()


def test_the_moho_is_in_the_box_only_if_its_echo_can_be_heard():
    earth = gi.Earth(velocity=CRUST)
    assert sized(earth, [[0, 0, -5]], [[90, 0]]).box().interfaces_km.tolist() == [1.5, 30]
    assert sized(earth, [[0, 0, -5]], [[9, 0]], end_s=8.0).box().interfaces_km.tolist() == [1.5]


def test_a_jump_in_a_tomography_gets_faces_and_a_gradient_none():
    depths, vs = np.array([0, 1, 2, 2.99, 3.01, 9]), np.array([2, 2.1, 2.2, 2.3, 3.2, 3.5])[:, None, None]
    vs = vs * np.ones((2, 2))
    rock = gi.Tomography(
        easting=[12, 14],
        northing=[41, 43],
        depth_km=depths,
        vp_km_s=1.8 * vs,
        vs_km_s=vs,
        density_kg_m3=0 * vs + 2500,
    )
    assert sized(gi.Earth(velocity=rock), [[0, 0, -6]], [[20, 0]]).box().interfaces_km == pytest.approx([3])


def test_a_basin_shrinks_the_elements_and_a_film_of_soil_hardly_does():
    soil = layers((0, 1, 0.4, 1.8), (0.01, 4, 2, 2.4), (1.5, 6, 3.5, 2.7))
    plain, under_soil, in_basin = (
        sized(gi.Earth(velocity=rock), [[0, 0, -8]], [[20, 5], [-15, -9]]).element_km
        for rock in (CRUST, soil, basin(CRUST, 0.7, 4, 2))
    )
    assert under_soil > 0.8 * plain
    assert in_basin < 0.45 * plain


def test_elements_are_finer_at_a_station_near_a_source():
    sizing = sized(gi.Earth(velocity=CRUST), [[0, 0, -1]], [[0.5, 0], [25, 20]])
    east = sizing.box().east
    at_near, at_far = np.diff(east)[np.searchsorted(east, [0.5, 25]) - 1]
    assert at_near < 0.7 < 2.5 < at_far


def test_long_waves_get_elements_that_see_the_mountains():
    peaks = ground(lambda east, north: 1500 + 1200 * np.sin(east / 1.5) * np.sin(north / 1.5))
    flat, rugged = (
        sized(gi.Earth(topography=dem), [[0, 0, -9]], [[12, 3], [-9, 8]], 0.03).element_km
        for dem in (None, peaks)
    )
    assert rugged < 0.7 * flat


def test_a_thin_slow_layer_keeps_its_face_when_a_source_is_near():
    earth = gi.Earth(velocity=layers((0, 2.2, 1, 2.1), (0.2, 6, 3.5, 2.7)))
    assert sized(earth, [[0, 0, -0.3]], [[25, 25]], 0.1).box().interfaces_km.tolist() == [0.2]


def test_a_level_interface_outlasts_a_pit_that_the_elements_do_not_see():
    pit = ground(lambda east, north: -2500 * np.exp(-((east - 28) ** 2 + north**2) / 2))
    earth = gi.Earth(
        topography=pit, velocity=layers((0, 3.6, 2, 2.3), (3, 6, 3.5, 2.7), depth_from="sea_level")
    )
    assert sized(earth, [[0, 0, -2.7]], [[25, 25]], 0.1).box().interfaces_km == pytest.approx([3], abs=0.01)


def test_a_source_high_in_a_volcano_has_rock_under_it_that_does_not_absorb():
    earth = gi.Earth(topography=ground(lambda east, north: 3700 * np.exp(-(east**2 + north**2) / 20)))
    box = sized(earth, [[0, 0, 3]], [[10, 0], [-9, 3]], 0.5).box()
    assert box.height_km(box.up[box.absorbing[1]], box.relief(earth).max()) < 2
