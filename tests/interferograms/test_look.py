"""Viewing geometry, against a satellite placed by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geodinv import GeodinvWarning, InputError
from geodinv.interferograms import Interferogram, look


@given(st.floats(-360, 360), st.floats(100, 900), st.sampled_from(["right", "left"]))
def test_every_convention_points_at_the_satellite(heading, ground_range_km, side):
    flight = np.array([np.sin(np.radians(heading)), np.cos(np.radians(heading)), 0])
    to_the_right = np.cross(flight, [0, 0, 1])
    target = ground_range_km * to_the_right * (1 if side == "right" else -1)
    east, north, up = expected = ([0, 0, 700] - target) / np.hypot(700, ground_range_km)
    incidence = np.degrees(np.arctan2(ground_range_km, 700))
    found = [
        look.look_from_heading(incidence, heading, side),
        look.look_from_mintpy(incidence, np.degrees(np.arctan2(-east, north))),
        look.look_from_beam(incidence, np.degrees(np.arctan2(target[0], target[1]))),
        look.look_from_gamma(np.arcsin(up), np.arctan2(north, east)),
        look.look_from_components(east, north, up),
    ]
    np.testing.assert_allclose(found, [expected] * 5, atol=1e-9)
    flights = [look.flight_from_heading(heading), look.flight_from_look(expected, side)]
    np.testing.assert_allclose(flights, [flight] * 2, atol=1e-9)


def test_ascending_sentinel_is_seen_in_the_west_and_a_left_looker_in_the_east():
    np.testing.assert_allclose(look.look_from_heading(39, -12), [-0.616, -0.131, 0.777], atol=1e-3)
    np.testing.assert_allclose(look.look_from_mintpy(39, 102), [-0.616, -0.131, 0.777], atol=1e-3)
    np.testing.assert_allclose(look.look_from_heading(39, -12, "left"), [0.616, 0.131, 0.777], atol=1e-3)


def test_incidence_from_the_off_nadir_angle_on_a_round_earth():
    radius, height, arc = 6371e3, 700e3, np.radians(4.0)
    ground = radius * np.array([np.sin(arc), np.cos(arc)])
    ray = np.array([0, radius + height]) - ground
    ray /= np.linalg.norm(ray)
    found = look.incidence_of_off_nadir(np.degrees(np.arccos(ray[1])), height, radius)
    assert found == pytest.approx(np.degrees(np.arccos(ray @ ground / radius)))


@given(st.floats(-5, 5), st.floats(0.03, 0.25))
def test_wrapping_keeps_the_displacement_to_a_whole_number_of_fringes(los_m, wavelength_m):
    phase = look.wrapped_phase_rad(np.array(los_m), wavelength_m)
    fringes = (look.phase_to_los_m(phase, wavelength_m) - los_m) / (wavelength_m / 2)
    assert abs(phase) <= np.pi
    assert fringes == pytest.approx(round(fringes), abs=1e-8)


def scene(**changes):
    axes = {"easting": np.linspace(10, 11, 40), "northing": np.linspace(45, 46, 30)}
    return Interferogram(**{**axes, "los_m": np.full((30, 40), 0.1), "look": (0.6, 0, 0.8), **changes})


@pytest.mark.filterwarnings("error")
def test_a_swath_whose_incidence_grows_toward_the_satellite_is_reported():
    growing_eastward = np.tile(np.linspace(30, 45, 40), (30, 1))
    scene(look=look.look_from_heading(growing_eastward, -12))
    scene(look=look.look_from_heading(growing_eastward, -168, "left"))
    with pytest.warns(GeodinvWarning, match="wrong way"):
        scene(look=look.look_from_heading(growing_eastward, -168))


def test_incidence_on_the_terrain_is_reported():
    with pytest.warns(GeodinvWarning, match="terrain"):
        scene(look=look.look_from_heading(np.random.default_rng(0).uniform(15, 60, (30, 40)), -12))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"look": (0.6, 0, -0.8)}, "points down"),
        ({"look": (6, 0, 8)}, "unit vectors"),
        ({"los_m": np.full((30, 40), np.nan)}, "no pixel"),
        ({"los_m": np.full((30, 40), -9999.0)}, "no-data value"),
        ({"los_m": np.ones((40, 30))}, "shape"),
        ({"los_m": np.ones((30, 40), complex)}, "unwrapped"),
        ({"coherence": np.full((30, 40), 200)}, "0 to 1"),
        ({"easting": np.linspace(4e5, 5e5, 40)}, "crs"),
        ({"easting": np.geomspace(1, 30, 40)}, "evenly"),
        ({"wavelength_m": 5.55}, "in metres"),
    ],
)
def test_a_scene_that_cannot_be_right_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        scene(**change)
