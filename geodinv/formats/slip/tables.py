"""Patches as rows of a table: the `slip.csv` of a run, a user's own list, and MudPy's `.rupt`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth.velocity import Datum
from geodinv.errors import InputError
from geodinv.fault import SlipModel
from geodinv.formats.notes import note
from geodinv.formats.slip.common import FORMAT_VERSION, check_version, checked_rectangles, local_patches
from geodinv.formats.slip.rectangles import geographic
from geodinv.formats.tables.reader import Column, Table, parse_table
from geodinv.formats.tables.sites import COORDINATES, coordinates

_CORNERS = [(f"lon_{n}", f"lat_{n}", f"depth_{n}") for n in (1, 2, 3, 4)]
_KNOWN = {
    **COORDINATES,
    "depth": Column("dep|z|cent(re|er)depth", "km"),
    "top_depth": Column("top|ztop|depthtop", "km"),
    "strike": Column("str|stk|strk", "deg"),
    "dip": Column("", "deg"),
    "length": Column("len|l", "km"),
    "width": Column("wid|w", "km"),
    "slip": Column("netslip|totalslip", "m"),
    "rake": Column("", "deg"),
    "strike_slip": Column("", "m"),
    "dip_slip": Column("", "m"),
    "segment": Column("seg"),
    "moment_nm": Column("momentnm"),
    "format_version": Column(),
    **{
        name: Column("", unit)
        for corner in _CORNERS
        for name, unit in zip(corner, ("deg", "deg", "km"), strict=True)
    },
}
_MUDPY = (
    *("number", "lon", "lat", "depth_km", "strike", "dip", "type", "rise"),
    *("strike_slip_m", "dip_slip_m", "length_m", "width_m", "onset", "shear_modulus"),
)


def patch_table(path: Path, text: str, columns: Sequence[str] | None) -> Table:
    return parse_table(text, path, _KNOWN, columns=columns)


def corners_of(table: Table, anchor: str | None, crs: str | None) -> tuple[Floats, Datum]:
    """The patches of a table, from their corners or else as rectangles, and what their depths count from."""
    if "format_version" in table:
        check_version(int(table.numbers("format_version").max()))
    if "lon_1" in table:
        names = _CORNERS if "lon_4" in table else _CORNERS[:3]
        corners = np.array([[table.numbers(name) for name in corner] for corner in names]).transpose(2, 0, 1)
        note(table.path, "patches from their corners")
        return corners, "sea_level" if "format_version" in table else "ground"
    depth = "depth" if "depth" in table or "top_depth" not in table else "top_depth"
    lon, lat = coordinates(table, crs)
    geometry = {"lon": lon, "lat": lat, "depth_km": table.numbers(depth)}
    geometry |= {name: table.numbers(name) for name in ("strike", "dip")}
    geometry |= {f"{name}_km": table.numbers(name) for name in ("length", "width")}
    if anchor is None and depth == "depth":
        raise InputError(
            'the table does not say which point of a patch is given; set anchor to "centre" or "top_centre"'
        )
    note(table.path, f"positions are each patch's {(anchor or 'top_centre').replace('_', ' ')}")
    return checked_rectangles(geometry, anchor or "top_centre"), "ground"


def model_of(table: Table, anchor: str | None, crs: str | None) -> SlipModel:
    corners, datum = corners_of(table, anchor, crs)
    if "strike_slip" in table and not ("slip" in table and "rake" in table):
        slip, rake = _slip_and_rake(table.numbers("strike_slip"), table.numbers("dip_slip"))
    else:
        slip, rake = table.numbers("slip"), table.numbers("rake")
    moment = table.numbers("moment_nm", missing=True) if "moment_nm" in table else np.array([np.nan])
    return SlipModel(
        corners,
        depth_from=datum,
        slip_m=slip,
        rake=rake,
        segment=np.unique(table.numbers("segment"), return_inverse=True)[1] if "segment" in table else None,
        moment_nm=None if np.isnan(moment).any() else moment,
    )


def _slip_and_rake(along_m: Floats, up_m: Floats) -> tuple[Floats, Floats]:
    return np.hypot(along_m, up_m), np.degrees(np.arctan2(up_m, along_m))


def read_mudpy(path: Path, text: str, anchor: str | None) -> SlipModel:
    """Positions are centres. A patch has one row for each time window, and their slips add up."""
    rows = "\n".join("" if line.lstrip().startswith("#") else line for line in text.splitlines())
    table = parse_table(rows, path, _KNOWN | {"number": Column(), "shear_modulus": Column()}, columns=_MUDPY)
    corners, datum = corners_of(table, anchor or "centre", None)
    _, first, patch = np.unique(table.numbers("number"), return_index=True, return_inverse=True)
    table.refuse(
        "number", (corners != corners[first][patch]).any(axis=(1, 2)), "an earlier row puts it elsewhere"
    )
    along, up = (
        np.bincount(patch, table.numbers(name)).astype(float) for name in ("strike_slip", "dip_slip")
    )
    slip, rake = _slip_and_rake(along, up)
    per_slip = table.numbers("shear_modulus") * table.numbers("length") * table.numbers("width") * 1e6
    return SlipModel(
        corners[first], depth_from=datum, slip_m=slip, rake=rake, moment_nm=per_slip[first] * slip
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
