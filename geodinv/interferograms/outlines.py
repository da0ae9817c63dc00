"""Polygons and fault traces, laid on the pixels of a scene."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geodinv import limits
from geodinv.arrays import Bools, Floats, frozen, unit
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault import Fault, Patches, Segment
from geodinv.fault.edges import Crossing, rim
from geodinv.frame import check_coordinates, wrap_longitude
from geodinv.interferograms.scene import Interferogram, index_on

#: One array of longitude, latitude rows, or several.
Outlines = ArrayLike | Sequence[ArrayLike]

_STEP_DEG = 0.05
_SHALLOW_M = 500.0


def checked_outlines(given: Outlines, name: str, fewest: int) -> tuple[Floats, ...]:
    """Lines or polygons as a tuple of arrays, each of at least `fewest` vertices."""
    try:
        parts: list[Any] = list(given)  # type: ignore[arg-type]
        parts = [parts] if parts and np.ndim(parts[0]) == 1 else parts
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold rows of longitude and latitude") from error
    outlines = tuple(frozen(part, name, (None, 2)) for part in parts)
    for number, outline in enumerate(outlines, 1):
        check_coordinates(*outline.T)
        if len(np.unique(outline, axis=0)) < fewest:
            raise InputError(f"part {number} of {name} has too few vertices; give at least {fewest}")
    return outlines


def in_pixels(scene: Interferogram, outline: Floats) -> Floats:
    """The vertices as column and row, with more added where a straight line would bend on the scene's map."""
    lon = np.unwrap(outline[:, 0], period=360)
    steps = np.ceil(np.hypot(np.diff(lon), np.diff(outline[:, 1])) / _STEP_DEG)
    limits.check_limit(steps.sum(), 2 * limits.OUTLINE_VERTICES, "steps along an outline", "crop it")
    at = np.concatenate([[0], np.cumsum(steps)])
    lon, lat = (np.interp(np.arange(at[-1] + 1), at, values) for values in (lon, outline[:, 1]))
    pixels = scene.to_pixels(wrap_longitude(lon, 0), lat)
    if scene.crs is None:  # Turned as a whole, so that no edge jumps across the far side of the globe.
        middle = (lon.min() + lon.max()) / 2
        pixels[:, 0] = index_on(scene.easting, lon + wrap_longitude(middle, scene.easting.mean()) - middle)
    if not np.isfinite(pixels).all():
        raise InputError("an outline lies far from the scene; check that lon and lat are not swapped")
    return pixels


def inside(scene: Interferogram, polygon: Floats) -> Bools:
    """The pixels whose centres lie in a polygon."""
    return within_ring(scene.shape, in_pixels(scene, np.vstack([polygon, polygon[:1]])))


def within_ring(shape: tuple[int, ...], ring: Floats) -> Bools:
    """The pixels inside a closed ring of columns and rows, by the even-odd rule along each row."""
    rows, columns = shape
    start, end = ring[:-1], ring[1:]
    first, last = np.clip(np.ceil(np.sort([start[:, 1], end[:, 1]], axis=0)), 0, rows).astype(int)
    edge = np.repeat(np.arange(len(start)), last - first)
    row = first[edge] + np.arange(len(edge)) - np.searchsorted(edge, edge)
    run = (end - start)[edge]
    column = start[edge, 0] + (row - start[edge, 1]) * run[:, 0] / run[:, 1]
    found = np.zeros(shape, dtype=bool)
    if len(row):
        crossings = np.zeros((np.ptp(row) + 1, columns + 1), dtype=np.uint8)
        np.add.at(crossings, (row - row.min(), np.clip(np.ceil(column), 0, columns).astype(int)), 1)
        found[row.min() : row.max() + 1] = np.cumsum(crossings, axis=1, dtype=np.uint8)[:, :-1] % 2
    return found


def edges_m(scene: Interferogram, lines: Sequence[Floats]) -> Floats:
    """`[edge, end]`: the straight pieces of lines, in metres along the scene's axes from its first pixel."""
    vertices = [in_pixels(scene, line) * scene.pixel_m for line in lines]
    edges = np.concatenate([np.zeros((0, 2, 2)), *(np.stack([v[:-1], v[1:]], axis=1) for v in vertices)])
    return edges[(edges[:, 0] != edges[:, 1]).any(axis=1)]


