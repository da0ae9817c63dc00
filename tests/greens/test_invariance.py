"""What must not change the finite-element answer."""

from dataclasses import replace

import numpy as np
import pytest
from support import relative_error, scenes

import geodinv as gi

COARSE = {"accuracy": "draft", "size_factor": 1.4}
EARTH = gi.Earth(topography=scenes.hills(scenes.FAULT), velocity=scenes.LAYERS)
ROWS = scenes.vectors(scenes.FAULT, 12, 20)


@pytest.fixture(scope="module")
def greens():
    return gi.FiniteElements(EARTH, scenes.FAULT, **COARSE)


def whole(greens):
    return greens.matrix(greens.outline, ROWS)


def test_direct_and_reciprocal_matrices_agree(greens):
    patches, free = greens.outline.grid([0, 0.5, 1], [0, 0.3, 1]), greens.unknowns
    loads, readings = greens.loads(patches)[:free], greens.readings(ROWS)[:, :free]
    direct, reciprocal = (
        greens.body.solver.solve(loads, readings, route=route) for route in ("loads", "outputs")
    )
    assert relative_error(reciprocal, direct) < 1e-4


def test_shuffling_mesh_vertices_changes_nothing(greens):
    mesh, chance = replace(greens.mesh, bulge_m=None), np.random.default_rng(1)
    order = chance.permutation(len(mesh.points))
    cells = chance.permuted(np.argsort(order)[chance.permutation(mesh.cells)], axis=1)
    shuffled = gi.Mesh(mesh.frame, mesh.points[order], cells, ground_m=mesh.ground_m[order])
    first, second = (whole(gi.FiniteElements(EARTH, scenes.FAULT, mesh=m)) for m in (mesh, shuffled))
    assert relative_error(second, first) < 2e-4


def test_shuffling_the_corners_of_bricks_changes_nothing():
    side = scenes.mirrored(scenes.graded_axis(8e3, 16e3, 1e5, 3))
    mesh = scenes.bricks(scenes.frame_at(scenes.FAULT), side, side, scenes.graded_axis(5e3, 1e4, 1e5, 3))
    symmetries = np.array(
        [
            [0, 1, 2, 3, 4, 5, 6, 7],
            [1, 2, 3, 0, 5, 6, 7, 4],
            [0, 1, 5, 4, 3, 2, 6, 7],
            [4, 7, 3, 0, 5, 6, 2, 1],
        ]
    )
    turned = np.take_along_axis(
        mesh.cells, symmetries[np.random.default_rng(2).integers(4, size=len(mesh.cells))], 1
    )
    first, second = (
        gi.FiniteElements(gi.Earth(), scenes.FAULT, mesh=m) for m in (mesh, replace(mesh, cells=turned))
    )
    assert relative_error(whole(second), whole(first)) < 1e-4


def test_iterating_gives_the_answer_of_factoring(greens):
    assert (
        relative_error(
            whole(gi.FiniteElements(EARTH, scenes.FAULT, solver="iterative", **COARSE)), whole(greens)
        )
        < 1e-3
    )


def test_only_the_ratios_of_the_moduli_matter(greens):
    denser = replace(scenes.LAYERS, density_kg_m3=3 * scenes.LAYERS.density_kg_m3)
    other = greens.with_earth(replace(EARTH, velocity=denser))
    assert relative_error(whole(other), whole(greens)) < 1e-4
    assert other.rock(other.outline).moment_per_slip_n == pytest.approx(
        3 * greens.rock(greens.outline).moment_per_slip_n
    )


def test_a_plateau_is_flat_ground_in_either_datum():
    """The same fault and layers under ground 3 km high: hung from the ground, or given below sea level."""
    plateau = scenes.ground(scenes.FAULT, lambda east, _: 3000 + 0 * east, nodes=3)
    raised = replace(scenes.LAYERS, top_depth_km=scenes.LAYERS.top_depth_km - 3, depth_from="sea_level")
    pairs = [
        (gi.Earth(velocity=scenes.LAYERS), scenes.FAULT),
        (gi.Earth(topography=plateau, velocity=scenes.LAYERS), scenes.FAULT),
        (
            gi.Earth(topography=plateau, velocity=raised),
            scenes.fault(top_depth_km=-1, depth_from="sea_level"),
        ),
    ]
    flat, *others = (whole(gi.FiniteElements(*pair, accuracy="draft")) for pair in pairs)
    assert max(relative_error(other, flat) for other in others) < 0.015


def test_layers_as_a_tomography_give_the_answer_of_layers():
    depth = np.array([0, 1.999, 2.001, 5.999, 6.001, 19.999, 20.001])
    rock = {
        name: np.tile(getattr(scenes.LAYERS, name)[[0, 0, 1, 1, 2, 2, 3], None, None], (1, 2, 2))
        for name in ("vp_km_s", "vs_km_s", "density_kg_m3")
    }
    grid = gi.Tomography(easting=[13, 14], northing=[42, 43], depth_km=depth, **rock)
    rows = scenes.vectors(scenes.FAULT, 60, 20)
    layered, gridded, uniform = (
        (greens := gi.FiniteElements(gi.Earth(velocity=medium), scenes.FAULT, size_factor=1.3)).matrix(
            greens.outline, rows
        )
        for medium in (scenes.LAYERS, grid, gi.Uniform())
    )
    assert relative_error(gridded, layered) < 0.02 < 0.08 < relative_error(uniform, layered)
