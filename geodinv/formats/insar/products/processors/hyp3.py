"""The GeoTIFFs of ASF's HyP3, with their parameter file.

Read against the readme and the layer descriptions of hyp3-metadata, and MintPy's prep_hyp3.py.
"""

import re
from functools import partial
from pathlib import Path

from geodinv.errors import located
from geodinv.formats.insar.products.headers import (
    SENTINEL_1_WAVELENGTH_M,
    beside,
    date_pair,
    is_ascending,
    optional_number,
    pair_of,
    read_parameters,
)
from geodinv.formats.insar.products.layers import raster_layer
from geodinv.formats.insar.products.product import COMPONENTS, Field, Mask, Parts, Product, Request, stated

NAME = re.compile(r"(?i)(.*)_(unw_phase|los_disp)(.*)\.tiff?")
_MASKS = {"water_mask": "water mask", "conncomp": COMPONENTS}


def hyp3_product(path: Path, request: Request, name: re.Match[str]) -> Product:
    def sibling(layer: str, key: str | None = None) -> Path | None:
        """A clipped copy goes with the clipped layers if there are any, and else with the whole ones."""
        tails = (re.escape(name[3]), "")
        found = (beside(path, rf"{re.escape(name[1])}_{layer}{tail}\.tiff?", key=key) for tail in tails)
        return next(filter(None, found), None)

    parameters = beside(path, rf"{re.escape(name[1])}\.txt")
    keys = read_parameters(parameters)
    with located(parameters):
        heading = optional_number(keys, "HEADING")

    def geometry() -> Parts:
        files = {angle: sibling(f"lv_{angle}", "geometry") for angle in ("theta", "phi")}
        parts: dict[str, Field] = {angle: raster_layer(file) for angle, file in files.items() if file}
        return parts if heading is None else parts | {"heading": heading}

    reference = keys.get("REFERENCE_GRANULE")
    dates, is_phase = pair_of(reference, keys.get("SECONDARY_GRANULE")), name[2].lower() == "unw_phase"
    is_sentinel = (reference or "S1").startswith("S1")
    return Product(
        processor="HyP3",
        layer=raster_layer(path, request.layer),
        units="rad" if is_phase else "m",
        positive="away" if is_phase else "toward",
        dates=dates or date_pair(path.name),
        reversible=dates is not None,
        voids=(0,),
        wavelength_m=SENTINEL_1_WAVELENGTH_M if is_sentinel else None,
        side="right" if is_sentinel else None,
        ascending=is_ascending(keys.get("REFERENCE_PASS_DIRECTION")),
        geometry=geometry,
        coherence=partial(sibling, "corr", "coherence"),
        masks=lambda: [
            Mask(title, raster_layer(file)) for key, title in _MASKS.items() if (file := sibling(key))
        ],
        stated=stated(dates=dates, wavelength_m=reference),
    )
