"""A product's numbers as motion in metres: their kind, unit, sign and wavelength, and the pixels left out."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj

from geodinv.arrays import Floats, check_choice
from geodinv.data.kinds import ALONG_FLIGHT, ALONG_SIGHT, KINDS, sign_of
from geodinv.errors import InputError, warn
from geodinv.formats.insar.products.product import COMPONENTS, Field, Product
from geodinv.formats.notes import assume, note
from geodinv.formats.rasters.reader import Raster
from geodinv.formats.tables.cells import UNITS, unit_named
from geodinv.formats.tables.qualifiers import OPPOSITE
from geodinv.interferograms.look import checked_wavelength_m, phase_to_los_m

_LENGTHS = ("m", "cm", "mm")
#: Many files do not declare these.
_USUAL_VOIDS = (-9999.0, -32767.0, -32768.0, -99999.0)
_LARGEST_M = 100.0


def _record(path: Path, is_stated: bool, phrase: str) -> None:
    (note if is_stated else assume)(path, phrase)


def kind_of(path: Path, product: Product, given: str | None) -> str:
    if given is not None and product.kinds and given not in product.kinds:
        basis = "this" if "kinds" in product.stated else "by its name and form this"
        raise InputError(
            f"{basis} product of {product.processor} holds {KINDS[product.kinds[0]].title}, but kind is "
            f"{given!r}; set kind to {product.kinds[0]!r}, or give another file"
        )
    kind = given or (*product.kinds, "insar")[0]
    _record(path, given is not None or "kinds" in product.stated, f"it holds {KINDS[kind].title}")
    return kind


def wavelength_of(path: Path, product: Product, given: float | None) -> float | None:
    own, is_stated = product.wavelength_m, "wavelength_m" in product.stated
    wavelength = own if given is None else given
    if wavelength is None:
        return None
    checked_wavelength_m(wavelength)
    if is_stated and own and abs(wavelength / own - 1) > 0.01:
        warn(f"{path}: the files state a wavelength of {own:.4g} m, and {given:.4g} m is used as you ask")
    _record(path, is_stated or given is not None, f"a wavelength of {wavelength:.6g} m")
    return wavelength


def with_own_unit(product: Product, grid: Raster) -> Product:
    """A unit in the raster outranks that of its name. GMT keeps one in the name of its values."""
    title = grid.tags.get("long_name", "")
    word = (
        grid.units
        or grid.tags.get("UNIT")
        or grid.tags.get("units")
        or (title if unit_named(title) else None)
    )
    if word is None or (
        product.units and _unit_named(word) not in (*_LENGTHS, "ft", "rad", "pixel", "length per year")
    ):
        return product
    is_converted = product.units is not None and (_unit_named(word) == "rad") != (
        _unit_named(product.units) == "rad"
    )
    positive = None if is_converted else product.positive
    return replace(product, units=word, positive=positive, stated=product.stated | {"units"})


def _unit_named(word: str) -> str | None:
    return "pixel" if "pixel" in word.lower() or word.lower() == "px" else unit_named(word)


def unit_of(path: Path, product: Product, grid: Raster, kind: str, given: str | None) -> str:
    choices = (*_LENGTHS, "ft") if kind in ("optical", "lidar") else ("rad", *_LENGTHS)
    own, claimed = (None if word is None else _unit_named(word) for word in (product.units, given))
    is_stated = "units" in product.stated
    if given is not None and claimed not in choices and claimed != "pixel":
        raise InputError(f"units is {given!r}; choose from {', '.join(choices)}")
    if kind == "optical" and not is_stated and grid.crs and _unit_of_map(grid.crs) != "m":
        own = None
    if own not in (*choices, "pixel") or not (is_stated or product.kinds or claimed is None):
        if claimed is None:
            cause = (
                f"the unit is {product.units!r}, not a displacement"
                if is_stated and product.units
                else "the unit is not stated"
            )
            raise InputError(f"{cause}; set units to one of {', '.join(choices)}")
    elif claimed not in (None, own):
        if "rad" in (own, claimed):
            raise InputError(
                f"a file of this name from {product.processor} is in {own}, but units is {given!r}; "
                "remove units, or give a converted file another name"
            )
        warn(f"{path}: the file is said to be in {own}, and is read in {claimed} as you ask")
    _record(path, is_stated or claimed is not None, f"values in {claimed or own}")
    return str(claimed or own)


def _unit_of_map(crs: str) -> str | None:
    return unit_named(pyproj.CRS(crs).axis_info[0].unit_name)


def sense_of(path: Path, product: Product, kind: str, los_positive: str | None, positive: str | None) -> str:
    """The motion that the file counts as positive."""
    options = {"los_positive": los_positive, "positive": positive}
    key = "los_positive" if kind in ALONG_SIGHT else "positive"
    given, senses = options.pop(key), KINDS[kind].senses or ("toward", "away")
    for other in filter(options.get, options):
        raise InputError(
            f"it is read as {KINDS[kind].title}, whose sign is given by {key}; remove {other}, or set kind"
        )
    if product.dates is not None:
        _record(path, "dates" in product.stated, "reference image {}, secondary {}".format(*product.dates))
    own = product.positive if product.positive in senses else None
    if _is_reversed(product):
        own = OPPOSITE.get(own or "") if product.reversible else None
    if given is not None:
        check_choice(key, given, senses)
        note(path, f"positive values are motion {_words(given)}")
        if own not in (None, given):
            note(path, f"{key} reverses the usual sign of {product.processor}")
        return given
    if own is None:
        raise _open_sign(product, key, senses)
    if product.doubt:
        warn(f"{path}: {product.doubt}; if it is the right file, set {key}")
    reason = ", as the reference image is the later one" * _is_reversed(product)
    _record(path, "positive" in product.stated, f"positive values are motion {_words(own)}{reason}")
    return own


def _is_reversed(product: Product) -> bool:
    return product.dates is not None and product.dates[0] > product.dates[1]


def _open_sign(product: Product, key: str, senses: tuple[str, ...]) -> InputError:
    choices = " or ".join(f'"{word}"' for word in senses)
    cure = f"set {key} to {choices}, for the motion that the file counts as positive"
    if product.positive and _is_reversed(product):
        dates = ", ".join(product.dates or ())
        return InputError(f"the later date comes first ({dates}), which may reverse the sign; {cure}")
    return InputError(
        f"{product.doubt}; give another file, or {cure}"
        if product.doubt
        else f"the sign is not stated; {cure}"
    )


def _words(sense: str) -> str:
    return {"toward": "toward the satellite", "away": "away from the satellite"}.get(sense, sense)


def without_voids(path: Path, product: Product, kind: str, values: Floats) -> Floats:
    """A copy with NaN where the product has no data."""
    with np.errstate(over="ignore"):
        values = values.astype(np.float32)
    for void in dict.fromkeys((*product.voids, *_USUAL_VOIDS)):
        with np.errstate(over="ignore"):
            marked = values == np.float32(void)
        if marked.any():
            values[marked] = np.nan
            assume(path, f"{marked.sum():,} pixels of exactly {void:g} have no data")
    zeros = float(np.mean(values == 0))
    if zeros > {"insar": 0.05, "burst_overlap": 0.5}.get(kind, 1):
        warn(f"{path}: {zeros:.0%} of the pixels are exactly 0; if they are voids, declare 0 as no-data")
    elif zeros > 0.05:
        assume(path, f"the {zeros:.0%} of the pixels that are exactly 0 did not move, and are no voids")
    return values


def apply_masks(path: Path, product: Product, values: Floats, values_of: Callable[[Field], Floats]) -> None:
    """Leave out of `values` what the product's own masks mark as unsound."""
    before = np.count_nonzero(~np.isnan(values))
    for mask in sorted(product.masks(), key=lambda mask: mask.name == COMPONENTS):
        flags, known = values_of(mask.layer), ~np.isnan(values)
        lost = known & ~mask.keeps(flags)
        if lost.any() and lost.sum() == known.sum():
            warn(
                f"{path}: its {mask.name} would leave no pixel, and is not applied; check that the "
                "data are sound"
            )
            continue
        values[lost] = np.nan
        note(path, f"{lost.sum():,} pixels left out by its {mask.name}")
        if mask.name == COMPONENTS:
            _tell_components(path, flags[~np.isnan(values) & (flags > 0)])
    if (left := np.count_nonzero(~np.isnan(values))) < before / 2:
        warn(f"{path}: its own masks leave out {1 - left / before:.0%} of the pixels")


