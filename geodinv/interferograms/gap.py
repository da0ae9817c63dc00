"""How wide a gap to leave at a fault trace.

Between the trace of a model and the real rupture, pixels lie on the wrong side of the fault, and are wrong by
the whole slip. The scene itself shows how far that reaches.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats, unit
from geodinv.earth import Earth
from geodinv.fault import Segment
from geodinv.interferograms.outlines import outline_of
from geodinv.interferograms.quadtree import clipped_edges

#: The widest default gap, over the narrowest.
_RANGE = 5
#: The share of the profiles, each counted by the square of its step, whose step the gap must hold.
_HELD = 0.95
_PROFILES, _MOST_TRACE_POINTS = 400, 20_000


def widest_gap_m(segments: Sequence[Segment], earth: Earth) -> float:
    """How far a real rupture strays from one straight plane: a fortieth of its length, or 500 m if more."""
    plans = (outline_of(segment, earth).corners[..., :2] for segment in segments)
    return max([500.0, *(_length_m(corners.reshape(-1, 2)) / 40 for corners in plans)])


def default_gaps_m(los_m: Floats, pixel_m: Floats, edges_m: Floats, widest_m: float) -> list[float]:
    """The gap that the scene calls for, and then wider ones, for a trace too crooked to follow so closely.

    It is twice the stray of the step, since a pixel just beyond the step is still far nearer to the real
    fault than to the model's.
    """
    gaps = [max(2 * stray_m(los_m, pixel_m, edges_m, 2 * widest_m), pixel_m.max(), widest_m / _RANGE)]
    while gaps[-1] < widest_m:
        gaps.append(2 * gaps[-1])
    return [float(min(gap, widest_m)) for gap in gaps]


def stray_m(los_m: Floats, pixel_m: Floats, edges_m: Floats, reach_m: float) -> float:
    """How far the step in a raster lies from a trace, on profiles across it; infinite if none has data."""
    edges = clipped_edges(edges_m, np.zeros(2), pixel_m * los_m.shape[::-1])
    if not len(edges):
        return np.inf
    points, normals = _along(edges, pixel_m.min() / 2)
    every, steps = max(1, len(points) // _PROFILES), int(np.clip(2 * reach_m / pixel_m.min(), 2, 500))
    across = np.linspace(-reach_m, reach_m, 2 * steps + 1)
    profiles = points[::every, None] + across[:, None] * normals[::every, None]
    strength = _step_strength(_sampled(los_m, profiles / pixel_m))
    best = strength.max(axis=1, keepdims=True)
    if not best.any():
        return np.inf
    # A step within a hole in the data fits anywhere in it, and is taken to be nearest the trace.
    distance = KDTree(points).query(profiles[strength == best])[0]
    nearest = np.full(len(profiles), np.inf)
    np.minimum.at(nearest, np.nonzero(strength == best)[0], distance)
    return float(np.quantile(nearest, _HELD, weights=best[:, 0], method="inverted_cdf"))


def _length_m(points: Floats) -> float:
    offsets = points - points.mean(axis=0)
    return float(np.ptp(offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, -1]))


def _along(edges: Floats, spacing_m: float) -> tuple[Floats, Floats]:
    """Evenly spaced points on straight edges, and the normal of the edge at each."""
    run = edges[:, 1] - edges[:, 0]
    length = np.linalg.norm(run, axis=1)
    ends = np.cumsum(length)
    count = int(np.clip(ends[-1] / spacing_m, 1, _MOST_TRACE_POINTS))
    at = (np.arange(count) + 0.5) * ends[-1] / count
    edge = np.searchsorted(ends, at)
    tangent = unit(run[edge])
    return edges[edge, 1] - (ends[edge] - at)[:, None] * tangent, tangent[:, ::-1] * np.array([1, -1])


def _sampled(raster: Floats, pixels: Floats) -> Floats:
    """The values nearest to columns and rows, and NaN off the raster."""
    index = np.round(pixels).astype(int)
    kept = np.clip(index, 0, np.array(raster.shape[::-1]) - 1)
    return np.where((index == kept).all(axis=-1), raster[kept[..., 1], kept[..., 0]].astype(float), np.nan)


def _step_strength(values: Floats) -> Floats:
    """`[profile, sample]`: the sum of squares that a step just after each sample explains."""
    count, total = np.cumsum(~np.isnan(values), axis=1), np.nancumsum(values, axis=1)
    whole = np.maximum(count[:, -1:], 1)
    excess, spread = total - count * total[:, -1:] / whole, count * (whole - count) / whole
    return np.divide(excess**2, spread, out=np.zeros(values.shape), where=spread > 0)
