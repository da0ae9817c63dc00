"""What a mesh cannot resolve: relief and rock that change within a cell, and stress beside the slip."""

import numpy as np

from geodinv.arrays import Bools, Floats
from geodinv.earth import Earth
from geodinv.errors import InputError, warn
from geodinv.fault import Patches
from geodinv.greens.interface import ON_TRACE
from geodinv.greens.near.field import ON_PLANE_M
from geodinv.mesh import Mesh
from geodinv.mesh.roughness import contrast_near, misfit_to_ground_m, reach_m, strain_per_peak

# Measured against meshes with cells 3 to 8 times smaller, for patchy slip: the worst error at a trace, in
# slips, per unit of the relief that is missed over an edge, and per unit of scatter in the log of rigidity.
_PER_RELIEF, _PER_CONTRAST = 3.0, 0.017
#: Cells grow with distance, so every site is a few of its own cells from the fault. Its edge therefore counts
#: as at most so many of those on the fault, which set how far the half-space is used.
_MOST_GROWTH = 1.5
#: By order: the error that missed relief causes in the whole field, against the strain times that relief.
#: On the Apennines and on twice their relief, it was 0.9 to 1.7 for cubic cells, and 1.6 to 5 for quadratic.
_GROUND_ERROR = {1: 2.5, 2: 2.5, 3: 1.5}
#: Errors under this share, of the slip or of the field, are not reported.
_NEGLIGIBLE = 0.01
#: By order: the distance from a fault, in edges of the elements on it, at which the error of stress has
#: fallen to about 10%, as measured against the half-space.
_STRESS_EDGES = {1: 4.0, 2: 2.5, 3: 1.5}
#: In lengths of the fault: fixed walls nearer to it than this cost over 1% of the displacement around it.
_NEAREST_WALLS = 3.0


def error_per_slip(mesh: Mesh, earth: Earth, fault: Patches, points: Floats) -> Floats:
    """An envelope of the measured errors at points of the ground, where it is not negligible.

    Beside a fault, what is sharper than the cells comes from a flat and uniform half-space. A point on the
    trace has the mean of its two sides, which is half the slip from either.
    """
    nearest = fault.nearest(points)
    distance, on_fault = np.linalg.norm(points - nearest, axis=1), mesh.smooth_size_m(nearest)
    edge = np.minimum(mesh.smooth_size_m(points), _MOST_GROWTH * on_fault)
    error, near = np.zeros(len(points)), distance < 2 * edge
    if near.any():
        relief = misfit_to_ground_m(mesh, earth, points[near], edge[near]) / edge[near]
        # Cells as large as the fault is wide leave most of its field to the half-space.
        coarseness = 1 + (np.minimum(edge, on_fault)[near] / reach_m(fault, 0) / 1.2) ** 4
        contrast = coarseness * contrast_near(earth, mesh.frame, points[near], edge[near])
        error[near] = (_PER_RELIEF * relief + _PER_CONTRAST * contrast) / (
            1 + (2 * distance / edge)[near] ** 2
        )
    return np.where(
        distance < ON_PLANE_M, ON_TRACE, np.where(error > _NEGLIGIBLE, np.minimum(error, 0.4), 0.0)
    )


def warn_of_coarse_ground(mesh: Mesh, order: int, earth: Earth, fault: Patches, points: Floats) -> None:
    """If the relief that the mesh misses around points of the ground would spoil their displacements."""
    missed, distance = (
        misfit_to_ground_m(mesh, earth, points, mesh.smooth_size_m(points)),
        fault.distance_m(points),
    )
    corners = fault.corners.reshape(-1, 3)
    depth = max(float((earth.ground(fault.frame, corners) - corners[:, 2]).min()), 0.0)
    strain = strain_per_peak(fault, depth, distance)
    signal = strain * np.hypot(reach_m(fault, depth), distance)
    error = _GROUND_ERROR[order] * np.linalg.norm(strain * missed) / np.linalg.norm(signal)
    if error > _NEGLIGIBLE:
        warn(
            f"the mesh is too coarse for its ground: it misses {np.average(missed, weights=strain**2):.0f} m "
            f"of the relief around the sites, which may cost {error:.0%} of their displacement; refine it, "
            "as by a higher accuracy or a lower size_factor in [mesh], or measure it with `geodinv verify`"
        )


def blurs_stress(mesh: Mesh, order: int, source: Patches, points: Floats) -> Bools:
    """Whether points are too near slip for their stress to be trusted."""
    if not len(source):
        return np.zeros(len(points), dtype=bool)
    nearest = source.nearest(points)
    return np.linalg.norm(points - nearest, axis=1) < _STRESS_EDGES[order] * mesh.size_m(nearest)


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
