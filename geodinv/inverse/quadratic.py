"""Least squares on normal equations, with or without positivity."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dpotrf, dpotrs

from geodinv.arrays import Bools, Floats
from geodinv.errors import SolverError

_PIVOTING_PATIENCE = 4
_MANY_FREE = 400


class Quadratic(NamedTuple):
    """The function xᵀ matrix x - 2 vectorᵀ x + constant: one term of an objective."""

    matrix: Floats
    vector: Floats
    constant: float = 0.0

    @classmethod
    def of_rows(cls, rows: Floats, values: Floats) -> Quadratic:
        """‖rows x - values‖²."""
        return cls(rows.T @ rows, rows.T @ values, float(values @ values))

    def plus(self, other: Quadratic, factor: float = 1.0) -> Quadratic:
        """This term and `factor` times another."""
        return Quadratic(
            self.matrix + factor * other.matrix,
            self.vector + factor * other.vector,
            self.constant + factor * other.constant,
        )

    def without(self, part: Quadratic) -> Quadratic:
        """A sum of squares less some of them, with a margin for what the subtraction loses."""
        rest = self.plus(part, -1)
        np.fill_diagonal(rest.matrix, np.diag(rest.matrix) + 1e-12 * np.diag(self.matrix))
        return rest

    def at(self, x: Floats) -> float:
        """The value of a sum of squares, kept above its own round-off."""
        value = x @ self.matrix @ x - 2 * self.vector @ x + self.constant
        return max(float(value), 1e-14 * self.constant)

    def minimum(self, *, positive: bool, guess: Floats | None = None) -> Floats:
        """Where the function is least. A `guess`, such as the answer to a similar problem, saves time."""
        if not positive:
            return self.minimum_on(np.ones(len(self.vector), dtype=bool))
        if guess is not None and (guess > 0).sum() > _MANY_FREE:
            with suppress(SolverError):  # Elimination can push a nearly singular matrix over the edge.
                guess = _with_largest_unbounded(self, guess)
                if guess.min() >= 0:
                    return guess
        x, solved = _pivot(self, self.vector > 0 if guess is None else guess > 0)
        return x if solved else _descend(self, np.maximum(x if guess is None else guess, 0))

    def minimum_on(self, free: Bools) -> Floats:
        """Where the function is least with all but the free unknowns at zero."""
        x = np.zeros(len(free))
        if free.any():
            x[free] = dpotrs(
                cholesky(self.matrix[free].compress(free, axis=1)), self.vector[free], lower=True
            )[0]
        return x


def cholesky(matrix: Floats) -> Floats:
    """The lower factor of a positive semidefinite matrix, with the least ridge that lets it exist."""
    diagonal = np.diag(matrix)
    for ridge in (1e-14, 1e-12, 1e-10, 1e-8):
        lifted = np.array(matrix.T, order="F")
        np.fill_diagonal(lifted, diagonal * (1 + ridge) + ridge**2 * (diagonal.max() or 1))
        factor, failed = dpotrf(lifted, lower=True, overwrite_a=True)
        if not failed:
            return factor
    raise SolverError("the normal equations are singular; raise the smoothing, or use fewer patches")


def inverse_factor(matrix: Floats) -> Floats:
    """F with F Fᵀ the inverse of a positive definite matrix."""
    return scipy.linalg.lapack.dtrtri(cholesky(matrix), lower=True)[0].T if len(matrix) else matrix


def inverse(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix."""
    factor = inverse_factor(matrix)
    return factor @ factor.T


def _would_rise(form: Quadratic, x: Floats) -> Bools:
    """The unknowns at zero that lower the function by leaving it, beyond round-off."""
    pull = form.matrix @ x
    return (x == 0) & (form.vector - pull > 1e-10 * (np.abs(form.vector) + np.abs(pull)))


def _with_largest_unbounded(form: Quadratic, guess: Floats) -> Floats:
    """The minimum with no bound on the larger half of a guess: the answer, if that half stays positive.

    That half is eliminated once, so each trial of which others are zero factors a far smaller matrix.
    """
    order = np.argsort(-guess, kind="stable")
    firm, rest = np.split(order, [(guess > 0).sum() // 2])
    rows = form.matrix[firm]
    factor = cholesky(rows.take(firm, axis=1))
    coupling, pull = (
        scipy.linalg.solve_triangular(factor, b, lower=True, check_finite=False)
        for b in (rows.take(rest, axis=1), form.vector[firm])
    )
    reduced = Quadratic(
        form.matrix[rest].take(rest, axis=1) - coupling.T @ coupling, form.vector[rest] - pull @ coupling
    )
    x = np.empty(len(guess))
    x[rest] = reduced.minimum(positive=True, guess=guess[rest])
    x[firm] = scipy.linalg.solve_triangular(factor, pull - coupling @ x[rest], lower=True, trans="T")
    return x


def _pivot(form: Quadratic, free: Bools) -> tuple[Floats, bool]:
    """Block principal pivoting (Portugal, Júdice and Vicente 1994): a few solves, unless it stalls."""
    fewest, patience = len(free) + 1, _PIVOTING_PATIENCE
    while patience:
        x = form.minimum_on(free)
        wrong = (x < 0) | (~free & _would_rise(form, x))
        if not wrong.any():
            return x, True
        fewest, patience = (
            (wrong.sum(), _PIVOTING_PATIENCE) if wrong.sum() < fewest else (fewest, patience - 1)
        )
        free = free ^ wrong
    return x, False


def _descend(form: Quadratic, x: Floats) -> Floats:
    """An active-set method that only ever goes downhill, and so cannot cycle."""
    value, free = np.inf, x > 0
    for _ in range(100 + 10 * len(x)):
        target = form.minimum_on(free)
        if (target >= 0).all():
            x, rising = target, _would_rise(form, target)
            previous, value = value, -float(form.vector @ x)
            if not rising.any() or value >= previous:
                return x
            free = (x > 0) | rising
        else:
            x = _step_toward(form, x, target)
            free &= (x > 0) | (target > 0)
    raise SolverError("the non-negative least squares did not converge; raise the smoothing")


def _step_toward(form: Quadratic, x: Floats, target: Floats) -> Floats:
    """A long step, clipped at zero, if it does better than stopping at the first bound."""

    def height(point: Floats) -> float:
        return float(point @ (form.matrix @ point - 2 * form.vector))

    reach = np.full(len(x), np.inf)
    np.divide(x, x - target, out=reach, where=target < 0)
    shortest = reach.min()
    safe = np.where(reach <= shortest, 0, np.maximum(x + shortest * (target - x), 0))
    to_beat = height(safe)
    for step in 0.5 ** np.arange(12 if shortest > 0 else 0):
        trial = np.maximum(x + step * (target - x), 0)
        if step > shortest and height(trial) < to_beat:
            return trial
    return safe
