"""Lines and polygons from a file in any of their formats, in longitude and latitude."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats, frozen
from geodinv.errors import InputError, located, warn
from geodinv.formats.containers import member_bytes, opened_zip
from geodinv.formats.notes import assume, note
from geodinv.formats.outlines import esri, geojson, kml, text
from geodinv.formats.outlines.shapes import Drawing, Shape
from geodinv.formats.output import PathLike
from geodinv.formats.rasters.source import crs_name
from geodinv.formats.text import first_bytes, opened, read_text
from geodinv.frame import from_map, transformer
from geodinv.interferograms.outlines import checked_outlines


def read_outlines(
    path: PathLike, *, columns: Sequence[str] | None = None, crs: str | None = None
) -> tuple[Floats, ...]:
    """The lines or polygons of a file, each as rows of longitude and latitude.

    It may be GeoJSON, KML, KMZ, a shapefile (zipped or not), GMT's vector format, or a table, whose
    `columns` may be named. `crs` is the map of a file that names none.
    """
    return tuple(shape.points for shape in read_shapes(path, columns=columns, crs=crs))


def read_shapes(
    path: PathLike, *, columns: Sequence[str] | None = None, crs: str | None = None
) -> list[Shape]:
    """`read_outlines`, with what the file says of each."""
    with located(path):
        drawing = _drawing(Path(path), crs, columns)
        shapes = [shape for shape in drawing.shapes if len(np.unique(shape.points, axis=0)) > 1]
        if not shapes:
            points = f", but only {drawing.lone_points} point(s)" * bool(drawing.lone_points)
            raise InputError(f"the file has no line or polygon{points}; add one")
        count = sum(len(shape.points) for shape in shapes)
        limits.check_limit(count, limits.OUTLINE_VERTICES, "vertices", "simplify the outlines")
        outlines = checked_outlines([shape.points for shape in shapes], "the outlines", 2)
    note(path, f"{drawing.format}: {len(shapes)} line(s) or polygon(s)")
    if lone := drawing.lone_points + len(drawing.shapes) - len(shapes):
        warn(f"{path}: {lone} lone point(s) are left out; only lines and polygons are read")
    return [shape._replace(points=points) for shape, points in zip(shapes, outlines, strict=True)]


def _drawing(path: Path, crs: str | None, columns: Sequence[str] | None) -> Drawing:
    start = first_bytes(path)
    if start.startswith(b"SQLite"):
        raise InputError("this is a GeoPackage; convert it with `ogr2ogr -f GeoJSON`")
    drawing = _zipped(path) if start.startswith(b"PK\x03\x04") else None
    if start.startswith(esri.MARK) or path.suffix.lower() in (".shp", ".dbf", ".shx", ".prj"):
        drawing = esri.read(lambda suffix: _beside(path, suffix))
    if drawing is None:
        content = read_text(path)
        if content.lstrip()[:1] not in ("<", "{"):
            return text.read(content, path, columns, _settled(path, text.stated_crs(content), crs))
        drawing = kml.read(content) if content.lstrip()[0] == "<" else geojson.read(content)
    if columns is not None:
        raise InputError(f"columns are for a table, and this is {drawing.format}; leave them out")
    return _in_degrees(drawing, _settled(path, drawing.crs, crs))


def _zipped(path: Path) -> Drawing | None:
    """None for a workbook, which is a table."""
    with opened_zip(path) as archive:
        names = {PurePosixPath(n.lower()): n for n in archive.namelist() if not n.startswith("__MACOSX")}
        if PurePosixPath("xl/workbook.xml") in names:
            return None
        if documents := [name for key, name in names.items() if key.suffix == ".kml"]:
            return kml.read_zipped(archive, documents)
        layers = [key for key in names if key.suffix == ".shp"]
        if len(layers) != 1:
            raise InputError(
                f"the archive holds {len(layers)} shapefiles and no KML; unpack it, and name one"
            )

        def content_of(suffix: str) -> bytes | None:
            name = names.get(layers[0].with_suffix(suffix))
            return None if name is None else member_bytes(archive, name)

        return esri.read(content_of)


def _beside(path: Path, suffix: str) -> bytes | None:
    files = [file for file in map(path.with_suffix, (suffix, suffix.upper())) if file.is_file()]
    if not files and suffix != ".shp":
        return None
    with opened(files[0] if files else path.with_suffix(suffix)) as file:
        limits.check_limit(file.seek(0, 2), limits.TEXT_BYTES, "bytes", "crop the shapefile")
        file.seek(0)
        return file.read()


def _settled(path: Path, stated: str | None, given: str | None) -> str | None:
    """The map of the vertices, or None for WGS84 degrees."""
    stated_map, given_map = (crs and transformer(crs).target_crs for crs in (stated, given))
    if stated_map and given_map and not given_map.equals(stated_map, ignore_axis_order=True):
        warn(f"{path}: the file's own map, {stated_map.name}, is replaced by crs = {given!r}")
    crs = given or stated
    if crs is None:
        assume(path, "coordinates are WGS84 degrees")
        return None
    note(path, f"coordinates in {crs_name(crs)}")
    return None if crs == "EPSG:4326" else crs


def _in_degrees(drawing: Drawing, crs: str | None) -> Drawing:
    shapes = []
    for shape in drawing.shapes:
        points = frozen(shape.points, "a vertex")
        if crs is None and np.abs(points).max(initial=0) > 361:
            raise InputError(
                f"{np.abs(points).max():.8g} is not in degrees, and the file names no other map; "
                'set crs, such as "EPSG:32633", or keep a shapefile\'s .prj beside it'
            )
        if crs is not None:
            points = from_map(points, crs)
        shapes.append(shape._replace(points=points))
    return drawing._replace(shapes=shapes)
