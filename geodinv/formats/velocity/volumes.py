"""The nodes of 3D velocity models: plain tables, GeoCSV, SPECFEM's tomography file and NetCDF."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.formats.notes import note
from geodinv.formats.rasters import netcdf
from geodinv.formats.rasters.source import Bounds, crs_name, read_indexed, settle_crs, window
from geodinv.formats.tables.cells import UNITS, unit_named
from geodinv.formats.tables.header import recognise
from geodinv.formats.tables.layout import count_numbers, find_layout
from geodinv.formats.tables.reader import Column, Table
from geodinv.formats.tables.sites import coordinates, extent, map_coordinates
from geodinv.formats.velocity.nodes import Nodes
from geodinv.formats.velocity.rock import ROCK, evident_unit, isotropic, table_properties

VERTICAL = {
    "depth": Column("dep|depthbsl|depthbelowsealevel", "km"),
    "elevation": Column("elev|height|altitude", "km"),
    "z": Column(unit="km"),
}

#: A gridded model of up to this many nodes is read whole, whatever the region.
_WHOLE_NODES = 2_000_000
_HIGHEST_GROUND_KM = 9.0


def specfem_layout(text: str, path: Path) -> tuple[str, Sequence[str]] | None:
    """SPECFEM3D's file has four lines of limits and counts, then x, y, z (up), Vp, Vs and density in SI."""
    found = [line for _, line in zip(range(5), re.finditer(r"(?m)^[ \t]*+[^#!\s].*", text), strict=False)]
    cells = [line[0].split() for line in found]
    if [count_numbers(line) for line in cells[:3]] != [6, 3, 3] or len(cells) < 5:
        return None
    rows = "\n" * text.count("\n", 0, found[4].start()) + text[found[4].start() :]
    count = len(re.findall(r"(?m)^[ \t]*+[^#!\s]", rows))
    if not all(cell.isdecimal() for cell in cells[2]) or count != math.prod(map(int, cells[2])):
        raise InputError(
            f"the SPECFEM header promises {' x '.join(cells[2])} nodes, and {count} follow; correct it"
        )
    note(path, "a SPECFEM3D tomography file")
    names = ("easting", "northing", "elevation_m", "vp_m_s", "vs_m_s", "density_kg_m3", "qp", "qs")
    return rows, names[: max(len(cells[4]), 6)]


def geocsv_layout(text: str, path: Path) -> tuple[str, Sequence[str]] | None:
    """GeoCSV gives units and marks of missing values in its comments, by variable or as `field_unit`."""
    if not re.match(r'(?i)\s*+"?#\s*+dataset:\s*+geocsv', text):
        return None
    layout = find_layout(text)
    pairs = (re.match(r"#\s*+([^:\s]++)\s*+:(.*)", line) for line in layout.lines[: layout.content[0]])
    said = {pair[1]: pair[2].strip() for pair in pairs if pair}
    titles = layout.cells(layout.content[0])
    units = dict(zip(titles, said.get("field_unit", "").split(layout.delimiter), strict=False))
    variables = {title: key.removesuffix("_column") for key, title in said.items() if key.endswith("_column")}
    columns = []
    for title in titles:
        variable = variables.get(title, title)
        unit = said.get(f"{variable}_units", units.get(title, ""))
        if said.get(f"{variable}_positive") == "up":
            title = "elevation"
        columns.append(f"{title} [{unit}]" if unit else title)
    marks = {value for key, value in said.items() if key.endswith(("_missing_value", "__FillValue"))}
    for mark in marks - {"nan", ""}:
        edge = re.escape(layout.delimiter)
        text = re.sub(
            rf"(?m)(?<={edge}){re.escape(mark.removesuffix('.0'))}(\.0*+)?(?={edge}|$)", "nan", text
        )
    note(path, "GeoCSV")
    return text, columns


def table_nodes(table: Table, units: str | None, crs: str | None) -> Nodes:
    """The rows of a table with coordinates."""
    if crs is None:
        east, north = coordinates(table)
    else:
        east, north = map_coordinates(table, crs)
        crs = settle_crs(None, crs, *(np.array([axis.min(), axis.max() + 1e-6]) for axis in (east, north)))
    name = next((name for name in VERTICAL if name in table), "depth")
    depth = _depth_km(table.numbers(name, units=units), name, table.path)
    properties = isotropic(table_properties(table, missing=True), table.path)
    return Nodes(east, north, depth, properties, crs, table.place)


