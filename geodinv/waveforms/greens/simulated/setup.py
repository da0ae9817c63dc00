"""From sources and stations to a simulation, with its cost. What cannot work is refused here, at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, warn
from geodinv.frame import Frame, wrap_longitude
from geodinv.waveforms.greens.spectral.rock import Rock
from geodinv.waveforms.greens.spectral.simulation import Simulation
from geodinv.waveforms.greens.spectral.sizing import Request, Sizing

_FARTHEST_KM = 1000.0
# A source may be this near a station, in ordinary elements. Nearer still, the time step would be tiny.
_NEAREST = 0.05
# The width of the elements, in wavelengths, from which there is a warning and from which an error.
_COARSE, _TOO_COARSE = 0.7, 1.0
# Of more elements in a line than this, no box is even laid out.
_MOST_IN_LINE = 3000
# Places passed in a second on 2 cores, elastic and with Q; the seconds to compile, and per place to prepare.
_PLACES_PER_S, _COMPILE_S, _PREPARE_S = (1.7e8, 1.15e8), 6.0, 3e-6


class Forecast(NamedTuple):
    """What the runs that are not yet kept will take: their number, and the size of each.

    `seconds` is for all of them on two cores. `cause` says in words what made the elements so small.
    """

    runs: int = 0
    reciprocal: bool = True
    points: int = 0
    steps: int = 0
    element_km: float = 0.0
    seconds: float = 0.0
    memory_bytes: float = 0.0
    cause: str = ""


class Setup:
    """`points` and `sites` are rows of longitude, latitude and depth. `names` are those of the sites."""

    def __init__(
        self,
        rock: Rock,
        points: Floats,
        sites: Floats,
        names: Sequence[str],
        high_hz: float,
        end_s: float,
        element_km: float | None,
    ) -> None:
        self._names = names
        request = _request(rock, points, sites, names, high_hz, end_s)
        self._sizing = sizing = Sizing(rock, request, element_km)
        self._check_elements()
        self._check_distances(points)
        box = sizing.box()
        self._warn_of_blurred_jumps()
        self.simulation = Simulation(rock, request, box, sizing.step_s(box), self._cause())

    def forecast(self, runs: int, reciprocal: bool) -> Forecast:
        simulation = self.simulation
        request, box = simulation.request, simulation.box
        steps = round(simulation.pulse.length_s(request.end_s) / simulation.guess_s)
        records = steps / simulation.pulse.stride(simulation.guess_s)
        kept = 4 * runs * records * (6 * len(request.points_km) if reciprocal else 3 * len(request.sites_km))
        stepping_s = runs * steps * box.places / _PLACES_PER_S[simulation.rock.quality is not None]
        return Forecast(
            runs,
            reciprocal,
            box.points,
            steps,
            self._sizing.element_km,
            _COMPILE_S + _PREPARE_S * box.places + stepping_s,
            simulation.memory_bytes + kept,
            simulation.cause,
        )

    def _cause(self) -> str:
        sizing = self._sizing
        request, nearest = sizing.request, sizing.request.nearest_km
        cause = (
            f"{sizing.survey.slowest_place}, and waves up to {request.high_hz:g} Hz get elements of "
            f"{sizing.element_km:.2g} km over {request.range_km:.0f} km; lower the high corner of band_hz "
            "(half of it costs up to a sixteenth), leave out far stations, or make the slowest rock faster"
        )
        if nearest.min() < sizing.element_km:
            near = self._names[int(nearest.argmin())]
            cause += f", or leave out {near}, which needs finer ones {nearest.min():.2g} km from a source"
        return cause

    def _check_elements(self) -> None:
        sizing = self._sizing
        if sizing.request.range_km > _MOST_IN_LINE * sizing.element_km:
            raise InputError(f"the simulation is too large for any memory: {self._cause()}")
        wavelengths = sizing.element_km / sizing.wavelength_km
        message = (
            f"the rock is too slow for elements of {sizing.element_km:g} km: {sizing.survey.slowest_place}, "
            f"so waves of {sizing.request.high_hz:g} Hz are {sizing.wavelength_km:.2g} km long; "
            f"leave element_km out, or give at most {sizing.wanted_km:.2g}"
        )
        if wavelengths > _TOO_COARSE:
            raise InputError(message)
        if wavelengths > _COARSE:
            warn(f"errors may pass 10%, since {message}")

    def _warn_of_blurred_jumps(self) -> None:
        for jump in self._sizing.faces.blurred[:1]:
            datum = "the ground" if jump.from_ground else "sea level"
            warn(
                f"the jump of the rock at {jump.depth_km:g} km below {datum} is blurred, since its layer is "
                "too thin or the relief too great for elements to follow it, so sources near it may err by "
                "tens of percent; count the depths of all models from the ground, merge thin layers, or give "
                "a smaller element_km"
            )

    def _check_distances(self, points: Floats) -> None:
        request, least_km = self._sizing.request, _NEAREST * self._sizing.element_km
        site = int(request.nearest_km.argmin())
        if request.nearest_km[site] < least_km:
            point = np.linalg.norm(request.points_km - request.sites_km[site], axis=1).argmin()
            raise InputError(
                f"{_source(points[point])} is {1e3 * request.nearest_km[site]:.0f} m from station "
                f"{self._names[site]}, too near to simulate; keep sources {1e3 * least_km:.0f} m from every "
                "station, or leave that one out"
            )


def _request(
    rock: Rock, points: Floats, sites: Floats, names: Sequence[str], high_hz: float, end_s: float
) -> Request:
    earth, frame = rock.earth, Frame.around(points[:, 0], points[:, 1])
    sources, stations = (frame.to_local(places[:, 0], places[:, 1]) for places in (points, sites))
    distances_km = np.nan_to_num(np.linalg.norm(stations, axis=1) / 1e3, nan=np.inf)
    if distances_km.max() > _FARTHEST_KM:
        raise InputError(
            f"{names[distances_km.argmax()]} is too far from the source for a flat earth; check both "
            f"positions, or leave out stations beyond {_FARTHEST_KM:.0f} km"
        )
    ground_m = earth.ground(frame, sources)
    for point in np.flatnonzero(-1e3 * points[:, 2] > ground_m + 1e-3)[:1]:
        raise InputError(
            f"{_source(points[point])} is above the ground, which is at {ground_m[point]:.0f} m there; "
            "give depths in km below sea level, and put every source under the ground"
        )
    if (
        earth.topography is not None
        and not (covered := earth.topography.covers(sites[:, 0], sites[:, 1])).all()
    ):
        outside = ", ".join(np.array(names)[~covered])
        warn(f"{earth.topography.source} does not reach {outside}; the heights of its edge extend there")
    return Request(
        frame,
        np.column_stack([sources / 1e3, -points[:, 2]]),
        np.column_stack([stations, earth.ground(frame, stations)]) / 1e3,
        high_hz,
        end_s,
    )


def _source(point: Floats) -> str:
    return f"the source at lon {wrap_longitude(point[0], 0):.4f}, lat {point[1]:.4f}, depth {point[2]:.3g} km"
