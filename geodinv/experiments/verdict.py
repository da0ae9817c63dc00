"""The review of a search: what is doubtful in its study, and what the data could not decide."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import chdtrc

from geodinv.arrays import Floats
from geodinv.data import Dataset
from geodinv.earth import Earth
from geodinv.experiments.found import FaultSearch, angles_of
from geodinv.experiments.geometry import PARAMETERS
from geodinv.experiments.misfit import Misfit
from geodinv.experiments.planes import DECISIVE
from geodinv.fault import Fault
from geodinv.frame import Frame
from geodinv.inverse.review.data import data_findings
from geodinv.inverse.review.findings import Finding
from geodinv.inverse.review.fit import NO_SIGNAL
from geodinv.inverse.review.places import misplaced_data
from geodinv.inverse.review.rock import rock_findings

#: An angle is poorly known if its interval reaches further than this either way.
_WIDEST = {"strike": 11.0, "dip": 6.5, "rake": 20.0}
#: In deviations: a misfit, and a hypocentre's distance from the fault, that their errors do not cover.
_POOR_FIT, _OFF_THE_FAULT = 2.0, 3.0


def of_study(earth: Earth, data: Sequence[Dataset], frame: Frame) -> Iterator[Finding]:
    yield from rock_findings(earth)
    yield from data_findings(data)
    yield from misplaced_data(data, frame)


def of_search(
    search: FaultSearch, misfit: Misfit, values: Floats, excludes: Callable[[Sequence[Fault]], bool]
) -> Iterator[Finding]:
    """`excludes` says which planes the user has ruled out."""
    signal = search.chi_square / (1 - search.weighted_variance_reduction + 1e-300)
    if chdtrc(search.freedom, signal) > 1e-3 and signal - search.chi_square < 40:
        yield Finding("no signal", f"{NO_SIGNAL}, so this fault is noise; check the data and their unit")
    if misfit.noise > _POOR_FIT:
        yield Finding(
            "misfit",
            f"the best fault misfits by {misfit.noise:.1f} times the errors of the data and of a "
            "plane; check the signs and units of the data, or search for several segments",
        )
    if doubts := [rival for rival in search.rivals if not rival.rejected and not excludes(rival.faults)]:
        named = " or ".join(f"{angles_of(r.faults)}" + " (its auxiliary plane)" * r.auxiliary for r in doubts)
        seen = (
            "a plane far from the start fits better:"
            if doubts[0].excess < -DECISIVE
            else "the data cannot choose between this fault and"
        )
        yield Finding(
            "plane",
            f"{seen} {named}; decide by aftershocks or geology, and bound strike in [search]",
        )
    yield from _of_intervals(search)
    yield from _of_hypocentre(misfit, values)
    yield from _at_bounds(misfit, values)


def _of_intervals(search: FaultSearch) -> Iterator[Finding]:
    wide = [p for p in search.profiles if p.interval[1] - p.best > _WIDEST.get(p.name, np.inf)]
    if wide:
        segment = [f" of segment {p.segment + 1}" * (len(search.faults) > 1) for p in wide]
        spans = (
            f"{p.name}{of} {p.interval[0]:.0f} to {p.interval[1]:.0f}"
            for p, of in zip(wide, segment, strict=True)
        )
        yield Finding(
            "plane", f"the data leave the plane uncertain ({', '.join(spans)}); add data near the fault"
        )


def _of_hypocentre(misfit: Misfit, values: Floats) -> Iterator[Finding]:
    if misfit.anchor:
        rectangles = [misfit.placed(fault)[0] for fault in misfit.faults(values)]
        if (errors := float(np.linalg.norm(misfit.anchor.offset(rectangles)))) > _OFF_THE_FAULT:
            yield Finding(
                "plane",
                f"the fault misses the hypocentre by {errors * misfit.anchor.error_m / 1e3:.1f} km, "
                "so one of them is wrong; check the hypocentre, and give its error_km",
            )


def _at_bounds(misfit: Misfit, values: Floats) -> Iterator[Finding]:
    gap = np.minimum(values - misfit.low, misfit.high - values) / misfit.unit
    for segment, index in np.argwhere(misfit.free & (gap < 0.01)):
        value, name = values[segment, index], PARAMETERS[index]
        if name != "top_depth_km" or abs(value) >= 0.05:
            yield Finding(
                "setting",
                f"segment {segment + 1}: {name} ended at its bound, {value:.4g}; widen the bound in [search]",
            )
