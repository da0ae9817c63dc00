"""Non-negative least squares for slip in time, by the alternating direction method of multipliers.

Each problem is split into a quadratic that is easy to minimise and conditions that act on one number at a
time. The iteration is written in its Douglas-Rachford form, as a map of one state to the next, so that
Anderson's acceleration applies. It converges to the exact minimum whatever the penalties are.
"""

from abc import ABC, abstractmethod

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import SolverError, warn
from geodinv.progress import stage

_TOLERANCE = 1e-6
_USABLE = 1e-4
_MOST_ITERATIONS = 5000
_ROUND = 50
_MEMORY = 10
_RELAXATION = 1.6


class Splitting(ABC):
    """A problem in two parts. A state is the variables plus their scaled multipliers."""

    @abstractmethod
    def start(self) -> Floats:
        """The first state."""

    @abstractmethod
    def project(self, state: Floats) -> Floats:
        """The proximal point of the conditions that act on one number at a time."""

    @abstractmethod
    def minimise(self, target: Floats) -> Floats:
        """The proximal point of the quadratic."""

    @abstractmethod
    def rebalance(self, state: Floats) -> Floats:
        """Adjust the penalties, and give the same point in the new scaling; `state` itself if they stay."""

    @abstractmethod
    def unknowns(self, state: Floats) -> Floats:
        """The non-negative `x[step, column]` of a state."""


def solve(problem: Splitting) -> Floats:
    """The minimum, to a residual of a millionth of the variables."""
    state, history, check = problem.start(), None, _ROUND // 2
    with stage("slip in time", -np.log10(_TOLERANCE)) as advance:
        digits = 0.0
        for iteration in range(1, _MOST_ITERATIONS + 1):
            point = problem.project(state)
            step = problem.minimise(2 * point - state) - point
            residual = float(
                np.linalg.norm(step) / max(np.linalg.norm(point), 1e-6 * np.linalg.norm(state), 1e-150)
            )
            if residual <= _TOLERANCE:
                return problem.unknowns(state)
            if -np.log10(residual) > digits:
                advance(-np.log10(residual) - digits)
                digits = -np.log10(residual)
            if iteration == check:
                check += max(_ROUND // 2, iteration // 3)  # Ever rarer, so that the penalties settle.
                if (balanced := problem.rebalance(state)) is not state:
                    state, history = balanced, None
                    continue
            history = history or _Anderson(state.size)
            state = history.next(state, _RELAXATION * step)
    if not residual <= _USABLE:
        raise SolverError(
            f"the slip rates did not converge (residual {residual:.0e}); raise the data's sigma"
        )
    warn(f"the slip rates converged only to {residual:.0e}, so details are unsure; raise the data's sigma")
    return problem.unknowns(state)


class _Anderson:
    """Extrapolation from the last few steps, taken back whenever it lengthens the step."""

    def __init__(self, size: int) -> None:
        self._images, self._steps = np.empty((2, _MEMORY, size))
        self._products = np.empty((_MEMORY, _MEMORY))
        self._count = 0
        self._last: tuple[Floats, Floats] | None = None

    def next(self, state: Floats, step: Floats) -> Floats:
        last, image, change = self._last, (state + step).ravel(), step.ravel()
        self._last = image, change
        if last is None:
            return state + step
        if self._count and np.linalg.norm(change) > 2 * np.linalg.norm(last[1]):
            self._count, self._last = 0, None
            return last[0].reshape(state.shape)
        slot, self._count = self._count % _MEMORY, self._count + 1
        kept = min(self._count, _MEMORY)
        self._images[slot], self._steps[slot] = image - last[0], change - last[1]
        self._products[slot, :kept] = self._products[:kept, slot] = self._steps[:kept] @ self._steps[slot]
        products = self._products[:kept, :kept]
        ridge = 1e-10 * (products.trace() + change @ change) * np.eye(kept)
        shares = np.linalg.solve(products + ridge, self._steps[:kept] @ change)
        return (image - shares @ self._images[:kept]).reshape(state.shape)
