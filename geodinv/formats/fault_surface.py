"""The shape of a fault from a file: a list of patches, or a triangulated surface."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats, Ints, check_choice, frozen
from geodinv.earth.velocity import Datum
from geodinv.errors import InputError, located, warn
from geodinv.fault import FaultSurface
from geodinv.fault.rake import Rake, in_radians
from geodinv.fault.surface import rake_of_azimuth, triangle_corners
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.slip import check_options, format_and_text, polygons, read_slip_model, tables
from geodinv.formats.slip.common import Anchor, local_patches, numbers, stamped_datum
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.tables.reader import Column, Table, read_table
from geodinv.formats.tables.sites import COORDINATES, coordinates
from geodinv.formats.text import first_bytes, read_text
from geodinv.frame import transformer, wrap_longitude

_VERTEX = {
    "id": Column("node|vertex|number|no|n"),
    **COORDINATES,
    "depth": Column("dep", "km"),
    "elevation": Column("elev|height|up", "km"),
}
_STRAY_STRIKE = 45.0
_MESHIO_FORMATS = {".msh": "gmsh", ".vtk": "vtk", ".vtu": "vtu", ".stl": "stl", ".ply": "ply", ".obj": "obj"}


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
) -> FaultSurface:
    """The patches of a table, of a slip model, or of a mesh of triangles. Any slip in the file is ignored.

    With `triangles`, `path` is a table of vertices whose depths are in `units`. A mesh file needs its `crs`.
    With `strike`, all rakes count from that direction; a steep mesh needs it, to have a hanging wall to its
    right. `bounds` (west, east, south, north) keeps the patches whose centres lie within. The other options
    are those of `read_slip_model`.
    """
    file = Path(path)
    datum: Datum | None
    with located(path):
        if triangles is not None:
            _refuse_unused(anchor=anchor)
            corners, datum = (
                triangle_corners(*_vertex_tables(file, Path(triangles), columns, units, crs), strike),
                None,
            )
        elif _is_mesh(file, crs):
            _refuse_unused(anchor=anchor, columns=columns)
            corners, datum = triangle_corners(*_mesh_file(file, units, crs), strike), "sea_level"
        else:
            _refuse_unused(units=units)
            corners, datum = _patch_list(file, anchor, columns, crs)
        limits.check_limit(len(corners), limits.FILE_PATCHES, "patches", "give a coarser fault")
        corners = corners if bounds is None else _within(corners, bounds)
        surface = FaultSurface(
            corners, depth_from=depth_from or datum or "ground", rake=rake, slip_m=slip_m, strike=strike
        )
    _check_strikes(path, surface)
    depths = surface.corners[..., 2]
    note(
        path,
        f"{len(surface)} patches, {depths.min():.3g} to {depths.max():.3g} km below "
        f"{'the ground' if surface.depth_from == 'ground' else 'sea level'}",
    )
    return surface


def _check_strikes(path: PathLike, surface: FaultSurface) -> None:
    patches = local_patches(surface)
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


def _is_mesh(path: Path, crs: str | None) -> bool:
    suffix = path.suffix.lower()
    if suffix == ".vtu":  # Without a crs it is one of our slip models.
        return crs is not None
    return suffix in _MESHIO_FORMATS or b"GOCAD" in first_bytes(path, 100).replace(b"\0", b"")


def _patch_list(
    path: Path, anchor: Anchor | None, columns: Sequence[str] | None, crs: str | None
) -> tuple[Floats, Datum]:
    kind, text = format_and_text(path)
    check_options(kind, anchor, columns, crs)
    if kind == "table":
        return tables.corners_of(tables.patch_table(path, text, columns), anchor, crs)
    if kind == "gmt":
        return polygons.gmt_polygons(text)[0], stamped_datum(text)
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


def _vertex_tables(
    path: Path, triangles: Path, columns: Sequence[str] | None, units: str | None, crs: str | None
) -> tuple[Floats, Ints]:
    table = read_table(path, _VERTEX, columns=columns)
    from_height = "elevation" in table and "depth" not in table
    depth = -table.numbers("elevation", units=units) if from_height else table.numbers("depth", units=units)
    if depth.max() <= 0:
        raise InputError(
            "no vertex lies below depth 0; name the column depth if it is positive down, else elevation"
        )
    vertices = np.column_stack([*coordinates(table, crs), depth])
    with located(triangles):
        named = _triangle_rows(triangles)
        if "id" in table:
            return vertices, _rows_of(table.numbers("id"), named)
        first = named.min()
        if first not in (0, 1) or named.max() != len(vertices) - 1 + first:
            raise InputError(
                "these rows do not use vertices 1 (or 0) to the last; give the vertices an id column"
            )
        return vertices, _rows_of(first + np.arange(len(vertices)), named)


def _triangle_rows(path: Path) -> Floats:
    """Three vertices a row, perhaps after the triangle's own number."""
    text = read_text(path)
    layout = find_layout(text)
    if layout.width not in (3, 4):
        raise InputError(
            f"rows have {layout.width} values; give three vertices, or a number and three vertices"
        )
    names = ["number", "first", "second", "third"][-layout.width :]
    table = Table(path, layout, dict.fromkeys(names, Column()), names)
    if "number" in table:
        table.refuse(
            "number",
            np.diff(table.numbers("number"), prepend=-np.inf) <= 0,
            "the first of four columns must number the triangles, rising",
        )
    return np.column_stack([table.numbers(name) for name in names[-3:]])


