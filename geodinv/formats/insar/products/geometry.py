"""The look vector of each pixel, from whichever angles or components a product and its user give."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats, frozen
from geodinv.data.kinds import check_directions
from geodinv.errors import InputError, located
from geodinv.formats.insar.products.gridded import isce_geometry, raster_layer
from geodinv.formats.insar.products.mintpy import mintpy_coherence, mintpy_geometry
from geodinv.formats.insar.products.product import Field, Layer, Surface
from geodinv.formats.insar.products.roipac import has_header, roipac_layer
from geodinv.formats.output import PathLike
from geodinv.formats.tables.reader import Column, read_table
from geodinv.formats.tables.sites import COORDINATES, coordinates
from geodinv.interferograms import look

Parts = Mapping[str, Field | Surface]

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
    "theta": "theta",
    "phi": "phi",
    **{axis: rf"(^|[._-])(z|look_?|los_?)?({axis[0]}|{axis})[._-]" for axis in ("east", "north", "up")},
}
_INCIDENCE_OF = {
    "incidence": lambda degrees: degrees,
    "up": lambda up: np.degrees(np.arccos(np.where(np.abs(up) <= 1, up, np.nan))),
    "theta": lambda radians: 90 - np.degrees(radians),
}
_SAT_LOOK = ("lon", "lat", "height", "east", "north", "up")


def layer_of(path: PathLike) -> Layer:
    """A raster of one quantity, in any format."""
    file = Path(path)
    if file.suffix.lower() == ".h5":
        return mintpy_coherence(file)
    return roipac_layer(file) if is_raw(file) else raster_layer(file)


def is_raw(path: Path) -> bool:
    """MintPy also leaves a .rsc beside files that describe themselves."""
    return has_header(path) and path.suffix.lower() not in (".tif", ".tiff", ".grd", ".nc", ".geo", ".h5")


def field_of(value: float | PathLike) -> Field:
    return layer_of(value) if isinstance(value, str | os.PathLike) else float(frozen(value, "an angle", ()))


def parts_of_files(files: PathLike | Sequence[PathLike]) -> Parts:
    """MintPy's or ISCE's geometry, SAT_look's table, or rasters of components or of theta and phi."""
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]
    if len(paths) == 1 and paths[0].suffix.lower() == ".h5":
        return mintpy_geometry(paths[0])
    if len(paths) == 1 and paths[0].name.endswith("los.rdr.geo"):
        return isce_geometry(paths[0])
    if len(paths) == 1 and paths[0].suffix.lower() in (".txt", ".dat", ".xyz", ".lltn", ".lltenu"):
        return _sat_look(paths[0])
    roles = [
        next((part for part, name in _NAMES.items() if re.search(name, p.name.lower())), "") for p in paths
    ]
    if len(paths) == 3 and not any(roles):
        roles = ["east", "north", "up"]
    if sorted(roles) not in (["east", "north", "up"], ["phi", "theta"], ["up"]):
        raise InputError(
            "geometry is not understood; give geometryGeo.h5, los.rdr.geo, the table of SAT_look, "
            "the east, north and up rasters, or those named theta and phi"
        )
    return {role: layer_of(path) for role, path in zip(roles, paths, strict=True)}


def _sat_look(path: Path) -> Parts:
    table = read_table(
        path, {**COORDINATES, **{axis: Column(axis[0]) for axis in _SAT_LOOK[3:]}}, columns=_SAT_LOOK
    )
    step = max(1, len(table) // 10_000)
    lon, lat = coordinates(table)
    with located(path):
        check_directions("insar", np.column_stack([table.numbers(axis) for axis in _SAT_LOOK[3:]]))
    return {axis: Surface(lon[::step], lat[::step], table.numbers(axis)[::step]) for axis in _SAT_LOOK[3:]}


def look_vectors(
    parts: Parts, side: str | None, values_of: Callable[[Field | Surface], Floats]
) -> tuple[Floats, str]:
    """The vectors, and words for where they came from."""
    for names, (formula, words) in FORMULAS.items():
        if all(name in parts for name in names):
            values = [_checked(name, values_of(parts[name])) for name in names]
            vectors = formula(*values)
            if "beam" in names:
                _check_beam(vectors, side)
            return vectors, words
    steepness = next((name for name in _INCIDENCE_OF if name in parts), None)
    if steepness is None or "heading" not in parts:
        missing = [
            key for key, has in (("incidence_deg", steepness), ("heading_deg", "heading" in parts)) if not has
        ]
        raise InputError(
            f"the look direction is not known; set {' and '.join(missing)}, or look, or geometry"
        )
    incidence = _INCIDENCE_OF[steepness](_checked(steepness, values_of(parts[steepness])))
    vectors = look.look_from_heading(
        _checked("incidence", incidence), values_of(parts["heading"]), "left" if side == "left" else "right"
    )
    return vectors, f"incidence and heading, for a radar that looks {side or 'right'}"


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
    flat = vectors.reshape(-1, 3)
    east, north, _ = flat[np.isfinite(flat).all(axis=1)].sum(axis=0, dtype=float)
    if abs(north) > 2 * abs(east) or (north > 0) != (side == "left"):
        raise InputError(
            "the .azi file does not read as degrees clockwise from north, from a polar satellite that looks "
            f"{side or 'right'} to the ground; set heading_deg, or side"
        )
