"""Slip that is impossible, points the wrong way, or rests on too little."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats
from geodinv.fault.rake import rake_vector
from geodinv.inverse.problem import DEFAULT_MOMENT_SIGMA
from geodinv.inverse.result import Result
from geodinv.inverse.review.findings import Finding

#: Beyond any earthquake: slip in m, and mean slip over the size of the area that slips.
_MOST_SLIP_M, _MOST_STRAIN = 80.0, 3e-3
#: A peak stands alone above this many times the slip around it, and is unresolved below the second.
_ALONE, _RESOLVED = 1.3, 0.5
#: A corner is no single one if the allowed smoothing spans this factor, and these in peak slip or in moment.
_WIDE_RANGE, _PEAK_CHANGE, _MOMENT_CHANGE = 6.0, 1.8, 1.5


def impossible(slip_m: Floats, area_m2: Floats) -> Iterator[Finding]:
    """Slip far beyond any earthquake's, for its size."""
    slip_m = np.abs(slip_m)
    potency = float(slip_m @ area_m2)
    mean_m = float(slip_m**2 @ area_m2) / potency
    size_m = np.sqrt(potency / mean_m)
    if slip_m.max() > _MOST_SLIP_M or mean_m > _MOST_STRAIN * size_m:
        yield Finding(
            "impossible slip",
            f"the slip reaches {slip_m.max():.3g} m on an area {size_m / 1e3:.2g} km across, far "
            "more than in any "
            "earthquake; check the units of the data, and the size and depth of the fault",
        )


def slip_findings(result: Result, middle_rake: Floats) -> Iterator[Finding]:
    yield from impossible(result.slip_m, result.area_m2)
    if result.moment_per_slip_n @ (result.components_m * rake_vector(middle_rake)).sum(axis=1) < 0:
        yield Finding(
            "backslip",
            "the net slip is opposite to the rake, or to the middle of its range; turn the rake by 180, or "
            "check the signs of the data",
        )
    yield from _of_settings(result)
    yield from _of_smoothing(result)
    yield from _lone_peak(result)


def _of_settings(result: Result) -> Iterator[Finding]:
    settings = result.settings
    if (wanted := settings.moment_nm) is not None:
        sigma = settings.moment_sigma_nm or DEFAULT_MOMENT_SIGMA * wanted
        if abs(result.moment_nm - wanted) > max(3 * sigma, 0.01 * wanted):
            yield Finding(
                "setting",
                f"the data outweigh moment_nm = {wanted:.3g}, and the moment is {result.moment_nm:.3g} N m; "
                "to hold it nearer, lower moment_sigma_nm",
            )
    if (
        result.smoothing == 0
        and settings.truncation is None
        and result.resolution[result.free].min() < _RESOLVED
    ):
        yield Finding(
            "setting",
            "with no smoothing, the data leave some slip undetermined; use fewer patches, or smooth",
        )


def _of_smoothing(result: Result) -> Iterator[Finding]:
    scan, selector = result.tradeoff, str(result.settings.smoothing)
    if scan is None or scan.allowed is None:
        return
    if not scan.smoothing[1] < result.smoothing < scan.smoothing[-2]:
        what = "the corner of the L-curve" if selector == "lcurve" else f"the least {selector.upper()}"
        end = "low" if result.smoothing <= scan.smoothing[1] else "high"
        yield Finding(
            "smoothing",
            f"{what} is at the {end} end of the range of smoothing ({result.smoothing:.3g}); "
            "look at the curve, and give smoothing as a number",
        )
    elif selector == "lcurve" and (span := scan.span) and span.smoothing[1] > _WIDE_RANGE * span.smoothing[0]:
        peak, moment = (max(ends) / max(min(ends), 1e-300) for ends in (span.peak_slip_m, span.moment_nm))
        if peak > _PEAK_CHANGE or moment > _MOMENT_CHANGE:
            yield Finding(
                "smoothing", f"the L-curve has no single corner: {span}; report that range with the result"
            )


def _lone_peak(result: Result) -> Iterator[Finding]:
    slip_m, patches = np.abs(result.slip_m), result.patches
    peak = int(slip_m.argmax())
    if result.resolution[peak] >= _RESOLVED:
        return
    radius = np.linalg.norm(patches.corners - patches.centre[:, None], axis=2).max(axis=1)
    beside = KDTree(patches.centre[[peak]]).query(patches.centre)[0] < 1.05 * (radius + radius[peak])
    beside &= result.free & (np.arange(len(patches)) != peak)
    if beside.any() and slip_m[peak] > _ALONE * slip_m[beside].max():
        yield Finding(
            "peak",
            f"the peak slip, {slip_m[peak]:.3g} m, rests on one patch (number {peak + 1}) that "
            "the data do not "
            f"resolve, and no patch beside it has over {slip_m[beside].max():.3g} m; do not quote it",
        )
