"""A [[data]] table that names a raster, and its [data.prepare] table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from geodinv.earth import Earth
from geodinv.errors import InputError, located
from geodinv.fault import Segment
from geodinv.formats.insar.products import read_interferogram
from geodinv.formats.notes import note
from geodinv.formats.outlines.reader import read_outlines
from geodinv.greens.layout import frame_of
from geodinv.interferograms import PreparedInsar, prepare_insar
from geodinv.interferograms.grid import Bounds
from geodinv.study.document import File, Section

_READING = (
    "layer",
    "wavelength_m",
    "geometry",
    "incidence_deg",
    "heading_deg",
    "side",
    "coherence",
    "bounds",
)
_OUTLINES = ("trace", "mask", "deformed")
# A raster is read this far from the middle of the fault: in its lengths, and at the least.
_WINDOW_LENGTHS = 3.0
_LEAST_WINDOW_M = 60e3
_DEGREE_M = 111.2e3

#: A file of lines or polygons, or the longitude and latitude of each vertex of one.
Outline = File | list[list[float]]


class PrepareSection(Section):
    """The arguments of `read_interferogram` and `prepare_insar` that a table of points has no use for."""

    layer: int | str | None = None
    wavelength_m: float | None = None
    geometry: File | list[File] | None = None
    incidence_deg: float | File | None = None
    heading_deg: float | File | None = None
    side: Literal["right", "left"] | None = None
    coherence: File | None = None
    bounds: list[float] | None = None
    min_coherence: float | None = None
    mask: Outline | None = None
    trace: Outline | None = None
    trace_gap_km: float | None = None
    max_points: int | None = None
    min_cell_km: float | None = None
    max_cell_km: float | None = None
    tolerance_m: float | None = None
    deformed: Outline | None = None

    def build(
        self, file: Path, shared: dict[str, Any], segments: Sequence[Segment] = (), earth: Earth | None = None
    ) -> PreparedInsar:
        """Read and prepare a raster. `shared` holds the keys of its [[data]] table."""
        for key in ("columns", "sigma_m", "sigma_floor_m"):
            if key in shared:
                raise InputError(f"{file}: {key} does not apply to a raster; remove it")
        if isinstance(shared.get("covariance"), Path):
            raise InputError(
                f"{file}: a covariance file does not apply to a raster; give sigma_m and length_km, or none"
            )
        options = shared | self.given()
        weight = options.pop("weight", 1.0)
        keys = ("name", "units", "crs", "look", "los_positive", "kind", "positive", *_READING)
        reading = {key: options.pop(key) for key in keys if key in options}
        options |= {
            key: read_outlines(options[key]) for key in _OUTLINES if isinstance(options.get(key), Path)
        }
        if segments:
            reading.setdefault("bounds", _around(segments))
        scene = read_interferogram(file, **reading)
        with located(file):
            prepared = prepare_insar(scene, fault=segments, earth=earth, **options)
            if weight != 1:
                prepared = replace(prepared, data=replace(prepared.data, weight=weight))
        note(file, *prepared.describe())
        return prepared


def _around(segments: Sequence[Segment]) -> Bounds:
    centre = frame_of(segments)
    length = 2 * max(np.abs(segment.outline(centre, Earth()).corners[..., :2]).max() for segment in segments)
    north = float(max(_WINDOW_LENGTHS * length, _LEAST_WINDOW_M)) / _DEGREE_M
    east = min(north / np.cos(np.radians(min(abs(centre.lat) + north, 89))), 89)
    lon = centre.lon + 360 * (centre.lon - east < -180)
    return lon - east, lon + east, max(centre.lat - north, -90), min(centre.lat + north, 90)
