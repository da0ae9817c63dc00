"""Which processor a file comes from: by its content and the files beside it, and last by its name."""

import re
from dataclasses import replace
from pathlib import Path

from geodinv.data.kinds import ALONG_FLIGHT
from geodinv.errors import InputError
from geodinv.formats.insar.products import hdf5
from geodinv.formats.insar.products.headers import name_words, read_keys
from geodinv.formats.insar.products.layers import Layer, raster_layer
from geodinv.formats.insar.products.processors import (
    aria,
    gamma,
    gmtsar,
    hyp3,
    licsar,
    licsbas,
    mintpy,
    nisar,
    opera,
    roipac,
)
from geodinv.formats.insar.products.processors.generic import generic_product
from geodinv.formats.insar.products.processors.isce import images as isce
from geodinv.formats.insar.products.processors.kite import kite_product
from geodinv.formats.insar.products.product import Product, Request
from geodinv.formats.output import PathLike
from geodinv.formats.rasters.reader import raster_header
from geodinv.formats.text import first_bytes

_KITE = (".npz", ".yml", ".yaml")
_RAW = (".unw", ".phs")
_SUFFIXES = (".tif", ".tiff", ".grd", ".nc", ".geo", ".h5", ".rsc", ".bil", ".img", *_KITE, *_RAW)
_SELF_DESCRIBED = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_IN_HDF5 = (
    (nisar.is_nisar, nisar.nisar_product),
    (aria.is_aria, aria.aria_product),
    (opera.is_opera, opera.opera_product),
    (licsbas.is_series, licsbas.series_product),
    (mintpy.is_mintpy, mintpy.mintpy_product),
)
_BY_NAME = (
    (licsar.NAME, licsar.licsar_product),
    (hyp3.NAME, hyp3.hyp3_product),
    (gmtsar.NAME, gmtsar.gmtsar_product),
    (isce.NAME, isce.isce_product),
)
_NOT_MOTION = re.compile(
    r"(?i).*(_vert_disp|_wrapped_phase|_lv_theta|_lv_phi|\.geo\.(cc|diff_pha|[ENU]))(_clip\w*)?\.tiff?"
    r"|(corr|phase|phasefilt)(_mask)?_ll\.grd|.*\.(cor|phsig|ion|conncomp|snr)\.geo"
)
#: Words in a name that tell of another quantity in the form of a phase or a displacement.
_OTHER_QUANTITIES = {
    "a delay": "ion|iono|ionosphere|ionospheric|ionstack|ionburstramp|tropo|tropostack|troposphere",
    "motion along the track": "mai|boi|sboi|bovl|azi|azo",
}
#: The same for MintPy, whose files of corrections are named for their models.
_OTHER_SERIES = {
    "a delay or a tide": "era5|erai|ecmwf|merra|narr|gacos|set|setstack|tec[a-z]{3}",
    "a residual": "timeseriesresidual|timeseriesdecorcov",
}
#: As MintPy's asc_desc2horz_vert.py names its results, which keep the attributes of one track.
_COMPONENT = re.compile("up|hz|vert|horz|vertical|horizontal")
_LENGTH = re.compile("[cm]m|met(er|re)s?|los|disp[a-z]*|vert(ical)?")
_CORRECTED = re.compile(r"timeseries|velocity|(un)?corr(ected)?|free|removed|no|minus|without")


def is_interferogram(path: PathLike) -> bool:
    """Whether a file is a raster, and not a table of points."""
    file = Path(path)
    if file.name.lower().endswith((*_SUFFIXES, ".asc.gz")) or roipac.has_header(file):
        return True
    start = first_bytes(file, 20)
    if start.startswith(_SELF_DESCRIBED) or b"ncols" in start.lower() or licsbas.is_licsbas(file):
        return True
    return _is_binary(file) and (_has_gdal_header(file) or bool(gamma.maps_near(file)))


def _is_binary(path: Path) -> bool:
    """Not text in any encoding, and no archive."""
    start = first_bytes(path)
    if start.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xff\xfe", b"\xfe\xff", b"\xd0\xcf")):
        return False
    return b"\0\0\0\0" in start or len(re.findall(rb"[\x01-\x08\x0e-\x19\x80-\xff]", start)) > len(start) / 5


def _has_gdal_header(path: Path) -> bool:
    return any(
        file.is_file() for file in (Path(f"{path}.xml"), Path(f"{path}.hdr"), path.with_suffix(".hdr"))
    )


def is_described(path: Path) -> bool:
    """Whether a raster has a header that GDAL or the NetCDF library reads."""
    return first_bytes(path, 4).startswith(_SELF_DESCRIBED) or _has_gdal_header(path)


def _is_gamma(path: Path) -> bool:
    if is_described(path) or path.suffix.lower() in (".grd", ".img", ".tif", ".tiff"):
        return False
    return gamma.map_of(path) is not None or (_is_binary(path) and bool(gamma.maps_near(path)))


