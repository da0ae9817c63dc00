"""The closed form at the ground and cutde's triangles share no code, so each checks the other."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geodinv as gi
from geodinv.fault import Patches
from geodinv.fault.plane import rectangle
from geodinv.greens.dislocations import depth, ground
from geodinv.greens.near.remainder import point_dislocation


def patch(dip, size_km, top_km, strike=33.0):
    corners = rectangle(np.array([0, 0, -1e3 * top_km]), *map(np.array, (strike, dip, size_km, size_km)))
    return Patches(gi.Frame(20, 40), corners[None], 0)


def on_ground(chance, count, spread_m):
    return chance.normal(0, spread_m, (count, 3)) * (1, 1, 0)


@given(st.integers(0, 10**6), st.floats(-0.5, 0.49))
def test_any_triangle_or_warped_quadrilateral_moves_the_ground_as_cutde_says(seed, poisson):
    chance = np.random.default_rng(seed)
    corners, slips = chance.normal(0, 3e3, (6, 4, 3)), chance.normal(size=(6, 2, 3))
    corners[..., 2] = -np.abs(corners[..., 2])
    corners[:3, 3] = corners[:3, 2]
    corners[::2, :2, 2] = 0
    points = on_ground(chance, 30, 5e3)
    found = ground.at_points(points, corners, slips, poisson)
    assert found == pytest.approx(depth.displacement(points, corners, slips, poisson), abs=1e-4)
    shifted = ground.at_origin(corners - points[0], slips, np.full(6, poisson))
    assert shifted == pytest.approx(found[..., 0].mT, abs=1e-9)


@given(st.floats(1, 90), st.floats(0, 360), st.sampled_from([0.0, 2.0]))
def test_a_grid_that_shares_its_edges_is_its_cells(dip, strike, top_km):
    chance, whole = np.random.default_rng(0), patch(dip, 10, top_km, strike).corners[0]
    along, down = np.array([0, 0.2, 0.5, 1]), np.array([0, 0.3, 1])
    nodes = whole[0] + down[:, None, None] * (whole[3] - whole[0]) + along[:, None] * (whole[1] - whole[0])
    cells, points = patch(dip, 10, top_km, strike).grid(along, down), on_ground(chance, 20, 1e4)
    slip = np.array([0.6, 0.8]) @ cells.slip_axes[0]
    each = ground.at_points(points, cells.corners, np.tile(slip, (6, 1, 1)), 0.3)
    assert ground.on_grid(points, nodes, slip, 0.3).reshape(each.shape) == pytest.approx(each, abs=1e-10)


def test_many_blocks_on_threads_give_what_one_does():
    patches = patch(50, 20, 0).grid(np.linspace(0, 1, 4), np.linspace(0, 1, 3))
    points = on_ground(np.random.default_rng(0), 17_000, 2e4)
    whole = ground.at_points(points, patches.corners, patches.slip_axes, 0.25)
    some = slice(None, None, 97)
    assert whole[..., some] == pytest.approx(
        depth.displacement(points[some], patches.corners, patches.slip_axes, 0.25), abs=1e-10
    )


@pytest.mark.parametrize("dip", [0.001, 1, 45, 89, 89.9, 89.99, 89.9999, 90])
def test_a_tiny_patch_of_any_dip_is_a_point_source_even_right_above_it(dip):
    tiny = patch(dip, 0.01, 5, strike=90.0)
    points = np.vstack([on_ground(np.random.default_rng(1), 20, 2e4), tiny.corners[0] * (1, 1, 0)])
    x, y, d = (points - tiny.centre[0]).T
    sine, cosine = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    exact = 100 * point_dislocation(x, y * cosine + d * sine, y * sine - d * cosine, sine, cosine, 0.25)
    found = ground.at_points(points, tiny.corners, tiny.slip_axes, 0.25)[0]
    assert np.abs(found - exact.transpose(1, 0, 2)).max() < 2e-5 * np.abs(exact).max()


def test_the_ground_is_whole_a_millimetre_from_a_long_trace_and_torn_on_it():
    fault = patch(60, 200, 0, strike=0.0)
    points = np.array([[1e-3, 7e3, 0], [-1e-3, 7e3, 0], [0, 7e3, 0], [0, 1e5, 0], [0, 1.2e5, 0]])
    moved = ground.at_points(points, fault.corners, fault.slip_axes, 0.25)[0]
    assert moved[..., 0] - moved[..., 1] == pytest.approx(fault.slip_axes[0], abs=1e-6)
    assert np.isnan(moved[..., 2:4]).all() and np.isfinite(moved[..., 4]).all()


@pytest.mark.parametrize("dip", [88, 89, 89.9, 89.95, 89.999])
@pytest.mark.parametrize("size_km", [0.02, 0.1])
def test_strain_under_a_small_steep_patch_is_that_of_a_larger_one_of_its_moment(dip, size_km):
    def strain(source):
        points = source.centre + np.array([[0, 0, -7e3], [30, 0, -7e3], [2e3, 1e3, -3e3], [0, 0, 4e3]])
        return depth.strain(points, source.corners, source.along_strike / source.area_m2, 0.25)

    small, larger = strain(patch(dip, size_km, 5 - size_km / 2)), strain(patch(dip, 0.2, 4.9))
    assert np.abs(small - larger).max() < 0.005 * np.abs(larger).max()


@pytest.mark.parametrize("dip", [88, 89.9])
def test_a_steep_rupture_leaves_the_ground_free_of_traction(dip):
    fault, points = patch(dip, 10, 0), on_ground(np.random.default_rng(2), 40, 4e3)
    strain = depth.strain(points, fault.corners, fault.slip_axes.sum(axis=1), 0.25)
    stress = 2 * strain + np.trace(strain, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    assert np.abs(stress[:, 2]).max() < 2e-4 * np.abs(stress).max()
