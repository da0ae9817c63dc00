"""Runs in one box: a load steps up at one point, and the motion is recorded at others."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats, Ints
from geodinv.errors import InputError, SolverError
from geodinv.progress import stage
from geodinv.solvers.memory import available_memory_bytes
from geodinv.waveforms.greens.spectral import probes
from geodinv.waveforms.greens.spectral.attenuation import Relaxation
from geodinv.waveforms.greens.spectral.basis import nodes_of
from geodinv.waveforms.greens.spectral.box import Box
from geodinv.waveforms.greens.spectral.cone import gaps_km
from geodinv.waveforms.greens.spectral.layout import DISPLACEMENT, VELOCITY, Tables, places
from geodinv.waveforms.greens.spectral.pulse import Pulse
from geodinv.waveforms.greens.spectral.rock import Rock
from geodinv.waveforms.greens.spectral.sizing import Request
from geodinv.waveforms.greens.spectral.tables import tables_for
from geodinv.waveforms.mechanism import COLUMNS, ROWS

if TYPE_CHECKING:
    from geodinv.waveforms.greens.spectral.stepping import Motion

# A moment of 1 GPa km³ is 1e18 N m, and moves the ground by so many km.
_METRES_PER_NM = 1e-15
_CHECKS = 8
# At the peak: for each place of the box, elastic and with Q, and for each source point.
_PLACE_BYTES, _POINT_BYTES = (150, 200), 40_000


class Force(NamedTuple):
    """Along true east, north or up, at a station. The run records the six strains at every source point."""

    site: int
    axis: int


class Moment(NamedTuple):
    """A tensor on true east, north, up, at a source point. The run records the motion at every station."""

    point: int
    tensor: Floats


class Shaking(NamedTuple):
    """Every source point releases `shares[point, onset]` of its tensor. The run records all the ground."""

    tensors: Floats
    onsets_s: Floats
    shares: Floats


Run = Force | Moment | Shaking
_Reader = Callable[[], Floats]


class Recording(NamedTuple):
    """`changes[point, quantity, record]` from each record to the next, in m for tensors in N m.

    By reciprocity, a strain is the motion of the station for a unit element of the moment tensor.
    """

    changes: Floats
    step_s: float


class _Load(NamedTuple):
    """`forces[point, node, component]` on the nodes of some probes, of which shares step up at some times."""

    at: probes.Probes
    forces: Floats
    onsets_s: Floats = np.zeros(1)
    shares: Floats = np.ones((1, 1))


def check_memory(needed_bytes: float, cause: str) -> None:
    if needed_bytes > (free := available_memory_bytes()):
        raise InputError(
            f"the simulation needs about {needed_bytes / 2**30:.3g} GiB of memory, and "
            f"{free / 2**30:.3g} GiB are "
            f"free: {cause}"
        )


@dataclass(frozen=True, eq=False)
class Simulation:
    """It is small until its first run, so it can be sent to the workers of a cluster.

    `guess_s` is about the time step, and `cause` says for a message what made the box so large.
    """

    rock: Rock
    request: Request
    box: Box
    guess_s: float
    cause: str = ""

    @property
    def memory_bytes(self) -> float:
        return _PLACE_BYTES[self.rock.quality is not None] * self.box.places + _POINT_BYTES * len(
            self.request.points_km
        )

    @property
    def pulse(self) -> Pulse:
        return Pulse(2 * self.request.high_hz)

    @cached_property
    def relief(self) -> Floats:
        return self.box.relief(self.rock.earth)

    @cached_property
    def _prepared(self) -> tuple[Tables, float]:
        check_memory(self.memory_bytes, self.cause)
        with stage("rock of the elements"):
            return tables_for(self.box, self.rock, self.relief, Relaxation(self.request.high_hz))

    @property
    def tables(self) -> Tables:
        return self._prepared[0]

    @cached_property
    def step_s(self) -> float:
        from geodinv.waveforms.greens.spectral.stepping import stable_step_s

        tables = self.tables
        with stage("stable time step"):
            return min(stable_step_s(tables, self.guess_s), self.pulse.longest_step_s)

    @cached_property
    def at_sites(self) -> probes.Probes:
        return probes.on_ground(self.box, self.request.sites_km)

    @cached_property
    def at_points(self) -> probes.Probes:
        points = self.request.points_km
        ground_km = self.rock.earth.ground(self.box.frame, 1e3 * points) / 1e3
        found = probes.in_rock(self.box, self.relief, points, ground_km)
        return found._replace(weights=found.weights.astype(np.float32))

    def __call__(self, run: Run) -> Recording:
        reader = {Force: self._strains, Moment: self._at_stations, Shaking: self._all_ground}[type(run)]
        load = self._load(run)
        heard_at = (
            self.at_points if isinstance(run, Force) else self.at_sites if isinstance(run, Moment) else None
        )
        size = np.abs(load.forces).max() or 1.0  # The run itself has forces near 1, whatever the moment.
        changes, read = [], None
        before: Floats | float = 0.0
        for motion in self._motions(load._replace(forces=load.forces / size), heard_at):
            read = read or reader(motion)
            now = read()
            changes.append((_METRES_PER_NM * size * (now - before)).astype(np.float32))
            before = now
        return Recording(np.stack(changes, axis=-1), self.step_s)

    def _true_axes(self, points_km: Floats) -> Floats:
        """`[point, true axis, axis of the frame]`"""
        lon, lat = self.box.frame.to_geographic(1e3 * points_km[:, None])
        return self.box.frame.vectors_to_local(lon, lat, np.eye(3))

    def _load(self, run: Run) -> _Load:
        if isinstance(run, Force):
            at, axes = (
                self.at_sites.take(np.array([run.site])),
                self._true_axes(self.request.sites_km[[run.site]]),
            )
            return _Load(at, at.weights.swapaxes(1, 2) @ axes[:, [run.axis]])
        if isinstance(run, Moment):
            return self._moments(np.array([run.point]), run.tensor[None])
        return self._moments(np.arange(len(run.tensors)), run.tensors)._replace(
            onsets_s=run.onsets_s, shares=run.shares
        )

    def _moments(self, points: Ints, tensors: Floats) -> _Load:
        at, axes = self.at_points.take(points), self._true_axes(self.request.points_km[points])
        return _Load(at, at.weights.swapaxes(1, 2) @ (axes.swapaxes(1, 2) @ tensors @ axes))

    def _motions(self, load: _Load, heard_at: probes.Probes | None) -> Iterator[Motion]:
        """The one motion, at the time of each record after the start."""
        from geodinv.waveforms.greens.spectral.stepping import Motion

        step_s, pulse = self.step_s, self.pulse
        stride = pulse.stride(step_s)
        count = math.ceil(pulse.length_s(self.request.end_s) / (stride * step_s))
        reached_s = gaps_km(self.box, self.relief, load.at) / self._prepared[1]
        to_hear_s = gaps_km(self.box, self.relief, heard_at) / self._prepared[1] if heard_at else 0.0
        recursion = Relaxation(self.request.high_hz).recursion(step_s)
        with Motion(self.tables, step_s, recursion) as motion, stage("time steps", count) as advance:
            state, work = motion.state.reshape(-1), 0.0
            moved, (kicked, kicks) = motion.indices(DISPLACEMENT, *load.at.nodes), self._kicks(motion, load)
            for record in range(1, count + 1):
                audible = (to_hear_s <= (count - record + 1) * stride * step_s) | (reached_s == 0)
                motion.keep_awake((reached_s <= record * stride * step_s) & audible)
                for step in range((record - 1) * stride, record * stride):
                    state[kicked] += kicks @ (load.shares @ pulse.load(step * step_s - load.onsets_s))
                    motion.step()
                done = np.abs((load.forces * state[moved]).sum(axis=(1, 2))) @ np.abs(load.shares).sum(axis=1)
                work, due = max(work, done), (count - record) % math.ceil(count / _CHECKS) == 0
                if not np.isfinite(done) or (due and not motion.is_stable(work)):
                    raise SolverError(
                        f"the simulation became unstable within {record * stride * step_s:.3g} s, and has no "
                        "result; look for extreme rock, a Qp far above twice Qs, or cliffs in the DEM"
                    )
                yield motion
                advance(1)

    def _kicks(self, motion: Motion, load: _Load) -> tuple[Ints, Any]:
        """Where the load acts in the state, and `[place, point]`: what it adds to the velocity in a step."""
        kicked, place = np.unique(motion.indices(VELOCITY, *load.at.nodes), return_inverse=True)
        kicks = self.step_s * load.forces * self.tables.inverse_mass[places(*load.at.nodes)][..., None]
        point = np.repeat(np.arange(len(kicks)), kicks[0].size)
        return kicked, sparse.csr_array((kicks.ravel(), (place.ravel(), point)))

    def _at_stations(self, motion: Motion) -> _Reader:
        where = motion.indices(DISPLACEMENT, *self.at_sites.nodes)
        to_true = self._true_axes(self.request.sites_km).swapaxes(1, 2)
        return lambda: (self.at_sites.weights @ motion.state.take(where) @ to_true)[:, 0]

    def _all_ground(self, motion: Motion) -> _Reader:
        north, east = (nodes.ravel() for nodes in np.indices(self.relief.shape)[:, *self.box.inner])
        where = motion.indices(DISPLACEMENT, np.array(4 * self.box.shape[0]), north, east)
        axes = self._true_axes(
            np.column_stack([nodes_of(self.box.east)[east], nodes_of(self.box.north)[north]])
        )
        return lambda: np.einsum("ptf,pf->pt", axes, motion.state.take(where))

    def _strains(self, motion: Motion) -> _Reader:
        """Those off the diagonal count twice, as their elements of a moment tensor do."""
        where, axes = (
            motion.indices(DISPLACEMENT, *self.at_points.nodes),
            self._true_axes(self.request.points_km),
        )

        def read() -> Floats:
            values = motion.state.take(where)
            # A steady force makes the whole box drift, which would cost the derivatives their last digits.
            gradient = axes @ (self.at_points.weights @ (values - values[:, :1])) @ axes.swapaxes(1, 2)
            return (gradient + gradient.swapaxes(1, 2))[:, ROWS, COLUMNS] * [0.5, 0.5, 0.5, 1, 1, 1]

        return read
