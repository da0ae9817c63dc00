"""A fault from the lines of a map, with the dips that the map or the user gives."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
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
        fault = TracedFault(
            trace=trace,
            dip=_stated_dips(path, shapes) if dip is None else dip,
            dips_toward=_side(path, shapes, dips_toward, trace),
            rake=rake,
            bottom_depth_km=bottom_depth_km,
            top_depth_km=top_depth_km,
            depth_from=depth_from,
            tolerance_km=tolerance_km,
            strike=strike,
            patch_km=patch_km,
            slip_m=slip_m,
        )
    note(path, f"a trace of {len(trace)} vertices, from {len(shapes)} line(s)")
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
    """One line, grown from the longest by whichever other begins nearest to either of its ends."""
    frame = Frame.around(*np.concatenate(parts).T)
    plans = [frame.to_local(*part.T) for part in parts]
    lengths = np.array([lines.along_m(plan)[-1] for plan in plans])
    ends, first = np.array([plan[[0, -1]] for plan in plans]), int(lengths.argmax())
    chain, tips, left = [parts[first]], ends[first].copy(), np.arange(len(parts)) != first
    widest, place = 0.0, tips[0]
    while left.any():
        gaps = np.where(left[:, None, None], np.linalg.norm(ends[:, :, None] - tips, axis=3), np.inf)
        part, end, tip = np.unravel_index(gaps.argmin(), gaps.shape)
        if gaps.min() > widest:
            widest, place = gaps.min(), tips[tip].copy()
        chain.insert(len(chain) * tip, parts[part][:: 1 if end != tip else -1])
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
    return np.concatenate(chain)


def _attribute(shape: Shape, names: Sequence[str]) -> str | None:
    return next((shape.attributes[name] for name in names if name in shape.attributes), None)


def _stated_dips(path: PathLike, shapes: list[Shape]) -> Dip:
    """Each line's dip stands at its middle. GEM writes "(likeliest,least,most)"."""
    entries: list[dict[str, Any]] = []
    for shape in shapes:
        if (text := _attribute(shape, _DIP)) is not None:
            found = re.fullmatch(r"(\d{1,3}(?:\.\d*)?) ?°?|\((\d{1,3}(?:\.\d*)?),[\d.,\s]*\)", text[:60])
            if found is None:
                raise InputError(f"a line's dip is {text[:30]!r}; set dip, in degrees")
            frame = Frame(*shape.points[0])
            plan = frame.to_local(*shape.points.T)
            lon, lat = frame.to_geographic(lines.points_along(plan, lines.along_m(plan)[-1:] / 2)[0])
            entries.append({"dip": float(found[1] or found[2]), "lon": float(lon), "lat": float(lat)})
    if not entries:
        raise InputError("the lines have no dip among their attributes; set dip")
    dips = sorted({entry["dip"] for entry in entries})
    note(path, f"dip {' to '.join(f'{dip:g}' for dip in sorted({dips[0], dips[-1]}))}, from the attributes")
    if len(entries) < len(shapes):
        assume(path, f"{len(shapes) - len(entries)} line(s) without a dip take that of their neighbours")
    return dips[0] if len(dips) == 1 else entries


def _side(
    path: PathLike, shapes: list[Shape], given: str | float | None, trace: Floats
) -> str | float | None:
    """The user's side, checked against the file's; or else the file's, if its lines agree."""
    east, north = Frame(*trace[0]).to_local(*trace[-1])
    right = np.degrees(np.arctan2(east, north)) + 90
    stated = []
    for text in filter(None, (_attribute(shape, _SIDE) for shape in shapes)):
        try:
            stated.append(azimuth_of(text))
        except InputError:  # Such as "vertical" or "unknown".
            continue
    sides = {np.sign(aside) for aside in np.cos(np.radians(np.array(stated) - right)) if abs(aside) > 0.25}
    if given is not None:
        if sides == {-np.sign(np.cos(np.radians(azimuth_of(given) - right)))}:
            warn(
                f"{path}: its lines dip toward {stated[0]:g} degrees, against dips_toward = "
                f"{given!r}; check it"
            )
        return given
    if len(sides) > 1:
        raise InputError(
            "its lines dip to both sides; set dips_toward, and dips above 90 where it leans over"
        )
    if not sides:
        return None
    toward = float((right + 90 - 90 * sides.pop()) % 360)
    note(path, f"the fault dips toward about {toward:.0f} degrees, from the attributes")
    return toward
