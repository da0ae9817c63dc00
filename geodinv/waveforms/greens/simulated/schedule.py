"""Which runs a request needs: three for each station, or one for each independent source."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, cached_property
from typing import Literal

import numpy as np

from geodinv.arrays import Floats, Ints
from geodinv.waveforms.greens.interface import Responses
from geodinv.waveforms.greens.simulated.store import Kept, Store, rounded
from geodinv.waveforms.greens.spectral.pulse import Pulse
from geodinv.waveforms.greens.spectral.simulation import Force, Moment, Recording
from geodinv.waveforms.mechanism import COLUMNS, ROWS, PointSources, from_elements
from geodinv.waveforms.places import Stations

Direction = Literal["auto", "forward", "reciprocal"]

_SAMPLES_AT_ONCE = 2**22


class Schedule:
    """The runs for some sources and stations, up to the time `end_s`.

    New reciprocal runs record `points`: those of the sources, and those of `also_at`.
    """

    def __init__(
        self,
        store: Store,
        sources: PointSources,
        stations: Stations,
        pulse: Pulse,
        end_s: float,
        direction: Direction,
        also_at: PointSources | None,
    ) -> None:
        self.store, self.pulse, self.end_s, self.direction = store, pulse, end_s, direction
        places = [
            rounded(part.lon, part.lat, part.depth_km) for part in (sources, also_at) if part is not None
        ]
        self.points, point = np.unique(np.vstack(places), axis=0, return_inverse=True)
        self._point = point.ravel()[: len(sources)]
        self._asked, self._row = np.unique(self._point, return_inverse=True)
        self.sites = rounded(stations.lon, stations.lat)
        self._elements = sources.tensor_nm[:, ROWS, COLUMNS]

    def missing(self) -> list[Force | Moment]:
        """The fewest runs that complete what is kept."""
        sites = [site for site in range(len(self.sites)) if not self._has(site)]
        firsts = np.unique(self.sites, axis=0, return_index=True)[1]
        forces: list[Force | Moment] = [
            run
            for site in sites
            for run in (Force(site, axis) for axis in range(3))
            if site in firsts and self._reciprocal(run) is None
        ]
        if not sites or not self._may_run_forward:
            return forces
        moments: list[Force | Moment] = [
            run for run in self._moments[0] if any(self._forward(run, s) is None for s in sites)
        ]
        # A reciprocal run serves more later on, so a forward one must save work for all the points.
        cheaper = len(moments) * len(self.points) < len(forces) * len(self._asked)
        return moments if cheaper or self.direction == "forward" else forces

    def keep(self, run: Force | Moment, end_s: float, recording: Recording) -> None:
        self.store.keep(
            self._name(run), self.points if isinstance(run, Force) else self.sites, end_s, recording
        )

    def responses(self, limit_hz: float) -> Iterator[Responses]:
        """Once nothing is missing. The samples have had the anti-alias filter of `limit_hz`."""
        sampling, count = self.pulse.sampling(self.end_s, limit_hz), len(self._elements)
        operator = cache(lambda step_s: self.pulse.to_seismogram(step_s, self.end_s, limit_hz))

        def seismograms(changes: Floats, step_s: float) -> Floats:
            return changes[..., : len(operator(step_s))] @ operator(step_s)

        forces = [
            [self._reciprocal(Force(site, axis)) for axis in range(3)] for site in range(len(self.sites))
        ]
        blocks = min(count, 1 + count * len(self.sites) * 3 * sampling.length // _SAMPLES_AT_ONCE)
        for block in np.array_split(np.arange(count), blocks):
            samples = np.empty((len(block), len(self.sites), 3, sampling.length))
            for site, runs in enumerate(forces):
                if all(runs):
                    for axis, ((changes, step_s), rows) in enumerate(filter(None, runs)):
                        summed = np.einsum(
                            "se,ser->sr", self._elements[block], changes[rows[self._row[block]]]
                        )
                        samples[:, site, axis] = seismograms(summed, step_s)
                    continue
                moments, shares = self._moments
                found = filter(None, (self._forward(run, site) for run in moments))
                parts = [seismograms(changes[rows[0]], step_s) for (changes, step_s), rows in found]
                samples[:, site] = np.tensordot(shares[block], np.reshape(parts, (-1, 3, sampling.length)), 1)
            yield Responses(block, samples, sampling)

    def _has(self, site: int) -> bool:
        return all(self._reciprocal(Force(site, axis)) for axis in range(3)) or (
            self._may_run_forward and all(self._forward(run, site) for run in self._moments[0])
        )

    @property
    def _may_run_forward(self) -> bool:
        """With very many points there is no need to count their runs."""
        return self.direction == "forward" or (self.direction == "auto" and len(self._asked) <= 1000)

    def _reciprocal(self, run: Force) -> Kept | None:
        if self.direction == "forward":
            return None
        return self.store.find(self._name(run), self.points[self._asked], self.end_s)

    def _forward(self, run: Moment, site: int) -> Kept | None:
        return self.store.find(self._name(run), self.sites[[site]], self.end_s)

    def _name(self, run: Force | Moment) -> tuple[object, ...]:
        if isinstance(run, Force):
            return self.pulse.limit_hz, self.sites[run.site], run.axis
        return self.pulse.limit_hz, self.points[run.point], run.tensor

    @cached_property
    def _moments(self) -> tuple[list[Moment], Floats]:
        """Independent unit tensors at each point, and `[source, run]`: their shares in each source."""
        runs: list[Moment] = []
        parts: list[tuple[Ints, int, Floats]] = []
        for point in self._asked:
            sources = np.flatnonzero(self._point == point)
            basis = _independent(self._elements[sources])
            parts.append((sources, len(runs), self._elements[sources] @ np.linalg.pinv(basis)))
            runs += [Moment(int(point), tensor) for tensor in from_elements(basis)]
        shares = np.zeros((len(self._elements), len(runs)))
        for rows, first, part in parts:
            shares[rows, first : first + part.shape[1]] = part
        return runs, shares


def _independent(elements: Floats) -> Floats:
    """Orthonormal rows that span those given, rounded so that a larger source finds the same."""
    basis = np.zeros((0, 6))
    for row in elements:
        left = row - row @ basis.T @ basis
        if np.linalg.norm(left) > 1e-6 * np.linalg.norm(row):
            basis = np.vstack([basis, left / np.linalg.norm(left)])
    return basis.round(7) + 0.0
