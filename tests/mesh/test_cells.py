from math import factorial, prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import scenes

import geodinv as gi
from geodinv.frame import Frame
from geodinv.mesh.shapes import HEXAHEDRON, TETRAHEDRON


@pytest.mark.parametrize("degree", [0, 2, 4, 5, 7])
def test_tetrahedral_rules_integrate_their_monomials(degree):
    points, weights = TETRAHEDRON.quadrature(degree)
    assert (weights > 0).all()
    for powers in TETRAHEDRON.lattice(max(degree, 1))[: None if degree else 1]:
        exact = prod(map(factorial, powers)) / factorial(powers.sum() + 3)
        assert weights @ np.prod(points**powers, axis=1) == pytest.approx(exact, rel=1e-12)


@given(st.sampled_from([TETRAHEDRON, HEXAHEDRON]), st.integers(1, 3), st.integers(0, 1000))
def test_a_basis_reproduces_polynomials_and_their_slopes(shape, order, seed):
    chance = np.random.default_rng(seed)
    slope, points = chance.normal(size=3), chance.uniform(0, 0.3, (5, 3))
    at_nodes = (1 + shape.lattice(order) / order @ slope) ** order
    assert shape.values(order, points) @ at_nodes == pytest.approx((1 + points @ slope) ** order, abs=1e-7)
    expected = order * np.outer((1 + points @ slope) ** (order - 1), slope)
    assert shape.gradients(order, points) @ at_nodes == pytest.approx(expected, abs=1e-6)


def warped_bricks():
    axis = np.linspace(0, 5e3, 6)
    mesh = scenes.bricks(Frame(0, 0), axis, axis, axis)
    shift = np.random.default_rng(0).uniform(-200, 200, mesh.points.shape)
    shift[:, :2] *= mesh.points[:, :2] % 5e3 != 0
    return gi.Mesh(mesh.frame, mesh.points + shift, mesh.cells)


def graded_tetrahedra():
    earth = gi.Earth(topography=scenes.hills(scenes.FAULT, 2500), velocity=scenes.LAYERS)
    return gi.FiniteElements(earth, scenes.FAULT, accuracy="draft").mesh


@pytest.mark.parametrize("build", [warped_bricks, graded_tetrahedra])
def test_every_point_is_found_in_its_own_cell_and_none_above_the_ground(build):
    mesh, chance = build(), np.random.default_rng(3)
    cell = chance.integers(len(mesh.cells), size=4000)
    inside = (
        chance.dirichlet(np.ones(4), 4000)[:, :3] if mesh.shape.is_simplex else chance.uniform(size=(4000, 3))
    )
    points = np.einsum("pn,pnx->px", mesh.shape.values(mesh.solid.order, inside), mesh.solid.nodes[cell])
    found = mesh.solid.locate(points)
    assert found.inside.all() and (found.cell == cell).all()
    assert found.reference == pytest.approx(inside, abs=1e-6 if mesh.bulge_m is None else 1e-4)
    on_ground, at = mesh.on_ground(points[:, :2])
    assert at.inside.all() and np.abs(mesh.shape.depth_inside(at.reference).min(axis=1)).max() < 1e-6
    assert not mesh.solid.locate(on_ground + np.array([0, 0, 5.0])).inside.any()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([[0, 1, 2]], "4 or 8 corners"),
        ([[0, 1, 2, 9]], "not among the 5"),
        ([[0, 1, 2, 3], [0, 1, 2, 4]], "cell 2 is flat"),
    ],
)
def test_broken_cells_are_refused(cells, message):
    with pytest.raises(gi.InputError, match=message):
        gi.Mesh(Frame(0, 0), [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, -1], [1, 1, 0]], cells)
