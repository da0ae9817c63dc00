"""A left-looking supernodal Cholesky factor, computed in place on several threads."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats, Ints
from geodinv.errors import SolverError
from geodinv.progress import stage
from geodinv.solvers import blas, reserve, threads
from geodinv.solvers.system import NOT_DEFINITE
from geodinv.solvers.tree import Tree

#: A narrower square is computed faster whole, by a general product, than as a triangle.
_WIDTH_FOR_TRIANGLE = 128


class Strip(NamedTuple):
    """Columns `first:end` of a front, from its row `first` down. The triangle on top is inverted."""

    front: int
    first: int
    end: int
    values: Floats


class Cholesky:
    """`matrix = L L'`, in single or double precision.

    Each strip gathers what it is owed by earlier ones, always in the same order. So nothing is held but the
    factor, and its bits do not depend on the number of threads.
    """

    def __init__(self, matrix: sparse.bsr_array, tree: Tree, dtype: type[np.floating]) -> None:
        self.tree, self.dtype = tree, dtype
        #: The strips of each front.
        self.fronts = _empty_strips(tree, dtype)
        self._matrix = matrix
        self._strips = [strip for front in tree.upward for strip in self.fronts[front]]
        self._last = {strip.front: number for number, strip in enumerate(self._strips)}
        work = [(strip.end - strip.first) * float(len(strip.values)) ** 2 for strip in self._strips]
        with stage("factoring", sum(work)) as advance:
            self._sources = _sources(tree, self._strips)
            threads.run(self._compute, range(len(work)), lambda number: advance(work[number]))

    def _compute(self, number: int, wait: threads.Wait) -> None:
        front, first, end, values = self._strips[number]
        rows, width = self.tree.rows[front][first:], end - first
        _load(values, rows, self._matrix, self.tree)
        for source, start, stop in self._sources[number]:
            wait(self._last[source])
            self._gather(values, rows.searchsorted(self.tree.rows[source][start:]), source, stop - start)
        for earlier in range(self._last[front] + 1 - len(self.fronts[front]), number):
            wait(earlier)
            _subtract(values, self._strips[earlier].values)
        if not blas.inverse_factor(values[:width]):
            raise SolverError(NOT_DEFINITE)
        blas.multiply(values[width:], values[:width], "right", transposed=True)

    def _gather(self, values: Floats, places: Ints, source: int, width: int) -> None:
        """Add the update from the last rows of a front, which stand at `places`."""
        update = np.zeros((len(places), width), self.dtype)
        for strip in self.fronts[source]:
            _subtract(update, strip.values)
        _add(values, update, places)


def _empty_strips(tree: Tree, dtype: type[np.floating]) -> list[list[Strip]]:
    """Views of one array, which the system can then give in large pages."""
    store, at = reserve.zeros(tree.entries, dtype), 0
    fronts: list[list[Strip]] = [[] for _ in range(len(tree))]
    for front in tree.upward:
        for first, end in pairwise(tree.cuts[front]):
            size = (len(tree.rows[front]) - first) * (end - first)
            fronts[front].append(Strip(front, first, end, store[at : at + size].reshape(-1, end - first)))
            at += size
    return fronts


def _sources(tree: Tree, strips: list[Strip]) -> list[list[tuple[int, int, int]]]:
    """For each strip, the other fronts that change it, and which of their rows are its columns."""
    strip_of = np.empty(len(tree.order), int)
    for number, strip in enumerate(strips):
        strip_of[tree.rows[strip.front][strip.first : strip.end]] = number
    sources: list[list[tuple[int, int, int]]] = [[] for _ in strips]
    for front in tree.upward:
        target = strip_of[tree.rows[front]]
        starts = np.flatnonzero(target[1:] != target[:-1])[len(tree.cuts[front]) - 2 :] + 1
        for start, stop in pairwise([*starts.tolist(), len(target)]):
            sources[target[start]].append((front, start, stop))
    return sources


def _load(values: Floats, rows: Ints, matrix: sparse.bsr_array, tree: Tree) -> None:
    """Put the matrix into a strip. Its rows are read as their columns."""
    nodes = tree.order[rows[: values.shape[1] : 3]] // 3
    first, counts = matrix.indptr[nodes], matrix.indptr[nodes + 1] - matrix.indptr[nodes]
    column = np.arange(len(nodes)).repeat(counts)
    block = np.arange(len(column)) + (first + counts - counts.cumsum())[column]
    row = tree.rank[3 * matrix.indices[block]]
    lower = np.flatnonzero(row >= rows[0] + 3 * column)
    blocks = values.reshape(-1, 3, len(nodes), 3).transpose(0, 2, 3, 1)
    blocks[rows[::3].searchsorted(row[lower]), column[lower]] = matrix.data.take(block[lower], axis=0)


def _subtract(target: Floats, strip: Floats) -> None:
    """`target -= L L'`, at least on and under its diagonal;  `L` is as many of the last rows of a strip."""
    rows, width = strip[-len(target) :], target.shape[1]
    top = width if width >= _WIDTH_FOR_TRIANGLE else 0
    if top:
        blas.subtract_square(target[:top], rows[:top])
    blas.subtract_product(target[top:], rows[top:], rows[:width], "right")


def _runs(places: Ints) -> list[tuple[slice, slice]]:
    """Each unbroken run of a rising sequence: where it stands, and what it holds."""
    cuts = [0, *((places[1:] - places[:-1] > 1).nonzero()[0] + 1).tolist(), len(places)]
    firsts = places[cuts[:-1]].tolist()
    return [(slice(a, b), slice(at, at + b - a)) for (a, b), at in zip(pairwise(cuts), firsts, strict=True)]


def _add(target: Floats, update: Floats, places: Ints) -> None:
    """`target[places, places[:width]] += update`."""
    columns = places[: update.shape[1]]
    span = slice(columns[0], columns[-1] + 1)
    picked = target[places, span]
    for source, to in _runs(columns - columns[0]):
        picked[:, to] += update[:, source]
    target[places, span] = picked
