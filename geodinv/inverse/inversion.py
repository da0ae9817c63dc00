"""`invert`: Green's functions and data in, slip out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.data import Dataset, Observations
from geodinv.errors import InputError, warn
from geodinv.fault import Hypocentre, Patches, SlipModel
from geodinv.greens import Greens
from geodinv.inverse import layout
from geodinv.inverse.fitting import Solution, fit
from geodinv.inverse.geometry import averaged_onto, chosen_patches
from geodinv.inverse.problem import Problem, kernels
from geodinv.inverse.regularisation.roughness import roughness
from geodinv.inverse.result import Fit, Result
from geodinv.inverse.review.causes import likely_cause
from geodinv.inverse.review.findings import Finding, reviewing
from geodinv.inverse.review.fit import NO_SIGNAL, misfits, no_signal, of_suspects, within_errors
from geodinv.inverse.review.signs import flipped_signs
from geodinv.inverse.review.slip import slip_findings
from geodinv.inverse.review.study import checked_data, study_findings
from geodinv.inverse.settings import Box, ModelError, Settings, Subdivision, checked_terms
from geodinv.inverse.system import Block, System
from geodinv.inverse.unknowns import Unknowns
from geodinv.progress import recorded_timings, stage


@checked
def invert(
    greens: Greens,
    data: Dataset | Sequence[Dataset] | None = None,
    *,
    smoothing: str | float = "lcurve",
    positive: bool = True,
    regularisation: str | Mapping[str, float] = "laplacian",
    subdivision: Subdivision | None = None,
    patches: Patches | None = None,
    start: SlipModel | Result | None = None,
    forbid: Box | Sequence[Box | int] = (),
    moment_nm: float | None = None,
    moment_sigma_nm: float | None = None,
    truncation: float | None = None,
    estimate_weights: bool = False,
    robust: bool = False,
    model_error: ModelError | None = None,
    hypocentre: Hypocentre | None = None,
) -> Result:
    """The slip m that minimises ‖W^½(Gm - d)‖² + k²‖D(m - m₀)‖² (Volpe et al. 2015, equation 1).

    Args:
        greens: The earth and the fault.
        data: By default all of `greens.data`. Any of them reuse the same Green's functions and patches.
        smoothing: k, or how to choose it: "lcurve", "abic" or "cv".
        positive: Keep slip along the rake, or within its range.
        regularisation: D: "laplacian", "gradient", "damping" or "k2", or several with their weights.
        subdivision: How to cut up rectangles that have no `patch_km`.
        patches: The `patches` of another result on the same fault, in place of a new layout.
        start: m₀, on any patches; zero by default.
        forbid: Boxes of the fault, or patches numbered from 0, that may not slip.
        moment_nm: A moment to stay near, within `moment_sigma_nm` (by default 5% of it).
        truncation: Drop singular values below this fraction of the largest.
        estimate_weights: Scale the errors of each dataset to its misfit.
        robust: Down-weight what the rest of the data contradict.
        model_error: Add the spread of an ensemble of earths and faults to the data covariance.
        hypocentre: Only for figures and files.
    """
    settings = Settings(
        smoothing=smoothing,
        positive=positive,
        regularisation=checked_terms(regularisation),
        moment_nm=moment_nm,
        moment_sigma_nm=moment_sigma_nm,
        truncation=truncation,
        estimate_weights=estimate_weights,
        robust=robust,
        model_error=model_error,
    )
    datasets = checked_data(greens.data if data is None else data)
    count = layout.least_count(greens, subdivision) if patches is None else len(patches)
    with (
        reviewing(study_findings(greens, datasets, hypocentre, count)) as review,
        recorded_timings() as timings,
    ):
        if patches is None:
            patches = layout.lay_out(greens, greens.data or datasets, subdivision or Subdivision())
        patches = layout.checked_patches(greens, patches)
        forbidden = chosen_patches(patches, [forbid] if isinstance(forbid, Box) else forbid)
        unknowns = Unknowns.on(greens, patches, greens.rock(patches), ~forbidden)
        start_m = _start_on(greens, patches, start) * unknowns.free[:, None]
        rough = roughness(greens, unknowns, settings.regularisation, start_m)
        blocks = data_blocks(greens, unknowns, datasets)
        solution = fit(greens, Problem(unknowns, System(blocks), rough, settings))
        fits = data_fits(solution.problem.system, solution.x)
        with stage("review"):
            review.findings += _findings(greens, solution, fits)
        result = _result(greens, solution, fits, start_m)
        review.findings += [*of_suspects(greens, result), *slip_findings(result, unknowns.middle_rake)]
    return replace(result, warnings=review.warnings, timings_s=timings, hypocentre=hypocentre)


def _start_on(greens: Greens, patches: Patches, start: SlipModel | Result | None) -> Floats:
    if start is None:
        return np.zeros((len(patches), 2))
    model = start.slip_model if isinstance(start, Result) else start
    start_m = averaged_onto(patches, model.outline(greens.frame, greens.earth), model.components_m)
    if model.slip_m.any() and not start_m.any():
        raise InputError("the slip of the starting model misses the fault; check its position and depths")
    return start_m


def data_blocks(greens: Greens, unknowns: Unknowns, data: Sequence[Dataset]) -> list[Block]:
    """The datasets with their Green's matrices, down-weighted where too near the fault for the mesh."""
    blocks = []
    greens.warn_if_coarse(Observations.join([dataset.observations for dataset in data]))
    for dataset, kernel in zip(data, kernels(greens, unknowns, data), strict=True):
        # Ground beside a fault moves by about half of the slip under it.
        values = dataset.values_m
        extra = layout.near_fault_sigma_m(greens, dataset, 2 * np.abs(values - np.median(values)).max())
        if extra.any():
            sites = np.unique(dataset.site_of_row[extra > 0])
            names = ", ".join(dataset.labels[site] for site in sites[:5]) + ", ..." * (len(sites) > 5)
            warn(
                f"{dataset.name}: {len(sites)} site(s) lie too near the fault for the mesh ({names}), "
                f"and are down-weighted by up to {100 * extra.max():.3g} cm of added error; "
                "mask them, or refine the mesh"
            )
        blocks.append(Block(dataset, kernel, dataset.weight, extra, np.zeros((len(kernel), 0))))
    return blocks


