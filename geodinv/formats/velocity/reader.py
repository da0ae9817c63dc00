"""Velocity models, 1D or 3D, in any of their formats."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from geodinv.earth import Layers, Tomography
from geodinv.earth.material import DensityRule, check_rock
from geodinv.earth.velocity import DATUMS, Datum
from geodinv.errors import GeodinvWarning, InputError, located, warn
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.rasters.netcdf import is_netcdf
from geodinv.formats.rasters.source import Bounds, window
from geodinv.formats.tables.cells import unit_named
from geodinv.formats.tables.reader import Table, parse_table
from geodinv.formats.tables.sites import COORDINATES
from geodinv.formats.text import first_bytes, read_text
from geodinv.formats.velocity.datums import qualifiers, set_aside, settle_datum, statements, unqualified
from geodinv.formats.velocity.elasticity import as_speeds, vs_or_ratio
from geodinv.formats.velocity.geocsv import geocsv_layout
from geodinv.formats.velocity.layers import LAYERING, read_layers
from geodinv.formats.velocity.layouts import KnownLayout, layered_layout
from geodinv.formats.velocity.nodes import VERTICAL, Nodes, grid_of
from geodinv.formats.velocity.rock import ROCK, Rules, complete, is_water
from geodinv.formats.velocity.simulps import simulps_nodes
from geodinv.formats.velocity.specfem import specfem_layout
from geodinv.formats.velocity.volumes import netcdf_nodes, table_nodes

_KNOWN = COORDINATES | VERTICAL | LAYERING | ROCK
_DEEPEST_SEA_KM, _THINNEST_KM = 11.0, 0.3
#: Titles and comments are looked for in this many characters.
_HEAD = 100_000
#: No-break spaces and full-width signs.
_PLAIN = {0xA0: 0x20, 0x3000: 0x20} | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def read_velocity(
    path: PathLike,
    *,
    vs_file: PathLike | None = None,
    columns: Sequence[str] | None = None,
    units: str | None = None,
    crs: str | None = None,
    vp_vs: float | Literal["brocher"] | None = None,
    density: DensityRule | None = None,
    depth_from: Datum | None = None,
    sampling: Literal["trilinear", "nearest"] = "trilinear",
    bounds: Bounds | None = None,
) -> Layers | Tomography:
    """1D layers, or a 3D model if the file has coordinates; docs/reference/earth.md lists the formats.

    `vs_file` holds Vs at the same nodes, where `path` holds only Vp. `units` is that of depths, where the
    file does not say. `vp_vs` gives the speed that a file lacks. `density` is a named rule, or a polynomial
    in Vp (km/s) for kg/m³ with the constant first, and replaces the file's. Layers hang from the ground,
    and 3D models from sea level, unless the file or `depth_from` says otherwise. Of a large NetCDF model only
    `bounds` (west, east, south, north in degrees) is read.
    """
    path, vs_file = Path(path), None if vs_file is None else Path(vs_file)
    with located(path):
        rules = Rules(vp_vs, density)
        content = _read(path, columns, units, crs, bounds)
        if not isinstance(content, Nodes):
            if vs_file is not None or crs is not None:
                raise InputError(
                    "vs_file and crs are for 3D models, and this has no coordinates; remove them"
                )
            return read_layers(*content, rules, units, depth_from)
    if vs_file is not None:
        with located(vs_file):
            content = _paired(content, _read(vs_file, columns, units, crs, bounds), vs_file)
    with located(path):
        return _tomography(
            content, path, rules, settle_datum(content.said, depth_from, "sea_level", path), sampling, bounds
        )


def _read(
    path: Path, columns: Sequence[str] | None, units: str | None, crs: str | None, bounds: Bounds | None
) -> tuple[Table, KnownLayout] | Nodes:
    if is_netcdf(first_bytes(path)):
        return netcdf_nodes(path, units, crs, bounds)
    text = read_text(path)
    text = text if text.isascii() else text.translate(_PLAIN)
    if not columns and (grid := simulps_nodes(text, path, units, crs)):
        return grid
    table, layout = _table(text, path, columns)
    if not any(name in table for name in COORDINATES):
        return table, layout
    nodes = table_nodes(table, layout.said, units, crs)
    if layout.check:
        layout.check(nodes)
    return nodes


def _table(text: str, path: Path, columns: Sequence[str] | None) -> tuple[Table, KnownLayout]:
    """The table, read without the datums in its titles, which are kept with its layout."""
    if layout := specfem_layout(text, path) or geocsv_layout(text, path):
        return parse_table(layout.text, path, _KNOWN, columns=columns or layout.columns), layout
    try:
        return _plain_table(text[:_HEAD], text[_HEAD:], path, columns)
    except InputError as error:
        # Where only their datums tell two titles apart, the one from sea level counts, or else the bare one.
        for datums in (["ground"], DATUMS) if "could be the column" in str(error) else ():
            with suppress(InputError):
                return _plain_table(set_aside(text[:_HEAD], datums), text[_HEAD:], path, columns)
        raise


def _plain_table(
    head: str, rest: str, path: Path, columns: Sequence[str] | None
) -> tuple[Table, KnownLayout]:
    plain, listed = unqualified(head) + rest, [] if isinstance(columns, str) else list(columns or ())
    layout = (None if columns else layered_layout(plain, path, _KNOWN)) or KnownLayout(plain)
    names = [unqualified(name) for name in listed] or columns or layout.columns
    table = parse_table(layout.text, path, _KNOWN, columns=names)
    above = "".join(head.split("\n")[: table.line(0) - 1][-1:])
    cells = re.findall(r"[^\s,;|#\"-]+", unqualified(above))
    in_units_row = qualifiers(above) if all(unit_named(cell) for cell in cells) else []
    said = statements(", ".join(listed)) or [*statements(head), *in_units_row]
    return table, layout._replace(said=said)


def _paired(first: Nodes, second: tuple[Table, KnownLayout] | Nodes, vs_file: Path) -> Nodes:
    """Vp of one file with Vs, or Vp/Vs, of another."""
    if not isinstance(second, Nodes) or len(second.depth_km) != len(first.depth_km):
        raise InputError("vs_file has other nodes than the Vp file; give both at the same nodes")
    places = [np.array([nodes.easting, nodes.northing, nodes.depth_km]) for nodes in (first, second)]
    ours, theirs = (np.lexsort(place) for place in places)
    for node in theirs[np.abs(places[0][:, ours] - places[1][:, theirs]).max(axis=0) > 1e-4][:1]:
        raise InputError(f"{second.place(node)}: the Vp file has other nodes; give both at the same nodes")
    matching = theirs[np.argsort(ours)]
    # The same `columns` describe both files, so whatever they call the speed stands for the file's own.
    speeds = ("velocity", "vs", "vp")
    vp = next((first.properties[name] for name in speeds[::-1] if name in first.properties), None)
    name = next((name for name in ("vp_vs", *speeds) if name in second.properties), None)
    if vp is None or name is None:
        raise InputError("one of the two files has no speed; name its column velocity")
    values = second.properties[name][matching]
    if name in ("velocity", "vp") and vs_or_ratio(vp, values) == "vp_vs":
        name = "vp_vs"
        warn(
            f"{vs_file}: the values are too small and even for Vs, and are read as Vp/Vs; name "
            "them to confirm it"
        )
    if "vs" in first.properties and "vp" in first.properties:
        warn(f"{vs_file}: this replaces the Vs that the Vp file has too; remove vs_file to use that")
    others = {key: values for key, values in first.properties.items() if key not in speeds}
    if "density" in second.properties:
        others.setdefault("density", second.properties["density"][matching])
    added = {"vp": vp, "vp_vs" if name == "vp_vs" else "vs": values}
    return replace(first, properties=others | added, said=[*second.said, *first.said])


def _tomography(
    nodes: Nodes,
    path: PathLike,
    rules: Rules,
    depth_from: Datum,
    sampling: Literal["trilinear", "nearest"],
    bounds: Bounds | None,
) -> Tomography:
    nodes = replace(nodes, properties=as_speeds(nodes.properties, rules, path, nodes.place))
    if not nodes.properties:
        raise InputError("no column is Vp or Vs; name them vp and vs, or list the columns in columns")
    water = is_water(nodes.properties) & (nodes.depth_km < _DEEPEST_SEA_KM)
    solid = ~water & ~np.isnan(list(nodes.properties.values())).any(axis=0)
    if not solid.any():
        raise InputError("no node has solid rock with all its values; fill the model")
    if not solid.all():
        warn(
            f"{nodes.place(int(solid.argmin()))}: water or a missing value; {(~solid).sum()} such node(s) "
            "take the rock nearest to them"
        )
    rock = complete({name: values[solid] for name, values in nodes.properties.items()}, rules, path)
    check_rock(*rock, lambda index: nodes.place(int(np.flatnonzero(solid)[index])))
    values = np.full((len(solid), 3), np.nan)
    values[solid] = np.column_stack(rock)
    grid = grid_of(nodes, values, nearest=sampling == "nearest")
    if 0 < (thickness_km := np.ptp(grid.depth_km)) < _THINNEST_KM:
        warn(
            f"{path}: the model is only {1e3 * thickness_km:.3g} m thick; if that is km, state the "
            "unit of its depths"
        )
    if grid.absent:
        warn(f"{path}: {grid.absent} node(s) of the grid have no row, and take the rock nearest to them")
    note(
        path,
        f"{len(solid)} nodes {grid.origin}, {' x '.join(map(str, grid.values.shape[2::-1]))}; {sampling}",
        f"depth {grid.depth_km[0]:g} to {grid.depth_km[-1]:g} km below {depth_from.replace('_', ' ')}; "
        f"Vp {rock.vp_km_s.min():.3g} to {rock.vp_km_s.max():.3g} km/s, Vs {rock.vs_km_s.min():.3g} to "
        f"{rock.vs_km_s.max():.3g} km/s",
    )
    _, columns, easting = window(grid.easting, grid.northing, grid.crs, bounds, crop=False)
    with warnings.catch_warnings(
        action="ignore", category=GeodinvWarning
    ):  # Given above, of the file's own nodes.
        return Tomography(
            easting=easting,
            northing=grid.northing,
            depth_km=grid.depth_km,
            vp_km_s=grid.values[:, :, columns, 0],
            vs_km_s=grid.values[:, :, columns, 1],
            density_kg_m3=grid.values[:, :, columns, 2],
            crs=grid.crs,
            depth_from=depth_from,
            sampling=sampling,
            source=str(path),
        )
