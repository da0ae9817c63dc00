"""The box and its elements, from the band, the rock, the sources and the stations."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.frame import Frame
from geodinv.waveforms.greens.spectral import absorbing
from geodinv.waveforms.greens.spectral.basis import nodes_of
from geodinv.waveforms.greens.spectral.box import Box, ground_at_nodes
from geodinv.waveforms.greens.spectral.faces import MOST_SQUEEZE, Faces, faces_for
from geodinv.waveforms.greens.spectral.layout import LANES, blocks_for
from geodinv.waveforms.greens.spectral.pulse import Pulse
from geodinv.waveforms.greens.spectral.rock import Rock
from geodinv.waveforms.greens.spectral.survey import Interface, Survey

# The width of an element in S waves at the high corner: in the slowest rock, and in the rock that carries
# the body waves. The second also sets the height.
_WAVELENGTHS, _BODY_WAVELENGTHS = 0.5, 0.4
# The error of phase grows with the path and as the width⁸, so elements shrink for paths of more waves.
_WAVES_IN_RANGE = 7.0
# So many elements lie between a station and its nearest source. Away from it they grow by this slope.
_ELEMENTS_APART, _GROWTH = 2.5, 0.5
# Rock that is not absorbing lies this far around the points: in elements, and in their greatest distance.
_MARGIN_ELEMENTS, _MARGIN_RANGE, _DEPTH_RANGE = 2.0, 0.08, 0.15
# The outer faces lie this many such distances away, or so much of the way that a P wave goes in the time.
_EXTENT_RANGES, _EXTENT_TRAVEL = 6.0, 0.3
# An interface is within the box if its echo can be this strong beside the direct wave, and comes in time.
_FAINTEST_ECHO = 0.025
# The ground is resolved to this part of the usual distance from a source, on elements of at least that part.
_ROUGHNESS, _FINEST_FOR_GROUND = 0.002, 0.125
# Far below the sources, elements are taller by this part.
_TALLER_BELOW = 0.6
# A P wave crosses about this part of an element in the longest stable step.
_COURANT = 0.15
_MOST_COLUMNS = 150_000


class Request(NamedTuple):
    """Source points and stations `[point, 3]`, in km in a frame, and the waves between them."""

    frame: Frame
    points_km: Floats
    sites_km: Floats
    high_hz: float
    end_s: float

    @property
    def range_km(self) -> float:
        """No source is farther than this from a station."""
        low, high = self.points_km.min(axis=0), self.points_km.max(axis=0)
        return float(np.linalg.norm(np.maximum(self.sites_km - low, high - self.sites_km), axis=1).max())

    @property
    def nearest_km(self) -> Floats:
        """From each station to a source."""
        return KDTree(self.points_km).query(self.sites_km)[0]


class Sizing:
    """The choices that lead to a box. `element_km` replaces the width that the rock asks for."""

    def __init__(self, rock: Rock, request: Request, element_km: float | None = None) -> None:
        self.request = request
        places = np.vstack([request.points_km, request.sites_km])
        self._corners = np.array([places[:, :2].min(axis=0), places[:, :2].max(axis=0)])
        ground_km = rock.earth.ground(request.frame, 1e3 * request.points_km) / 1e3
        self._sources_km = np.array([0 * ground_km, ground_km]) - request.points_km[:, 2]
        self._deepest_km = float(self._sources_km[1].max())
        around = self._corners + 2 * _MARGIN_RANGE * request.range_km * np.array([[-1], [1]])
        depth_km = self._deepest_km + 2 * request.range_km
        self.survey = Survey(rock, request.frame, around, places, depth_km, request.high_hz)
        self.wavelength_km = self.survey.slowest_km_s / request.high_hz
        body_km = float(self.survey.slow_vs(self._deepest_km)) / request.high_hz
        slowest = _WAVELENGTHS * min(1, _WAVES_IN_RANGE * self.wavelength_km / request.range_km) ** (1 / 8)
        #: The width that the waves ask for, and that of the elements away from stations near a source.
        self.wanted_km = min(slowest * self.wavelength_km, _BODY_WAVELENGTHS * body_km)
        self.element_km = element_km or self._for_ground(rock.earth, self.wanted_km)
        self._wavelengths = _BODY_WAVELENGTHS * (element_km or self.wanted_km) / self.wanted_km
        self._finest_km = request.nearest_km / _ELEMENTS_APART
        self._level_km = float(np.median(self.survey.ground_km))

    def box(self) -> Box:
        (east, north), (kept, hanging, _), (lowest, highest) = self._sides, self.faces, self._relief_km
        depths = self._depths(kept, 0.0 if hanging else highest)
        under = depths[-1:] + 0.1 * np.diff(depths[-2:])
        height_km = float(np.minimum(self._height_km(under), self._waves_km(under))[0])
        bottom = absorbing.widths_km(height_km, self._extent_km)
        interfaces = [face.depth_km for face in kept if face.depth_km <= depths[-1]]
        fade_km = np.inf if hanging or not interfaces else interfaces[0]
        return Box(
            frame=self.request.frame,
            east=east,
            north=north,
            up=-np.append(depths, depths[-1] + np.cumsum(bottom))[::-1],
            absorbing=(len(self._absorbing_km), len(bottom)),
            level_km=self._level_km,
            relief_km=(min(lowest, -MOST_SQUEEZE * fade_km), np.inf),
            fade_km=fade_km,
            interfaces_km=np.array(interfaces),
        )

    @cached_property
    def faces(self) -> Faces:
        size_km = min(self.element_km, float(self._finest_km.min()))
        return faces_for(self.survey, self._level_km, self._relief_km, self._sources_km, size_km)

    def step_s(self, box: Box) -> float:
        """About the longest stable time step, which the steepest ground shortens."""
        across = sum(np.diff(faces).min() ** -2 for faces in (box.east, box.north))
        heights, middles, slope = np.diff(box.up), (box.up[1:] + box.up[:-1]) / 2, 0.0
        if self._ground_km is not None:
            slope = float(
                np.hypot(*np.gradient(self._ground_km, nodes_of(box.north), nodes_of(box.east))).max()
            )
        heights = heights * (1 + (middles > -box.fade_km) * self._relief_km[0] / box.fade_km)
        upward = (1 + (slope * box.share(middles)) ** 2) / heights**2
        step_s = _COURANT / float((self.survey.fast_vp(-middles) * np.sqrt(upward + across / 2)).max())
        return min(step_s, Pulse(2 * self.request.high_hz).longest_step_s)

    @cached_property
    def _extent_km(self) -> float:
        travel_km = float(self.survey.vp.max()) * self.request.end_s
        return min(_EXTENT_RANGES * self.request.range_km, _EXTENT_TRAVEL * travel_km)

    @cached_property
    def _absorbing_km(self) -> Floats:
        return absorbing.widths_km(self.element_km, self._extent_km)

    @cached_property
    def _sides(self) -> tuple[Floats, Floats]:
        return self._across(0), self._across(1)

    @cached_property
    def _ground_km(self) -> Floats | None:
        """At the nodes, unless they are too many to be worth it for a box that will be refused."""
        east, north = self._sides
        if len(east) * len(north) > _MOST_COLUMNS:
            return None
        return ground_at_nodes(self.survey.rock.earth, self.request.frame, east, north)

    @cached_property
    def _relief_km(self) -> tuple[float, float]:
        """The least and the greatest, within the absorbing sides."""
        inner = slice(4 * len(self._absorbing_km), -4 * len(self._absorbing_km))
        ground = self.survey.ground_km if self._ground_km is None else self._ground_km[inner, inner]
        return min(float(ground.min()) - self._level_km, 0), max(float(ground.max()) - self._level_km, 0)

    def _for_ground(self, earth: Earth, size_km: float) -> float:
        """Long waves would allow elements that miss the mountains, which the near field feels."""
        request = self.request
        usual_km = float(np.median(request.nearest_km))
        size_km = min(size_km, request.range_km / 2)
        grid = np.stack(np.meshgrid(*np.linspace(self._corners[0], self._corners[1], 24).T), axis=-1).reshape(
            -1, 2
        )
        places = 1e3 * np.vstack([grid, request.sites_km[:, :2]])
        ground = earth.ground(request.frame, places)
        while size_km > _FINEST_FOR_GROUND * max(request.range_km / 2, usual_km):
            smooth = earth.mean_ground(request.frame, places, np.full(len(places), 1e3 * size_km / 8))
            if np.std(ground - smooth) / 1e3 <= _ROUGHNESS * usual_km:
                break
            size_km *= 0.9
        return size_km

    def _across(self, axis: int) -> Floats:
        """Elements to the east come in blocks, and those that a block has to spare widen the margins."""
        margin = max(_MARGIN_ELEMENTS * self.element_km, _MARGIN_RANGE * self.request.range_km)
        low, high = self._corners[:, axis] + [-margin, margin]
        fine = self._finest_km < self.element_km

        def size(positions: Floats) -> Floats:
            apart = np.abs(positions[:, None] - self.request.sites_km[fine, axis])
            near = np.maximum(self._finest_km[fine], _GROWTH * (apart + self._finest_km[fine]))
            return near.min(axis=1, initial=self.element_km)

        faces, sides = _divided(low, high, size), self._absorbing_km
        count = len(faces) - 1 + 2 * len(sides)
        spare = LANES * blocks_for(count) - 1 - count if axis == 0 else 0
        before, after = (
            np.append(np.full(n, self.element_km), sides) for n in (spare // 2, spare - spare // 2)
        )
        return np.concatenate([low - np.cumsum(before)[::-1], faces, high + np.cumsum(after)])

    def _waves_km(self, depths_km: Floats) -> Floats:
        return self._wavelengths * self.survey.slow_vs(depths_km) / self.request.high_hz

    def _height_km(self, depths_km: Floats) -> Floats:
        """Surface waves die out with depth as fast as they vary along the ground.

        Waves that return from far below the sources are faint or oblique, and make do with taller elements.
        """
        waves = self._waves_km(depths_km)
        waves *= 1 + np.clip((depths_km - self._deepest_km) / (6 * waves), 0, _TALLER_BELOW)
        finest = self._finest_km.min()
        near = np.maximum(finest, _GROWTH * (depths_km + finest))
        return np.minimum(np.minimum(waves, near), self.element_km + _GROWTH * depths_km)

    def _depths(self, interfaces: list[Interface], peak_km: float) -> Floats:
        """Of the faces above the absorbing bottom. Under a peak, the rock above the first is stretched."""
        request = self.request
        deepest = max(self._deepest_km, self._level_km + float(self._sources_km[0].max()))
        bottom = deepest + max(
            float(self._height_km(np.array([deepest]))[0]), _DEPTH_RANGE * request.range_km
        )
        for face in interfaces:
            path_km = math.hypot(request.range_km, 2 * face.depth_km - deepest)
            speed = float(self.survey.slow_vs(np.linspace(0, face.depth_km, 50)).mean())
            echo = face.contrast / 4 * (request.range_km / path_km)
            if echo > _FAINTEST_ECHO and (2 * face.depth_km - deepest) / speed < request.end_s:
                bottom = max(bottom, face.depth_km)
        stops = [face.depth_km for face in interfaces if face.depth_km <= bottom]
        if not stops or bottom - stops[-1] > 0.3 * self._height_km(np.array([bottom]))[0]:
            stops.append(bottom)
        stretch = 1 + peak_km / stops[0] * any(face.depth_km == stops[0] for face in interfaces)
        first = _divided(0, stops[0], lambda depths: self._height_km(stretch * depths) / stretch)
        return np.concatenate([first, *(_divided(*ends, self._height_km)[1:] for ends in pairwise(stops))])


def _divided(start: float, stop: float, size: Callable[[Floats], Floats]) -> Floats:
    """The faces of the fewest elements that are at most about as wide as `size` asks."""
    edges = np.linspace(start, stop, 4001)
    count = np.append(0, np.cumsum(np.diff(edges) / size((edges[1:] + edges[:-1]) / 2)))
    return np.interp(np.linspace(0, count[-1], max(1, math.ceil(count[-1] - 0.05)) + 1), count, edges)
