"""A level line swept down its dips, into flat panels that meet edge to edge.

Each vertex of the line moves sideways as it goes down, by its own direction times the run of the dip. A panel
stays flat if the directions at its two ends differ only along it. Among such directions, those that give
every panel the dip asked for are the mitres of the bends. Where mitres would meet and pinch a panel out, the
nearest directions that do not are taken, and the panels beside that bend come out a little steeper.
"""

from __future__ import annotations

import math

import numpy as np

from geodinv.arrays import Floats, unit
from geodinv.fault.clipping import triangles_of
from geodinv.fault.patches import Patches

#: A panel keeps at least this share of its length at any depth, and grows by at most its inverse.
_LEAST_LENGTH = 0.35
#: What stretching a panel to twice its length costs, against an error in the cotangent of its dip.
_STRETCH_COST = 0.01
#: The triangles of a twisted panel are at most about this slender, within so many times the usual rows.
_SLENDER, _MOST_ROWS = 2.5, 4


def directions(line: Floats, least_run_m: float, most_run_m: float) -> Floats:
    """`[vertex, xy]`: the way that each vertex moves for a metre of run, to the right of the line."""
    from scipy.optimize import lsq_linear

    length, along = np.linalg.norm(np.diff(line, axis=0), axis=1), unit(np.diff(line, axis=0))
    right = along[:, ::-1] * np.array([1, -1])
    reach = max(-least_run_m, most_run_m, 1.0)
    # The unknowns: the direction at the first vertex, and the stretch of each panel over the whole reach.
    growth = np.tri(len(line), len(length), -1)[:, None, :] * (along.T * length / reach)
    moves = np.concatenate([np.tile(np.eye(2), (len(line), 1, 1)), growth], axis=2)
    weight = np.sqrt(length / length.sum())[:, None]
    rows = [
        weight * np.einsum("px,pxu->pu", right, moves[:-1]),
        _STRETCH_COST * weight * np.eye(len(length), len(length) + 2, 2),
        _STRETCH_COST * np.array([along[0] @ moves[0], along[-1] @ moves[-1]]),
    ]
    runs = np.array([min(least_run_m, -1e-6), max(most_run_m, 1e-6)]) / reach
    ends = np.sort(np.array([_LEAST_LENGTH - 1, 1 / _LEAST_LENGTH - 1]) / runs[:, None])
    low, high = (np.array([*[np.inf * np.sign(end)] * 2, *[end] * len(length)]) for end in _common(ends))
    wanted = np.append(weight, np.zeros(len(length) + 2))
    return moves @ lsq_linear(np.vstack(rows), wanted, (low, high), method="bvls").x


def _common(ranges: Floats) -> tuple[float, float]:
    return float(ranges[:, 0].max()), float(ranges[:, 1].min())


def panels(nodes: Floats) -> Floats:
    """The corners of the cells of `nodes[level, column]`, row by row from the top."""
    cells = [nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]]
    return np.stack(cells, axis=2).reshape(-1, 4, 3)


def flat_pieces(cells: Patches, size_m: float) -> Patches:
    """Flat cells as they are, and twisted ones as triangles of about a size."""
    twist = np.abs(np.vecdot(cells.corners[:, 1] - cells.corners[:, 0], cells.normal))
    parts = []
    for number, (length, area) in enumerate(zip(cells.mean_length_m, cells.area_m2, strict=True)):
        cell = cells[number : number + 1]
        if twist[number] > 1e-3:
            rows = math.ceil(area / length / np.clip(_SLENDER * length, size_m / _MOST_ROWS, size_m))
            triangles, quad = triangles_of(cell.grid([0, 1], np.linspace(0, 1, rows + 1)).corners)
            cell = Patches(
                cells.frame, triangles[np.argsort(quad, kind="stable")][:, [0, 1, 2, 2]], cell.segment[0]
            )
        parts.append(cell)
    return Patches.join(parts)