def _depth_km(values: Floats, name: str, path: Any) -> Floats:
    """A bare z is up or down as its range shows: only depths go farther from zero than any mountain."""
    if name == "z":
        if (values.max() > _HIGHEST_GROUND_KM) == (values.min() < -_HIGHEST_GROUND_KM):
            raise InputError("z may be positive up or down; name it depth or elevation")
        name = "depth" if values.max() > _HIGHEST_GROUND_KM else "elevation"
        note(path, f"z is {name}, as its range shows")
    depth = values if name == "depth" else -values
    if not (depth.min() >= -50 and 0 < depth.max() <= 6400) or -depth.min() > max(
        depth.max(), _HIGHEST_GROUND_KM
    ):
        raise InputError(
            f"{name} runs from {values.min():g} to {values.max():g} km; check its unit, and that depth is "
            "positive down and elevation positive up"
        )
    return depth + 0.0


def netcdf_nodes(path: Path, units: str | None, crs: str | None, bounds: Bounds | None) -> Nodes:
    """The variables of a NetCDF file that describe rock, as the EMC names them."""
    with netcdf.opened_netcdf(path) as dataset:
        variables = _rock_variables(dataset)
        first = next(iter(variables.values()))
        north, east = netcdf.horizontal_dimensions(dataset, first)
        down = next(dimension for dimension in first.dimensions if dimension not in (north, east))
        easting, northing = netcdf.map_axis(dataset, east), netcdf.map_axis(dataset, north)
        crs = settle_crs(netcdf.stated_crs(dataset, first), crs, easting, northing)
        rows, columns, easting = window(easting, northing, crs, bounds, crop=first.size > _WHOLE_NODES)
        depth = _netcdf_depth(dataset, down, units, path)
        limits.check_limit(
            len(depth) * len(rows) * len(columns), limits.MODEL_NODES, "nodes", "crop the model"
        )
        properties = {
            name: _in_unit(
                read_indexed(_reader(variable, (down, north, east)), rows, columns), name, variable, path
            )
            for name, variable in variables.items()
        }
    z, y, x = (axis.ravel() for axis in np.meshgrid(depth, northing[rows], easting, indexing="ij"))
    note(path, extent(easting[[0, -1]], northing[rows[[0, -1]]]) if crs is None else f"on {crs_name(crs)}")
    return Nodes(
        x,
        y,
        z,
        isotropic(properties, path),
        crs,
        lambda i: f"{path}, node ({x[i]:g}, {y[i]:g}) at {z[i]:g} km",
    )


def _rock_variables(dataset: Any) -> dict[str, Any]:
    volumes = {key: variable for key, variable in dataset.variables.items() if variable.ndim == 3}
    found: dict[str, Any] = {}
    for key, variable in volumes.items():
        name = recognise(key, ROCK).name
        if name and found.setdefault(name, variable) is not variable:
            raise InputError(f"both {found[name].name} and {key} could be {name}; keep one")
    if not found or len({frozenset(variable.dimensions) for variable in found.values()}) > 1:
        raise InputError(
            f"the 3D variables are {', '.join(volumes) or 'none'}; give absolute speeds named vp and vs, "
            "on one grid, and not perturbations"
        )
    return found


def _reader(variable: Any, order: tuple[str, str, str]) -> Callable[[slice, slice], Floats]:
    def read(rows: slice, columns: slice) -> Floats:
        parts = dict(zip(order, (slice(None), rows, columns), strict=True))
        block = netcdf.values_of(variable, tuple(parts[dimension] for dimension in variable.dimensions))
        return block.transpose([variable.dimensions.index(dimension) for dimension in order])

    return read


def _in_unit(values: Floats, name: str, variable: Any, path: Path) -> Floats:
    wanted, stated = ROCK[name].unit, netcdf.attribute(variable, "units")
    if wanted is None:
        return values.ravel()
    unit = unit_named(stated) if stated else recognise(variable.name, ROCK).unit or evident_unit(name, values)
    if unit is None or UNITS[unit].quantity != UNITS[wanted].quantity:
        raise InputError(f"{variable.name} is in {stated!r}; give absolute values in {wanted}")
    note(path, f"{name} from NetCDF variable {variable.name}, in {unit}")
    return values.ravel() * (UNITS[unit].size / UNITS[wanted].size)


def _netcdf_depth(dataset: Any, dimension: str, units: str | None, path: Path) -> Floats:
    values = netcdf.axis_values(dataset, dimension)
    said = {unit_named(unit) for unit in (netcdf.attribute(dataset[dimension], "units"), units) if unit}
    unit = said.pop() if len(said) == 1 else None
    if unit is None or UNITS[unit].quantity != "length":
        raise InputError(
            f'the unit of {dimension} is unknown or contradicted; set units to "km" or "m", as it is'
        )
    positive = (netcdf.attribute(dataset[dimension], "positive") or "").lower()
    name = {"down": "depth", "up": "elevation"}.get(positive) or recognise(dimension, VERTICAL).name
    if name is None:
        raise InputError(f"the third dimension is {dimension}; name it depth or elevation")
    called = netcdf.attribute(dataset[dimension], "long_name") or dimension
    note(path, f"{name} from {called!r}, in {unit}")
    return _depth_km(values * UNITS[unit].size / 1e3, name, path)
