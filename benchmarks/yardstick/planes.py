"""Whether a search from the hypocentre alone finds the plane, and knows when it may not have."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from common.measure import ROOT

import geodinv as gi
from geodinv.experiments.found import FaultSearch, angles_of
from yardstick.events import Event

ANGLES = ("strike", "dip", "rake")
#: A plane is the true one within these degrees of strike and of dip.
RIGHT = (15, 10)


def errors(found: gi.Fault, true: gi.Fault) -> np.ndarray:
    """Of the three angles. A plane is also one that strikes the other way and leans past vertical."""
    ways = np.array(
        [[found.strike, found.dip, found.rake], [found.strike + 180, 180 - found.dip, -found.rake]]
    )
    apart = (ways - [true.strike, true.dip, true.rake] + 180) % 360 - 180
    return apart[np.abs(apart[:, :2]).sum(axis=1).argmin()]


def is_right(found: gi.Fault, true: gi.Fault) -> bool:
    return bool((np.abs(errors(found, true)[:2]) <= RIGHT).all())


class Score(NamedTuple):
    """`place` is "first", "rival" or "missed"; `held` says which 90% intervals hold the truth."""

    place: str
    errors: np.ndarray
    sigmas: np.ndarray
    held: np.ndarray
    warnings: tuple[str, ...]
    seconds: float

    def __str__(self) -> str:
        angles = ", ".join(f"{e:+.1f} ± {s:.1f}" for e, s in zip(self.errors, self.sigmas, strict=True))
        return "\n    ".join([f"{self.place}; {angles}; {self.seconds:.0f} s", *self.warnings])


def judged(search: FaultSearch, true: gi.Fault, seconds: float) -> Score:
    named = any(is_right(rival.faults[0], true) for rival in search.rivals)
    place = "first" if is_right(search.faults[0], true) else "rival" if named else "missed"
    profiles, apart = [p for p in search.profiles if p.name in ANGLES], errors(search.faults[0], true)
    held = np.abs(apart) <= [profile.interval[1] - profile.best for profile in profiles]
    return Score(place, apart, np.array([p.sigma for p in profiles]), held, search.warnings, seconds)


def score(event: Event) -> Score:
    start = time.perf_counter()
    search = gi.search_fault(gi.Earth(), event.hypocentre, event.data, engine=gi.HalfSpace)
    return judged(search, replace(event.true, rake=event.rake), time.perf_counter() - start)


def summary(scores: Sequence[Score]) -> Iterator[str]:
    places = [found.place for found in scores]
    yield ", ".join(f"{place} {places.count(place)}" for place in ("first", "rival", "missed"))
    yield f"wrong without a warning: {sum(s.place != 'first' and not s.warnings for s in scores)}"
    yield f"right with a warning: {sum(s.place == 'first' and bool(s.warnings) for s in scores)}"
    held = np.mean([found.held for found in scores], axis=0)
    yield "the 90% intervals hold: " + ", ".join(f"{n} {h:.0%}" for n, h in zip(ANGLES, held, strict=True))
    median = np.median(np.abs([found.errors for found in scores]), axis=0)
    yield "median error: " + ", ".join(f"{n} {e:.1f}" for n, e in zip(ANGLES, median, strict=True))
    seconds = [found.seconds for found in scores]
    yield f"{np.median(seconds):.0f} s in the median and {max(seconds):.0f} s at most, on one core"


def of_real_studies() -> None:
    """The known planes are those of the studies. Gorkha's hypocentre is that of the USGS."""
    starts = {"gorkha_plane": gi.Hypocentre(lon=84.731, lat=28.231, depth_km=8.2), "laquila_joint": None}
    for name, start in starts.items():
        study = gi.read_study(ROOT / "tests" / "studies" / f"{name}.toml")
        known = replace(study.faults[0], rake=np.mean(study.faults[0].rake))
        for engine in (gi.HalfSpace, gi.FiniteElements):
            began = time.perf_counter()
            search = gi.search_fault(study.earth, start or study.hypocentre, study.data, engine=engine)
            print(name, engine.__name__, f"Mw {search.mw:.2f}", angles_of(search.faults), end=": ")
            print(
                judged(search, known, time.perf_counter() - began), *search.rivals, sep="\n    ", flush=True
            )
