"""Triangulated surfaces: tables of vertices and triangles, GOCAD, and the meshes that meshio reads."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats, Ints, check_choice, frozen
from geodinv.earth.velocity import Datum
from geodinv.errors import InputError, located
from geodinv.formats.notes import assume, note
from geodinv.formats.slip.common import numbers
from geodinv.formats.tables.cells import UNITS
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.tables.reader import Column, Table, read_table
from geodinv.formats.tables.sites import COORDINATES, coordinates
from geodinv.formats.text import first_bytes, read_text
from geodinv.frame import transformer

_VERTEX = {
    "id": Column("node|vertex|number|no|n"),
    **COORDINATES,
    "depth": Column("dep", "km"),
    "elevation": Column("elev|height|up", "km"),
}
_MESHIO_FORMATS = {".msh": "gmsh", ".vtk": "vtk", ".vtu": "vtu", ".stl": "stl", ".ply": "ply", ".obj": "obj"}


def is_mesh(path: Path, crs: str | None) -> bool:
    suffix = path.suffix.lower()
    if suffix == ".vtu":  # Without a crs it is one of our slip models.
        return crs is not None
    return suffix in _MESHIO_FORMATS or b"GOCAD" in first_bytes(path, 100).replace(b"\0", b"")


def vertex_tables(
    path: Path, triangles: Path, columns: Sequence[str] | None, units: str | None, crs: str | None
) -> tuple[Floats, Ints, Datum | None]:
    """Vertices, triangles, and the datum that the title of the depths states."""
    table = read_table(path, _VERTEX, columns=columns)
    name = "elevation" if "elevation" in table and "depth" not in table else "depth"
    depth, datum = table.numbers(name, units=units) * (1 if name == "depth" else -1), table.datum(name)
    if depth.max() <= 0:
        raise InputError(
            "no vertex lies below depth 0; name the column depth if it is positive down, else elevation"
        )
    vertices = np.column_stack([*coordinates(table, crs), depth])
    with located(triangles):
        named = _triangle_rows(triangles)
        if "id" in table:
            return vertices, _rows_of(table.numbers("id"), named), datum
        first = named.min()
        if first not in (0, 1) or named.max() != len(vertices) - 1 + first:
            raise InputError(
                "these rows do not use vertices 1 (or 0) to the last; give the vertices an id column"
            )
        return vertices, _rows_of(first + np.arange(len(vertices)), named), datum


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


def mesh_file(path: Path, units: str | None, crs: str | None) -> tuple[Floats, Ints]:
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
    note(path, f"triangles on the map {crs}, in {unit}")
    says_up = kind is None and b"ZPOSITIVE" in first_bytes(path, 20_000)
    (note if says_up else assume)(
        path, "the sign of z is the file's ZPOSITIVE" if says_up else "z is positive up"
    )
    return np.column_stack([lon, lat, -points[:, 2] * metres / 1e3]), cells


def _meshio(path: Path, kind: str) -> tuple[Floats, Ints]:
    import meshio

    try:
        with contextlib.redirect_stderr(io.StringIO()), np.errstate(all="ignore"):
            mesh = getattr(meshio, kind).read(str(path))
        return frozen(mesh.points, "a vertex", (None, 3)), _triangles_in(mesh.cells)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"this is not a readable {kind} mesh ({error!r:.80}); export it again") from error


def _triangles_in(blocks: list[Any]) -> Ints:
    """Curved cells count by their corners, and any polygon is a fan. Points and lines are no surface."""
    found = [np.zeros((0, 3), dtype=int)]
    for block in blocks:
        if block.type.startswith(("tetra", "hexa", "wedge", "pyramid")):
            raise InputError(f"the mesh holds solid cells ({block.type}); export the fault's surface alone")
        if block.type.startswith(("triangle", "quad", "polygon")):
            count = {"t": 3, "q": 4}.get(block.type[0], block.data.shape[1])
            found += [block.data[:, [0, corner - 1, corner]].astype(int) for corner in range(2, count)]
    return np.concatenate(found)


def _gocad(text: str) -> tuple[Floats, Ints, str | None]:
    """A GOCAD TSurf, as the SCEC Community Fault Model is distributed."""
    row_of: dict[float, int] = {}
    points: list[list[float]] = []
    cells, up, stretch, unit = [], 1.0, 1.0, None
    for number, line in enumerate(text.splitlines(), 1):
        key, *fields = line.replace('"', " ").split() or [""]
        try:
            if key in ("VRTX", "PVRTX"):
                name, east, north, height = numbers(fields[:4], number)
                row_of[name] = len(points)
                points.append([east, north, up * stretch * height])
            elif key in ("ATOM", "PATOM"):
                name, other = numbers(fields[:2], number)
                row_of[name] = row_of[other]
            elif key == "TRGL":
                first, second, third = (row_of[name] for name in numbers(fields[:3], number))
                cells.append([first, second, third])
            elif key == "ZPOSITIVE":
                up = {"elevation": 1.0, "depth": -1.0}[fields[0].lower()]
            elif key == "AXIS_UNIT":
                (unit,), vertical = set(fields[:2]), fields[-1]
                stretch = 1.0 if vertical == unit else UNITS[vertical].size / UNITS[unit].size
        except (ValueError, LookupError):
            raise InputError(
                f"line {number} is {line[:50]!r}, which is not a valid {key}; correct it"
            ) from None
    return np.array(points).reshape(-1, 3), np.array(cells, dtype=int), unit
