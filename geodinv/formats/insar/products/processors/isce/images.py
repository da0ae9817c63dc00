"""ISCE's geocoded phase, along-track motion and dense offsets, with their angles and masks.

Read against isce2: "Final results" in alos2_tutorial.txt (units and signs, and that a later reference image
reverses them), Alos2Proc/runDenseOffset.py, Alos2burstProc/runUnwrapSnaphuSd.py and the description that
topo gives its file of angles; and MintPy's utils/readfile.py for the bands and voids of topsApp's offsets.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from geodinv.errors import InputError
from geodinv.formats.insar.products.headers import beside, date_pair, files_near
from geodinv.formats.insar.products.layers import Layer, raster_layer
from geodinv.formats.insar.products.processors.isce.run import Run, run_of
from geodinv.formats.insar.products.product import COMPONENTS, Mask, Parts, Product, Request, stated
from geodinv.formats.notes import assume
from geodinv.formats.rasters.reader import raster_header
from geodinv.formats.text import first_bytes

NAME = re.compile(r"(?i).*(\.unw\.geo|_denseoffset.*\.off\.geo|dense_?offsets?\.bi[lp]\.geo)|geo_.*\.unw")
_FOLDERS = (".", "../insar", "../geometry", "../../geom_reference")
_LOOKS = r"\d{6}-\d{6}_\d+rlks_\d+alks"


def isce_product(path: Path, request: Request, _name: re.Match[str]) -> Product:
    run = run_of(path, date_pair(path.name))
    product = _product(path, request, run)
    if run.at_odds:
        return replace(
            product, positive=None, doubt=f"{run.at_odds} disagree on which image is the reference"
        )
    return product


def _product(path: Path, request: Request, run: Run) -> Product:
    named, bands = date_pair(path.name), len(raster_header(path).labels)
    assume(path, "startingValue is the corner of the first pixel")
    product = Product(
        processor="ISCE",
        layer=raster_layer(path, request.layer or bands),
        units="rad",
        positive="away",
        dates=run.dates or named or date_pair(path.resolve().parent.name),
        reversible=run.dates is not None,
        voids=(0,),
        wavelength_m=run.likely_wavelength_m,
        side=run.side,
        ascending=run.ascending,
        geometry=partial(_geometry, path),
        geometry_file="its geocoded los file",
        coherence=partial(_coherence, path),
        masks=partial(_masks, path),
        stated=stated("side", dates=run.dates, wavelength_m=run.wavelength_m),
    )
    if ".unw" not in path.name.lower():
        return _offsets(path, request, product, run)
    if bands == 2 and str(request.layer) == "1":
        raise InputError("band 1 of ISCE's unwrapped file is an amplitude; remove layer")
    if path.name.startswith("azd_") or re.search(rb"[>/]azd_[^</]{1,200}<", _header_start(path)):
        return replace(product, kinds=("along_track",), units="m", positive="forward", coherence=lambda: None)
    if re.match(r"(filt|sd)_\d_\d{6}-\d{6}_", path.name):
        raise InputError(
            "by its name this is alos2burstApp's phase along the track; give the azd file beside it"
        )
    return product


def _offsets(path: Path, request: Request, product: Product, run: Run) -> Product:
    """alos2App puts the range first, and the other programs the azimuth."""
    kinds = ["range_offsets", "along_track"][:: 1 if path.name.endswith(".off.geo") else -1]
    kind = {"1": kinds[0], "2": kinds[1]}.get(str(request.layer), request.kind)
    if kind not in kinds:
        raise InputError('these are ISCE\'s dense offsets; set kind to "range_offsets" or "along_track"')
    along = kind == "along_track"
    return replace(
        product,
        layer=raster_layer(path, request.layer or kinds.index(kind) + 1),
        kinds=(kind,),
        units="pixel",
        pixel_m=run.azimuth_pixel_m if along else run.range_pixel_m,
        positive="forward" if along else "away",
        voids=(0, -10_000),
        coherence=lambda: None,
    )


def is_isce_geometry(path: Path) -> bool:
    """Whether a raster of two bands holds the incidence and the azimuth, by its description or its name."""
    return b"line-of-sight" in _header_start(path) or bool(re.search(r"(?i)(^|[._-])los([._-]|$)", path.name))


def may_be_isce_geometry(path: Path) -> bool:
    """Whether two bands that the user gives have a header of ISCE, and are not one of its other files."""
    words = _header_start(path)
    is_other = b"local incidence" in words or re.search(
        r"(?i)inc_?local|\.(unw|cor|off|amp|hgt)\b|offset", path.name
    )
    return is_isce_geometry(path) or (bool(words) and not is_other)


def _header_start(path: Path) -> bytes:
    """It describes the image, and keeps the name that ISCE gave it."""
    header = Path(f"{path}.xml")
    return first_bytes(header, 20_000).lower() if header.is_file() else b""


def isce_geometry(path: Path) -> Parts:
    assume(path, "band 1 is the incidence, and band 2 the azimuth to the satellite, anticlockwise from north")
    return {"incidence": raster_layer(path, 1), "azimuth": raster_layer(path, 2)}


def _looks(path: Path) -> str:
    """The dates and looks with which alos2App names all the files of a pair."""
    found = re.search(_LOOKS, path.name)
    return found[0] if found else _LOOKS


def _geometry(path: Path) -> Parts:
    for group in files_near(path, r".*\.geo", _FOLDERS):
        files = [
            file
            for file in group
            if Path(f"{file}.xml").is_file() and file != path and is_isce_geometry(file)
        ]
        files = [file for file in files if len(raster_header(file).labels) == 2]
        own = [file for file in files if re.fullmatch(rf"los\.rdr\.geo|{_looks(path)}\.los\.geo", file.name)]
        if len(found := own or files) > 1 and not own:
            raise InputError(f"both {found[0].name} and {found[1].name} could belong to it; set geometry")
        if found:
            return isce_geometry(found[0])
    return {}


def _coherence(path: Path) -> Layer | None:
    """A file of two bands has the amplitude first."""
    stem = re.escape(path.name.partition(".")[0])
    names = (
        r"phsig\.cor",
        rf"{_looks(path)}\.phsig",
        rf"{stem}\.cor",
        rf"{_looks(path)}\.cor",
        r"topophase\.cor",
    )
    file = next(filter(None, (beside(path, rf"{name}\.geo", key="coherence") for name in names)), None)
    return None if file is None else raster_layer(file, len(raster_header(file).labels))


def _masks(path: Path) -> list[Mask]:
    stem = re.escape(path.name.removesuffix(".geo"))
    found = {
        COMPONENTS: beside(path, rf"{stem}\.conncomp\.geo|{stem}\.geo\.conncomp"),
        "water mask": beside(path, r"waterMask\.rdr\.geo", _FOLDERS),
    }
    masks = [Mask(title, raster_layer(file)) for title, file in found.items() if file]
    if shadow := beside(path, r"shadowMask\.rdr\.geo", _FOLDERS):
        masks.append(Mask("mask of layover and shadow", raster_layer(shadow), lambda flags: ~(flags > 0)))
    return masks
