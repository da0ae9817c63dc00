"""The L-curve: log roughness against log misfit as the smoothing rises, and its corner.

A corner moves with the scale of the axes, and the rough end of the curve is shaped by the patches and by
positivity, not by the data. So nothing here is taken from that end: the axes are scaled by the flattest
stretch of the curve, and below a given smoothing the curve counts as vertical.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

from geodinv.arrays import Floats

#: The misfit axis is stretched until the flattest stretch of the curve falls by one in this many.
_FLATTEST = 10.0
#: The turn is averaged along the curve by a Gaussian this wide, in factors of e in the roughness.
_WIDTH = 1.0
#: The bend has ended once the curve stays this share as flat as its flattest stretch.
_FLAT_ENOUGH = 0.3
_POINTS = 401


@dataclass(frozen=True, eq=False)
class LCurve:
    """The squared `misfit` and `roughness` of the solutions at rising values of `smoothing`."""

    smoothing: Floats
    misfit: Floats
    roughness: Floats

    def resampled(self) -> LCurve:
        """The same curve at many more points."""
        steps = np.log(self.smoothing)
        fine = np.linspace(steps[0], steps[-1], _POINTS)
        terms = (
            np.exp(PchipInterpolator(steps, np.log(term))(fine)) for term in (self.misfit, self.roughness)
        )
        return LCurve(np.exp(fine), *terms)

    @cached_property
    def flatness(self) -> Floats:
        """-d log misfit / d log roughness. This is exact, with positivity too, and needs no differences."""
        return self.smoothing**2 * self.roughness / self.misfit

    def curvature(self, least: float) -> Floats:
        """The turn per unit of length at each point, for the curve from the smoothing `least` upward."""
        angle, stretch = self._angle(least)
        steps = np.hypot(stretch * np.diff(np.log(self.misfit)), np.diff(np.log(self.roughness))) / 2
        arc = np.append(0, np.cumsum(steps)) / _WIDTH
        bell = np.exp(-((arc[:, None] - arc) ** 2) / 2) / (np.sqrt(2 * np.pi) * _WIDTH)
        return bell @ np.diff(angle, prepend=0)

    def end_of_bend(self, least: float) -> float:
        """The smoothing beyond which the curve stays near its flattest."""
        angle = self._angle(least)[0]
        return float(
            self.smoothing[np.flatnonzero(np.tan(angle) < _FLAT_ENOUGH * _FLATTEST).max(initial=-1) + 1]
        )

    def _angle(self, least: float) -> tuple[Floats, float]:
        """The tangent's angle from the vertical, and the stretch of the misfit axis.

        Past its flattest point the curve only droops toward no slip, which is no part of the corner.
        """
        flatness = self.flatness * (self.smoothing >= min(least, self.smoothing[-1]))
        flattest = int(flatness.argmax())
        flatness[flattest:] = flatness[flattest]
        stretch = _FLATTEST / float(flatness[flattest])
        return np.arctan(stretch * flatness), stretch
