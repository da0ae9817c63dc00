"""ARIA's Sentinel-1 GUNW, versions 2 and 3: one NetCDF file with phase, masks and cubes of angles.

Read against DockerizedTopsApp (templates/nc_packaging_template.json; packaging_utils/makeGeocube.py and
additional_layers.json), ASF's GUNW product guide and MintPy's prep_aria.py. The reference image is the
later one, so the phase is positive toward the satellite.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.formats.insar.products import hdf5
from geodinv.formats.insar.products.headers import Dates, date_pair, pair_of, wavelength_of
from geodinv.formats.insar.products.layers import interpolated
from geodinv.formats.insar.products.product import COMPONENTS, Mask, Parts, Product, Request, stated
from geodinv.formats.notes import assume
from geodinv.interferograms.look import look_from_gamma

_DATA, _CUBES, _RADAR = "science/grids/data", "science/grids/imagingGeometry", "science/radarMetaData"
_KINDS = {
    "unwrappedPhase": "insar",
    "rangePixelOffsets": "range_offsets",
    "azimuthPixelOffsets": "along_track",
}


def is_aria(file: Any) -> bool:
    return hdf5.member(file, _DATA) is not None


def aria_product(path: Path, request: Request) -> Product:
    with hdf5.opened_hdf5(path) as file:
        names = [name.rpartition("/")[2] for name in hdf5.rasters_in(file, _DATA)]
        name = _choose(names, request)
        wavelength = hdf5.number_at(file, f"{_RADAR}/wavelength") or wavelength_of(
            hdf5.number_at(file, f"{_RADAR}/centerFrequency")
        )
        dates, spacing = _dates(file), hdf5.number_at(file, f"{_RADAR}/slantRangeSpacing")
        in_pixels = "pixel" in hdf5.attributes(hdf5.dataset(file, f"{_DATA}/{name}")).get("units", "pixel")
        carried = hdf5.rasters_in(file, "science/grids/corrections", deep=True)
    layers = {key: hdf5.dataset_layer(path, f"{_DATA}/{key}", _place) for key in names}
    known = dates or date_pair(path.name)
    product = Product(
        processor="ARIA (GUNW)",
        layer=layers[name],
        kinds=(_KINDS[name],),
        units="rad",
        positive="away" if known else "toward",
        dates=known,
        reversible=True,
        voids=(0,),
        wavelength_m=wavelength,
        side="right",
        geometry=partial(aria_geometry, path),
        coherence=lambda: layers.get("coherence"),
        masks=lambda: [
            Mask(COMPONENTS, layer) for key, layer in layers.items() if key == "connectedComponents"
        ],
        corrections=sorted({key.rpartition("/")[2] for key in carried}),
        stated=stated("kinds", "wavelength_m", dates=dates),
    )
    if name == "unwrappedPhase":
        return product
    along = name.startswith("azimuth")
    return replace(
        product,
        units="pixel" if in_pixels else None,
        pixel_m=None if along else spacing,
        positive=("forward" if along else "away") if in_pixels and known else None,
        voids=(0, -10_000),
        masks=tuple,
        corrections=(),
    )


def _choose(names: list[str], request: Request) -> str:
    known = [name for name in names if name in _KINDS]
    if not known:
        raise InputError("this ARIA GUNW has no unwrappedPhase; fetch the whole product again")
    if request.layer is None:
        return next((name for name in known if _KINDS[name] == (request.kind or "insar")), known[-1])
    name = str(request.layer).rpartition("/")[2]
    if name not in known:
        raise InputError(
            f"{request.layer} is no ground motion of this ARIA GUNW; set layer to one of {', '.join(known)}"
        )
    return name


def _dates(file: Any) -> Dates | None:
    def granule(*roles: str) -> str | None:
        found = (hdf5.text_at(file, f"{_RADAR}/inputSLC/{role}/L1InputGranules") for role in roles)
        return next(filter(None, found), None)

    return pair_of(granule("reference", "master"), granule("secondary", "slave"))


def _place(file: Any, name: str) -> tuple[Floats, Floats, str]:
    group, tail = name.rpartition("/")[0], "Meta" * name.startswith(_CUBES)
    return (
        hdf5.axis_at(file, f"{group}/longitude{tail}"),
        hdf5.axis_at(file, f"{group}/latitude{tail}"),
        "EPSG:4326",
    )


def aria_geometry(path: Path) -> Parts:
    """Components, which unlike the azimuth can be interpolated where it passes 180 degrees."""
    with hdf5.opened_hdf5(path) as file:
        if hdf5.member(file, f"{_CUBES}/azimuthAngle") is None:
            return {}
        incidence, azimuth = (
            hdf5.cube_level(path, file, f"{_CUBES}/{name}", f"{_CUBES}/heightsMeta", _place)
            for name in ("incidenceAngle", "azimuthAngle")
        )
    assume(path, "azimuthAngle runs anticlockwise from true east, to the satellite")
    steep = np.where(incidence.values == 0, np.nan, incidence.values)
    look = look_from_gamma(np.radians(90 - steep), np.radians(azimuth.values))
    axes = enumerate(("east", "north", "up"))
    return {axis: interpolated(replace(incidence, values=look[..., k])) for k, axis in axes}
