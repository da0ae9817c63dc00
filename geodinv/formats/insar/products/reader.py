"""A processor's product and the user's word, as an `Interferogram`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, check_choice, frozen
from geodinv.errors import InputError, located, warn
from geodinv.formats.insar.products.geometry import (
    Parts,
    field_of,
    is_raw,
    layer_of,
    look_vectors,
    parts_of_files,
)
from geodinv.formats.insar.products.gridded import gridded_product
from geodinv.formats.insar.products.kite import kite_product
from geodinv.formats.insar.products.mintpy import mintpy_product
from geodinv.formats.insar.products.product import Field, Layer, Product, Surface, resampled
from geodinv.formats.insar.products.roipac import has_header, roipac_product
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.rasters.reader import Raster
from geodinv.formats.rasters.source import OutsideBoundsError
from geodinv.formats.tables.cells import UNITS, unit_named
from geodinv.formats.text import first_bytes
from geodinv.interferograms import Interferogram
from geodinv.interferograms.grid import checked_bounds
from geodinv.interferograms.look import SIDES, Side, phase_to_los_m
from geodinv.progress import stage

_KITE = (".npz", ".yml", ".yaml")
_RAW = (".unw", ".phs")
_SUFFIXES = (".tif", ".tiff", ".grd", ".nc", ".geo", ".h5", ".rsc", ".bil", ".img", *_KITE, *_RAW)
_UNITS = ("rad", "m", "cm", "mm")


def is_interferogram(path: PathLike) -> bool:
    """Whether a file is a raster, and not a table of points."""
    file = Path(path)
    return file.suffix.lower() in _SUFFIXES or has_header(file) or b"ncols" in first_bytes(file, 20).lower()


def read_interferogram(
    path: PathLike,
    *,
    name: str | None = None,
    layer: int | str | None = None,
    units: str | None = None,
    los_positive: Literal["toward", "away"] | None = None,
    wavelength_m: float | None = None,
    look: ArrayLike | None = None,
    geometry: PathLike | Sequence[PathLike] | None = None,
    incidence_deg: float | PathLike | None = None,
    heading_deg: float | PathLike | None = None,
    side: Side | None = None,
    coherence: PathLike | None = None,
    bounds: ArrayLike | None = None,
    crs: str | None = None,
) -> Interferogram:
    """A geocoded product of LiCSAR, HyP3, GAMMA, GMTSAR, ROI_PAC, ISCE, MintPy or Kite, or any raster.

    The look direction and coherence come from the files that the processor keeps beside it. Each argument
    supplies or replaces what those say: `units` ("rad", "m", "cm", "mm"); whether positive values are motion
    "toward" the satellite or "away" from it; and the look direction, as one `look` vector, as the files of
    `geometry`, or as an incidence and a heading (numbers or rasters) with the `side` that the radar looks to.

    `layer` picks a band, a variable or a pair of dates. Only the window in `bounds` (west, east, south,
    north) is read. docs/reference/products.md lists each processor's files and conventions.
    """
    file = Path(str(path).removesuffix(".rsc"))
    with located(path), stage("reading an interferogram"):
        read = _reader(bounds, crs)
        if side is not None:
            check_choice("side", side, SIDES)
        product = _product(file, layer, crs, read)
        grid = read(product.layer)
        note(file, f"read as a product of {product.processor}")
        wavelength = product.wavelength_m if wavelength_m is None else wavelength_m
        los = _los_m(file, product, grid.values, units, los_positive, wavelength)

        def values_of(part: Field | Surface) -> Floats:
            if isinstance(part, Surface):
                return part.on(grid)
            return resampled(read(part), grid) if callable(part) else np.array(part, dtype=np.float32)

        if look is None:
            parts = _parts(product, geometry, incidence_deg, heading_deg)
            vectors, origin = look_vectors(parts, side or product.side, values_of)
            if side is not None and "heading" not in origin and "beam" not in parts:
                warn(f"{file}: side is not used, because the files give the direction to the satellite")
        elif any(given is not None for given in (geometry, incidence_deg, heading_deg, side)):
            raise InputError("look replaces geometry, incidence_deg, heading_deg and side; remove it or them")
        else:
            vectors, origin = frozen(look, "look", (3,)), "look"
        source = product.coherence() if coherence is None else Path(coherence)
        scene = Interferogram(
            name=file.name.split(".")[0] or "insar" if name is None else name,
            easting=grid.easting,
            northing=grid.northing,
            crs=grid.crs,
            los_m=los,
            look=vectors,
            coherence=None if source is None else _coherence(source, values_of),
            wavelength_m=wavelength,
        )
    _report(file, scene, origin, int(np.isfinite(los).sum()))
    return scene


def _reader(bounds: ArrayLike | None, crs: str | None) -> Callable[[Layer], Raster]:
    region = None
    if bounds is not None:
        west, east, south, north = checked_bounds(bounds)
        region = (west, east, south, north)

    def read(layer: Layer) -> Raster:
        try:
            return layer(region, crs)
        except OutsideBoundsError as error:
            raise InputError(
                f"a raster has no pixel within lon {west:.4g} to {east:.4g}, lat {south:.4g} to {north:.4g}; "
                "check the position of the fault, and give bounds as west, east, south, north"
            ) from error

    return read


def _product(
    path: Path, layer: int | str | None, crs: str | None, read: Callable[[Layer], Raster]
) -> Product:
    first_bytes(path)
    suffix = path.suffix.lower()
    if suffix == ".h5":
        return mintpy_product(path, None if layer is None else str(layer))
    if suffix not in (*_KITE, *_RAW) and not is_raw(path):
        return gridded_product(path, layer, read)
    if layer is not None:
        raise InputError("this format holds one interferogram; remove layer")
    return kite_product(path, crs) if suffix in _KITE else roipac_product(path)


def _los_m(
    path: Path,
    product: Product,
    values: Floats,
    units: str | None,
    positive: str | None,
    wavelength_m: float | None,
) -> Floats:
    unit, positive = _unit(path, product, units), _sign(path, product, positive)
    with np.errstate(over="ignore"):
        values = values.astype(np.float32)
    zeros = values == 0
    if product.zero_is_void:
        values[zeros] = np.nan
    elif zeros.mean() > 0.05:
        warn(
            f"{path}: {zeros.mean():.0%} of the pixels are exactly 0; if they are voids, declare 0 as no-data"
        )
    if unit != "rad":
        note(
            path, f"displacement in {unit}, positive {positive} {'from ' * (positive == 'away')}the satellite"
        )
        return values * (UNITS[unit].size * (1 if positive == "toward" else -1))
    if wavelength_m is None:
        raise InputError("the wavelength is not stated; set wavelength_m, such as 0.0555 for Sentinel-1")
    if _is_wrapped(values):
        raise InputError("the phase jumps within one cycle, so it is still wrapped; unwrap it first")
    note(path, f"phase in radians at a wavelength of {wavelength_m:.6g} m, positive {positive}")
    return phase_to_los_m(values if positive == "away" else -values, wavelength_m)


def _is_wrapped(phase_rad: Floats) -> bool:
    known = phase_rad[np.isfinite(phase_rad)]
    if not known.size or float(known.max()) - float(known.min()) > 2 * np.pi + 0.01:
        return False
    jumps = sum(np.count_nonzero(np.abs(np.diff(phase_rad, axis=axis)) > 1.5 * np.pi) for axis in (0, 1))
    return bool(jumps > 1e-4 * known.size + 5)


def _unit(path: Path, product: Product, given: str | None) -> str:
    stated, claimed = (None if word is None else unit_named(word) for word in (product.units, given))
    if given is not None and claimed not in _UNITS:
        raise InputError(f"units is {given!r}; choose from {', '.join(_UNITS)}")
    if stated in _UNITS and claimed not in (None, stated):
        if "rad" in (stated, claimed):
            raise InputError(
                f"a file of this name from {product.processor} is in {stated}, but units is {given!r}; "
                "remove units, or give a converted file another name"
            )
        warn(f"{path}: the file is said to be in {stated}, and is read in {claimed} as you ask")
    if claimed is None and stated not in _UNITS:
        cause = (
            f"the unit is {product.units!r}, not a displacement"
            if product.units
            else "the unit is not stated"
        )
        raise InputError(f"{cause}; set units to one of {', '.join(_UNITS)}")
    return str(claimed or stated)


def _sign(path: Path, product: Product, given: str | None) -> str:
    if given is not None:
        check_choice("los_positive", given, ("toward", "away"))
        if product.los_positive not in (None, given):
            note(path, f"los_positive reverses the usual sign of {product.processor}")
        return given
    cure = 'set los_positive to "toward" or "away", for the motion that the file counts as positive'
    if product.dates is not None and product.dates[0] > product.dates[1]:
        raise InputError(
            f"the later date comes first ({', '.join(product.dates)}), which may reverse the sign; {cure}"
        )
    if product.los_positive is None:
        raise InputError(f"the sign is not stated; {cure}")
    return product.los_positive


def _parts(
    product: Product,
    geometry: PathLike | Sequence[PathLike] | None,
    incidence: float | PathLike | None,
    heading: float | PathLike | None,
) -> Parts:
    """What the user gives replaces the parts that would contradict it."""
    given = {
        name: field_of(v) for name, v in (("incidence", incidence), ("heading", heading)) if v is not None
    }
    if len(given) == 2 and geometry is not None:
        raise InputError("incidence_deg and heading_deg replace geometry; remove it or them")
    parts = {} if len(given) == 2 else product.geometry() if geometry is None else parts_of_files(geometry)
    replaced = {"incidence": ("up", "theta"), "heading": ("east", "north", "phi", "azimuth", "beam")}
    return {
        name: part for name, part in parts.items() if not any(name in replaced[key] for key in given)
    } | given


def _coherence(source: Path | Layer, values_of: Callable[[Field], Floats]) -> Floats:
    if not isinstance(source, Path):
        return values_of(source)
    values = values_of(layer_of(source))
    known = values[np.isfinite(values)]
    in_bytes = known.size and 100 < known.max() <= 255 and (known == known.round()).all()
    note(source, f"coherence, from 0 to {255 if in_bytes else 1}")
    return values / 255 if in_bytes else values


def _report(path: Path, scene: Interferogram, origin: str, pixels_in_file: int) -> None:
    valid = scene.valid
    los = scene.los_m[valid]
    east, north, up = scene.look.mean(axis=(0, 1), where=valid[..., None], dtype=float)
    note(
        path,
        f"{len(los):,} pixels with data, from {los.min():.3f} to {los.max():.3f} m toward the satellite",
        f"look direction from {origin}",
        f"mean look vector to the satellite: east {east:.3f}, north {north:.3f}, up {up:.3f}",
    )
    if len(los) < 0.9 * pixels_in_file:
        warn(f"{path}: {1 - len(los) / pixels_in_file:.0%} of the pixels are left out, having no look vector")
    if np.abs(los).max() > 15 or 0 < np.ptp(los) < 1.5e-3:
        warn(f"{path}: the displacements run from {los.min():.3g} to {los.max():.3g} m; check units")
