"""Whether slip beats no slip, and whether the misfit is near the sigmas."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import chdtrc, fdtrc

from geodinv.arrays import Floats
from geodinv.data.dataset import site_lengths
from geodinv.greens import Greens
from geodinv.inverse.fitting import Solution
from geodinv.inverse.result import Fit, Result
from geodinv.inverse.review.findings import Finding

_CHANCE = 1e-3
#: The error allowed to any model: shares of the displacement at the site, and of the largest at any site.
_LOCAL_ERROR, _PEAK_ERROR = 0.1, 0.005
#: "Far above": the typical residual is this many times the sigma and that allowance together.
_FAR_ABOVE = 3.0
_MEDIAN_DEVIATION = 0.6745
#: A sound fault is misplaced by this share of its size. That excuses no site that scores over the second.
_MISPLACED, _GROSS = 0.02, 10.0
_NAMED = 8
NO_SIGNAL = "no slip at all fits the data within their errors"


def within_errors(solution: Solution) -> bool:
    """Whether the data could be nothing but their stated noise."""
    system = solution.problem.system
    return bool(chdtrc(system.freedom.sum(), system.misfit.constant) > _CHANCE)


def no_signal(solution: Solution) -> Iterator[Finding]:
    """By an F test, which holds whatever the true scale of the errors."""
    problem, misfit = solution.problem, solution.problem.system.misfit
    if problem.settings.moment_nm is not None or problem.roughness.vector.any():
        return
    power, count, left = problem.spectrum, problem.system.freedom.sum(), misfit.at(solution.x)
    used = max(float((power / (power + solution.smoothing**2 + 1e-300)).sum()), 1.0)
    spare, gain = max(count - used, 1.0), max(misfit.constant - left, 0.0)
    if fdtrc(used, spare, gain / used / (left / spare)) < _CHANCE:
        return
    seen = f"χ² is {misfit.constant:.0f} without slip and {left:.0f} with it, for {count:.0f} values"
    if within_errors(solution):
        yield Finding(
            "no signal", f"{NO_SIGNAL} ({seen}), so this slip is noise; check the data and their unit"
        )
    elif gain < 0.3 * misfit.constant:
        yield Finding(
            "no signal",
            f"the slip explains no more of the data than it would of noise ({seen}); check the fault, the "
            "rake and the data",
        )


def misfits(fits: Mapping[str, Fit]) -> Iterator[Finding]:
    """Datasets that are hardly explained, or are fitted far worse than a sound model would fit them."""
    sizes = {
        name: site_lengths(fit.predicted_m - fit.ramp_m, fit.dataset.site_of_row)
        for name, fit in fits.items()
    }
    peak_m = max((size.max() for size in sizes.values()), default=0.0)
    for name, fit in fits.items():
        signal, sigma = fit.observed_m - fit.ramp_m, fit.dataset.row_sigma_m
        variance = (sigma**2 + fit.extra_sigma_m**2) / min(fit.weight, 1) + (fit.error_modes_m**2).sum(axis=1)
        allowed = np.sqrt(variance + (_LOCAL_ERROR * sizes[name]) ** 2 + (_PEAK_ERROR * peak_m) ** 2)
        if np.mean((signal / sigma) ** 2) > 9 and (fit.residual_m**2).sum() > 0.7 * (signal**2).sum():
            yield Finding(
                "misfit",
                f"{name}: the slip explains under 30% of its signal; check its units and "
                "signs, and the fault",
            )
        elif np.median(np.abs(fit.residual_m) / allowed) > _FAR_ABOVE * _MEDIAN_DEVIATION:
            yield Finding(
                "misfit",
                f"{far_above(fit)}; either the sigmas are too small, or the fault is in the "
                "wrong place, which `geodinv search` would show",
            )


def far_above(fit: Fit) -> str:
    return (
        f"{fit.dataset.name}: the misfit is far above the sigmas (χ² per value "
        f"{fit.chi_square_per_value:.0f}, rms {100 * fit.rms_m:.2g} cm)"
    )


def of_suspects(greens: Greens, result: Result) -> Iterator[Finding]:
    """One for each dataset with suspects that a slightly misplaced fault would not explain."""
    if not result.suspects:
        return
    share = dict(zip(result.suspects, _misplaced_shares(greens, result), strict=True))
    suspects = [s for s in share if s.score > _GROSS or s.residual_m > share[s] * result.peak_slip_m]
    robust = result.settings.robust
    for name in dict.fromkeys(suspect.dataset for suspect in suspects):
        own = [suspect for suspect in suspects if suspect.dataset == name]
        listed = ", ".join(
            f"{suspect.label} (by {100 * suspect.residual_m:.3g} cm)" for suspect in own[:_NAMED]
        )
        more = f" and {len(own) - _NAMED} more" if len(own) > _NAMED else ""
        cure = "the robust loss discounts them" if robust else "check or remove them, or set robust = true"
        if min(share[suspect] for suspect in own) > 1 / 3:
            cure = f"this near the fault, its position may be what is wrong; if not, {cure}"
        yield Finding(
            "suspects",
            f"{name}: suspect sites, which the rest of the data contradict: {listed}{more}; {cure}",
        )


def _misplaced_shares(greens: Greens, result: Result) -> Floats:
    """The share of the slip by which a slightly misplaced fault errs at each suspect site."""
    sites = [(result.fits[suspect.dataset].dataset, suspect.site) for suspect in result.suspects]
    places = greens.frame.to_local(*np.transpose([(data.lon[site], data.lat[site]) for data, site in sites]))
    points = np.column_stack([places, greens.earth.ground(greens.frame, places)])
    misplaced_m = _MISPLACED * np.sqrt(greens.outline.area_m2.sum())
    return misplaced_m / (misplaced_m + greens.outline.distance_m(points))
