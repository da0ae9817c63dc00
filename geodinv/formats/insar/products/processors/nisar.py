"""NISAR's geocoded interferograms (GUNW) and pixel offsets (GOFF), in L or S band.

Read against isce3 (nisar/products/insar/GUNW_writer.py and GOFF_writer.py; the descriptions of the radarGrid
cubes; workflows/rubbersheet.py for the sign of offsets), opera-utils (nisar/_mask.py and _geometry.py),
MintPy's prep_nisar.py, and pull request 495 of ARIA-tools for the sign of the phase: the reference image is
the earlier one, and the phase grows with range.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arrays import Bools, Floats
from geodinv.errors import InputError
from geodinv.formats.insar.products import hdf5
from geodinv.formats.insar.products.headers import is_ascending, pair_of, side_named, wavelength_of
from geodinv.formats.insar.products.layers import interpolated
from geodinv.formats.insar.products.product import COMPONENTS, Field, Mask, Parts, Product, Request, stated
from geodinv.formats.notes import assume

_BANDS = ("science/LSAR", "science/SSAR")
#: The kind, unit and sign of each layer of ground motion, and the layer that tells its quality.
_MOTIONS = {
    "unwrappedPhase": ("insar", "rad", "away", "coherenceMagnitude"),
    "slantRangeOffset": ("range_offsets", None, "away", "correlationSurfacePeak"),
    "alongTrackOffset": ("along_track", None, "forward", "correlationSurfacePeak"),
}
_CORRECTIONS = re.compile(r".*(PhaseScreen|TidesPhase)")


def is_nisar(file: Any) -> bool:
    return any(hdf5.member(file, band) is not None for band in _BANDS)


def nisar_product(path: Path, request: Request) -> Product:
    with hdf5.opened_hdf5(path) as file:
        names = [name for root in _roots(file) for name in hdf5.rasters_in(file, f"{root}/grids", deep=True)]
        name = _choose(path, names, request)
        steps = name.split("/")
        root, about = "/".join(steps[:3]), "/".join([*steps[:2], "identification"])
        times = (
            hdf5.text_at(file, f"{about}/{role}ZeroDopplerStartTime") for role in ("reference", "secondary")
        )
        dates, side = pair_of(*times), side_named(hdf5.text_at(file, f"{about}/lookDirection"))
        ascending = is_ascending(hdf5.text_at(file, f"{about}/orbitPassDirection"))
        crs = _place(file, name)[2]
        wavelength = wavelength_of(hdf5.number_at(file, "/".join([*steps[:5], "centerFrequency"])))
        cubes, flags = hdf5.rasters_in(file, f"{root}/metadata/radarGrid"), _nearest(file, name, "mask")
        words = "" if flags is None else hdf5.attributes(hdf5.dataset(file, flags)).get("description", "")
    group, (kind, units, positive, quality) = "/".join(steps[:-1]), _MOTIONS[steps[-1]]
    own = [key for key in names if key.rpartition("/")[0] == group]
    layers = {key.rpartition("/")[2]: hdf5.dataset_layer(path, key, _place) for key in own}
    masks = [Mask(COMPONENTS, layer) for key, layer in layers.items() if key == "connectedComponents"]
    if flags is not None and "layover" in words.lower() and "swath" not in words.lower():
        assume(path, "its mask, in an early form whose flags are not specified, is not applied")
    elif flags is not None:
        low_byte = hdf5.dataset_layer(path, flags, _place, combine=lambda maps: next(maps) % 256)
        masks.append(Mask("mask of water and subswaths", low_byte, _is_sound))
    carried = (key.rpartition("/")[2] for key in (*own, *cubes) if kind == "insar")
    return Product(
        processor=f"NISAR ({steps[2]})",
        layer=layers[steps[-1]],
        kinds=(kind,),
        units=units,
        positive=positive,
        dates=dates,
        reversible=True,
        wavelength_m=wavelength,
        side=side or "left",
        ascending=ascending,
        geometry=partial(nisar_geometry, path, root, crs),
        coherence=lambda: layers.get(quality),
        masks=lambda: masks,
        corrections=list(filter(_CORRECTIONS.fullmatch, carried)),
        stated=stated("kinds", "wavelength_m", "dates", side=side),
    )


def _roots(file: Any) -> list[str]:
    roots = [f"{band}/{kind}" for band in _BANDS for kind in ("GUNW", "GOFF")]
    if found := [root for root in roots if hdf5.member(file, root) is not None]:
        return found
    kinds = (hdf5.text_at(file, f"{band}/identification/productType") for band in _BANDS)
    raise InputError(
        f"this NISAR product ({next(filter(None, kinds), 'of unknown type')[:20]}) is no geocoded ground "
        "motion; give a GUNW or a GOFF"
    )


def _choose(path: Path, names: list[str], request: Request) -> str:
    """`layer` names any steps of a dataset's path. Else the main band and a like polarisation are taken."""
    motions = [name for name in names if name.rpartition("/")[2] in _MOTIONS]
    if not motions:
        raise InputError("this NISAR product has no unwrappedPhase or offsets; fetch the whole product again")
    words = set(re.findall(r"[^\W_]+", str(request.layer or "").lower()))
    named = [name for name in motions if words <= _words_of(name)]
    if not named:
        raise InputError(
            f"{request.layer} is no ground motion of this NISAR product; set layer to one of "
            f"{_listed(motions)}"
        )
    kinds = {name: _MOTIONS[name.rpartition("/")[2]][0] for name in named}
    fitting = [name for name in named if kinds[name] == (request.kind or "insar")]
    if not fitting and len(set(kinds.values())) > 1:
        raise InputError(
            f"this NISAR product holds several kinds; set kind to one of {sorted(set(kinds.values()))}"
        )
    first, *others = sorted(fitting or named, key=lambda name: (bool({"hv", "vh"} & _words_of(name)), name))
    if others:
        assume(path, f"layer {_listed([first])}, and not {_listed(others)}")
    return first


