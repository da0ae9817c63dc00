"""A fault from the lines of a map, with the dips that the map or the user gives."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from geodinv import limits
from geodinv.arrays import Bools, Floats
from geodinv.earth.velocity import Datum
from geodinv.errors import InputError, located, warn
from geodinv.fault import TracedFault, lines
from geodinv.fault.mapped.dips import Dip, azimuth_of
from geodinv.fault.rake import Rake
from geodinv.formats.notes import assume, note
from geodinv.formats.outlines.reader import read_shapes
from geodinv.formats.outlines.shapes import Shape
from geodinv.formats.output import PathLike
from geodinv.frame import Frame

#: The names of attributes, as the fault databases of GEM, the USGS and GNS and most maps have them.
_DIP = ("dip", "dip_deg", "average_dip", "average_di", "dip_pref", "avg_dip")
_SIDE = ("dips_toward", "dip_dir", "dipdir", "dip_direction", "dip_direct")
#: In lengths of all the lines: a gap between two that is worth a warning, and one that is too wide to bridge.
_NOTABLE_GAP, _WIDEST_GAP = 0.02, 0.25


def read_fault_trace(
    path: PathLike,
    *,
    rake: Rake,
    bottom_depth_km: float,
    dip: Dip | None = None,
    dips_toward: str | float | None = None,
    parts: str | int | Sequence[str | int] | None = None,
    columns: Sequence[str] | None = None,
    crs: str | None = None,
    top_depth_km: float | None = None,
    depth_from: Datum = "ground",
    tolerance_km: float | None = None,
    strike: float | None = None,
    patch_km: float | None = None,
    slip_m: float | None = None,
) -> TracedFault:
    """A `TracedFault` from any file that `read_outlines` takes, whose lines are joined end to end.

    `parts` chooses among the lines, by name or by number from 1. Without `dip` or `dips_toward`, those of
    the lines' attributes are used.
    """
    shapes = read_shapes(path, columns=columns, crs=crs)
    with located(path):
        shapes = _chosen(shapes, parts)
        trace = _joined(path, [shape.points for shape in shapes])
        toward, leaning = _side(path, shapes, dips_toward, trace)
        fault = TracedFault(
            trace=trace,
            dip=_stated_dips(path, shapes, leaning) if dip is None else dip,
            dips_toward=toward,
            rake=rake,
            bottom_depth_km=bottom_depth_km,
            top_depth_km=top_depth_km,
            depth_from=depth_from,
            tolerance_km=tolerance_km,
            strike=strike,
            patch_km=patch_km,
            slip_m=slip_m,
        )
    lon, lat = trace[0]
    note(
        path, f"{len(shapes)} line(s) as a trace of {len(trace)} vertices, from lon {lon:.4f}, lat {lat:.4f}"
    )
    return fault


def _chosen(shapes: list[Shape], parts: str | int | Sequence[str | int] | None) -> list[Shape]:
    if parts is not None:
        numbers: set[int] = set()
        for part in [parts] if isinstance(parts, str | int) else parts:
            numbers |= _numbers_of(shapes, part)
        shapes = [shapes[number] for number in sorted(numbers)]
    if not shapes or any(shape.is_polygon for shape in shapes):
        raise InputError("a trace is made of lines, and not of polygons; set parts to the lines of the fault")
    limits.check_limit(len(shapes), limits.TRACE_LINES, "lines", "set parts to those of one fault")
    return shapes


def _numbers_of(shapes: list[Shape], part: str | int) -> set[int]:
    if not isinstance(part, str):
        if not 1 <= part <= len(shapes):
            raise InputError(f"parts names line {part}; give 1 to {len(shapes)}")
        return {part - 1}
    names = [{text for key, text in s.attributes.items() if re.search("name|id$", key)} for s in shapes]
    found = {number for number, own in enumerate(names) if part.casefold() in map(str.casefold, own)}
    if not found:
        nearest = difflib.get_close_matches(part, sorted({n[:100] for own in names for n in own}), 1, 0.0)
        cure = (
            f"did you mean {nearest[0]!r}?" if nearest else "its lines have no names, so give numbers from 1"
        )
        raise InputError(f"parts names {part[:60]!r}, which is not in the file; {cure}")
    return found


def _joined(path: PathLike, parts: list[Floats]) -> Floats:
    """One line, grown from the longest by whichever other is nearest to an end. It runs as the first does."""
    frame = Frame.around(*np.concatenate(parts).T)
    plans = [frame.to_local(*part.T) for part in parts]
    lengths = np.array([lines.along_m(plan)[-1] for plan in plans])
    ends, first = np.array([plan[[0, -1]] for plan in plans]), int(lengths.argmax())
    chain, tips, left = [parts[first]], ends[first].copy(), np.arange(len(parts)) != first
    widest, place, turned = 0.0, tips[0], False
    while left.any():
        gaps = np.where(left[:, None, None], np.linalg.norm(ends[:, :, None] - tips, axis=3), np.inf)
        part, end, tip = np.unravel_index(gaps.argmin(), gaps.shape)
        if gaps.min() > widest:
            widest, place = gaps.min(), tips[tip].copy()
        chain.insert(len(chain) * tip, parts[part][:: 1 if end != tip else -1])
        turned |= bool(part == 0 and end == tip)
        tips[tip], left[part] = ends[part, 1 - end], False
    lon, lat = frame.to_geographic(place)
    gap = f"a gap of {widest / 1e3:.3g} km at lon {lon:.4f}, lat {lat:.4f}"
    if widest > _WIDEST_GAP * lengths.sum():
        raise InputError(
            f"its {len(parts)} lines are not one strand, for joining them takes {gap}; set parts to the "
            "names or numbers of one strand, and give any other its own segment"
        )
    if widest > _NOTABLE_GAP * lengths.sum():
        warn(f"{path}: the fault bridges {gap}; if the lines are separate strands, choose one with parts")
    return np.concatenate(chain)[:: -1 if turned else 1]


def _attribute(shape: Shape, names: Sequence[str]) -> str | None:
    return next((shape.attributes[name] for name in names if name in shape.attributes), None)


def _stated_dips(path: PathLike, shapes: list[Shape], leaning: Bools) -> Dip:
    """Each line's dip stands at its middle, past 90 if `leaning`. GEM writes "(likeliest,least,most)"."""
    entries: list[dict[str, Any]] = []
    for shape, leans in zip(shapes, leaning, strict=True):
        if (text := _attribute(shape, _DIP)) is not None:
            found = re.fullmatch(r"(\d{1,3}(?:\.\d*)?) ?°?|\((\d{1,3}(?:\.\d*)?),[\d.,\s]*\)", text[:60])
            if found is None:
                raise InputError(f"a line's dip is {text[:30]!r}; set dip, in degrees")
            frame = Frame(*shape.points[0])
            plan = frame.to_local(*shape.points.T)
            lon, lat = frame.to_geographic(lines.points_along(plan, lines.along_m(plan)[-1:] / 2)[0])
            dip = float(found[1] or found[2])
            entries.append(
                {"dip": max(dip, 180 - dip) if leans else dip, "lon": float(lon), "lat": float(lat)}
            )
    if not entries:
        raise InputError("the lines have no dip among their attributes; set dip")
    dips = sorted({entry["dip"] for entry in entries})
    note(path, f"dip {' to '.join(f'{dip:g}' for dip in sorted({dips[0], dips[-1]}))}, from the attributes")
    if len(entries) < len(shapes):
        assume(path, f"{len(shapes) - len(entries)} line(s) without a dip take that of their neighbours")
    return dips[0] if len(dips) == 1 else entries


