"""Resolution tests: known slip, seen at the real sites through their noise, and inverted like the data."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats, check_positive
from geodinv.data import Observations
from geodinv.earth import Layers, Uniform
from geodinv.errors import InputError
from geodinv.fault import Patches
from geodinv.fault.rake import rake_vector
from geodinv.greens import Greens, HalfSpace
from geodinv.inverse.analyses.correlation import correlation
from geodinv.inverse.problem import Problem
from geodinv.inverse.quadratic import Quadratic
from geodinv.inverse.result import Recovery, Result
from geodinv.inverse.settings import check_count
from geodinv.inverse.system import Block
from geodinv.progress import stage

_MOST_CELLS = 20_000


@checked
def checkerboard(
    result: Result,
    greens: Greens,
    *,
    size_km: float | None = None,
    slip_m: float | None = None,
    invert_in: Greens | None = None,
    seed: int = 0,
) -> Recovery:
    """Recover squares of `slip_m` and of no slip, by default a third of the fault's shorter side across.

    The data are made with `greens`, and inverted with `invert_in` if that is given. The patches, weights and
    smoothing are those of the result, whose peak slip is the default `slip_m`.
    """
    check_positive(size_km=size_km)
    size = size_km or _shorter_side_km(result.patches) / 3

    def pattern(cells: Patches) -> Floats:
        return 1.0 - (cells.plane_centres_km // size).sum(axis=1) % 2

    return _recover("checkerboard", pattern, size, result, greens, slip_m, invert_in, seed)


@checked
def spike(
    result: Result,
    greens: Greens,
    *,
    along_km: float | None = None,
    down_km: float | None = None,
    segment: int | None = None,
    size_km: float | None = None,
    slip_m: float | None = None,
    invert_in: Greens | None = None,
    seed: int = 0,
) -> Recovery:
    """Recover one small square of slip, by default where the result slips most; otherwise as `checkerboard`.

    Its centre is `along_km` from the start of a segment (numbered from 0), and `down_km` from its top.
    """
    check_positive(size_km=size_km)
    size, peak = size_km or _shorter_side_km(result.patches) / 6, np.abs(result.slip_m).argmax()
    if along_km is None and down_km is None and segment is None:
        centre, segment = result.patches.plane_centres_km[peak], result.patches.segment[peak]
    elif along_km is None or down_km is None:
        raise InputError(
            "a spike needs both along_km and down_km; give both, or neither for the peak of slip"
        )
    else:
        centre = np.array([along_km, down_km])

    def pattern(cells: Patches) -> Floats:
        return (cells.segment == (segment or 0)) * (
            np.abs(cells.plane_centres_km - centre).max(axis=1) <= size / 2
        )

    return _recover("spike", pattern, size, result, greens, slip_m, invert_in, seed)


def check_size(outline: Patches, kind: str, size_km: float) -> None:
    """Refuse squares too small to draw, or so large that slip is uniform and any inversion scores well."""
    if outline.area_m2.sum() / _cell_m(size_km) ** 2 > _MOST_CELLS:
        raise InputError(
            f"size_km is {size_km:g}, too small a part of this fault for a {kind}; give a larger one"
        )
    if size_km >= 0.999 * outline.plane_corners_km.max():
        raise InputError(f"size_km is {size_km:g}, so the {kind} covers the whole fault; give a smaller one")


def _cell_m(size_km: float) -> float:
    return 1e3 * size_km / 4 * (1 + 1e-6)


def _shorter_side_km(patches: Patches) -> float:
    return float(patches.plane_corners_km.max(axis=(0, 1)).min())


def _recover(
    kind: str,
    pattern: Callable[[Patches], Floats],
    size_km: float,
    result: Result,
    greens: Greens,
    slip_m: float | None,
    invert_in: Greens | None,
    seed: int,
) -> Recovery:
    check_positive(slip_m=slip_m)
    check_count("seed", seed, 0)
    check_size(result.patches, kind, size_km)
    # The pattern is drawn on finer cells than the patches, so patches too coarse to show it score badly.
    cells, owner = result.patches.refined(_cell_m(size_km))
    true_m = (slip_m or result.peak_slip_m) * pattern(cells) * result.free[owner]
    if not true_m.any():
        raise InputError(f"the {kind} misses the fault; check its along_km, down_km and segment")

    with stage(kind):
        problem = Problem.of_result(result, invert_in or greens)
        unknowns, system = problem.unknowns, problem.system
        slipping = true_m > 0
        components = (true_m[:, None] * rake_vector(unknowns.middle_rake[owner]))[slipping]
        rows = Observations.join([block.dataset.observations for block in system.blocks])
        signal = greens.predict(cells[slipping], components, rows)
        random = np.random.default_rng(seed)
        modes = random.normal(size=system.blocks[0].error_modes_m.shape[1])
        values = [
            signal[part] + block.error_modes_m @ modes + _noise_m(block, random)
            for block, part in zip(system.blocks, system.parts, strict=True)
        ]
        true_moment = (result.moment_per_slip_n / result.patches.area_m2)[owner] @ (cells.area_m2 * true_m)
        problem = problem.without_expectations(float(true_moment))
        x = problem.solve(result.smoothing, None, Quadratic.of_rows(system.rows, system.reduce(values)))
    recovered_m = unknowns.slip_m(x)[owner]
    return Recovery(
        kind=kind,
        patches=cells,
        true_slip_m=true_m,
        recovered_slip_m=recovered_m,
        correlation=correlation(true_m, recovered_m, cells.area_m2),
        size_km=float(size_km),
        made_in=_describe(greens),
        inverted_in=_describe(invert_in or greens),
        seed=seed,
    )


def _noise_m(block: Block, random: np.random.Generator) -> Floats:
    return block.whitener.colour(random.normal(size=len(block.kernel))) / np.sqrt(block.weight)


def _describe(greens: Greens) -> str:
    if isinstance(greens, HalfSpace):
        return "a uniform half-space"
    medium = greens.earth.velocity
    rock = "uniform" if isinstance(medium, Uniform) else "layered" if isinstance(medium, Layers) else "3D"
    return f"a {rock} earth with {'flat ground' if greens.earth.topography is None else 'topography'}"
