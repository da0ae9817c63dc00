"""Finite elements up to the trace, against closed forms and the half-space."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, errors, relative_error, scenes

import geodinv as gi
from geodinv.data import Observations
from geodinv.fault import Patches
from geodinv.fault.surface import geographic_corners
from geodinv.greens.near import blur, scales
from geodinv.greens.near.cuts import upper_rule
from geodinv.greens.near.remainder import point_dislocation
from geodinv.mesh.shapes import HEXAHEDRON, TETRAHEDRON

RUPTURE = scenes.fault(top_depth_km=0, strike=0, length_km=10, width_km=6)
ACROSS_M = np.outer([-1, 1], np.geomspace(10, 2e4, 16)).ravel()
COARSE = {"size_factor": 1.5}


@pytest.fixture
def narrowest_blur(monkeypatch):
    """As in a rough earth, where the mesh does most of the work; in a uniform one the half-space would."""
    monkeypatch.setattr(scales, "_WIDEST", 1.001)


def beside(fault, count=40, seed=0):
    """Sites from 10 m to 3 km off the trace of a fault that strikes north."""
    chance = np.random.default_rng(seed)
    east = chance.choice([-1, 1], count) * 10 ** chance.uniform(1, 3.5, count)
    north = 600 * fault.length_km * chance.uniform(-1, 1, count)
    return scenes.frame_at(fault).to_geographic(np.column_stack([east, north]))


def long_strike_slip(velocity, length_km, depth_km):
    fault = scenes.fault(
        lon=0, lat=0, top_depth_km=0, strike=0, dip=90, rake=0, length_km=length_km, width_km=depth_km
    )
    sites = scenes.frame_at(fault).to_geographic(np.column_stack([ACROSS_M, 0 * ACROSS_M]))
    return gi.forward(gi.FiniteElements(gi.Earth(velocity=velocity(fault)), fault), *sites)


def along_strike(moved):
    return np.outer(moved, [0, 1, 0])


def test_a_rupture_along_a_contrast_of_rigidity():
    """Each side takes 2 μ_other / (μ_west + μ_east) of the uniform answer, (1 / π) arctan(D / x)."""
    moved = long_strike_slip(lambda fault: scenes.two_blocks(fault, 3.0), 400, 10)
    expected = 2 * np.where(ACROSS_M > 0, 1, 3) / 4 * np.arctan(10e3 / ACROSS_M) / np.pi
    assert max(errors(moved, along_strike(expected))) < 0.01


@pytest.mark.parametrize(("layer_km", "depth_km"), [(5, 4), pytest.param(1.5, 8, marks=pytest.mark.slow)])
def test_a_rupture_in_a_soft_layer(layer_km, depth_km):
    """The images of a screw dislocation in the ground and in the floor of the layer."""
    vs = 3.2 / np.sqrt([4, 1])
    layers = gi.Layers(top_depth_km=[0, layer_km], vs_km_s=vs, vp_km_s=vs * 3**0.5, density_kg_m3=[2700] * 2)
    moved = long_strike_slip(lambda _: layers, 50 * depth_km, depth_km)
    reflection, image = (1 - 4) / (1 + 4), np.arange(200)[:, None]

    def strip(top_km, bottom_km):
        angles = (np.arctan(1e3 * (2 * image * layer_km + end) / ACROSS_M) for end in (bottom_km, top_km))
        return reflection**image * np.subtract(*angles) / np.pi

    within = min(depth_km, layer_km)
    expected = strip(-within, within).sum(axis=0) - strip(-within, within)[0] / 2
    expected += (1 - reflection) * strip(within, depth_km).sum(axis=0)
    uniform = np.arctan(1e3 * depth_km / ACROSS_M) / np.pi
    assert max(errors(moved, along_strike(expected))) < 0.01 < 0.05 < relative_error(uniform, expected)


def test_small_patches_at_the_ground_with_the_mesh_doing_the_work(narrowest_blur):
    greens, exact = gi.FiniteElements(gi.Earth(), RUPTURE, **COARSE), gi.HalfSpace(gi.Earth(), RUPTURE)
    rows = Observations.of_vectors(*beside(RUPTURE, 60))
    patches = exact.outline.grid(np.linspace(0, 1, 13), [0, 0.02, 0.1, 0.3, 1])
    found, expected = greens.matrix(patches, rows), exact.matrix(patches, rows)
    assert np.abs(found - expected).max() < 0.012
    assert relative_error(found, expected) < 0.02


@pytest.mark.parametrize("shape", ["triangles", "bend", "branch", "crossing"])
def test_every_kind_of_fault(shape, narrowest_blur):
    half = replace(RUPTURE, length_km=5)
    lon, lat = scenes.frame_at(half).to_geographic(2500 * np.array([np.sin(0.5), 1 + np.cos(0.5)]))
    turned = replace(half, lon=float(lon), lat=float(lat), strike=np.degrees(0.5), dip=70)
    grid = gi.HalfSpace(gi.Earth(), RUPTURE).outline.grid(np.linspace(0, 1, 5), [0, 0.4, 1])
    warped = grid.corners + 300 * np.sin(grid.corners[..., 1:2] / 2e3) * np.array([1, 0, 0])
    triangles = replace(grid, corners=warped).triangles()[0][:, [0, 1, 2, 2]]
    fault = {
        "triangles": gi.FaultSurface(
            geographic_corners(Patches(grid.frame, triangles, 0)), depth_from="sea_level", rake=-70, slip_m=1
        ),
        "bend": [half, turned],
        "branch": [RUPTURE, turned],
        "crossing": [RUPTURE, replace(RUPTURE, strike=75, dip=90, rake=180)],
    }[shape]
    sites = beside(RUPTURE)
    found, expected = (
        gi.forward(engine, *sites)
        for engine in (gi.FiniteElements(gi.Earth(), fault, size_factor=1.2), gi.HalfSpace(gi.Earth(), fault))
    )
    overall, worst = errors(found, expected)
    assert overall < 0.01 and worst < 0.02


@pytest.mark.parametrize("dip", [90, 60], ids=["on its faces", "through its cells"])
def test_the_users_own_bricks(dip, narrowest_blur):
    fault = replace(RUPTURE, dip=dip, rake=30)
    side = scenes.mirrored(scenes.graded_axis(1.25e3, 5e3, 2e5, 2.5))
    mesh = scenes.bricks(scenes.frame_at(fault), side, side, scenes.graded_axis(1.2e3, 6e3, 2e5, 2.5))
    sites = beside(fault)
    expected = gi.forward(gi.HalfSpace(gi.Earth(), fault), *sites)
    overall, worst = errors(gi.forward(gi.FiniteElements(gi.Earth(), fault, mesh=mesh), *sites), expected)
    assert overall < 0.02 and worst < 0.03


def test_a_point_on_the_trace_gets_the_mean_of_its_sides():
    engines = gi.FiniteElements(gi.Earth(), RUPTURE, accuracy="draft"), gi.HalfSpace(gi.Earth(), RUPTURE)
    moved = []
    for engine in engines:
        with pytest.warns(gi.GeodinvWarning, match=r"1 point.* lie on the trace, and get the mean"):
            moved.append(gi.forward(engine, [RUPTURE.lon, RUPTURE.lon + 0.01], [RUPTURE.lat] * 2))
    assert moved[0] == pytest.approx(moved[1], abs=0.005)


@pytest.fixture(scope="module")
def rough():
    earth = gi.Earth(topography=scenes.hills(RUPTURE), velocity=scenes.LAYERS)
    greens = gi.FiniteElements(earth, replace(RUPTURE, surface_rupture=True), accuracy="draft", **COARSE)
    patches = greens.outline.grid(np.linspace(0, 1, 9), [0, 0.002, 0.1, 0.4, 1])
    return greens, patches, Observations.of_vectors(*beside(RUPTURE, 20))


def test_matrix_and_prediction_agree(rough):
    greens, patches, rows = rough
    matrix = greens.matrix(patches, rows)
    slip = np.random.default_rng(0).normal(size=(len(patches), 2))
    assert relative_error(greens.predict(patches, slip, rows), np.tensordot(matrix, slip)) < 1e-3


def test_an_entry_does_not_depend_on_the_other_patches_and_sites(rough):
    greens, patches, rows = rough
    few = Observations.of_vectors(rows.lon[:12:3], rows.lat[:12:3])
    assert greens.matrix(patches[::3], few) == pytest.approx(greens.matrix(patches, rows)[:12, ::3], abs=2e-4)


def test_a_patch_in_the_air_moves_nothing(rough):
    greens, patches, rows = rough
    airborne = greens.rock(patches).area_m2 == 0
    assert airborne.any() and not greens.matrix(patches, rows)[:, airborne].any()


def test_the_ground_tears_by_the_slip_in_a_rough_and_layered_earth(rough):
    greens, outline = rough[0], rough[0].outline
    down = np.linspace(outline.corners[0, :2].mean(axis=0), outline.corners[0, 2:].mean(axis=0), 100_001)
    trace = down[np.abs(greens.earth.ground(greens.frame, down) - down[:, 2]).argmin()]
    rows = Observations.of_vectors(*greens.frame.to_geographic(trace + np.outer([1, -1], [1, 0, 0])))
    hanging, footwall = greens.predict(outline, np.array([[0.6, -0.8]]), rows).reshape(2, 3)
    assert hanging - footwall == pytest.approx([0.6, -0.8] @ outline.slip_axes[0], abs=0.01)


def test_only_sites_where_the_rock_changes_within_a_cell_are_named(recwarn):
    vs = np.array([1.0, 3.2])
    thin = gi.Layers(top_depth_km=[0, 0.15], vs_km_s=vs, vp_km_s=2 * vs, density_kg_m3=[2000, 2700])
    sites = scenes.frame_at(RUPTURE).to_geographic(np.array([[30.0, 0], [5e3, 0]]))
    gi.forward(gi.FiniteElements(gi.Earth(), RUPTURE, accuracy="draft"), *sites)
    assert not [warning for warning in recwarn if warning.category is gi.GeodinvWarning]
    with pytest.warns(gi.GeodinvWarning, match=r"1 point.* too near the fault.* point 1 at"):
        gi.forward(gi.FiniteElements(gi.Earth(velocity=thin), RUPTURE, accuracy="draft"), *sites)


def test_distant_sites_in_large_cells_are_not_named():
    earth = gi.Earth(topography=scenes.hills(RUPTURE), velocity=scenes.LAYERS)
    east = np.geomspace(3e3, 5e5, 60)
    sites = scenes.frame_at(RUPTURE).to_geographic(np.column_stack([east, east / 10]))
    greens = gi.FiniteElements(earth, RUPTURE, accuracy="draft")
    assert not greens.error_per_slip(Observations.of_vectors(*sites)).any()


def test_the_point_dislocation_is_okadas():
    table = np.genfromtxt(ROOT / "tests/reference/okada1985_table2.csv", delimiter=",", skip_header=1)
    sine, cosine = np.sin(np.radians(70)), np.cos(np.radians(70))
    moved = point_dislocation(2.0, 3 * cosine + 4 * sine, 3 * sine - 4 * cosine, sine, cosine, 0.25)
    assert moved.transpose() == pytest.approx(table[:2, 8:11], rel=1e-3)


@given(st.floats(5, 90), st.floats(-0.2, 0.2), st.floats(0, 0.15))
def test_blurred_uniform_slip_stays_uniform_up_to_the_trace(dip, slope, growth):
    plane = gi.HalfSpace(gi.Earth(), replace(RUPTURE, dip=dip)).outline
    plane = replace(plane, corners=plane.corners + 2e3 * plane.up_dip)

    def ground_m(points):
        return slope * np.sin(np.radians(dip)) * points[:, 1]

    blobs = blur.blurred(plane, ground_m, lambda at: 200 + growth * np.abs(ground_m(at) - at[:, 2]))
    points = -np.linspace(0, 1500, 16)[:, None] * plane.up_dip
    assert blobs.slip_at(points, plane.slip_axes[0]) == pytest.approx(1, abs=0.04)


@given(st.sampled_from([TETRAHEDRON, HEXAHEDRON]), st.integers(1, 3), st.integers(0, 1000))
def test_the_two_sides_of_a_cut_cell_make_the_whole(shape, order, seed):
    normal, through = np.random.default_rng(seed).normal(size=3), shape.centre + seed % 3 / 4
    heights = (shape.lattice(order) / order - through) @ normal
    reference, weights = upper_rule(shape, order, np.stack([heights, -heights]))
    points, whole = shape.quadrature(2)
    assert (weights * (reference[..., 0] + 1) * reference[..., 2]).sum() == pytest.approx(
        whole @ ((points[:, 0] + 1) * points[:, 2])
    )
    assert (((reference[0] - through) @ normal)[weights[0] > 1e-12] > 0).all()
