"""The sharp remainder, true slip less blurred slip, in the half-space tangent to the ground at each site."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.sparse

from geodinv.arrays import Floats, Ints, unit
from geodinv.fault import Patches
from geodinv.fault.clipping import below_zero
from geodinv.greens.dislocations import ground
from geodinv.greens.near.blur import REACH, Blobs, Field, bell, slope_along

#: In widths of the narrowest Gaussian: the widest step of the rule, and the least distance of a site from the
#: plane. The second moves smooth slip alone, by too little to matter.
_WIDEST_STEP, _NEAREST = 1.25, 1e-3
#: Toward a site, steps shrink by e to this power.
_GRADING = 0.8
_BLOCK_SITES = 16


class Tangents(NamedTuple):
    """A half-space for each site: `axes[site, axis, xyz]` are along a plane's trace, across it and up."""

    points: Floats
    axes: Floats
    poisson: Floats

    def select(self, sites: Ints) -> Tangents:
        return Tangents(*(values[sites] for values in self))


def tangent_axes(points: Floats, width_m: Floats, ground_m: Field, origin: Floats, plane: Floats) -> Floats:
    """`Tangents.axes`: the ground's slope across the blur, tilted to meet a plane at its true trace."""
    level = np.broadcast_to(np.eye(3)[:2], (len(points), 2, 3))
    slope, height = slope_along(ground_m, points, level, width_m), (points - origin) @ plane[2]
    tilt = np.zeros(slope.shape)
    for _ in range(2):
        away = (plane[2] + plane[2, 2] * (slope + tilt)) * np.array([1, 1, 0])
        step = -away * (height / (np.vecdot(away, away) + 1e-12))[:, None]
        length = np.linalg.norm(step, axis=1)
        step *= np.minimum(1, 20 * width_m / (length + 1e-9))[:, None]
        miss = ground_m(points + step) - points[:, 2] - np.vecdot(slope, step)
        rise = np.clip(miss / (length + 1e-3), -0.5, 0.5) / (1 + (length / (8 * width_m)) ** 4)
        tilt = step * (rise / (length + 1e-9))[:, None]
    up = unit(np.array([0, 0, 1.0]) - slope - tilt)
    along = np.cross(up, plane[2])
    parallel = np.linalg.norm(along, axis=1, keepdims=True) < 1e-7
    along = unit(np.where(parallel, plane[0], along))
    return np.stack([along, np.cross(up, along), up], axis=1)


def of_true_slip(tangents: Tangents, pieces: Patches, piece: Ints, slips: Floats) -> Floats:
    """`[pair, xyz, k]`, for one `piece` with each site, and slip vectors `[piece, k, xyz]`."""
    corners, pair = below_zero((pieces.corners[piece] - tangents.points[:, None]) @ tangents.axes.mT)
    moved = ground.at_origin(corners, (slips[piece] @ tangents.axes.mT)[pair], tangents.poisson[pair])
    summing = scipy.sparse.csc_array(
        (np.ones(len(pair)), pair, np.arange(len(pair) + 1)), (len(piece), len(pair))
    )
    return tangents.axes.mT @ (summing @ moved.reshape(len(pair), 3 * slips.shape[1])).reshape(
        len(piece), 3, -1
    )


def of_blurred_slip(tangents: Tangents, blobs: Blobs, origin: Floats, plane: Floats) -> Floats:
    """`[site, xyz, piece, component]`, for Gaussians in the plane whose axes are as in `Jump`."""
    order = np.argsort(np.abs((tangents.points - origin) @ plane[2]))  # Sites alike in this need alike rules.
    moved = np.empty((len(order), 3, blobs.piece.max() + 1, 2))
    peaks = blobs.peaks.toarray().astype(np.float32)
    for start in range(0, len(order), _BLOCK_SITES):
        sites = order[start : start + _BLOCK_SITES]
        moved[sites] = _integrated(tangents.select(sites), blobs, peaks, origin, plane)
    return moved


