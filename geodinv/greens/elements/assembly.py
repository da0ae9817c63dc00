"""The stiffness matrix, K = ∫ ∇φ : C : ∇φ dV, from the matrices of its cells."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import redirect_stdout
from importlib.metadata import version
from importlib.util import find_spec
from io import StringIO
from typing import NamedTuple

import numpy as np
import scipy.sparse

from geodinv.arrays import Floats
from geodinv.greens.elements.moduli import Moduli
from geodinv.greens.elements.space import Space
from geodinv.progress import stage

#: Forces are counted in this unit, which keeps the matrix well within the range of single precision.
FORCE_UNIT_N = 1e12
_BLOCK_ENTRIES = 2**23


class CellBlock(NamedTuple):
    """Some cells of a space, with a quadrature rule and the moduli `[cell, point]` at its points."""

    space: Space
    cells: slice
    reference: Floats
    weights: Floats
    lame: Floats
    shear: Floats


#: Gives `[cell, node, node, xyz, xyz]`.
Engine = Callable[[CellBlock], Floats]


def engine_name() -> str:
    """What `stiffness` uses by default."""
    return f"SfePy {version('sfepy')}" if find_spec("sfepy") else "stand-by (SfePy is not installed)"


def stiffness(space: Space, moduli: Moduli, engine: Engine | None = None) -> scipy.sparse.bsr_array:
    """K in `FORCE_UNIT_N` per metre, for all nodes, the walls' too."""
    shape, nodes, count = space.mesh.shape, space.nodes, len(space.points_m)
    rule = shape.quadrature(2 * space.order - 2 * shape.is_simplex)
    step = max(1, _BLOCK_ENTRIES // (3 * nodes.shape[1]) ** 2)
    with stage("assemble", len(nodes)) as advance:
        engine = engine or _default_engine()
        pattern = _pattern(space)
        blocks = np.zeros((pattern.nnz, 9))
        for cells in (slice(start, start + step) for start in range(0, len(nodes), step)):
            lame, shear = (modulus / FORCE_UNIT_N for modulus in moduli.throughout(cells, rule[0]))
            matrices = engine(CellBlock(space, cells, *rule, lame, shear))
            row, column = np.broadcast_arrays(nodes[cells, :, None], nodes[cells, None, :])
            place = pattern[row.ravel(), column.ravel()]
            np.add.at(blocks.reshape(-1), (9 * place[:, None] + np.arange(9)).ravel(), matrices.ravel())
            advance(len(matrices))
    parts = blocks.reshape(-1, 3, 3), pattern.indices, pattern.indptr
    return scipy.sparse.bsr_array(parts, shape=(3 * count, 3 * count))


def stand_by_matrices(block: CellBlock) -> Floats:
    """With our own basis and mapping."""
    mesh = block.space.mesh
    jacobians = mesh.shape.gradients(1, block.reference) @ mesh.solid.corners[block.cells, None]
    gradients = np.linalg.inv(jacobians) @ mesh.shape.gradients(block.space.order, block.reference)
    volume = np.linalg.det(jacobians) * block.weights
    return isotropic_matrices(gradients, volume * block.lame, volume * block.shear).transpose(0, 2, 4, 1, 3)


def isotropic_matrices(gradients: Floats, lame: Floats, shear: Floats) -> Floats:
    """`[cell, xyz, node, xyz, node]`: λ ∂ᵢφ ∂ⱼψ + μ ∂ⱼφ ∂ᵢψ + μ δᵢⱼ ∇φ·∇ψ, summed over quadrature points.

    `gradients` is `[cell, point, xyz, node]`, and the moduli `[cell, point]` are times the points' volumes.
    """
    cells, points, _, nodes = gradients.shape
    flat = gradients.reshape(cells, points, -1)
    by_lame, by_shear = (
        ((flat * modulus[:, :, None]).mT @ flat).reshape(cells, 3, nodes, 3, nodes)
        for modulus in (lame, shear)
    )
    matrices = np.add(by_lame, by_shear.swapaxes(1, 3), out=by_lame)
    dot = np.einsum("ciaib->cab", by_shear)
    for axis in range(3):
        matrices[:, axis, :, axis] += dot
    return matrices


def _default_engine() -> Engine:
    if not find_spec("sfepy"):
        return stand_by_matrices
    with redirect_stdout(StringIO()):  # SfePy lists the optional packages that it lacks.
        from geodinv.greens.elements.with_sfepy import sfepy_matrices

    return sfepy_matrices


def _pattern(space: Space) -> scipy.sparse.csr_array:
    """The pairs of nodes that share a cell, each holding its own place in the list."""
    nodes = space.nodes
    starts = np.arange(0, nodes.size + 1, nodes.shape[1])
    incidence = scipy.sparse.csr_array((np.ones(nodes.size, dtype=bool), nodes.ravel(), starts))
    pairs = (incidence.T @ incidence).tocsr()
    pairs.sort_indices()
    return scipy.sparse.csr_array((np.arange(pairs.nnz), pairs.indices, pairs.indptr), shape=pairs.shape)
