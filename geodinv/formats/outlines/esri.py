"""ESRI shapefiles, through pyshp: shapes from .shp, attributes from .dbf, and the map from .prj."""

from __future__ import annotations

import codecs
import io
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any

import numpy as np

from geodinv.errors import InputError
from geodinv.formats.outlines.shapes import Drawing, Shape, attributes_of, with_holes

#: The first four bytes of a .shp file: 9994.
MARK = b"\x00\x00\x27\x0a"
_LINES, _POLYGONS = (3, 13, 23), (5, 15, 25)
_HEADER_BYTES, _RECORD_HEADER_BYTES = 100, 8


def read(content_of: Callable[[str], bytes | None]) -> Drawing:
    """`content_of` gives the file with a suffix, if any. pyshp gets bytes, and never a name to open."""
    import shapefile

    shp, dbf, prj, cpg = map(content_of, (".shp", ".dbf", ".prj", ".cpg"))
    count = _record_count(shp or b"")
    shapes, points = [], 0
    try:
        with warnings.catch_warnings(action="ignore"):
            files = {"shp": io.BytesIO(shp or b"")} | ({} if dbf is None else {"dbf": io.BytesIO(dbf)})
            reader = shapefile.Reader(**files, encoding=_encoding(cpg), encodingErrors="replace")
            records = (
                [r.as_dict() for r in islice(reader.iterRecords(), count + 1) if r] if dbf else [{}] * count
            )
            if len(records) != count:
                raise InputError(
                    f"the .dbf has {len(records)} records for {count} shapes; export the shapefile again"
                )
            for shape, record in zip(islice(reader.iterShapes(), count), records, strict=True):
                shapes += _parts(shape, attributes_of(record))
                points += len(shape.points) * (shape.shapeType not in (*_LINES, *_POLYGONS))
    except InputError:
        raise
    except Exception as error:  # Damage surfaces as errors of struct, of pyshp and of Python itself.
        raise InputError(f"the shapefile is damaged ({error!r:.80}); export it again") from error
    return Drawing("a shapefile", shapes, (prj or b"").decode("utf-8-sig", "replace").strip() or None, points)


def _record_count(shp: bytes) -> int:
    """Each record states its length, and together they must fill the file."""
    at, count = _HEADER_BYTES, 0
    stated = 2 * int.from_bytes(shp[24:28])
    while at + _RECORD_HEADER_BYTES <= min(stated, len(shp)):
        at, count = at + _RECORD_HEADER_BYTES + 2 * int.from_bytes(shp[at + 4 : at + 8]), count + 1
    if not shp.startswith(MARK) or not at == stated <= len(shp):
        raise InputError("the .shp file is damaged or cut short; export it again")
    return count


def _encoding(cpg: bytes | None) -> str:
    name = (cpg or b"utf-8").decode("ascii", "ignore").strip()
    with suppress(LookupError, ValueError):
        b"".decode(name := f"cp{name}" if name.isdecimal() else name)
        return codecs.lookup(name).name
    return "utf-8"


def _parts(shape: Any, said: dict[str, str]) -> list[Shape]:
    if shape.shapeType not in (*_LINES, *_POLYGONS):
        return []
    points = np.array([point[:2] for point in shape.points], dtype=float).reshape(-1, 2)
    parts = [points[start:stop] for start, stop in pairwise([*shape.parts, len(points)])]
    if shape.shapeType in _LINES:
        return [Shape(part, False, said) for part in parts]
    # A point is inside if it is within an odd number of rings, so islands and holes are joined alike.
    return [Shape(with_holes(parts[0], parts[1:]), True, said)]