def product_of(path: Path, request: Request) -> Product:
    """What a file and those beside it say."""
    product = _doubted(path, _converted(path, _recognised(path, request), request))
    is_level = request.look is not None and abs(request.look[2]) < 0.1
    if is_level and request.los_positive and request.kind is None and set(product.kinds) & set(ALONG_FLIGHT):
        # Motion along the track may also be given as InSAR, with the direction of flight for its look.
        return replace(product, kinds=(), stated=product.stated - {"kinds"})
    return product


def _recognised(path: Path, request: Request) -> Product:
    suffix = path.suffix.lower()
    if hdf5.is_hdf5(path) or suffix == ".h5":
        with hdf5.opened_hdf5(path) as file:
            read = next((read for matches, read in _IN_HDF5 if matches(file)), None)
            if read is None and suffix == ".h5" and "_NCProperties" not in file.attrs:
                raise InputError(
                    "this HDF5 file is of none of MintPy, LiCSBAS, NISAR, ARIA and OPERA; export its "
                    "map as a GeoTIFF"
                )
        if read is not None:
            return read(path, request)
    if (single := _single_map(path, request)) is not None:
        if request.layer is not None and not (str(request.layer) == "1" and suffix.startswith(".tif")):
            raise InputError("this format holds one interferogram; remove layer")
        return single
    if _NOT_MOTION.fullmatch(path.name):
        raise InputError(
            "by its name this is not unwrapped phase or line-of-sight displacement; give that file"
        )
    named = (
        read(path, request, name) for pattern, read in _BY_NAME if (name := pattern.fullmatch(path.name))
    )
    product = next(named, None) or generic_product(path, request)
    header = Path(f"{path}.rsc")
    return roipac.with_keys(product, header, read_keys(header)) if header.is_file() else product


def _single_map(path: Path, request: Request) -> Product | None:
    """The products that have no layers to choose from."""
    if path.suffix.lower() in _KITE:
        return kite_product(path, request.crs)
    if roipac.is_raw(path):
        return roipac.roipac_product(path, request)
    if licsbas.is_licsbas(path):
        return licsbas.licsbas_product(path)
    if _is_gamma(path):
        return gamma.gamma_product(path)
    if path.suffix.lower() in _RAW and not (isce.NAME.fullmatch(path.name) and _has_gdal_header(path)):
        raise InputError(
            f"no header places this raw file; put ROI_PAC's {path.name}.rsc or GAMMA's dem_par beside it, "
            "or give ISCE's geocoded .unw.geo"
        )
    return None


def _converted(path: Path, product: Product, request: Request) -> Product:
    """A file that was turned into a length, or into a component, often keeps the name of its source."""
    words = name_words(path.name.lower())
    if path.suffix == ".h5" and request.look is None and any(map(_COMPONENT.fullmatch, words)):
        doubt = 'by its name this is vertical or level motion, which takes kind = "optical"'
        return replace(product, kinds=(), positive=None, doubt=doubt)
    later = set(words[next((i for i, word in enumerate(words) if word in ("unw", "disp")), len(words)) :][1:])
    if "units" in product.stated or not product.units:
        return product
    if product.units != "rad":
        return replace(product, units=unit.pop()) if len(unit := later & {"cm", "mm"}) == 1 else product
    doubt = "by its name this phase may have been converted to a length"
    if any(map(_LENGTH.fullmatch, later)) and "rad" not in later:
        return replace(product, kinds=(), units=None, positive=None, doubt=doubt)
    return replace(product, doubt=doubt) if "m" in later else product  # Or "masked".


def _doubted(path: Path, product: Product) -> Product:
    """Corrections and offsets are often stored as phase is. A name that begins with their word tells them."""
    if product.kinds[:1] != ("insar",) or "kinds" in product.stated:
        return product
    words = [word for word in name_words(path.name.lower()) if not re.fullmatch(r"geo|filt|raw|[0-9]*", word)]
    for quantity, pattern in (_OTHER_QUANTITIES | (_OTHER_SERIES if path.suffix == ".h5" else {})).items():
        marks = [word for word in words if re.fullmatch(pattern, word)]
        doubt = f"by its name this may be {quantity}, and not ground motion along the line of sight"
        if marks and marks[0] == words[0] and not any(map(_CORRECTED.fullmatch, words)):
            return replace(product, kinds=(), positive=None, doubt=doubt)
        if marks and not any(map(_CORRECTED.fullmatch, words)):
            return replace(product, kinds=(), doubt=doubt)
    return product


def layer_of(path: PathLike) -> Layer:
    """A raster of one quantity, in any format. Of ISCE's amplitude and coherence it is the second."""
    file = Path(path)
    if hdf5.is_hdf5(file):
        with hdf5.opened_hdf5(file) as opened:
            is_mintpy = mintpy.is_mintpy(opened)
        return mintpy.mintpy_coherence(file) if is_mintpy else raster_layer(file)
    if roipac.is_raw(file):
        return roipac.roipac_layer(file)
    if _is_gamma(file):
        return gamma.gamma_layer(file, order="<" if re.fullmatch(r"[ENU]\.geo", file.name) else ">")
    return raster_layer(file, len(raster_header(file).labels) if file.name.endswith(".cor.geo") else None)
