"""Tables of vertices, with `>` or a row of nan between their parts, and GMT's vector format.

The codes @Je, @Jw, @Jp, @N, @D, @P and @H are those of the chapter on the OGR/GMT format in GMT's manual.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence

import numpy as np

from geodinv.errors import InputError
from geodinv.formats.notes import assume
from geodinv.formats.outlines.shapes import Drawing, Shape, attributes_of, with_holes
from geodinv.formats.output import PathLike
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.tables.reader import Column, Table, parse_table
from geodinv.formats.tables.sites import COORDINATES, coordinates

_KNOWN = {**COORDINATES, "part": Column("(segment|seg|strand|line|fault|trace|part)(id|name|no)?")}
_BREAK = re.compile(r"(?i)[ \t]*+(>|nan[\s,;]+nan\b)")
_AXIS_TITLE = re.compile(r"(?i)(?<![a-z])(lon|long|longitude|easting|utm\w*)(?![a-z])")


def read(text: str, path: PathLike, columns: Sequence[str] | None, crs: str | None) -> Drawing:
    """The vertices come back as longitude and latitude."""
    lines = text.split("\n")
    breaks = [number for number, line in enumerate(lines, 1) if _BREAK.match(line)]
    # The remarks of GMT's format may name anything, and are no header.
    rows = ["" if _BREAK.match(line) or re.match(r"#\s*(@|FEATURE_DATA)", line) else line for line in lines]
    table = _table("\n".join(rows), path, columns, crs)
    points = np.column_stack(coordinates(table, crs))
    block = np.searchsorted(breaks, [table.line(row) for row in range(len(table))])
    names = np.array(table.text("part") if "part" in table else [""] * len(table))
    starts = np.append(0, np.flatnonzero((np.diff(block) != 0) | (names[1:] != names[:-1])) + 1)
    titles, said = _fields(_header(text, "N") or ""), attributes_of(None)
    shapes: list[Shape] = []
    holes: list[list[np.ndarray]] = []
    for start, part in zip(starts, np.split(points, starts[1:]), strict=True):
        above = lines[table.line(start - 1) if start else 0 : table.line(start) - 1]
        marks = {found[1]: found[2] for line in above if (found := re.match(r"#\s*+@([DPH])(.*)", line))}
        if "D" in marks:
            said = attributes_of(dict(zip(titles, _fields(marks["D"]), strict=False)))
        if "H" in marks and shapes:
            holes[-1].append(part)
        else:
            name = attributes_of({"name": names[start] or _label(above)})
            shapes.append(Shape(part, "P" in marks, name | said))
            holes.append([])
    shapes = [s._replace(points=with_holes(s.points, own)) for s, own in zip(shapes, holes, strict=True)]
    return Drawing("GMT's vector format" if _header(text, "V") else "a table of vertices", shapes)


def stated_crs(text: str) -> str | None:
    """The map of GMT's vector format: as an EPSG code, as WKT, or as a PROJ string."""
    if code := _header(text, "Je"):
        return f"EPSG:{code}"
    words = _header(text, "Jw") or _header(text, "Jp")
    return words and words.strip('"').replace('\\"', '"')


def _header(text: str, code: str) -> str | None:
    found = re.search(rf'(?m)^#[^\n]{{0,2000}}?@{code}((?:"(?:[^"\\\n]|\\.)*+"|[^\s"])++)', text[:50_000])
    return found and found[1]


def _fields(text: str) -> list[str]:
    try:
        return next(csv.reader([text.strip()], delimiter="|", escapechar="\\"), [])
    except csv.Error as error:
        raise InputError(f"the attributes {text[:40]!r} are damaged ({error}); correct them") from error


def _label(above: list[str]) -> str:
    """What follows the `>` that opens a part: its -L option, or its words."""
    header = next((line.strip()[1:] for line in reversed(above) if line.lstrip().startswith(">")), "")
    found = re.search(r'-L(?:"([^"]*)"|(\S+))', header)
    return (found[1] or found[2] or "") if found else "" if header.lstrip().startswith("-") else header


def _table(text: str, path: PathLike, columns: Sequence[str] | None, crs: str | None) -> Table:
    layout = find_layout(text)
    above = [line for line in layout.lines[: layout.first_row] if line.strip()]
    has_header = any(_AXIS_TITLE.search(line) or re.match(r"(?i)\W*x\W+y\b", line) for line in above)
    if columns is None and has_header:
        try:
            return parse_table(text, path, _KNOWN)
        except InputError:
            if not all(line.lstrip().startswith("#") for line in above) or re.search(
                r"(?i)\blat\w*\W+lon", "\n".join(above)
            ):
                raise
    if columns is None:
        assume(path, f"the first two columns are {'easting and northing' if crs else 'lon and lat'}")
        columns = ["easting", "northing"] if crs else ["lon", "lat"]
        columns += ["skip"] * (len(layout.cells(layout.first_row)) - 2)
    return parse_table(text, path, _KNOWN, columns=columns)
