"""Faults as loads on a space, and sites as readings of it."""

from collections.abc import Callable

import numpy as np
import scipy.sparse

from geodinv.arrays import Floats, Ints
from geodinv.earth import Earth
from geodinv.earth.material import hooke_stress_pa
from geodinv.fault import Patches
from geodinv.fault.patches import Quadrature
from geodinv.greens.elements.assembly import FORCE_UNIT_N
from geodinv.greens.elements.moduli import Moduli
from geodinv.greens.elements.space import Space
from geodinv.mesh import Mesh
from geodinv.mesh.cells import Location

#: The side of a piece of fault that takes 2 x 2 Gauss points, in sizes of the elements around it.
_PIECE = 0.5
_LEAST_CONTRAST, _STRIPS = 0.1, 5
_BLOCK_POINTS = 2**15


def patch_loads(
    space: Space, moduli: Moduli, patches: Patches, ground_m: Callable[[Floats], Floats]
) -> scipy.sparse.csc_array:
    """`[unknown, 2 patch + component]`: the body forces that are equivalent to 1 m of slip.

    f = ∫ μ (s ⊗ n + n ⊗ s) : ∇φ dS over the part of a patch that is under the true ground (Burridge and
    Knopoff 1964). Where the mesh lies lower than that ground, the slip above it acts at its top.
    """
    mesh = space.mesh
    points, area, patch = _quadrature(mesh, patches, ground_m)
    couple = patches.slip_axes[:, :, :, None] * patches.normal[:, None, None, :]
    couple = couple + couple.mT
    shape = (3 * len(space.points_m), 2 * len(patches))
    loads = scipy.sparse.csc_array(shape)
    for start in range(0, len(points), _BLOCK_POINTS):
        part = np.arange(start, min(start + _BLOCK_POINTS, len(points)))
        cell, reference, inside = _within(mesh, points[part])
        part, cell, reference = part[inside], cell[inside], reference[inside]
        weight = area[part] * moduli.at(cell, reference)[1] / FORCE_UNIT_N
        # All points of one patch in one cell push on the same nodes, so they are summed first.
        pairs, pair = np.unique(patch[part] * len(space.nodes) + cell, return_inverse=True)
        summing = scipy.sparse.csr_array(
            (weight, (pair, np.arange(len(pair)))), shape=(len(pairs), len(pair))
        )
        size = space.nodes.shape[1]
        gradients = (summing @ space.gradients(cell, reference).reshape(-1, 3 * size)).reshape(-1, 1, 3, size)
        owner, holder = np.divmod(pairs, len(space.nodes))
        forces = couple[owner] @ gradients
        column = 2 * owner[:, None, None, None] + np.arange(2)[:, None, None]
        row, column = np.broadcast_arrays(_unknowns(space, holder)[:, None], column)
        loads += scipy.sparse.csc_array((forces.ravel(), (row.ravel(), column.ravel())), shape=shape)
    return loads


def _quadrature(mesh: Mesh, patches: Patches, ground_m: Callable[[Floats], Floats]) -> Quadrature:
    """A piece that spans two layers is cut into strips, or a whole row of them would err the same way."""
    pieces, owner = patches.refined(lambda at: _PIECE * mesh.size_m(at))
    ends = pieces.corners.reshape(-1, 2, 2, 3).mean(axis=2).reshape(-1, 3)
    shear = Earth(velocity=mesh.velocity).material(mesh.frame, ends, ground_m(ends)).shear_modulus_pa
    spans = np.abs(np.log(shear[::2] / shear[1::2])) > _LEAST_CONTRAST
    pieces = Patches.join([pieces[~spans], pieces[spans].grid([0, 1], np.linspace(0, 1, _STRIPS + 1))])
    rule = pieces.quadrature_under(ground_m, np.inf)
    return rule._replace(patch=np.concatenate([owner[~spans], owner[spans].repeat(_STRIPS)])[rule.patch])


def _within(mesh: Mesh, points: Floats) -> Location:
    found = mesh.solid.locate(points)
    if len(lost := np.flatnonzero(~found.inside)):
        top, under = mesh.on_ground(points[lost, :2])
        above = points[lost, 2] > top[:, 2] - 1e-2 * mesh.size_m(top)
        for whole, part in zip(found, under, strict=True):
            whole[lost[above]] = part[above]
    return found


def readings(space: Space, cell: Ints, reference: Floats, direction: Floats) -> scipy.sparse.csr_array:
    """`[row, unknown]`: the displacement along a direction at reference points of cells."""
    values = space.mesh.shape.values(space.order, reference)
    values[np.abs(values) < 1e-9] = 0  # A point on a face reads only that face's nodes.
    return _rows(space, cell, direction[:, :, None] * values[:, None, :])


def stress_pa(space: Space, moduli: Moduli, cell: Ints, reference: Floats, field_m: Floats) -> Floats:
    """`[point, 3, 3]` of a displacement field."""
    gradient = space.gradients(cell, reference) @ field_m.reshape(-1, 3)[space.nodes[cell]]
    return hooke_stress_pa((gradient + gradient.mT) / 2, *moduli.at(cell, reference))


def _unknowns(space: Space, cell: Ints) -> Ints:
    """`[cell, xyz, node]`."""
    return 3 * space.nodes[cell, None, :] + np.arange(3)[:, None]


def _rows(space: Space, cell: Ints, weights: Floats) -> scipy.sparse.csr_array:
    starts = np.arange(len(cell) + 1) * 3 * space.nodes.shape[1]
    parts = weights.ravel(), _unknowns(space, cell).ravel(), starts
    matrix = scipy.sparse.csr_array(parts, shape=(len(cell), 3 * len(space.points_m)))
    matrix.eliminate_zeros()
    return matrix
