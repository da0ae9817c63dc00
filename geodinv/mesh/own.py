"""The user's own mesh, brought into the frame of a fault."""

from dataclasses import replace

import numpy as np

from geodinv.earth import Topography
from geodinv.errors import InputError
from geodinv.frame import Frame
from geodinv.mesh.model import Mesh

_GRID_NODES = 200


def fitted(mesh: Mesh, frame: Frame) -> Mesh:
    """The same vertices on the map of a fault, whose middle they must cover."""
    if not mesh.top.locate(mesh.frame.to_local([frame.lon], [frame.lat])).inside.all():
        raise InputError(
            f"the fault lies outside the mesh, which is around lon {mesh.frame.lon:.3f}, lat "
            f"{mesh.frame.lat:.3f}; check the mesh's crs or origin, and its units"
        )
    if mesh.frame == frame:
        return mesh
    moved = frame.to_local(*mesh.frame.to_geographic(mesh.points))
    return replace(mesh, frame=frame, points=np.column_stack([moved, mesh.points[:, 2]]))


def ground_of(mesh: Mesh) -> Topography | None:
    """The top of a mesh as a DEM, whose nodes are dense where the mesh's are; none if it is at sea level."""
    top = mesh.points[np.unique(mesh.top.vertices)]
    if not top[:, 2].any():
        return None
    east, north = (
        np.unique(np.quantile(axis, np.linspace(0, 1, _GRID_NODES)).round(2)) for axis in top.T[:2]
    )
    nodes = np.stack(np.meshgrid(east, north), axis=-1)
    height = mesh.height_m(nodes.reshape(-1, 2)).reshape(nodes.shape[:2])
    return Topography(east, north, height, crs=mesh.frame.crs, source="the top of the mesh")
