"""Which jumps of the rock get faces of elements. Within an element a jump is blurred."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.waveforms.greens.spectral.survey import Interface, Survey

# A jump of the moduli below the first contrast gets no faces. One above the second is strong.
_LEAST_CONTRAST, _STRONG = 0.02, 0.25
# A thin element shortens the time step. A jump of contrast c may cut it to _THINNEST_AT / c of itself, but
# not below _THINNEST, or below _THINNEST_BY_SOURCE if it is strong and a source is near.
_THINNEST_AT, _THINNEST, _THINNEST_BY_SOURCE = 0.06, 0.08, 0.03
# The rock above a level face may be squeezed under valleys by this part, and stretched under peaks by this.
MOST_SQUEEZE, _MOST_STRETCH = 0.7, 3.0


class Faces(NamedTuple):
    """The jumps that get faces, by depth in the box, and whether they hang from the ground or lie level.

    `blurred` are the strong jumps near a source that get none, at their depths in the model.
    """

    kept: list[Interface]
    hanging: bool
    blurred: list[Interface]


def faces_for(
    survey: Survey, level_km: float, relief_km: tuple[float, float], sources_km: Floats, size_km: float
) -> Faces:
    """`sources_km[2, point]` are depths below sea level and below the ground; `size_km` is of an element."""
    found = [jump for jump in survey.interfaces(0.02 * size_km) if jump.contrast >= _LEAST_CONTRAST]
    hanging = sum(jump.contrast * (1 if jump.from_ground else -1) for jump in found) >= 0
    (lowest, highest), usual_s = relief_km, size_km / float(survey.fast_vp(sources_km[1].max()))
    kept: list[Interface] = []
    blurred = []
    for jump in sorted(found, key=lambda jump: -jump.contrast):
        depth = jump.depth_km + level_km * (not jump.from_ground)
        fits = highest - lowest < 1e-3 or jump.from_ground == hanging
        fits &= depth > (0 if hanging else max(-lowest / MOST_SQUEEZE, highest / _MOST_STRETCH))
        others = np.array([0.0, *(other.depth_km for other in kept)])
        crossing_s = (np.abs(others - depth) / survey.fast_vp((others + depth) / 2)).min()
        apart = np.abs(sources_km[int(jump.from_ground)] - jump.depth_km).min()
        matters = jump.contrast > _STRONG and apart < size_km / 2
        least = _THINNEST_BY_SOURCE if matters else np.clip(_THINNEST_AT / jump.contrast, _THINNEST, 0.5)
        if fits and crossing_s >= least * usual_s:
            kept.append(jump._replace(depth_km=depth))
        elif matters and apart < 10 * np.abs(others - depth).min():  # A film counts only beside itself.
            blurred.append(jump)
    return Faces(sorted(kept), hanging, blurred)