def _words_of(name: str) -> set[str]:
    steps = name.lower().split("/")
    return {*steps, *(step.removeprefix("frequency").removesuffix("sar") for step in steps)}


def _listed(names: list[str]) -> str:
    short = (
        re.sub("science/|G...(/grids/)|unwrappedInterferogram/|pixelOffsets/", "", name) for name in names
    )
    return ", ".join(short)[:400]


def _nearest(file: Any, name: str, wanted: str) -> str | None:
    """A dataset in the group of another, or in one of the groups above it."""
    steps = name.split("/")
    places = ("/".join([*steps[:depth], wanted]) for depth in range(len(steps) - 1, 4, -1))
    return next((place for place in places if hdf5.member(file, place) is not None), None)


def _place(file: Any, name: str) -> tuple[Floats, Floats, str | None]:
    x, y, projection = (
        _nearest(file, name, key) or key for key in ("xCoordinates", "yCoordinates", "projection")
    )
    holder = hdf5.member(file, projection)
    code = (
        None if holder is None else hdf5.attributes(holder).get("epsg_code") or hdf5.text_at(file, projection)
    )
    return hdf5.axis_at(file, x), hdf5.axis_at(file, y), code and f"EPSG:{code}"


def _is_sound(flags: Floats) -> Bools:
    """The digits of the low byte: 1 for water, then the subswath of each image, which is 0 outside it."""
    digits = np.nan_to_num(flags)
    return (digits < 100) & (digits >= 10) & (digits % 10 > 0)


def nisar_geometry(path: Path, root: str | None = None, crs: str | None = None) -> Parts:
    """The cubes hold the level parts of the unit vectors to the satellite and along its track."""

    def place(file: Any, name: str) -> tuple[Floats, Floats, str | None]:
        easting, northing, own = _place(file, name)
        return easting, northing, own or crs

    with hdf5.opened_hdf5(path) as file:
        group = f"{root or _roots(file)[0]}/metadata/radarGrid"
        wanted = re.compile(r".*/((los|alongTrack)UnitVector[XY]|incidenceAngle)")
        cubes = {
            name.rpartition("/")[2]: hdf5.cube_level(path, file, name, f"{group}/heightAboveEllipsoid", place)
            for name in filter(wanted.fullmatch, hdf5.rasters_in(file, group))
        }
    parts: dict[str, Field] = {}
    if {"alongTrackUnitVectorX", "alongTrackUnitVectorY"} <= set(cubes):
        east, north = (np.nansum(cubes[f"alongTrackUnitVector{axis}"].values) for axis in "XY")
        parts |= {"heading": float(np.degrees(np.arctan2(east, north)))} if east or north else {}
    if not {"losUnitVectorX", "losUnitVectorY"} <= set(cubes):
        return parts | (
            {"incidence": interpolated(cubes["incidenceAngle"])} if "incidenceAngle" in cubes else {}
        )
    x, y = cubes["losUnitVectorX"], cubes["losUnitVectorY"]
    level = np.hypot(x.values, y.values)
    level[(level == 0) | (level >= 1)] = np.nan
    up = np.sqrt(1 - level**2)
    if (
        "incidenceAngle" in cubes
        and (np.abs(up - np.cos(np.radians(cubes["incidenceAngle"].values))) > 0.02).any()
    ):
        raise InputError("losUnitVectorX and Y contradict incidenceAngle; fetch it again, or set geometry")
    vectors = {"east": x.values + 0 * up, "north": y.values + 0 * up, "up": up}
    return parts | {axis: interpolated(replace(x, values=values)) for axis, values in vectors.items()}
