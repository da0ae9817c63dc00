"""The flat, graded box of tetrahedra, from gmsh."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats, Ints
from geodinv.errors import InputError, SolverError
from geodinv.mesh.sizing import SizeField

_TETRAHEDRON = 4
_OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,  # More threads give another mesh each time.
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.LcIntegrationPrecision": 1e-4,
    "Mesh.Algorithm": 5,  # Delaunay: the frontal default misses steeply graded regions.
    "Mesh.OptimizeThreshold": 0.4,
}
_ONE_AT_A_TIME = threading.Lock()


class Disc(NamedTuple):
    """A level circle under the middle of the box, along which cells must have faces."""

    depth_m: float
    radius_m: float


def flat_box(sizes: SizeField, discs: Sequence[Disc], half_width_m: float) -> tuple[Floats, Ints]:
    """Vertices and tetrahedra of a box whose top is at height 0, and that is half as deep as it is wide."""
    with _session() as gmsh:
        geo = gmsh.model.geo
        top = _level_polygon(geo, half_width_m * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]), 0.0)
        volume = next(tag for kind, tag in geo.extrude([(2, top)], 0, 0, -half_width_m) if kind == 3)
        turn = np.linspace(0, 2 * np.pi, 8, endpoint=False)
        ring = np.column_stack([np.cos(turn), np.sin(turn)])
        surfaces = [_level_polygon(geo, disc.radius_m * ring, -disc.depth_m) for disc in discs]
        geo.synchronize()
        if surfaces:
            gmsh.model.mesh.embed(2, surfaces, 3, volume)
        _set_sizes(gmsh, sizes, half_width_m)
        try:
            gmsh.model.mesh.generate(3)
        except Exception as error:  # gmsh raises nothing more specific.
            raise SolverError(f"gmsh could not mesh the earth ({error}); try another size_factor") from error
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        corners = gmsh.model.mesh.getElementsByType(_TETRAHEDRON)[1]
    if not len(corners):
        raise SolverError("gmsh made no cells; try another size_factor")
    used, cells = np.unique(corners, return_inverse=True)
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], used)]]
    _check_refined(sizes, points)
    return points, cells.reshape(-1, 4)


def _check_refined(sizes: SizeField, vertices: Floats) -> None:
    """gmsh sees the wanted size only in the cells that it has, so it could step over a small fine region."""
    fourth_nearest = KDTree(vertices).query(sizes.seeds, [4])[0][:, 0]
    if (fourth_nearest > 4 * sizes.at(sizes.seeds)).any():
        raise SolverError("gmsh left the mesh too coarse at the fault; try a smaller size_factor")


def _level_polygon(geo: Any, corners: Floats, height: float) -> int:
    points = [geo.addPoint(east, north, height) for east, north in corners.tolist()]
    sides = [geo.addLine(a, b) for a, b in zip(points, [*points[1:], points[0]], strict=True)]
    return geo.addPlaneSurface([geo.addCurveLoop(sides)])


def _set_sizes(gmsh: Any, sizes: SizeField, half_width_m: float) -> None:
    """gmsh interpolates between the corners of an octree's cubes."""
    corners = sizes.octree(half_width_m).corners
    distinct, corner = np.unique(np.ascontiguousarray(corners).view("V24"), return_inverse=True)
    at_corners = sizes.at(distinct.view(float).reshape(-1, 3))[corner].reshape(-1, 8)
    view = gmsh.view.add("sizes")
    table = np.hstack([corners.mT.reshape(-1, 24), at_corners])
    gmsh.view.addListData(view, "SH", len(table), table.ravel())
    field = gmsh.model.mesh.field.add("PostView")
    gmsh.model.mesh.field.setNumber(field, "ViewTag", view)
    gmsh.model.mesh.field.setAsBackgroundMesh(field)


@contextmanager
def _session() -> Iterator[Any]:
    """gmsh holds global state, so it is started afresh and always stopped."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise InputError(
            f"gmsh did not load ({error}); on Debian or Ubuntu run `sudo apt-get install libglu1-mesa "
            "libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1`, and on Linux for ARM install "
            "python3-gmsh and make the virtual environment with --system-site-packages"
        ) from error
    with _ONE_AT_A_TIME:
        if gmsh.isInitialized():
            raise InputError("gmsh is in use by this program; call gmsh.finalize() before geodinv meshes")
        gmsh.initialize([], readConfigFiles=False, interruptible=False)
        try:
            for name, value in _OPTIONS.items():
                gmsh.option.setNumber(name, value)
            yield gmsh
        finally:
            gmsh.finalize()
