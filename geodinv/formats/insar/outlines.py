"""Lines and polygons in longitude and latitude: GeoJSON, or a table with GMT's `>` between its parts."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.errors import InputError, located
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.tables.reader import parse_table
from geodinv.formats.tables.sites import COORDINATES, coordinates
from geodinv.formats.text import read_text
from geodinv.interferograms.outlines import checked_outlines

_SEPARATOR = re.compile(r"(?m)^[ \t]*>.*$")


def read_outlines(path: PathLike) -> tuple[Floats, ...]:
    """The lines or polygons of a GeoJSON file or a text table, each as rows of longitude and latitude."""
    with located(path):
        text = read_text(path)
        if text.lstrip().startswith("<"):
            raise InputError("KML and XML are not read; convert the file with `ogr2ogr -f GeoJSON`")
        parts = _geojson(text) if text.lstrip().startswith("{") else _table(text, path)
        if not parts:
            raise InputError("the file has no line or polygon; add one")
        limits.check_limit(sum(map(len, parts)), limits.OUTLINE_VERTICES, "vertices", "simplify the outlines")
        outlines = checked_outlines(parts, "the outlines", 2)
    note(path, f"{len(outlines)} line(s) or polygon(s)")
    return outlines


def _table(text: str, path: PathLike) -> list[Floats]:
    breaks = [number for number, line in enumerate(text.split("\n"), 1) if _SEPARATOR.match(line)]
    text = _SEPARATOR.sub("#", text)
    layout = find_layout(text)
    columns = None
    if not re.search(r"(?i)\b(lon|lat)", "\n".join(layout.lines[: layout.first_row])):
        width = len(layout.cells(layout.first_row))
        columns = ["lon", "lat", *["skip"] * (width - 2)]
    table = parse_table(text, path, COORDINATES, columns=columns)
    part = np.searchsorted(breaks, [table.line(row) for row in range(len(table))])
    return np.split(np.column_stack(coordinates(table, None)), np.flatnonzero(np.diff(part)) + 1)


def _geojson(text: str) -> list[Floats]:
    try:
        content = json.loads(text)
        if not re.search(r"CRS84|4326|^None$", str(content.get("crs"))):
            raise InputError("its crs is not WGS84; convert it with `ogr2ogr -t_srs EPSG:4326`")
        return list(_parts(content))
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"an object has no {error}; export the GeoJSON again") from error
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError) as error:
        raise InputError(f"this is not GeoJSON ({error}); export it again") from error


def _parts(item: Any) -> Iterator[Floats]:
    kind = item["type"]
    if kind in ("FeatureCollection", "GeometryCollection"):
        for member in item["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _parts(member)
    elif kind == "Feature":
        if item["geometry"] is not None:
            yield from _parts(item["geometry"])
    elif kind in ("LineString", "MultiLineString"):
        yield from map(_vertices, [item["coordinates"]] if kind == "LineString" else item["coordinates"])
    elif kind in ("Polygon", "MultiPolygon"):
        yield from map(_polygon, [item["coordinates"]] if kind == "Polygon" else item["coordinates"])
    elif kind not in ("Point", "MultiPoint"):
        raise InputError(f"type {str(kind)[:40]!r} is not one of GeoJSON's; write LineString or Polygon")


def _vertices(positions: Any) -> Floats:
    return np.array([position[:2] for position in positions], dtype=float).reshape(len(positions), 2)


def _polygon(rings: Any) -> Floats:
    """One ring: each hole is joined to the rim by a path there and back, which encloses nothing."""
    rim, *holes = map(_vertices, rings)
    return np.concatenate([rim, *(part for hole in holes for part in (rim[:1], hole, hole[:1], rim[:1]))])
