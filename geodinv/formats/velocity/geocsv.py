"""GeoCSV, whose comments give units and marks of missing values, and the limits that EMC models state.

The keys are those of samples/header_3D.csv in EarthScope's emc-tools.
"""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from geodinv.errors import warn
from geodinv.formats.notes import note
from geodinv.formats.tables.cells import UNITS, unit_named
from geodinv.formats.tables.header import recognise
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.velocity.datums import Said, qualifiers, unqualified
from geodinv.formats.velocity.layouts import KnownLayout
from geodinv.formats.velocity.nodes import VERTICAL, Nodes
from geodinv.frame import wrap_longitude

#: The attributes of a vertical axis that may name its datum, the weightiest last.
DESCRIPTIONS = ("comment", "description", "standard_name", "display_name", "long_name", "units")


def geocsv_layout(text: str, path: Path) -> KnownLayout | None:
    """The units go by variable, or in a list `field_unit`."""
    if not re.search(r'(?im)^[ \t"]*+#\s*+dataset:\s*+geocsv', text[:1000]):
        return None
    layout = find_layout(text)
    pairs = (re.match(r"#\s*+([^:\s]++)\s*+:(.*)", line) for line in layout.lines[: layout.first_row])
    keys = {pair[1].lower(): pair[2].strip() for pair in pairs if pair}
    header = next((i for i in layout.content if len(layout.cells(i)) == layout.width), layout.first_row)
    titles = layout.cells(header)
    variables = {
        title.lower(): key.removesuffix("_column") for key, title in keys.items() if key.endswith("_column")
    }
    for key in ("unit", "long_name"):
        for title, value in zip(titles, keys.get(f"field_{key}", "").split(layout.delimiter), strict=False):
            keys.setdefault(
                f"{variables.get(title.lower(), title.lower())}_{key.replace('unit', 'units')}", value
            )
    columns: list[str] = []
    said: list[Said] = []
    for title in titles:
        variable, name = variables.get(title.lower(), title.lower()), unqualified(title)
        if variable == "z" or recognise(name, VERTICAL).name:
            said += qualifiers(
                ", ".join([*(keys.get(f"{variable}_{key}", "") for key in DESCRIPTIONS), title])
            )
            name = {"up": "elevation", "down": "depth"}.get(
                keys.get(f"{variable}_positive", "").lower(), name
            )
        unit = unqualified(keys.get(f"{variable}_units", ""))
        columns.append(f"{name} [{unit}]" if unit else name)
    marks = {value for key, value in keys.items() if key.endswith(("_missing_value", "__fillvalue"))}
    edge = re.escape(layout.delimiter)
    for mark in sorted(marks - {"nan", ""})[:20]:
        number = re.escape(mark.removesuffix(".0"))
        text = re.sub(rf"(?m)(?<={edge}){number}(\.0*+)?(?={edge}|$)", "nan", text)
    note(path, "GeoCSV")
    attributes = {key.removeprefix("global_"): value for key, value in keys.items()}
    return KnownLayout(text, columns, said=said, check=partial(check_extent, attributes, path))


def check_extent(attributes: Mapping[str, str], path: Path, nodes: Nodes) -> None:
    """Warn of nodes well outside the limits that a model states. A part cut from it keeps those limits."""
    unit = unit_named(attributes.get("geospatial_vertical_units", ""))
    axes = {"lon": nodes.easting, "lat": nodes.northing} if nodes.crs is None else {}
    if unit and UNITS[unit].quantity == "length":
        axes["vertical"] = np.abs(nodes.depth_km) * 1e3 / UNITS[unit].size
    for name, values in axes.items():
        try:
            low, high = sorted(float(attributes[f"geospatial_{name}_{end}"]) for end in ("min", "max"))
        except (KeyError, ValueError):
            continue
        if name == "vertical":
            low, high = 0.0, max(-low, high)
        elif name == "lon" and high - low < 180:
            values = wrap_longitude(values, (low + high) / 2)
        elif name == "lon":
            continue
        slack = (high - low) / 4
        if values.min() < low - slack or values.max() > high + slack:
            warn(
                f"{path}: geospatial_{name} is stated as {low:g} to {high:g}, but the nodes, which are used, "
                f"run from {values.min():g} to {values.max():g}; check their unit and the order of the axes"
            )
