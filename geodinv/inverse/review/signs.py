"""Data that fit far better with a sign turned round."""

from collections.abc import Iterator

import numpy as np

from geodinv.arrays import Floats
from geodinv.data import Insar, Observations
from geodinv.data.kinds import ALONG_SIGHT
from geodinv.errors import InputError
from geodinv.greens import Greens, HalfSpace
from geodinv.inverse.problem import Problem
from geodinv.inverse.quadratic import Quadratic
from geodinv.inverse.review.findings import Finding
from geodinv.inverse.system import Block, System

#: "Far better": at most this share of the misfit.
_FAR_BETTER = 2 / 3
#: The least gain in χ² that noise cannot explain.
_BEYOND_CHANCE = 25
_POINTS, _PATCHES = 120, 200
_CURES = {
    "sign": "line of sight must be positive toward the satellite",
    "look direction": "the look vector must point from the ground to the satellite",
    "sign and look direction": "the look vector and positive motion must both point at the satellite",
}


def flipped_signs(greens: Greens, problem: Problem, smoothing: float, x: Floats) -> Iterator[Finding]:
    """Try all the data with the opposite sign, and each track against the slip that the other data give."""
    system, misfit = problem.system, problem.system.misfit
    if problem.settings.positive:
        turned = Quadratic(misfit.matrix, -misfit.vector, misfit.constant)
        left = turned.at(problem.solve(smoothing, None, turned))
        if left < min(_FAR_BETTER * misfit.at(x), misfit.at(x) - _BEYOND_CHANCE):
            yield Finding(
                "sign",
                "the data fit far better with their sign flipped, or with the opposite rake; check the rake, "
                "that up is positive, and that line of sight is positive toward the satellite",
            )
    for block, part in zip(system.blocks, system.parts, strict=True):
        if isinstance(block.dataset, Insar) and len(system.blocks) > 1:
            others = misfit.without(Quadratic.of_rows(system.rows[part], system.values[part]))
            yield from _check_track(greens, problem, smoothing, block, others, x)


def _check_track(
    greens: Greens, problem: Problem, smoothing: float, block: Block, others: Quadratic, guess: Floats
) -> Iterator[Finding]:
    """Each reading of a track is charged what it adds to the least objective of the other data."""
    some = np.zeros(len(block.kernel), dtype=bool)
    some[np.linspace(0, len(some) - 1, _POINTS).astype(int)] = True
    track, kernel = block.dataset.select(some), block.kernel[some]
    assert isinstance(track, Insar)
    system = System(
        [Block(track, kernel, block.weight, block.extra_sigma_m[some], block.error_modes_m[some])]
    )
    theirs = problem.solve(smoothing, guess, others)
    without = problem.objective(smoothing, others).at(theirs)

    def cost(los_m: Floats) -> float:
        joint = problem.objective(
            smoothing, others.plus(Quadratic.of_rows(system.rows, system.reduce([los_m])))
        )
        return joint.at(joint.minimum(positive=problem.settings.positive, guess=theirs)) - without

    # Seen from the opposite side, the horizontal part of the motion counts the other way.
    has_side = track.kind in ALONG_SIGHT
    turn = 2 * _horizontal_part_m(greens, problem, track, theirs) if has_side else 0.0
    costs = dict(zip(_CURES, map(cost, (-track.los_m, track.los_m + turn, turn - track.los_m)), strict=True))
    best, as_given = min(costs, key=costs.__getitem__), cost(track.los_m)
    if best == "sign and look direction" and costs[best] > _FAR_BETTER * costs["sign"]:
        best = "sign"
    if (
        costs[best] < _FAR_BETTER * min(as_given, system.misfit.constant)
        and as_given - costs[best] > _BEYOND_CHANCE
    ):
        yield Finding(
            "sign",
            f"{track.name} fits the other data far better with its {best} flipped "
            f"(misfit {costs[best]:.0f}, against {as_given:.0f}); "
            f"{_CURES[best] if has_side else 'check positive'}",
        )


def _horizontal_part_m(greens: Greens, problem: Problem, track: Insar, x: Floats) -> Floats:
    """What horizontal motion adds to the line of sight, roughly: from the main patches, in a half-space.

    The 3D Green's functions hold only the given look direction, and another would cost a new solve.
    """
    unknowns = problem.unknowns
    potency = np.abs(unknowns.slip_m(x)) * unknowns.rock.area_m2
    order = np.argsort(-potency)
    main = order[: min(_PATCHES, 1 + np.searchsorted(np.cumsum(potency[order]), 0.9 * potency.sum()))]
    if not potency.any():
        return np.zeros(len(track))
    components = unknowns.components_m(x)[main] * potency.sum() / potency[main].sum()
    level = Observations(track.lon, track.lat, track.look * (1, 1, 0))
    try:
        matrix = HalfSpace(greens.earth, greens.segments).stored_matrix(unknowns.patches[main], level)
        return np.tensordot(matrix, components)
    except InputError:  # A point on the trace, or a fault above the flat ground: only the sign can be tried.
        return np.zeros(len(track))
