"""The error that cells of a given size would make at the sites, from what they miss of the ground and the rock.

Each estimate is a share of the peak displacement. Their constants were fitted to runs on ever finer meshes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats
from geodinv.earth import Earth, Layers, Uniform
from geodinv.fault import Patches
from geodinv.frame import Frame
from geodinv.mesh.drape import Drape
from geodinv.mesh.shapes import HEXAHEDRON

_GRID = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, 4)] * 2), axis=-1).reshape(-1, 2)
_CUBE = HEXAHEDRON.lattice(2) / 2 - 0.5
_LINEAR = np.column_stack([np.ones(len(_CUBE)), _CUBE])
_UNFITTED = np.eye(len(_CUBE)) - _LINEAR @ np.linalg.pinv(_LINEAR)
K = dict(relief=1.0, rock=0.25, blur=0.02)


def missed_relief_m(earth: Earth, frame: Frame, points: Floats, spacing_m: Floats) -> Floats:
    """The root mean square, around each point, of the relief that is too fine for nodes so far apart."""
    if earth.topography is None:
        return np.zeros(len(points))
    around = (points[:, None, :2] + 3 * spacing_m[:, None, None] * _GRID).reshape(-1, 2)
    fine, middle, coarse = earth.mean_ground(frame, around, np.outer([0.25, 0.5, 1], spacing_m.repeat(len(_GRID))))
    # A mean within r differs from smooth ground by r² times its curvature, which the cells do follow.
    return np.sqrt(((fine - middle - (middle - coarse) / 4) ** 2).reshape(len(points), -1).mean(axis=1))


@dataclass(frozen=True, eq=False)
class Roughness:
    """For `sites` (easting, northing), or all the ground if there are none. Points are of the flat box."""

    drape: Drape
    outline: Patches
    on_fault: Floats
    sites: Floats

    def of_relief(self, points: Floats, edge_m: Floats, order: int) -> Floats:
        """At points of the ground: the strain times the relief that the nodes miss."""
        missed = missed_relief_m(self.drape.earth, self.drape.frame, points, edge_m / order)
        return K["relief"] * missed * self.strain(points) * self._nearness(points, 2 * edge_m)

    def of_rock(self, points: Floats, edge_m: Floats) -> Floats:
        """From what a linear fit misses of the log of rigidity. Layers do not count: they have their faces."""
        earth = self.drape.earth
        if isinstance(earth.velocity, Uniform | Layers):
            return np.zeros(len(points))
        logs = self._logs(self.drape, points, edge_m)
        missed = (logs @ _UNFITTED).std(axis=1)
        if earth.layers is not None:
            layered = replace(self.drape, earth=replace(earth, velocity=earth.layers))
            missed = np.minimum(missed, ((logs - self._logs(layered, points, edge_m)) @ _UNFITTED).std(axis=1))
        return K["rock"] * missed * edge_m * self.strain(points) * self._nearness(points, 3 * edge_m)

    def of_blur(self, points: Floats, edge_m: Floats) -> Floats:
        """At points of the fault near a site: the sharp remainder goes to a half-space, whose rock is uniform."""
        contrast = self._logs(self.drape, points, 2 * edge_m).std(axis=1)
        return K["blur"] * contrast * (4 * edge_m / self._width_m) ** 2 * self._nearness(points, edge_m) ** 2

    def strain(self, points: Floats) -> Floats:
        """About the strain at points, per metre of the ground's peak displacement."""
        distance, depth = self._fault_tree.query(points)[0], -self.on_fault[:, 2].max()
        scale = depth + self._width_m / 4
        falling = scale / (scale**2 + np.maximum(distance - depth, 0) ** 2)
        return falling / np.hypot(1, distance / (self.outline.extent_m + depth))

    def _nearness(self, points: Floats, reach_m: Floats) -> Floats:
        distance = self._site_tree.query(points)[0] if len(self.sites) else points[:, 2]
        return 1 / (1 + (distance / reach_m) ** 2)

    @staticmethod
    def _logs(drape: Drape, points: Floats, side_m: Floats) -> Floats:
        """`[point, sample]`: the log of rigidity in cubes, each sunk to lie under the ground."""
        around = points[:, None] + side_m[:, None, None] * _CUBE
        around[..., 2] -= np.maximum(around[..., 2].max(axis=1, keepdims=True), 0)
        return drape.log_rigidity(around, drape.earth.ground(drape.frame, points)[:, None] + 0 * around[..., 2])

    @property
    def _width_m(self) -> float:
        return float(self.outline.area_m2.sum() / self.outline.extent_m)

    @cached_property
    def _fault_tree(self) -> KDTree:
        return KDTree(self.on_fault)

    @cached_property
    def _site_tree(self) -> KDTree:
        return KDTree(np.column_stack([self.sites, np.zeros(len(self.sites))]))
