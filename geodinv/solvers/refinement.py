"""Iterative refinement: residuals in double precision make up for a factor in single."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats
from geodinv.solvers import threads
from geodinv.solvers.system import rows_of

#: Refinement is given up when a correction is more than this share of the one before.
_SLOWEST_RATE = 0.7
_BLOCKS_PER_SLAB = 2**16
#: From this many columns on, it pays to turn a slab of 3 x 3 blocks into plain rows, which multiply faster.
_COLUMNS_FOR_ROWS = 8


def refined_fields(
    matrix: sparse.bsr_array, solve: Callable[[Floats], Floats], loads: Floats, tolerance: float
) -> tuple[Floats, float]:
    """`matrix^-1 @ loads` from a rough `solve`, and the relative error left in the worst column.

    That error is over the `tolerance` only if the corrections have stopped shrinking.
    """
    fields = solve(loads).astype(float)
    previous = 1.0
    while True:
        correction = solve(_residual(matrix, loads, fields))
        fields += correction
        step = float((_norms(correction) / np.maximum(_norms(fields), 1e-300)).max())
        rate = step / previous
        if not rate < _SLOWEST_RATE:
            return fields, step
        # The corrections still to come form a geometric series.
        if (error := step * rate / (1 - rate)) <= tolerance:
            return fields, error
        previous = step


def _norms(columns: Floats) -> Floats:
    return np.sqrt(np.einsum("uk,uk->k", columns, columns, dtype=float))


def _residual(matrix: sparse.bsr_array, loads: Floats, fields: Floats) -> Floats:
    """`loads - matrix @ fields`, by slabs of rows, with no copy of the whole matrix."""
    nodes, residual = len(matrix.indptr) - 1, np.empty_like(fields)
    cuts = np.linspace(0, nodes, min(1 + len(matrix.indices) // _BLOCKS_PER_SLAB, nodes) + 1).astype(int)
    slabs = list(pairwise(cuts))

    def multiply(number: int, _wait: threads.Wait) -> None:
        first, end = slabs[number]
        slab, rows = rows_of(matrix, first, end), slice(3 * first, 3 * end)
        residual[rows] = loads[rows] - (slab if loads.shape[1] < _COLUMNS_FOR_ROWS else slab.tocsr()) @ fields

    threads.run(multiply, range(len(slabs)))
    return residual
