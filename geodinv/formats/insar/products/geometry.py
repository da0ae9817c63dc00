"""The look vector of each pixel, from whichever angles or components a product and its user give."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats, frozen
from geodinv.data.kinds import check_directions
from geodinv.errors import InputError, located
from geodinv.formats.insar.products import hdf5
from geodinv.formats.insar.products.layers import fitted, raster_layer
from geodinv.formats.insar.products.processors import aria, licsbas, mintpy, nisar
from geodinv.formats.insar.products.processors.isce.images import isce_geometry, may_be_isce_geometry
from geodinv.formats.insar.products.product import Field, Parts
from geodinv.formats.insar.products.recognition import is_described, layer_of
from geodinv.formats.notes import assume
from geodinv.formats.output import PathLike
from geodinv.formats.rasters.reader import raster_header
from geodinv.formats.tables.reader import Column, read_table
from geodinv.formats.tables.sites import COORDINATES, coordinates
from geodinv.interferograms import look

#: The sets of parts that fix a look vector, best first. Angles are degrees, but theta and phi are radians.
FORMULAS: dict[tuple[str, ...], tuple[Callable[..., Floats], str]] = {
    ("east", "north", "up"): (look.look_from_components, "components, from the ground to the satellite"),
    ("theta", "phi"): (
        look.look_from_gamma,
        "elevation, and angle anticlockwise from east, of the satellite",
    ),
    ("incidence", "azimuth"): (
        look.look_from_mintpy,
        "incidence, and azimuth anticlockwise from north to the satellite",
    ),
    ("incidence", "beam"): (
        look.look_from_beam,
        "incidence, and azimuth clockwise from north from the satellite",
    ),
}
_NAMES = {
    axis: rf"(^|[._-])(z|look_?|los_?|lk?v)?({axis[0]}|{axis})[._-]" for axis in ("east", "north", "up")
}
_ANGLES = {"theta": "theta", "phi": "phi"}
_INCIDENCE_OF = {
    "incidence": lambda degrees: degrees,
    "up": lambda up: np.degrees(np.arccos(np.where(np.abs(up) <= 1, up, np.nan))),
    "theta": lambda radians: 90 - np.degrees(radians),
}
_SAT_LOOK = ("lon", "lat", "height", "east", "north", "up")
_AXES = _SAT_LOOK[3:]
_IN_HDF5 = (
    (nisar.is_nisar, nisar.nisar_geometry),
    (aria.is_aria, aria.aria_geometry),
    (licsbas.is_series, licsbas.series_geometry),
    (mintpy.is_mintpy, mintpy.mintpy_geometry),
)


def field_of(value: float | PathLike) -> Field:
    return layer_of(value) if isinstance(value, str | os.PathLike) else float(frozen(value, "an angle", ()))


def parts_of_files(files: PathLike | Sequence[PathLike]) -> Parts:
    """One file that holds a whole geometry, or rasters of components or of theta and phi."""
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]
    if len(paths) == 1 and (parts := _whole_geometry(paths[0])):
        return parts
    names = _ANGLES if len(paths) == 2 else _NAMES
    roles = [
        next((part for part, name in names.items() if re.search(name, p.name.lower())), "") for p in paths
    ]
    if len(paths) == 3 and not any(roles):
        roles = list(_AXES)
    if sorted(roles) not in (list(_AXES), ["phi", "theta"], ["up"]):
        raise InputError(
            "geometry is not understood; give MintPy's geometryGeo.h5, ISCE's geocoded los "
            "file, the table of "
            "SAT_look, the east, north and up rasters or bands, or the rasters named theta and phi"
        )
    for role, path in zip(roles, paths, strict=True):
        assume(path, f"it holds the look direction's {role}")
    return {role: layer_of(path) for role, path in zip(roles, paths, strict=True)}


def _whole_geometry(path: Path) -> Parts | None:
    if path.suffix.lower() in (".txt", ".dat", ".xyz", ".lltn", ".lltenu"):
        return _sat_look(path)
    if hdf5.is_hdf5(path):
        with hdf5.opened_hdf5(path) as file:
            read = next((read for matches, read in _IN_HDF5 if matches(file)), None)
        if read is not None:
            return read(path)
    labels = raster_header(path).labels if is_described(path) else {}
    if len(labels) == 2 and 1 in labels and may_be_isce_geometry(path):
        first, second = (label.lower() for label in labels.values())
        if "inc" in second or re.search("azi|head", first) or ("head" in second and "tif" in path.suffix):
            raise InputError(
                f"the bands of {path.name} are {first[:30]!r} and {second[:30]!r}, unlike ISCE's incidence "
                "and azimuth; remove geometry, and give incidence_deg and heading_deg"
            )
        return isce_geometry(path)
    if len(labels) != 3:
        return None
    patterns = dict(zip(_AXES, ("east|e|x", "north|n|y", "up|u|z|vert(ical)?"), strict=True))
    named = {
        axis: key
        for axis, pattern in patterns.items()
        for key, label in labels.items()
        if re.search(rf"(?i)(^|[\W_])({pattern})($|[\W_])", label)
    }
    if len(set(named.values())) != 3:
        assume(path, "its three bands are the east, north and up of the look vector")
        named = dict(zip(_AXES, labels, strict=True))
    return {axis: raster_layer(path, key) for axis, key in named.items()}


def _sat_look(path: Path) -> Parts:
    table = read_table(path, {**COORDINATES, **{axis: Column(axis[0]) for axis in _AXES}}, columns=_SAT_LOOK)
    step = max(1, len(table) // 10_000)
    lon, lat = coordinates(table)
    with located(path):
        check_directions("insar", np.column_stack([table.numbers(axis) for axis in _AXES]))
    return {axis: fitted(lon[::step], lat[::step], table.numbers(axis)[::step]) for axis in _AXES}


def sight_from_files(
    parts: Parts, side: str | None, values_of: Callable[[Field], Floats]
) -> tuple[Floats, str] | None:
    """The vectors to the satellite, and words for their origin, if they need no heading and no side."""
    for names, (formula, words) in FORMULAS.items():
        if all(name in parts for name in names):
            vectors = formula(*(_checked(name, values_of(parts[name])) for name in names))
            if "beam" in names:
                _check_beam(vectors, side)
            return vectors, words
    return None


def incidence_of(parts: Parts, values_of: Callable[[Field], Floats]) -> Floats | None:
    """In degrees, from a raster in preference to one number."""
    known = sorted(
        (name for name in _INCIDENCE_OF if name in parts), key=lambda name: isinstance(parts[name], float)
    )
    if not known:
        return None
    return _checked("incidence", _INCIDENCE_OF[known[0]](_checked(known[0], values_of(parts[known[0]]))))


def _checked(name: str, values: Floats) -> Floats:
    """Without the zeros that fill a raster around the swath, and within the range of its unit."""
    ranges = {
        "incidence": (3, 89, "degrees"),
        "theta": (-0.01, 1.55, "radians"),
        "phi": (-6.3, 6.3, "radians"),
    }
    if name in ("incidence", "theta") and values.ndim and np.nan_to_num(values).any():
        values = np.where(values == 0, np.nan, values)
    low, high, unit = ranges.get(name, (-np.inf, np.inf, ""))
    known = values[np.isfinite(values)]
    if known.size and not low <= np.median(known[:: max(1, known.size // 1000)]) <= high:
        raise InputError(f"{name} is about {np.median(known):.4g}; give {unit}, from {low} to {high}")
    return np.where((values >= low) & (values <= high) & np.isfinite(values), values, np.nan)


def _check_beam(vectors: Floats, side: str | None) -> None:
    """An .azi file names no convention, but a polar satellite that looks right is always a little south."""
    east, north, _ = look.mean_direction(vectors)
    if abs(north) > 2 * abs(east) or (north > 0) != (side == "left"):
        raise InputError(
            "the .azi file does not read as degrees clockwise from north, from a polar satellite that looks "
            f"{side or 'right'} to the ground; set heading_deg, or side"
        )
