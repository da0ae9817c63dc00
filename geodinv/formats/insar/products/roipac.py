"""Raw little-endian float32 rasters with a ROI_PAC header, NAME.rsc."""

from functools import partial
from pathlib import Path

import numpy as np

from geodinv.errors import InputError, located
from geodinv.formats.insar.products.product import (
    Field,
    Layer,
    Product,
    Surface,
    date_pair,
    header_axes,
    header_crs,
    number,
    optional_number,
    read_window,
)
from geodinv.formats.notes import note
from geodinv.formats.rasters.source import Source
from geodinv.formats.text import opened, read_text
from geodinv.interferograms.look import incidence_of_off_nadir

_NOT_PHASE = (".cor", ".hgt", ".dem", ".inc", ".azi", ".amp", ".int", ".slc", ".msk", ".ztd")


def has_header(path: Path) -> bool:
    return Path(f"{path}.rsc").is_file()


def roipac_product(path: Path) -> Product:
    """A two-band .unw of ROI_PAC, or the single-band .phs of a GAMMA export with its .inc and .azi."""
    if path.suffix.lower() in _NOT_PHASE:
        raise InputError(f"a {path.suffix} file is not unwrapped phase; give the .unw or .phs file")
    keys = _header(path)
    is_phase = path.suffix.lower() in (".unw", ".phs")
    coherence = next(filter(has_header, map(path.with_suffix, (".cor", ".coh"))), None)
    with located(f"{path}.rsc"):
        return Product(
            processor="ROI_PAC",
            layer=roipac_layer(path),
            units=keys.get("UNIT", "rad" if is_phase else None),
            los_positive="away" if is_phase and keys.get("UNIT", "rad").startswith("rad") else None,
            zero_is_void=True,
            wavelength_m=optional_number(keys, "WAVELENGTH"),
            geometry=partial(_geometry, path, keys),
            side=side_of(keys),
            coherence=lambda: coherence,
            dates=date_pair(keys.get("DATE12", path.name)),
        )


def roipac_layer(path: Path, band: int = -1) -> Layer:
    """The only band, or one of two that are interleaved by line: amplitude, then phase or coherence."""
    keys = _header(path)
    with located(f"{path}.rsc"):
        shape = number(keys, "LENGTH" if "FILE_LENGTH" not in keys and "LENGTH" in keys else "FILE_LENGTH")
        rows, columns = int(shape), int(number(keys, "WIDTH"))
    with opened(path):
        size = path.stat().st_size
    if min(rows, columns) < 2 or size not in (4 * rows * columns, 8 * rows * columns):
        raise InputError(
            f"{path}: {size} bytes are not one or two bands of {rows} x {columns} float32; "
            "check WIDTH and FILE_LENGTH in its .rsc, or fetch it again"
        )
    bands = size // (4 * rows * columns)
    if bands == 1 and path.suffix.lower() == ".unw" and "BANDS" not in keys and "PROCESSOR" not in keys:
        raise InputError(f"{path}: this holds one band of a .unw file's two; fetch it again, or name it .phs")
    # GAMMA places a grid by the centre of its first pixel, and its exports keep that number.
    from_gamma = path.suffix.lower() in (".phs", ".inc", ".azi", ".coh")
    with located(f"{path}.rsc"):
        axes = header_axes(keys, (rows, columns), 0.0 if from_gamma else 0.5)
    order = ">" if keys.get("BYTE_ORDER", "").startswith("big") else "<"
    cells = np.memmap(path, dtype=f"{order}f4", mode="r", shape=(rows, bands, columns))[:, band]
    note(path, f"X_FIRST and Y_FIRST are the {'centre' if from_gamma else 'corner'} of the first pixel")
    source = Source(f"{bands}-band raw float32", *axes, lambda j, i: cells[j, i], header_crs(keys))
    return partial(read_window, path, source)


def side_of(keys: dict[str, str]) -> str | None:
    """ROI_PAC and MintPy write -1 for a radar that looks right."""
    side = optional_number(keys, "ANTENNA_SIDE")
    return None if side is None else "right" if side < 0 else "left"


def _header(path: Path) -> dict[str, str]:
    lines = (line.replace("=", " ").split() for line in read_text(f"{path}.rsc").splitlines())
    return {words[0].upper(): words[1] for words in lines if len(words) > 1}


def _geometry(path: Path, keys: dict[str, str]) -> dict[str, Field | Surface]:
    files = {"incidence": path.with_suffix(".inc"), "beam": path.with_suffix(".azi")}
    parts: dict[str, Field | Surface] = {
        name: roipac_layer(file) for name, file in files.items() if has_header(file)
    }
    with located(f"{path}.rsc"):
        if (heading := optional_number(keys, "HEADING_DEG", "HEADING")) is not None:
            parts["heading"] = heading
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
            parts["incidence"] = Surface(lon, lat, incidence_of_off_nadir(off_nadir, height, radius))
            note(path, "incidence from the off-nadir angles LOOK_REF1 to LOOK_REF4")
    return parts
