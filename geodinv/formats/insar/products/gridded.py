"""Products in GeoTIFF, NetCDF and other common rasters, whose processor is known by their names or tags."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from geodinv.errors import InputError, located
from geodinv.formats.insar.products.product import (
    SENTINEL_1_WAVELENGTH_M,
    Field,
    Layer,
    Product,
    beside,
    date_pair,
    number,
    optional_number,
)
from geodinv.formats.rasters.reader import Bounds, Raster, read_raster
from geodinv.formats.text import read_text

_LICSAR = re.compile(r"(?i)(.*)\.geo\.unw\.tiff?")
_HYP3 = re.compile(r"(?i)(.*)_(unw_phase|los_disp)(.*)\.tiff?")
_GMTSAR = re.compile(r"(?i)(unwrap|los)(_mask)?_ll.*\.(grd|nc)")
_NOT_LINE_OF_SIGHT = re.compile(
    r"(?i).*(_vert_disp|_wrapped_phase|_lv_theta|_lv_phi|\.geo\.(cc|diff_pha|[ENU]))(_clip\w*)?\.tiff?"
    r"|(corr|phase|phasefilt)(_mask)?_ll\.grd"
)
# From an interferogram of LiCSAR, FRAME/interferograms/DATES/, to the files of its frame.
_LICSAR_FOLDERS = (".", "..", "../metadata", "../../metadata")


def raster_layer(path: Path, layer: int | str | None = None) -> Layer:
    """A raster, or the band (from 1) or NetCDF variable that `layer` names."""
    band = int(layer) if layer is not None and str(layer).isdecimal() else None
    variable = None if layer is None or band is not None else str(layer)

    def load(bounds: Bounds | None, crs: str | None) -> Raster:
        try:
            return read_raster(path, bounds=bounds, crs=crs, band=band, variable=variable)
        except InputError as error:
            raise type(error)(re.sub("set (band|variable) to", "set layer to", str(error))) from error

    return load


def gridded_product(path: Path, layer: int | str | None, read: Callable[[Layer], Raster]) -> Product:
    """`read` is called once, because the tags of a raster come with its pixels."""
    if _NOT_LINE_OF_SIGHT.fullmatch(path.name):
        raise InputError(
            "by its name this is not unwrapped phase or line-of-sight displacement; give that file"
        )
    is_isce = path.name.endswith(".unw.geo")
    raster = read(raster_layer(path, 2 if is_isce and layer is None else layer))
    plain = Product(processor="an unknown processor", layer=lambda *_: raster, units=raster.units)
    phase = replace(plain, units="rad", los_positive="away", zero_is_void=True, dates=date_pair(path.name))
    if found := _LICSAR.fullmatch(path.name):
        return _licsar(path, phase, found[1])
    if found := _HYP3.fullmatch(path.name):
        return _hyp3(path, phase, found)
    if found := _GMTSAR.fullmatch(path.name):
        return _gmtsar(path, phase if found[1].lower() == "unwrap" else replace(plain, los_positive="toward"))
    if is_isce:
        return _isce(path, phase)
    if "INSAR_PROCESSOR" in raster.tags:
        return _pyrate(path, phase, dict(raster.tags))
    if raster.tags.get("source", "").startswith("geodinv ") and str(layer) in ("4", "los_m"):
        look = {axis: number(raster.tags, f"look_{axis}") for axis in ("east", "north", "up")}
        return replace(plain, processor="geodinv", los_positive="toward", geometry=lambda: look)
    return plain


def isce_geometry(path: Path) -> dict[str, Field]:
    """The two bands of los.rdr.geo."""
    return {"incidence": raster_layer(path, 1), "azimuth": raster_layer(path, 2)}


def _layers(path: Path, patterns: dict[str, str], folders: tuple[str, ...] = (".",)) -> dict[str, Field]:
    files = {part: beside(path, pattern, folders, key="geometry") for part, pattern in patterns.items()}
    return {part: raster_layer(file) for part, file in files.items() if file}


def _licsar(path: Path, phase: Product, stem: str) -> Product:
    patterns = {part: rf".*\.geo\.{part[0]}\.tiff?" for part in ("east", "north", "up")}
    return replace(
        phase,
        processor="LiCSAR",
        wavelength_m=SENTINEL_1_WAVELENGTH_M,
        geometry=partial(_layers, path, patterns, _LICSAR_FOLDERS),
        coherence=partial(beside, path, rf"{re.escape(stem)}\.geo\.cc\.tiff?", key="coherence"),
    )


def _hyp3(path: Path, phase: Product, name: re.Match[str]) -> Product:
    def sibling(kind: str) -> str:
        return rf"{re.escape(name[1])}_{kind}{re.escape(name[3])}\.tiff?"

    return replace(
        phase if name[2].lower() == "unw_phase" else replace(phase, units="m", los_positive="toward"),
        processor="HyP3",
        wavelength_m=SENTINEL_1_WAVELENGTH_M,
        geometry=partial(_layers, path, {"theta": sibling("lv_theta"), "phi": sibling("lv_phi")}),
        coherence=partial(beside, path, sibling("corr"), key="coherence"),
    )


def _gmtsar(path: Path, product: Product) -> Product:
    keys: dict[str, str] = {}
    parameters = next(iter(sorted(path.parent.glob("*.PRM"))), None)
    if parameters is not None:
        keys = dict(re.findall(r"(?m)^(\w+)[ \t]*=[ \t]*(\S+)", read_text(parameters)))
    with located(parameters):
        wavelength = optional_number(keys, "radar_wavelength")
    patterns = {part: rf"(z|look_?){part[0]}(_.*)?\.grd" for part in ("east", "north", "up")}
    return replace(
        product,
        processor="GMTSAR",
        zero_is_void=False,
        wavelength_m=wavelength,
        side={"R": "right", "L": "left"}.get(keys.get("lookdir", "")),
        geometry=partial(_layers, path, patterns),
        coherence=partial(beside, path, r"corr_ll\.grd", key="coherence"),
    )


def _isce(path: Path, phase: Product) -> Product:
    angles = path.with_name("los.rdr.geo")
    return replace(
        phase,
        processor="ISCE",
        geometry=lambda: isce_geometry(angles) if angles.is_file() else {},
        coherence=partial(beside, path, r"phsig\.cor\.geo", key="coherence"),
    )


def _pyrate(path: Path, phase: Product, tags: dict[str, str]) -> Product:
    """PyRate tags its GeoTIFFs of GAMMA and ROI_PAC products. It tags a coherence as radians too."""
    if "COH" in tags.get("DATA_TYPE", ""):
        raise InputError(f"its DATA_TYPE is {tags['DATA_TYPE']}, a coherence; give the unwrapped phase")
    units = tags.get("DATA_UNITS", "").lower() or None
    incidence = optional_number(tags, "INCIDENCE_DEGREES")
    dates = date_pair(
        "_".join(tags.get(f"{which}_DATE", "").replace("-", "") for which in ("FIRST", "SECOND"))
    )
    pattern = rf".*{dates[0]}[-_]{dates[1]}.*_(cc|coh)\.tiff?" if dates else "$^"
    return replace(
        phase,
        processor=f"{tags['INSAR_PROCESSOR']}, through PyRate",
        units=units,
        los_positive="away" if units == "radians" else None,
        wavelength_m=optional_number(tags, "WAVELENGTH_METRES"),
        geometry=lambda: {} if incidence is None else {"incidence": incidence},
        coherence=partial(beside, path, pattern, key="coherence"),
        dates=dates,
    )
