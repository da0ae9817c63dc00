"""Rasters that say what they hold only in their tags or the names of their bands, if at all.

Those are PyRate's, geodinv's own, and the maps of optical correlation. Read against geoCosiCorr3D (the bands
"East/West", "North/South" and "SNR", scaled by the size of a pixel with north positive) and "Guide to output
files" of the Ames Stereo Pipeline.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from geodinv.data.kinds import KINDS, axis_of
from geodinv.errors import InputError, warn
from geodinv.formats.insar.products.headers import beside, number, optional_number, pair_of
from geodinv.formats.insar.products.layers import raster_layer
from geodinv.formats.insar.products.product import Mask, Product, Request, stated
from geodinv.formats.rasters.reader import Header, raster_header
from geodinv.formats.tables.cells import words

_TAIL = r"( (displacement|disp|offsets?|component))?( (?P<unit>[cm]?m|ft|px|pixels?))?"
#: What the name of a band may say that it holds.
_BANDS = {
    "east": re.compile(rf"(east( ?west)?|e ?w){_TAIL}"),
    "north": re.compile(rf"(north( ?south)?|n ?s){_TAIL}"),
    "up": re.compile(rf"(up( ?down)?|u ?d|vertical){_TAIL}"),
    "quality": re.compile(r"snr|coh(erence)?"),
}
_COSI_CORR = ("East/West", "North/South")


def generic_product(path: Path, request: Request) -> Product:
    header = raster_header(path)
    tags, layer = dict(header.tags), _layer_named(header, request.layer)
    wavelength = optional_number(tags, "WAVELENGTH_METRES", "wavelength_m")
    plain = Product(
        processor="an unknown processor",
        layer=raster_layer(path, layer),
        kinds=(),
        wavelength_m=wavelength,
        stated=stated("wavelength_m"),
    )
    if "INSAR_PROCESSOR" in tags:
        return _pyrate(path, plain, tags)
    if tags.get("source", "").startswith("geodinv ") and str(layer) in ("4", "los_m"):
        look = {axis: number(tags, f"look_{axis}") for axis in ("east", "north", "up")}
        facts = plain.stated | {"positive"}
        return replace(plain, processor="geodinv", positive="toward", geometry=lambda: look, stated=facts)
    if re.search(r"-(F|RD)\.tif$", path.name) and len(header.labels) == 3 and request.kind == "optical":
        return replace(plain, masks=lambda: [Mask("mask of good pixels in band 3", raster_layer(path, 3))])
    return _by_band(path, plain, header, request._replace(layer=layer))


def _layer_named(header: Header, layer: int | str | None) -> int | str | None:
    """A band may be asked for by its name."""
    if layer is None or str(layer).isdecimal() or layer in header.labels:
        return int(layer) if str(layer).isdecimal() else layer  # type: ignore[arg-type]
    return next((key for key, label in header.labels.items() if words(label) == words(str(layer))), layer)


def _by_band(path: Path, plain: Product, header: Header, request: Request) -> Product:
    """A component of the motion, if the names of the bands say that the raster holds such."""
    holds = {key: _meaning(label) for key, label in header.labels.items()}
    axes = {key: axis for key, axis in holds.items() if axis in ("east", "north", "up")}
    key = request.layer or (next(iter(holds)) if len(holds) == 1 else None)
    if key is not None and holds.get(key) == "quality":
        raise InputError(
            f"its band {header.labels[key]!r} is no ground motion; give the file or layer that is"
        )
    if not axes or (key is not None and key not in axes):
        return plain
    if (
        request.kind is None
        and request.look is not None
        and key
        and abs(request.look @ axis_of(axes[key])) > 0.99
    ):
        return plain
    wanted = axis_of(request.positive) if request.positive in KINDS["optical"].senses else None
    fitting = [k for k in ([key] if key else axes) if wanted is None or wanted @ axis_of(axes[k])]
    if len(fitting) != 1:
        listed = ", ".join(repr(header.labels[k]) for k in ([key] if key else axes))[:200]
        choice = " or ".join(sorted({repr(axes[k]) for k in ([key] if key else axes)}))
        raise InputError(f"it holds the components {listed}; set positive to {choice}, or set layer")
    (key,) = fitting
    is_cosi_corr = header.labels[key] in _COSI_CORR
    if is_cosi_corr and request.positive not in (None, axes[key]):
        warn(
            f"{path}: COSI-Corr counts motion to the {axes[key]} as positive; the sign is reversed as you ask"
        )
    quality = next((k for k in holds if holds[k] == "quality"), None)
    named = _BANDS[axes[key]].fullmatch(" ".join(words(header.labels[key])))
    unit = named["unit"] if named else None
    return replace(
        plain,
        processor="COSI-Corr" if is_cosi_corr else plain.processor,
        layer=raster_layer(path, key),
        kinds=("optical", "lidar") if axes[key] == "up" else ("optical",),
        units="m" if is_cosi_corr else unit,
        positive=axes[key] if is_cosi_corr else None,
        coherence=lambda: raster_layer(path, quality) if quality and _is_share(header, quality) else None,
        stated=stated("kinds", units=unit),
    )


def _is_share(header: Header, key: int | str) -> bool:
    """COSI-Corr's SNR runs from 0 to 1, and that of other programs does not."""
    return words(header.labels[key]) != ["snr"] or any(
        label in _COSI_CORR for label in header.labels.values()
    )


def _meaning(label: str) -> str | None:
    return next((name for name, pattern in _BANDS.items() if pattern.fullmatch(" ".join(words(label)))), None)


def _pyrate(path: Path, plain: Product, tags: dict[str, str]) -> Product:
    """PyRate tags its GeoTIFFs of GAMMA and ROI_PAC products. It tags a coherence as radians too."""
    if "COH" in tags.get("DATA_TYPE", ""):
        raise InputError(f"its DATA_TYPE is {tags['DATA_TYPE']}, a coherence; give the unwrapped phase")
    units = tags.get("DATA_UNITS", "").lower() or None
    incidence = optional_number(tags, "INCIDENCE_DEGREES")
    dates = pair_of(tags.get("FIRST_DATE"), tags.get("SECOND_DATE"))
    pattern = rf".*{dates[0]}[-_]{dates[1]}.*_(cc|coh)\.tiff?" if dates else "$^"
    return replace(
        plain,
        processor=f"{tags['INSAR_PROCESSOR']}, through PyRate",
        kinds=("insar",),
        units=units,
        positive="away" if units == "radians" else None,
        voids=(0,),
        geometry=lambda: {} if incidence is None else {"incidence": incidence},
        coherence=partial(beside, path, pattern, key="coherence"),
        dates=dates,
        stated=stated("units", "wavelength_m", "dates"),
    )
