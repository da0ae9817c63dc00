"""What a mesh can and cannot resolve. A jump in displacement is smeared over the elements that it crosses."""

import numpy as np

from geodinv.arrays import Bools, Floats
from geodinv.earth import Earth
from geodinv.errors import InputError, warn
from geodinv.fault import Patches
from geodinv.mesh import Mesh

#: By order: the distance from a fault, in edges of the elements there, at which displacement is within 1% of slip.
_RESOLVED_EDGES = {1: 3.0, 2: 1.6, 3: 1.2}


def error_per_slip(mesh: Mesh, order: int, fault: Patches, points: Floats) -> Floats:
    """An envelope of the errors measured against the half-space: half the slip on the fault, falling to 1%."""
    nearness = fault.distance_m(points) / (_RESOLVED_EDGES[order] * mesh.size_m(points))
    return np.where(nearness < 1, 0.5 * 50.0**-nearness, 0.0)


def blurs_stress(mesh: Mesh, order: int, source: Patches, points: Floats) -> Bools:
    """Whether points are too near slip for their stress to be trusted."""
    return source.distance_m(points) < _RESOLVED_EDGES[order] * mesh.size_m(points)


def check_own_mesh(mesh: Mesh, fault: Patches, earth: Earth) -> None:
    """Refuse a mesh that misses the fault, and warn of one whose top is not the ground of the DEM."""
    points = fault.quadrature(fault.extent_m / 16).points
    depth = earth.ground(mesh.frame, points) - points[:, 2]
    inside = mesh.solid.locate(points).inside
    if not inside.any() or not inside[depth > mesh.size_m(points)].all():
        raise InputError(
            "part of the fault lies outside the mesh; check the mesh's crs and units, and that z is up"
        )
    gap = np.median(np.abs(mesh.height_m(points[:, :2]) - points[:, 2] - depth))
    if gap > 0.02 * fault.extent_m:
        warn(
            f"the top of the mesh is typically {gap:.0f} m from the DEM over the fault; check the mesh's datum"
        )
