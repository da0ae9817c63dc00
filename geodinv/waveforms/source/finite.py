"""A fault as a source of waves: its patches, and the point sources that stand for them."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arguments import checked
from geodinv.arrays import Floats, Ints, check_positive, frozen
from geodinv.earth import Earth, Material
from geodinv.errors import InputError, warn
from geodinv.fault import Hypocentre, Patches, Segment, cutting
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.finite import FiniteElements
from geodinv.greens.layout import Source, frame_of, level_m, placed
from geodinv.inverse.unknowns import Unknowns
from geodinv.solvers import available_memory_bytes
from geodinv.waveforms.greens.interface import WaveformGreens
from geodinv.waveforms.greens.layered import LayeredWaveforms
from geodinv.waveforms.greens.simulated.engine import SimulatedWaveforms
from geodinv.waveforms.mechanism import PointSources
from geodinv.waveforms.source.convolution import Convolution
from geodinv.waveforms.source.delays import Series
from geodinv.waveforms.traces.dataset import Waveforms, high_corner_hz

_MOST_PATCHES = 5000
_USUAL_PATCHES = 600
_MOST_POINTS = 50_000
_SHALLOWEST_M = 20.0


def flat_ground_m(earth: Earth, segments: Sequence[Source]) -> float:
    """The height of the flat ground of layered waveforms: the lowest ground along the highest top edge."""
    frame = frame_of(segments)
    return max(level_m(placed(segment, 0, frame, earth, flat=True), earth) for segment in segments)


@checked
class FiniteFault:
    """Segments cut into patches, for the band and the stations of `data`.

    A rectangle without `patch_km` gets patches of a fifth of the shortest S wave, up to about 600 of them.
    Each patch radiates from enough points to resolve those waves and the nearest station, or from points
    at most `point_spacing_km` apart. `greens` is by default the layers of `earth` under flat ground. With any
    but those and simulated ones, a patch is by default one point.
    """

    def __init__(
        self,
        earth: Earth,
        fault: Segment | Sequence[Segment],
        data: Waveforms,
        *,
        greens: WaveformGreens | None = None,
        point_spacing_km: float | None = None,
    ) -> None:
        check_positive(point_spacing_km=point_spacing_km)
        self.earth, self.point_spacing_km = earth, point_spacing_km
        self.segments = tuple(fault) if isinstance(fault, Sequence) else (fault,)
        self._is_simulated = isinstance(greens, SimulatedWaveforms) or getattr(greens, "simulated", False)
        #: It only places the patches under its ground, real or flat: nothing is meshed or solved.
        self.layout: Greens = (FiniteElements if self._is_simulated else HalfSpace)(earth, self.segments)
        self.frame = self.layout.frame
        self.greens = greens or LayeredWaveforms(earth, ground_m=flat_ground_m(earth, self.segments))
        self._high_hz = high_corner_hz(data)
        self._sites = self.frame.to_local(data.stations.lon, data.stations.lat)
        self.patches = self._cut()
        self.rock = self.layout.rock(self.patches)
        #: Where the point sources are, the part of its patch that each stands for, and that patch.
        self.points, self.share_of_patch, self.patch_of_point = self._point_sources()
        radiates = np.bincount(self.patch_of_point, minlength=len(self.patches)) > 0
        self.unknowns = Unknowns.on(self.layout, self.patches, self.rock, radiates)

    def __repr__(self) -> str:
        return f"<FiniteFault: {len(self.patches)} patches, {len(self.points)} point sources>"

    @property
    def usual_duration_s(self) -> float:
        """How long a rupture at 2.5 km/s takes to cross the whole fault."""
        return self.patches.extent_m / 2500

    @property
    def point_sources(self) -> PointSources:
        """The points that radiate, for 1 m of slip along the middle rake: where 3D Green's functions go."""
        return self.sources(np.arange(len(self.points)), self.unknowns.middle_rake[self.patch_of_point])

    def check_front(self, speed_km_s: float) -> None:
        """Warn if a front so slow would be heard to jump from point to point."""
        spacing_km = np.sqrt(np.median(self.rock.area_m2[self.patch_of_point] * self.share_of_patch)) / 1e3
        if spacing_km > (most_km := speed_km_s / self._high_hz / 2):
            warn(
                f"point sources {spacing_km:.2g} km apart are too coarse for a front of "
                f"{speed_km_s:.2g} km/s; set point_spacing_km to at most {most_km:.2g}"
            )

    def in_earth(self, earth: Earth) -> FiniteFault:
        """The same patches and points in the rock of another earth, under the same ground.

        Simulated Green's functions are simulated in it; any others become those of its layers.
        """
        if isinstance(self.greens, SimulatedWaveforms):
            return self.through(self.greens.with_rock(earth))
        return self.through(LayeredWaveforms(earth, ground_m=flat_ground_m(self.earth, self.segments)))

    def through(self, greens: WaveformGreens) -> FiniteFault:
        """The same patches and points, radiating through other Green's functions."""
        other = copy.copy(self)
        other.greens = greens
        if isinstance(greens, LayeredWaveforms) and self._is_simulated:
            other.points, other.share_of_patch, other.patch_of_point = other._point_sources()
        return other

    def synthetics(
        self, data: Waveforms, slip_m: ArrayLike, onset_s: ArrayLike, *, rise_time_s: float = 0.0
    ) -> Waveforms:
        """The traces of `data` for patches that slip along their middle rake, each from its own onset."""
        slip, onset = (
            frozen(
                np.full(len(self.patches), values) if np.ndim(values) == 0 else values,
                name,
                (len(self.patches),),
            )
            for name, values in (("slip_m", slip_m), ("onset_s", onset_s))
        )
        points = np.arange(len(self.points))
        slipping = np.flatnonzero(slip[self.patch_of_point])
        if isinstance(self.greens, SimulatedWaveforms) and 0 < len(slipping) < len(data.stations):
            points = slipping  # Forward runs are then cheap. Reciprocal ones should record every point.
        patch = self.patch_of_point[points]
        rakes = self.unknowns.middle_rake[patch]
        series = self.series(data, points, rakes, (onset.min(), onset.max()), rise_time_s)
        return data.with_values(series.summed(data.times_s, onset[patch], slip[patch]))

    def responses(
        self, data: Waveforms, points: Ints, rakes: Floats, times_s: Floats, rise_time_s: float = 0.0
    ) -> Floats:
        """`[point, trace, time]`: the motion for 1 m of slip on the areas of some points, from time 0."""
        needed = 8 * 5 * len(points) * len(data) * len(times_s)
        if needed > available_memory_bytes():
            raise InputError(
                f"{len(points)} point sources, {len(data)} traces and {len(times_s)} times need about "
                f"{needed / 2**30:.0f} GiB; raise patch_km or dt_s, or shorten window_s"
            )
        return self.greens.predict(self.sources(points, rakes), data, times_s, rise_time_s=rise_time_s)

    def series(
        self, data: Waveforms, points: Ints, rakes: Floats, delays_s: tuple[float, float], rise_time_s: float
    ) -> Series:
        """`responses`, sampled finely enough to be delayed by anything within a range."""
        times = Series.times_for(data, *delays_s)
        return Series(self.responses(data, points, rakes, times, rise_time_s), times)

    def radiators(self) -> tuple[Ints, Floats, Ints]:
        """The point sources of each of `unknowns` in turn, with the rake and the unknown of each."""
        unknowns = self.unknowns
        unknown, point = np.nonzero(unknowns.patch[:, None] == self.patch_of_point)
        return point, (unknowns.middle_rake[unknowns.patch] + unknowns.offset)[unknown], unknown

    def convolution(self, data: Waveforms, steps: int) -> Convolution:
        """From the slip of each unknown at times 0, dt, ... to the weighted traces of `data`."""
        points, rakes, unknown = self.radiators()
        times = data.times_s[0] + data.dt_s * np.arange(1 - steps, len(data.times_s))
        starts = np.flatnonzero(np.diff(unknown, prepend=-1))
        kernel = np.add.reduceat(self.responses(data, points, rakes, times), starts)
        return Convolution(np.ascontiguousarray(kernel.T * data.weight[:, None]), data.window.T)

    def shear_speed_m_s(self, points: Floats) -> Floats:
        return self._material(points).vs_m_s

    def position_of(self, along_km: float, down_km: float, segment: int) -> Floats:
        """The point of the fault at distances from the start of a segment's top edge."""
        if not 0 <= segment < len(self.segments):
            raise InputError(f"there is no such segment; the fault has {len(self.segments)}")
        part = self.patches[self.patches.segment == segment]
        axes = part.mean_axes
        flat = part.corners.reshape(-1, 3) @ axes[:2].T
        size, place = np.ptp(flat, axis=0) / 1e3, np.array([along_km, down_km])
        if (place < -0.01 * size).any() or (place > 1.01 * size).any():
            raise InputError(
                f"[{along_km:g}, {down_km:g}] km is off its segment; give up to {size[0]:.4g} km along "
                f"strike from the start, and up to {size[1]:.4g} km down dip from the top"
            )
        wanted, centres = flat.min(axis=0) + 1e3 * place, part.centre @ axes.T
        return np.append(wanted, centres[np.linalg.norm(centres[:, :2] - wanted, axis=1).argmin(), 2]) @ axes

    def nucleation(self, hypocentre: Hypocentre) -> Floats:
        """A hypocentre moved straight onto the plane of the nearest patch."""
        point = np.append(self.frame.to_local(hypocentre.lon, hypocentre.lat), -1e3 * hypocentre.depth_km)
        apart = float(self.patches.distance_m(point[None])[0])
        if apart > 0.1 * self.patches.extent_m:
            warn(f"the hypocentre is {apart / 1e3:.1f} km from the fault; check the position of each")
        nearest = np.linalg.norm(self.patches.centre - point, axis=1).argmin()
        normal = self.patches.normal[nearest]
        return point - normal * ((point - self.patches.centre[nearest]) @ normal)

    def sources(self, points: Ints, rakes: Floats) -> PointSources:
        """Some of the points, for 1 m of slip."""
        patch, position = self.patch_of_point[points], self.points[points]
        lon, lat = self.frame.to_geographic(position)
        return PointSources.double_couples(
            lon=lon,
            lat=lat,
            depth_km=-position[:, 2] / 1e3,
            strike=self.patches.strike[patch],
            dip=self.patches.dip[patch],
            rake=rakes,
            moment_nm=self.rock.area_m2[patch]
            * self.share_of_patch[points]
            * self._material(position).shear_modulus_pa,
        )

    def _ground_m(self, points: Floats) -> Floats:
        if isinstance(self.greens, LayeredWaveforms):
            return np.full(points.shape[:-1], self.greens.ground_m)
        earth = self.greens.earth if isinstance(self.greens, SimulatedWaveforms) else self.earth
        return earth.ground(self.frame, points)

    def _material(self, points: Floats) -> Material:
        """The rock of the Green's functions, which turns slip into their moment."""
        earth = self.earth
        if isinstance(self.greens, LayeredWaveforms):
            earth = Earth(velocity=self.greens.earth.layers or self.greens.earth.velocity)
        elif isinstance(self.greens, SimulatedWaveforms):
            earth = self.greens.earth
        return earth.material(self.frame, points - np.array([0, 0, 0.1]), self._ground_m(points))

    def _wavelength_m(self, points: Floats) -> Floats:
        return self.shear_speed_m_s(points) / self._high_hz

    def _cut(self) -> Patches:
        outline = self.layout.outline
        wavelength = np.median(self._wavelength_m(outline.quadrature(outline.extent_m / 8).points))
        usual_km = float(max(wavelength / 5, np.sqrt(outline.area_m2.sum() / _USUAL_PATCHES))) / 1e3
        parts = [
            (segment, outline[outline.segment == number], cutting.patch_km_of(segment) or usual_km)
            for number, segment in enumerate(self.segments)
        ]
        count = sum(cutting.count_of(*p) if cutting.is_divisible(p[0]) else len(p[1]) for p in parts)
        if count > _MOST_PATCHES:
            raise InputError(f"the fault has {count} patches; raise patch_km, for at most {_MOST_PATCHES}")
        patches = Patches.join([cutting.cut(*p) if cutting.is_divisible(p[0]) else p[1] for p in parts])
        if (size := np.sqrt(np.median(patches.area_m2))) > wavelength / 2:
            warn(
                f"patches of {size / 1e3:.2g} km are large for S waves of {wavelength / 1e3:.2g} km; "
                "lower patch_km, or the high corner of band_hz"
            )
        return patches

    def _spacing_m(self, points: Floats) -> Floats:
        if self.point_spacing_km is not None:
            return np.full(len(points), 1.001e3 * self.point_spacing_km)
        if isinstance(self.greens, LayeredWaveforms):
            sites = np.column_stack([self._sites, self._ground_m(self._sites)])
            nearest = np.linalg.norm(points[:, None] - sites, axis=2).min(axis=1)
        elif self._is_simulated:  # As for a station overhead, so that no other station moves the points.
            nearest = self._ground_m(points) - points[:, 2]
        else:
            return np.full(len(points), np.inf)
        wavelength = self._wavelength_m(points)
        return np.clip(nearest / 2, np.minimum(wavelength / 6, self.patches.extent_m / 40), wavelength / 3)

    def _point_sources(self) -> tuple[Floats, Floats, Ints]:
        """The centres of the cells of the buried patches."""
        spacing = self._spacing_m(self.patches.centre)
        if (self.patches.area_m2 / spacing**2).sum() > _MOST_POINTS:
            raise InputError(
                "the fault needs too many point sources; lower band_hz or raise point_spacing_km"
            )
        cells, patch = self.patches.refined(self._spacing_m)
        buried = (cells.centre[:, 2] < self._ground_m(cells.centre)) & (self.rock.area_m2[patch] > 0)
        if not buried.any():
            raise InputError("no patch has its centre under the ground; put the fault deeper")
        points, area, patch = cells.centre[buried], cells.area_m2[buried], patch[buried]
        if isinstance(self.greens, LayeredWaveforms):
            depth = _few_depths(self.greens.ground_m - points[:, 2], np.sqrt(np.median(area)) / 3)
            points[:, 2] = self.greens.ground_m - depth
        return points, area / np.bincount(patch, area)[patch], patch


def _few_depths(depth_m: Floats, step_m: float) -> Floats:
    """Each depth costs an integration, so those of an irregular fault are gathered into levels."""
    depth = np.maximum(depth_m, _SHALLOWEST_M).round()
    level = np.unique(depth // step_m, return_inverse=True)[1]
    if len(np.unique(depth)) <= 1.5 * (level.max() + 1):
        return depth
    return (np.bincount(level, depth) / np.bincount(level)).round()[level]
