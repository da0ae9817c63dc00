"""GeoJSON, with the `crs` member that GDAL writes for any map but WGS84."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.formats.containers import parse_json
from geodinv.formats.outlines.shapes import Drawing, Shape, attributes_of, with_holes


def read(text: str) -> Drawing:
    content = parse_json(text)
    try:
        found = list(_shapes(content, {}))
        named = content.get("crs") and str(content["crs"]["properties"]["name"])
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"an object has no {error}; export the GeoJSON again") from error
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError) as error:
        raise InputError(f"this is not GeoJSON ({str(error)[:100]}); export it again") from error
    shapes = [shape for shape in found if shape is not None]
    crs = "EPSG:4326" if named and re.search(r"CRS84|:4326$", named) else named or None
    return Drawing("GeoJSON", shapes, crs, len(found) - len(shapes))


def _shapes(item: Any, said: dict[str, str]) -> Iterator[Shape | None]:
    kind = item["type"]
    if kind in ("FeatureCollection", "GeometryCollection"):
        for member in item["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _shapes(member, said)
    elif kind == "Feature":
        if item["geometry"] is not None:
            yield from _shapes(item["geometry"], attributes_of(item.get("properties")))
    elif kind in ("LineString", "MultiLineString"):
        for line in [item["coordinates"]] if kind == "LineString" else item["coordinates"]:
            yield Shape(_vertices(line), False, said)
    elif kind in ("Polygon", "MultiPolygon"):
        for rim, *holes in [item["coordinates"]] if kind == "Polygon" else item["coordinates"]:
            yield Shape(with_holes(_vertices(rim), [*map(_vertices, holes)]), True, said)
    elif kind in ("Point", "MultiPoint"):
        yield None
    else:
        raise InputError(f"type {str(kind)[:40]!r} is not one of GeoJSON's; write LineString or Polygon")


def _vertices(positions: Any) -> Floats:
    return np.array([position[:2] for position in positions], dtype=float).reshape(len(positions), 2)
