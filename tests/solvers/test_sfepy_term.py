import subprocess
import sys

import numpy as np
import pytest

from geodinv.frame import Frame
from geodinv.greens.elements.assembly import FORCE_UNIT_N, cell_matrices, stiffness_rule
from geodinv.greens.elements.moduli import Moduli
from geodinv.greens.elements.space import Space
from geodinv.mesh import Mesh
from geodinv.mesh.shapes import HEXAHEDRON, TETRAHEDRON


def stock_matrix(space, moduli):
    """`[xyz, node, xyz, node]` of the one cell, from SfePy's own basis, mapping and elasticity term."""
    from sfepy.discrete import PolySpace
    from sfepy.discrete.fem.geometry_element import GeometryElement
    from sfepy.discrete.fem.mappings import FEMapping
    from sfepy.mechanics.matcoefs import stiffness_from_lame
    from sfepy.terms.extmods.terms import dw_lin_elastic

    shape, (reference, weights) = space.mesh.shape, stiffness_rule(space)
    basis = PolySpace.any_from_args(None, GeometryElement(f"3_{len(shape.corners)}"), space.order)
    node = (
        (shape.lattice(space.order)[:, None] == np.rint(space.order * basis.node_coors))
        .all(axis=2)
        .argmax(axis=1)
    )
    cell = space.nodes[:, np.argsort(node)].astype(np.int32)
    mapping = FEMapping(space.points_m, cell, poly_space=basis)
    mapped = mapping.get_mapping(np.ascontiguousarray(reference), weights, poly_space=basis)
    lame, shear = (modulus[..., None, None] / FORCE_UNIT_N for modulus in moduli.throughout([0], reference))
    elasticity, matrix = (
        stiffness_from_lame(3, lame[..., 0, 0], shear[..., 0, 0]),
        np.zeros((1, 1, *[3 * len(node)] * 2)),
    )
    dw_lin_elastic(matrix, 1.0, np.zeros((1, 1, 1, 1)), elasticity, mapped.cmap, 1)
    return matrix.reshape(3, len(node), 3, len(node))[:, node][..., node]


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("shape", [TETRAHEDRON, HEXAHEDRON], ids=lambda shape: shape.name)
def test_both_engines_give_the_matrix_of_sfepys_own_term(shape, order):
    pytest.importorskip("sfepy")
    from geodinv.greens.elements.with_sfepy import sfepy_mapping

    rng = np.random.default_rng(order)
    corners, nodes = len(shape.corners), len(shape.lattice(order))
    points = 1e3 * (shape.corners + rng.uniform(-0.1, 0.1, (corners, 3)))
    bulge = (
        rng.uniform(-15, 15, (1, nodes)) * (np.arange(nodes) > 3) if shape.is_simplex and order > 1 else None
    )
    mesh = Mesh(Frame.around([0], [0]), points, [range(corners)], ground_m=np.zeros(corners), bulge_m=bulge)
    space, moduli = Space(mesh, order), Moduli(shape, rng.uniform(23, 25, (1, corners, 2)))
    theirs, cell = stock_matrix(space, moduli), np.array([0])
    for ours in (cell_matrices(space, moduli, cell, sfepy_mapping), cell_matrices(space, moduli, cell)):
        np.testing.assert_allclose(ours[0], theirs, atol=1e-11 * theirs.max())


def test_loading_sfepy_neither_loads_dask_nor_keeps_it_from_others():
    pytest.importorskip("dask")
    code = (
        "import sys; from geodinv.greens.elements.assembly import _default_engine; _default_engine(); "
        "assert 'sfepy' in sys.modules and 'dask' not in sys.modules; import dask"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
