"""How near each choice of smoothing comes to the best, and how steady the default is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from common.measure import ROOT, sample

import geodinv as gi
from geodinv.data import Dataset
from geodinv.inverse.problem import Problem
from yardstick.events import Event

SELECTORS = ("lcurve", "abic", "cv")
#: The layouts: resolution-driven, and grids with this many patches across the square root of the area.
ACROSS = (None, 9, 17)


class Score(NamedTuple):
    """The least relative L2 error in slip of any k, that of each selector over it, and the warnings."""

    least: float
    ratios: tuple[float, ...]
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        ratios = ", ".join(f"{name} {ratio:.2f}" for name, ratio in zip(SELECTORS, self.ratios, strict=True))
        return "\n    ".join([f"least error {self.least:.2f}; {ratios}", *self.warnings])


def score(event: Event) -> Score:
    greens = gi.HalfSpace(gi.Earth(), event.assumed, event.data)
    result, validated = gi.invert(greens), gi.invert(greens, smoothing="cv")
    problem, true, area = Problem.of_result(result, greens), event.slip_on(result.patches), result.area_m2

    def error(smoothing: float) -> float:
        wrong = problem.unknowns.components_m(problem.solve(smoothing)) - true
        return float(np.sqrt(area @ (wrong**2).sum(axis=1) / (area @ (true**2).sum(axis=1))))

    errors = [error(validated.tradeoff.choices[name]) for name in SELECTORS]
    least = min(*errors, *map(error, np.geomspace(*result.tradeoff.smoothing[[0, -1]], 80)))
    return Score(least, tuple(found / least for found in errors), result.warnings)


def summary(scores: Sequence[Score]) -> Iterator[str]:
    for name, ratios in zip(SELECTORS, np.array([found.ratios for found in scores]).T, strict=True):
        median, ninth = np.quantile(ratios, [0.5, 0.9])
        yield f"{name}: median {median:.2f}, nine in ten {ninth:.2f}, worst {ratios.max():.2f}"
    yield f"{sum(bool(found.warnings) for found in scores)} have a warning"


class Spread(NamedTuple):
    """The default's k and peak slip, over both engines and three layouts."""

    smoothing: list[float]
    peak_m: list[float]

    @property
    def factors(self) -> list[float]:
        return [max(values) / min(values) for values in self]

    def __str__(self) -> str:
        ends = [pick(values) for values in self for pick in (min, max)]
        return "k {:.3g} to {:.3g}, peak {:.3g} to {:.3g} m: factors {:.2f}, {:.2f}".format(
            *ends, *self.factors
        )


def spread(earth: gi.Earth, faults: Sequence[gi.Fault], data: Sequence[Dataset]) -> Spread:
    side_km = np.sqrt(sum(fault.length_km * fault.width_km for fault in faults))
    results = [
        gi.invert(
            engine(earth, [replace(fault, patch_km=across and side_km / across) for fault in faults], data)
        )
        for engine in (gi.HalfSpace, gi.FiniteElements)
        for across in ACROSS
    ]
    return Spread([result.smoothing for result in results], [result.peak_slip_m for result in results])


def spread_of_event(event: Event) -> Spread:
    return spread(gi.Earth(), [event.assumed], event.data)


def summary_of_spreads(spreads: Sequence[Spread]) -> Iterator[str]:
    steady = np.array([found.factors for found in spreads]) <= (2, 1.3)
    yield "k within 2 times: {}; peak within 30%: {}; both: {}".format(
        *steady.sum(axis=0), steady.all(axis=1).sum()
    )


def of_real_studies() -> None:
    names = ("laquila_joint", "parkfield", "gorkha_plane", "dingri")
    for path in (sample("napa2014/study.toml"), *(ROOT / "tests" / "studies" / f"{n}.toml" for n in names)):
        study = gi.read_study(path)
        print(
            path.parent.name if path.stem == "study" else path.stem,
            spread(study.earth, study.faults, study.data),
        )
        print("", *study.invert().warnings, sep="\n    ", flush=True)
