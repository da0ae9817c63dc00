"""The shape of a fault from a file: a list of patches, a triangulated surface, or a grid of depths."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats, frozen
from geodinv.earth.velocity import Datum
from geodinv.errors import InputError, located, warn
from geodinv.fault import FaultSurface
from geodinv.fault.rake import Rake, in_radians
from geodinv.fault.surface import PatchList, rake_of_azimuth, triangle_corners
from geodinv.formats.faults.grids import grid_triangles, is_grid
from geodinv.formats.faults.meshes import is_mesh, mesh_file, vertex_tables
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.slip import check_options, format_and_text, geojson, polygons, read_slip_model, tables
from geodinv.formats.slip.common import Anchor, local_patches, stamped_datum
from geodinv.frame import wrap_longitude

_STRAY_STRIKE = 45.0


def read_fault_surface(
    path: PathLike,
    *,
    rake: Rake,
    triangles: PathLike | None = None,
    strike: float | None = None,
    depth_from: Datum | None = None,
    anchor: Anchor | None = None,
    columns: Sequence[str] | None = None,
    units: str | None = None,
    crs: str | None = None,
    bounds: Sequence[float] | None = None,
    slip_m: float | None = None,
    top_depth_km: float | None = None,
    bottom_depth_km: float | None = None,
    patch_km: float | None = None,
    subdivide: bool | None = None,
    surface_rupture: bool = False,
) -> FaultSurface:
    """The patches of a table, a slip model, a mesh of triangles or a grid of depths. Any slip is ignored.

    With `triangles`, `path` is a table of vertices whose depths are in `units`. A mesh file needs its `crs`.
    With `strike`, all rakes count from that direction; a steep mesh needs it, to have a hanging wall to its
    right. `bounds` (west, east, south, north) keeps the patches whose centres lie within. The other options
    are those of `read_slip_model` and `FaultSurface`.

    A grid, such as Slab2's, is cut to `bounds` and to the depths from `top_depth_km` to `bottom_depth_km`.
    Its triangles are subdivided as far as the data resolve them, or are about `patch_km` across.
    """
    file = Path(path)
    datum: Datum | None
    with located(path):
        cuts = {"top_depth_km": top_depth_km, "bottom_depth_km": bottom_depth_km, "patch_km": patch_km}
        from_grid = triangles is None and columns is None and anchor is None and is_grid(file)
        if not from_grid:
            _refuse_unused(**cuts)
        if from_grid:
            mesh = grid_triangles(file, bounds=bounds, units=units, crs=crs, **cuts)
            corners, datum, bounds = triangle_corners(*mesh, strike), "sea_level", None
            subdivide = patch_km is None if subdivide is None else subdivide
        elif triangles is not None:
            _refuse_unused(anchor=anchor)
            vertices, cells, datum = vertex_tables(file, Path(triangles), columns, units, crs)
            corners = triangle_corners(vertices, cells, strike)
        elif is_mesh(file, crs):
            _refuse_unused(anchor=anchor, columns=columns)
            corners, datum = triangle_corners(*mesh_file(file, units, crs), strike), "sea_level"
        else:
            _refuse_unused(units=units)
            corners, datum = _patch_list(file, anchor, columns, crs)
        limits.check_limit(len(corners), limits.FILE_PATCHES, "patches", "give a coarser fault")
        corners = corners if bounds is None else _within(corners, bounds)
        surface = FaultSurface(
            corners,
            depth_from=depth_from or datum or "ground",
            rake=rake,
            slip_m=slip_m,
            strike=strike,
            subdivide=bool(subdivide),
            surface_rupture=surface_rupture,
        )
    _check_strikes(path, surface)
    depths = surface.corners[..., 2]
    note(path, f"{len(surface)} patches, {depths.min():.3g} to {depths.max():.3g} km deep")
    # Sea level is the default of meshes and grids, and the ground that of all else.
    is_stated = depth_from or (datum == "sea_level" and not (from_grid or is_mesh(file, crs)))
    (note if is_stated else assume)(path, f"depths count from {surface.depth_from.replace('_', ' ')}")
    return surface


def _check_strikes(path: PathLike, surface: FaultSurface) -> None:
    patches = local_patches(PatchList(surface.corners))
    if doubt := in_radians(path, patches.strike, patches.dip.round(6), 0):
        warn(doubt)
    east, north, _ = patches.area_m2 @ patches.normal
    mean = float(np.degrees(np.arctan2(-north, east)) % 360)
    if surface.strike is None:
        if (astray := np.abs(rake_of_azimuth(patches, mean)) > _STRAY_STRIKE).any():
            warn(
                f"{path}: {astray.sum()} patches strike far from the rest, so one rake misdirects them; "
                f"set strike = {mean:.0f} to count all rakes from one direction"
            )
    elif np.cos(np.radians(surface.strike - mean)) < 0.5:
        warn(f"{path}: strike is {surface.strike:g}, but the fault dips to the right of {mean:.0f}; check it")


def _refuse_unused(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} has no meaning for this kind of file; leave it out")


def _patch_list(
    path: Path, anchor: Anchor | None, columns: Sequence[str] | None, crs: str | None
) -> tuple[Floats, Datum]:
    kind, text = format_and_text(path, columns)
    check_options(kind, anchor, columns, crs)
    if kind == "table":
        return tables.corners_of(tables.patch_table(path, text, columns), anchor, crs)
    if kind == "gmt":
        return polygons.gmt_polygons(text)[0], stamped_datum(text)
    if kind == "geojson":
        return geojson.corners_of(path, text)
    if kind == "cmtsolution":
        raise InputError("point sources have no surface to invert on; give a file of patches")
    model = read_slip_model(path, anchor=anchor)
    return model.corners, model.depth_from


def _within(corners: Floats, bounds: Sequence[float]) -> Floats:
    west, east, south, north = frozen(bounds, "bounds", (4,))
    east += 360 * (east < west)
    lon = wrap_longitude(corners[..., 0], (west + east) / 2).mean(axis=1)
    lat = corners[..., 1].mean(axis=1)
    inside = (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
    if not inside.any():
        raise InputError(
            f"no patch lies within bounds {list(bounds)}; give [west, east, south, north] in degrees"
        )
    return corners[inside]
