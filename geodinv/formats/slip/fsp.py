"""The `.fsp` format. SRCMOD's positions are top-centres, and those of the USGS are centres."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, warn
from geodinv.fault import Hypocentre, SlipModel, moment_magnitude
from geodinv.fault.rake import rake_vector
from geodinv.fault.slip import stored_hypocentre
from geodinv.formats.notes import note
from geodinv.formats.slip import rectangles
from geodinv.formats.slip.common import (
    NUMBER,
    keyed_number,
    model_of_rows,
    moments_nm,
    numbers,
    stamp,
    stamped_datum,
)
from geodinv.frame import Frame

_NO_HYPOCENTRE = "No hypocentre is known: Loc is the centroid"
_RULE = "% " + "-" * 98


@dataclass
class _Segment:
    comments: list[str] = field(default_factory=list)
    rows: list[dict[str, float]] = field(default_factory=list)


def read(path: Path, text: str, anchor: str | None) -> SlipModel:
    head, *segments = _segments(text)
    header = "\n".join(head.comments)
    expected = keyed_number(header, "Nsg")
    if segments and expected is not None and expected > len(segments):
        raise InputError(f"Nsg is {expected:g}, and {len(segments)} segments follow; give the whole file")
    if segments and head.rows:
        raise InputError('patches come before the first "SEGMENT #" line; restore that line')
    rows = []
    for number, segment in enumerate(segments or [head]):
        rows += [row | {"segment": number} for row in _patches(segment, header)]
    position = anchor or _stated_anchor(text)
    if anchor is None and not segments:
        _compare_top(path, header, rows, position)
    total = keyed_number(header, "Mo") or 0.0
    if total > 1e9 and not all("moment_nm" in row for row in rows):
        layers = _layers(head.comments)
        shares = np.array([_moment_share(row, layers, position) for row in rows])
        if shares.any():
            rows = [
                row | {"moment_nm": total * part}
                for row, part in zip(rows, shares / shares.sum(), strict=True)
            ]
            note(path, "Mo is shared among the patches by their slip, area and rigidity")
    note(path, f"positions are each patch's {position.replace('_', ' ')}")
    return model_of_rows(rows, position, stamped_datum(text), _hypocentre(header))


def _segments(text: str) -> list[_Segment]:
    """The header, which holds the rows of a single plane, and then any segments."""
    segments, names = [_Segment()], []
    for number, raw in enumerate(text.splitlines(), 1):
        line = raw.strip()
        if line.startswith("%"):
            if re.match(r"(?i)%\s*SEGMENT\s*#", line):
                segments.append(_Segment())
            if (words := line[1:].upper().split())[:2] in (["LAT", "LON"], ["LON", "LAT"]):
                names = words
            segments[-1].comments.append(line)
        elif line:
            segments[-1].rows.append(_row(line, number, names))
    return segments


def _row(line: str, number: int, names: list[str]) -> dict[str, float]:
    if not {"Z", "SLIP"} <= set(names):
        raise InputError(f'line {number}: no "% LAT LON ... Z SLIP" line names the columns; add it above')
    fields = line.split()
    if len(fields) > len(names):  # Some SRCMOD files have a stray letter in every row.
        fields = [text for text in fields if not (len(text) == 1 and text.isalpha())]
    if len(fields) != len(names):
        raise InputError(f"line {number} has {len(fields)} values for {len(names)} columns; correct it")
    known = {name: text for name, text in zip(names, fields, strict=True) if name not in ("RISE", "TRUP")}
    return dict(zip(known, numbers(known.values(), number), strict=True))


def _patches(segment: _Segment, header: str) -> list[dict[str, float]]:
    own = "\n".join(segment.comments)
    expected = keyed_number(own, "Nsbfs")
    if not segment.rows or expected not in (None, len(segment.rows)):
        raise InputError(
            f"{len(segment.rows)} patches follow where Nsbfs is {expected or 0:g}; give the whole file"
        )
    strike, dip = keyed_number(own, "STR(?:IKE|K)"), keyed_number(own, "DIP")
    if strike is None or dip is None:
        raise InputError('the header lacks STRK or DIP; restore its "Mech" or "SEGMENT" line')
    length, width = _cell_km(segment, own, header, dip)
    mean_rake = keyed_number(own, "RAKE") if "RAKE =" in own else keyed_number(header, "RAKE")
    return [
        {
            "lon": row["LON"],
            "lat": row["LAT"],
            "depth_km": row["Z"],
            "strike": row.get("STRIKE", strike),
            "dip": row.get("DIP", dip),
            "length_km": length,
            "width_km": width,
            "slip_m": row["SLIP"],
            "rake": _rake(row, mean_rake),
            **({"moment_nm": row["SF_MOMENT"]} if "SF_MOMENT" in row else {}),
        }
        for row in segment.rows
    ]


def _cell_km(segment: _Segment, own: str, header: str, dip: float) -> tuple[float, float]:
    """Dx and Dz; or the segment's size over its grid, where those are rounded or are another segment's."""
    length, width = (keyed_number(own, key) or keyed_number(header, key) or 0.0 for key in ("Dx", "Dz"))
    whole_length, whole_width = keyed_number(own, "LEN"), keyed_number(own, "WID")
    depths = sorted({round(row["Z"], 2) for row in segment.rows})
    if not whole_length or not whole_width or len(depths) < 2 or len(segment.rows) % len(depths) or dip <= 0:
        return length, width
    by_size = whole_length * len(depths) / len(segment.rows), whole_width / len(depths)
    spacing = (depths[-1] - depths[0]) / (len(depths) - 1) / max(np.sin(np.radians(dip)), 1e-9)
    if abs(by_size[1] - spacing) < 0.01 * spacing < abs(width - spacing):
        return by_size
    covered = length * width * len(segment.rows) / (whole_length * whole_width)
    return (
        by_size
        if abs(by_size[1] - spacing) < 0.01 * spacing and not 0.8 < covered < 1.25
        else (length, width)
    )


def _rake(row: dict[str, float], mean: float | None) -> float:
    if "RAKE" not in row:
        windows = [
            (row[name[4:]], row[name]) for name in row if name.startswith("RAKETW") and name[4:] in row
        ]
        along, up = np.array([slip for slip, _ in windows]) @ rake_vector([rake for _, rake in windows])
        if along or up:
            return float(np.degrees(np.arctan2(up, along)))
    rake = row.get("RAKE", mean)
    if rake is None or abs(rake) > 720:
        raise InputError('the file gives no rake; set RAKE on its "Mech" line')
    return rake


def _stated_anchor(text: str) -> str:
    found = re.search(r"(?i)Coordinates are given for (?:the )?(top[- ])?cent(?:er|re)", text)
    if not found:
        raise InputError(
            'the header does not say which point of a patch is given; set anchor to "top_centre" (SRCMOD) '
            'or "centre" (USGS)'
        )
    return "top_centre" if found[1] else "centre"


def _compare_top(path: Path, header: str, rows: list[dict[str, float]], anchor: str) -> None:
    top, highest = keyed_number(header, "Htop"), min(rows, key=lambda row: row["depth_km"])
    half = highest["width_km"] / 2 * np.sin(np.radians(highest["dip"]))
    other, implied = ("centre", half) if anchor == "top_centre" else ("top_centre", 0.0)
    if top is not None and abs(highest["depth_km"] - implied - top) < 0.1 * half:
        warn(
            f"{path}: positions are read as {anchor}, as the header says, but its Htop fits {other}, half a "
            f"patch away; set anchor to choose"
        )


def _layers(comments: list[str]) -> Floats:
    """Depth of the top in km and shear modulus in Pa, from the rows of depth, Vp, Vs and density."""
    titles = [line.upper().split()[1:5] == ["DEPTH", "P-VEL", "S-VEL", "DENS"] for line in comments]
    fields = [line[1:].split()[:4] for line in comments[titles.index(True) :]] if any(titles) else []
    table = np.array(
        [row for row in fields if len(row) == 4 and all(re.fullmatch(NUMBER, text) for text in row)],
        dtype=float,
    ).reshape(-1, 4)
    usable = (np.diff(table[:, 0]) >= 0).all() and ((table[:, 1:] >= 0) & (table[:, 1:] < 15)).all()
    return np.column_stack([table[:, 0], 1e9 * table[:, 3] * table[:, 2] ** 2]) if usable else table[:0]


def _moment_share(row: dict[str, float], layers: Floats, anchor: str) -> float:
    depth = row["depth_km"] + (anchor != "centre") * row["width_km"] / 2 * np.sin(np.radians(row["dip"]))
    layer = max(0, int(np.searchsorted(layers[:, 0], depth, side="right")) - 1)
    shear = layers[layer, 1] if len(layers) else 1.0
    return float(shear * row["length_km"] * row["width_km"] * abs(row["slip_m"]))


def _hypocentre(header: str) -> Hypocentre | None:
    lon, lat, depth = (keyed_number(header, key) for key in ("LON", "LAT", "DEP"))
    if lon is None or lat is None or depth is None or not -10 < depth < 800 or _NO_HYPOCENTRE in header:
        return None
    return stored_hypocentre(lon=lon, lat=lat, depth_km=depth)


def text_of(model: SlipModel) -> str:
    """The SRCMOD form, with top-centres."""
    grids = rectangles.as_grids(model)
    lon, lat, depth = rectangles.hypocentre_or_centroid(model)
    strike, dip, dx, dz = rectangles.grid_shape_km(grids[0])
    moment = moments_nm(model).sum()
    along, up = model.components_m.T @ moments_nm(model)
    lines = [
        "% " + "  FINITE-SOURCE RUPTURE MODEL  ".center(98, "-"),
        "%",
        f"% Event : unnamed [{stamp(model)}]",
        "% EventTAG: unnamed",
        "%" if model.hypocentre else f"% {_NO_HYPOCENTRE}",
        f"% Loc  : LAT = {lat:.6f}  LON = {lon:.6f}  DEP = {depth:.4f}",
        f"% Size : LEN = {dx * grids[0].columns:.4f} km  WID = {dz * grids[0].rows:.4f} km  "
        f"Mw = {moment_magnitude(max(moment, 1.0)):.2f}  Mo = {moment:.6e} Nm",
        f"% Mech : STRK = {strike:.4f}  DIP = {dip:.4f}  RAKE = {np.degrees(np.arctan2(up, along)):.2f}  "
        f"Htop = {model.corners[..., 2].min():.4f} km",
        "% Rupt : HypX = 999 km  HypZ = 999 km  avTr = 999 s  avVr = 999 km/s",
        "%",
        "% " + "  inversion-related parameters  ".center(98, "-"),
        "%",
        f"% Invs : Nx = {grids[0].columns}  Nz = {grids[0].rows}  Fmin = 999 Hz  Fmax = 999 Hz",
        f"% Invs : Dx = {dx:.6f} km  Dz = {dz:.6f} km",
        f"% Invs : Ntw = 1  Nsg = {len(grids)}  (# of time-windows,# of fault segments)",
        "%",
        _RULE,
        "% SOURCE MODEL PARAMETERS",
        f"%   Nsbfs = {sum(len(grid.patches) for grid in grids)} subfaults",
        "%   X,Y,Z coordinates in km; SLIP in m; RAKE in deg; SF_MOMENT in Nm",
        "%   Coordinates are given for top-center of each subfault or segment: |'|",
        "%   Origin of local coordinate system at epicenter: X (EW) = 0, Y (NS) = 0",
    ]
    if len(grids) > 1:
        lines += [_RULE, "%" + "-" * 27 + " MULTISEGMENT MODEL " + "-" * 51, _RULE]
    for number, grid in enumerate(grids, 1):
        lines += _segment_header(grid, number) if len(grids) > 1 else []
        lines += ["%   LAT   LON   X==EW   Y==NS   Z   SLIP   RAKE   SF_MOMENT", _RULE]
        tops = rectangles.geographic(grid.patches, rectangles.top_centres(grid.patches))
        east, north = Frame(lon, lat).to_local(tops[:, 0], tops[:, 1]).T / 1e3
        table = zip(
            tops[:, 1],
            tops[:, 0],
            east,
            north,
            tops[:, 2],
            grid.slip_m,
            grid.rake,
            grid.moment_nm,
            strict=True,
        )
        lines += [
            "{:11.6f} {:11.6f} {:10.4f} {:10.4f} {:9.4f} {:10.6f} {:9.4f} {:.6e}".format(*row)
            for row in table
        ]
    return "\n".join(lines) + "\n"


def _segment_header(grid: rectangles.Grid, number: int) -> list[str]:
    strike, dip, dx, dz = rectangles.grid_shape_km(grid)
    lon, lat, depth = rectangles.geographic(grid.patches, rectangles.grid_outline(grid)[:2].mean(axis=0))
    return [
        f"% SEGMENT # {number}: STRIKE = {strike:.4f} deg  DIP = {dip:.4f} deg",
        f"%   LEN = {dx * grid.columns:.6f} km  WID = {dz * grid.rows:.6f} km",
        f"%   depth to top: Z2top = {depth:.4f} km",
        "%   coordinates of top-center:",
        f"%   LAT = {lat:.6f}, LON = {lon:.6f}",
        f"%   Nsbfs = {len(grid.patches)} subfaults",
        f"%   Dx = {dx:.6f} km  Dz = {dz:.6f} km",
    ]
