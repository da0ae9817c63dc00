"""The grid search of MuFEx: every choice of one trial for each subsource, with least-squares slip.

All inner products of trial waveforms are formed once, so a model costs a solve of as many unknowns as there
are subsources. The solves are written out element by element, over many models at a time.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Bools, Floats, Ints
from geodinv.progress import stage

MOST_KEPT = 200_000
_BLOCK = 2**16
# The least share of a subsource's waveform power that those before it must leave unexplained.
_INDEPENDENT = 1e-6


class Found(NamedTuple):
    """Models from the best down: the `trial[model, subsource]` chosen, and the slip of each."""

    variance_reduction: Floats
    trial: Ints
    slip_m: Floats

    def best(self, fraction: float) -> "Found":
        """Those within a fraction of the best variance reduction, sorted, and at most `MOST_KEPT`."""
        scores = self.variance_reduction
        good = np.flatnonzero(scores >= fraction * scores.max(initial=0))
        order = good[np.argsort(-scores[good], kind="stable")[:MOST_KEPT]]
        return Found(scores[order], self.trial[order], self.slip_m[order])


def search(
    trials: Sequence[Floats], data: Floats, fraction: float, allowed: Callable[[Sequence[Ints]], Bools]
) -> tuple[Found, int]:
    """The acceptable models, and how many of all had positive slip and were `allowed`.

    `trials[subsource][trial, sample]` are weighted waveforms for 1 m of slip, and `data` is weighted alike.
    """
    shape, power = [len(block) for block in trials], data @ data
    energies = [np.einsum("ts,ts->t", block, block) for block in trials]
    products = {(i, j): trials[i] @ trials[j].T for i in range(len(trials)) for j in range(i)}
    overlaps = [block @ data for block in trials]
    parts: list[Found] = []
    total, physical, floor = math.prod(shape), 0, 0.0
    with stage("grid search", total) as advance:
        for start in range(0, total, _BLOCK):
            pick = np.unravel_index(np.arange(start, min(start + _BLOCK, total)), shape)
            matrix = {(i, j): values[pick[i], pick[j]] for (i, j), values in products.items()}
            matrix |= {(i, i): values[pick[i]] for i, values in enumerate(energies)}
            slip, explained = _solve(matrix, [values[pick[i]] for i, values in enumerate(overlaps)])
            valid = (slip > 0).all(axis=0) & allowed(pick)
            physical += int(valid.sum())
            floor = max(floor, fraction * explained[valid].max(initial=0) / power)
            keep = valid & (explained / power >= floor)
            parts.append(Found(explained[keep] / power, np.array(pick).T[keep], slip.T[keep]))
            if sum(len(part.trial) for part in parts) > 4 * MOST_KEPT:
                parts = [_joined(parts).best(fraction)]
                if len(parts[0].trial) == MOST_KEPT:
                    floor = max(floor, parts[0].variance_reduction[-1])
            advance(len(valid))
    return _joined(parts).best(fraction), physical


def _joined(parts: Sequence[Found]) -> Found:
    return Found(*map(np.concatenate, zip(*parts, strict=True)))


def _solve(matrix: Mapping[tuple[int, int], Floats], vector: list[Floats]) -> tuple[Floats, Floats]:
    """Cholesky's method on the lower triangles of many systems: x (0 if singular), and xᵀ vector."""
    size = len(vector)
    factor: dict[tuple[int, int], Floats] = {}
    forward: list[Floats] = []
    for i in range(size):
        for j in range(i):
            factor[i, j] = (matrix[i, j] - sum(factor[i, k] * factor[j, k] for k in range(j))) / factor[j, j]
        pivot = matrix[i, i] - sum(factor[i, k] ** 2 for k in range(i))
        factor[i, i] = np.sqrt(np.where(pivot > _INDEPENDENT * matrix[i, i], pivot, np.inf))
        forward.append((vector[i] - sum(factor[i, k] * forward[k] for k in range(i))) / factor[i, i])
    x = np.empty((size, len(vector[0])))
    for i in reversed(range(size)):
        x[i] = (forward[i] - sum(factor[k, i] * x[k] for k in range(i + 1, size))) / factor[i, i]
    return x, np.square(forward).sum(axis=0)
