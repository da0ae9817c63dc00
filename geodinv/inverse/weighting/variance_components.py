"""Weights of datasets as variance components (Helmert's method)."""

import numpy as np

from geodinv.errors import warn
from geodinv.inverse.problem import Problem
from geodinv.inverse.quadratic import Quadratic

#: With fewer spare rows than this, the scale of a dataset's errors is uncertain by over 30%.
_LEAST_REDUNDANCY = 5
_WIDEST_FACTOR = 1e6
_PASSES = 50


def with_estimated_weights(problem: Problem, smoothing: float) -> Problem:
    """Each dataset weighted so that its misfit equals its redundancy: its rows, less those spent on slip."""
    system = problem.system
    misfits = [Quadratic.of_rows(system.rows[part], system.values[part]) for part in system.parts]
    rows = np.array([system.freedom[part].sum() for part in system.parts])
    present = np.array([block.weight / block.dataset.weight for block in system.blocks])
    factors, x = np.ones(len(misfits)), None
    for _ in range(_PASSES):
        total = Quadratic(np.zeros(1), np.zeros(1))
        for misfit, factor in zip(misfits, factors, strict=True):
            total = total.plus(misfit, factor)
        x = problem.solve(smoothing, x, total)
        spread = problem.spread(smoothing, x, total)
        covariance = spread @ spread.T
        redundancy = rows - factors * [np.vdot(misfit.matrix, covariance) for misfit in misfits]
        known = redundancy >= _LEAST_REDUNDANCY
        estimate = np.where(
            known, redundancy / [max(misfit.at(x), 1e-300) for misfit in misfits], 1 / present
        )
        previous, factors = factors, np.clip(estimate * present, 1 / _WIDEST_FACTOR, _WIDEST_FACTOR) / present
        if np.abs(np.log(factors / previous)).max() < 0.005:
            break
    else:
        warn("the estimated weights did not settle; set them by hand")
    for block in np.array(system.blocks)[~known]:
        warn(f"{block.dataset.name}: too few data to estimate a weight from, so it keeps its own")
    return problem.with_blocks(
        [b.with_weight(b.weight * f) for b, f in zip(system.blocks, factors, strict=True)]
    )
