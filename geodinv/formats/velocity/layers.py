"""1D velocity models: tables of layer tops, thicknesses or nodes, and the formats that are such tables."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.earth import Layers
from geodinv.earth.material import check_rock
from geodinv.earth.velocity import Datum
from geodinv.errors import GeodinvWarning, InputError, warn
from geodinv.formats.notes import note
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.tables.reader import Column, Table
from geodinv.formats.velocity.rock import Properties, Rules, complete, is_water, isotropic, table_properties

LAYERING = {
    "top_depth": Column("(layer)?top|depthtop|ztop|topz|depth(of|to)(layer)?top|topof(the)?layer", "km"),
    "bottom_depth": Column("(layer)?(bottom|base)|depthbottom|zbottom|depth(of|to)(layer)?bottom", "km"),
    "thickness": Column("h|thick|thk|layerthickness", "km"),
    "node_depth": Column(unit="km"),
    "qp": Column("qalpha"),
    "qs": Column("qbeta"),
}

#: The largest relative change of Vp, Vs or density across one of the layers that stand in for a gradient.
_GRADIENT_STEP = 0.03
_MOST_STEPS = 100
_MANTLE_BOTTOM_KM = 2500.0
_NO_ATTENUATION_Q = 1e6


def known_layout(text: str, path: Path) -> tuple[str, Sequence[str]] | None:
    """The text of the table, and its columns, if the file is in a format that fixes them."""
    lines = text.split("\n", 12)
    if lines[0].strip().upper().startswith("MODEL.01"):
        return _model96(lines, path)
    suffix = path.suffix.lower()
    if suffix == ".tvel" and len(lines) > 2:
        note(path, "TauP .tvel: values at depths, linear between them")
        return "\n\n" + text.split("\n", 2)[2], ("node_depth_km", "vp", "vs", "density")
    if suffix == ".nd":
        note(path, "TauP .nd: values at depths, linear between them")
        rows = re.sub(r"(?m)^[ \t]*+[A-Za-z][\w-]*+[ \t]*+$", "", text)
        return rows, ("node_depth_km", "vp", "vs", "density", "qp", "qs")[: max(find_layout(rows).width, 3)]
    return _fk(text, path) if suffix == ".mod" else None


def _model96(lines: list[str], path: Path) -> tuple[str, Sequence[str]]:
    said = [line.strip().upper() for line in lines[:7]]
    if len(lines) < 13 or (said[2], said[3], said[5], said[6]) != (
        "ISOTROPIC",
        "KGS",
        "1-D",
        "CONSTANT VELOCITY",
    ):
        raise InputError(
            "a model96 file must have 12 header lines, with ISOTROPIC, KGS, 1-D and CONSTANT VELOCITY on "
            "lines 3, 4, 6 and 7; correct them, or give a plain table"
        )
    note(path, "CPS model96")
    rows = "\n" * 12 + lines[12]
    names = (
        "thickness_km",
        "vp_km_s",
        "vs_km_s",
        "density_g_cm3",
        "qp",
        "qs",
        "etap",
        "etas",
        "frefp",
        "frefs",
    )
    return rows, names[: max(find_layout(rows).width, 4)]


def _fk(text: str, path: Path) -> tuple[str, Sequence[str]] | None:
    """The files of fk and MudPy give the two speeds in either order; Vp is the faster."""
    layout = find_layout(text)
    if layout.first_row != layout.content[0] or not 3 <= layout.width <= 6:
        return None
    names = [f"column {letter}" for letter in "ABCDEF"[: layout.width]]
    table = Table(path, layout, dict.fromkeys(names, Column()), names)
    thickness, first, second, *others = map(table.as_written, names)
    if len(table) > 2 and (np.diff(thickness) > 0).all():
        raise InputError("the first column may be thickness or depth; list the columns in columns")
    if ((second > 1.4) & (second < 2.6)).all() and (first > second).any():
        raise InputError("the third column may be Vs or Vp/Vs; list the columns in columns")
    speeds = ("vp", "vs") if (first > second).any() else ("vs", "vp")
    note(path, f"an fk model, whose faster speed, Vp, is in column {speeds.index('vp') + 2}")
    # fk itself takes a fourth column above 20 for Q.
    no_density = len(others) in (1, 2) and (others[0] > 20).any()
    rest = ("qs", "qp") if no_density else ("density_g_cm3", "qs", "qp")
    return text, ("thickness_km", *speeds, *rest)[: layout.width]


def read_layers(table: Table, rules: Rules, units: str | None, depth_from: Datum | None) -> Layers:
    """Uniform layers, without any sea above them or core below."""
    limits.check_limit(len(table), limits.LAYERS, "layers", "merge some, or add lon and lat to a 3D model")
    depth, are_nodes = _depths(table, units)
    if depth_from is None and depth[0] < 0:
        warn(
            f"{table.path}: the first depth is negative, yet layers hang from the ground by default; "
            'set depth_from to "sea_level" or "ground"'
        )
    depth_from = depth_from or "ground"
    found = isotropic(table_properties(table), table.path)
    if not found:
        table.require("vp")
    solid = _solid_rows(depth, found, table)
    rock = complete({name: values[solid] for name, values in found.items()}, rules, table.path)
    with warnings.catch_warnings(action="ignore", category=GeodinvWarning):  # The layers warn for themselves.
        check_rock(*rock, lambda row: table.place(solid.start + row))
    columns = rock._asdict() | {name: q[solid] for name, q in _quality(table).items()}
    tops = depth[solid] - (depth[solid.start] - depth[0] if depth_from == "ground" else 0.0)
    if are_nodes:
        tops, columns = _steps(tops, columns)
    note(
        table.path, f"{len(tops)} layers, the last from {tops[-1]:g} km below {depth_from.replace('_', ' ')}"
    )
    return Layers(top_depth_km=tops, depth_from=depth_from, **columns)


def _depths(table: Table, units: str | None) -> tuple[Floats, bool]:
    """The depth of each row, and whether the rows are nodes of a piecewise linear model or tops of layers."""
    names = ("top_depth", "node_depth", "bottom_depth", "thickness", "depth")
    name = next((name for name in names if name in table), "top_depth")
    if name in ("thickness", "bottom_depth"):
        values = np.append(0.0, _bottoms(table, name, units))
    else:
        values = table.numbers(name, units=units)
    if name == "thickness" and "depth" in table:
        stated = table.numbers("depth", units=units, default_unit=table.unit(name), missing=True)
        values = stated if np.allclose(stated - stated[0], values, atol=0.01) and stated[0] < 0 else values
    steps = np.diff(values, prepend=-np.inf)
    are_nodes = name == "node_depth" or (name == "depth" and (steps == 0).any())
    table.refuse(name, steps < 0 if are_nodes else steps <= 0, "depths must increase from row to row")
    table.refuse(name, (values < -20) | (values > 6400), "give depths in the earth, and check the unit")
    if name == "depth" and not are_nodes and len(table) > 1:
        warn(
            f"{table.path}: {table.title(name)} is read as the top of each uniform layer; name the column "
            "top_depth to confirm it, or node_depth for values that vary linearly between rows"
        )
    return values, are_nodes


def _bottoms(table: Table, name: str, units: str | None) -> Floats:
    """The last layer is a half-space, whatever stands for its thickness."""
    if len(table) == 1:
        return np.zeros(0)
    finite = table.select(np.arange(len(table)) < len(table) - 1)
    values = finite.numbers(name, units=units)
    finite.refuse(name, values <= 0, "give a positive value; only the half-space, last, may have none")
    return np.cumsum(values) if name == "thickness" else values


def _solid_rows(depth: Floats, found: Properties, table: Table) -> slice:
    start = int((is_water(found) & (found.get("vp", 1.5) > 1.4)).argmin())
    if start:
        warn(f"{table.path}: the top {depth[start] - depth[0]:g} km are water, and are left out")
    core = np.flatnonzero((found.get("vs", 1.0) == 0) & (depth > _MANTLE_BOTTOM_KM))
    if len(core) == 0 or core[0] <= start:
        return slice(start, len(depth))
    note(table.path, f"the core, from {depth[core[0]]:g} km, is left out")
    return slice(start, int(core[0]))


def _quality(table: Table) -> Properties:
    """Q of P and S waves, where the file has both. Zeros mean none, and model96 allows 1/Q."""
    if "qp" not in table or "qs" not in table:
        return {}
    given = {name: table.numbers(name, missing=True) for name in ("qp", "qs")}
    if not any((values > 0).any() for values in given.values()):
        return {}
    return {
        name: np.where(q > 0, np.maximum(q, 1 / np.maximum(q, 1e-6)), _NO_ATTENUATION_Q)
        for name, q in given.items()
    }


def _steps(depth: Floats, columns: Properties) -> tuple[Floats, Properties]:
    """Uniform layers that follow a piecewise linear model, each with the values at its middle."""
    values = np.column_stack(list(columns.values()))
    tops, rows = [], []
    for upper in np.flatnonzero(np.diff(depth) > 0):
        ends = values[upper : upper + 2, :3]
        change = (np.ptp(ends, axis=0) / ends.min(axis=0)).max()
        count = int(np.clip(np.ceil(change / _GRADIENT_STEP), 1, _MOST_STEPS))
        tops.append(np.linspace(depth[upper], depth[upper + 1], count, endpoint=False))
        rows.append(np.linspace(values[upper], values[upper + 1], 2 * count + 1)[1::2])
    top, row = np.concatenate([*tops, depth[-1:]]), np.concatenate([*rows, values[-1:]])
    differs = np.append(True, (np.diff(row, axis=0) != 0).any(axis=1))
    return top[differs], dict(zip(columns, row[differs].T, strict=True))
