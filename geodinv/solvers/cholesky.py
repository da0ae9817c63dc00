"""A multifrontal Cholesky factor, whose solves visit only the fronts that loads and outputs reach.

All dense work goes through SciPy's BLAS: NumPy's has a thread pool of its own, and the two would compete.
"""

from itertools import pairwise, product

import numpy as np
from scipy import sparse
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from geodinv.arrays import Bools, Floats, Ints
from geodinv.errors import SolverError
from geodinv.progress import stage
from geodinv.solvers.system import NOT_DEFINITE
from geodinv.solvers.tree import Tree


class Cholesky:
    """`matrix = L L'`, in single or double precision.

    Each front keeps its triangle of `L` and the rectangle under it, in Fortran order.
    """

    def __init__(self, matrix: sparse.bsr_array, tree: Tree, dtype: type[np.floating]) -> None:
        self.tree, self.dtype = tree, dtype
        #: Additions and multiplications so far, solves included.
        self.operations = tree.operations
        self._rank = np.argsort(tree.order)
        self._front_of = np.arange(len(tree)).repeat(tree.sizes[0])
        self._trsm, self._syrk, self._gemm = get_blas_funcs(("trsm", "syrk", "gemm"), dtype=dtype)
        self._panels = _empty_panels(tree, dtype)
        _load(self._panels, matrix, tree, self._rank)
        self._factor()

    def _factor(self) -> None:
        tree = self.tree
        place, length = tree.stacks
        workspace = np.zeros(length, self.dtype)
        updates = [_view(workspace, at, n, n) for at, n in zip(place, tree.sizes[1], strict=True)]
        with stage("factoring", tree.operations) as advance:
            for front, (triangle, below) in enumerate(self._panels):
                children = [(updates[child], *tree.places(child)) for child in tree.children[front]]
                for update, pivots, border in children:
                    shared = len(pivots)
                    _add(triangle, update[:shared, :shared], pivots)
                    _add(below, update[shared:, :shared], border, pivots)
                self._eliminate(triangle, below, updates[front])
                for update, pivots, border in children:
                    _add(updates[front], update[len(pivots) :, len(pivots) :], border)
                advance(len(triangle) * (len(triangle) ** 2 / 3 + below.size + len(below) ** 2))

    def _eliminate(self, triangle: Floats, below: Floats, update: Floats) -> None:
        (potrf,) = get_lapack_funcs(("potrf",), dtype=self.dtype)
        failed = potrf(triangle, lower=1, clean=0, overwrite_a=1)[1]
        if failed or not np.isfinite(triangle.diagonal()).all():
            raise SolverError(NOT_DEFINITE)
        if len(below):
            self._trsm(1, triangle, below, side=1, lower=1, trans_a=1, overwrite_b=1)
            self._syrk(-1, below, 0, update, lower=1, overwrite_c=1)

    def solve(self, loads: Floats) -> Floats:
        """Whole fields `[unknown, load]` of a very few dense loads, for which vector products are faster."""
        trsv, gemv = get_blas_funcs(("trsv", "gemv"), dtype=self.dtype)
        work = loads[self.tree.order].T.astype(self.dtype, order="C")
        fronts = list(zip(self._panels, self.tree.border, pairwise(self.tree.start.tolist()), strict=True))
        for ((triangle, below), border, (first, end)), field in product(fronts, work):
            field[first:end] = trsv(triangle, field[first:end], lower=1)
            if len(below):
                field[border] -= gemv(1, below, field[first:end])
        for ((triangle, below), border, (first, end)), field in product(reversed(fronts), work):
            if len(below):
                field[first:end] -= gemv(1, below, field[border], trans=1)
            field[first:end] = trsv(triangle, field[first:end], lower=1, trans=1)
            self.operations += 2 * (triangle.size + 2 * below.size)
        return work.T[self._rank]

    def solve_sparse(self, loads: sparse.csc_array, outputs: sparse.csr_array | None) -> Floats:
        """`outputs @ matrix^-1 @ loads`. The loads are not empty, and hold no entry twice."""
        rows = self._rank[loads.indices]
        # Loads near each other in the tree are put side by side, so that a front sees a narrow range.
        column = np.argsort(np.argsort(np.minimum.reduceat(rows, loads.indptr[:-1])))
        columns = column.repeat(np.diff(loads.indptr))
        work = np.zeros(loads.shape, self.dtype)
        work[rows, columns] = loads.data
        self._forward(work, self._column_ranges(rows, columns))
        if outputs is None:
            self._backward(work, np.ones(len(self.tree), bool))
            return work[self._rank].take(column, axis=1)
        read = self._rank[outputs.indices]
        first, end = self._column_ranges(read, np.zeros_like(read)).T
        self._backward(work, first < end)
        reader = sparse.csr_array((outputs.data.astype(self.dtype), read, outputs.indptr), outputs.shape)
        return (reader @ work).take(column, axis=1)

    def _column_ranges(self, rows: Ints, columns: Ints) -> Ints:
        """`[front, (first, end)]`: the columns with an entry in the subtree of each front."""
        first, end = np.full(len(self.tree) + 1, np.iinfo(int).max), np.zeros(len(self.tree) + 1, int)
        np.minimum.at(first, self._front_of[rows], columns)
        np.maximum.at(end, self._front_of[rows], columns + 1)
        for front, parent in enumerate(self.tree.parent):
            first[parent], end[parent] = min(first[parent], first[front]), max(end[parent], end[front])
        return np.column_stack([first, end])[:-1]

    def _forward(self, work: Floats, ranges: Ints) -> None:
        for front in np.flatnonzero(ranges[:, 0] < ranges[:, 1]):
            (triangle, below), columns = self._panels[front], slice(*ranges[front])
            pivots = slice(*self.tree.start[front : front + 2])
            solved = self._trsm(1, triangle, work[pivots, columns].T, side=1, lower=1, trans_a=1)
            work[pivots, columns] = solved.T
            if len(below):
                rest = work[self.tree.border[front], columns].T
                rest = self._gemm(-1, solved, below, 1, rest, trans_b=1, overwrite_c=1)
                work[self.tree.border[front], columns] = rest.T
            self.operations += len(solved) * (triangle.size + 2 * below.size)

    def _backward(self, work: Floats, wanted: Bools) -> None:
        for front in np.flatnonzero(wanted)[::-1]:
            triangle, below = self._panels[front]
            solved = work[slice(*self.tree.start[front : front + 2])].T
            if len(below):
                self._gemm(-1, work.take(self.tree.border[front], axis=0).T, below, 1, solved, overwrite_c=1)
            self._trsm(1, triangle, solved, side=1, lower=1, overwrite_b=1)
            self.operations += len(solved) * (triangle.size + 2 * below.size)


