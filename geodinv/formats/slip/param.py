"""The `.param` format of the USGS: slip in cm, moment in dyne cm, and latitude first in the patches' rows.

Checked against the readers of `Solution.txt` in `eventpage_downloads.py` of DOI-USGS/neic-finitefault.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, warn
from geodinv.fault import Hypocentre, SlipModel
from geodinv.fault.slip import stored_hypocentre
from geodinv.formats.notes import assume, note
from geodinv.formats.slip import rectangles
from geodinv.formats.slip.common import (
    DYNE_CM_PER_NM,
    columns_of_rows,
    fields_of,
    keyed_number,
    model_of_columns,
    numbers,
    refuse_opening,
    stamp,
    stamped_datum,
)
from geodinv.frame import wrap_longitude

_COLUMNS = ["lat", "lon", "depth", "slip", "rake", "strike", "dip"]
_KM_PER_DEGREE = 111.2


@dataclass
class _Segment:
    columns: int
    rows: int
    length_km: float
    width_km: float
    title: str = ""
    boundary: list[list[float]] = field(default_factory=list)
    patches: list[dict[str, float]] = field(default_factory=list)


def read(path: Path, text: str, anchor: str | None) -> SlipModel:
    segments = _segments(text)
    expected = keyed_number(text[:2000], "fault_segments")
    if not segments or expected not in (None, len(segments)):
        raise InputError(f"{len(segments)} of {expected or 1:g} segments are there; give the whole file")
    rows, hypocentre = [], None
    for number, segment in enumerate(segments):
        if not 0 < len(segment.patches) == segment.rows * segment.columns:
            raise InputError(
                f"segment {number + 1} has {len(segment.patches)} patches for nx = {segment.columns}, "
                f"ny = {segment.rows}; give the whole file"
            )
        refuse_opening(columns_of_rows(segment.patches))
        shift = np.zeros(3) if anchor else _shift_to_centres(path, segment)
        own = [_patch(patch, segment, shift) | {"segment": number} for patch in segment.patches]
        hypocentre = hypocentre or _hypocentre(segment, own)
        rows += own
    assume(path, "slip in cm, moment in dyne cm, depth in km")
    if anchor is None:
        note(path, "patches are placed to fill each segment's boundary")
    if unused := sorted({name for segment in segments for name in segment.patches[0]} - {*_COLUMNS, "mo"}):
        note(path, f"not used: {', '.join(unused)}")
    return model_of_columns(path, columns_of_rows(rows), anchor or "centre", stamped_datum(text), hypocentre)


def _segments(text: str) -> list[_Segment]:
    segments: list[_Segment] = []
    names: list[str] = []
    for number, raw in enumerate(text.splitlines(), 1):
        line = raw.strip().lower()
        if re.match(r"#\s*fault_segment", line):
            segments.append(_new_segment(line, number))
            names = []
        elif segments and re.match(r"#\s*boundary", line):
            segments[-1].title = line
        elif re.match(r"#\s*lat\b", line):
            names = line[1:].replace(".", " ").split()
        elif line and not line.startswith("#"):
            values = numbers(fields_of(line), number)
            if segments and not names and len(values) == 3:
                segments[-1].boundary.append(values)
            elif segments and len(values) == len(names) and set(_COLUMNS) <= set(names):
                segments[-1].patches.append(dict(zip(names, values, strict=True)))
            else:
                raise InputError(
                    f"line {number} is neither a corner (lon lat depth) nor a patch under its header "
                    f"(#{' '.join(_COLUMNS)} ...); correct it"
                )
    return segments


def _new_segment(line: str, number: int) -> _Segment:
    keys = (r"nx\(along-strike\)", r"ny\(downdip\)", "dx", "dy")
    nx, ny, dx, dy = (keyed_number(line.replace("km", " "), key) or 0.0 for key in keys)
    if not all(0 < value < 1e6 for value in (nx, ny, dx, dy)):
        raise InputError(f"line {number} lacks nx(Along-strike), Dx, ny(downdip) or Dy; give all four")
    return _Segment(int(nx), int(ny), dx, dy)


def _shift_to_centres(path: Path, segment: _Segment) -> Floats:
    """Longitude, latitude and depth to add to each row.

    Older files list the first of the point sources inside each patch, and newer ones its centre. In both,
    the middle of the boundary is the middle of the segment.
    """
    if len(segment.boundary) < 4:
        raise InputError("a segment lacks its boundary; restore those lines, or set anchor")
    ends = [segment.patches[n] for n in (0, segment.columns - 1, -1, -segment.columns)]
    points = np.array([*segment.boundary[:4], *([end["lon"], end["lat"], end["depth"]] for end in ends)])
    points[:, 0] = wrap_longitude(points[:, 0], points[0, 0])
    shift = points[:4].mean(axis=0) - points[4:].mean(axis=0)
    scale = np.array([_KM_PER_DEGREE * np.cos(np.radians(points[0, 1])), _KM_PER_DEGREE, 1])
    if np.linalg.norm(shift * scale) > 0.55 * np.hypot(segment.length_km, segment.width_km):
        warn(
            f"{path}: the patches of a segment do not fill its boundary; their positions are read as centres"
        )
        return np.zeros(3)
    return shift


def _patch(row: dict[str, float], segment: _Segment, shift: Floats) -> dict[str, float]:
    lon = row["lon"] + shift[0]
    return {
        "lon": lon + 360 * (-181 < lon < -180) - 360 * (360 < lon < 361),
        "lat": row["lat"] + shift[1],
        "depth_km": row["depth"] + shift[2],
        "strike": row["strike"],
        "dip": row["dip"],
        "length_km": segment.length_km,
        "width_km": segment.width_km,
        "slip_m": row["slip"] / 100,
        "rake": row["rake"],
        **({"moment_nm": row["mo"] / DYNE_CM_PER_NM} if "mo" in row else {}),
    }


def _hypocentre(segment: _Segment, patches: list[dict[str, float]]) -> Hypocentre | None:
    cell = re.search(r"eq in cell[ (]{0,9}(\d{1,6}) {0,9}, {0,9}(\d{1,6})", segment.title)
    lon, lat = keyed_number(segment.title, "lon"), keyed_number(segment.title, "lat")
    if not cell or lon is None or lat is None:
        return None
    column, row = int(cell[1]) - 1, int(cell[2]) - 1
    if not (0 <= column < segment.columns and 0 <= row < segment.rows):
        return None
    return stored_hypocentre(
        lon=lon, lat=lat, depth_km=float(patches[row * segment.columns + column]["depth_km"])
    )


def text_of(model: SlipModel) -> str:
    """Positions are centres, and the three times of each patch are 0."""
    grids = rectangles.as_grids(model)
    lines = [f"#Total number of fault_segments= {len(grids):5d}"]
    for number, grid in enumerate(grids, 1):
        _, _, dx, dy = rectangles.grid_shape_km(grid)
        cells = grid.patches
        outline = rectangles.geographic(cells, rectangles.grid_outline(grid))
        lon, lat, depth = rectangles.geographic(cells, cells.centre).T
        table = np.column_stack(
            [lat, lon, depth, 100 * grid.slip_m, grid.rake, cells.strike, np.minimum(cells.dip, 90)]
        )
        lines += [
            f"#Fault_segment = {number:3d} nx(Along-strike)= {grid.columns:3d} Dx= {dx:.6f}km "
            f"ny(downdip)= {grid.rows:3d} Dy= {dy:.6f}km",
            f"#Boundary of Fault_segment {number:5d}." + _hypocentre_cell(model, grid),
            f"#Lon.  Lat.  Depth  ({stamp(model)})",
            *("".join(f" {value:14.6f}" for value in corner) for corner in outline[[0, 1, 2, 3, 0]]),
            "#Lat. Lon. depth slip rake strike dip t_rup t_ris t_fal mo",
            *(
                "".join(f" {value:14.6f}" for value in (*row, 0, 0, 0)) + f" {moment * DYNE_CM_PER_NM:14.6e}"
                for row, moment in zip(table, grid.moment_nm, strict=True)
            ),
        ]
    return "\n".join(lines) + "\n"


def _hypocentre_cell(model: SlipModel, grid: rectangles.Grid) -> str:
    start, point = model.hypocentre, rectangles.hypocentre_in(model, grid)
    if start is None or point is None:
        return ""
    distance = np.linalg.norm(grid.patches.centre - point, axis=1)
    row, column = divmod(int(distance.argmin()), grid.columns)
    return f" EQ in cell {column + 1},{row + 1}. Lon: {start.lon:.4f}   Lat: {start.lat:.4f}"
