"""The error that cells of a given size would make at the sites, from what they miss of ground and rock.

Each estimate is a share of the peak displacement. Their constants were fitted to runs on ever finer meshes.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats
from geodinv.earth import Earth, Layers, Uniform
from geodinv.fault import Patches
from geodinv.frame import Frame
from geodinv.mesh.drape import Drape
from geodinv.mesh.model import Mesh
from geodinv.mesh.shapes import HEXAHEDRON

_GRID = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, 4)] * 2), axis=-1).reshape(-1, 2)
_CUBE = HEXAHEDRON.lattice(2) / 2 - 0.5
_ROCK, _BLUR, _TRACE = 0.25, 0.02, 0.1


def reach_m(fault: Patches, depth_m: float) -> float:
    """About the distance over which the ground's displacement changes, above a fault whose top is so deep."""
    return depth_m + float(fault.area_m2.sum() / fault.extent_m) / 4


def strain_per_peak(fault: Patches, depth_m: float, distance_m: Floats) -> Floats:
    """About the strain at distances from that fault, per metre of the ground's peak displacement."""
    reach = reach_m(fault, depth_m)
    falling = reach / (reach**2 + np.maximum(distance_m - depth_m, 0) ** 2)
    return falling / np.hypot(1, distance_m / (fault.extent_m + depth_m))


def misfit_to_ground_m(mesh: Mesh, earth: Earth, points: Floats, side_m: Floats) -> Floats:
    """The root mean square of the true ground less the meshed one, in squares around points."""
    if earth.topography is None:
        return np.zeros(len(points))
    around = (points[:, None, :2] + side_m[:, None, None] * _GRID).reshape(-1, 2)
    misfit = earth.ground(mesh.frame, around) - mesh.height_m(around)
    return np.sqrt((misfit**2).reshape(len(points), -1).mean(axis=1))


def unevenness_m(ground_m: Callable[[Floats], Floats], points: Floats, side_m: Floats) -> Floats:
    """The root mean square of the ground's height over its best plane, in squares around points."""
    around = (points[:, None, :2] + side_m[:, None, None] * _GRID).reshape(-1, 2)
    return (ground_m(around).reshape(len(points), -1) @ _unfitted(_GRID)).std(axis=1)


def _unfitted(samples: Floats) -> Floats:
    """The matrix that leaves of values at samples what a linear fit misses."""
    linear = np.column_stack([np.ones(len(samples)), samples])
    return np.eye(len(samples)) - linear @ np.linalg.pinv(linear)


def contrast_near(earth: Earth, frame: Frame, points: Floats, side_m: Floats) -> Floats:
    """The scatter of the log of rigidity, in cubes just under the ground at points."""
    return _logs(Drape(earth, frame), points * np.array([1, 1, 0]), side_m).std(axis=1)


def _logs(drape: Drape, points: Floats, side_m: Floats) -> Floats:
    """`[point, sample]`: the log of rigidity in cubes of the flat box, each sunk to lie under the ground."""
    around = points[:, None] + side_m[:, None, None] * _CUBE
    around[..., 2] -= np.maximum(around[..., 2].max(axis=1, keepdims=True), 0)
    return drape.log_rigidity(around, drape.earth.ground(drape.frame, points)[:, None] + 0 * around[..., 2])


def _off_extremes(logs: Floats) -> Floats:
    gaps = np.minimum(logs - logs.min(axis=1, keepdims=True), logs.max(axis=1, keepdims=True) - logs)
    return np.sqrt((gaps**2).mean(axis=1))


def _missed_relief_m(earth: Earth, frame: Frame, points: Floats, spacing_m: Floats) -> Floats:
    """The root mean square, around each point, of the relief that is too fine for nodes so far apart."""
    if earth.topography is None:
        return np.zeros(len(points))
    around = (points[:, None, :2] + 3 * spacing_m[:, None, None] * _GRID).reshape(-1, 2)
    fine, middle, coarse = earth.mean_ground(
        frame, around, np.outer([0.25, 0.5, 1], spacing_m.repeat(len(_GRID)))
    )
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
        missed = _missed_relief_m(self.drape.earth, self.drape.frame, points, edge_m / order)
        return missed * self.strain(points) * self._nearness(points, 2 * edge_m)

    def of_rock(self, points: Floats, edge_m: Floats) -> Floats:
        """From what a linear fit misses of the log of rigidity. Layers have faces, and do not count."""
        earth = self.drape.earth
        if isinstance(earth.velocity, Uniform | Layers):
            return np.zeros(len(points))
        logs = _logs(self.drape, points, edge_m)
        missed = (logs @ _unfitted(_CUBE)).std(axis=1)
        # Two rocks that meet at a contact get faces along it.
        missed = np.clip(_off_extremes(logs), missed / 8, missed)
        if earth.layers is not None:
            layered = replace(self.drape, earth=replace(earth, velocity=earth.layers))
            missed = np.minimum(
                missed, ((logs - _logs(layered, points, edge_m)) @ _unfitted(_CUBE)).std(axis=1)
            )
        return _ROCK * missed * edge_m * self.strain(points) * self._nearness(points, 3 * edge_m)

    def of_blur(self, points: Floats, edge_m: Floats) -> Floats:
        """At points of the fault near a site.

        The sharp remainder goes to a half-space, whose rock is uniform; and where slip changes along a trace,
        its strain is singular there however smooth it is.
        """
        contrast = _logs(self.drape, points, 2 * edge_m).std(axis=1)
        size = edge_m / reach_m(self.outline, 0)
        remainder = _BLUR * contrast * size**2 * self._nearness(points, edge_m) ** 2
        return remainder + _TRACE * size * self._nearness(points, edge_m / 3) ** 2

    def strain(self, points: Floats) -> Floats:
        """About the strain at points, per metre of the ground's peak displacement."""
        return strain_per_peak(self.outline, -self.on_fault[:, 2].max(), self._fault_tree.query(points)[0])

    def _nearness(self, points: Floats, within_m: Floats) -> Floats:
        distance = self._site_tree.query(points)[0] if len(self.sites) else points[:, 2]
        return 1 / (1 + (distance / within_m) ** 2)

    @cached_property
    def _fault_tree(self) -> KDTree:
        return KDTree(self.on_fault)

    @cached_property
    def _site_tree(self) -> KDTree:
        return KDTree(np.column_stack([self.sites, np.zeros(len(self.sites))]))
