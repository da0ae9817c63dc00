"""SPECFEM3D's tomography file: four lines of limits and counts, then x, y, z, Vp, Vs and density in SI.

The header is as SPECFEM3D's model_tomography.f90 reads it. The comment on the coordinates is as its
run_convert_IRIS_EMC_netCDF_2_tomo.py writes it.
"""

import math
import re
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from geodinv.errors import InputError, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.tables.layout import count_numbers
from geodinv.formats.velocity.datums import Said
from geodinv.formats.velocity.layouts import KnownLayout
from geodinv.formats.velocity.nodes import Nodes

_ROCK = ("vp_m_s", "vs_m_s", "density_kg_m3", "qp", "qs")


def specfem_layout(text: str, path: Path) -> KnownLayout | None:
    """The rows of the file, if it is one."""
    found = list(islice(re.finditer(r"(?m)^[ \t]*+[^#!\s][^#!\n]*", text), 5))
    cells = [re.findall(r"[^\s,]+", line[0]) for line in found]
    if [count_numbers(line) for line in cells[:3]] != [6, 3, 3] or len(cells) < 5:
        return None
    head = text[: found[4].start()]
    rows = "\n" * head.count("\n") + text[len(head) :]
    count = len(re.findall(r"(?m)^[ \t]*+[^#!\s]", rows))
    header = [[_number(cell) for cell in line] for line in cells[:4]]
    if count != math.prod(header[2]):
        raise InputError(
            f"the SPECFEM header promises {' x '.join(cells[2])[:60]} nodes, and {count} follow; correct it"
        )
    note(path, "a SPECFEM3D tomography file")
    assume(path, "lengths in m, speeds in m/s and density in kg/m3, as in SPECFEM3D")
    stated = re.search(r"(?i)coordinate format[ \t]*+:[ \t]*+(\w++) *+/ *+\w++ *+/ *+(\w+)( ?\(km\))?", head)
    first = stated[1][:3].lower() if stated else ""
    plane = {"lon": ("lon", "lat"), "lat": ("lat", "lon")}.get(first, ("easting", "northing"))
    if first == "lat":
        header[0], header[2] = [header[0][i] for i in (1, 0, 2, 4, 3, 5)], [header[2][i] for i in (1, 0, 2)]
    down = bool(stated and stated[2].lower() == "depth")
    (note if stated else assume)(path, f"z is positive {'down' if down else 'up'}")
    unit = "km" if stated and stated[3] else "m"
    names = (*plane, f"{'depth' if down else 'elevation'}_{unit}", *_ROCK)[: max(len(cells[4]), 6)]
    check = partial(_check_header, header, (1 if down else -1) * (1e3 if unit == "m" else 1), path)
    return KnownLayout(rows, names, said=[Said("ground")] * down, check=check)


def _number(cell: str) -> float:
    try:
        return float(cell.lower().replace("d", "e"))
    except ValueError:
        return math.nan


def _check_header(header: list[list[float]], z_per_km: float, path: Path, nodes: Nodes) -> None:
    """SPECFEM3D itself places the rows by the header, and not by their own x and y."""
    corners, _, counts, extremes = header
    axes = {"x": nodes.easting, "y": nodes.northing, "z": nodes.depth_km * z_per_km}
    for index, (name, values) in enumerate(axes.items()):
        low, high = sorted((corners[index], corners[index + 3]))
        slack = np.ptp(values) / max(counts[index] - 1, 1) / 2
        if max(abs(values.min() - low), abs(values.max() - high)) > slack:
            _disagree(path, name, (low, high), (values.min(), values.max()))
    for name, scale, low, high in zip(
        ("vp", "vs", "density"), (1e3, 1e3, 1), extremes[::2], extremes[1::2], strict=False
    ):
        values = scale * nodes.properties.get(name, np.zeros(0))
        if (values < 0.99 * low).any() or (values > 1.01 * high).any():
            _disagree(path, name, (low, high), (np.nanmin(values), np.nanmax(values)))


def _disagree(path: Path, name: str, stated: tuple[float, float], found: tuple[float, float]) -> None:
    warn(
        f"{path}: the SPECFEM header has {name} from {stated[0]:g} to {stated[1]:g}, but the rows, which are "
        f"used, run from {found[0]:g} to {found[1]:g}; check their units and order, or correct the header"
    )
