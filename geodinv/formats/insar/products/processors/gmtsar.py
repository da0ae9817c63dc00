"""GMTSAR's geocoded grids, with the PRM files of their two images.

Read against geocode.csh (signs and units), make_a_offset.csh (offsets in m, of no stated sign), intf.csh (the
baseline goes into the repeat image's PRM), the p2p scripts (a pair's folder is named for SC_clock_start of
the reference and the repeat) and MintPy's read_gmtsar_prm.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from geodinv.errors import located, warn
from geodinv.formats.insar.products.headers import (
    Dates,
    beside,
    date_pair,
    files_near,
    is_ascending,
    optional_number,
    read_keys,
    side_named,
)
from geodinv.formats.insar.products.layers import raster_layer
from geodinv.formats.insar.products.product import COMPONENTS, Mask, Parts, Product, Request, stated
from geodinv.formats.notes import note

NAME = re.compile(r"(?i)(unwrap|los|azi_offset|rng_offset)(_mask)?_ll.*\.(grd|nc)")
_MASKS = {r"landmask_ll\.grd": "land mask", r"conncomp_ll\.grd": COMPONENTS}
_Images = dict[Path, dict[str, str]]


def gmtsar_product(path: Path, request: Request, name: re.Match[str]) -> Product:
    quantity = name[1].lower()
    folders = (".", "..") if "offset" in quantity else (".",)
    images = {file: read_keys(file) for file in next(files_near(path, r".*\.PRM", folders), [])}
    reference, dates = _reference(path, images)
    if reference is not None:
        note(reference, f"the reference image of {path.name}")
        images = {reference: images[reference]}
    wavelength, side, ascending = _agreed(path, images)

    def geometry() -> Parts:
        patterns = {axis: rf"(z|look_?){axis[0]}(_.*)?\.grd" for axis in ("east", "north", "up")}
        files = {axis: beside(path, pattern, folders, key="geometry") for axis, pattern in patterns.items()}
        return {axis: raster_layer(file) for axis, file in files.items() if file}

    product = Product(
        processor="GMTSAR",
        layer=raster_layer(path, request.layer),
        units={"unwrap": "rad", "los": None}.get(quantity, "m"),
        positive={"unwrap": "away", "los": "toward"}.get(quantity),
        dates=dates or date_pair(path.name) or date_pair(path.resolve().parent.name),
        reversible=reference is not None,
        wavelength_m=wavelength,
        side=side,
        ascending=ascending,
        geometry=geometry,
        coherence=partial(beside, path, r"corr_ll\.grd", key="coherence"),
        masks=lambda: [
            Mask(title, raster_layer(file)) for key, title in _MASKS.items() if (file := beside(path, key))
        ],
        stated=stated("wavelength_m", "side", dates=reference),
    )
    if "offset" in quantity:
        return replace(
            product, kinds=("along_track" if quantity[0] == "a" else "range_offsets",), masks=tuple
        )
    return product


def _reference(path: Path, images: _Images) -> tuple[Path | None, Dates | None]:
    """The PRM of the reference image, and the pair's days as GMTSAR numbers them, YYYYDDD."""
    days, baselines = {}, {}
    for file, keys in images.items():
        with located(file):
            if start := optional_number(keys, "SC_CLOCK_START"):
                days[f"{start // 1:.0f}"] = file
            baselines[file] = bool(optional_number(keys, "BASELINE_START", "B_PERPENDICULAR"))
    if pair := re.fullmatch(r"(\d{7})_(\d{7})", path.resolve().parent.name):
        return days.get(pair[1]), (pair[1], pair[2])
    if len(days) == 2 and sum(baselines[file] for file in days.values()) == 1:
        first, second = sorted(days, key=lambda day: baselines[days[day]])
        return days[first], (first, second)
    return None, None


def _agreed(path: Path, images: _Images) -> tuple[float | None, str | None, bool | None]:
    """The wavelength, the side and the pass, each if no two files differ in it."""
    wavelengths: list[float] = []
    sides, passes = set(), set()
    for file, keys in images.items():
        with located(file):
            wavelengths += filter(None, [optional_number(keys, "RADAR_WAVELENGTH")])
            sides |= {side_named(keys.get("LOOKDIR"))} - {None}
            passes |= {is_ascending(keys.get("ORBDIR"))} - {None}
    if len(sides) > 1 or (wavelengths and max(wavelengths) > 1.001 * min(wavelengths)):
        names = ", ".join(file.name for file in images)[:200]
        warn(
            f"{path}: {names} differ in radar_wavelength or lookdir, and none is known as its own, "
            "so none is used"
        )
        return None, None, None
    return next(iter(wavelengths), None), next(iter(sides), None), passes.pop() if len(passes) == 1 else None
