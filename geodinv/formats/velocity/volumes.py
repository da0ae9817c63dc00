"""The nodes of 3D velocity models, from tables and from NetCDF.

SeisSol's ASAGI files are as Documentation/asagi.rst of SeisSol lays them out, in the units of its easi.rst.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.formats.notes import assume, note
from geodinv.formats.rasters import netcdf
from geodinv.formats.rasters.source import Bounds, crs_name, read_indexed, settle_crs, window
from geodinv.formats.tables.cells import UNITS, unit_named
from geodinv.formats.tables.header import recognise
from geodinv.formats.tables.reader import Table
from geodinv.formats.tables.sites import coordinates, extent, map_coordinates
from geodinv.formats.velocity.datums import (
    HIGHEST_GROUND_KM,
    Said,
    about,
    downward,
    qualifiers,
    statements,
    unqualified,
)
from geodinv.formats.velocity.geocsv import DESCRIPTIONS, check_extent
from geodinv.formats.velocity.nodes import VERTICAL, Nodes
from geodinv.formats.velocity.rock import MODULI, ROCK, evident_unit, isotropic, table_properties
from geodinv.frame import transformer

#: A gridded model of up to this many nodes is read whole, whatever the region.
_WHOLE_NODES = 2_000_000
#: What NetCDF puts where nothing was written is 9.97e36, and the library does not mask it in a compound.
_UNWRITTEN = 1e30


class _Field(NamedTuple):
    """A NetCDF variable, or one member of a compound variable."""

    variable: Any
    member: str | None

    @property
    def name(self) -> str:
        return self.member or self.variable.name


def table_nodes(table: Table, said: Sequence[Said], units: str | None, crs: str | None) -> Nodes:
    """The rows of a table with coordinates."""
    if crs is None:
        east, north = coordinates(table)
    else:
        east, north = map_coordinates(table, crs)
        crs = settle_crs(None, crs, *(np.array([axis.min(), axis.max() + 1e-6]) for axis in (east, north)))
    name, *others = [name for name in VERTICAL if name in table] or ["depth"]
    said = about(name, said)
    depth = _depth_km(table.numbers(name, units=units), name, said, table.path)
    for other in others:
        note(table.path, f"not used: {table.title(other)}")
    properties = isotropic(table_properties(table, missing=True), table.path)
    return Nodes(east, north, depth, properties, crs, table.place, said)


def _depth_km(values: Floats, name: str, said: Sequence[Said], path: Any) -> Floats:
    depth = downward(values, name, said, path)
    highest = max(depth.max(), HIGHEST_GROUND_KM)
    if not (depth.min() >= -50 and 0 < depth.max() <= 6400) or -depth.min() > highest:
        raise InputError(
            f"{name} runs from {values.min():g} to {values.max():g} km; check its unit, and that depth is "
            "positive down and elevation positive up"
        )
    return depth


def netcdf_nodes(path: Path, units: str | None, crs: str | None, bounds: Bounds | None) -> Nodes:
    """The variables of a NetCDF file that describe rock, as the EMC or SeisSol names them."""
    with netcdf.opened_netcdf(path) as dataset:
        fields = _rock_fields(dataset, path)
        first = next(iter(fields.values())).variable
        asagi = "shear_modulus" in fields or any(field.member for field in fields.values())
        north, east = netcdf.horizontal_dimensions(dataset, first)
        down = next(dimension for dimension in first.dimensions if dimension not in (north, east))
        easting, northing, crs = _map_axes(dataset, first, (east, north), crs, asagi, path)
        rows, columns, easting = window(easting, northing, crs, bounds, crop=first.size > _WHOLE_NODES)
        depth, said = _netcdf_depth(dataset, down, units, asagi, path)
        limits.check_limit(
            len(depth) * len(rows) * len(columns), limits.MODEL_NODES, "nodes", "crop the model"
        )
        properties = {
            name: _in_unit(
                read_indexed(_reader(field, (down, north, east)), rows, columns), name, field, path
            )
            for name, field in fields.items()
        }
        attributes = {key: str(dataset.getncattr(key)) for key in dataset.ncattrs()}
    if not any(one.datum for one in said):
        # An abstract may speak of depths "from the surface", and mean no datum.
        comments = (text for key, text in attributes.items() if re.search("comment|datum", key))
        said = [*said, *about("depth", statements("\n".join(comments)[:20_000]))]
    z, y, x = (axis.ravel() for axis in np.meshgrid(depth, northing[rows], easting, indexing="ij"))
    note(path, extent(easting[[0, -1]], northing[rows[[0, -1]]]) if crs is None else f"on {crs_name(crs)}")

    def place(index: int) -> str:
        return f"{path}, node ({x[index]:g}, {y[index]:g}) at {z[index]:g} km"

    nodes = Nodes(x, y, z, isotropic(properties, path), crs, place, said)
    check_extent(attributes, path, nodes)
    return nodes


def _rock_fields(dataset: Any, path: Path) -> dict[str, _Field]:
    volumes = [
        _Field(variable, member)
        for variable in dataset.variables.values()
        if variable.ndim == 3
        for member in getattr(variable.dtype, "names", None) or [None]
    ]
    found: dict[str, _Field] = {}
    for field in volumes:
        name = recognise(field.name, ROCK).name
        if name is None:
            note(path, f"not used: {field.name}")
        elif (rival := found.setdefault(name, field)) is not field and bool(rival.member) == bool(
            field.member
        ):
            raise InputError(f"both {rival.name} and {field.name} could be {name}; keep one")
    for name in found.keys() & MODULI.keys() if {"vp", "vs"} <= found.keys() else ():
        if unit_named(netcdf.attribute(found[name].variable, "units") or "Pa") not in ("Pa", "GPa"):
            note(path, f"not used: {found.pop(name).name}")
    if not found or len({frozenset(field.variable.dimensions) for field in found.values()}) > 1:
        raise InputError(
            "the 3D variables of this NetCDF file are "
            f"{', '.join(field.name for field in volumes) or 'none'}; "
            "give absolute speeds named vp and vs, or rho, mu and lambda, on one grid, and not perturbations"
        )
    return found


def _map_axes(
    dataset: Any, variable: Any, dimensions: tuple[str, str], crs: str | None, asagi: bool, path: Path
) -> tuple[Floats, Floats, str | None]:
    """Easting and northing in the unit of their map, and that map."""
    axes = [netcdf.map_axis(dataset, dimension) for dimension in dimensions]
    stated = netcdf.stated_crs(dataset, variable)
    unit = unit_named(netcdf.attribute(dataset[dimensions[0]], "units") or "")
    bare = unit is None and dimensions[0].lower() == "x"
    if not (stated or crs) and (unit in ("m", "km") or (asagi and bare)):
        raise InputError(
            f"this {'ASAGI' if asagi else 'NetCDF'} file does not name the map of its "
            f"{' and '.join(dimensions)}"
            f'; set crs{" to that of the SeisSol mesh" * asagi}, such as "EPSG:32633"'
        )
    if not (stated or crs):
        (assume if bare else note)(path, "positions in WGS84 degrees")
    crs = settle_crs(stated, crs, *axes)
    target = None if crs is None else transformer(crs).target_crs
    if target is not None and unit in ("m", "km") and not target.is_geographic:
        axes = [axis / target.axis_info[0].unit_conversion_factor for axis in axes]
    elif crs is not None and unit is None:
        assume(path, f"{' and '.join(dimensions)} in the unit of the map")
    return axes[0], axes[1], crs


def _reader(field: _Field, order: tuple[str, str, str]) -> Callable[[slice, slice], Floats]:
    variable = field.variable

    def read(rows: slice, columns: slice) -> Floats:
        parts = dict(zip(order, (slice(None), rows, columns), strict=True))
        index = tuple(parts[dimension] for dimension in variable.dimensions)
        if field.member is None:
            block = netcdf.values_of(variable, index)
        else:
            block = np.asarray(variable[index][field.member], dtype=float)
        block = np.where(np.abs(block) < _UNWRITTEN, block, np.nan)
        return block.transpose([variable.dimensions.index(dimension) for dimension in order])

    return read


def _in_unit(values: Floats, name: str, field: _Field, path: Path) -> Floats:
    wanted, stated = ROCK[name].unit, None if field.member else netcdf.attribute(field.variable, "units")
    note(path, f"{name} from NetCDF variable {field.name}")
    if wanted is None:
        return values.ravel()
    named = unit_named(stated) if stated else recognise(field.name, ROCK).unit
    unit = named if stated or named else evident_unit(name, values)
    if unit is None or UNITS[unit].quantity != UNITS[wanted].quantity:
        raise InputError(
            f"{field.name} is in {stated or 'no clear unit'!r}; give absolute values in {wanted}"
        )
    (note if named else assume)(path, f"{name} in {unit}" + ", as its size shows" * (not named))
    return values.ravel() * (UNITS[unit].size / UNITS[wanted].size)


def _netcdf_depth(
    dataset: Any, dimension: str, units: str | None, asagi: bool, path: Path
) -> tuple[Floats, list[Said]]:
    """Depths in km, and what is said of them."""
    values, axis = netcdf.axis_values(dataset, dimension), dataset[dimension]
    said = qualifiers(", ".join([*(netcdf.attribute(axis, key) or "" for key in DESCRIPTIONS), dimension]))
    heading = recognise(unqualified(dimension), VERTICAL)
    stated = netcdf.attribute(axis, "units") or heading.unit
    stated = stated or units or netcdf.attribute(dataset, "geospatial_vertical_units")
    named = {unit_named(unqualified(unit)) for unit in (stated, units) if unit}
    unit = "m" if asagi and not named else named.pop() if len(named) == 1 else None
    if unit is None or UNITS[unit].quantity != "length":
        raise InputError(
            f'the unit of {dimension} is unknown or contradicted; set units to "km" or "m", as it is'
        )
    (note if stated else assume)(path, f"{dimension} in {unit}")
    values = values * UNITS[unit].size / 1e3
    positive = netcdf.attribute(axis, "positive")
    if heading.name in (None, "z"):
        positive = positive or netcdf.attribute(dataset, "geospatial_vertical_positive")
    name = {"down": "depth", "up": "elevation"}.get((positive or "").lower())
    if name is not None:
        said = [one._replace(up=None) for one in said]
    elif heading.name == "z" and asagi and values.max() <= HIGHEST_GROUND_KM and not said:
        name = "elevation"
        assume(path, "z is positive up, as in SeisSol")
    elif (name := heading.name) is None:
        raise InputError(f"the third dimension is {dimension}; name it depth or elevation")
    note(path, f"{name} from {netcdf.attribute(axis, 'long_name') or dimension!r}")
    return _depth_km(values, name, said, path), said
