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


def refined(
    matrix: sparse.bsr_array,
    solve: Callable[[Floats], Floats],
    loads: Floats,
    outputs: sparse.csr_array | None,
    sizes: Floats,
    tolerance: float,
) -> tuple[Floats, float]:
    """`outputs @ matrix^-1 @ loads` from a rough `solve`, and the worst error of a column over its size.

    That error is over the `tolerance` only if the corrections have stopped shrinking.
    """
    fields = solve(loads).astype(float)
    previous = 1.0
    while True:
        correction = solve(residual(matrix, loads, fields))
        fields += correction
        step = float((norms(correction if outputs is None else outputs @ correction) / sizes).max())
        rate = step / previous
        # While they shrink, the corrections still to come form a geometric series.
        error = step * rate / (1 - rate) if rate < _SLOWEST_RATE else step
        if error <= tolerance or not rate < _SLOWEST_RATE:
            return fields if outputs is None else outputs @ fields, error
        previous = step


def norms(columns: Floats) -> Floats:
    """The length of each column, with no copy of them."""
    return np.sqrt(np.einsum("uk,uk->k", columns, columns, dtype=float))


def residual(matrix: sparse.bsr_array, loads: Floats, fields: Floats) -> Floats:
    """`loads - matrix @ fields`, by slabs of rows, with no copy of the whole matrix."""
    nodes, left = len(matrix.indptr) - 1, np.empty_like(fields)
    cuts = np.linspace(0, nodes, min(1 + len(matrix.indices) // _BLOCKS_PER_SLAB, nodes) + 1).astype(int)
    slabs = list(pairwise(cuts))

    def multiply(number: int, _wait: threads.Wait) -> None:
        first, end = slabs[number]
        slab, rows = rows_of(matrix, first, end), slice(3 * first, 3 * end)
        left[rows] = loads[rows] - (slab if loads.shape[1] < _COLUMNS_FOR_ROWS else slab.tocsr()) @ fields

    threads.run(multiply, range(len(slabs)))
    return left
