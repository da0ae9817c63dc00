"""The stiffness matrix, K = ∫ ∇φ : C : ∇φ dV, from the matrices of its cells."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.metadata import version
from importlib.util import find_spec
from io import StringIO
from typing import NamedTuple

import numpy as np
import scipy.sparse

from geodinv.arrays import Floats, Ints
from geodinv.greens.elements.moduli import Moduli
from geodinv.greens.elements.space import Space, inverted
from geodinv.progress import stage
from geodinv.solvers import threads

#: Forces are counted in this unit, which keeps the matrix well within the range of single precision.
FORCE_UNIT_N = 1e12
_BLOCK_ENTRIES = 2**18


#: For some cells and the points of a quadrature rule, gives the gradients of the basis in space,
#: `[cell, point, xyz, node]`, and the volume `[cell, point]` that each point stands for.
Engine = Callable[[Space, Ints, Floats, Floats], tuple[Floats, Floats]]


def engine_name() -> str:
    """What `stiffness` uses by default."""
    return f"SfePy {version('sfepy')}" if find_spec("sfepy") else "stand-by (SfePy is not installed)"


class Stiffness(NamedTuple):
    """K in `FORCE_UNIT_N` per metre: among the free nodes, and from the walls' nodes to those."""

    free: scipy.sparse.bsr_array
    to_walls: scipy.sparse.bsr_array


def stiffness(space: Space, moduli: Moduli, engine: Engine | None = None) -> Stiffness:
    """Blocks of cells are computed on several threads, and added in one order."""
    nodes = space.nodes
    parts = np.array_split(np.arange(len(nodes)), -(-nodes.size * 9 * nodes.shape[1] // _BLOCK_ENTRIES))
    with stage("assemble", len(nodes)) as advance:
        mapping, (places, patterns) = engine or _default_engine(), _pattern(space)
        blocks = np.zeros((sum(pattern.nnz for pattern in patterns) + 1, 3, 3))

        def add(number: int, wait: threads.Wait) -> None:
            cells = parts[number]
            matrices = cell_matrices(space, moduli, cells, mapping).transpose(0, 2, 4, 1, 3).reshape(-1, 9)
            row, column = np.broadcast_arrays(nodes[cells, :, None], nodes[cells, None, :])
            entries = (
                9 * places[row.ravel(), column.ravel()].astype(np.intp)[:, None] + np.arange(9)
            ).ravel()
            if number:
                wait(number - 1)
            np.add.at(blocks.reshape(-1), entries, matrices.ravel())

        threads.run(add, range(len(parts)), lambda number: advance(len(parts[number])))
    pieces = zip(np.split(blocks[:-1], [patterns[0].nnz]), patterns, strict=True)
    return Stiffness(
        *(
            scipy.sparse.bsr_array((b, p.indices, p.indptr), (3 * p.shape[0], 3 * p.shape[1]))
            for b, p in pieces
        )
    )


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
    # SfePy lists the optional packages that it lacks, and loads its terms in a way that Python deprecates.
    quiet = warnings.catch_warnings(action="ignore", category=DeprecationWarning)
    with redirect_stdout(StringIO()), quiet, _hidden("dask", "jax"):
        from geodinv.greens.elements.with_sfepy import sfepy_mapping

    return sfepy_mapping


@contextmanager
def _hidden(*packages: str) -> Iterator[None]:
    """Make packages that are not yet loaded look absent.

    SfePy loads these for terms that we never use. That takes longer than assembling, and changes JAX's
    precision for the whole process.
    """
    absent = [name for name in packages if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]


def _pattern(space: Space) -> tuple[scipy.sparse.csr_array, list[scipy.sparse.csr_array]]:
    """For each pair of nodes that share a cell, its place among the blocks; and the pairs of each part of K.

    The rows of the walls all go to one last place, which is thrown away.
    """
    nodes, free = space.nodes.astype(np.int32), space.free_nodes
    starts = np.arange(0, nodes.size + 1, nodes.shape[1], dtype=np.int32)
    incidence = scipy.sparse.csr_array((np.ones(nodes.size, dtype=bool), nodes.ravel(), starts))
    pairs = (incidence.T @ incidence).tocsr()
    pairs.sort_indices()
    end = pairs.indptr[free]
    inner, places = pairs.indices[:end] < free, np.full(pairs.nnz, end)
    places[:end][inner], places[:end][~inner] = np.split(np.arange(end), [inner.sum()])
    return scipy.sparse.csr_array((places, pairs.indices, pairs.indptr)), [
        pairs[:free, :free],
        pairs[:free, free:],
    ]
