"""Rows that the rest of the data contradict: finding them, and giving them no more weight than they earn.

A row is judged by its residual had its site been left out, since a precise site near the fault can bend
the slip to hide its own error. Stated sigmas seldom cover the errors of the model, so the yardstick is
widened to what is usual in the row's dataset.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats, Ints
from geodinv.data.dataset import site_lengths
from geodinv.data.noise import DENSE_POINTS
from geodinv.inverse.problem import Problem
from geodinv.inverse.quadratic import inverse_factor
from geodinv.inverse.result import Suspect
from geodinv.inverse.system import Block

#: In deviations: where a row begins to lose weight, where its site is named, and where it counts for nothing.
_DOUBTFUL, _SUSPECT, _REJECTED = 4.5, 5.0, 6.5
#: The error allowed to any model: shares of the displacement at the site, and of the largest at any site.
_LOCAL_ERROR, _PEAK_ERROR = 0.1, 0.02
_MEDIAN_CHI_SQUARE = 0.455
_PASSES = 15


class _Verdict(NamedTuple):
    """Left-out residuals, their variance by the stated errors, and the deviation that is usual."""

    residual_m: Floats
    stated_m2: Floats
    deviation_m: Floats
    site: Ints

    @property
    def site_score(self) -> Floats:
        """For each row, the length of its site's residual, in deviations."""
        return site_lengths(self.residual_m / self.deviation_m, self.site)

    @property
    def score(self) -> Floats:
        """The site's score on its worst row, and in proportion on the others, which may well be sound."""
        own, worst = np.abs(self.residual_m) / self.deviation_m, np.full(self.site.max() + 1, 1e-300)
        np.maximum.at(worst, self.site, own)
        return self.site_score * own / worst[self.site]

    @property
    def added_m2(self) -> Floats:
        """What raises the variance from the stated one to the residual², geometrically in the score."""
        doubt = np.clip((self.score - _DOUBTFUL) / (_REJECTED - _DOUBTFUL), 0, 1)
        return self.stated_m2 * (np.maximum(self.residual_m**2 / self.stated_m2, 1) ** doubt - 1)


def without_blunders(
    problem: Problem, smoothing: float, floors_m: Sequence[Floats], *, screening: bool = False
) -> tuple[Problem, tuple[Suspect, ...]]:
    """The problem with doubtful rows down-weighted, and the suspect sites, worst first.

    A rejected row gets its squared residual as variance, on top of `floors_m`², so its pull on the slip falls
    as its error grows. The worst rows go first, so that they do not cast doubt on their neighbours.
    `screening` only wants the suspects, and leaves dense datasets, where a point has little pull, alone.
    """
    fixed = [screening and len(floor) > DENSE_POINTS for floor in floors_m]
    for number in range(_PASSES + 1):
        blocks = problem.system.blocks
        added = list(map(_added_m2, blocks, floors_m))
        verdicts = _judge(problem, smoothing, added)
        wanted = _next_variances(verdicts, added, fixed)
        if number == _PASSES or all(map(_settled, verdicts, added, wanted)):
            break
        problem = problem.with_blocks(list(map(_with_added, blocks, floors_m, wanted)))
    suspects = [suspect for found in map(_suspects, blocks, verdicts) for suspect in found]
    return problem, tuple(sorted(suspects, key=lambda suspect: -suspect.score))


def _added_m2(block: Block, floor_m: Floats) -> Floats:
    return (block.extra_sigma_m - floor_m) * (block.extra_sigma_m + floor_m) / block.weight


def _with_added(block: Block, floor_m: Floats, added_m2: Floats) -> Block:
    return block.with_extra_sigma(np.hypot(floor_m, np.sqrt(block.weight * added_m2)))


def _judge(problem: Problem, smoothing: float, added_m2: Sequence[Floats]) -> list[_Verdict]:
    """Without positivity: patches that a site holds at zero would not stay there once it is left out."""
    system, objective = problem.system, problem.objective(smoothing)
    spread = inverse_factor(objective.matrix)
    x = spread @ (objective.vector @ spread)
    residual, variance = system.left_out(x, spread)
    stated = np.maximum(variance - np.concatenate(added_m2), 1e-9 * variance)
    # Where the rest of the data only extrapolate to a site, they are as overconfident as the fit is poor.
    noise = np.concatenate(
        [1 / (block.whitener.precision_diagonal * block.weight) for block in system.blocks]
    )
    overconfidence = max(1, np.median(residual**2 / stated) / _MEDIAN_CHI_SQUARE)
    extrapolation = (overconfidence - 1) * np.maximum(variance - noise, 0)
    expected = [
        site_lengths(block.dataset.values_m - block.ramps @ ramp - residual[part], block.dataset.site_of_row)
        for block, part, ramp in zip(system.blocks, system.parts, system.ramp_coefficients(x), strict=True)
    ]
    peak = max(sizes.max() for sizes in expected)
    verdicts = []
    for block, part, sizes in zip(system.blocks, system.parts, expected, strict=True):
        allowed = (_LOCAL_ERROR * sizes) ** 2 + (_PEAK_ERROR * peak) ** 2 + extrapolation[part]
        # A low weight, which the blunders themselves may have caused, is no excuse.
        deviation = np.sqrt(_usual_variance(residual[part], stated[part] * min(1, block.weight), allowed))
        verdicts.append(_Verdict(residual[part], stated[part], deviation, block.dataset.site_of_row))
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


def _next_variances(
    verdicts: Sequence[_Verdict], added: Sequence[Floats], fixed: Sequence[bool]
) -> list[Floats]:
    """The worst trusted rows are doubted; those in doubt move halfway, so that two cannot take turns."""
    fresh = [v.score * (now == 0) * (not fix) for v, now, fix in zip(verdicts, added, fixed, strict=True)]
    bar = 0.7 * max(scores.max() for scores in fresh)
    variances = []
    for verdict, now, scores in zip(verdicts, added, fresh, strict=True):
        stated, wanted = verdict.stated_m2, verdict.added_m2
        halfway = np.sqrt((stated + now) * (stated + wanted)) - stated
        cleared = (wanted == 0) & (verdict.score < 0.8 * _DOUBTFUL)
        variances.append(np.where(now > 0, np.maximum(halfway, 0) * ~cleared, wanted * (scores > bar)))
    return variances


def _settled(verdict: _Verdict, now: Floats, wanted: Floats) -> bool:
    return bool(np.abs(np.log((verdict.stated_m2 + wanted) / (verdict.stated_m2 + now))).max() < 0.2)


def _suspects(block: Block, verdict: _Verdict) -> list[Suspect]:
    score, length = verdict.site_score, site_lengths(verdict.residual_m, verdict.site)
    row_of = {int(verdict.site[row]): row for row in np.flatnonzero(score > _SUSPECT)}
    labels = block.dataset.labels if row_of else ()
    return [
        Suspect(
            dataset=block.dataset.name,
            site=site,
            label=labels[site],
            residual_m=float(length[row]),
            score=float(score[row]),
        )
        for site, row in row_of.items()
    ]
