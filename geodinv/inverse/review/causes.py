"""The likely cause of a poor fit: each usual mistake is undone in turn, and the slip solved for again."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.data import FieldOffsets, Insar, Offsets
from geodinv.data.field import ACROSS
from geodinv.data.offsets import COMPONENTS
from geodinv.greens import Greens
from geodinv.inverse.fitting import Solution
from geodinv.inverse.problem import kernels
from geodinv.inverse.quadratic import Quadratic
from geodinv.inverse.result import Fit
from geodinv.inverse.review.findings import Finding
from geodinv.inverse.review.fit import far_above
from geodinv.inverse.system import System

#: A fit is poor above this χ² per value, if that is also this share of the dataset's signal.
_POOR_CHI_SQUARE, _POOR_SHARE = 4.0, 0.02
#: A cause leaves at most this share of the objective.
_FAR_BETTER = 0.4
#: A dataset that matches its prediction but for a factor beyond this is in another unit.
_OUT_OF_SCALE = 4.0
_TURNS = (-135, -90, -45, 45, 90, 135)


class _Trial(NamedTuple):
    """`columns` are nuisances, whose amounts fill the braces of `words`. No words leave it to `signs`."""

    words: str
    rows: Floats
    values: Floats
    columns: Floats | None = None


def likely_cause(greens: Greens, solution: Solution, fits: Mapping[str, Fit]) -> Iterator[Finding]:
    """At most one, and none if a flipped track, or a flip of all the data, explains the fit best."""
    system = solution.problem.system
    poor = [
        number
        for number, (fit, part) in enumerate(zip(fits.values(), system.parts, strict=True))
        if fit.chi_square_per_value > _POOR_CHI_SQUARE
        and fit.chi_square > _POOR_SHARE * system.values[part] @ system.values[part]
    ]
    if not poor:
        return
    if len(fits) > 1 and (doubt := _out_of_scale(system, solution.x)):
        yield Finding("cause of misfit", doubt)
        return
    least, found = _FAR_BETTER * solution.problem.objective(solution.smoothing).at(solution.x), None
    worst = max(poor, key=lambda number: list(fits.values())[number].chi_square)
    # One at a time, since each other rake has rows of its own.
    trials = chain(
        ((number, trial) for number in range(len(fits)) for trial in _of_dataset(system, number)),
        ((worst, trial) for trial in _other_rakes(greens, solution)),
    )
    for number, trial in trials:
        cost, words = _tried(solution, trial, least)
        if cost < least:
            fit = list(fits.values())[number]
            least, found = (
                cost,
                words and f"{far_above(fit) if number in poor else fit.dataset.name}: {words}",
            )
    if found:
        yield Finding("cause of misfit", found)


def _tried(solution: Solution, trial: _Trial, to_beat: float) -> tuple[float, str]:
    """Most trials lose even without positivity, which is far quicker."""
    problem = solution.problem
    same = trial.rows is problem.system.rows
    matrix = problem.system.misfit.matrix if same else trial.rows.T @ trial.rows
    misfit = Quadratic(matrix, trial.rows.T @ trial.values, float(trial.values @ trial.values))
    if trial.columns is not None:
        basis = np.linalg.qr(trial.columns)[0]
        misfit = misfit.without(Quadratic.of_rows(basis.T @ trial.rows, basis.T @ trial.values))
    objective = problem.objective(solution.smoothing, misfit)
    x = objective.minimum(positive=False)
    if problem.settings.positive and objective.at(x) < to_beat:
        x = objective.minimum(positive=True, guess=solution.x)
    if trial.columns is None:
        return objective.at(x), trial.words
    return objective.at(x), trial.words.format(
        *np.linalg.lstsq(trial.columns, trial.values - trial.rows @ x)[0]
    )


def _of_dataset(system: System, number: int) -> Iterator[_Trial]:
    dataset, given = system.blocks[number].dataset, [block.dataset.values_m for block in system.blocks]

    def reduced(values_m: Floats, others: float = 1.0) -> Floats:
        return system.reduce([values_m if n == number else others * own for n, own in enumerate(given)])

    def with_nuisances(words: str, columns: Floats) -> _Trial:
        return _Trial(
            words, system.rows, system.values, np.column_stack([reduced(c, 0.0) for c in columns.T])
        )

    if isinstance(dataset, FieldOffsets) and len(given) > 1:
        for axis in np.flatnonzero(dataset.measured.any(axis=0)):
            flipped = (dataset.offset_m * (1 - 2 * np.eye(3)[axis]))[dataset.measured]
            words = (
                f"it fits far better with the sense of its {ACROSS[axis]} offsets reversed; check its columns"
            )
            yield _Trial(words, system.rows, reduced(flipped))
    if isinstance(dataset, Insar) and len(given) > 1:
        yield _Trial("", system.rows, reduced(-dataset.values_m))
    if isinstance(dataset, Insar) and dataset.ramp in ("none", "offset") and len(dataset) > 20:
        extra = replace(dataset, covariance=None, sigma_m=np.ones(len(dataset)), ramp="linear").ramp_matrix()
        words = 'its residuals hold an offset or a tilt, as from the orbits; set ramp = "linear"'
        yield with_nuisances(words, extra[:, dataset.ramp_matrix().shape[1] :])
    if not isinstance(dataset, Offsets) or len(dataset) < 4:
        return
    axes = np.flatnonzero(dataset.measured.any(axis=0))
    shift = ", ".join(f"{{:.0f}} mm {COMPONENTS[axis]}" for axis in axes)
    yield with_nuisances(
        f"its stations share a common shift of {shift}, as from another reference frame; subtract it, or "
        "refer them to a distant station",
        dataset.observations.direction[:, axes] / 1e3,
    )
    moved = dataset.displacement_m
    changes = {f"the sign of {COMPONENTS[axis]} flipped": moved * (1 - 2 * np.eye(3)[axis]) for axis in axes}
    if len(axes) == 3:
        changes["the signs of east and north flipped"] = moved * (-1, -1, 1)
    if len(given) > 1:
        changes["all its signs flipped"] = -moved
    if np.array_equal(dataset.measured[:, 0], dataset.measured[:, 1]):
        changes["east and north swapped"] = moved[:, [1, 0, 2]]
    for change, values in changes.items():
        words = f"it fits far better with {change}; check its columns"
        yield _Trial(words, system.rows, reduced(values[dataset.measured]))


def _other_rakes(greens: Greens, solution: Solution) -> Iterator[_Trial]:
    system, unknowns = solution.problem.system, solution.problem.unknowns
    across = replace(unknowns, middle_rake=unknowns.middle_rake + 90)
    turned = kernels(greens, across, [block.dataset for block in system.blocks])
    rows = System([replace(block, kernel=k) for block, k in zip(system.blocks, turned, strict=True)]).rows
    yield _Trial("", system.rows, -system.values)
    for turn in _TURNS:
        rake = (np.median(unknowns.middle_rake) + turn + 180) % 360 - 180
        words = (
            f"a rake near {rake:.0f} fits far better; check the rake and the strike, or give a range of rakes"
        )
        yield _Trial(
            words, np.cos(np.radians(turn)) * system.rows + np.sin(np.radians(turn)) * rows, system.values
        )


def _out_of_scale(system: System, x: Floats) -> str | None:
    """Two datasets that each have the pattern of the slip, at sizes far apart."""
    factors = {}
    for block, part in zip(system.blocks, system.parts, strict=True):
        seen, made = system.values[part], system.rows[part] @ x
        if seen @ made > 0.7 * np.linalg.norm(seen) * np.linalg.norm(made) and seen @ seen > 4 * len(seen):
            factors[block.dataset.name] = float(seen @ made / (made @ made))
    if not factors or (ratio := max(factors.values()) / min(factors.values())) < _OUT_OF_SCALE:
        return None
    larger, smaller = (pick(factors, key=factors.__getitem__) for pick in (max, min))
    return f"{larger} needs about {ratio:.0f} times the slip that {smaller} does; check the unit of each"