def _findings(greens: Greens, solution: Solution, fits: dict[str, Fit]) -> Iterator[Finding]:
    """Those that hold even where no slip was found."""
    # With a wrong rake, or other wrong data, a sound track can look flipped.
    yield from list(likely_cause(greens, solution, fits)) or flipped_signs(
        greens, solution.problem, solution.smoothing, solution.x
    )
    yield from no_signal(solution)
    if solution.x.any():
        yield from misfits(fits)


def data_fits(system: System, x: Floats) -> dict[str, Fit]:
    """How a solution fits each dataset."""
    white = system.values - system.rows @ x
    return {
        block.dataset.name: Fit(
            dataset=block.dataset,
            predicted_m=block.kernel @ x + block.ramps @ ramp,
            ramp_m=block.ramps @ ramp,
            ramp_coefficients=ramp,
            weight=float(block.weight),
            extra_sigma_m=block.extra_sigma_m,
            error_modes_m=block.error_modes_m,
            chi_square=float(white[part] @ white[part]),
        )
        for block, part, ramp in zip(system.blocks, system.parts, system.ramp_coefficients(x), strict=True)
    }


def _result(greens: Greens, solution: Solution, fits: dict[str, Fit], start_m: Floats) -> Result:
    problem, x, smoothing, tradeoff, suspects = solution
    unknowns, system = problem.unknowns, problem.system
    slip_m = unknowns.slip_m(x)
    if not unknowns.rock.moment_per_slip_n @ slip_m:
        if within_errors(solution):
            raise InputError(
                f"{NO_SIGNAL}, and no other slip fits them better; check the data and their unit"
            )
        raise InputError(
            "no slip along this rake fits the data; check the rake, the strike and the data's signs"
        )
    middle = unknowns.for_middle_rake()
    return Result(
        patches=unknowns.patches,
        slip_m=slip_m,
        rake=unknowns.rake(x),
        area_m2=unknowns.rock.area_m2,
        centre=unknowns.rock.centre,
        moment_per_slip_n=unknowns.rock.moment_per_slip_n,
        resolution=layout.resolution(
            middle.T @ system.misfit.matrix @ middle, layout.expected_slip_m(greens)
        ),
        free=unknowns.free,
        start_m=start_m,
        smoothing=smoothing,
        tradeoff=tradeoff,
        fits=fits,
        suspects=suspects,
        settings=problem.settings,
        engines=greens.engines,
    )
