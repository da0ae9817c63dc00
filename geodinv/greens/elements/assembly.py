"""The stiffness matrix, K = ∫ ∇φ : C : ∇φ dV, from the matrices of its cells."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import redirect_stdout
from importlib.metadata import version
from importlib.util import find_spec
from io import StringIO

import numpy as np
import scipy.sparse

from geodinv.arrays import Floats, Ints
from geodinv.greens.elements.moduli import Moduli
from geodinv.greens.elements.space import Space, inverted
from geodinv.progress import stage

#: Forces are counted in this unit, which keeps the matrix well within the range of single precision.
FORCE_UNIT_N = 1e12
_BLOCK_ENTRIES = 2**20


#: For some cells and the points of a quadrature rule, gives the gradients of the basis in space,
#: `[cell, point, xyz, node]`, and the volume `[cell, point]` that each point stands for.
Engine = Callable[[Space, Ints, Floats, Floats], tuple[Floats, Floats]]


def engine_name() -> str:
    """What `stiffness` uses by default."""
    return f"SfePy {version('sfepy')}" if find_spec("sfepy") else "stand-by (SfePy is not installed)"


def stiffness(space: Space, moduli: Moduli, engine: Engine | None = None) -> scipy.sparse.bsr_array:
    """K in `FORCE_UNIT_N` per metre, for all nodes, the walls' too."""
    nodes, count = space.nodes, len(space.points_m)
    step = max(1, _BLOCK_ENTRIES // (3 * nodes.shape[1]) ** 2)
    with stage("assemble", len(nodes)) as advance:
        engine = engine or _default_engine()
        pattern = _pattern(space)
        blocks = np.zeros((pattern.nnz, 9))
        for cells in np.array_split(np.arange(len(nodes)), -(-len(nodes) // step)):
            matrices = cell_matrices(space, moduli, cells, engine).transpose(0, 2, 4, 1, 3)
            row, column = np.broadcast_arrays(nodes[cells, :, None], nodes[cells, None, :])
            place = pattern[row.ravel(), column.ravel()]
            np.add.at(blocks.reshape(-1), (9 * place[:, None] + np.arange(9)).ravel(), matrices.ravel())
            advance(len(cells))
    parts = blocks.reshape(-1, 3, 3), pattern.indices, pattern.indptr
    return scipy.sparse.bsr_array(parts, shape=(3 * count, 3 * count))


def stiffness_rule(space: Space) -> tuple[Floats, Floats]:
    """The quadrature of a cell: exact for a straight one of uniform rock."""
    return space.mesh.shape.quadrature(2 * space.order - 2 * space.mesh.shape.is_simplex)


def stand_by_mapping(space: Space, cells: Ints, reference: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """An `Engine` with our own basis and mapping."""
    shape, solid = space.mesh.shape, space.mesh.solid
    inverse, volume = inverted(shape.gradients(solid.order, reference) @ solid.nodes[cells, None])
    return inverse @ shape.gradients(space.order, reference), volume * weights


def cell_matrices(space: Space, moduli: Moduli, cells: Ints, engine: Engine = stand_by_mapping) -> Floats:
    """`[cell, xyz, node, xyz, node]` in `FORCE_UNIT_N` per metre."""
    reference, weights = stiffness_rule(space)
    gradients, volume = engine(space, cells, reference, weights)
    lame, shear = (modulus * volume / FORCE_UNIT_N for modulus in moduli.throughout(cells, reference))
    return isotropic_matrices(gradients, lame, shear)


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
        return stand_by_mapping
    with redirect_stdout(StringIO()):  # SfePy lists the optional packages that it lacks.
        from geodinv.greens.elements.with_sfepy import sfepy_mapping

    return sfepy_mapping


def _pattern(space: Space) -> scipy.sparse.csr_array:
    """The pairs of nodes that share a cell, each holding its own place in the list."""
    nodes = space.nodes
    starts = np.arange(0, nodes.size + 1, nodes.shape[1])
    incidence = scipy.sparse.csr_array((np.ones(nodes.size, dtype=bool), nodes.ravel(), starts))
    pairs = (incidence.T @ incidence).tocsr()
    pairs.sort_indices()
    return scipy.sparse.csr_array((np.arange(pairs.nnz), pairs.indices, pairs.indptr), shape=pairs.shape)
