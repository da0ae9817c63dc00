"""The discrete Laplacian and gradient against calculus, on every kind of layout."""

import numpy as np
import pytest
from support.earthquake import FRAME, fault

import geodinv as gi
from geodinv.fault import Patches
from geodinv.inverse.layout import lay_out
from geodinv.inverse.regularisation.differences import Differences
from geodinv.inverse.regularisation.roughness import roughness
from geodinv.inverse.unknowns import Unknowns

LENGTH, WIDTH = 18.0, 12.0
PLANE = Patches(FRAME, 1e3 * np.array([[[0, 0, 0], [LENGTH, 0, 0], [LENGTH, 0, -WIDTH], [0, 0, -WIDTH]]]), 0)


def grid(columns=24, rows=16):
    return PLANE.grid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1))


def stretched():
    return PLANE.grid(np.linspace(0, 1, 25), np.linspace(0, 1, 21) ** 1.5)


def quadtree():
    return grid(12, 8).refined(lambda centre: 300 + 0.2 * np.hypot(centre[:, 0] - 7e3, centre[:, 2]))[0]


def triangles():
    corners = grid(18, 12).corners
    inner = (corners[..., 0] % 18e3 > 1) & (-corners[..., 2] % 12e3 > 1)
    shaken = (
        corners + 200 * np.sin(corners[..., [2, 1, 0]] / 130 + corners / 470) * (1, 0, 1) * inner[..., None]
    )
    return Patches(FRAME, Patches(FRAME, shaken, 0).triangles()[0][:, [0, 1, 2, 2]], 0)


def gapped():
    """A list of rectangles whose printed positions do not quite meet."""
    whole = grid()
    return Patches(FRAME, whole.centre[:, None] + 0.98 * (whole.corners - whole.centre[:, None]), 0)


LAYOUTS = [grid, stretched, quadtree, triangles, gapped]


def differences(patches, free_top=True):
    direction = patches.along_strike
    return Differences(patches, direction, lambda _middle, outward, _patch: free_top & (outward[:, 2] > 0.9))


def coordinates(patches):
    return patches.centre[:, 0] / 1e3, -patches.centre[:, 2] / 1e3


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("free_top", [True, False])
def test_the_smoothest_mode_has_the_eigenvalue_of_the_continuum(layout, free_top):
    patches = layout()
    operators, area = differences(patches, free_top), patches.area_m2 / 1e6
    exact = (np.pi / LENGTH) ** 2 + (np.pi / WIDTH / (1 + free_top)) ** 2
    laplacian, gradient = (
        np.linalg.svd(operator.toarray() / np.sqrt(area), compute_uv=False)[-1]
        for operator in (operators.laplacian, operators.gradient)
    )
    assert [laplacian, gradient**2] == pytest.approx(
        [exact, exact], rel=0.05 if layout is triangles else 0.03
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_uniform_gradient_is_not_rough(layout):
    patches = layout()
    x, z = coordinates(patches)
    inside = (np.minimum(x, LENGTH - x) > 3.1) & (np.minimum(z, WIDTH - z) > 3.1)
    assert np.abs(differences(patches).laplacian @ (2 * x - 3 * z))[inside].max() < 1e-8


def integral_error(patches):
    x, z = coordinates(patches)
    slip = np.sin(np.pi * x / LENGTH) * np.cos(np.pi * z / WIDTH / 2)
    exact = ((np.pi / LENGTH) ** 2 + (np.pi / WIDTH / 2) ** 2) ** 2 * LENGTH * WIDTH / 4
    return abs(np.sum((differences(patches).laplacian @ slip) ** 2) / exact - 1)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_smooth_slip_is_as_rough_on_any_layout(layout):
    assert integral_error(layout()) < (0.03 if layout is triangles else 0.005)


def test_the_integral_converges_at_second_order():
    assert integral_error(grid(6, 4)) / integral_error(grid(12, 8)) == pytest.approx(4, rel=0.05)


def test_rolling_a_fault_up_changes_nothing():
    flat, radius = grid(), 12e3
    angle = -flat.corners[..., 2] / radius
    rolled = np.stack([flat.corners[..., 0], radius * (np.cos(angle) - 1), -radius * np.sin(angle)], axis=-1)
    expected = differences(flat, False).laplacian.toarray()
    assert np.allclose(
        differences(Patches(FRAME, rolled, 0), False).laplacian.toarray(), expected, rtol=1e-3, atol=1e-6
    )


def roughness_of_uniform_slip(segments, earth=None):
    greens = gi.HalfSpace(earth or gi.Earth(), segments)
    patches = lay_out(greens, (), gi.Subdivision())
    unknowns = Unknowns.on(greens, patches, greens.rock(patches), np.ones(len(patches), dtype=bool))
    term = roughness(greens, unknowns, {"gradient": 1}, np.zeros((len(patches), 2)))
    return term.at(np.ones(len(unknowns)))


def test_buried_edges_hold_slip_to_zero_and_the_ground_does_not():
    per_km_of_edge = 1 / 1.5
    assert roughness_of_uniform_slip(fault()) == pytest.approx(60 * per_km_of_edge)
    assert roughness_of_uniform_slip(fault(top_depth_km=0.1)) == pytest.approx(42 * per_km_of_edge)
    one_row_in_the_air = fault(top_depth_km=-3.5, dip=90)
    assert roughness_of_uniform_slip(one_row_in_the_air) == pytest.approx(36 * per_km_of_edge)


@pytest.mark.parametrize(("second", "edges_km"), [({}, 60), ({"strike": 4}, 60), ({"rake": 90}, 84)])
def test_slip_is_smooth_across_segments_that_touch_and_slip_alike(second, edges_km):
    def half(north_m, **changes):
        lon, lat = FRAME.to_geographic([0, north_m])
        return fault(**{"lon": lon, "lat": lat, "strike": 0, "length_km": 9, **changes})

    assert roughness_of_uniform_slip([half(-4500), half(4500, **second)]) == pytest.approx(
        edges_km / 1.5, rel=0.01
    )
