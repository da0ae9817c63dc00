"""What the size of the elements depends on, from columns of rock across the region."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth import Layers, Medium, Tomography, Uniform
from geodinv.frame import Frame
from geodinv.waveforms.greens.spectral.rock import Rock

_COLUMNS = 48
_DEPTHS = 240
# A wave averages the rock that it crosses in this part of a period, so a thin slow layer counts for little.
_AVERAGED_PERIODS = 0.5
# A layer that it crosses in this part resonates and traps waves, which are then at most so much faster.
_RESONANT_PERIODS, _ABOVE_RESONANT = 0.25, 1.22
# Elements resolve the slowest twentieth of the columns, and nearly resolve the slowest of all.
_PERCENTILE, _ABOVE_LEAST = 5, 1.2


class Interface(NamedTuple):
    """A depth at which the rock jumps, with the logarithm of the jump in modulus."""

    depth_km: float
    from_ground: bool
    contrast: float


class Survey:
    """Columns down to `depth_km`: under some points, and on a grid between two corners."""

    def __init__(
        self, rock: Rock, frame: Frame, corners_km: Floats, points_km: Floats, depth_km: float, high_hz: float
    ) -> None:
        self.rock, self.high_hz = rock, high_hz
        earth = rock.earth
        alike = earth.topography is None and not any(_is_3d(part) for part in _parts(earth.velocity))
        grid = np.meshgrid(*np.linspace(corners_km[0], corners_km[1], 1 if alike else _COLUMNS).T)
        places = 1e3 * np.vstack(
            [np.stack(grid, axis=-1).reshape(-1, 2), points_km[:: 1 + len(points_km) // 500, :2]]
        )
        self.lon, self.lat = frame.to_geographic(places)
        self.ground_km = earth.ground(frame, places) / 1e3
        #: The depths between which `vp[depth, column]` and `vs` hold.
        self.edges_km = depth_km * np.expm1(np.linspace(0, 7, _DEPTHS + 1)) / np.expm1(7)
        middles = (self.edges_km[1:] + self.edges_km[:-1])[:, None] / 2
        self.vp, self.vs = rock.sample(self.lon, self.lat, self.ground_km - middles, self.ground_km)[:2]

    @cached_property
    def _felt(self) -> Floats:
        """`[depth, column]`: the Vs that a wave feels from each edge down."""
        return np.minimum(
            self._mean_vs(_AVERAGED_PERIODS), _ABOVE_RESONANT * self._mean_vs(_RESONANT_PERIODS)
        )

    def _mean_vs(self, periods: float) -> Floats:
        """By the mean of the slowness in time, which slow rock dominates."""
        crossing_s = np.vstack([0 * self.vs[:1], np.diff(self.edges_km)[:, None] / self.vs])
        times, sums = (
            crossing_s.cumsum(axis=0),
            (crossing_s / np.vstack([self.vs[:1], self.vs])).cumsum(axis=0),
        )
        span_s, felt = periods / self.high_hz, np.empty_like(self.vs)
        for column, (time, total) in enumerate(zip(times.T, sums.T, strict=True)):
            beyond = np.maximum(time[:-1] + span_s - time[-1], 0) / self.vs[-1, column]
            felt[:, column] = span_s / (np.interp(time[:-1] + span_s, time, total) + beyond - total[:-1])
        return felt

    @cached_property
    def slowest_km_s(self) -> float:
        """The speed that sets the width of the elements."""
        return float(_nearly_least(self._felt.min(axis=0)))

    @property
    def slowest_place(self) -> str:
        depth, column = np.unravel_index(self._felt.round(3).argmin(), self._felt.shape)
        where = f"{self.edges_km[depth]:.2g} km under the ground" if depth else "at the ground"
        if np.ptp(self._felt[depth]) > 0.01 * self._felt[depth, column]:
            where += f" near lon {self.lon[column]:.3f}, lat {self.lat[column]:.3f}"
        return f"Vs is {self._felt[depth, column]:.3g} km/s {where}"

    def slow_vs(self, depths_km: Floats | float) -> Floats:
        return self._at(_nearly_least(self.vs.T), depths_km)

    def fast_vp(self, depths_km: Floats | float) -> Floats:
        return self._at(self.vp.max(axis=1), depths_km)

    def _at(self, profile: Floats, depths_km: Floats | float) -> Floats:
        return profile[np.searchsorted(self.edges_km[1:-1], depths_km)]

    def interfaces(self, near_km: float) -> list[Interface]:
        """Where a part of the model may jump, by how much the whole does, within `near_km` to either side."""
        found = []
        for part in _parts(self.rock.earth.velocity):
            for depth, gap in _boundaries(part):
                from_ground = part.depth_from == "ground"  # type: ignore[attr-defined]
                sides = self.ground_km * from_ground - depth + min(gap, near_km) * np.array([[1], [-1]])
                buried = sides[0] < self.ground_km
                if buried.any() and depth < self.edges_km[-1]:
                    ends = self.lon[buried], self.lat[buried], sides[:, buried], self.ground_km[buried]
                    vp, vs, density, _ = self.rock.sample(*ends)
                    jumps = np.diff(np.log(density * np.array([vp, vs]) ** 2), axis=1)
                    contrast = np.sqrt((jumps**2).mean(axis=(1, 2))).max()
                    found.append(Interface(depth, from_ground, float(contrast)))
        return found


def _nearly_least(values: Floats) -> Floats:
    return np.minimum(np.percentile(values, _PERCENTILE, axis=0), _ABOVE_LEAST * values.min(axis=0))


def _parts(medium: Medium) -> Iterator[Medium]:
    yield medium
    for name in ("inner", "background"):
        if hasattr(medium, name):
            yield from _parts(getattr(medium, name))


def _is_3d(medium: Medium) -> bool:
    return not isinstance(medium, Layers | Uniform)


def _boundaries(medium: Medium) -> list[tuple[float, float]]:
    """Depths, each with how far from it the rock of its two sides is found."""
    if isinstance(medium, Layers):
        return [(depth, 1e-6) for depth in medium.top_depth_km[1:].tolist()]
    if isinstance(medium, Tomography):
        halves = np.diff(medium.depth_km) / 2
        return list(zip((medium.depth_km[:-1] + halves).tolist(), halves.tolist(), strict=True))
    return []
