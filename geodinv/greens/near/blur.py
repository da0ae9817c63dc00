"""Slip blurred to the scale of the cells: a sum of Gaussians in the plane of each piece of fault."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse

from geodinv.arrays import Floats, Ints
from geodinv.fault import Patches

#: A height or a length in m at each of some points.
Field = Callable[[Floats], Floats]

#: In widths of a Gaussian: how far apart two may stand, and how far one reaches.
_SPACING, REACH = 1.2, 4.3


class Blobs(NamedTuple):
    """Gaussians of standard deviation `width_m`, each of which holds `area_m2` of slip of one piece."""

    centre: Floats
    width_m: Floats
    area_m2: Floats
    piece: Ints

    def of(self, pieces: Ints) -> Blobs:
        """Those of some pieces, given in rising order, which are then numbered from 0."""
        own = np.isin(self.piece, pieces)
        return Blobs(
            self.centre[own], self.width_m[own], self.area_m2[own], np.searchsorted(pieces, self.piece[own])
        )

    @property
    def peaks(self) -> scipy.sparse.csr_array:
        """`[piece, blob]`: the slip at the centre of each Gaussian."""
        peak = self.area_m2 / (2 * np.pi * self.width_m**2)
        return scipy.sparse.csr_array((peak, (self.piece, np.arange(len(peak)))))

    def slip_at(self, points: Floats, axes: Floats) -> Floats:
        """`[point, piece]` at the feet of points on the plane that `axes[2, xyz]` span."""
        feet, centres = (((at - self.centre[0]) @ axes.T).astype(np.float32) for at in (points, self.centre))
        squared = np.subtract.outer(centres[:, 0], feet[:, 0]) ** 2
        squared += np.subtract.outer(centres[:, 1], feet[:, 1]) ** 2
        squared *= (0.5 / self.width_m[:, None] ** 2).astype(np.float32)
        return (self.peaks.astype(np.float32) @ bell(squared)).T


def bell(half_squared: Floats) -> Floats:
    """exp(-x), in place, and 0 beyond the reach of a Gaussian."""
    within = half_squared < REACH**2 / 2
    np.minimum(half_squared, REACH**2 / 2, out=half_squared)
    return np.multiply(
        np.exp(np.negative(half_squared, out=half_squared), out=half_squared), within, out=half_squared
    )


def blurred(pieces: Patches, ground_m: Field, width_m: Field) -> Blobs:
    """Gaussians for the part of each piece under the ground, with their mirror images above it.

    The images make uniform slip stay uniform up to the trace, and keep its moment under the ground.
    """
    cells, piece = pieces.refined(lambda at: _SPACING * width_m(at))
    centre, area = _buried(cells, ground_m)
    centre, area, piece = centre[area > 0], area[area > 0], piece[area > 0]
    axes, width = pieces.slip_axes[piece], width_m(centre)
    # Gaussians of unequal width pile up where they are narrow, unless each moves by σ∇σ.
    centre = centre + width[:, None] * slope_along(width_m, centre, axes, width / 2)
    image, mirrored = _images(centre, axes, width, lambda at: ground_m(at) - at[:, 2])
    both = np.concatenate([np.arange(len(centre)), mirrored])
    return Blobs(np.concatenate([centre, image]), width[both], area[both], piece[both])


def slope_along(field: Field, points: Floats, axes: Floats, step_m: Floats) -> Floats:
    """The gradient of a field within the planes that `axes[point, 2, xyz]` span, by central differences."""
    steps = axes * step_m[:, None, None]
    ahead, behind = (
        field((points[:, None] + side * steps).reshape(-1, 3)).reshape(-1, 2) for side in (1, -1)
    )
    return np.einsum("pa,pax->px", (ahead - behind) / (2 * step_m[:, None]), axes)


def _buried(cells: Patches, ground_m: Field) -> tuple[Floats, Floats]:
    """The centre and area of the part of each small cell under the ground."""
    parts, cell = cells.under(ground_m)
    area, *moments = (
        np.bincount(cell, parts.area_m2 * x, len(cells)).astype(float) for x in (1, *parts.centre.T)
    )
    return np.column_stack(moments) / np.where(area > 0, area, 1)[:, None], area


def _images(centre: Floats, axes: Floats, width: Floats, depth_m: Field) -> tuple[Floats, Ints]:
    """The images in the trace of the centres that are near it, and the numbers of those."""
    depth = depth_m(centre)
    near = np.flatnonzero(depth < 1.5 * REACH * width)
    centre, depth, width = centre[near], depth[near], width[near]
    slope = slope_along(depth_m, centre, axes[near], width)
    steepness = np.linalg.norm(slope, axis=1) + 1e-9
    up, distance = -slope / steepness[:, None], depth / steepness
    for _ in range(2):
        distance = np.clip(distance, -2 * REACH * width, 2 * REACH * width)
        distance += depth_m(centre + distance[:, None] * up) / steepness
    image = centre + 2 * distance[:, None] * up
    kept = (np.abs(distance) < REACH * width) & (depth_m(image) * depth <= 1e-6 * width**2)
    return image[kept], near[kept]