def _rows_of(ids: Floats, named: Floats) -> Ints:
    order = np.argsort(ids)
    if (np.diff(ids[order]) == 0).any():
        raise InputError("two vertices have the same number; number each once")
    rows = order[np.minimum(np.searchsorted(ids[order], named), len(ids) - 1)]
    for triangle, corner in np.argwhere(ids[rows] != named)[:1]:
        raise InputError(
            f"triangle {triangle + 1} names vertex {named[triangle, corner]:g}, which is missing; add it"
        )
    return rows


def _mesh_file(path: Path, units: str | None, crs: str | None) -> tuple[Floats, Ints]:
    """Coordinates are easting, northing and height; with `units` all three are in it."""
    if crs is None:
        raise InputError('a mesh file does not name its map; set crs, such as "EPSG:32611"')
    first_bytes(path)
    limits.check_limit(path.stat().st_size, limits.TEXT_BYTES, "bytes", "give a coarser fault")
    kind = _MESHIO_FORMATS.get(path.suffix.lower())
    points, cells, stated = _gocad(read_text(path)) if kind is None else (*_meshio(path, kind), None)
    if units and stated and units != stated:
        raise InputError(f"the file is in {stated}, but units is {units!r}; leave units out")
    if (unit := units or stated) is None:
        raise InputError('the file does not state its units; set units to "m" or "km"')
    check_choice("units", unit, ("m", "km"))
    metres, target = 1e3 if unit == "km" else 1.0, transformer(crs).target_crs
    assert target is not None
    scale = 1.0 if target.is_geographic else metres / target.axis_info[0].unit_conversion_factor
    if not len(cells) or points[:, 2].min() >= 0:
        raise InputError("no triangle lies below sea level; give triangles, with z positive up")
    lon, lat = transformer(crs).transform(points[:, 0] * scale, points[:, 1] * scale, direction="INVERSE")
    note(path, f"triangles on the map {crs}, in {unit}, z up")
    return np.column_stack([lon, lat, -points[:, 2] * metres / 1e3]), cells


def _meshio(path: Path, kind: str) -> tuple[Floats, Ints]:
    import meshio

    try:
        with contextlib.redirect_stderr(io.StringIO()), np.errstate(all="ignore"):
            mesh = getattr(meshio, kind).read(str(path))
        return frozen(mesh.points, "a vertex", (None, 3)), mesh.get_cells_type("triangle").astype(int)
    except Exception as error:
        raise InputError(f"this is not a readable {kind} mesh ({error!r:.80}); export it again") from error


def _gocad(text: str) -> tuple[Floats, Ints, str | None]:
    """A GOCAD TSurf, as the SCEC Community Fault Model is distributed."""
    row_of: dict[float, int] = {}
    points: list[list[float]] = []
    cells, up, unit = [], 1.0, None
    for number, line in enumerate(text.splitlines(), 1):
        key, *fields = line.replace('"', " ").split() or [""]
        try:
            if key in ("VRTX", "PVRTX"):
                name, east, north, height = numbers(fields[:4], number)
                row_of[name] = len(points)
                points.append([east, north, up * height])
            elif key in ("ATOM", "PATOM"):
                name, other = numbers(fields[:2], number)
                row_of[name] = row_of[other]
            elif key == "TRGL":
                first, second, third = (row_of[name] for name in numbers(fields[:3], number))
                cells.append([first, second, third])
            elif key == "ZPOSITIVE":
                up = {"elevation": 1.0, "depth": -1.0}[fields[0].lower()]
            elif key == "AXIS_UNIT":
                (unit,) = set(fields)
        except (ValueError, LookupError):
            raise InputError(
                f"line {number} is {line[:50]!r}, which is not a valid {key}; correct it"
            ) from None
    return np.array(points).reshape(-1, 3), np.array(cells, dtype=int), unit
