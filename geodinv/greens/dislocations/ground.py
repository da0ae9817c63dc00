"""The displacement of the ground: the closed form of Okada (1985), regrouped by edges to suit any polygon.

With r from the fault to a site, b the slip and Ω the solid angle of the polygon, the displacement is

    2π u = b Ω + ∮ r (b · r × dl) / R³ - (1 - 2ν) Σ sin δ [bx (I₁, I₂, I₄) - by (I₃, I₁, I₅)]

The sum is over edges. Each has Okada's axes and his functions I, taken between its ends, with its own plunge
as δ. Those functions divide by cos² δ as he gives them. They are rearranged here so that nothing cancels, and
one form holds at every plunge.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from geodinv.arrays import Floats
from geodinv.fault.clipping import TOUCHING_M
from geodinv.solvers import threads

#: East, north and up, as arrays that broadcast together.
Vector = tuple[Floats, Floats, Floats]

#: Pairs of polygon and site at a time: few enough to stay in cache, and enough to keep threads from queueing.
_BLOCK_PAIRS = 2**16
#: Below this argument, two quotients that tend to 0/0 are taken from their series.
_SMALL = 0.01
_LOG_SERIES = [(-1) ** (n + 1) * (n + 1) / (n + 2) for n in range(8)]
_ARCTAN_SERIES = [(-1) ** n / (2 * n + 3) for n in range(4)]


class _Corner(NamedTuple):
    r: Vector
    distance: Floats
    direction: Vector

    def part(self, at: tuple[slice, slice]) -> "_Corner":
        (x, y, z), (east, north, up) = self.r, self.direction
        return _Corner((x[at], y[at], z[at]), self.distance[at], (east[at], north[at], up[at]))


def at_points(points: Floats, corners: Floats, slips: Floats, poisson: float) -> Floats:
    """`[polygon, k, xyz, point]` for points `[point, xy]` and slip vectors `[polygon, k, xyz]`.

    Corners are as in `Patches`. A point on an edge, where the ground is torn, gets NaN.
    """
    moved = np.empty((len(corners), slips.shape[1], 3, len(points)))
    east, north = np.ascontiguousarray(points[:, :2].T)
    width = max(1, min(len(points), _BLOCK_PAIRS))
    height = _BLOCK_PAIRS // width
    blocks = [
        (slice(row, row + height), slice(column, column + width))
        for row in range(0, len(corners), height)
        for column in range(0, len(points), width)
    ]

    def fill(number: int, _wait: object = None) -> None:
        some, sites = blocks[number]
        shapes, vectors = (np.moveaxis(values[some], 0, -1)[..., None] for values in (corners, slips))
        _displace(
            east[sites], north[sites], shapes, vectors, poisson, np.moveaxis(moved[some, ..., sites], 0, 2)
        )

    if len(blocks) > 1:
        threads.run(fill, range(len(blocks)))
    else:
        for number in range(len(blocks)):
            fill(number)
    return moved


def at_origin(corners: Floats, slips: Floats, poisson: Floats) -> Floats:
    """`[polygon, xyz, k]` at the origin, with a Poisson ratio for each polygon."""
    moved, zero = np.empty((slips.shape[1], 3, len(corners))), np.zeros(1)
    for start in range(0, len(corners), _BLOCK_PAIRS):
        some = slice(start, start + _BLOCK_PAIRS)
        shapes, vectors = (np.moveaxis(values[some], 0, -1).copy() for values in (corners, slips))
        _displace(zero, zero, shapes, vectors, poisson[some], moved[..., some])
    return moved.T


def on_grid(points: Floats, nodes: Floats, slip: Floats, poisson: float) -> Floats:
    """`[row, column, xyz, point]` for one slip vector on the cells between `nodes[row, column, xyz]`.

    The rows are level, and run along strike from the top. Each edge is done once for both of its cells.
    """
    places = np.moveaxis(nodes, -1, 0)[..., None]
    every, heads, tails = slice(None), slice(-1), slice(1, None)
    with np.errstate(divide="ignore", invalid="ignore"):
        seen = _corner(
            (points[:, 0] - places[0], points[:, 1] - places[1], np.repeat(-places[2], len(points), -1))
        )

        def edges(start: tuple[slice, slice], end: tuple[slice, slice], *, level: bool) -> Floats:
            a, b, edge = seen.part(start), seen.part(end), places[:, *end] - places[:, *start]
            moved = [list(np.zeros((3, *a.distance.shape)))]
            _add_line_integral(moved, slip[None], edge, a, b)
            if not level:
                _add_compressible_part(moved, slip[None], edge, a, b, 1 - 2 * poisson)
            return np.stack(moved[0], axis=2)

        around = (heads, heads), (heads, tails), (tails, tails), (tails, heads)
        angle = _solid_angle(np.array([places[:, *at] for at in around]), [seen.part(at) for at in around])
        along, down = (
            edges((every, heads), (every, tails), level=True),
            edges((heads, every), (tails, every), level=False),
        )
    return (angle[:, :, None] * slip[:, None] - np.diff(along, axis=0) + np.diff(down, axis=1)) / (2 * np.pi)


def _displace(
    east: Floats, north: Floats, corners: Floats, slips: Floats, poisson: Floats | float, out: Floats
) -> None:
    """Fill `out[k, xyz, ...]` for `corners[corner, xyz, ...]` and `slips[k, xyz, ...]`."""
    corners = corners[:3] if np.array_equal(corners[2], corners[3]) else corners
    with np.errstate(divide="ignore", invalid="ignore"):
        seen = [_corner((east - x, north - y, -z)) for x, y, z in corners]
        angle = _solid_angle(corners, seen)
        moved = [[part * angle for part in slip] for slip in slips]
        for start in range(len(corners)):
            end = (start + 1) % len(corners)
            edge = corners[end] - corners[start]
            _add_line_integral(moved, slips, edge, seen[start], seen[end])
            if (np.abs(edge[2]) > 1e-12 * np.hypot(edge[0], edge[1])).any():
                _add_compressible_part(moved, slips, edge, seen[start], seen[end], 1 - 2 * poisson)
    for target, vector in zip(out, moved, strict=True):
        for axis in range(3):
            np.multiply(vector[axis], 1 / (2 * np.pi), out=target[axis])


def _corner(r: Vector) -> _Corner:
    distance = np.sqrt(_dot(r, r))
    inverse = 1 / distance
    return _Corner(r, distance, (r[0] * inverse, r[1] * inverse, r[2] * inverse))


def _dot(a: Vector | Floats, b: Vector | Floats) -> Floats:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Vector | Floats, b: Vector | Floats) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _solid_angle(corners: Floats, seen: list[_Corner]) -> Floats:
    """Positive from the hanging wall; triangle by triangle (Van Oosterom and Strackee 1983)."""
    half: Floats = np.zeros(1)
    for second in range(1, len(corners) - 1):
        a, b, c = seen[0], seen[second], seen[second + 1]
        normal = _cross(corners[second + 1] - corners[0], corners[second] - corners[0])
        cosines = _dot(a.direction, b.direction) + _dot(a.direction, c.direction)
        cosines += _dot(b.direction, c.direction) + 1
        half = half + np.arctan2(_dot(a.direction, normal), cosines * b.distance * c.distance)
    return 2 * half


def _add_line_integral(
    moved: list[list[Floats]], slips: Floats, edge: Floats, a: _Corner, b: _Corner
) -> None:
    across, lengths, inner = _cross(a.r, edge), a.distance * b.distance, _dot(a.r, b.r)
    spread = lengths + inner
    # Beside the edge, that sum cancels.
    if (beside := spread < _SMALL * lengths).any():
        squared = sum(part[beside] ** 2 for part in np.broadcast_arrays(*across))
        torn = squared < TOUCHING_M**2 * np.broadcast_to(_dot(edge, edge), beside.shape)[beside]
        spread[beside] = np.where(torn, np.nan, squared / (lengths[beside] - inner[beside]))
    spread[lengths < TOUCHING_M * np.sqrt(_dot(edge, edge))] = np.nan
    between = [(first + second) / spread for first, second in zip(a.direction, b.direction, strict=True)]
    for vector, slip in zip(moved, slips, strict=True):
        amount = _dot(slip, across)
        for axis in range(3):
            vector[axis] += amount * between[axis]


def _add_compressible_part(
    moved: list[list[Floats]], slips: Floats, edge: Floats, a: _Corner, b: _Corner, softness: Floats | float
) -> None:
    run, rise = np.hypot(edge[0], edge[1]), np.abs(edge[2])
    # A level edge adds nothing. It is given a plunge at which the functions stay finite.
    level = rise <= 1e-12 * run
    plumb = level | (run == 0)
    length, upward = np.where(level, 1, np.hypot(run, rise)), np.sign(edge[2]) / np.where(plumb, 1, run)
    cosine, sine = np.where(level, 0, run / length), np.where(level, 1, rise / length)
    y_east, y_north = np.where(plumb, 0, edge[0] * upward), np.where(plumb, 1, edge[1] * upward)
    xi = a.r[0] * y_north - a.r[1] * y_east
    first, last = (
        _okada(xi, end.r[0] * y_east + end.r[1] * y_north, end.r[2], end.distance, sine, cosine)
        for end in (a, b)
    )
    i1, i3, i4, i5 = (at_a - at_b for at_a, at_b in zip(first[:4], last[:4], strict=True))
    log = np.log(first[4] / last[4])
    i3 -= log * (1 / (1 + sine))
    i4 += log * (cosine / (1 + sine))
    i2, weight = -log - i3, np.where(level, 0, softness * sine)
    for vector, slip in zip(moved, slips, strict=True):
        bx, by = (
            weight * (slip[0] * y_north - slip[1] * y_east),
            weight * (slip[0] * y_east + slip[1] * y_north),
        )
        ux, uy = by * i3 - bx * i1, by * i1 - bx * i2
        vector[0] += ux * y_north + uy * y_east
        vector[1] += uy * y_north - ux * y_east
        vector[2] += by * i5 - bx * i4


def _okada(xi: Floats, y: Floats, d: Floats, r: Floats, sine: Floats, cosine: Floats) -> tuple[Floats, ...]:
    """I₁, I₃, I₄ and I₅, less terms in log(R + η) and any constant along the edge; and R + η."""
    eta, q, half_turn = y * cosine + d * sine, y * sine - d * cosine, cosine / (1 + sine)
    r_eta, r_d = r + eta, r + d
    if (behind := r_eta < _SMALL * r).any():
        r_eta[behind] = (xi[behind] ** 2 + q[behind] ** 2) / (r[behind] - eta[behind])
    g = (q + eta * half_turn) / r_eta
    ratio, over = r_d / r_eta, 1 / r_d
    log_rest = _log_rest(g * -cosine, ratio)
    i3 = eta * over * (1 / (1 + sine)) - g * g * log_rest * sine
    i4 = -g * (1 / ratio + g * log_rest * cosine)
    inverse = 1 / (r_d * (1 + sine) + y * cosine)
    slant = xi * inverse
    v = slant * cosine
    arctan_rest = v * _arctan_rest(v)
    i1 = -slant * (slant * arctan_rest * (2 * sine) + y * over + half_turn)
    return i1, i3, i4, 2 * slant * (v * arctan_rest - 1), r_eta


def _log_rest(w: Floats, one_plus: Floats) -> Floats:
    """(w / (1 + w) - log(1 + w)) / w²."""
    small = np.abs(w) < _SMALL
    if small.all():
        return polyval(w, _LOG_SERIES)
    rest = (w / one_plus - np.log1p(w)) / (w * w)
    rest[small] = polyval(w[small], _LOG_SERIES)
    return rest


def _arctan_rest(v: Floats) -> Floats:
    """(v - arctan v) / v³."""
    squared = v * v
    small = squared < _SMALL**2
    if small.all():
        return polyval(squared, _ARCTAN_SERIES)
    rest = (v - np.arctan(v)) / (v * squared)
    rest[small] = polyval(squared[small], _ARCTAN_SERIES)
    return rest
