"""The motion of a body, stepped in time on all cores, and the longest step that is stable."""

from __future__ import annotations

import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import partial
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

# The least work that is worth a slab of its own, in blocks.
_LEAST_SLAB = 80
# A slab holds this part of each thread's share of the work that is left, so that all threads end together
# even when one core runs at half the speed of another.
_SLAB_SHARE = 2 / 3
# The work of a block that is asleep, against one that is awake.
_ASLEEP_COST = 0.06
# So many steps of Lanczos's method find the highest frequency of millions of unknowns to about 1%.
_LANCZOS_STEPS = (12, 32)
_SAFETY = 0.97


class _Slab(NamedTuple):
    """The arrays of some rows that one thread steps."""

    scratch: Floats
    upper_faces: Floats
    north_faces: Floats
    waiting: Floats


class Motion:
    """A body at rest, to be stepped within a `with` block. The threads do not change a single bit.

    `relaxation` holds `keep` and `gain` of each mechanism, for rock that attenuates.
    """

    def __init__(
        self, tables: Tables, step_s: float, relaxation: Floats | None = None, threads: int | None = None
    ) -> None:
        rows, levels, blocks = tables.inverse_mass.shape[:3]
        fields = MEMORY + MECHANISMS * (tables.moduli.shape[-2] > 2)
        self.tables, self.state = tables, aligned_zeros(rows, levels, blocks, fields, 3, 4, 4, 4, LANES)
        self._rates = aligned_zeros(1 + 2 * MECHANISMS, LANES)
        self._rates[0], self._rates[1:] = step_s, 0 if relaxation is None else relaxation.reshape(-1, 1)
        in_row = levels * blocks
        self._sizes = (
            kernel.SCRATCH,
            blocks * kernel.UPPER_FACE,
            in_row * kernel.NORTH_FACE,
            in_row * kernel.FIELD,
        )
        self._threads, self._slabs = threads or thread_count(), [self._new_slab()]
        self._nothing, self._pool = self._new_slab().north_faces, ThreadPoolExecutor(self._threads)
        self.keep_awake(np.ones((rows, levels, blocks), bool))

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

    def keep_awake(self, awake: Bools) -> None:
        """From now on, step only the blocks that are `awake[row, level, block]`."""
        self._awake = awake
        self._rows = _slab_rows(np.where(awake, 1, _ASLEEP_COST).sum(axis=(1, 2)), self._threads)
        self._slabs += [self._new_slab() for _ in self._rows[1 + len(self._slabs) :]]

    def step(self) -> None:
        count = len(self._rows) - 1
        work = partial(self._work, deque(range(count)), {-1}, threading.Lock())
        others = [self._pool.submit(work) for _ in range(1, min(self._threads, count))]
        work()
        for other in others:
            other.result()

    def _work(self, waiting: deque[int], swept: set[int], lock: threading.Lock) -> None:
        """Take slabs in turn. Whoever sweeps the second of two neighbours finishes the row between them."""
        state, rows, slabs = self.state, self._rows, self._slabs
        while True:
            with lock:
                if not waiting:
                    return
                number = waiting.popleft()
            kernel.sweep(
                state, self.tables, self._rates, self._awake, *rows[number : number + 2], slabs[number]
            )
            with lock:
                swept.add(number)
                ready = [north for north in (number, number + 1) if {north - 1, north} <= swept]
            for north in ready:
                row, south = rows[north], slabs[north - 1].north_faces if north else self._nothing
                inverse_mass, awake = self.tables.inverse_mass[row], self._awake[row]
                kernel.finish(state[row], inverse_mass, self._rates, awake, slabs[north].waiting, south)

    def _new_slab(self) -> _Slab:
        return _Slab(*(aligned_zeros(size, LANES) for size in self._sizes))


def _slab_rows(work: Floats, threads: int) -> list[int]:
    """The rows at which ever smaller slabs begin, and the end.

    >>> _slab_rows(np.full(20, 100.0), 2), _slab_rows(np.full(20, 100.0), 1)
    ([0, 7, 12, 15, 17, 18, 19, 20], [0, 20])
    """
    done, rows = np.append(0, np.cumsum(work)), [0]
    while threads > 1 and rows[-1] < len(work):
        size = max(_SLAB_SHARE * (done[-1] - done[rows[-1]]) / threads, _LEAST_SLAB)
        rows.append(min(int(np.searchsorted(done, done[rows[-1]] + size)), len(work)))
    return rows if threads > 1 else [0, len(work)]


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
