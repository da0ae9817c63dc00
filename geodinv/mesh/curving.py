"""How far the nodes of tetrahedra may be lifted before a cell folds."""

from functools import cache

import numpy as np
from scipy.special import factorial

from geodinv.arrays import Floats, Ints
from geodinv.mesh.shapes import TETRAHEDRON

#: No part of a curved cell is squeezed to less than this part of its height in the straight cell.
_LEAST_STRETCH = 0.2
_GIVE = 0.8


def least_stretch(corners: Floats, bulge: Floats) -> Floats:
    """For each cell, a lower bound on its Jacobian against that of the straight cell, 1 + d(bulge)/dz.

    That is a polynomial, and nowhere in the cell is it less than its least coefficient in Bernstein's basis.
    """
    rise = np.linalg.inv(corners[:, 1:] - corners[:, :1])[:, 2]
    slopes = np.tensordot(bulge, _bernstein_slopes(TETRAHEDRON.order_of(bulge.shape[1])), (1, 2))
    return 1 + np.einsum("cka,ca->ck", slopes, rise).min(axis=1)


def without_folds(corners: Floats, nodes: Ints, bulge: Floats) -> Floats:
    """`bulge[node]`, lessened at the `nodes[cell]` of cells that it would squeeze too much."""
    bulge, cells = bulge.copy(), np.arange(len(nodes))
    while len(cells):
        squeezed = cells[least_stretch(corners[cells], bulge[nodes[cells]]) < _LEAST_STRETCH]
        giving = np.zeros(len(bulge), dtype=bool)
        giving[nodes[squeezed, 4:]] = True
        bulge[giving] *= _GIVE
        cells = np.flatnonzero(giving[nodes].any(axis=1))
    return bulge


@cache
def _bernstein_slopes(order: int) -> Floats:
    """`[coefficient, reference axis, node]`: the derivatives of the basis, in Bernstein's basis."""
    degree = order - 1
    lattice = np.unique(TETRAHEDRON.lattice(degree), axis=0)
    powers, step = np.column_stack([lattice, degree - lattice.sum(axis=1)]), 1 / max(degree, 1)
    basis = (
        ((step * powers[:, None]) ** powers).prod(axis=2) * factorial(degree) / factorial(powers).prod(axis=1)
    )
    return np.tensordot(np.linalg.inv(basis), TETRAHEDRON.gradients(order, step * lattice), 1)
