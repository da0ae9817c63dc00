"""Solving a problem whose smoothing and weights depend on its own solution."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.greens import Greens
from geodinv.inverse.problem import Problem
from geodinv.inverse.result import Suspect, Tradeoff
from geodinv.inverse.selection import scan
from geodinv.inverse.weighting.model_error import covariance_of, prediction_errors_m
from geodinv.inverse.weighting.outliers import without_blunders
from geodinv.inverse.weighting.variance_components import with_estimated_weights
from geodinv.progress import stage

_ROUNDS = 6
#: The search for blunders begins with slip of at most this many degrees of freedom.
_FIRST_MODES = 12


class Solution(NamedTuple):
    """The final problem and its minimum."""

    problem: Problem
    x: Floats
    smoothing: float
    tradeoff: Tradeoff | None
    suspects: tuple[Suspect, ...]


def fit(greens: Greens, problem: Problem) -> Solution:
    """Settle the weights and smoothing; with a model error, again, once there is slip to predict it from."""
    if problem.settings.model_error is not None:
        first = _reweighted(problem)
        problem = _with_model_error(greens, problem, first.solve(_choose(first, compare=False)[0]))
    floors_m = _floors_m(problem)
    problem = _reweighted(problem)
    smoothing, tradeoff = _choose(problem, compare=True)
    problem = problem.linearised(smoothing)
    with stage("blunders"):
        suspects = _suspects(problem, smoothing, floors_m)
    return Solution(problem, problem.solve(smoothing), smoothing, tradeoff, suspects)


def _floors_m(problem: Problem) -> list[Floats]:
    return [block.extra_sigma_m for block in problem.system.blocks]


def _reweighted(problem: Problem) -> Problem:
    """Reweight and choose the smoothing in turn, until the choice stands still."""
    settings, floors_m = problem.settings, _floors_m(problem)
    if not (settings.robust or settings.estimate_weights):
        return problem
    smoothing, tradeoff = _choose(problem, compare=False)
    smoothing = _stiff(problem, smoothing) if settings.robust else smoothing
    for number in range(_ROUNDS):
        with stage("weights"):
            if settings.robust:
                problem = without_blunders(problem, smoothing, floors_m)[0]
            if settings.estimate_weights:
                # Beyond the likeliest smoothing, slip that is smoothed away would be taken for noise.
                likeliest = tradeoff.choices["abic"] if tradeoff and not settings.robust else smoothing
                problem = with_estimated_weights(problem, min(smoothing, likeliest))
        previous, (smoothing, tradeoff) = smoothing, _choose(problem, compare=False)
        if number and abs(smoothing - previous) <= 0.05 * smoothing:
            break
    return problem


def _suspects(problem: Problem, smoothing: float, floors_m: list[Floats]) -> tuple[Suspect, ...]:
    """Judged at the smoothing that would have been chosen without them."""
    if not problem.settings.robust and (stiff := _stiff(problem, smoothing)) > smoothing:
        cleaned, suspects = without_blunders(problem, stiff, floors_m, screening=True)
        if suspects:
            problem, smoothing = cleaned, max(smoothing, _choose(cleaned, compare=False)[0])
    return without_blunders(problem, smoothing, floors_m, screening=True)[1]


def _stiff(problem: Problem, smoothing: float) -> float:
    """A smoothing to begin with: a blunder near the fault can draw the choice down until the slip fits it."""
    return max(smoothing, float(np.sqrt(problem.spectrum[-_FIRST_MODES:][0])))


def _choose(problem: Problem, *, compare: bool) -> tuple[float, Tradeoff | None]:
    wanted = problem.settings.smoothing
    if not isinstance(wanted, str):
        return wanted, None
    tradeoff = scan(problem, compare=compare)
    return tradeoff.choices[wanted], tradeoff


def _with_model_error(greens: Greens, problem: Problem, x: Floats) -> Problem:
    unknowns, system, options = problem.unknowns, problem.system, problem.settings.model_error
    assert options is not None
    data = [block.dataset for block in system.blocks]
    errors = prediction_errors_m(greens, unknowns.patches, unknowns.components_m(x), data, options)
    modes, independent = covariance_of(errors, np.concatenate([dataset.row_sigma_m for dataset in data]))
    # A weight scales all of a block's errors, and these should stay as the ensemble found them.
    return problem.with_blocks(
        [
            replace(
                block,
                extra_sigma_m=np.hypot(block.extra_sigma_m, independent[part] * np.sqrt(block.weight)),
                error_modes_m=modes[part],
            )
            for block, part in zip(system.blocks, system.parts, strict=True)
        ]
    )
