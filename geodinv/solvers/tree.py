"""The order of elimination: a tree of dense fronts, from nested dissection."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats, Ints
from geodinv.solvers.system import System

# What a front costs besides its arithmetic, in the operations that take the same time.
_COST_OF_FRONT = 2e7
_COST_OF_MOVED_ENTRY = 150
_COST_OF_STORED_ENTRY = 400
#: The widest strip of columns: enough for dense products at full speed.
_STRIP_NODES = 128


@dataclass(frozen=True, eq=False)
class Tree:
    """Fronts with children before parents.

    `order` lists the unknowns as they are eliminated, and the rest counts in that order. Front `f`
    eliminates its pivots `start[f]:start[f + 1]`, which changes the later unknowns of its border. `rows[f]`
    lists both. A root has parent -1.
    """

    order: Ints
    start: Ints
    rows: list[Ints]
    parent: Ints

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def rank(self) -> Ints:
        """The place of each unknown in `order`."""
        rank = np.empty_like(self.order)
        rank[self.order] = np.arange(len(rank))
        return rank

    @cached_property
    def front_of(self) -> Ints:
        """The front that eliminates each unknown of the matrix."""
        return np.arange(len(self)).repeat(self.sizes[0])[self.rank]

    @cached_property
    def children(self) -> list[list[int]]:
        return _children(self.parent.tolist())[:-1]

    @cached_property
    def upward(self) -> list[int]:
        """The fronts by their height over the leaves, so that neighbours seldom wait for each other."""
        height = [0] * (len(self) + 1)
        for front, parent in enumerate(self.parent.tolist()):
            height[parent] = max(height[parent], height[front] + 1)
        return sorted(range(len(self)), key=height.__getitem__)

    @cached_property
    def sizes(self) -> tuple[Ints, Ints]:
        """The number of pivots, and of border unknowns, of each front."""
        pivots = np.diff(self.start)
        return pivots, np.array([len(rows) for rows in self.rows]) - pivots

    @cached_property
    def cuts(self) -> list[list[int]]:
        """Where the pivots of each front divide into strips, which skip most of its upper triangle."""
        counts = [(nodes, -(-nodes // _STRIP_NODES)) for nodes in (self.sizes[0] // 3).tolist()]
        return [[3 * (nodes * cut // strips) for cut in range(strips + 1)] for nodes, strips in counts]

    @cached_property
    def places(self) -> list[Ints]:
        """Where the border of each front stands among the rows of its parent."""
        fronts = zip(self.rows, self.sizes[0], self.parent, strict=True)
        return [self.rows[parent].searchsorted(rows[pivots:]) for rows, pivots, parent in fronts]

    @property
    def operations(self) -> float:
        """Additions and multiplications of the factorisation."""
        pivots, border = self.sizes
        return float(_operations(pivots.astype(float), border).sum())

    @cached_property
    def sweep_operations(self) -> Floats:
        """Those of one load in each front, forward or back."""
        pivots, border = self.sizes
        return (pivots * (pivots + 2 * border)).astype(float)

    @property
    def entries(self) -> int:
        """Numbers in the factor."""
        fronts = zip(self.rows, self.cuts, strict=True)
        return sum((len(rows) - a) * (b - a) for rows, cuts in fronts for a, b in pairwise(cuts))


def dissect(system: System) -> Tree:
    """Plan the factorisation. Only the pattern of the matrix is used."""
    matrix = system.matrix
    graph = sparse.csr_array((np.ones(len(matrix.indices), bool), matrix.indices, matrix.indptr))
    group = _groups(graph, system.coarse)
    parent, border = _eliminate(_neighbours(graph, group), group)
    front, parent = _amalgamate(parent, np.bincount(group).tolist(), border)
    return _number(graph, front[group], parent)


def _groups(graph: sparse.csr_array, coarse: sparse.sparray | None) -> Ints:
    """The turn at which each node is eliminated.

    The graph of the vertices is dissected, being many times smaller, and every other node goes with the
    first of its vertices. A separator then holds only the nodes that lie in its own surface.
    """
    if coarse is None:
        return _nested_dissection(graph)
    vertices_of = sparse.csr_array(abs(coarse) > 1e-9)
    turn = _nested_dissection(sparse.csr_array(vertices_of.T @ vertices_of))
    first = np.full(graph.shape[0], len(turn))
    nodes, vertices = vertices_of.nonzero()
    np.minimum.at(first, nodes, turn[vertices])
    first[first == len(turn)] = -1  # A node between wall vertices has none of its own.
    alone = np.flatnonzero(first < 0)
    first[alone] = -1 - np.arange(len(alone))
    return np.unique(first, return_inverse=True)[1]


def _nested_dissection(graph: sparse.csr_array) -> Ints:
    upper = sparse.triu(graph, 1)
    links = sparse.csr_array(upper + upper.T)
    if links.nnz == 0:
        return np.arange(graph.shape[0])
    try:
        import pymetis
    except ImportError:  # It has no wheel for Windows.
        return _minimum_degree(links)
    adjacency = pymetis.CSRAdjacency(links.indptr, links.indices)
    return np.array(pymetis.nested_dissection(adjacency, options=pymetis.Options(seed=0))[1])


def _minimum_degree(links: sparse.csr_array) -> Ints:
    """SuperLU's ordering, which SciPy gives only with a factor: so ask for one that drops nearly all."""
    from scipy.sparse.linalg import spilu

    dominant = sparse.csc_array(links.astype(bool) + links.shape[0] * sparse.eye_array(links.shape[0]))
    dominant.indices, dominant.indptr = dominant.indices.astype(np.intc), dominant.indptr.astype(np.intc)
    options = {"SymmetricMode": True}
    return spilu(dominant, 1, 1, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).perm_c