def _view(store: Floats, start: int, rows: int, columns: int) -> Floats:
    return store[start : start + rows * columns].reshape(columns, rows).T


def _empty_panels(tree: Tree, dtype: type[np.floating]) -> list[tuple[Floats, Floats]]:
    """Views of one array, which the system can then give in large pages."""
    pivots, border = tree.sizes
    start = np.concatenate([[0], np.cumsum(pivots * (pivots + border))])
    store = np.zeros(start[-1], dtype)
    return [
        (_view(store, at, p, p), _view(store, at + p * p, b, p))
        for at, p, b in zip(start[:-1].tolist(), pivots.tolist(), border.tolist(), strict=True)
    ]


def _load(panels: list[tuple[Floats, Floats]], matrix: sparse.bsr_array, tree: Tree, rank: Ints) -> None:
    """Put the lower triangle of the matrix into the panels. Its rows are read as their columns."""
    blocks = sparse.csr_array((np.arange(len(matrix.indices)), matrix.indices, matrix.indptr))
    blocks = blocks[tree.order[::3] // 3]
    row = rank[3 * blocks.indices] // 3
    column = np.arange(blocks.shape[0]).repeat(np.diff(blocks.indptr))
    for (triangle, below), border, (first, end) in zip(
        panels, tree.border, pairwise(tree.start // 3), strict=True
    ):
        part = slice(blocks.indptr[first], blocks.indptr[end])
        i, j, block = row[part], column[part] - first, blocks.data[part]
        inside, under = (i >= first + j) & (i < end), i >= end
        triangle.T.reshape(end - first, 3, -1, 3)[j[inside], :, i[inside] - first] = matrix.data[
            block[inside]
        ]
        if len(border):
            place = np.searchsorted(border[::3], 3 * i[under])
            below.T.reshape(end - first, 3, -1, 3)[j[under], :, place] = matrix.data[block[under]]


def _runs(places: Ints) -> list[tuple[slice, slice]]:
    """Each unbroken run of a rising sequence: where it stands, and what it holds."""
    cuts = [0, *(np.flatnonzero(places[1:] - places[:-1] > 1) + 1).tolist(), len(places)]
    firsts = places[cuts[:-1]].tolist()
    return [(slice(a, b), slice(at, at + b - a)) for (a, b), at in zip(pairwise(cuts), firsts, strict=True)]


def _add(target: Floats, source: Floats, rows: Ints, columns: Ints | None = None) -> None:
    """`target[rows, columns] += source`; with no columns, the lower triangle of `target[rows, rows]`."""
    if source.size == 0:
        return
    row_runs = _runs(rows)
    for index, (from_columns, to_columns) in enumerate(row_runs if columns is None else _runs(columns)):
        strip, added = target[:, to_columns], source[:, from_columns]
        for from_rows, to_rows in row_runs[index:] if columns is None else row_runs:
            block = strip[to_rows]
            block += added[from_rows]
