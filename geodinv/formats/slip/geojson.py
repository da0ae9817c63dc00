"""GeoJSON: geodinv's own, and other programs' polygons with a slip and a rake, such as `FFM.geojson`.

The USGS file is checked against `createGeoJSON` in `fault/fault.py` of usgs/finite-fault-product, and its
sample for Hawaii 2018. Its rings begin with the top edge, along the strike; their third coordinate is the
depth in m; and its properties are the columns of the model's `.fsp`, which may lack a rake or a moment.
"""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats, Ints
from geodinv.earth.velocity import Datum
from geodinv.errors import InputError, warn
from geodinv.fault import SlipModel
from geodinv.fault.slip import stored_hypocentre
from geodinv.fault.surface import PatchList
from geodinv.formats.containers import parse_json
from geodinv.formats.notes import assume, note
from geodinv.formats.slip import checks, walls
from geodinv.formats.slip.common import (
    AS_TRACE,
    FORMAT_VERSION,
    check_version,
    is_opening,
    local_patches,
    refuse_opening,
)
from geodinv.formats.slip.polygons import model_of_values, rings_of, values_of
from geodinv.frame import Frame, check_coordinates

_SLIP_M = {"slip_m": 1.0, "slip_cm": 0.01, "slip_mm": 0.001, "slip": 1.0}
_USGS_KEYS = {"sf_moment", "x==ew", "trup"}
_USED = {*_SLIP_M, "rake", "strike", "dip", "segment", "moment_nm", "sf_moment"}
#: The USGS draws a dip past 90 as it is listed. A ring that leans further than this runs the other way.
_OVERTURNED_DEG = 30.0
_DEEPEST_KM = 800


def text_of(model: SlipModel) -> str:
    """RFC 7946: heights are in m, and rings are closed and run anticlockwise seen from the hanging wall."""
    patches = local_patches(model)
    values = values_of(model) | {
        "strike": patches.strike,
        "dip": patches.dip,
        "depth_km": -patches.centre[:, 2] / 1e3,
    }
    features = [
        {
            "type": "Feature",
            "geometry": {
                "type": "Polygon",
                "coordinates": [(np.vstack([ring[:1], ring[::-1]]) * [1, 1, -1e3]).round(8).tolist()],
            },
            "properties": {key: column[patch].item() for key, column in values.items()},
        }
        for patch, ring in enumerate(rings_of(model))
    ]
    content = {"type": "FeatureCollection", "format_version": FORMAT_VERSION, "depth_from": model.depth_from}
    return json.dumps(content | {"features": features}) + "\n"


class _Polygons:
    """The rings of a file as it lists them, and their properties."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self.content = path, parse_json(text)
        try:
            self.is_ours = "format_version" in self.content
            if self.is_ours:
                check_version(self.content["format_version"])
            rings, self.properties = _rings_and_properties(path, self.content)
            step = -1 if self.is_ours else 1
            self.rings = np.array(
                [_corners(ring[::step], f"polygon {n}") for n, ring in enumerate(rings, 1)],
                dtype=float,
            )
            self.keys = {key for own in self.properties for key in own}
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(f"this is not GeoJSON of polygons ({error!r:.80}); export it again") from error
        if self.rings.ndim != 3 or self.rings.shape[2] != 3 or not (np.abs(self.rings) < 1e9).all():
            raise InputError(
                "the corners of these GeoJSON polygons lack a depth; give each its longitude, "
                "latitude and height "
                "in m, or give the model's .fsp or .param file"
            )
        self.is_usgs = bool(self.keys & _USGS_KEYS) or self.epicentre("lon") is not None

    def column(self, key: str) -> Floats:
        """A property that every polygon must have."""
        values = np.array([_number(own.get(key)) for own in self.properties])
        for patch in np.flatnonzero(np.isnan(values))[:1]:
            raise InputError(
                f"polygon {patch + 1} of this GeoJSON has no number for its {key[:40]}; give one"
            )
        return values

    def optional(self, key: str) -> Floats | None:
        """A property, if every polygon has it."""
        values = np.array([_number(own.get(key)) for own in self.properties])
        if key in self.keys and np.isnan(values).any():
            note(self.path, f"not used: {key}, which some polygons lack")
        return None if np.isnan(values).any() else values

    def epicentre(self, key: str) -> float | None:
        """A number from the USGS's description of the earthquake."""
        try:
            value = _number(self.content["metadata"]["epicenter"][key])
        except (LookupError, TypeError):
            return None
        return None if np.isnan(value) else value