def near(scene: Interferogram, edges: Floats, distance_m: float) -> Bools:
    """The pixels within a distance of any of `edges_m`."""
    found = np.zeros(scene.shape, dtype=bool)
    size = scene.shape[::-1]
    for start, end in edges:
        low = np.clip(np.floor((np.minimum(start, end) - distance_m) / scene.pixel_m), 0, size).astype(int)
        high = np.clip(np.ceil((np.maximum(start, end) + distance_m) / scene.pixel_m) + 1, 0, size).astype(
            int
        )
        x, y = (np.arange(low[k], high[k]) * scene.pixel_m[k] - start[k] for k in (0, 1))
        run, y = end - start, y[:, None]
        along = np.clip((x * run[0] + y * run[1]) / (run @ run), 0, 1)
        close = np.hypot(x - along * run[0], y - along * run[1]) <= distance_m
        found[low[1] : high[1], low[0] : high[0]] |= close
    return found


def fault_traces(segments: Sequence[Segment], earth: Earth) -> list[Floats]:
    """Where each segment meets the ground or, if it is buried, the line above its top edge."""
    traces = []
    for segment in segments:
        patches = outline_of(segment, earth)
        lines = (
            [_rectangle_trace(patches, earth)] if isinstance(segment, Fault) else _top_edges(patches, earth)
        )
        traces += [np.column_stack(patches.frame.to_geographic(line)) for line in lines]
    return traces


def outline_of(segment: Segment, earth: Earth) -> Patches:
    """A segment in a frame at its own middle."""
    return segment.outline(segment.frame, earth)


def _height_above_ground(patches: Patches, earth: Earth, points: Floats) -> Floats:
    flat = points.reshape(-1, 3)
    return (flat[:, 2] - earth.ground(patches.frame, flat)).reshape(points.shape[:-1])


def _rectangle_trace(patches: Patches, earth: Earth) -> Floats:
    first, second, _, below_first = patches.corners[0]
    top = np.linspace(first, second, 101)
    fraction = np.linspace(0, 1, 401)
    height = _height_above_ground(patches, earth, top[:, None] + fraction[:, None] * (below_first - first))
    # The running minimum makes each profile cross the ground once, at its shallowest crossing.
    buried_from = [np.interp(0, -np.minimum.accumulate(profile), fraction) for profile in height]
    return top + np.outer(buried_from, below_first - first)


def _top_edges(patches: Patches, earth: Earth) -> list[Floats]:
    """The lines where patches cross the ground, and the level edges of the rim that lie just under it."""
    crossing = Crossing.of(patches, lambda at: _height_above_ground(patches, earth, at) - 1)
    owner = crossing.owner[crossing.piece_of_line]
    lines = [
        line
        for n in np.unique(owner)
        for line in _chained(crossing.lines[owner == n], patches.along_strike[n])
    ]
    edges, patch = rim(patches)
    ends, heights = _height_above_ground(patches, earth, edges), patches.corners[..., 2]
    level = np.abs(np.vecdot(unit(edges[:, 1] - edges[:, 0]), patches.up_dip[patch])) < 0.5
    top = edges[..., 2].min(axis=1) >= heights.max() - 0.02 * np.ptp(heights) - 1
    shallow = top | (ends.min(axis=1) > -_SHALLOW_M)
    return lines + list(edges[level & shallow & (ends.min(axis=1) <= 1)])


def _chained(pieces: Floats, along: Floats) -> list[Floats]:
    """The short pieces of trace in one patch, joined along its strike wherever they follow each other."""
    pieces = np.take_along_axis(pieces, np.argsort(pieces @ along, axis=1)[..., None], axis=1)
    pieces = pieces[np.argsort(pieces[:, 0] @ along)]
    apart = np.linalg.norm(pieces[1:, 0] - pieces[:-1, 1], axis=1)
    runs = np.split(pieces, 1 + np.flatnonzero(apart > np.linalg.norm(np.diff(pieces, axis=1), axis=2).max()))
    return [np.vstack([run[:, 0], run[-1:, 1]]) for run in runs]
