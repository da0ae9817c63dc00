"""GAMMA's raw big-endian rasters, placed by a DEM parameter file in EQA or UTM.

Read against GAMMA's reference manual (DIFF, dispmap), MintPy (read_gamma_par and read_binary_file in
utils/readfile.py), LiCSBAS (LiCSBAS_flt2geotiff.py: the corner is the centre of the first pixel) and the
readme of HyP3's GAMMA products (the sign of the phase, lv_theta and lv_phi).
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from geodinv.errors import InputError, located, warn
from geodinv.formats.insar.products.headers import (
    date_pair,
    files_near,
    name_words,
    number,
    optional_number,
    read_keys,
    wavelength_of,
)
from geodinv.formats.insar.products.layers import Layer, raw_cells, read_window
from geodinv.formats.insar.products.product import COMPONENTS, Field, Mask, Product, stated
from geodinv.formats.notes import assume, note
from geodinv.formats.rasters.source import Source, centres
from geodinv.formats.text import opened

FOLDERS = (".", "..", "geo", "DEM", "../geo", "../DEM", "../geometry", "../../geo", "../../geometry")
_MAP = r".*(dem|seg|eqa|utm).*[._]par"

_OF_OFFSETS = {"map", "rng", "rg", "range", "az", "azi", "azimuth", "real", "imag", "mag"}
_NOT_MOTION = {"cc", "coh", "cor", "hgt", "dem", "mli", "rmli", "inc", "theta", "phi", "lt", "conncomp"}


class Radar(NamedTuple):
    """What the parameter file of an image says. Its angles are those at the middle of the image."""

    wavelength_m: float | None = None
    side: str | None = None
    heading: float | None = None
    incidence: float | None = None

    @property
    def parts(self) -> dict[str, Field]:
        angles = {"heading": self.heading, "incidence": self.incidence}
        return {name: angle for name, angle in angles.items() if angle is not None}

    def is_like(self, other: "Radar") -> bool:
        turn = abs(((self.heading or 0) - (other.heading or 0) + 180) % 360 - 180)
        ratio = (self.wavelength_m or 1) / (other.wavelength_m or 1)
        return abs(ratio - 1) < 1e-3 and turn < 5 and self.side == other.side


def radar_near(path: Path, folders: Sequence[str] = FOLDERS) -> Radar:
    """From the reference image's file if one has its date, else from the nearest ones if they agree."""
    day = (date_pair(path.name) or date_pair(path.resolve().parent.name) or ("none",))[0]
    places = (*folders, *(f"{up}{kind}/{day}" for up in ("", "../", "../../") for kind in ("SLC", "RSLC")))
    groups = list(files_near(path, r".*\.par", places))
    own = [[file] for group in groups for file in group if day[2:] in file.name]
    for group in (*own, *groups):
        radars = {file: radar for file in group if (radar := _radar(file)).wavelength_m}
        for name, first in list(radars.items())[:1]:
            odd = next((file for file, other in radars.items() if not first.is_like(other)), None)
            if odd is not None:
                warn(f"{path}: {name.name} and {odd.name} describe different passes, so neither is used")
            return first if odd is None else Radar()
    return Radar()


def _radar(path: Path) -> Radar:
    keys = read_keys(path)
    with located(path):
        beam = optional_number(keys, "AZIMUTH_ANGLE")
        return Radar(
            wavelength_of(optional_number(keys, "RADAR_FREQUENCY")),
            None if not beam else "right" if beam % 360 < 180 else "left",
            optional_number(keys, "HEADING"),
            optional_number(keys, "INCIDENCE_ANGLE") or None,
        )


def maps_near(path: Path) -> list[Path]:
    """The DEM parameter files that may place a raster, nearest first."""
    own = rf"({re.escape(path.name)}|{re.escape(path.stem)})[._](dem_)?par"
    named = [
        file for pattern in (own, _MAP) for group in files_near(path, pattern, FOLDERS) for file in group
    ]
    return named or next(files_near(path, r".*[._]par"), [])


def map_of(path: Path) -> Path | None:
    """The nearest DEM parameter file whose grid has as many cells as a raster has floats or bytes."""
    with opened(path):
        size = path.stat().st_size
    fitting = {}
    for file in maps_near(path):
        keys = read_keys(file)
        width, lines = (keys.get(key, "") for key in ("WIDTH", "NLINES"))
        is_whole = all(re.fullmatch("[0-9]{1,9}", count) for count in (width, lines))
        if is_whole and size and size in (int(width) * int(lines) * item for item in (1, 4)):
            fitting[file] = {key: word for key, word in keys.items() if key.startswith(("CORNER", "POST"))}
    if not fitting:
        return None
    first, *others = fitting
    for other in others:
        if (
            other.parent == first.parent
            and fitting[other] != fitting[first]
            and not first.name.startswith(path.stem)
        ):
            raise InputError(
                f"both {first.name} and {other.name} could place it; copy its own to {path.name}.par"
            )
    return first


