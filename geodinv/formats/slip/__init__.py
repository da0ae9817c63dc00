"""Slip models in and out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from geodinv import limits
from geodinv.arguments import checked
from geodinv.arrays import check_choice
from geodinv.earth import Earth
from geodinv.earth.velocity import DATUMS, Datum
from geodinv.errors import InputError, located, warn
from geodinv.fault import SlipModel
from geodinv.fault.rake import in_radians
from geodinv.fault.slip import stored_hypocentre
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike, atomic_file, write_csv
from geodinv.formats.slip import checks, cmt, coulomb, geojson, mudpy, param, polygons, tables
from geodinv.formats.slip.common import ANCHORS, Anchor, is_stamped, local_patches
from geodinv.formats.slip.fsp import reader as fsp_reader
from geodinv.formats.slip.fsp import writer as fsp_writer
from geodinv.formats.slip.recognition import format_and_text, named_format
from geodinv.formats.slip.srf import reader as srf_reader
from geodinv.formats.slip.srf import writer as srf_writer
from geodinv.frame import Frame

__all__ = ["format_and_text", "read_slip_model", "write_slip_model"]

_READERS: dict[str, Callable[[Path, str, str | None], SlipModel]] = {
    "fsp": fsp_reader.read,
    "param": param.read,
    "inp": coulomb.read,
    "gmt": polygons.read_gmt,
    "geojson": geojson.read,
    "rupt": mudpy.read,
    "srf": srf_reader.read,
}
_TEXTS: dict[str, Callable[[SlipModel], str]] = {
    "fsp": fsp_writer.text_of,
    "param": param.text_of,
    "inp": coulomb.text_of,
    "cmtsolution": cmt.text_of,
    "gmt": polygons.gmt_text,
    "geojson": geojson.text_of,
    "srf": srf_writer.text_of,
    "srf1": srf_writer.text_of_version_1,
}
_WRITTEN = (*_TEXTS, "vtu", "csv")
_TO_FLAT_GROUND = {
    "sea_level": 'write it with depth_from "ground" and the earth or study that it came from',
    "ground": 'cut off what lies above, or invert with method = "halfspace", whose ground is flat too',
}
#: The programs that read these take depth 0 as the surface, and need the moment.
_FLAT_EARTH = ("fsp", "param", "inp", "cmtsolution", "srf", "srf1")


@checked
def read_slip_model(
    path: PathLike,
    *,
    depth_from: Datum | None = None,
    anchor: Anchor | None = None,
    columns: Sequence[str] | None = None,
    crs: str | None = None,
    earth: Earth | None = None,
) -> SlipModel:
    """A slip model in any known format, which is told from the file's content.

    `depth_from` and `anchor` say what the file's depths count from, and which point of a patch its positions
    are, in place of its own word. `columns` and `crs` are for tables. `earth` gives the rigidity that turns
    the moments of a CMTSOLUTION file into slip.
    """
    file = Path(path)
    with located(path):
        kind, text = format_and_text(file, columns)
        check_options(kind, anchor, columns, crs)
        if kind == "vtu":
            model = polygons.read_vtu(file)
        elif kind == "cmtsolution":
            model = cmt.read(file, text, earth or Earth(), depth_from)
        elif kind == "table":
            model = tables.model_of(file, text, anchor, columns, crs)
        else:
            model = _READERS[kind](file, text, anchor)
        limits.check_limit(len(model), limits.FILE_PATCHES, "patches", "give a coarser model")
        model = model if depth_from is None else replace(model, depth_from=depth_from)
    note(path, f"{len(model)} patches, peak slip {np.abs(model.slip_m).max():.3g} m")
    is_ours = (
        kind == "vtu" or is_stamped(text) or ("format_version" in text[:20_000] and "lon_1" in text[:20_000])
    )
    is_stated = depth_from or is_ours or (kind == "geojson" and '"depth_from"' in text)
    is_stated = is_stated or model.depth_from == "sea_level"  # No format counts from there by default.
    (note if is_stated else assume)(path, f"depths from {model.depth_from.replace('_', ' ')}")
    if anchor is not None:
        note(path, f"positions are each patch's {anchor.replace('_', ' ')}")
    _check(file, model, has_sizes=kind != "cmtsolution", may_overlap=kind in _FLAT_EARTH and is_ours)
    return model


def _check(path: Path, model: SlipModel, *, has_sizes: bool, may_overlap: bool) -> None:
    """Warn of what cannot be right. The slip of a point source depends on the size that was given to it."""
    patches = local_patches(model)
    if doubt := in_radians(path, patches.strike, patches.dip.round(6), model.rake):
        warn(doubt)
    elif has_sizes:
        checks.check_patches(path, patches, may_overlap=may_overlap)
    if has_sizes and (peak := np.abs(model.slip_m).max()) > 100:
        warn(f"{path}: the peak slip is {peak:.3g} m, more than any earthquake's; check the units")
    elif has_sizes and model.moment_nm is not None:
        checks.check_moment(path, model, float(np.abs(model.moment_nm).sum()))


def check_options(kind: str, anchor: str | None, columns: Sequence[str] | None, crs: str | None) -> None:
    """Refuse an option that a format would ignore."""
    if anchor is not None:
        check_choice("anchor", anchor, ANCHORS)
        if kind not in ("fsp", "param", "rupt", "table"):
            raise InputError(f"anchor has no meaning in the {kind} format; leave it out")
    if kind != "table" and (columns is not None or crs is not None):
        raise InputError(f"columns and crs are for tables, and this is the {kind} format; leave them out")


@checked
def write_slip_model(
    model: SlipModel,
    path: PathLike,
    *,
    format: str | None = None,
    depth_from: Datum | None = None,
    earth: Earth | None = None,
    origin: tuple[float, float] | None = None,
) -> None:
    """Write a slip model in the format that `format`, or else the file's name, says.

    Depths keep the model's datum unless `depth_from` asks for the other; a table's are below sea level.
    `earth` gives the ground between the two, and the rigidity for a model that has no moments. `origin` is
    the longitude and latitude from which a VTU file counts its metres.
    """
    with located(path):
        kind = format.lower() if format else named_format(Path(path))
        if kind not in _WRITTEN:
            raise InputError(
                f"the format {kind!r} is not known; give one of {', '.join(_WRITTEN)} as suffix or format"
            )
        if kind == "csv" and depth_from == "ground":
            raise InputError("the depths of a table count from sea level; leave depth_from out")
        if kind in _FLAT_EARTH and kind != "srf1" and model.moment_nm is None:
            model = _with_moments(model, earth, path)
        model = _counted_from(
            model, "sea_level" if kind == "csv" else depth_from or model.depth_from, earth, path
        )
        if kind in _FLAT_EARTH and (top := model.corners[..., 2].min()) < -0.01:
            warn(
                f"{path}: the fault reaches {-top:.2f} km above depth 0, the surface of other programs; "
                f"for them, {_TO_FLAT_GROUND[model.depth_from]}"
            )
        if kind == "csv":
            write_csv(path, tables.columns_of(model))
            return
        with atomic_file(path) as scratch:
            if kind == "vtu":
                polygons.write_vtu(model, scratch, model.frame if origin is None else Frame(*origin))
            else:
                scratch.write_text(_TEXTS[kind](model), encoding="utf-8")


def _with_moments(model: SlipModel, earth: Earth | None, path: PathLike) -> SlipModel:
    if earth is None:
        earth = Earth()
        warn(f"{path}: the model has no moments, so a rigidity of 30 GPa is used; give an earth or a study")
    patches = model.outline(model.frame, earth)
    shear = earth.material(patches.frame, patches.centre).shear_modulus_pa
    return replace(model, moment_nm=shear * patches.area_m2 * np.abs(model.slip_m))


def _counted_from(model: SlipModel, datum: Datum, earth: Earth | None, path: PathLike) -> SlipModel:
    """The same patches, with depths from another datum."""
    check_choice("depth_from", datum, DATUMS)
    if datum == model.depth_from:
        return model
    if earth is None:
        warn(f"{path}: the ground is taken to be at sea level; give an earth or a study if it is not")
    ground_km = replace(model, depth_from="ground").datum_m(model.frame, earth or Earth()) / 1e3
    shift = ground_km if datum == "ground" else -ground_km
    start = model.hypocentre
    start = start and stored_hypocentre(lon=start.lon, lat=start.lat, depth_km=start.depth_km + shift)
    return replace(model, corners=model.corners + np.array([0, 0, shift]), depth_from=datum, hypocentre=start)
