"""1D velocity models: tables of layer tops, thicknesses or nodes."""

import warnings
from collections.abc import Sequence

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.earth import Layers
from geodinv.earth.material import check_rock
from geodinv.earth.velocity import Datum
from geodinv.errors import GeodinvWarning, InputError, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.tables.reader import Column, Table
from geodinv.formats.velocity.datums import Said, about, downward, settle_datum
from geodinv.formats.velocity.elasticity import as_speeds
from geodinv.formats.velocity.layouts import KnownLayout
from geodinv.formats.velocity.rock import Properties, Rules, complete, is_water, isotropic, table_properties

LAYERING = {
    "top_depth": Column("(layer)?top|depthtop|ztop|topz|depth(of|to)(layer)?top|topof(the)?layer", "km"),
    "bottom_depth": Column("(layer)?(bottom|base)|depthbottom|zbottom|depth(of|to)(layer)?bottom", "km"),
    "thickness": Column("h|thick|thk|layerthickness", "km"),
    "node_depth": Column(unit="km"),
    "qp": Column("qalpha"),
    "qs": Column("qbeta"),
}

#: The columns that can place the layers, the best first.
_VERTICAL = ("top_depth", "node_depth", "bottom_depth", "thickness", "depth", "elevation", "z")
#: The largest relative change of Vp, Vs or density across one of the layers that stand in for a gradient.
_GRADIENT_STEP = 0.03
_MOST_STEPS = 100
#: The thickness of a first layer whose top is not given; it reaches up to the ground anyway.
_ANY_KM = 0.1
_MANTLE_BOTTOM_KM = 2500.0
_NO_ATTENUATION_Q = 1e6


def read_layers(
    table: Table, layout: KnownLayout, rules: Rules, units: str | None, depth_from: Datum | None
) -> Layers:
    """Uniform layers, without any sea above them or core below."""
    limits.check_limit(len(table), limits.LAYERS, "layers", "merge some, or add lon and lat to a 3D model")
    name = next((name for name in _VERTICAL if name in table), "top_depth")
    said = about(name, layout.said)
    depth, are_nodes = _depths(table, name, said, layout, units)
    if layout.signed:
        depth = depth - _above_zero_km(table, depth_from)
    heights = name == "elevation"
    if depth_from is None and depth[0] < 0 and not heights and not any(one.datum for one in said):
        warn(
            f"{table.path}: the first depth is negative, yet layers hang from the ground by default; "
            'set depth_from to "sea_level" or "ground"'
        )
    depth_from = settle_datum(said, depth_from, "sea_level" if heights else "ground", table.path)
    found = as_speeds(isotropic(table_properties(table), table.path), rules, table.path, table.place)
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


def _depths(
    table: Table, name: str, said: Sequence[Said], layout: KnownLayout, units: str | None
) -> tuple[Floats, bool]:
    """The depth of each row, and whether the rows are nodes of a piecewise linear model or tops of layers."""
    # The last layer is a half-space, whatever stands for its thickness.
    ends = name in ("thickness", "bottom_depth")
    rows = _above_half_space(table) if ends else table
    values = rows.numbers(name, units=units, default_unit=layout.unit) if len(rows) else np.zeros(0)
    unit = (rows.unit(name) if len(rows) else None) or units
    if unit is None and layout.unit:
        assume(table.path, f"{name} in {layout.unit}")
    if name != "thickness" and len(values):
        falling = values[0] > values[-1] and any(one.up for one in said)
        values = 0.0 - values if falling else downward(values, name, said, table.path)
    if name == "thickness":
        values = np.abs(values) if layout.signed else values
        rows.refuse(name, values <= 0, "give a positive value; only the half-space, last, may have none")
    if ends:
        values = np.cumsum(values) if name == "thickness" else values
        values = np.append(values[0] - _ANY_KM if len(values) and values[0] < 0 else 0.0, values)
    steps = np.diff(values, prepend=-np.inf)
    bare = name in ("depth", "elevation", "z")
    are_nodes = name == "node_depth" or (bare and (layout.linear or (steps == 0).any()))
    disorder = steps < 0 if are_nodes else steps <= 0
    table.refuse(name, np.roll(disorder, -ends), "depths must increase from row to row")
    table.refuse(name, (values < -20) | (values > 6400), "give depths in the earth, and check the unit")
    if not are_nodes and len(table) > 1:
        values = _reconciled(table, name, values, unit or layout.unit)
    if bare and not are_nodes and len(table) > 1:
        up = "_asl" * bool(np.diff(table.as_written(name))[0] < 0)
        warn(
            f"{table.path}: {table.title(name)} is read as the top of each uniform layer; name the column "
            f"top_depth{up} to confirm it, or node_depth{up} for values that vary linearly between rows"
        )
    return values, bool(are_nodes)


def _above_zero_km(table: Table, depth_from: Datum | None) -> float:
    """model96 counts depth from the foot of its layers of negative thickness."""
    thickness = table.as_written("thickness")[:-1]
    above = float(-thickness[thickness < 0].sum())
    if above and depth_from is None:
        warn(
            f"{table.path}: the negative thicknesses of this model96 file put its depth zero "
            f"{above:g} km under "
            'its top, which is hung from the ground; set depth_from to "ground", or to "sea_level" '
            "for that zero"
        )
    return above if depth_from == "sea_level" else 0.0


def _above_half_space(table: Table) -> Table:
    return table.select(np.arange(len(table)) < len(table) - 1)


def _reconciled(table: Table, name: str, tops: Floats, unit: str | None) -> Floats:
    """The tops, checked against any other column that places the layers. Thicknesses leave the first open."""
    rows = _above_half_space(table)
    for other in (other for other in _VERTICAL[2:6] if other != name and other in table):
        try:
            stated = rows.numbers(other, default_unit=unit, missing=True) * (
                -1 if other == "elevation" else 1
            )
        except InputError:
            note(table.path, f"not used: {table.title(other)}")
            continue
        # A plain depth may be of the bottom, the middle or the top, and an elevation has another zero.
        shift = stated[0] - tops[0] if name == "thickness" or other == "elevation" else 0.0
        options = [np.diff(tops)] if other == "thickness" else [tops[1:]]
        if other in ("depth", "elevation"):
            options += [(tops[1:] + tops[:-1]) / 2, tops[:-1] + shift]
        off = np.abs(stated - np.array(options)) > 0.011 + 0.02 * np.abs(options)
        off[:, 0] &= name != "bottom_depth"  # The first top is not stated.
        best = int(off.sum(axis=1).argmin())
        for row in np.flatnonzero(off[best])[:1]:
            warn(
                f"{rows.place(row)}: {table.title(other)} is {stated[row]:g} km, but {table.title(name)}, "
                f"which is used, makes it {options[best][row]:g} km; correct or skip the column that is wrong"
            )
        if best == 2 and other == "depth" and not off[best].any() and np.isfinite(shift):
            tops = tops + shift
    return tops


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
        for name in (name for name in ("qp", "qs") if name in table):
            note(table.path, f"{name} is not used, because waveforms need both qp and qs")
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