def _neighbours(graph: sparse.csr_array, group: Ints) -> sparse.csr_array:
    """For each group of nodes, the nodes of later groups that it touches."""
    members = sparse.csr_array((np.ones(len(group), bool), (group, np.arange(len(group)))))
    touched = sparse.csr_array(members @ graph)
    touched.data = group[touched.indices] > np.arange(touched.shape[0]).repeat(np.diff(touched.indptr))
    touched.eliminate_zeros()
    return touched


def _eliminate(neighbours: sparse.csr_array, group: Ints) -> tuple[list[int], list[int]]:
    """The parent of each group in the elimination tree, and the number of nodes on its border."""
    rank = np.empty_like(group)
    rank[np.argsort(group, kind="stable")] = np.arange(len(group))
    group_at, start = np.sort(group).tolist(), [0, *np.cumsum(np.bincount(group)).tolist()]
    touched, pointer = rank[neighbours.indices], neighbours.indptr
    inherited: dict[int, set[int]] = {}
    parent, sizes = [], []
    for turn in range(neighbours.shape[0]):
        border = inherited.pop(turn, set())
        border.update(touched[pointer[turn] : pointer[turn + 1]].tolist())
        border.difference_update(range(start[turn], start[turn + 1]))
        sizes.append(len(border))
        chained = start[turn + 1] in border
        parent.append(turn + 1 if chained else group_at[min(border)] if border else -1)
        smaller, larger = sorted([border, inherited.get(parent[-1], set())], key=len)
        larger |= smaller
        inherited[parent[-1]] = larger
    return parent, sizes


def _operations(pivots, border):  # type: ignore[no-untyped-def] # noqa: ANN001, ANN202
    return pivots**3 / 3 + pivots**2 * border + pivots * border**2


def _cost(pivot_nodes: int, border_nodes: int) -> float:
    pivots, border = 3 * pivot_nodes, 3 * border_nodes
    moved, stored = border**2 / 2, pivots * (pivots / 2 + border)
    overhead = _COST_OF_FRONT + _COST_OF_MOVED_ENTRY * moved + _COST_OF_STORED_ENTRY * stored
    return _operations(pivots, border) + overhead


def _amalgamate(parent: list[int], pivots: list[int], border: list[int]) -> tuple[Ints, list[int]]:
    """Merge children into parents where that saves time: the front of each group, and the fronts' parents."""
    children = _children(parent)
    merged = [False] * len(parent)
    for group, size in enumerate(border):
        kept = []
        for child in sorted(children[group], key=lambda child: -border[child]):
            apart = _cost(pivots[child], border[child]) + _cost(pivots[group], size)
            merged[child] = _cost(pivots[child] + pivots[group], size) < apart
            pivots[group] += pivots[child] * merged[child]
            kept += children[child] if merged[child] else [child]
        children[group] = kept
    downward, pending = [], list(children[-1])
    while pending:
        downward.append(pending.pop())
        pending += children[downward[-1]]
    front = np.full(len(parent) + 1, -1)
    front[downward[::-1]] = np.arange(len(downward))
    for group in reversed(np.flatnonzero(merged)):
        front[group] = front[parent[group]]
    return front[:-1], [int(front[parent[group]]) for group in reversed(downward)]


def _number(graph: sparse.csr_array, front: Ints, parent: list[int]) -> Tree:
    """Find the borders, and number the nodes so that each border falls in few unbroken runs."""
    neighbours = _neighbours(graph, front)
    borders: list[Ints] = []
    first_touch = np.full(len(front), len(parent))
    for index, children in enumerate(_children(parent)[:-1]):
        own = neighbours.indices[neighbours.indptr[index] : neighbours.indptr[index + 1]]
        first_touch[own] = np.minimum(first_touch[own], index)
        nodes = np.sort(np.concatenate([own, *(borders[child] for child in children)]))
        borders.append(nodes[(np.diff(nodes, prepend=-1) > 0) & (front[nodes] > index)])
    last_touch = np.zeros_like(first_touch)
    np.maximum.at(last_touch, neighbours.indices, np.arange(len(parent)).repeat(np.diff(neighbours.indptr)))
    order = np.lexsort([last_touch, first_touch, front])
    rank = np.argsort(order)
    start = np.concatenate([[0], np.cumsum(np.bincount(front))])
    fronts = zip(pairwise(start), borders, strict=True)
    rows = [_unknowns(np.concatenate([np.arange(*own), np.sort(rank[border])])) for own, border in fronts]
    return Tree(_unknowns(order), 3 * start, rows, np.array(parent))


def _unknowns(nodes: Ints) -> Ints:
    return (3 * nodes[:, None] + np.arange(3)).ravel()


def _children(parent: list[int]) -> list[list[int]]:
    """The children of each member of a tree, and last the roots."""
    children: list[list[int]] = [[] for _ in range(len(parent) + 1)]
    for child, above in enumerate(parent):
        children[above].append(child)
    return children
