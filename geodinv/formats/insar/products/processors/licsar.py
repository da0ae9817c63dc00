"""LiCSAR's GeoTIFFs, with the files of their frame.

Read against LiCSBAS02_ml_prep.py of LiCSBAS and LiCSBAS2 (the names, and radar_freq in metadata.txt), and
LiCSAR's scripts that write metadata.txt, track offsets (licsar_offset_tracking_pair.sh) and scale burst
overlaps. None of these states the sign of the offsets or the overlaps.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from geodinv.errors import located
from geodinv.formats.insar.products.headers import (
    SENTINEL_1_WAVELENGTH_M,
    beside,
    date_pair,
    optional_number,
    read_parameters,
    wavelength_of,
)
from geodinv.formats.insar.products.layers import raster_layer
from geodinv.formats.insar.products.processors.gamma import Radar, radar_near
from geodinv.formats.insar.products.product import COMPONENTS, Mask, Parts, Product, Request, stated

NAME = re.compile(r"(?i)(.*)\.geo\.(unw|rng|azi|s?bovldiff(?:\.adf)?)(\.mm)?\.tiff?")
# From an interferogram, FRAME/interferograms/DATES/, to the files of its frame.
_FOLDERS = (".", "..", "../metadata", "../../metadata")


def licsar_product(path: Path, request: Request, name: re.Match[str]) -> Product:
    stem, quantity, radar = rf"{re.escape(name[1])}\.geo\.", name[2].lower(), _radar(path)

    def geometry() -> Parts:
        axes = ("east", "north", "up")
        files = {axis: beside(path, rf".*\.geo\.{axis[0]}\.tiff?", _FOLDERS, key="geometry") for axis in axes}
        layers = {axis: raster_layer(file) for axis, file in files.items() if file}
        return {
            key: part for key, part in radar.parts.items() if key == "heading" or "up" not in layers
        } | layers

    def masks() -> list[Mask]:
        files = {
            "land mask": beside(path, r".*\.geo\.landmask\.tiff?", _FOLDERS),
            COMPONENTS: beside(path, rf"{stem}conncomp\.tiff?") if quantity == "unw" else None,
        }
        return [Mask(title, raster_layer(file)) for title, file in files.items() if file]

    quality = {"unw": "cc", "rng": "tracking_corr", "azi": "tracking_corr"}.get(quantity, rf"{quantity}\.cc")
    product = Product(
        processor="LiCSAR",
        layer=raster_layer(path, request.layer),
        units="mm" if name[3] else "rad",
        positive="away" if quantity == "unw" and not name[3] else None,
        dates=date_pair(path.name),
        voids=(0,),
        wavelength_m=radar.wavelength_m or SENTINEL_1_WAVELENGTH_M,
        side=radar.side,
        geometry=geometry,
        coherence=partial(beside, path, rf"{stem}{quality}\.tiff?", key="coherence"),
        masks=masks,
        stated=stated("side", wavelength_m=radar.wavelength_m),
    )
    if quantity in ("rng", "azi"):
        return replace(product, kinds=("range_offsets" if quantity == "rng" else "along_track",), units="m")
    return product if quantity == "unw" else replace(product, kinds=("burst_overlap",))


def _radar(path: Path) -> Radar:
    """From the frame's metadata.txt, and else from a parameter file of GAMMA."""
    radar, file = radar_near(path, _FOLDERS), beside(path, r"metadata\.txt", _FOLDERS)
    keys = read_parameters(file)
    with located(file):
        return Radar(
            wavelength_of(optional_number(keys, "RADAR_FREQ", "RADAR_FREQUENCY"))
            or optional_number(keys, "WAVELENGTH")
            or radar.wavelength_m,
            radar.side,
            optional_number(keys, "HEADING") or radar.heading,
            optional_number(keys, "AVG_INCIDENCE_ANGLE") or radar.incidence,
        )