def gamma_layer(path: Path, parameters: Path | None = None, order: str = ">") -> Layer:
    """A raster of floats or bytes, on the grid of a DEM parameter file."""
    parameters = parameters or map_of(path)
    if parameters is None:
        raise InputError(
            f"{path}: its size fits the width and nlines of no GAMMA dem_par near it, so it is cut short, "
            f"complex or in radar coordinates; geocode it, and copy its dem_par to {path.name}.par"
        )
    keys = read_keys(parameters)
    with located(parameters):
        shape = int(number(keys, "NLINES")), int(number(keys, "WIDTH"))
        crs = _crs(parameters, keys)
        names = ("LON", "LAT") if crs == "EPSG:4326" else ("EAST", "NORTH")
        easting, northing = (
            centres(number(keys, f"CORNER_{name}"), number(keys, f"POST_{name}"), count)
            for name, count in zip(names, shape[::-1], strict=True)
        )
    with opened(path):
        item = path.stat().st_size / max(1, shape[0] * shape[1])
    if item not in (1, 4) or min(shape) < 2:
        raise InputError(
            f"{path}: it does not hold the {shape[0]} x {shape[1]} cells of {parameters.name}; fetch it again"
        )
    cells = raw_cells(path, "u1" if item == 1 else "f4", order).reshape(shape)
    note(parameters, f"places {path.name}")
    assume(parameters, "the corner is the centre of the first pixel")
    return partial(
        read_window, path, Source("a raw raster", easting, northing, lambda j, i: cells[j, i], crs)
    )


def _crs(path: Path, keys: dict[str, str]) -> str | None:
    """None for a map whose system the user must name."""
    shifts = (optional_number(keys, f"DATUM_SHIFT_D{axis}") or 0 for axis in "XYZ")
    if abs((optional_number(keys, "ELLIPSOID_RA") or 6_378_137) - 6_378_137) > 1 or max(map(abs, shifts)) > 3:
        if "CORNER_LAT" in keys:
            warn(f"{path}: the datum is not WGS84, but the grid is read as if it were unless crs is set")
        else:
            return None
    projection = keys.get("DEM_PROJECTION", "EQA").upper()
    if projection != "UTM":
        return "EPSG:4326" if projection == "EQA" else None
    zone, south = number(keys, "PROJECTION_ZONE"), number(keys, "FALSE_NORTHING") > 5e6
    meridian = optional_number(keys, "CENTER_LONGITUDE")
    if zone not in range(1, 61) or (meridian is not None and (meridian - 6 * zone + 183) % 360):
        raise InputError(f"projection_zone is {zone:g}, no UTM zone with that center_longitude; correct it")
    return f"EPSG:{(32700 if south else 32600) + int(zone)}"


def gamma_product(path: Path) -> Product:
    """The quantity is told by the words of the name, for the file holds nothing else."""
    words = set(name_words(path.name.lower()))
    last = name_words(re.sub(r"(?i)([._](geo|eqa|utm))+$", "", path.name))[-1].lower()
    if last in _NOT_MOTION or ("disp" in words and words & {"vert", "vertical", "hor", "horizontal"}):
        raise InputError(
            "by its name this GAMMA raster is not motion along the line of sight; give the .unw file"
        )
    parameters = map_of(path)
    layer, radar = gamma_layer(path, parameters), radar_near(path)
    product = Product(
        processor="GAMMA",
        layer=layer,
        kinds=(),
        dates=date_pair(path.name),
        voids=(0,),
        wavelength_m=radar.wavelength_m,
        side=radar.side,
        geometry=lambda: radar.parts | _look_vector(path, parameters),
        geometry_file="the lv_theta and lv_phi of look_vector",
        coherence=partial(_coherence, path, parameters),
        masks=lambda: [
            Mask(COMPONENTS, gamma_layer(file, parameters)) for file in _siblings(path, "conncomp")[:1]
        ],
        stated=stated("wavelength_m", "side"),
    )
    if "disp" in words and not words & _OF_OFFSETS:
        doubt = "dispmap also writes vertical and horizontal motion, and this is read as its mode 0"
        return replace(
            product, kinds=("insar",), units="m", positive="toward", doubt=None if "los" in words else doubt
        )
    return replace(product, kinds=("insar",), units="rad", positive="away") if "unw" in words else product


def _on_grid(path: Path, files: list[Path]) -> list[Path]:
    """Without the files of the same name in radar coordinates, and the pictures of them."""
    return [file for file in files if file.stat().st_size * 4 in (size := path.stat().st_size, size * 4)]


def _siblings(path: Path, word: str) -> list[Path]:
    pair = re.search(r"\d{6,8}[-_]\d{6,8}", path.name)
    stem = re.escape(pair[0] if pair else path.name.partition(".")[0])
    pattern = rf".*{stem}.*[._]({word})([._](geo|eqa|utm))*"
    return _on_grid(path, next(files_near(path, pattern), []))


def _coherence(path: Path, parameters: Path | None) -> Layer | None:
    """Of several, such as before and after filtering, the one whose name is most like the phase's."""
    words = set(name_words(path.name))
    found = _siblings(path, "cc|coh|cor")
    best = min(found, key=lambda file: len(words ^ set(name_words(file.name))), default=None)
    return None if best is None else gamma_layer(best, parameters)


def _look_vector(path: Path, parameters: Path | None) -> dict[str, Field]:
    parts: dict[str, Field] = {}
    for angle in ("theta", "phi"):
        files = next(files_near(path, rf"(.*[._])?lv_{angle}([._](geo|eqa|utm))*", FOLDERS), [])
        alike = _on_grid(path, files)
        files = alike or files
        if len(files) > 1:
            raise InputError(f"both {files[0].name} and {files[1].name} could belong to it; set geometry")
        parts |= {angle: gamma_layer(files[0], parameters if alike else None)} if files else {}
    return parts
