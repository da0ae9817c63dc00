"""How widely slip is blurred, and how far from it the near method reaches.

A wide blur is easier on the cells, and leaves more to the half-space. So it is wide where the earth around
the fault is like a half-space, and otherwise as narrow as the cells allow.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats, Ints
from geodinv.earth import Earth
from geodinv.fault import Patches
from geodinv.greens.near.blur import Field
from geodinv.mesh import Mesh
from geodinv.mesh.roughness import contrast_near, unevenness_m

#: By order, the narrowest blur in edges of the cells. Under the first few cells it narrows to a share:
#: no site is so near, and the rock there differs from theirs.
_NARROWEST, _DEEP_SHARE = {1: 1.3, 2: 0.8, 3: 0.65}, {1: 0.8, 2: 0.6, 3: 0.4}
#: The widest blur, in narrowest ones.
_WIDEST = 4.0
#: In widths, for the narrowest blur and the widest: where the far method sets in, and has taken over.
_NEAR, _FAR = (3.0, 1.5), (7.0, 3.0)
#: The blur is half as wide as it can be at this scatter of the log of rigidity, or unevenness per edge.
_HALF_ROUGH = 0.04
#: The earth is judged across so many edges, and the walls must stand so many widths of the blur away.
_JUDGED_EDGES, _CLEAR_WIDTHS = 10, 8
#: From what length to width cells count as long; and from how many widths away a site is beside them.
_LONG_CELLS, _BESIDE_CELLS = (4, 8), (1.5, 3)


@dataclass(frozen=True, eq=False)
class Scales:
    """`calm` is 1 for uniform rock under a plane, and falls toward 0. `ground_m` is the true ground."""

    mesh: Mesh
    order: int
    ground_m: Field
    calm: float

    @classmethod
    def around(cls, fault: Patches, earth: Earth, mesh: Mesh, order: int, ground_m: Field) -> Scales:
        """For slip on or near a fault."""
        points = fault.quadrature(fault.extent_m / 8).points
        points = points[:: 1 + len(points) // 500]
        edge = mesh.smooth_size_m(points)
        side = _JUDGED_EDGES * edge
        rough = contrast_near(earth, mesh.frame, points, side) + unevenness_m(ground_m, points, side) / edge
        calm = 1 / (1 + float(np.mean(rough**2)) / _HALF_ROUGH**2)
        room = KDTree(mesh.wall_centres).query(points)[0] / (_CLEAR_WIDTHS * _NARROWEST[order] * edge)
        return cls(mesh, order, ground_m, round(float(np.clip((room.min() - 1) / (_WIDEST - 1), 0, calm)), 2))

    def width_m(self, points: Floats) -> Floats:
        """The standard deviation of the blur."""
        return self._scale_m(points, _DEEP_SHARE[self.order])

    def step_m(self, points: Floats) -> Floats:
        """The unit of `reach` and `weight`: the width of the blur, but at depth that of cubic cells.

        Lower orders need a wider blur there, which must not make the half-space serve more distant sites.
        """
        return self._scale_m(points, _DEEP_SHARE[3])

    def _scale_m(self, points: Floats, deep_share: float) -> Floats:
        edge = self.mesh.smooth_size_m(points) * (1 + self.calm * (_WIDEST - 1))
        depth = (self.ground_m(points) - points[:, 2]) / edge
        return _NARROWEST[self.order] * edge * (deep_share + (1 - deep_share) / (1 + depth**2))

    @property
    def reach(self) -> float:
        """In units of `step_m`: beyond this, the far method alone serves."""
        return float(np.interp(self.calm, (0, 1), _FAR))

    def weight(self, steps: Floats) -> Floats:
        """The share of the near method, at distances counted in units of `step_m`."""
        return _rising(steps, self.reach, float(np.interp(self.calm, (0, 1), _NEAR)))

    def share_across(self, pieces: Patches, points: Floats, piece: Ints) -> Floats:
        """A factor on `weight` for each point and its piece: 1, unless the cells are very long along strike.

        Such cells need a blur as wide as they are long, but are narrow enough for the far method beside them.
        """
        strike = pieces.along_strike[:, :2]
        axes = np.stack([strike, strike[:, ::-1] * np.array([1, -1])], axis=2)
        top = self.mesh.top
        length, width = np.ptp(top.corners[top.locate(pieces.centre[:, :2]).cell] @ axes, axis=1).T
        own, across = (pieces.corners[..., :2] @ axes)[..., 1], np.vecdot(points[:, :2], axes[piece, :, 1])
        gap = np.maximum(own.min(axis=1)[piece] - across, across - own.max(axis=1)[piece])
        return 1 - _rising(length / width, *_LONG_CELLS)[piece] * _rising(gap / width[piece], *_BESIDE_CELLS)


def _rising(values: Floats, start: float, end: float) -> Floats:
    """Smoothly from 0 to 1."""
    share = np.clip((values - start) / (end - start), 0, 1)
    return share**2 * (3 - 2 * share)
