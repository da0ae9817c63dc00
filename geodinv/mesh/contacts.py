"""Faces along sharp contacts between rocks, such as a fault between two terranes or the floor of a basin.

Strain jumps at a contact, and no polynomial follows that. So a vertex near one moves onto it, and other edges
that cross it are split there.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import scipy.sparse

from geodinv.arrays import Bools, Floats, Ints

#: Gives a value at each point of the flat box.
Field = Callable[[Floats], Floats]

_EDGES = np.array(list(combinations(range(4), 2)))
#: An edge crosses a contact if the log of rigidity changes so much along it, mostly within a tenth of it.
_LEAST_CONTRAST, _MOSTLY = 0.1, 0.7
#: In parts of an edge: a vertex moves at most so far, and no edge is split nearer than this to its end.
_FARTHEST_MOVE, _NEAREST_SPLIT = 0.4, 0.06
#: A move leaves each cell at least this part of its volume.
_LEAST_VOLUME = 0.2
#: At most so many vertices are added for each that there was.
_MOST_SPLITS = 0.3


def along_contacts(
    points: Floats, cells: Ints, levels: Floats, log_rigidity: Field, importance: Field
) -> tuple[Floats, Ints]:
    """The mesh with faces on contacts, where `importance` x contrast x edge is over 1.

    Vertices stay on the walls, and at the heights `levels`.
    """
    edges = np.unique(np.sort(cells[:, _EDGES].reshape(-1, 2), axis=1), axis=0)
    edges, share = _crossing(points, edges, log_rigidity, importance)
    points, moved = _moved_onto(points, cells, edges, share, np.isin(points[:, 2], levels))
    clear = ~moved[edges].any(axis=1) & (np.abs(share - 0.5) < 0.5 - _NEAREST_SPLIT)
    chosen = np.flatnonzero(clear)[: int(_MOST_SPLITS * len(points))]
    middles = _along(points, edges[chosen], share[chosen])
    return np.concatenate([points, middles]), _split(cells, edges[chosen], len(points))


def _along(points: Floats, edges: Ints, share: Floats | float) -> Floats:
    start, end = points[edges.T]
    return start + np.reshape(share, (-1, 1)) * (end - start)


def _crossing(points: Floats, edges: Ints, log_rigidity: Field, importance: Field) -> tuple[Ints, Floats]:
    """The edges that cross a contact that matters, the most important first, and where along each."""
    first, last = (log_rigidity(_along(points, edges, share)) for share in (1e-3, 1 - 1e-3))
    length = np.linalg.norm(np.subtract(*points[edges.T]), axis=1)
    worth = importance(_along(points, edges, 0.5)) * np.abs(last - first) * length
    ranked = np.argsort(-worth, kind="stable")
    ranked = ranked[((worth > 1) & (np.abs(last - first) > _LEAST_CONTRAST))[ranked]]
    edges, first, change = edges[ranked], first[ranked], (last - first)[ranked]
    share = np.full(len(edges), 0.5)
    for step in 0.5 ** np.arange(2, 16):
        share += np.where((log_rigidity(_along(points, edges, share)) - first) / change < 0.5, step, -step)
    before, after = (
        log_rigidity(_along(points, edges, np.clip(share + side, 0, 1))) for side in (-0.05, 0.05)
    )
    sharp = (after - before) / change > _MOSTLY
    return edges[sharp], share[sharp]


def _moved_onto(
    points: Floats, cells: Ints, edges: Ints, share: Floats, level: Bools
) -> tuple[Floats, Bools]:
    """The points, each near a contact having moved along an edge onto it; and which did."""
    vertex = np.where(share < 0.5, *edges.T)
    step = _along(points, edges, share) - points[vertex]
    on_wall = (np.abs(points) == np.abs(points).max()).any(axis=1)
    able = (
        (np.minimum(share, 1 - share) < _FARTHEST_MOVE)
        & ~on_wall[vertex]
        & (~level[vertex] | (step[:, 2] == 0))
    )
    shortest_first = np.flatnonzero(able)[np.argsort(np.linalg.norm(step[able], axis=1), kind="stable")]
    movers, best = np.unique(vertex[shortest_first], return_index=True)
    shift, least = np.zeros(points.shape), _LEAST_VOLUME * _volumes(points[cells])
    shift[movers] = step[shortest_first[best]]
    while (crushed := _volumes((points + shift)[cells]) < least).any():
        farthest = np.linalg.norm(shift[cells[crushed]], axis=2).argmax(axis=1)
        shift[cells[crushed, farthest]] = 0
    return points + shift, np.linalg.norm(shift, axis=1) > 0


def _volumes(corners: Floats) -> Floats:
    return np.linalg.det(corners[:, 1:] - corners[:, :1])


def _split(cells: Ints, edges: Ints, count: int) -> Ints:
    """The cells with edge i cut at the new vertex `count` + i. All cut in that order, and so they meet."""
    total = count + len(edges)
    number = scipy.sparse.csr_array((np.arange(len(edges), 0, -1), edges.T), shape=(total, total))
    number, done = number + number.T, []
    while len(cells):
        urgency = number[tuple(cells[:, _EDGES].reshape(-1, 2).T)].reshape(-1, 6)
        cut = urgency.any(axis=1)
        done.append(cells[~cut])
        halves = np.stack([cells[cut]] * 2)
        for half, corner in zip(halves, _EDGES[urgency[cut].argmax(axis=1)].T, strict=True):
            half[np.arange(len(half)), corner] = total - urgency[cut].max(axis=1)
        cells = halves.reshape(-1, 4)
    return np.concatenate(done)
