"""Cutting the outline of a segment into patches, and patches into quarters."""

from __future__ import annotations

import math

import numpy as np

from geodinv.arrays import Floats
from geodinv.fault.patches import Patches
from geodinv.fault.plane import Fault

#: A patch that is more slender than this is quartered into a row or a column.
_SLENDER = 2.5
_WHOLE, _HALVES, _QUARTERS = (np.linspace(0, 1, parts + 1) for parts in (1, 2, 4))


def is_divisible(segment: object) -> bool:
    """Whether a segment is a shape to cut up, and not a list of patches to use as they are."""
    return getattr(segment, "subdivide", hasattr(segment, "patch_km"))


def patch_km_of(segment: object) -> float | None:
    """The size of the uniform patches that a segment asks for."""
    return getattr(segment, "patch_km", None)


def count_of(segment: object, outline: Patches, size_km: float, *, at_most: bool = False) -> int:
    """How many patches `cut` would make, found without making them."""
    return int(_shapes(segment, outline, size_km, at_most).prod(axis=1).sum())


def cut(segment: object, outline: Patches, size_km: float, *, at_most: bool = False) -> Patches:
    """The outline of a divisible segment in patches of about a size, or `at_most` of it."""
    parts = []
    for number, (rows, columns) in enumerate(_shapes(segment, outline, size_km, at_most).astype(int)):
        part = outline[number : number + 1]
        if part.is_triangle[0]:
            for _ in range(int(math.log2(rows))):
                part = _bisected(part)
        else:
            part = part.grid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1))
        parts.append(part)
    return Patches.join(parts)


def quartered(patches: Patches) -> Patches:
    """Four patches for each in turn, as stout as they can be."""
    ratio = patches.mean_length_m**2 / patches.area_m2
    kind = np.where(patches.is_triangle, 3, (ratio > _SLENDER) + 2 * (ratio < 1 / _SLENDER))
    corners = np.empty((len(patches), 4, 4, 3))
    for number, cuts in enumerate(((_HALVES, _HALVES), (_QUARTERS, _WHOLE), (_WHOLE, _QUARTERS))):
        corners[kind == number] = patches[kind == number].grid(*cuts).corners.reshape(-1, 4, 4, 3)
    corners[kind == 3] = _bisected(_bisected(patches[kind == 3])).corners.reshape(-1, 4, 4, 3)
    return Patches(patches.frame, corners.reshape(-1, 4, 3), patches.segment.repeat(4))


def quarter_side_m(patches: Patches) -> Floats:
    """The least side that `quartered` would cut; for a triangle, that of a square of twice the area."""
    short, long = np.sort([patches.mean_length_m, patches.area_m2 / patches.mean_length_m], axis=0)
    sides = np.where(long > _SLENDER * short, long / 4, short / 2)
    return np.where(patches.is_triangle, np.sqrt(patches.area_m2 / 2), sides)


def _shapes(segment: object, outline: Patches, size_km: float, at_most: bool) -> Floats:
    """`[panel, 2]`: rows and columns. A triangle has one column, and a power of two for its rows."""
    length = outline.mean_length_m
    width = outline.area_m2 / length
    if isinstance(segment, Fault) and not at_most:
        rows, columns = segment.grid_shape(size_km)
        extended = round(round(float(width[0]), 3) / 1e3 / size_km) * segment.surface_rupture
        return np.array([[max(rows, extended), columns]], dtype=float)
    # Panels side by side get the same rows.
    layer = np.unique(outline.corners[:, [0, 3], 2].round(3), axis=0, return_inverse=True)[1].ravel()
    width = (np.bincount(layer, outline.area_m2) / np.bincount(layer, length))[layer]
    counts = np.column_stack([width, length]) / (1e3 * size_km)
    counts = np.maximum(np.ceil(counts - 1e-6) if at_most else counts.round(), 1)
    halvings = np.ceil(np.log2(outline.area_m2 / (0.75e6 * size_km**2)).clip(0, 60))
    return np.where(outline.is_triangle[:, None], np.column_stack([2**halvings, np.ones(len(width))]), counts)


def _bisected(triangles: Patches) -> Patches:
    """Each triangle cut in two, from the middle of its longest side."""
    corners = triangles.corners[:, :3]
    sides = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2).round(3)
    start, end, tip = corners[np.arange(len(corners)), (sides.argmax(axis=1) + np.arange(3)[:, None]) % 3]
    middle = (start + end) / 2
    halves = np.stack([start, middle, tip, tip, middle, end, tip, tip], axis=1)
    return Patches(triangles.frame, halves.reshape(-1, 4, 3), triangles.segment.repeat(2))
