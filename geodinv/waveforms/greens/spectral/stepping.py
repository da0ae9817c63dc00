"""The motion of a body, stepped in time on all cores, and the longest step that is stable."""

from __future__ import annotations

import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from geodinv.arrays import Bools, Floats, Ints
from geodinv.solvers.threads import thread_count
from geodinv.waveforms.greens.spectral import kernel
from geodinv.waveforms.greens.spectral.layout import (
    DISPLACEMENT,
    LANES,
    MECHANISMS,
    MEMORY,
    VELOCITY,
    Tables,
    aligned_zeros,
    places,
)

# A thread is worth waking for this many blocks, and for two rows.
_BLOCKS_PER_THREAD = 60
# The work of damping along an axis, of an empty block and of one asleep, against that of an ordinary one.
_DAMPING_COST, _EMPTY_COST, _ASLEEP_COST = 0.13, 0.3, 0.06
_STEPS_PER_SHARE = 6
# So many steps of Lanczos's method find the highest frequency of millions of unknowns to about 1%.
_LANCZOS_STEPS = (12, 32)
_SAFETY = 0.97


class _Slab(NamedTuple):
    """The arrays of one thread."""

    scratch: Floats
    upper_faces: Floats
    north_faces: Floats
    waiting: Floats


class Motion:
    """A body at rest, to be stepped within a `with` block. The threads do not change a single bit.

    `relaxation` holds `keep` and `gain` of each mechanism, for rock that attenuates. Only the blocks that
    are `awake[row, level, block]` are stepped.
    """

    def __init__(
        self, tables: Tables, step_s: float, relaxation: Floats | None = None, threads: int | None = None
    ) -> None:
        rows, levels, blocks = tables.inverse_mass.shape[:3]
        fields = MEMORY + MECHANISMS * (tables.moduli.shape[-2] > 2)
        self.tables, self.state = tables, aligned_zeros(rows, levels, blocks, fields, 3, 4, 4, 4, LANES)
        self._rates = aligned_zeros(1 + 2 * MECHANISMS, LANES)
        self._rates[0], self._rates[1:] = step_s, 0 if relaxation is None else relaxation.reshape(-1, 1)
        self.awake = np.ones((rows, levels, blocks), bool)
        count = threads or min(thread_count(), rows * levels * blocks // _BLOCKS_PER_THREAD, rows // 2) or 1
        self._shares = _Shares(tables, min(count, rows))
        in_row = levels * blocks
        sizes = kernel.SCRATCH, blocks * kernel.UPPER_FACE, in_row * kernel.NORTH_FACE, in_row * kernel.FIELD
        self._slabs = [
            _Slab(*(aligned_zeros(size, LANES) for size in sizes)) for _ in range(min(count, rows))
        ]
        self._nothing = aligned_zeros(sizes[2], LANES)
        self._pool = ThreadPoolExecutor(count)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    @property
    def displacement(self) -> Floats:
        """`[row, level, block, component, k, j, i, lane]`"""
        return self.state[:, :, :, DISPLACEMENT]

    @property
    def velocity(self) -> Floats:
        """Likewise, half a step earlier."""
        return self.state[:, :, :, VELOCITY]

    def indices(self, field: int, up: Ints, north: Ints, east: Ints) -> Ints:
        """`[..., component]`: where a field at some nodes lies in `state.ravel()`."""
        where = [part[..., None] for part in places(up, north, east)]
        return np.ravel_multi_index((*where[:3], field, np.arange(3), *where[3:]), self.state.shape)

    def is_stable(self, work: float) -> bool:
        """Whether the kinetic energy is within what loads that did some work can have given."""
        energy = 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            for velocity, inverse in zip(self.velocity, self.tables.inverse_mass, strict=True):
                energy += (
                    float(((velocity * velocity).sum(axis=2)[inverse > 0] / inverse[inverse > 0]).sum()) / 2
                )
        return energy <= 2 * work

    def step(self) -> None:
        self._shares.update(self.awake)
        for phase in (self._sweep, self._finish):
            others = [self._pool.submit(phase, number) for number in range(1, len(self._slabs))]
            phase(0)
            for other in others:
                other.result()

    def _sweep(self, number: int) -> None:
        start, (first, stop) = time.perf_counter(), self._shares.rows[number : number + 2]
        kernel.sweep(self.state, self.tables, self._rates, self.awake, first, stop, self._slabs[number])
        self._shares.seconds[number] += time.perf_counter() - start

    def _finish(self, number: int) -> None:
        row, south = (
            self._shares.rows[number],
            self._slabs[number - 1].north_faces if number else self._nothing,
        )
        inverse_mass, waiting = self.tables.inverse_mass[row], self._slabs[number].waiting
        kernel.finish(self.state[row], inverse_mass, self._rates, self.awake[row], waiting, south)


class _Shares:
    """The `rows` at which the slabs begin. Cores differ in speed, so each share follows its `seconds`."""

    def __init__(self, tables: Tables, count: int) -> None:
        damped = (tables.damper >= 0).sum(axis=3)
        self._costs = np.pad(
            1 + _DAMPING_COST * damped, [(0, 1), (0, 1), (0, 0)], constant_values=_EMPTY_COST
        )
        self._speeds, self._work, self._steps = np.full(count, 1 / count), np.ones(count), 0
        self.seconds = np.zeros(count)
        self.rows: list[int] = []

    def update(self, awake: Bools) -> None:
        self._steps += 1
        if self._steps % _STEPS_PER_SHARE != 1:
            return
        if self.seconds.all():
            speeds = self._work / self.seconds
            self._speeds = (self._speeds + speeds / speeds.sum()) / 2
        work = np.append(0, np.cumsum(np.where(awake, self._costs, _ASLEEP_COST).sum(axis=(1, 2))))
        nearest = np.abs(work[:, None] / work[-1] - np.append(0, np.cumsum(self._speeds))).argmin(axis=0)
        order = np.arange(len(nearest))  # Every slab keeps a row.
        rows = np.maximum.accumulate(nearest - order).clip(max=len(work) - len(order)) + order
        self.rows, self._work, self.seconds[:] = rows.tolist(), np.diff(work[rows]), 0


def stable_step_s(tables: Tables, guess_s: float) -> float:
    """Nearly the longest step for which M − Δt C / 2 − Δt² K / 4 is positive, which bounds the energy."""
    rough, exact = _LANCZOS_STEPS
    with Motion(tables, 1.0) as motion:
        for _ in range(6):
            growth = _greatest_eigenvalue(motion, guess_s, rough)
            guess_s /= growth**0.55
            if 0.7 < growth < 1.4:
                break
        growth = _greatest_eigenvalue(motion, guess_s, exact)
    return _SAFETY * guess_s / max(growth, np.sqrt(growth))


def _greatest_eigenvalue(motion: Motion, step_s: float, steps: int) -> float:
    """Of M⁻¹ (Δt C / 2 + Δt² K / 4), by Lanczos's method on its symmetric form. `motion` steps by 1 s."""
    root = np.sqrt(motion.tables.inverse_mass)[:, :, :, None]
    mass_root = np.divide(1, root, out=np.zeros_like(root), where=root > 0)
    vector = np.random.default_rng(0).standard_normal(motion.velocity.shape, np.float32) * (root > 0)
    vector /= np.sqrt(_dot(vector, vector))
    before, diagonal, beside = np.zeros_like(vector), [], [0.0]
    for _ in range(steps):
        np.multiply(vector, root * (step_s**2 / 4), out=motion.displacement)
        np.multiply(vector, root * (step_s / 2), out=motion.velocity)
        motion.step()
        image = vector * (step_s / 2) - motion.velocity * mass_root - beside[-1] * before
        diagonal.append(_dot(image, vector))
        image -= diagonal[-1] * vector
        beside.append(_dot(image, image) ** 0.5)
        before, vector = vector, image / beside[-1]
    return float(eigvalsh_tridiagonal(diagonal, beside[1:-1])[-1])


def _dot(first: Floats, second: Floats) -> float:
    """Summed in an order that no library's threads change."""
    return float((first * second).sum())
