"""The lines of an SRF file as numbers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.formats.slip.common import fields_of, numbers

POINT = ("lon", "lat", "depth_km", "strike", "dip", "area", "onset", "step", "vs", "density", "rake")
#: `slip`, the count of `samples` of its rate, and their `sum`, each for the three directions.
_SLIPS = tuple(f"{name}{axis}" for axis in (1, 2, 3) for name in ("slip", "samples", "sum"))

_Lines = Iterator[tuple[int, str]]


class Plane(NamedTuple):
    """One entry of the PLANE block. Its place is the centre of its top edge, and its lengths are in km."""

    lon: float
    lat: float
    columns: float
    rows: float
    length_km: float
    width_km: float
    strike: float
    dip: float
    top_km: float
    start_along_km: float
    start_down_km: float


class Records(NamedTuple):
    """The planes, the values of all points, and how many points each POINTS block has."""

    planes: list[Plane]
    points: dict[str, Floats]
    blocks: list[int]


def parse(text: str) -> Records:
    lines = _lines(text)
    _check_version(*next(lines, (1, "")))
    planes: list[Plane] = []
    points: list[list[float]] = []
    blocks = []
    for number, line in lines:
        word, *rest = line.upper().split()
        if word not in ("PLANE", "POINTS") or len(rest) != 1 or not rest[0].isdecimal() or len(rest[0]) > 18:
            raise InputError(
                f'line {number} of this SRF is {line[:30]!r}, where "PLANE n" or "POINTS n" is due; '
                "correct it, or the counts above it"
            )
        count = int(rest[0])
        held = len(planes if word == "PLANE" else points)
        limits.check_limit(held + count, limits.FILE_PATCHES, "patches", "give a coarser model")
        if word == "PLANE":
            planes += [
                Plane(*_next(lines, "a plane", 6), *_next(lines, "a plane's angles", 5)) for _ in range(count)
            ]
        elif count:
            points += [_point(lines) for _ in range(count)]
            blocks.append(count)
    if not points:
        raise InputError("this SRF has no POINTS, and so no slip; give the whole file, or the model's .fsp")
    return Records(planes, dict(zip((*POINT, *_SLIPS), np.array(points).T, strict=True)), blocks)


def _lines(text: str) -> _Lines:
    """One at a time, since the slip rates make these files large."""
    start, number = 0, 0
    while start < len(text):
        end = text.find("\n", start) % (len(text) + 1)
        line, start, number = text[start:end].partition("#")[0].strip(), end + 1, number + 1
        if line:
            yield number, line


def _check_version(number: int, line: str) -> None:
    version, *kind = line.upper().split() or [""]
    if version.rstrip("0").removesuffix(".") not in ("1", "2", "3") or version in ("10", "20", "30"):
        raise InputError(
            f"line {number} of this SRF is {line[:30]!r}; begin the file with its version, 1.0 or 2.0"
        )
    if kind and kind[0].startswith("MOMENT"):
        raise InputError(
            "this SRF holds moment tensors, and no slip; write it as version 2.0, or as CMTSOLUTION"
        )


def _numbers(lines: _Lines, what: str) -> tuple[int, list[float]]:
    number, line = next(lines, (0, ""))
    if not line:
        raise InputError(f"this SRF ends where {what} is due; give the whole file")
    if line[:5].upper() in ("POINT", "PLANE"):
        raise InputError(f"line {number} of this SRF begins a block where {what} is due; correct the counts")
    return number, numbers(fields_of(line), number)


def _next(lines: _Lines, what: str, *widths: int) -> list[float]:
    number, values = _numbers(lines, what)
    if len(values) not in widths:
        raise InputError(
            f"line {number} of this SRF has {len(values)} values, and {what} has "
            f"{' or '.join(map(str, widths[:2]))}; correct it, or the counts above it"
        )
    return values


def _point(lines: _Lines) -> list[float]:
    """Version 2 adds Vs and density to the first line, and version 3 puts Vp before them."""
    place = _next(lines, "a point", 8, 10, 11)
    rake, *slips = _next(lines, "the slip of a point", 7, 3)
    slips += [0.0] * (6 - len(slips))
    counts = slips[1::2]
    if any(count < 0 or count % 1 for count in counts):
        raise InputError(
            f"a point of this SRF counts its samples as {counts}; give NT1, NT2 and NT3 as integers"
        )
    rates: list[float] = []
    while len(rates) < sum(counts):
        number, values = _numbers(lines, "a slip rate")
        rates += values
        if len(rates) > sum(counts):
            raise InputError(
                f"line {number} of this SRF runs past the {sum(counts):g} slip rates of a point; correct NT1"
            )
    values, start = [*place[:8], *(place[-2:] if len(place) > 8 else (-1.0, -1.0)), rake], 0
    for slip, count in zip(slips[::2], map(int, counts), strict=True):
        values += [slip, count, sum(rates[start : start + count])]
        start += count
    return values
