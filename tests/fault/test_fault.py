import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import scenes

import geodinv as gi
from geodinv.frame import Frame

STRIKES, DIPS = st.floats(0, 359), st.floats(1, 90)


def outline(fault, earth=None):
    return fault.outline(scenes.frame_at(fault), earth or gi.Earth())


@given(STRIKES, DIPS)
def test_a_fault_dips_to_the_right_of_its_strike(strike, dip):
    patch = outline(scenes.fault(strike=strike, dip=dip))
    top_start, top_end, bottom_end, _ = patch.corners[0]
    phi, delta = np.radians([strike, dip])
    assert top_end - top_start == pytest.approx(16e3 * np.array([np.sin(phi), np.cos(phi), 0]), abs=0.01)
    down = 12e3 * np.array([np.cos(delta) * np.cos(phi), -np.cos(delta) * np.sin(phi), -np.sin(delta)])
    assert bottom_end - top_end == pytest.approx(down, abs=0.01)
    assert patch.dip == pytest.approx(dip) and patch.up_dip[0] == pytest.approx(-down / 12e3, abs=1e-6)


def test_strike_is_true_in_a_frame_that_is_turned():
    fault = scenes.fault(lon=12, lat=80, dip=90)
    assert fault.outline(Frame(0, 80), gi.Earth()).strike == pytest.approx(136, abs=1e-3)


def test_depth_counts_from_the_lowest_ground_on_the_top_edge():
    fault = scenes.fault(strike=90)
    earth = gi.Earth(topography=scenes.ground(fault, lambda east, north: 2000 + 0.1 * east + 0.05 * north))
    assert outline(fault, earth).corners[0, 0, 2] == pytest.approx(1200 - 2000, abs=0.1)
    assert outline(scenes.fault(depth_from="sea_level"), earth).corners[0, 0, 2] == -2000


@given(STRIKES, DIPS, st.floats(700, 2e4))
def test_quadrature_gives_area_and_second_moment(strike, dip, size):
    patch = outline(scenes.fault(strike=strike, dip=dip))
    points, area, _ = patch.quadrature(size)
    assert area.sum() == pytest.approx(16e3 * 12e3)
    assert area @ ((points - patch.centre) ** 2).sum(axis=1) / area.sum() == pytest.approx(
        (16e3**2 + 12e3**2) / 12
    )


@given(STRIKES, DIPS)
def test_the_nearest_point_is_as_near_as_any_of_a_dense_sample(strike, dip):
    patches = outline(scenes.fault(strike=strike, dip=dip)).grid([0, 0.2, 1], [0, 0.5, 1])
    points, dense = np.random.default_rng(0).uniform(-2e4, 2e4, (20, 3)), patches.quadrature(400).points
    sampled = np.linalg.norm(points[:, None] - dense, axis=2).min(axis=1)
    assert (sampled - patches.distance_m(points) > -1e-6).all() and (
        sampled - patches.distance_m(points) < 200
    ).all()


def test_moment_uses_the_local_rigidity():
    fault = scenes.fault(top_depth_km=0, dip=90, width_km=6)
    expected = 16e3 * (2e3 * 2200 * 2000**2 + 4e3 * 2500 * 2900**2)
    for engine in (gi.HalfSpace, gi.FiniteElements):
        greens = engine(gi.Earth(velocity=scenes.LAYERS), fault)
        assert greens.rock(greens.outline).moment_per_slip_n == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dip": 180}, "between 0 and 180"),
        ({"length_km": 16000}, "give kilometres"),
        ({"width_km": 0}, "positive"),
        ({"rake": (170, -170)}, r"\[150, 210\]"),
        ({"lat": float("nan")}, "finite"),
        ({"top_depth_km": -20}, "wholly above the ground"),
    ],
)
def test_impossible_faults_are_refused(change, message):
    with pytest.raises(gi.InputError, match=message):
        gi.HalfSpace(gi.Earth(), scenes.fault(**change))


def test_slip_on_a_grid_of_a_fault_lies_where_its_distances_say():
    fault = gi.Fault(lon=10, lat=0, top_depth_km=2, strike=0, dip=30, rake=90, length_km=12, width_km=8)
    patches = gi.HalfSpace(gi.Earth(), fault).outline.grid([0, 0.5, 1], [0, 0.25, 1])
    np.testing.assert_allclose(patches.plane_centres_km, [[3, 1], [9, 1], [3, 5], [9, 5]])
    model = gi.SlipModel.on(patches, slip_m=[1, 2, 3, 4], rake=90)
    lon, lat, depth_km = model.corners[3].mean(axis=0)
    assert (lon, lat, depth_km) == pytest.approx((10 + 5 * 0.8660 / 111.32, 3 / 110.57, 4.5), abs=1e-4)
    assert model.depth_from == "sea_level" and model.rake.tolist() == [90] * 4
    with pytest.raises(gi.InputError, match=r"slip_m has shape \(3,\); give shape \(4\)"):
        gi.SlipModel.on(patches, slip_m=[1, 2, 3], rake=90)