def _corners(ring: list[Any], place: str) -> list[list[float]]:
    corners = [[_number(value) for value in corner] for corner in ring]
    if any(math.isnan(value) for corner in corners for value in corner):
        raise InputError(f"a coordinate of {place} in this GeoJSON is not a number; correct it")
    return walls.four_corners(corners, place)


def _number(value: Any) -> float:
    try:
        return float(value) if abs(float(value)) < 1e60 and not isinstance(value, bool) else np.nan
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _rings_and_properties(path: Path, content: Any) -> tuple[list[Any], list[dict[str, Any]]]:
    features = content.get("features", [content])
    limits.check_limit(len(features), limits.FILE_PATCHES, "features", "give a coarser model")
    rings: list[Any] = []
    properties, others = [], []
    for number, feature in enumerate(features, 1):
        geometry = feature.get("geometry", feature) or {"type": "empty"}
        own = {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
        if geometry["type"] in ("Polygon", "MultiPolygon"):
            parts = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
            if any(len(part) != 1 for part in parts) or (
                len(parts) > 1 and own.keys() & {"moment_nm", "sf_moment"}
            ):
                raise InputError(f"feature {number} has holes or several parts; give one ring for each patch")
            limits.check_limit(
                len(rings) + len(parts), limits.FILE_PATCHES, "patches", "give a coarser model"
            )
            rings += [part[0] for part in parts]
            properties += [own] * len(parts)
        else:
            others.append((str(geometry["type"])[:20], bool(own.keys() & _SLIP_M.keys())))
    kinds = ", ".join(sorted({kind for kind, _ in others})[:5])
    if not rings and "LineString" in kinds:
        raise InputError(f"this GeoJSON holds lines, as a mapped trace does, and no patches; {AS_TRACE}")
    if not rings:
        raise InputError("this GeoJSON holds no polygons; give one for each patch, with its slip and rake")
    if others:
        note(path, f"not used: {len(others)} features that are no polygons ({kinds})")
    if any(slips for _, slips in others):
        warn(
            f"{path}: features that are no polygons ({kinds}) have a slip, and are left out; "
            "give them corners"
        )
    return rings, properties


def _in_km(polygons: _Polygons) -> tuple[Floats, Datum]:
    """The rings with depths in km. Their sign tells heights from depths, and their size tells the unit."""
    rings, path = polygons.rings, polygons.path
    if polygons.is_ours:
        return rings * [1, 1, -1e-3], polygons.content.get("depth_from")
    third = rings[..., 2]
    if not third.any():
        raise InputError(
            "every corner of this GeoJSON is at height 0; give heights in m, negative under the sea"
        )
    is_height = third.mean() < 0
    check_coordinates(rings[..., 0], rings[..., 1])
    on_map = Frame.around(rings[..., 0], rings[..., 1]).to_local(rings[..., 0], rings[..., 1])
    size_m = np.median(np.ptp(on_map, axis=1).max(axis=1))
    is_km = np.abs(third).max() < min(_DEEPEST_KM, 0.1 * size_m)
    if not (is_km or is_height or polygons.is_usgs or third.max() > _DEEPEST_KM):
        raise InputError(
            "the depths of this GeoJSON could be in m or in km; give heights in m, negative downward"
        )
    reading = f"the third coordinate is the {'height' if is_height else 'depth'} in {'km' if is_km else 'm'}"
    assume(path, reading)
    if is_km:
        warn(
            f"{path}: {reading}, it seems, since in m the whole fault would lie in the ground's "
            "surface; check it"
        )
    return rings * [
        1,
        1,
        (-1 if is_height else 1) * (1 if is_km else 1e-3),
    ], "sea_level" if is_height else "ground"


def _faced(polygons: _Polygons, corners: Floats) -> walls.Faced:
    if polygons.is_ours:
        return walls.Faced(corners, np.zeros(len(corners), dtype=bool))
    if (strike := polygons.optional("strike")) is not None:
        listed = walls.facing_as_listed(polygons.path, corners, strike, polygons.optional("dip"))
        return walls.Faced(listed, np.zeros(len(corners), dtype=bool))
    depth = corners[..., 2]
    as_written = polygons.is_usgs and (depth[:, :2].max(axis=1) <= depth[:, 2:].min(axis=1)).all()
    # RFC 7946 has rings run anticlockwise, and a GIS rewinds them so.
    return walls.facing_up(corners, backward=not as_written, overturned_deg=_OVERTURNED_DEG * as_written)


def corners_of(path: Path, text: str) -> tuple[Floats, Datum]:
    """The shape in a file, which needs no slip or rake, and what its depths count from."""
    polygons = _Polygons(path, text)
    corners, datum = _in_km(polygons)
    return _faced(polygons, corners).corners, datum


def read(path: Path, text: str, anchor: str | None) -> SlipModel:
    polygons = _Polygons(path, text)
    corners, datum = _in_km(polygons)
    faced = _faced(polygons, corners)
    model = model_of_values(faced.corners, _values(polygons), datum)
    walls.check_sides(path, model, faced.assumed, "follows from the order of its corners")
    model = model if polygons.is_ours else walls.upright_polygons(path, model)
    if not polygons.is_usgs:
        return model
    lon, lat, depth, total = map(polygons.epicentre, ("lon", "lat", "depth", "moment"))
    if lon is not None and lat is not None and depth is not None:
        model = replace(model, hypocentre=stored_hypocentre(lon=lon, lat=lat, depth_km=depth))
    if "segment" not in polygons.keys:
        model = replace(model, segment=_segments(model))
    return _with_total(path, model, total or 0.0)


def _values(polygons: _Polygons) -> dict[str, Floats]:
    path, keys = polygons.path, polygons.keys
    names = set(filter(is_opening, keys))
    amounts = ([abs(_number(own[key])) for key in own if key in names] for own in polygons.properties)
    refuse_opening({"opening": [np.nansum(own) if own else 0 for own in amounts]})
    slip = next((key for key in _SLIP_M if key in keys), None)
    if slip is None or "rake" not in keys:
        raise InputError(
            f"the polygons of this GeoJSON have no {'rake' if slip else 'slip'}; add that "
            "property to each, or "
            "give the model's .fsp or .param file"
        )
    if slip == "slip":
        assume(path, "slip in m, as the USGS writes it")
    else:
        note(path, f"slip from the property {slip}")
    values = {"slip_m": polygons.column(slip) * _SLIP_M[slip], "rake": polygons.column("rake")}
    for name, key in (("segment", "segment"), ("moment_nm", "sf_moment"), ("moment_nm", "moment_nm")):
        if (column := polygons.optional(key)) is not None:
            values[name] = column
    if "sf_moment" in keys:
        assume(path, "sf_moment in N m")
    if "segment" in values and not polygons.is_ours:
        values["segment"] = np.unique(values["segment"], return_inverse=True)[1] + 1.0
    if unused := sorted(keys - _USED):
        note(path, f"not used: {', '.join(key[:30] for key in unused[:20])}")
    return values


def _segments(listed: PatchList) -> Ints:
    """The USGS lists one segment after another, each row by row from the top."""
    patches = local_patches(listed)
    turns = checks.degrees_between(patches.normal[1:], patches.normal[:-1]) > 10
    rises = np.diff(patches.centre[:, 2]) > 0.1 * np.ptp(patches.corners[1:, :, 2], axis=1) + 1
    segment = np.cumsum(np.append(0, turns | rises))
    return segment if np.bincount(segment).min() > 1 else 0 * segment


def _with_total(path: Path, model: SlipModel, total_nm: float) -> SlipModel:
    if model.moment_nm is not None:
        checks.check_total(path, model.moment_nm, total_nm)
        return model
    potency = np.abs(model.slip_m) * local_patches(model).area_m2
    if total_nm <= 0 or not potency.any():
        return model
    assume(path, "the earthquake's moment is in N m, and is shared among the patches by their slip and area")
    return replace(model, moment_nm=total_nm * potency / potency.sum())
