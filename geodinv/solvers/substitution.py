"""Forward and back substitution, on only the fronts that loads and outputs reach."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from geodinv.arrays import Bools, Floats, Ints
from geodinv.solvers import blas, threads
from geodinv.solvers.cholesky import Cholesky, Strip
from geodinv.solvers.tree import Tree


class Half(NamedTuple):
    """`L^-1 loads` for `width` loads, by front: the loads that reach it, and their `[pivot, load]` there."""

    width: int
    columns: dict[int, Ints]
    values: dict[int, Floats]


def reach(tree: Tree, loads: sparse.csc_array) -> Bools:
    """`[front, load]`: whether the load has an entry in the subtree of the front."""
    reached = np.zeros((len(tree) + 1, loads.shape[1]), bool)
    column = np.arange(loads.shape[1]).repeat(np.diff(loads.indptr))
    reached[tree.front_of[loads.indices], column] = True
    for front, parent in enumerate(tree.parent.tolist()):
        reached[parent] |= reached[front]
    return reached[:-1]


class Sweeps:
    """Passes through a factor, on several threads, and the count of their additions and multiplications."""

    def __init__(self, factor: Cholesky) -> None:
        self._factor, self._tree = factor, factor.tree
        self.operations = 0.0

    def fields(self, loads: Floats) -> Floats:
        """`matrix^-1 @ loads`, for dense loads."""
        return self.backward(self.forward_dense(loads), None, np.ones(len(self._tree), bool))

    def forward_dense(self, loads: Floats) -> Half:
        """`L^-1 loads`, in the fronts that any of them reaches."""
        reached = reach(self._tree, sparse.csc_array(loads.any(axis=1, keepdims=True)))
        return self.forward(loads, reached.repeat(loads.shape[1], axis=1))

    def forward(self, loads: sparse.csc_array | Floats, reached: Bools) -> Half:
        """`L^-1 loads`. Each front hands its parent what the loads leave on its border."""
        tree, counts = self._tree, reached.sum(axis=1)
        by_rows = loads if isinstance(loads, np.ndarray) else loads.tocsr()[tree.order]
        columns = {front: reached[front].nonzero()[0] for front in tree.upward if counts[front]}
        half = Half(loads.shape[1], columns, {})
        left: dict[int, Floats] = {}

        def visit(front: int, wait: threads.Wait) -> None:
            work = np.zeros((len(tree.rows[front]), counts[front]), self._factor.dtype)
            _place(work, by_rows, tree, front, columns[front])
            for child in filter(columns.__contains__, tree.children[front]):
                wait(child)
                _add(work, left.pop(child), tree.places[child], columns[front].searchsorted(columns[child]))
            _eliminate(self._factor.fronts[front], work)
            pivots = tree.cuts[front][-1]
            half.values[front], left[front] = work[:pivots].copy(), work[pivots:]

        threads.run(visit, columns)
        self.operations += (tree.sweep_operations * counts).sum()
        return half

    def backward(self, half: Half, outputs: sparse.csr_array | None, wanted: Bools) -> Floats:
        """`outputs @ L'^-1 @ half`. Only the `wanted` fronts, which the outputs reach, are solved."""
        tree, dtype = self._tree, self._factor.dtype
        row = np.cumsum(wanted.repeat(tree.sizes[0])) - 1
        fields = np.empty((row[-1] + 1, half.width), dtype)

        def visit(front: int, wait: threads.Wait) -> None:
            if tree.parent[front] >= 0:
                wait(tree.parent[front])
            self._visit_backward(front, half, fields, row[tree.rows[front]])

        threads.run(visit, (front for front in reversed(tree.upward) if wanted[front]))
        self.operations += half.width * tree.sweep_operations[wanted].sum()
        if outputs is None:
            return fields.take(tree.rank, axis=0)
        parts = outputs.data.astype(dtype), row[tree.rank[outputs.indices]], outputs.indptr
        return sparse.csr_array(parts, (outputs.shape[0], len(fields))) @ fields

    def _visit_backward(self, front: int, half: Half, fields: Floats, rows: Ints) -> None:
        pivots = self._tree.cuts[front][-1]
        work = np.empty((len(rows), half.width), fields.dtype)
        work[:pivots] = 0
        if front in half.columns:
            work[:pivots, _as_slice(half.columns[front])] = half.values[front]
        fields.take(rows[pivots:], axis=0, out=work[pivots:], mode="clip")
        _substitute(self._factor.fronts[front], work)
        fields[rows[0] : rows[0] + pivots] = work[:pivots]

    def meet(self, outputs: Half, loads: Half) -> Floats:
        """`outputs' @ loads`, which is `R K^-1 F` for the halves `L^-1 R'` and `L^-1 F`."""
        fronts = [front for front in loads.columns if front in outputs.columns]
        answer = np.zeros((outputs.width, loads.width), self._factor.dtype)

        def visit(number: int, wait: threads.Wait) -> None:
            front = fronts[number]
            rows, columns = outputs.columns[front], loads.columns[front]
            product = np.zeros((len(rows), len(columns)), answer.dtype)
            blas.subtract_product(product, outputs.values[front], loads.values[front], "left")
            if number:
                wait(number - 1)
            _add(answer, product, rows, columns)

        threads.run(visit, range(len(fronts)))
        self.operations += sum(2 * outputs.values[f].size * len(loads.columns[f]) for f in fronts)
        return np.negative(answer, out=answer)


def _place(work: Floats, loads: sparse.csr_array | Floats, tree: Tree, front: int, columns: Ints) -> None:
    """Copy the loads on the pivots of a front. Sparse loads are already in the order of the tree."""
    first, end = tree.start[front : front + 2]
    if isinstance(loads, np.ndarray):
        work[: end - first] = loads.take(tree.order[first:end], axis=0)
    elif (pointer := loads.indptr[first : end + 1])[0] < pointer[-1]:
        part, rows = slice(pointer[0], pointer[-1]), np.arange(end - first).repeat(np.diff(pointer))
        work[rows, columns.searchsorted(loads.indices[part])] = loads.data[part]


def _as_slice(places: Ints) -> Ints | slice:
    return slice(places[0], places[-1] + 1) if places[-1] - places[0] == len(places) - 1 else places


def _add(target: Floats, values: Floats, rows: Ints, columns: Ints) -> None:
    """`target[rows, columns] += values`, for rising rows and columns."""
    if isinstance(span := _as_slice(columns), slice):
        target[rows, span] += values
    else:
        np.add.at(target.reshape(-1), (target.shape[1] * rows[:, None] + columns).ravel(), values.ravel())


def _eliminate(strips: list[Strip], work: Floats) -> None:
    for _, first, end, values in strips:
        blas.multiply(work[first:end], values[: end - first])
        blas.subtract_product(work[end:], values[end - first :], work[first:end])


def _substitute(strips: list[Strip], work: Floats) -> None:
    for _, first, end, values in reversed(strips):
        blas.subtract_product(work[first:end], values[end - first :], work[end:], "left")
        blas.multiply(work[first:end], values[: end - first], transposed=True)