def _integrated(tangents: Tangents, blobs: Blobs, peaks: Floats, origin: Floats, plane: Floats) -> Floats:
    """By a product rule around each site, on which a Gaussian is a product of two factors."""
    scale, count = blobs.width_m.min(), len(tangents.points)
    along, up = tangents.axes[:, 0], tangents.axes[:, 2]
    own = np.stack([along, np.cross(plane[2], along)], axis=1)
    sine, cosine = np.maximum(np.vecdot(own[:, 1], up), 1e-9), up @ plane[2]
    q = (origin - tangents.points) @ plane[2] / scale
    q = np.where(q < 0, np.minimum(q, -_NEAREST), np.maximum(q, _NEAREST))
    centres = (own @ (tangents.points - origin)[:, :, None] - own @ (blobs.centre - origin).T) / scale
    widths = blobs.width_m / scale
    low, high = (centres - REACH * widths).min(axis=2), (centres + REACH * widths).max(axis=2)
    trace = np.minimum(q * cosine / sine, high[:, 1])
    nearest = np.maximum(trace, 0)
    distance = np.hypot(q, nearest)
    x, dx = _graded_rule(low[:, 0], high[:, 0], distance, closed=False)
    p, dp = _graded_rule(np.maximum(low[:, 1], trace) - nearest, high[:, 1] - nearest, distance, closed=True)
    p += nearest[:, None].astype(np.float32)
    each = (values.astype(np.float32)[:, None, None] for values in (q, sine, cosine, tangents.poisson))
    kernel = point_dislocation(x[:, :, None], p[:, None, :], *each) * (dx[:, :, None] * dp[:, None, :])
    sharpness = (0.5 / widths[:, None] ** 2).astype(np.float32)
    across, down = (
        bell((nodes[:, None, :] - centres[:, axis, :, None].astype(np.float32)) ** 2 * sharpness)
        for axis, nodes in enumerate((x, p))
    )
    summed = across @ kernel.transpose(2, 3, 0, 1, 4).reshape(count, x.shape[1], -1)
    by_piece = peaks @ (summed.reshape(count, len(widths), 6, -1) @ down[..., None])[..., 0]
    by_piece = tangents.axes.mT[:, None] @ by_piece.reshape(count, -1, 3, 2) @ (own @ plane[:2].T)[:, None]
    return by_piece.transpose(0, 2, 1, 3)


def _graded_rule(low: Floats, high: Floats, distance: Floats, *, closed: bool) -> tuple[Floats, Floats]:
    """Points and weights `[site, point]`, whose steps shrink toward 0 until they resolve a peak of a width.

    The integrand vanishes at both ends unless it is `closed`, so that the trapezium rule serves.
    """
    even = _WIDEST_STEP / _GRADING
    ratio = np.minimum(distance / even, 1)[:, None]
    start, end = (np.arcsinh(np.sinh(np.clip(at[:, None] / even, -300, 300)) / ratio) for at in (low, high))
    count = int((end - start).max() / _GRADING) + 2
    if closed:
        nodes, weights = _gauss(5 * (count // 3 + 1))
    else:
        nodes, weights = (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
    u = start + (end - start) * nodes
    stretched = ratio * np.sinh(u)
    steps = even * ratio * np.cosh(u) / np.hypot(1, stretched) * (end - start) * weights
    return (even * np.arcsinh(stretched)).astype(np.float32), steps.astype(np.float32)


@cache
def _gauss(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def point_dislocation(
    x: Floats, p: Floats, q: Floats, sine: Floats, cosine: Floats, poisson: Floats
) -> Floats:
    """`[xyz, component, ...]`: the displacement of the ground for a unit of slip times area.

    These are equations 8, 9 and 12 of Okada (1985), in his axes and letters.
    """
    y, d = p * cosine + q * sine, np.maximum(p * sine - q * cosine, 0)
    squared = x * x + (y * y + d * d)
    r = np.sqrt(squared)
    sum_inverse, cube_inverse, soft = 1 / (r + d), 1 / (r * squared), (1 - 2 * poisson) * sine
    first = soft * sum_inverse / r
    second = soft * cube_inverse * sum_inverse * sum_inverse
    third, second = second * (3 * r + d) * sum_inverse, second * (2 * r + d)
    i1, i2 = y * (first * sum_inverse - x * x * third), x * (first * sum_inverse - y * y * third)
    i3, i4, i5 = soft * x * cube_inverse - i2, -x * second * y, first - x * x * second
    radial = 3 * q * cube_inverse / squared
    strike, dip = radial * x, radial * p
    rows = [
        [strike * x + i1, dip * x - i3 * cosine],
        [strike * y + i2, dip * y - i1 * cosine],
        [strike * d + i4, dip * d - i5 * cosine],
    ]
    return np.array(rows) / (-2 * np.pi)
