"""The stiffness of cells, from SfePy."""

import numpy as np
from sfepy.base.base import output
from sfepy.discrete import FieldVariable, Integral, Material
from sfepy.discrete.fem import FEDomain, Field, Mesh
from sfepy.mechanics.matcoefs import stiffness_from_lame
from sfepy.terms.terms_elastic import LinearElasticTerm

from geodinv.arrays import Floats
from geodinv.greens.elements.assembly import CellBlock


def sfepy_matrices(block: CellBlock) -> Floats:
    """`[cell, node, node, xyz, xyz]` by the term dw_lin_elastic, in our order of nodes."""
    output.set_output(quiet=True)
    shape, order = block.space.mesh.shape, block.space.order
    used, corners = np.unique(block.space.mesh.cells[block.cells], return_inverse=True)
    corners = corners.reshape(-1, len(shape.corners)).astype(np.int32)
    kind = f"3_{len(shape.corners)}"
    mesh = Mesh.from_data(
        "earth", block.space.mesh.points[used], None, [corners], [np.zeros(len(corners))], [kind]
    )
    region = FEDomain("earth", mesh).create_region("all", "all")
    field = Field.from_args("displacement", np.float64, 3, region, approx_order=order)
    trial = FieldVariable("u", "unknown", field)
    test = FieldVariable("v", "test", field, primary_var_name="u")
    elasticity = stiffness_from_lame(3, block.lame.ravel(), block.shear.ravel())
    rock = Material(
        "rock", function=lambda _ts, _points, mode, **_: {"D": elasticity} if mode == "qp" else None
    )
    rule = Integral("rule", coors=block.reference, weights=block.weights, bounds=(0.0, 1.0))
    term = LinearElasticTerm("dw_lin_elastic", "rock.D, v, u", rule, region, rock=rock, v=test, u=trial)
    term.setup()
    matrices, _ = term.evaluate(mode="weak", diff_var="u")
    theirs = np.rint(order * field.poly_space.node_coors)
    node = (shape.lattice(order)[:, None] == theirs).all(axis=2).argmax(axis=1)
    count = len(node)
    unknown = node[:, None] + count * np.arange(3)
    entry = 3 * count * unknown[:, None, :, None] + unknown[None, :, None, :]
    return np.take(matrices.reshape(len(corners), -1), entry, axis=1)
