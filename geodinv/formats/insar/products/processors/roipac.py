"""Raw rasters with a ROI_PAC header, NAME.rsc, as ROI_PAC, MintPy and exports of GAMMA write them.

Read against MintPy's utils/readfile.py (read_binary_file) and its page of questions (the sign of the phase).
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.errors import InputError, located, warn
from geodinv.formats.insar.products.headers import (
    date_pair,
    header_axes,
    header_crs,
    is_ascending,
    number,
    optional_number,
    read_keys,
    side_named,
)
from geodinv.formats.insar.products.layers import Layer, fitted, raw_cells, read_window
from geodinv.formats.insar.products.product import COMPONENTS, Field, Mask, Parts, Product, Request, stated
from geodinv.formats.notes import assume, note
from geodinv.formats.rasters.source import Source
from geodinv.formats.text import opened
from geodinv.interferograms.look import incidence_of_off_nadir

_NOT_PHASE = (
    ".cor",
    ".coh",
    ".hgt",
    ".dem",
    ".inc",
    ".azi",
    ".amp",
    ".int",
    ".slc",
    ".msk",
    ".ztd",
    ".conncomp",
)
_TYPES = {
    **dict.fromkeys(("float32", "float", "real*4"), "f4"),
    **dict.fromkeys(("float64", "double"), "f8"),
    **dict.fromkeys(("int16", "short", "integer*2"), "i2"),
    **dict.fromkeys(("byte", "uint8", "int8", "bool", "bool_"), "u1"),
}


def has_header(path: Path) -> bool:
    return Path(f"{path}.rsc").is_file()


def is_raw(path: Path) -> bool:
    """MintPy also leaves a .rsc beside files that describe themselves."""
    if path.suffix.lower() == ".geo":
        return has_header(path) and not any(Path(f"{path}{tail}").is_file() for tail in (".xml", ".hdr"))
    return has_header(path) and path.suffix.lower() not in (".tif", ".tiff", ".grd", ".nc", ".h5")


def roipac_product(path: Path, request: Request) -> Product:
    """A two-band .unw of ROI_PAC, or the single-band .phs of a GAMMA export with its .inc and .azi."""
    keys = read_keys(f"{path}.rsc")
    suffix = "." + keys.get("FILE_TYPE", path.suffix).lower().lstrip(".")
    if suffix in _NOT_PHASE:
        raise InputError(f"a {suffix} file is not unwrapped phase; give the .unw or .phs file")
    is_phase = {suffix, *path.suffixes[-2 if path.suffix == ".geo" else -1 :]} & {
        ".unw",
        ".phs",
    } and keys.get("UNIT", "rad").startswith("rad")
    coherence = next(filter(has_header, map(path.with_suffix, (".cor", ".coh"))), None)
    labels = Path(f"{path}.conncomp")
    product = Product(
        processor="GAMMA, with a .rsc" if keys.get("PROCESSOR", "").lower() == "gamma" else "ROI_PAC",
        layer=roipac_layer(path),
        kinds=("insar",) if is_phase else (),
        units=keys.get("UNIT", "rad" if is_phase else None),
        positive="away" if is_phase else None,
        dates=date_pair(path.name),
        voids=(0,) if is_phase or request.kind in (None, "insar") else (),
        geometry=partial(_geometry, path, keys),
        coherence=lambda: coherence,
        masks=lambda: [Mask(COMPONENTS, roipac_layer(labels))] if has_header(labels) else [],
        stated=stated(units=keys.get("UNIT")),
    )
    return with_keys(product, Path(f"{path}.rsc"), keys)


def with_keys(product: Product, source: Path, keys: dict[str, str]) -> Product:
    """A product with what ROI_PAC's or MintPy's keys state, wherever it had only assumed a fact."""
    with located(source):
        facts = {
            "wavelength_m": optional_number(keys, "WAVELENGTH"),
            "side": side_named(keys.get("ANTENNA_SIDE")),
            "dates": date_pair(keys.get("DATE12", "")),
            "ascending": is_ascending(keys.get("ORBIT_DIRECTION")),
        }
        void = (
            ()
            if keys.get("NO_DATA_VALUE", "nan").lower() in ("nan", "none")
            else (number(keys, "NO_DATA_VALUE"),)
        )
    known = {name for name in facts if name in product.stated and getattr(product, name) is not None}
    new: dict[str, Any] = {
        name: fact for name, fact in facts.items() if fact is not None and name not in known
    }
    return replace(
        product,
        voids=(*product.voids, *void),
        geometry=lambda: {**heading_in(source, keys), **product.geometry()},
        stated=product.stated | set(new),
        **new,
    )


def heading_in(source: Path, keys: dict[str, str]) -> dict[str, Field]:
    with located(source):
        heading = optional_number(keys, "HEADING_DEG", "HEADING")
    if heading and "HEADING_DEG" not in keys and abs(heading) < np.pi:
        warn(f"{source}: HEADING is {heading:g}, and is read as degrees; if it is radians, set heading_deg")
    return {} if heading is None else {"heading": heading}


def roipac_layer(path: Path) -> Layer:
    """The only band, or the second of two: amplitude comes before phase or coherence."""
    keys = read_keys(f"{path}.rsc")
    with located(f"{path}.rsc"):
        length = number(keys, "LENGTH" if "FILE_LENGTH" not in keys and "LENGTH" in keys else "FILE_LENGTH")
        rows, columns = int(length), int(number(keys, "WIDTH"))
        title = keys.get("DATA_TYPE", "float32").lower()
        if title not in _TYPES:
            raise InputError(f"DATA_TYPE is {title[:40]!r}; give real values, as float32")
    bands = _band_count(path, keys, (rows, columns), title)
    # GAMMA places a grid by the centre of its first pixel, and its exports keep that number.
    from_gamma = path.suffix.lower() in (".phs", ".inc", ".azi", ".coh")
    with located(f"{path}.rsc"):
        axes = header_axes(keys, (rows, columns), 0.0 if from_gamma else 0.5)
    usual = "big" if keys.get("PROCESSOR", "").lower() in ("gamma", "snap") else "little"
    order = ">" if keys.get("BYTE_ORDER", usual).lower().startswith(("b", "m", ">")) else "<"
    cells = raw_cells(path, _TYPES[title], order, is_stated="BYTE_ORDER" in keys)
    place = {"BSQ": 0, "BIP": 2}.get(keys.get("INTERLEAVE", "BIL").upper(), 1)
    band = np.moveaxis(cells.reshape(np.insert([rows, columns], place, bands)), place, 0)[-1]
    assume(path, f"X_FIRST and Y_FIRST are the {'centre' if from_gamma else 'corner'} of the first pixel")
    source = Source(f"{bands}-band raw {title}", *axes, lambda j, i: band[j, i], header_crs(keys))
    return partial(read_window, path, source)


def _band_count(path: Path, keys: dict[str, str], shape: tuple[int, int], title: str) -> int:
    with opened(path):
        size, one = path.stat().st_size, shape[0] * shape[1] * int(_TYPES[title][1])
    if min(shape) < 2 or size not in (one, 2 * one):
        raise InputError(
            f"{path}: {size} bytes are not one or two bands of {shape[0]} x {shape[1]} {title}; "
            "check WIDTH and FILE_LENGTH in its .rsc, or fetch it again"
        )
    usual = "2" if path.suffix.lower() == ".unw" and "PROCESSOR" not in keys else "1"
    if size == one and keys.get("BANDS", usual) == "2":
        raise InputError(
            f"{path}: this holds one band of a .unw file's two; fetch it again, or add BANDS 1 to its .rsc"
        )
    return size // one


def _geometry(path: Path, keys: dict[str, str]) -> Parts:
    files = {"incidence": path.with_suffix(".inc"), "beam": path.with_suffix(".azi")}
    parts: dict[str, Field] = {name: roipac_layer(file) for name, file in files.items() if has_header(file)}
    with located(f"{path}.rsc"):
        if "incidence" not in parts and {"LOOK_REF4", "LON_REF4", "HEIGHT", "EARTH_RADIUS"} <= set(keys):
            lon, lat, off_nadir = (
                np.array([number(keys, f"{name}_REF{corner}") for corner in "1234"])
                for name in ("LON", "LAT", "LOOK")
            )
            height, radius = number(keys, "HEIGHT"), number(keys, "EARTH_RADIUS")
            if not (6e6 < radius < 7e6 and 1e3 < height < 2e6 and (abs(off_nadir - 30) < 25).all()):
                raise InputError(
                    "HEIGHT, EARTH_RADIUS and LOOK_REF are not metres and degrees; set incidence_deg"
                )
            parts["incidence"] = fitted(lon, lat, incidence_of_off_nadir(off_nadir, height, radius))
            note(path, "incidence from the off-nadir angles LOOK_REF1 to LOOK_REF4")
        elif "incidence" not in parts and (
            middle := optional_number(keys, "CENTER_INCIDENCE_ANGLE", "INCIDENCE_ANGLE")
        ):
            parts["incidence"] = middle
    return parts
