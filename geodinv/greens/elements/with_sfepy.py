"""The stiffness of cells, from SfePy."""

from typing import Any, ClassVar

import numpy as np
from sfepy.base.base import output
from sfepy.discrete import FieldVariable, Integral, Material
from sfepy.discrete.fem import FEDomain, Field, Mesh
from sfepy.terms import Term

from geodinv.arrays import Floats
from geodinv.greens.elements.assembly import CellBlock, isotropic_matrices


class IsotropicTerm(Term):
    """The matrix of SfePy's term dw_lin_elastic_iso, by dense products, which are many times faster."""

    name = "dw_isotropic"
    arg_types = ("material_1", "material_2", "virtual", "state")
    arg_shapes: ClassVar = {
        "material_1": "1, 1",
        "material_2": "1, 1",
        "virtual": ("D", "state"),
        "state": "D",
    }

    def get_fargs(self, lame: Floats, shear: Floats, _test: Any, trial: Any, *_: Any, **__: Any) -> tuple:
        mapping = self.get_mapping(trial)[0]
        return mapping.bfg, (lame * mapping.det)[:, :, 0, 0], (shear * mapping.det)[:, :, 0, 0]

    @staticmethod
    def function(out: Floats, gradients: Floats, lame: Floats, shear: Floats) -> int:
        step = max(1, 2**16 // out[0].size)  # So many cells stay in the processor's cache.
        for part in (slice(start, start + step) for start in range(0, len(out), step)):
            out[part] = isotropic_matrices(gradients[part], lame[part], shear[part]).reshape(out[part].shape)
        return 0


def sfepy_matrices(block: CellBlock, term_type: type[Term] = IsotropicTerm) -> Floats:
    """`[cell, node, node, xyz, xyz]` by a term of λ and μ, in our order of nodes."""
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
    moduli = {"lam": block.lame.reshape(-1, 1, 1), "mu": block.shear.reshape(-1, 1, 1)}
    rock = Material("rock", function=lambda _ts, _points, mode, **_: moduli if mode == "qp" else None)
    rule = Integral("rule", coors=block.reference, weights=block.weights, bounds=(0.0, 1.0))
    term = term_type(term_type.name, "rock.lam, rock.mu, v, u", rule, region, rock=rock, v=test, u=trial)
    term.setup()
    matrices, _ = term.evaluate(mode="weak", diff_var="u")
    theirs = np.rint(order * field.poly_space.node_coors)
    node = (shape.lattice(order)[:, None] == theirs).all(axis=2).argmax(axis=1)
    count = len(node)
    unknown = node[:, None] + count * np.arange(3)
    entry = 3 * count * unknown[:, None, :, None] + unknown[None, :, None, :]
    return np.take(matrices.reshape(len(corners), -1), entry, axis=1)
