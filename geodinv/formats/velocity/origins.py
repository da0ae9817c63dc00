"""Where the grid of a simulps or tomoDD model lies, which its own file does not say.

simulps counts longitude and x positive west, and turns the grid anticlockwise: see `input2` and `disto` of
simul2023, and the notes at its head. tomoDD counts x positive east (dist.f), and its regional versions take
longitude and latitude (input_vel.f of tomoDD-SP).
"""

import re
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.rasters.source import settle_crs
from geodinv.formats.text import first_bytes, read_text
from geodinv.frame import check_coordinates, transformer

_MAP = "+proj=omerc +lonc={} +lat_0={} +alpha=0 +gamma={}"
_WEST = " +axis=wnu"
_NUMBER = r"([-+]?(?:\d{1,4}+(?:\.\d{0,12}+)?+|\.\d{1,12}+))"
_ANGLE = r"(-?\d{{1,3}}+) *+([{}]?)[ ,]*+(-?\d{{0,2}}+\.?\d{{0,12}}+)[\s,]++"
_STATIONS = re.compile(rf"(?i)\s*+{_ANGLE.format('ns')}{_ANGLE.format('ew')}{_NUMBER}(?:[ ,]++(\d))?")
_CONTROL = re.compile(r"(?im)^\*[ \t]*+wlat[ \t]++wlon[ \t]++rota.*+\n" + rf"[ \t,]*+{_NUMBER}" * 3)


def placed_axes(
    x: Floats, y: Floats, crs: str | None, home: Path, is_simulps: bool, path: Path
) -> tuple[Floats, Floats, str | None]:
    """The axes on a map, and that map, or None for degrees. The files of the run lie beside `home`."""
    if crs is None and not (home.parent / "STNS").is_file() and _could_be_degrees(x, y):
        assume(path, "x and y are longitude and latitude, as their values show")
        return x, y, None
    stated = crs or _from_stations(home.parent / "STNS") or _from_control(home.parent)
    if stated is None:
        cure = _MAP.format("LON", "LAT", "ANGLE") + _WEST * is_simulps
        raise InputError(
            f"this {'simulps' if is_simulps else 'tomoDD'} grid does not say where its origin is; "
            f'{"put its STNS beside it, or " * is_simulps}set crs = "{cure}", with the degrees east and '
            "north of the origin and the degrees anticlockwise from north to y, "
            'or "EPSG:4326" if it is in degrees'
        )
    target = transformer(stated).target_crs
    if target is None or target.is_geographic:
        note(path, "x and y are longitude and latitude")
        return x, y, settle_crs(None, stated, x[1:-1] if len(x) > 3 else x, y[1:-1] if len(y) > 3 else y)
    if is_simulps and "+axis=" not in stated and crs and target.axis_info[0].direction != "west":
        warn(
            f"{path}: x is read as positive west on the map crs, as simulps counts it; "
            f"add{_WEST} to a crs of "
            "PROJ to confirm that, or +axis=enu for east"
        )
        x = -x
    assume(path, "x and y in km")
    note(path, f"x and y on the map {stated}")
    scale = 1e3 / target.axis_info[0].unit_conversion_factor
    return scale * x, scale * y, stated


def _could_be_degrees(x: Floats, y: Floats) -> bool:
    """A grid in km reaches its own origin."""
    inner = [axis[1:-1] if len(axis) > 3 else axis for axis in (x, y)]
    in_range = inner[0][0] >= -180 and inner[0][-1] <= 360 and np.abs(inner[1]).max() <= 90
    fine = all(np.diff(axis).min() <= 1 for axis in inner)
    return bool(in_range and fine and not all(axis[0] <= 0 <= axis[-1] for axis in (x, y)))


def _from_stations(path: Path) -> str | None:
    """STNS begins with latitude and longitude in degrees and minutes, the turn, and a kind of map."""
    if not path.is_file():
        return None
    with located(path):
        found = _STATIONS.match(read_text(path)[:200])
        if found is None or not all(re.search(r"\d", found[minutes]) for minutes in (3, 6)):
            raise InputError(
                "line 1 is not the origin and rotation of a simulps grid; correct it, or set crs"
            )
        if found[8] not in (None, "0", "5"):
            raise InputError(f"nzco is {found[8]}, a map that is not read; set crs to the map of x and y")
        lat, lon = _degrees(found.groups()[:3], "s"), -_degrees(found.groups()[3:6], "e")
        check_coordinates(lon, lat)
    note(path, f"the origin is at lon {lon:.5f}, lat {lat:.5f}, and y is {found[7]} degrees west of north")
    assume(path, "longitude and x are positive west, as in simulps")
    return _MAP.format(round(lon, 7), round(lat, 7), float(found[7])) + _WEST


def _degrees(parts: tuple[str, ...], negative: str) -> float:
    """simulps adds the minutes with their own sign, so a negative angle has both parts negative."""
    whole, letter, minutes = parts
    if int(whole) < 0 and float(minutes) > 0:
        raise InputError(
            f"the minutes of {whole} {minutes} may count either way; give them the sign of the "
            "degrees, or set crs"
        )
    angle = int(whole) + float(minutes) / 60
    return -abs(angle) if letter.lower() == negative else angle


def _from_control(folder: Path) -> str | None:
    """The origin in tomoDD's control file. Its comments and its code turn a grid opposite ways."""
    origins = {}
    for path in sorted(folder.glob("tomo*.inp")):
        if found := _CONTROL.search(first_bytes(path, 2**16).decode("latin-1")):
            origins[tuple(map(float, found.groups()))] = path
    if len(origins) != 1:
        return None
    (((lat, lon, turn), path),) = origins.items()
    if turn:
        raise InputError(
            f"{path.name} turns this tomoDD grid by {turn:g} degrees, which may be either way; set crs = "
            f'"{_MAP.format(lon, lat, "ANGLE")}", with the degrees anticlockwise from north to y'
        )
    with located(path):
        check_coordinates(lon, lat)
    note(path, f"the origin is at lon {lon:g}, lat {lat:g}")
    assume(path, "x is positive east, as in tomoDD")
    return _MAP.format(lon, lat, 0)
