"""A fault given patch by patch: the user's own list, or a triangulated curved surface."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, assign, check_choice, frozen
from geodinv.earth import Earth
from geodinv.earth.velocity import DATUMS, Datum
from geodinv.errors import InputError, warn
from geodinv.fault.extension import rim_through_ground
from geodinv.fault.patches import Patches
from geodinv.fault.plane import rectangle
from geodinv.fault.rake import Rake, checked_rake
from geodinv.frame import Frame, check_coordinates

#: The share of a surface that may be left out because it has no hanging wall.
_MOST_LEFT_OUT = 0.02


@dataclass(frozen=True, eq=False)
class PatchList:
    """`corners[patch, corner]` is longitude, latitude and depth in km, in the order of `Patches`.

    With `depth_from="ground"`, depths count from the lowest ground along the top edge.
    """

    corners: Floats
    depth_from: Datum = field(default="ground", kw_only=True)

    def __post_init__(self) -> None:
        check_choice("depth_from", self.depth_from, DATUMS)
        corners = frozen(self.corners, "corners", (None, None, 3))
        if len(corners) == 0 or corners.shape[1] not in (3, 4):
            raise InputError(f"corners has shape {corners.shape}; give patches of 3 or 4 corners")
        check_coordinates(corners[..., 0], corners[..., 1])
        assign(self, corners=frozen(corners[:, [0, 1, 2, -1]], "corners"))
        if not (corners[..., 2].min() > -10 and corners[..., 2].max() < 800):
            raise InputError(
                f"depths run from {corners[..., 2].min():g} to {corners[..., 2].max():g} km; "
                "give kilometres, positive down"
            )
        for patch in np.flatnonzero(self._under(self.frame, 0.0).area_m2 < 1e-2)[:1]:
            raise InputError(
                f"patch {patch + 1} has no area; remove it, or give its corners in order around it"
            )

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def frame(self) -> Frame:
        """A frame at the middle of the patches."""
        return Frame.around(self.corners[..., 0], self.corners[..., 1])

    def datum_m(self, frame: Frame, earth: Earth) -> float:
        """The height above sea level from which depths count."""
        if self.depth_from == "sea_level":
            return 0.0
        return self._under(frame, 0.0).lowest_over_top_m(lambda at: earth.ground(frame, at))

    def outline(self, frame: Frame, earth: Earth) -> Patches:
        """The patches in a frame."""
        return self._under(frame, self.datum_m(frame, earth))

    def _under(self, frame: Frame, datum_m: float) -> Patches:
        up = datum_m - 1e3 * self.corners[..., 2:]
        corners = np.concatenate([frame.to_local(self.corners[..., 0], self.corners[..., 1]), up], axis=2)
        return Patches(frame, corners, np.zeros(len(self), dtype=int))


@dataclass(frozen=True, eq=False, kw_only=True)
class FaultSurface(PatchList):
    """A segment made of given patches. `rake` and `slip_m` are as for `Fault`.

    With `strike`, the rake counts from that one direction, as seen on each patch, and not from the patch's
    own strike, which on a nearly level patch may point anywhere. With `subdivide`, an inversion splits the
    patches as far as the data resolve them. With `surface_rupture`, the upper rim of a surface of triangles
    is raised through the ground, wherever it lies just under it.
    """

    rake: Rake
    slip_m: float | None = None
    strike: float | None = None
    subdivide: bool = False
    surface_rupture: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        assign(self, rake=checked_rake(self.rake))
        if self.strike is not None:
            assign(self, strike=float(frozen(self.strike, "strike", ())))
        if self.surface_rupture and (self.corners[:, 2] != self.corners[:, 3]).any():
            raise InputError(
                "surface_rupture bends the top of a surface of triangles, and these patches have four "
                "corners; remove it, and let the top patches rise above the ground, where they do not slip"
            )

    def outline(self, frame: Frame, earth: Earth) -> Patches:
        given = super().outline(frame, earth)
        return rim_through_ground(given, earth) if self.surface_rupture else given

    def __repr__(self) -> str:
        return f"<FaultSurface: {len(self)} patches, rake {self.rake}, depth from {self.depth_from}>"


def rake_of_azimuth(patches: Patches, azimuth: float) -> Floats:
    """The rake, on each patch, of the direction nearest to a horizontal one with this true azimuth."""
    angle = np.radians(azimuth + patches.frame.north_azimuth(*patches.frame.to_geographic(patches.centre)))
    level = np.column_stack([np.sin(angle), np.cos(angle), np.zeros(len(patches))])
    along, up = ((level * axis).sum(axis=1) for axis in (patches.along_strike, patches.up_dip))
    return np.degrees(np.arctan2(up, along))


def geographic_corners(patches: Patches) -> Floats:
    """Longitude, latitude and depth in km below sea level of the corners of patches."""
    return np.stack([*patches.frame.to_geographic(patches.corners), -patches.corners[..., 2] / 1e3], axis=-1)


def rectangle_corners(
    *,
    lon: ArrayLike,
    lat: ArrayLike,
    depth_km: ArrayLike,
    strike: ArrayLike,
    dip: ArrayLike,
    length_km: ArrayLike,
    width_km: ArrayLike,
    anchor: tuple[float, float] = (0.5, 0.0),
) -> Floats:
    """Geographic corners of rectangles with true strikes.

    `anchor` says which point of a rectangle its position is, in fractions of its length and width:
    (0.5, 0) is the centre of the top edge, and (0.5, 0.5) the centre.
    """
    given = np.broadcast_arrays(*map(np.atleast_1d, (lon, lat, depth_km, strike, dip, length_km, width_km)))
    east, north, depth, azimuth, slope, length, width = (frozen(values, "a patch") for values in given)
    check_coordinates(east, north)
    frame = Frame.around(east, north)
    position = np.column_stack([frame.to_local(east, north), -1e3 * depth])
    c = rectangle(position, azimuth + frame.north_azimuth(east, north), slope, length, width)
    c = c - ((anchor[0] - 0.5) * (c[:, 1] - c[:, 0]) + anchor[1] * (c[:, 3] - c[:, 0]))[:, None]
    return geographic_corners(Patches(frame, c, np.zeros(len(c), dtype=int)))


def triangle_corners(vertices: ArrayLike, triangles: ArrayLike, strike: float | None = None) -> Floats:
    """Corners of a triangulated surface, each triangle turned to face the hanging wall.

    `vertices` are longitude, latitude and depth in km. The hanging wall is the upper side; a steep fault has
    none to speak of, and needs a rough `strike`, with the hanging wall to its right.
    """
    nodes, cells = frozen(vertices, "vertices", (None, 3)), np.asarray(triangles, dtype=int)
    if (
        cells.ndim != 2
        or cells.shape[1] != 3
        or cells.size == 0
        or cells.min() < 0
        or cells.max() >= len(nodes)
    ):
        raise InputError(f"each triangle must name three of the {len(nodes)} vertices")
    check_coordinates(nodes[:, 0], nodes[:, 1])
    frame = Frame.around(nodes[:, 0], nodes[:, 1])
    points = np.column_stack([frame.to_local(nodes[:, 0], nodes[:, 1]), -1e3 * nodes[:, 2]])
    area = np.cross(*np.moveaxis(points[cells[:, [2, 1]]] - points[cells[:, :1]], 1, 0)) / 2
    size = np.linalg.norm(area, axis=1)
    normal = area / np.maximum(size, 1e-2)[:, None]
    side = np.array([0.0, 0.0, 1.0])
    if strike is not None:
        right = np.array([np.cos(np.radians(strike)), -np.sin(np.radians(strike)), 0.0])
        mean = np.linalg.eigh(area.T @ normal)[1][:, -1]
        side = mean * np.sign(mean @ (right + side * (abs(mean[2]) > 0.5)))
    facing = normal @ side
    odd = (np.abs(facing) < 0.05) | (size < 1e-2)
    if odd.all() or size[odd].sum() > _MOST_LEFT_OUT * size.sum():
        cure = "give its rough strike" if strike is None else "split it into segments that bend less"
        raise InputError(f"the hanging wall of triangle {(size * odd).argmax() + 1} is ambiguous; {cure}")
    if odd.any():
        warn(
            f"{odd.sum()} sliver(s), such as triangle {odd.argmax() + 1}, have no area or stand across the "
            f"fault, and are left out: {size[odd].sum() / size.sum():.2%} of its area"
        )
    return nodes[np.where(facing[:, None] > 0, cells, cells[:, ::-1])[~odd]]
