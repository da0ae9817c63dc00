"""The L-curve: log roughness against log misfit as the smoothing rises, and its corner."""

import numpy as np

from geodinv.arrays import Floats

_CHORD = 0.1
#: A corner this much as sharp as the sharpest could overtake it on a small change of the data.
_RIVAL = 0.6


def curvature(misfit: Floats, rough: Floats) -> Floats:
    """The curvature of the log-log L-curve with both axes scaled to 0..1.

    It is the turn between the chords that reach `_CHORD` along the curve either way. Positivity puts small
    kinks in the curve and halts it at low smoothing, where a pointwise curvature is large and means nothing.
    Beyond its ends the curve goes straight up, and straight down.
    """
    points = np.log(np.column_stack([misfit, rough]))
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-12)
    line = np.vstack([points[0] + (0, 1), points, points[-1] - (0, 1)])
    arc = np.cumsum(np.append(-1, np.linalg.norm(np.diff(line, axis=0), axis=1)))
    before, at, after = (np.interp(arc[1:-1] + step, arc, line @ (1, 1j)) for step in (-_CHORD, 0, _CHORD))
    return np.angle((after - at) * np.conj(at - before)) / _CHORD


def corner(curvature: Floats, hint: int) -> int:
    """The step of greatest curvature; of separate bends that are about as sharp, the one nearest a hint."""
    sharp = np.flatnonzero(curvature >= min(_RIVAL * curvature.max(), curvature.max()))
    bends = np.split(sharp, np.flatnonzero(np.diff(sharp) > 1) + 1)
    corners = np.array([bend[curvature[bend].argmax()] for bend in bends])
    return int(corners[np.abs(corners - hint).argmin()])
