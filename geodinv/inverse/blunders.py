"""Rows that the rest of the data contradict: finding them, and giving them no more weight than they earn.

A row is judged by its residual had it been left out of the fit, since a precise site near the fault can bend
the slip to hide its own error. Stated sigmas seldom cover the errors of the model, so the yardstick is
widened to what is usual in the row's dataset.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.data.noise import DENSE_POINTS
from geodinv.errors import warn
from geodinv.inverse.problem import Problem
from geodinv.inverse.result import Suspect
from geodinv.inverse.system import Block

#: In deviations: beyond the first a row loses weight, and beyond the second its site is named.
_DOUBTFUL, _SUSPECT = 4.0, 5.0
#: The error allowed to any model: shares of the displacement at the site, and of the largest at any site.
_LOCAL_ERROR, _PEAK_ERROR = 0.1, 0.02
_PASSES = 20
_NAMED = 8


class _Verdict(NamedTuple):
    residual_m: Floats
    deviation_m: Floats

    @property
    def score(self) -> Floats:
        return np.abs(self.residual_m) / self.deviation_m


def without_blunders(
    problem: Problem, smoothing: float, floors_m: Sequence[Floats], *, screening: bool = False
) -> tuple[Problem, tuple[Suspect, ...]]:
    """The problem with doubtful rows down-weighted, and the suspect sites, worst first.

    A row with left-out residual e and deviation s gets the added variance e² - (4 s)², if that is positive,
    on top of `floors_m`². Its pull on the slip then falls as 1/e. The worst rows go first, so that they do
    not cast doubt on their neighbours. `screening` only wants the suspects, and leaves dense datasets, where
    one point has little pull, as they are.
    """
    x = problem.solve(smoothing)
    for remaining in range(_PASSES, -1, -1):
        verdicts = _judge(problem, smoothing, x, floors_m)
        blocks = problem.system.blocks
        open_to = [not (screening and len(block.kernel) > DENSE_POINTS) for block in blocks]
        extra = _next_sigmas(blocks, verdicts, floors_m, open_to)
        if not remaining or all(map(_settled, extra, blocks, verdicts)):
            break
        problem = problem.with_blocks(
            [b.with_extra_sigma(sigma) for b, sigma in zip(blocks, extra, strict=True)]
        )
        x = problem.solve(smoothing, x)
    suspects = [suspect for pair in zip(blocks, verdicts, strict=True) for suspect in _suspects(*pair)]
    return problem, tuple(sorted(suspects, key=lambda suspect: -suspect.score))


def warn_of(suspects: Sequence[Suspect], *, robust: bool) -> None:
    """One warning for each dataset that has suspects."""
    for name in dict.fromkeys(suspect.dataset for suspect in suspects):
        own = [suspect for suspect in suspects if suspect.dataset == name]
        listed = ", ".join(
            f"{suspect.label} (by {100 * suspect.residual_m:.3g} cm)" for suspect in own[:_NAMED]
        )
        more = f" and {len(own) - _NAMED} more" if len(own) > _NAMED else ""
        cure = "the robust loss discounts them" if robust else "check or remove them, or set robust = true"
        warn(f"{name}: suspect sites, which the rest of the data contradict: {listed}{more}; {cure}")


def _judge(problem: Problem, smoothing: float, x: Floats, floors_m: Sequence[Floats]) -> list[_Verdict]:
    system = problem.system
    residual, variance = system.left_out(x, problem.spread(smoothing, x))
    moved = [
        np.sqrt(np.bincount(b.dataset.site_of_row, (b.kernel @ x) ** 2))[b.dataset.site_of_row]
        for b in system.blocks
    ]
    peak = max(sizes.max() for sizes in moved)
    verdicts = []
    for block, part, sizes, floor in zip(system.blocks, system.parts, moved, floors_m, strict=True):
        added = (block.extra_sigma_m**2 - floor**2) / block.weight
        stated = np.maximum(variance[part] - added, 1e-9 * variance[part])
        allowed = (_LOCAL_ERROR * sizes) ** 2 + (_PEAK_ERROR * peak) ** 2
        verdicts.append(_Verdict(residual[part], np.sqrt(_usual_variance(residual[part], stated, allowed))))
    return verdicts


def _usual_variance(residual: Floats, stated: Floats, allowed: Floats) -> Floats:
    """factor × stated + floor + allowed, with the factor (1 or more) and floor likeliest under Student's t.

    A dataset of a few sites cannot say what is usual, and so cannot excuse its own errors.
    """
    if len(residual) < 9:
        return 4 * stated + allowed
    some = slice(None, None, 1 + len(residual) // 500)
    typical = np.median(residual**2)
    factors = np.geomspace(1, max(1, 4 * np.median(residual**2 / stated)), 10)[:, None, None]
    floors = np.linspace(0, 2, 9)[:, None] ** 2 * typical
    variance = factors * stated[some] + floors + allowed[some]
    cost = (np.log(variance) + 5 * np.log1p(residual[some] ** 2 / (4 * variance))).sum(axis=2)
    factor, floor = np.unravel_index(cost.argmin(), cost.shape)
    return factors[factor, 0] * stated + floors[floor] + allowed


def _next_sigmas(
    blocks: Sequence[Block], verdicts: Sequence[_Verdict], floors_m: Sequence[Floats], open_to: Sequence[bool]
) -> list[Floats]:
    fresh = [
        verdict.score * (block.extra_sigma_m == floor) * is_open
        for block, verdict, floor, is_open in zip(blocks, verdicts, floors_m, open_to, strict=True)
    ]
    bar = 0.7 * max(scores.max() for scores in fresh)
    sigmas = []
    for block, verdict, floor, scores in zip(blocks, verdicts, floors_m, fresh, strict=True):
        excess = np.maximum(verdict.residual_m**2 - (_DOUBTFUL * verdict.deviation_m) ** 2, 0)
        doubted = (excess > 0) & ((scores > bar) | (block.extra_sigma_m > floor))
        sigmas.append(np.where(doubted, np.sqrt(floor**2 + excess * block.weight), floor))
    return sigmas


def _settled(sigma_m: Floats, block: Block, verdict: _Verdict) -> bool:
    change = np.abs(sigma_m - block.extra_sigma_m)
    return bool((change <= 0.1 * np.maximum(sigma_m, verdict.deviation_m * np.sqrt(block.weight))).all())


def _suspects(block: Block, verdict: _Verdict) -> list[Suspect]:
    dataset, score = block.dataset, verdict.score
    flagged = np.flatnonzero(score > _SUSPECT)
    labels, sites = dataset.labels if len(flagged) else (), dataset.site_of_row
    worst_row = {int(sites[row]): row for row in flagged[np.argsort(score[flagged])]}
    return [
        Suspect(
            dataset=dataset.name,
            site=site,
            label=labels[site],
            residual_m=float(verdict.residual_m[row]),
            score=float(score[row]),
        )
        for site, row in worst_row.items()
    ]