def _tell_components(path: Path, labels: Floats) -> None:
    counts = np.unique(labels, return_counts=True)[1]
    if len(counts) > 1:
        warn(
            f"{path}: the phase was unwrapped in {len(counts)} connected components, the largest with "
            f"{counts.max() / counts.sum():.0%} of the pixels, which may differ by whole cycles; "
            "look for steps between them, and mask those that are off"
        )


def in_metres(
    path: Path, product: Product, values: Floats, kind: str, unit: str, sense: str, wavelength_m: float | None
) -> Floats:
    """Toward the satellite, forward, east, north or up."""
    sign = (1.0 if sense == "toward" else -1.0) if kind in ALONG_SIGHT else sign_of(kind, sense)
    if unit == "rad":
        return _of_phase(-sign * values, kind, wavelength_m)
    if unit == "pixel" and not (product.pixel_m and 0 < product.pixel_m < 1000):
        raise InputError(
            f"these offsets of {product.processor} are in pixels, and no header gives their size; "
            "multiply them "
            'by the spacing of the correlated images, save them under another name, and set units to "m"'
        )
    if unit == "pixel":
        note(path, f"pixels of {product.pixel_m:.6g} m")
    with np.errstate(over="ignore"):
        motion = values * (sign * (UNITS[unit].size if unit != "pixel" else product.pixel_m or 0))
    blunders = np.abs(motion) > _LARGEST_M
    if kind != "insar" and 0 < blunders.sum() <= 0.05 * np.isfinite(motion).sum():
        warn(f"{path}: {blunders.sum():,} pixels of over {_LARGEST_M:g} m are left out as false matches")
        motion[blunders] = np.nan
    return motion


def _of_phase(phase_rad: Floats, kind: str, wavelength_m: float | None) -> Floats:
    if kind in ALONG_FLIGHT:
        raise InputError(
            f"this phase of {KINDS[kind].title} does not state its metres per radian; multiply it by "
            "v / (2 pi df), "
            "with v the speed of the beam on the ground and df the difference of the two looks' "
            "Doppler centroids "
            '(about 0.22 m for Sentinel-1\'s overlaps), save it under another name, and set units to "m"'
        )
    if wavelength_m is None:
        raise InputError("the wavelength is not stated; set wavelength_m, such as 0.0555 for Sentinel-1")
    if _is_wrapped(phase_rad):
        raise InputError("the phase jumps within one cycle, so it is still wrapped; unwrap it first")
    return phase_to_los_m(phase_rad, wavelength_m)


def _is_wrapped(phase_rad: Floats) -> bool:
    known = phase_rad[np.isfinite(phase_rad)]
    if not known.size or float(known.max()) - float(known.min()) > 2 * np.pi + 0.01:
        return False
    jumps = sum(np.count_nonzero(np.abs(np.diff(phase_rad, axis=axis)) > 1.5 * np.pi) for axis in (0, 1))
    return bool(jumps > 1e-4 * known.size + 5)
