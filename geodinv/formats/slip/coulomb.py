"""The input files of Coulomb 3: the top edge of each patch, in km on a plate carrée about "zero lon, lat"."""

import math
import re
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.fault import SlipModel, moment_magnitude
from geodinv.formats.notes import note
from geodinv.formats.slip import rectangles
from geodinv.formats.slip.common import (
    keyed_number,
    local_patches,
    model_of_rows,
    moments_nm,
    numbers,
    stamp,
    stamped_datum,
)
from geodinv.frame import check_coordinates, wrap_longitude

_KM_PER_DEGREE = 6371 * math.pi / 180
_SHEAR_ONLY = 100


def read(path: Path, text: str, anchor: str | None) -> SlipModel:
    lines = text.splitlines()
    title = next(
        (n for n, line in enumerate(lines) if "x-start" in line.lower() and "kode" in line.lower()), None
    )
    if title is None:
        raise InputError('no "X-start Y-start X-fin Y-fin Kode ..." line names the columns; restore it')
    by_rake = "rake" in lines[title].lower()
    if not by_rake and not re.search(r"(?i)rt\.? ?lat", lines[title]):
        raise InputError(
            f'line {title + 1} must name the slip columns, as "rake netslip" or "rt.lat reverse"'
        )
    lon, lat = keyed_number(text, "zero lon"), keyed_number(text, "zero lat")
    if lon is None or lat is None:
        raise InputError('the file does not say where it is; add "zero lon" and "zero lat" under "Map info"')
    check_coordinates(lon, lat)
    rows = []
    for number, line in enumerate(lines[title + 1 :], title + 2):
        if re.match(r"(?i)\s*(grid param|size param|cross sec|map info)", line):
            break
        if line.strip() and not line.lstrip().lower().startswith("xxx"):
            rows.append(_patch(line, number, by_rake, lon, lat))
    expected = keyed_number(text, "fixed")
    if expected not in (None, len(rows)):
        raise InputError(f"#fixed is {expected:g}, and {len(rows)} patches follow; make them agree")
    note(path, "slip as rake and net slip" if by_rake else "slip as right-lateral and reverse parts")
    return model_of_rows(rows, "top_centre", stamped_datum(text))


def _patch(line: str, number: int, by_rake: bool, zero_lon: float, zero_lat: float) -> dict[str, float]:
    fields = re.sub(r"(?<=\d)-", " -", line).split()[:11]
    if len(fields) < 11:
        raise InputError(f"line {number} has {len(fields)} of the 11 values of a patch; correct it")
    _, x1, y1, x2, y2, kind, first, second, dip, top, bottom = numbers(fields, number)
    if kind != _SHEAR_ONLY:
        raise InputError(f"line {number}: Kode is {kind:g}; geodinv has only shear slip on patches, Kode 100")
    if not 0 < dip <= 90 or bottom <= top:
        raise InputError(f"line {number}: give a dip above 0 and up to 90, and a bottom deeper than the top")
    rake, slip = (
        (first, second) if by_rake else (math.degrees(math.atan2(second, -first)), math.hypot(first, second))
    )
    east_km, north_km = _km_per_degree(zero_lat)
    lon = zero_lon + (x1 + x2) / 2 / east_km
    return {
        "lon": lon + 360 * (-270 < lon < -180) - 360 * (360 < lon < 450),
        "lat": zero_lat + (y1 + y2) / 2 / north_km,
        "depth_km": top,
        "strike": math.degrees(math.atan2(x2 - x1, y2 - y1)),
        "dip": dip,
        "length_km": math.hypot(x2 - x1, y2 - y1),
        "width_km": (bottom - top) / max(math.sin(math.radians(dip)), 1e-9),
        "slip_m": slip,
        "rake": rake,
    }


def _km_per_degree(lat: float) -> tuple[float, float]:
    return _KM_PER_DEGREE * math.cos(math.radians(lat)), _KM_PER_DEGREE


def text_of(model: SlipModel) -> str:
    """With Poisson's ratio 0.25, and the Young's modulus that gives the model's moment."""
    model = rectangles.as_rectangles(model)
    patches = local_patches(model)
    if patches.dip.min() < 0.01:
        raise InputError(f"patch {patches.dip.argmin() + 1} is level, which Coulomb cannot hold; write .fsp")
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
        f"#reg1=  0  #reg2=  0  #fixed={len(model):4d}  sym=  1",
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
