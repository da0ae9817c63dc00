"""Waveform Green's functions of flat layers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from geodinv.arguments import checked
from geodinv.arrays import Floats, frozen
from geodinv.earth import Earth, Layers, Uniform
from geodinv.errors import InputError, warn
from geodinv.progress import track
from geodinv.waveforms.greens import wavenumber
from geodinv.waveforms.greens.interface import Reach, Responses, Sampling, WaveformGreens
from geodinv.waveforms.greens.quality import quality_factors
from geodinv.waveforms.mechanism import COLUMNS, ROWS, PointSources
from geodinv.waveforms.places import Paths, Stations, paths

_SHALLOWEST_KM = 0.01
_FARTHEST_KM = 2000.0
_MOST_SAMPLES = 4096
# The computed time always lasts until waves of this speed, or of the slowest layer if faster, have passed.
_LAST_WAVE_KM_S = 2.0
_CODA_S = 60.0


@checked
class LayeredWaveforms(WaveformGreens):
    """The complete wavefield of the 1D model of `earth`, under flat ground at the height `ground_m`.

    `qp` and `qs`, one number or one per layer, replace the quality factors of the model; without any it is
    elastic. Each source depth costs one integration, which is cached. Stations stand on the flat ground.
    With `tabulate`, distances always come from a fixed grid, which many earthquakes can share.
    """

    def __init__(
        self,
        earth: Earth,
        *,
        ground_m: float = 0.0,
        qp: ArrayLike | None = None,
        qs: ArrayLike | None = None,
        tabulate: bool = False,
    ) -> None:
        self.earth, self.ground_m, self.tabulate = earth, float(frozen(ground_m, "ground_m", ())), tabulate
        self._model = _model(_layers(earth), self.ground_m, qp, qs)

    def __repr__(self) -> str:
        loss = "constant Q" if self._attenuates else "elastic"
        return f"<LayeredWaveforms: {len(self._model)} layers under ground at {self.ground_m:g} m, {loss}>"

    @property
    def engines(self) -> dict[str, str]:
        return {"waveforms": wavenumber.engine(), "attenuation": "constant Q" if self._attenuates else "none"}

    @property
    def _attenuates(self) -> bool:
        return self._model.shape[1] == 6

    def _responses(self, sources: PointSources, stations: Stations, reach: Reach) -> Iterator[Responses]:
        depths = self._depths_km(sources)
        path = paths(sources.lon[:, None], sources.lat[:, None], stations.lon, stations.lat)
        range_km = _range_km(path, stations)
        sampling = self._sampling(float(np.hypot(range_km, depths.max())), reach)
        for depth in np.unique(depths):
            least = wavenumber.shallowest_km(self._model, depth, sampling, reach.offset)
            if depth < least:
                raise InputError(
                    f"a source {depth:g} km under the ground is too shallow for stable integration over "
                    f"{sampling.length * sampling.dt_s:.0f} s; put it below {least:.2f} km, "
                    "shorten window_s, leave out far stations, or give band_hz higher corners"
                )
        for depth in track(np.unique(depths), "waveform Green's functions"):
            level = np.flatnonzero(depths == depth)
            nodes = self._distance_nodes(path.distance_km[level], float(depth), range_km, reach.limit_hz)
            table = wavenumber.elementary_seismograms(self._model, float(depth), nodes, sampling)
            for block in np.array_split(level, _block_count(len(level), len(stations), sampling)):
                part = Paths(*(values[block] for values in path))
                elementary = _at_distances(nodes, table, part.distance_km)
                yield Responses(block, _radiation(sources.tensor_nm[block], part) @ elementary, sampling)

    def _sampling(self, distance_km: float, reach: Reach) -> Sampling:
        """Long enough for the waves to pass, and no longer than the ground can ring."""
        slowest = self._model[:, 2].min()
        passed_s, quiet_s = distance_km / max(slowest, _LAST_WAVE_KM_S), 2 * distance_km / slowest + _CODA_S
        sampling = wavenumber.sampling_for(float(np.clip(reach.end_s, passed_s, quiet_s)), reach.limit_hz)
        if sampling.length > _MOST_SAMPLES:
            raise InputError(
                f"{sampling.length * sampling.dt_s:.0f} s of waves up to {reach.limit_hz / 2:g} Hz are too "
                "many to integrate; lower the high corner of band_hz, shorten window_s or drop far stations"
            )
        return sampling

    def _depths_km(self, sources: PointSources) -> Floats:
        """Depths below the ground, to the metre. A source on an interface belongs to the layer below."""
        depths = np.round(sources.depth_km + self.ground_m / 1e3, 3)
        if depths.min() < _SHALLOWEST_KM:
            raise InputError(
                f"a source at {sources.depth_km.min():g} km below sea level is not under the flat ground, at "
                f"{self.ground_m:g} m; put every source at least {1e3 * _SHALLOWEST_KM:g} m below the ground"
            )
        interfaces = np.cumsum(self._model[:-1, 0])
        return depths + 1e-3 * (np.abs(depths[:, None] - interfaces) < 1e-4).any(axis=1)

    def _distance_nodes(self, distances: Floats, depth_km: float, range_km: float, limit_hz: float) -> Floats:
        """The distances themselves, or a grid that resolves near field and waves if that has fewer."""
        step = 0.4 * self._model[:, 2].min() / limit_hz
        grid = [0.0]
        while len(grid) < 8 or grid[-3] < range_km:
            grid.append(grid[-1] + min(step, 0.12 * np.hypot(grid[-1], depth_km)))
        exact = np.unique(distances.round(3))
        return exact if len(exact) <= len(grid) and not self.tabulate else np.round(grid, 4)


def _range_km(path: Paths, stations: Stations) -> float:
    """The greatest distance, rounded up so that like requests share the cache."""
    farthest = path.distance_km.max(axis=0)
    for station in np.flatnonzero(farthest > _FARTHEST_KM)[:1]:
        raise InputError(
            f"{stations.names[station]} is {farthest[station]:.0f} km from the source, too far for flat "
            f"layers; check both positions, or leave out stations beyond {_FARTHEST_KM:.0f} km"
        )
    return float(2 ** (np.ceil(4 * np.log2(max(farthest.max(), 1.0))) / 4))


def _block_count(sources: int, stations: int, sampling: Sampling) -> int:
    return min(sources, 1 + sources * stations * sampling.length // 2**19)


def _at_distances(nodes: Floats, table: Floats, distances: Floats) -> Floats:
    index = np.searchsorted(nodes, distances.round(3)).clip(max=len(nodes) - 1)
    if (nodes[index] == distances.round(3)).all():
        return table[index]
    return make_interp_spline(nodes, table, k=5)(distances)


def _radiation(tensors: Floats, path: Paths) -> Floats:
    """`[source, station, east-north-up, element]`: the share of each elementary seismogram in the motion."""
    ee, nn, uu, en, eu, nu = tensors[:, ROWS, COLUMNS].T[:, :, None]
    azimuth, arrival = np.radians(path.azimuth), np.radians(path.arrival_azimuth)
    cos, sin, cos2, sin2 = np.cos(azimuth), np.sin(azimuth), np.cos(2 * azimuth), np.sin(2 * azimuth)
    explosion, dip_45 = (ee + nn + uu) / 3, (2 * uu - ee - nn) / 6
    dip_slip, strike_slip = nu * cos + eu * sin, (nn - ee) / 2 * cos2 + en * sin2
    shares = np.broadcast_arrays(
        *(explosion, explosion, dip_45, dip_45),
        *(dip_slip, dip_slip, eu * cos - nu * sin),
        *(strike_slip, strike_slip, en * cos2 - (nn - ee) / 2 * sin2),
    )
    zero = np.zeros_like(arrival)
    axes = {
        "Z": np.stack([zero, zero, zero + 1], axis=-1),
        "R": np.stack([np.sin(arrival), np.cos(arrival), zero], axis=-1),
        "T": np.stack([np.cos(arrival), -np.sin(arrival), zero], axis=-1),
    }
    pairs = zip(shares, wavenumber.ELEMENTS, strict=True)
    return np.stack([share[..., None] * axes[name[-1]] for share, name in pairs], axis=-1)


def _layers(earth: Earth) -> Layers:
    if isinstance(earth.velocity, Uniform):
        vp, vs, density = earth.velocity.sample(*np.zeros((4, 1)))
        return Layers(top_depth_km=np.zeros(1), vp_km_s=vp / 1e3, vs_km_s=vs / 1e3, density_kg_m3=density)
    if earth.layers is None:
        raise InputError(
            "wavenumber integration needs a 1D model; list one after the 3D model in velocity, "
            'or in [waveforms] set method = "3d", or give a file of 3D functions as greens'
        )
    if earth.layers is not earth.velocity:
        warn("waveforms are computed in the 1D model only; the 3D parts of the velocity model do not enter")
    return earth.layers


def _model(layers: Layers, ground_m: float, qp: ArrayLike | None, qs: ArrayLike | None) -> Floats:
    """The table that `wavenumber.elementary_seismograms` takes."""
    tops = layers.top_depth_km + (ground_m / 1e3 if layers.depth_from == "sea_level" else 0.0)
    bottoms = np.append(tops[1:], np.inf)
    thickness = bottoms - np.append(0.0, tops[1:].clip(min=0))
    columns = [thickness, layers.vp_km_s, layers.vs_km_s, layers.density_kg_m3 / 1e3]
    columns += [np.broadcast_to(factors, tops.shape) for factors in quality_factors(layers, qp, qs) or ()]
    model = np.column_stack(columns)[bottoms > 0]
    model[-1, 0] = 0.0
    return model
