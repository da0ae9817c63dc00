"""OPERA's displacement products (DISP-S1), with the line of sight from their static layers.

Read against disp-s1 (product_info.py, product.py and main_static_layers.py) and opera-utils (disp/mintpy.py).
"""

import re
from pathlib import Path
from typing import Any

from geodinv.arrays import Floats
from geodinv.errors import InputError, warn
from geodinv.formats.insar.products import hdf5
from geodinv.formats.insar.products.headers import beside, date_pair, is_ascending, pair_of, side_named
from geodinv.formats.insar.products.layers import raster_layer
from geodinv.formats.insar.products.product import COMPONENTS, Mask, Parts, Product, Request, stated

_MOTIONS = ("displacement", "short_wavelength_displacement")
_MASKS = {
    "recommended_mask": "recommended_mask",
    "water_mask": "water_mask",
    "connected_component_labels": COMPONENTS,
}
_FOLDERS = (".", "static", "geometry", "..", "../static", "../geometry")


def is_opera(file: Any) -> bool:
    marks = ("identification/radar_wavelength", "recommended_mask", "short_wavelength_displacement")
    has = {name for name in ("displacement", "x", "y", *marks) if hdf5.member(file, name) is not None}
    return {"displacement", "x", "y"} < has


def opera_product(path: Path, request: Request) -> Product:
    name = str(request.layer or _MOTIONS[0])
    with hdf5.opened_hdf5(path) as file:
        names, carried = hdf5.rasters_in(file), hdf5.rasters_in(file, "corrections")
        if name not in _MOTIONS or name not in names:
            raise InputError(f"{name} is no ground motion of this OPERA product; remove layer")
        if file[name].shape[:-2] not in ((), (1,)):
            raise InputError(
                "this is a stack of OPERA products; give the one whose dates span the earthquake"
            )
        keys = ("reference_datetime", "secondary_datetime", "look_direction", "orbit_pass_direction")
        reference, secondary, side, orbit = (hdf5.text_at(file, f"identification/{key}") for key in keys)
        wavelength = hdf5.number_at(file, "identification/radar_wavelength")
        frame = hdf5.text_at(file, "identification/frame_id") or "".join(re.findall(r"_F(\d{5})_", path.name))
        words = hdf5.attributes(file[name]).get("description", "")
    if name != _MOTIONS[0]:
        warn(f"{path}: {name} lacks the long wavelengths that deep slip makes; remove layer")
    layers = {key: hdf5.dataset_layer(path, key, _place) for key in names}
    static = rf"(.*F0*{re.escape(frame) or '[0-9]+'}_.*|(?!.*F\d{{5}}).*)"
    masks = [Mask(title, layers[key]) for key, title in _MASKS.items() if key in layers]
    dates = pair_of(reference, secondary)

    def with_layover() -> list[Mask]:
        file = beside(path, rf"{static}layover_shadow_mask\.tiff?", _FOLDERS)
        return masks + ([Mask(file.name, raster_layer(file), lambda flags: ~(flags > 0))] if file else [])

    def geometry() -> Parts:
        file = beside(path, rf"{static}(los|line_of_sight)_enu\.tiff?", _FOLDERS, key="geometry")
        bands = enumerate(("east", "north", "up"), 1)
        return {} if file is None else {axis: raster_layer(file, band) for band, axis in bands}

    return Product(
        processor="OPERA (DISP)",
        layer=layers[name],
        units="m",
        positive="toward",
        dates=dates or date_pair(path.name),
        wavelength_m=wavelength,
        side=side_named(side),
        ascending=is_ascending(orbit),
        geometry=geometry,
        geometry_file="the line_of_sight_enu.tif of the frame's static layers",
        coherence=lambda: layers.get("temporal_coherence"),
        masks=with_layover,
        corrections=[key.rpartition("/")[2] for key in carried if "baseline" not in key],
        stated=stated("kinds", "wavelength_m", "side", dates=dates, positive="towards" in words or None),
    )


def _place(file: Any, _name: str) -> tuple[Floats, Floats, str | None]:
    mapping = hdf5.member(file, "spatial_ref")
    keys = {} if mapping is None else hdf5.attributes(mapping)
    return hdf5.axis_at(file, "x"), hdf5.axis_at(file, "y"), keys.get("crs_wkt") or keys.get("spatial_ref")
