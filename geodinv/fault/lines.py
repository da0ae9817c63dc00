"""Lines of straight pieces: their length, their essential vertices, and the nearest place on them."""

from __future__ import annotations

import heapq

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats, Ints

_CANDIDATES = 12


def along_m(line: Floats) -> Floats:
    """The distance of each vertex from the first."""
    return np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())


def points_along(line: Floats, distance_m: Floats, vertices_m: Floats | None = None) -> Floats:
    """The points at distances from the first vertex. `vertices_m` replaces `along_m(line)`."""
    known = along_m(line) if vertices_m is None else vertices_m
    return np.stack([np.interp(distance_m, known, axis) for axis in line.T], axis=-1)


def divided(marks_m: Floats, step_m: float) -> Floats:
    """Rising distances, with more set evenly between those that are over a step apart."""
    index = np.append(0, np.ceil(np.diff(marks_m) / step_m).cumsum())
    return np.interp(np.arange(index[-1] + 1), index, marks_m)


def essential_vertices(line: Floats, tolerance_m: float, most_pieces: int) -> Ints:
    """The vertices to keep so that no other is farther off than a tolerance (Douglas and Peucker 1973).

    The worst piece is always split first, so the answer is still a good one when `most_pieces` stops it.

    >>> essential_vertices(np.array([[0, 0], [1, 0.1], [2, 0], [3, 2.0]]), 0.2, 9).tolist()
    [0, 2, 3]
    """
    kept: list[int] = [0, len(line) - 1]
    waiting: list[tuple[float, int, int, int]] = []

    def consider(first: int, last: int) -> None:
        if last > first + 1:
            off = _feet(line[first + 1 : last], line[first], line[last])[1].round(2)  # Ties stay ties.
            if off.max() > tolerance_m:
                heapq.heappush(waiting, (-off.max(), first, first + 1 + int(off.argmax()), last))

    consider(*kept)
    while waiting and len(kept) <= most_pieces:
        _, first, worst, last = heapq.heappop(waiting)
        kept.append(worst)
        consider(first, worst)
        consider(worst, last)
    return np.sort(kept)


def nearest_on(pieces: Floats, points: Floats) -> tuple[Ints, Floats, Floats]:
    """For each point: the nearest of `pieces[piece, end]`, the share of the way along it, and the distance.

    No piece may be many times longer than those around it.
    """
    count = min(_CANDIDATES, len(pieces))
    near = KDTree(pieces.mean(axis=1)).query(points, k=list(range(1, count + 1)))[1]
    share, off = _feet(points[:, None], pieces[near, 0], pieces[near, 1])
    best = np.arange(len(points)), off.argmin(axis=1)
    return near[best], share[best], off[best]


def pieces_of(line: Floats) -> Floats:
    """`[piece, end]` of a line of vertices."""
    return np.stack([line[:-1], line[1:]], axis=1)


def first_crossing(line: Floats) -> int | None:
    """The first piece of a short line on a map that another of its pieces crosses."""
    start, run = line[:-1], np.diff(line, axis=0)
    right = run[:, ::-1] * np.array([1, -1])
    before, after = (np.einsum("ijx,ix->ij", end - start[:, None], right) for end in (start, line[1:]))
    straddles = before * after < 0
    crossed = np.triu(straddles & straddles.T, 2).any(axis=1)
    return int(crossed.argmax()) if crossed.any() else None


def _feet(points: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    run = end - start
    share = np.clip(np.vecdot(points - start, run) / np.maximum(np.vecdot(run, run), 1e-18), 0, 1)
    return share, np.linalg.norm(points - start - share[..., None] * run, axis=-1)