def _side(
    path: PathLike, shapes: list[Shape], given: str | float | None, trace: Floats
) -> tuple[str | float | None, Bools]:
    """The user's side, checked against the file's, or else the file's; and which lines lean the other way."""
    east, north = Frame(*trace[0]).to_local(*trace[-1])
    right = np.degrees(np.arctan2(east, north)) + 90
    stated = np.full(len(shapes), np.nan)
    for number, shape in enumerate(shapes):
        with suppress(InputError):  # Such as "vertical" or "unknown".
            stated[number] = azimuth_of(_attribute(shape, _SIDE) or "")
    aside = np.cos(np.radians(stated - right))
    side = np.where(np.abs(aside) > 0.25, np.sign(aside), 0)
    both = side.min() < 0 < side.max()
    if given is not None:
        against = side * np.cos(np.radians(azimuth_of(given) - right)) < 0
        if against.any() and not both:
            warn(
                f"{path}: its lines dip toward {stated[against][0]:g} degrees, against dips_toward = "
                f"{given!r}; check it"
            )
        return given, against & both
    if both:
        raise InputError(
            "its lines dip to both sides; set dips_toward to the wall that the rake is of, and the lines "
            "that dip the other way lean past the vertical"
        )
    toward = float((right + 90 - 90 * np.sign(side.sum())) % 360) if side.any() else None
    if toward is not None:
        note(path, f"the fault dips toward about {toward:.0f} degrees, from the attributes")
    return toward, np.zeros(len(shapes), dtype=bool)
