"""Cells that curve with the ground."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import scenes

import geodinv as gi
from geodinv.greens.elements.assembly import cell_matrices
from geodinv.greens.elements.moduli import Moduli
from geodinv.greens.elements.space import Space
from geodinv.mesh.shapes import TETRAHEDRON


def meshed(ground, order=3):
    return gi.FiniteElements(gi.Earth(topography=ground), scenes.FAULT, size_factor=2, order=order).mesh


@pytest.fixture(scope="module")
def mesh():
    return meshed(scenes.hills(scenes.FAULT, 1500))


def test_each_order_follows_the_ground_more_closely():
    earth = gi.Earth(topography=scenes.hills(scenes.FAULT))
    near = np.random.default_rng(0).uniform(-1e4, 1e4, (300, 2))
    meshes = [meshed(earth.topography, order) for order in (1, 2, 3)]
    flat, quadratic, cubic = (np.std(m.height_m(near) - earth.ground(m.frame, near)) for m in meshes)
    assert cubic < quadratic < flat / 3


@settings(max_examples=8)
@given(st.integers(0, 100), st.floats(50, 1500), st.sampled_from([2, 3]))
def test_no_ground_folds_a_cell(seed, roughness_m, order):
    chance = np.random.default_rng(seed)
    mesh = meshed(scenes.ground(scenes.FAULT, lambda e, _: chance.normal(0, roughness_m, e.shape), 30), order)
    jacobians = TETRAHEDRON.gradients(order, TETRAHEDRON.lattice(7) / 7) @ mesh.solid.nodes[:, None]
    assert mesh.solid.order == order and np.linalg.det(jacobians).min() > 0


def test_turning_a_curved_cell_takes_no_force(mesh):
    space = Space(mesh, 3)
    cells = np.argsort(np.abs(mesh.bulge_m).max(axis=1))[-50:]
    matrices, points = cell_matrices(space, Moduli.of(mesh), cells), space.points_m[space.nodes[cells]]
    turn = np.cross([1.0, 2, 3], points - points[:, :1])
    forces, scale = (
        np.einsum("ciajb,cbj->cia", *pair) for pair in ((matrices, turn), (abs(matrices), abs(turn)))
    )
    assert np.abs(forces / scale).max() < 1e-9


@pytest.mark.parametrize(
    ("lift", "message"), [(0.6 * np.eye(10)[[4]], "fold cell 1"), (np.zeros((1, 7)), "10 or 20")]
)
def test_a_bad_bulge_is_refused(lift, message):
    with pytest.raises(gi.InputError, match=message):
        gi.Mesh(
            scenes.frame_at(scenes.FAULT), TETRAHEDRON.corners, [range(4)], ground_m=np.zeros(4), bulge_m=lift
        )


@given(st.floats(-3e4, 3e4), st.floats(-3e4, 3e4), st.floats(0, 1e4))
def test_the_mean_ground_is_the_mean_over_a_square(east, north, radius):
    earth, frame = gi.Earth(topography=scenes.hills(scenes.FAULT)), scenes.frame_at(scenes.FAULT)
    side = radius * np.linspace(-1, 1, 201)[1::2]
    expected = earth.ground(frame, np.stack(np.meshgrid(east + side, north + side), axis=-1)).mean()
    assert earth.mean_ground(frame, np.array([[east, north]]), np.array([radius])) == pytest.approx(
        expected, abs=3
    )
