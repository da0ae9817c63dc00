"""What a mesh can and cannot resolve. A jump in displacement is smeared over the elements that it crosses."""

import numpy as np

from geodinv.arrays import Bools, Floats
from geodinv.earth import Earth
from geodinv.errors import InputError, warn
from geodinv.fault import Patches
from geodinv.mesh import Mesh

# By order: the distance from a fault, in edges of the elements on it, at which the error of displacement has
# fallen to 1% of the slip, and that of stress to about 10%. Both were measured against the half-space.
_DISPLACEMENT_EDGES = {1: 3.0, 2: 2.0, 3: 1.5}
_STRESS_EDGES = {1: 4.0, 2: 2.5, 3: 1.5}
#: In lengths of the fault: fixed walls nearer to it than this cost over 1% of the displacement around it.
_NEAREST_WALLS = 3.0


def error_per_slip(mesh: Mesh, order: int, fault: Patches, points: Floats) -> Floats:
    """An envelope of the measured errors: half the slip on the fault, falling to 1%, and then 0."""
    resolved = _edges_away(mesh, fault, points) / _DISPLACEMENT_EDGES[order]
    return np.where(resolved < 1, 0.5 * 50.0**-resolved, 0.0)


def blurs_stress(mesh: Mesh, order: int, source: Patches, points: Floats) -> Bools:
    """Whether points are too near slip for their stress to be trusted."""
    if not len(source):
        return np.zeros(len(points), dtype=bool)
    return _edges_away(mesh, source, points) < _STRESS_EDGES[order]


def _edges_away(mesh: Mesh, fault: Patches, points: Floats) -> Floats:
    nearest = fault.nearest(points)
    return np.linalg.norm(points - nearest, axis=1) / mesh.size_m(nearest)


def warn_of_near_walls(fault: Patches, gap_m: float) -> None:
    """Fixed walls hold the ground back, so that an inversion finds too much slip."""
    if gap_m < _NEAREST_WALLS * fault.extent_m:
        warn(
            f"fixed walls only {gap_m / 1e3:.3g} km from the fault hold its displacements back; "
            'make the mesh wider and deeper, or set walls = "okada"'
        )


def check_own_mesh(mesh: Mesh, fault: Patches, earth: Earth) -> None:
    """Refuse a mesh that misses the fault, and warn of one whose top is not the ground of the DEM."""
    points = fault.quadrature(fault.extent_m / 16).points
    depth = earth.ground(mesh.frame, points) - points[:, 2]
    inside = mesh.solid.locate(points).inside
    if not inside.any() or not inside[depth > mesh.size_m(points)].all():
        raise InputError("part of the fault lies outside the mesh; check its crs and units, and that z is up")
    gap = np.median(np.abs(mesh.height_m(points[:, :2]) - points[:, 2] - depth))
    if gap > 0.02 * fault.extent_m:
        warn(f"the top of the mesh is typically {gap:.0f} m from the DEM over the fault; check its datum")
