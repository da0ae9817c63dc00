"""The input files of Coulomb 3: the top edge of each patch, in km on a grid that is stretched over a map.

Checked against Coulomb's `input_open.m`, `calc_element.m`, `xy2lonlat.m` and `Okada_halfspace.m` and its
example files (as kept in YoshKae/Coulomb_ver4), and `write_Coulomb_file` of DOI-USGS/neic-finitefault.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, warn
from geodinv.fault import SlipModel, moment_magnitude
from geodinv.formats.notes import assume, note
from geodinv.formats.slip import checks, rectangles
from geodinv.formats.slip.common import (
    DYNE_CM_PER_NM,
    NUMBER,
    fields_of,
    keyed_number,
    local_patches,
    model_of_columns,
    moments_nm,
    numbers,
    slip_and_rake,
    stamp,
    stamped_datum,
)
from geodinv.frame import check_coordinates, wrap_longitude

_KM_PER_DEGREE = 6371 * math.pi / 180
_SHEAR_ONLY = 100
#: For each Kode, which of the two slip columns is an opening.
_TENSILE_COLUMN = {200: 1, 300: 0}
_MOST_PATCHES = 9999


class _Map(NamedTuple):
    """The longitude and latitude of x = y = 0, and the degrees in a km of each."""

    origin: Floats
    per_km: Floats

    def degrees(self, xy_km: Floats) -> Floats:
        return self.origin + xy_km * self.per_km


def read(path: Path, text: str, anchor: str | None) -> SlipModel:
    lines = text.lower().splitlines()
    title = next((n for n, line in enumerate(lines) if "x-start" in line and "kode" in line), None)
    if title is None:
        raise InputError('no "X-start Y-start X-fin Y-fin Kode ..." line names the columns; restore it')
    by_rake = _is_by_rake(path, lines[title])
    footer = next((n for n in range(title, len(lines)) if _opens_footer(lines[n])), len(lines))
    rows = [
        _patch(line, number, by_rake)
        for number, line in enumerate(lines[title + 1 : footer], title + 2)
        if line.strip() and not line.lstrip().startswith("xxx")
    ]
    expected = keyed_number(text, "fixed")
    if not rows or expected not in (None, len(rows)):
        raise InputError(f"#fixed is {expected or 0:g}, and {len(rows)} patches follow; make them agree")
    x1, y1, x2, y2, first, second, dip, top, bottom = np.array(rows).T
    slip, rake = (second, first) if by_rake else slip_and_rake(-first, second)
    lon, lat = _positions(path, text.lower(), np.column_stack([x1 + x2, y1 + y2]) / 2).T
    columns = {
        "lon": lon + 360 * ((lon > -270) & (lon < -180)) - 360 * ((lon > 360) & (lon < 450)),
        "lat": lat,
        "depth_km": top,
        "strike": np.degrees(np.arctan2(x2 - x1, y2 - y1)),
        "dip": dip,
        "length_km": np.hypot(x2 - x1, y2 - y1),
        "width_km": (bottom - top) / np.maximum(np.sin(np.radians(dip)), 1e-9),
        "slip_m": slip,
        "rake": rake,
    }
    assume(path, "slip in m, positions and depths in km, each patch given by its top edge")
    model = model_of_columns(path, columns, "top_centre", stamped_datum(text))
    if stated := re.search(rf"\bmo ?= {{0,9}}({NUMBER}) ?(dyne|n)", lines[0]):
        checks.check_moment(path, model, float(stated[1]) / (DYNE_CM_PER_NM if stated[2] == "dyne" else 1))
    return model


def _opens_footer(line: str) -> bool:
    return bool(re.match(r"\s*+(grid param|size param|cross sec|map info)", line))


def _is_by_rake(path: Path, title: str) -> bool:
    """Coulomb looks for the word rake, and nothing else. Its oldest files say "shear normal"."""
    names = " ".join(title.partition("kode")[2].partition("dip angle")[0].split())
    by_rake = "rake" in title
    meaning = "slip as rake and net slip" if by_rake else "slip as right-lateral and reverse parts"
    (note if by_rake or re.search(r"rt\.? ?lat|right", names) else assume)(path, meaning)
    if re.search(r"left|\blt|\b[cm]m\b|normal|tensile|open", names) and names != "shear normal":
        warn(
            f"{path}: the slip columns are titled {names[:40]!r}, but Coulomb reads {meaning} in m, and so "
            "does geodinv; convert the values if they follow the titles"
        )
    return by_rake


def _patch(line: str, number: int, by_rake: bool) -> list[float]:
    fields = fields_of(line)[:11]
    if len(fields) < 11:
        raise InputError(f"line {number} has {len(fields)} of the 11 values of a patch; correct it")
    _, x1, y1, x2, y2, kode, first, second, dip, top, bottom = numbers(fields, number)
    tensile = None if by_rake else _TENSILE_COLUMN.get(int(kode))
    if kode != _SHEAR_ONLY and (tensile is None or (first, second)[tensile]):
        raise InputError(
            f"line {number}: Kode is {kode:g}, and opening and point sources are not modelled; "
            "give shear slip on patches, with Kode 100"
        )
    if not 0 < dip < 180 or bottom <= top:
        raise InputError(f"line {number}: give a dip between 0 and 180, and a bottom deeper than the top")
    return [x1, y1, x2, y2, first, second, dip, top, bottom]


def _positions(path: Path, text: str, xy_km: Floats) -> Floats:
    """Where Coulomb draws points of its grid: it goes by the limits of the map, and never by its zero."""
    grid, zero = _grid_km(text), _about_zero(text)
    stretched = None if grid is None else _stretched(text, grid)
    if grid is None or stretched is None:
        if zero is None:
            raise InputError(
                'the file does not say where it is; add "zero lon" and "zero lat" under "Map info"'
            )
        assume(path, "x and y count from zero lon and zero lat, on a flat map")
        return zero.degrees(xy_km)
    note(path, "the grid is stretched over the limits of the map, as in Coulomb")
    places = stretched.degrees(xy_km)
    check_coordinates(0, places[:, 1])
    true = zero or _flat_map(*stretched.origin)
    apart_km = np.abs((wrap_longitude(places - true.degrees(xy_km), 0)) / true.per_km).max()
    if apart_km > 0.01 * np.ptp(grid, axis=0).max():
        warn(
            f"{path}: the limits of the map put patches up to {apart_km:.3g} km from where their x and y lie "
            'about "zero lon" and "zero lat"; the limits are used, as in Coulomb; remove them to use the zero'
        )
    return places


def _pair(text: str, *keys: str) -> Floats | None:
    values = [keyed_number(text, key) for key in keys]
    return None if None in values else np.array(values, dtype=float)


def _flat_map(lon: float, lat: float) -> _Map:
    check_coordinates(lon, lat)
    return _Map(np.array([lon, lat]), 1 / np.array(_km_per_degree(lat)))


def _about_zero(text: str) -> _Map | None:
    zero = _pair(text, "zero lon", "zero lat")
    return None if zero is None else _flat_map(*zero)


def _grid_km(text: str) -> Floats | None:
    """The first and last node. The grid has a whole number of steps, so the last may miss its Finish."""
    block = text.partition("grid param")[2].partition("cross sec")[0]
    start, finish = _pair(block, "start-x", "start-y"), _pair(block, "finish-x", "finish-y")
    step = _pair(block, "x-increment", "y-increment")
    if start is None or finish is None or step is None or step.min() < 1e-6:
        return None
    steps = np.floor((finish - start) / step + 0.5)
    return np.array([start, start + steps * step]) if steps.min() > 0 else None


def _stretched(text: str, grid_km: Floats) -> _Map | None:
    low, high = (_pair(text, rf"{end}\.? ?lon", rf"{end}\.? ?lat") for end in ("min", "max"))
    if low is None or high is None:
        return None
    span = high - low + [360 * (high[0] < low[0]), 0]
    if span.min() <= 0:
        return None
    per_km = span / (grid_km[1] - grid_km[0])
    return _Map(low - grid_km[0] * per_km, per_km)


def _km_per_degree(lat: float) -> tuple[float, float]:
    return _KM_PER_DEGREE * math.cos(math.radians(lat)), _KM_PER_DEGREE


def text_of(model: SlipModel) -> str:
    """With Poisson's ratio 0.25, and the Young's modulus that gives the model's moment."""
    model = rectangles.as_rectangles(model)
    patches = local_patches(model)
    if patches.dip.min() < 0.01:
        raise InputError(f"patch {patches.dip.argmin() + 1} is level, which Coulomb cannot hold; write .fsp")
    if len(model) > _MOST_PATCHES:
        warn(f"Coulomb 3 reads four digits of the count of patches, and there are {len(model)}; coarsen them")
    origin = np.round(rectangles.hypocentre_or_centroid(model), 4)
    scale = np.array(_km_per_degree(origin[1]))
    lon, lat, top = rectangles.geographic(patches, rectangles.top_centres(patches)).T
    middle = (np.column_stack([wrap_longitude(lon, origin[0]), lat]) - origin[:2]) * scale
    strike, dip = np.radians(patches.strike), np.minimum(patches.dip, 90)
    half = np.column_stack([np.sin(strike), np.cos(strike)]) * patches.length_m[:, None] / 2e3
    bottom = top + patches.width_m / 1e3 * np.sin(np.radians(dip))
    moment, potency = moments_nm(model).sum(), np.abs(model.slip_m) @ patches.area_m2
    young_bar = 2.5 * (moment / potency if moment and potency else 32e9) / 1e5
    lines = [
        f"Slip model with Mo = {moment:.3e} N m, Mw = {moment_magnitude(max(moment, 1.0)):.2f}",
        stamp(model),
        f"#reg1=  0  #reg2=  0  #fixed= {len(model):3d}  sym=  1",
        f" PR1=       0.250     PR2=       0.250   DEPTH={max(origin[2], 0):13.3f}",
        f"  E1={young_bar:15.3e}   E2={young_bar:15.3e}",
        "XSYM=       .000     YSYM=       .000",
        "FRIC=          0.400",
        "S1DR=         19.000 S1DP=         -0.010 S1IN=        100.000 S1GD=          0.000",
        "S2DR=         89.990 S2DP=         89.990 S2IN=         30.000 S2GD=          0.000",
        "S3DR=        109.000 S3DP=         -0.010 S3IN=          0.000 S3GD=          0.000",
        "",
        "  #   X-start    Y-start     X-fin      Y-fin   Kode  rake     netslip   dip angle     top      bot",
        " ".join("x" * width for width in (3, 10, 10, 10, 10, 3, 10, 10, 10, 10, 10)),
    ]
    table = np.column_stack([middle - half, middle + half, model.rake, model.slip_m, dip, top, bottom])
    layout = "  1" + " {:10.4f}" * 4 + f" {_SHEAR_ONLY}" + " {:10.4f}" + " {:10.5f}" * 4 + "   patch{}"
    lines += [layout.format(*row, number) for number, row in enumerate(table, 1)]
    reach = math.ceil(3 * np.abs(table[:, :4]).max())
    return "\n".join(lines + _footer(origin[:2], reach, reach / scale)) + "\n"


def _footer(origin: Floats, reach_km: float, reach_deg: Floats) -> list[str]:
    (west, south), (east, north), step = origin - reach_deg, origin + reach_deg, reach_km / 50
    blocks = {
        "Grid Parameters": {
            **{"Start-x": -reach_km, "Start-y": -reach_km, "Finish-x": reach_km, "Finish-y": reach_km},
            **{"x-increment": step, "y-increment": step},
        },
        "Size Parameters": {"Plot size": 2, "Shade/Color increment": 1, "Exaggeration for disp.& dist.": 1e4},
        "Cross section default": {
            **{"Start-x": -reach_km, "Start-y": 0, "Finish-x": reach_km, "Finish-y": 0},
            **{"Distant-increment": step, "Z-depth": -30, "Z-increment": 1},
        },
        "Map info": {
            **{"min. lon": west, "max. lon": east, "zero lon": origin[0]},
            **{"min. lat": south, "max. lat": north, "zero lat": origin[1]},
        },
    }
    lines = []
    for title, entries in blocks.items():
        lines += ["", f"     {title}"]
        lines += [
            f"{n:3d}  {'  ' + key:->37} = {value:17.7f}" for n, (key, value) in enumerate(entries.items(), 1)
        ]
    return lines
