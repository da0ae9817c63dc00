"""Waveform Green's functions that were computed before, by another code or by a simulation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats, Ints, assign, check_choice, check_positive, frozen
from geodinv.errors import InputError, located, warn
from geodinv.fault.slip import check_depths
from geodinv.frame import Frame, check_coordinates
from geodinv.waveforms.greens.interface import Reach, Responses, Sampling, WaveformGreens
from geodinv.waveforms.mechanism import PointSources
from geodinv.waveforms.places import Stations, paths

_STATION_TOLERANCE_KM = 0.5
_MECHANISM_TOLERANCE = 0.02
_EXACT_KM = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class TabulatedWaveforms(WaveformGreens):
    """`samples[point, mechanism, station, east-north-up, time]`, in m or m/s as `quantity` says.

    Each is the motion after a step in moment at time 0, of `tensor_nm[point, mechanism]` on true east,
    north, up, at a depth below sea level. The samples hold no filter and no source duration up to `max_hz`.
    A source takes the nearest point within `tolerance_km`, and must be a sum of the mechanisms there.
    If it was `simulated` by geodinv, a `FiniteFault` lays out its points as for a simulation.
    """

    lon: Floats
    lat: Floats
    depth_km: Floats
    tensor_nm: Floats
    stations: Stations
    samples: Floats
    dt_s: float
    max_hz: float
    start_s: float = 0.0
    quantity: Literal["displacement", "velocity"] = "displacement"
    tolerance_km: float = 0.5
    source: str = "the table of Green's functions"
    simulated: bool = False

    def __post_init__(self) -> None:
        check_choice("quantity", self.quantity, ("displacement", "velocity"))
        check_positive(dt_s=self.dt_s, max_hz=self.max_hz, tolerance_km=self.tolerance_km)
        tensors = frozen(self.tensor_nm, "tensor_nm", (None, None, 3, 3))
        samples = frozen(self.samples, "samples", (*tensors.shape[:2], len(self.stations), 3, None))
        if not samples.size or samples.shape[-1] < 2:
            raise InputError("samples is empty; give points, mechanisms, stations and two or more times")
        if np.abs(tensors - tensors.swapaxes(2, 3)).max() > 1e-6 * np.abs(tensors).max():
            raise InputError("tensor_nm is not symmetric; give all nine elements of each tensor")
        assign(self, tensor_nm=tensors, samples=samples, start_s=float(frozen(self.start_s, "start_s", ())))
        for name in ("lon", "lat", "depth_km"):
            assign(self, **{name: frozen(getattr(self, name), name, tensors.shape[:1])})
        check_coordinates(self.lon, self.lat)
        check_depths(self.depth_km)
        if self.max_hz > 0.5 / self.dt_s:
            raise InputError(f"max_hz is {self.max_hz:g}, above the Nyquist frequency of dt_s; check both")

    def __repr__(self) -> str:
        points, mechanisms, stations = self.samples.shape[:3]
        return (
            f"<TabulatedWaveforms: {points} points, {mechanisms} mechanism(s), {stations} stations, "
            f"up to {self.max_hz:g} Hz>"
        )

    @property
    def engines(self) -> dict[str, str]:
        return {"waveforms": f"tabulated: {self.source}"}

    def _responses(self, sources: PointSources, stations: Stations, reach: Reach) -> Iterator[Responses]:
        sampling = Sampling(self.samples.shape[-1], self.dt_s, self.start_s, self.quantity)
        with located(self.source):
            self._check_reach(sampling, reach.end_s, reach.limit_hz)
            points, sites = self._nearest_points(sources), self._sites(stations)
            shares = self._shares(sources, points)
        for block in np.array_split(np.arange(len(sources)), 1 + len(sources) // 64):
            stored = self.samples[points[block]][:, :, sites]
            yield Responses(block, np.einsum("pm,pmsxn->psxn", shares[block], stored), sampling)

    def _check_reach(self, sampling: Sampling, end_s: float, limit_hz: float) -> None:
        last_s = self.start_s + (sampling.length - 1) * self.dt_s
        if end_s > last_s + self.dt_s:
            raise InputError(f"it ends at {last_s:g} s, and {end_s:g} s are needed; end window_s earlier")
        if limit_hz / 2 > self.max_hz:
            raise InputError(f"it holds up to {self.max_hz:g} Hz; lower the high corner of band_hz to that")
        if 0.75 * limit_hz > self.max_hz:
            warn(
                f"{self.source} holds up to {self.max_hz:g} Hz, and the filter passes some motion up to "
                f"{0.75 * limit_hz:g} Hz; lower the high corner of band_hz to {self.max_hz / 1.5:.2g}"
            )

    def _nearest_points(self, sources: PointSources) -> Ints:
        frame = Frame.around(self.lon, self.lat)
        stored, wanted = (
            np.column_stack([frame.to_local(points.lon, points.lat) / 1e3, points.depth_km])
            for points in (self, sources)
        )
        distance, nearest = KDTree(stored).query(wanted)
        worst = int(distance.argmax())
        if distance[worst] > self.tolerance_km:
            raise InputError(
                f"no point lies within {self.tolerance_km:g} km of the source at "
                f"lon {sources.lon[worst]:.4f}, lat {sources.lat[worst]:.4f}, "
                f"depth {sources.depth_km[worst]:.2f} km (the nearest is {distance[worst]:.2f} km away); "
                "use the geometry for which it was computed"
            )
        if distance[worst] > _EXACT_KM:
            warn(f"sources are moved by up to {distance[worst]:.2f} km, to the points of {self.source}")
        return nearest

    def _sites(self, stations: Stations) -> Ints:
        for name in stations.names:
            if name not in self.stations.names:
                raise InputError(f"it has no station {name}; set the weight of that station to 0")
        sites = np.array([self.stations.names.index(name) for name in stations.names])
        apart = paths(
            stations.lon, stations.lat, self.stations.lon[sites], self.stations.lat[sites]
        ).distance_km
        if apart.max() > _STATION_TOLERANCE_KM:
            raise InputError(
                f"its station {stations.names[apart.argmax()]} is {apart.max():.1f} km from that of the "
                "records; check both positions"
            )
        return sites

    def _shares(self, sources: PointSources, points: Ints) -> Floats:
        """`[source, mechanism]`: the sum of stored mechanisms that makes each source."""
        basis, wanted = self.tensor_nm[points].reshape(len(points), -1, 9), sources.tensor_nm.reshape(-1, 9)
        shares = np.einsum("pe,pem->pm", wanted, np.linalg.pinv(basis, rtol=1e-5))
        left = np.linalg.norm(wanted - np.einsum("pm,pme->pe", shares, basis), axis=1)
        for source in np.flatnonzero(left > _MECHANISM_TOLERANCE * np.linalg.norm(wanted, axis=1))[:1]:
            raise InputError(
                f"the mechanisms of point {points[source] + 1} cannot make the one asked for; "
                "use the strike, dip and rake for which it was computed, or store six independent tensors"
            )
        return shares
