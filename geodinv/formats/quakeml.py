"""Moment tensors as QuakeML 1.2."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from geodinv.arguments import checked
from geodinv.errors import InputError, require
from geodinv.formats.output import PathLike, atomic_file, safe_names
from geodinv.frame import wrap_longitude
from geodinv.version import __version__
from geodinv.waveforms.mechanism import principal_axes, spherical_elements
from geodinv.waveforms.moment_tensor.result import MomentTensor

_PREFIX = "smi:local/geodinv"


@checked
def write_quakeml(results: Sequence[MomentTensor], path: PathLike) -> None:
    """Write each event with its hypocentre, centroid, Mw, nodal planes, axes and tensor."""
    quakeml = require("obspy.core.event", "waveforms", "writing QuakeML")
    names = safe_names(re.sub(r"[^\w-]|^_", "x", r.data.event.name, flags=re.ASCII) for r in results)
    events = [_event(quakeml, result, name) for result, name in zip(results, names, strict=True)]
    made = quakeml.CreationInfo(author="geodinv", version=__version__)
    with atomic_file(path) as scratch:
        quakeml.Catalog(events, resource_id=_PREFIX, creation_info=made).write(str(scratch), format="QUAKEML")


def _event(quakeml: Any, result: MomentTensor, name: str) -> Any:
    def identifier(kind: str) -> str:
        return f"{_PREFIX}/{kind}/{name}"

    event, (top, bottom) = result.data.event, result.depth_range_km
    if event.time is None:
        raise InputError(f"{event.name} has no origin time, which QuakeML needs; give its time")
    place = {"time": event.time, "longitude": float(wrap_longitude(event.lon, 0)), "latitude": event.lat}
    hypocentre = quakeml.Origin(
        resource_id=identifier("hypocentre"), origin_type="hypocenter", depth=1e3 * event.depth_km, **place
    )
    centroid = quakeml.Origin(
        resource_id=identifier("centroid"),
        origin_type="centroid",
        depth=1e3 * result.depth_km,
        depth_type="from moment tensor inversion" if len(result.depths_km) > 1 else "operator assigned",
        depth_errors=quakeml.QuantityError(
            lower_uncertainty=1e3 * (result.depth_km - top),
            upper_uncertainty=1e3 * (bottom - result.depth_km),
        ),
        time_fixed=True,
        epicenter_fixed=True,
        **place,
    )
    centroid.time += result.rise_time_s / 2
    magnitude = quakeml.Magnitude(
        resource_id=identifier("magnitude"),
        mag=round(result.mw, 2),
        magnitude_type="Mw",
        origin_id=centroid.resource_id,
        station_count=len(result.data.stations),
    )
    links = {"derived_origin_id": centroid.resource_id, "moment_magnitude_id": magnitude.resource_id}
    first, second = (quakeml.NodalPlane(**plane._asdict()) for plane in result.planes)
    mechanism = quakeml.FocalMechanism(
        resource_id=identifier("mechanism"),
        triggering_origin_id=hypocentre.resource_id,
        nodal_planes=quakeml.NodalPlanes(nodal_plane_1=first, nodal_plane_2=second),
        principal_axes=_axes(quakeml, result),
        azimuthal_gap=result.azimuthal_gap,
        moment_tensor=_tensor(quakeml, result, resource_id=identifier("tensor"), **links),
    )
    printable = "".join(filter(str.isprintable, event.name))
    return quakeml.Event(
        resource_id=identifier("event"),
        event_descriptions=[quakeml.EventDescription(text=printable, type="earthquake name")],
        origins=[hypocentre, centroid],
        magnitudes=[magnitude],
        focal_mechanisms=[mechanism],
        preferred_origin_id=hypocentre.resource_id,
        preferred_magnitude_id=magnitude.resource_id,
        preferred_focal_mechanism_id=mechanism.resource_id,
    )


def _axes(quakeml: Any, result: MomentTensor) -> Any:
    axes = {}
    for name, vector, size in zip("pnt", principal_axes(result.tensor_nm).T, (-1, 0, 1), strict=True):
        east, north, up = -vector if vector[2] > 0 else vector
        azimuth, plunge = np.degrees([np.arctan2(east, north), np.arctan2(-up, np.hypot(east, north))])
        axes[f"{name}_axis"] = quakeml.Axis(
            azimuth=azimuth % 360, plunge=plunge, length=size * result.moment_nm
        )
    return quakeml.PrincipalAxes(**axes)


def _tensor(quakeml: Any, result: MomentTensor, **identifiers: Any) -> Any:
    data = result.data
    bands = np.array([processing.band_hz for processing in data.processing])
    used = quakeml.DataUsed(
        wave_type="combined",
        station_count=len(data.stations),
        component_count=len(data),
        shortest_period=1 / bands.max(),
        longest_period=1 / bands.min() if bands.min() else None,
    )
    growth = quakeml.SourceTimeFunction(type="triangle", duration=result.rise_time_s)
    return quakeml.MomentTensor(
        scalar_moment=result.moment_nm,
        tensor=quakeml.Tensor(**{f"m_{k}": v for k, v in spherical_elements(result.tensor_nm).items()}),
        variance_reduction=100 * result.variance_reduction,
        inversion_type="double couple",
        category="regional",
        data_used=[used],
        source_time_function=growth if result.rise_time_s else None,
        **identifiers,
    )
