"""Patches as rows of a table: the `slip.csv` of a run, or a user's own list."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth.velocity import Datum
from geodinv.errors import InputError, warn
from geodinv.fault import SlipModel
from geodinv.fault.mapped.dips import azimuth_of
from geodinv.fault.surface import PatchList
from geodinv.formats.notes import assume, note
from geodinv.formats.slip import checks, mudpy, walls
from geodinv.formats.slip.common import (
    ANCHORS,
    FORMAT_VERSION,
    check_version,
    checked_rectangles,
    local_patches,
    stood_upright,
)
from geodinv.formats.slip.components import SLIP_COLUMNS, slip_of
from geodinv.formats.slip.rectangles import geographic
from geodinv.formats.tables.reader import Column, Table, parse_table
from geodinv.formats.tables.sites import COORDINATES, coordinates
from geodinv.formats.velocity.datums import about, statements

_CORNERS = [(f"lon_{n}", f"lat_{n}", f"depth_{n}") for n in (1, 2, 3, 4)]
_KNOWN = {
    **COORDINATES,
    "depth": Column("dep|z|cent(re|er)depth", "km"),
    "top_depth": Column("top|ztop|depthtop", "km"),
    "bottom_depth": Column("", "km", "bot(tom)?|zbot(tom)?|depthbot(tom)?"),
    "strike": Column("str|stk|strk", "deg"),
    "dip": Column("", "deg"),
    "dip_direction": Column("dipdir|dipazimuth|dipstoward"),
    "length": Column("len|l", "km"),
    "width": Column("wid|w", "km"),
    "area": Column("", "km2"),
    **SLIP_COLUMNS,
    "segment": Column("seg"),
    "moment_nm": Column("momentnm"),
    "format_version": Column(),
    **{
        name: Column("", unit)
        for corner in _CORNERS
        for name, unit in zip(corner, ("deg", "deg", "km"), strict=True)
    },
}
#: How far past the vertical a curved fault may lean before its corners are taken to run the wrong way.
_OVERTURNED_DEG = 10.0
_AT_CENTRE = re.compile(
    r"(?i)^(?!.*\b(top|upper)\W++(edge|cent))(?=.*\b(lon|lat|position|coordinate))"
    r".*(cent(re|er|roid)s? of (each |the )?(patch|sub-?fault)|(patch|sub-?fault) cent(re|er|roid))"
)


def patch_table(path: Path, text: str, columns: Sequence[str] | None) -> Table:
    if columns is None and mudpy.is_fault(path, text):
        assume(path, "the columns and units of MudPy's .fault files")
        text, columns = re.sub(r"(?m)^[ \t]*+#.*", "", text), mudpy.FAULT_COLUMNS
    return parse_table(text, path, _KNOWN, columns=columns)


def corners_of(table: Table, anchor: str | None, crs: str | None) -> tuple[Floats, Datum]:
    """The shape in a table, and what its depths count from. A dip past 90 keeps its listed hanging wall."""
    corners, datum = _corners(table, anchor, crs)
    checks.check_patches(Path(table.path), local_patches(PatchList(corners)))
    return corners, datum


def model_of(
    path: Path, text: str, anchor: str | None, columns: Sequence[str] | None, crs: str | None
) -> SlipModel:
    if columns is None and mudpy.is_fault(path, text):
        raise InputError("this is a .fault file of MudPy, with no slip; give it with a rake in [[fault]]")
    table = patch_table(path, text, columns)
    corners, datum = _corners(table, anchor, crs)
    slip, rake = slip_of(table, "\n".join([*table.remarks, *(h.written for h in table.headings)]))
    moment = table.numbers("moment_nm", missing=True) if "moment_nm" in table else np.array([np.nan])
    model = SlipModel(
        corners,
        depth_from=datum,
        slip_m=slip,
        rake=rake,
        segment=np.unique(table.numbers("segment"), return_inverse=True)[1] if "segment" in table else None,
        moment_nm=None if np.isnan(moment).any() else moment,
    )
    if "lon_1" not in table:
        return stood_upright(path, model, table.numbers("dip"))
    return model if "format_version" in table else walls.upright_polygons(path, model)


def _corners(table: Table, anchor: str | None, crs: str | None) -> tuple[Floats, Datum]:
    if "format_version" in table:
        check_version(int(table.numbers("format_version").max()))
    if "lon_1" not in table:
        return _rectangles(table, anchor, crs), _datum(table)
    names = _CORNERS if "lon_4" in table else [*_CORNERS[:3], _CORNERS[2]]
    corners = np.array([[table.numbers(name) for name in corner] for corner in names]).transpose(2, 0, 1)
    note(table.path, "patches from their corners")
    return (corners, "sea_level") if "format_version" in table else (_faced(table, corners), _datum(table))


def _datum(table: Table) -> Datum:
    """Other programs count from the surface, unless a title or a remark says otherwise."""
    stated = {table.datum(name) for name in ("depth", "top_depth", "depth_1") if name in table} - {None}
    stated = stated or {one.datum for one in about("depth", statements("\n".join(table.remarks)))} - {None}
    if len(stated) > 1:
        raise InputError(
            "its depths count from both the ground and sea level; keep one column of depths, and title it "
            "like depth_km_bsl"
        )
    if stated:
        note(table.path, f"the file counts depths from {str(*stated).replace('_', ' ')}")
    return "sea_level" if "sea_level" in stated else "ground"


def _faced(table: Table, corners: Floats) -> Floats:
    path = Path(table.path)
    strike, dip = (_optional(table, name) for name in ("strike", "dip"))
    if strike is not None:
        return walls.facing_as_listed(path, corners, strike, dip)
    assume(path, "corners run clockwise seen from the hanging wall")
    patches = local_patches(PatchList(corners))
    if (down := (patches.dip > 90) & ~walls.is_vertical(corners, patches)).any():
        warn(
            f"{table.place(int(down.argmax()))}: the corners of {down.sum()} patches run "
            "anticlockwise seen from "
            "above; their hanging wall is the upper side, unless they are within "
            f"{_OVERTURNED_DEG:g} degrees of "
            "the vertical; add strike and dip to say which it is"
        )
    return walls.facing_up(corners, overturned_deg=_OVERTURNED_DEG).corners


def _optional(table: Table, name: str) -> Floats | None:
    """A column that the reader can do without, if it is there, whole, and in a known unit."""
    try:
        return table.numbers(name) if name in table else None
    except InputError:
        note(table.path, f"not used: {table.title(name)}")
        return None


def _rectangles(table: Table, anchor: str | None, crs: str | None) -> Floats:
    depth = "depth" if "depth" in table or "top_depth" not in table else "top_depth"
    lon, lat = coordinates(table, crs)
    geometry = {"lon": lon, "lat": lat, "depth_km": table.numbers(depth)}
    geometry |= {name: table.numbers(name) for name in ("strike", "dip")}
    geometry |= {f"{name}_km": table.numbers(name) for name in ("length", "width")}
    _check_dip_direction(table, geometry["strike"], geometry["dip"])
    position = anchor or _anchor_of(table, depth)
    height_km = geometry["width_km"] * np.sin(np.radians(geometry["dip"]))
    if depth == "top_depth":
        geometry["depth_km"] = geometry["depth_km"] + ANCHORS[position][1] * height_km
    corners = checked_rectangles(geometry, position)
    area_km2 = geometry["length_km"] * geometry["width_km"]
    _compare(table, "top_depth", corners[:, 0, 2], 0.1 * height_km + 0.1)
    _compare(table, "bottom_depth", corners[:, 3, 2], 0.1 * height_km + 0.1)
    _compare(table, "area", area_km2, 0.1 * area_km2 + 0.05)
    return corners


def _check_dip_direction(table: Table, strike: Floats, dip: Floats) -> None:
    toward = np.full(len(table), np.nan)
    for row, cell in enumerate(table.text("dip_direction") if "dip_direction" in table else ()):
        with suppress(InputError):
            toward[row] = azimuth_of(cell[:30])
    table.refuse(
        "dip_direction",
        (np.sin(np.radians(toward - strike)) < -0.25) & (dip < 89),
        "a patch dips to the right of its strike, so add 180 to the strike, and count the rake from that",
    )


def _anchor_of(table: Table, depth: str) -> str:
    if depth == "top_depth" and any(map(_AT_CENTRE.search, table.remarks)):
        note(table.path, "positions are each patch's centre, as a remark says")
        return "centre"
    if depth == "depth" and not re.search("(?i)cent(re|er)", table.title(depth)):
        raise InputError(
            'the table does not say which point of a patch is given; set anchor to "centre" or "top_centre"'
        )
    anchor = "centre" if depth == "depth" else "top_centre"
    assume(table.path, f"positions are each patch's {anchor.replace('_', ' ')}, as its depth is")
    return anchor


def _compare(table: Table, name: str, implied: Floats, tolerance: Floats) -> None:
    if (listed := _optional(table, name)) is not None:
        for row in np.flatnonzero(np.abs(listed - implied) > tolerance)[:1]:
            warn(
                f"{table.place(row)}: {table.title(name)} disagrees with the other columns, "
                "which are used and "
                f"make it {implied[row]:.4g} {_KNOWN[name].unit}; check the anchor, the sizes and their units"
            )


def columns_of(model: SlipModel) -> dict[str, Any]:
    """The columns of `slip.csv` that a slip model holds. Its depths must count from sea level."""
    patches = local_patches(model)
    along, up = model.components_m.T
    return {
        "patch": np.arange(1, len(model) + 1),
        "segment": patches.segment + 1,
        **dict(zip(("lon", "lat", "depth_km"), geographic(patches, patches.centre).T, strict=True)),
        "area_km2": patches.area_m2 / 1e6,
        "slip_m": model.slip_m,
        "rake": model.rake,
        "strike": patches.strike,
        "dip": patches.dip,
        "length_km": patches.length_m / 1e3,
        "width_km": patches.width_m / 1e3,
        "strike_slip_m": along,
        "dip_slip_m": up,
        **({} if model.moment_nm is None else {"moment_nm": model.moment_nm}),
        **{
            name + "_km" * (axis == 2): model.corners[:, corner, axis]
            for corner, names in enumerate(_CORNERS)
            for axis, name in enumerate(names)
        },
        "format_version": np.full(len(model), FORMAT_VERSION),
    }
