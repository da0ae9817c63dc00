"""MuFEx: a rupture as a few finite subsources (Gallovič and Zahradník 2012)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Bools, Floats, Ints, check_positive
from geodinv.errors import InputError, located
from geodinv.fault import Hypocentre
from geodinv.fault.rake import rake_vector
from geodinv.inverse.geometry import chosen_patches
from geodinv.inverse.review.findings import Finding, reviewing
from geodinv.inverse.settings import check_count
from geodinv.progress import track
from geodinv.solvers import available_memory_bytes
from geodinv.waveforms.kinematic.inversion import check_signal
from geodinv.waveforms.kinematic.rupture import Rupture, pulses
from geodinv.waveforms.kinematic.settings import check_times
from geodinv.waveforms.mufex.search import MOST_KEPT, Found, search
from geodinv.waveforms.mufex.subsources import MOST_SUBSOURCES, Subsource
from geodinv.waveforms.review import rupture_findings, rupture_study_findings
from geodinv.waveforms.source.delays import Series
from geodinv.waveforms.source.finite import FiniteFault
from geodinv.waveforms.traces.dataset import Waveforms, high_corner_hz

_MOST_MODELS = 2 * 10**9


@dataclass(frozen=True, eq=False, kw_only=True)
class Family:
    """The acceptable models, the best first. Arrays are `[model, subsource]`, but for the first.

    `nucleation` indexes a subsource's `nucleation_km`. `onset_s` is when its first point slips, and
    `centroid_time_s` the moment-weighted mean time of its slip: unlike `time_s`, they mean the same for
    every nucleation point. Of the models `tried`, `physical` had positive slip and the right order.
    """

    variance_reduction: Floats
    nucleation: Ints
    speed_km_s: Floats
    time_s: Floats
    slip_m: Floats
    moment_nm: Floats
    onset_s: Floats
    centroid_time_s: Floats
    subsources: tuple[Subsource, ...]
    tried: int
    physical: int
    best: Rupture

    def __len__(self) -> int:
        return len(self.variance_reduction)

    def __repr__(self) -> str:
        return f"<Family: {len(self)} of {self.tried} models; best {self.best!r}>"


class _Trials(NamedTuple):
    """One subsource's trials, by nucleation, speed and time. Distances are `[nucleation, point]`."""

    subsource: Subsource
    points: Ints
    rakes: Floats
    moment_per_slip_n: Floats
    origins: Floats
    distance_km: Floats
    nucleation: Ints
    speed_km_s: Floats
    time_s: Floats

    def onsets_s(self, trial: int) -> Floats:
        return self.time_s[trial] + self.distance_km[self.nucleation[trial]] / self.speed_km_s[trial]


@checked
def search_subsources(
    source: FiniteFault,
    data: Waveforms,
    subsources: Sequence[Subsource],
    *,
    acceptable: float = 0.95,
    lead_s: float | None = None,
    rise_time_s: float = 0.0,
    duration_s: float | None = None,
) -> Family:
    """Try every combination of the subsources' nucleation points, speeds and times, with the best slip.

    Args:
        source: The fault and its waveform Green's functions.
        data: The traces.
        subsources: From one to six rectangles. Where they overlap, their slip adds.
        acceptable: Keep the models with at least this fraction of the best variance reduction.
        lead_s: The first subsource must nucleate this long before each other one, or at the same point.
        rise_time_s: The length of the triangular slip rate of every point; 0 is an impulse.
        duration_s: A subsource without `time_s` is tried from 0 to this, a quarter of the shortest period
            apart; by default for as long as 2.5 km/s take to cross the fault.
    """
    check_options(acceptable=acceptable, lead_s=lead_s, rise_time_s=rise_time_s, duration_s=duration_s)
    check_count("the number of subsources", len(subsources), 1, MOST_SUBSOURCES)
    check_signal(data)
    with reviewing(rupture_study_findings(source, data)) as review:
        plans = []
        for number, subsource in enumerate(subsources, 1):
            with located(f"subsource {number}"):
                plans.append(_plan(source, data, subsource, duration_s or source.usual_duration_s))
        _check_size(plans, data)
        source.check_front(min(plan.speed_km_s.min() for plan in plans))
        waveforms = _waveforms(source, data, plans, rise_time_s)
        found, physical = search(
            waveforms,
            (data.weights * data.values)[data.window],
            acceptable,
            lambda pick: _ordered(plans, pick, lead_s),
        )
        if not physical:
            raise InputError(
                "no model has positive slip on every subsource in the order asked for; "
                "check the rake and the times, or drop a subsource"
            )
        predicted = np.zeros(data.values.shape)
        predicted[data.window] = found.slip_m[0] @ [
            block[i] for block, i in zip(waveforms, found.trial[0], strict=True)
        ]
        family = _family(
            plans, found, physical, rise_time_s, _best(source, data, plans, found, rise_time_s, predicted)
        )
        review.findings += _findings(family, acceptable)
    return replace(family, best=replace(family.best, warnings=review.warnings))


def check_options(
    *, acceptable: float = 1.0, duration_s: float | None = None, **times_s: float | None
) -> None:
    """Refuse keywords of `search_subsources` that are out of range."""
    if not 0 < acceptable <= 1:
        raise InputError(f"acceptable is {acceptable:g}; give a fraction of the best fit, such as 0.95")
    check_positive(duration_s=duration_s)
    check_times(duration_s=duration_s, **times_s)


def _plan(source: FiniteFault, data: Waveforms, subsource: Subsource, duration_s: float) -> _Trials:
    event = data.event
    origins = np.array(
        [
            source.nucleation(Hypocentre(lon=event.lon, lat=event.lat, depth_km=event.depth_km))
            if isinstance(place, str)
            else source.position_of(place[0], place[1], subsource.segment)
            for place in subsource.nucleation_km or ()
        ]
    )
    points = np.flatnonzero(chosen_patches(source.patches, [subsource])[source.patch_of_point])
    if not len(points):
        raise InputError("it lies above the ground; move it down dip")
    if subsource.time_s is None:
        high_hz = high_corner_hz(data)
        step = data.dt_s * max(1, round(0.25 / high_hz / data.dt_s))
        subsource = replace(subsource, time_s=np.arange(0, duration_s + 1e-9, step).round(6).tolist())
    grids = np.meshgrid(
        np.arange(len(origins)), np.asarray(subsource.speed_km_s), np.asarray(subsource.time_s), indexing="ij"
    )
    patch = source.patch_of_point[points]
    return _Trials(
        subsource,
        points,
        source.unknowns.middle_rake[patch]
        if subsource.rake is None
        else np.full(len(points), subsource.rake),
        source.rock.moment_per_slip_n[patch] * source.share_of_patch[points],
        origins,
        np.linalg.norm(source.points[points] - origins[:, None], axis=2) / 1e3,
        *(grid.ravel() for grid in grids),
    )


def _check_size(plans: Sequence[_Trials], data: Waveforms) -> None:
    counts = [len(plan.time_s) for plan in plans]
    entries = sum(counts) * data.window.sum() + (sum(counts) ** 2 - sum(n**2 for n in counts)) / 2
    if math.prod(counts) > _MOST_MODELS or 16 * entries > available_memory_bytes():
        raise InputError(
            f"{' x '.join(map(str, counts))} trials are too many to search; "
            "give fewer nucleation_km, speed_km_s or time_s, or fewer subsources"
        )


def _waveforms(
    source: FiniteFault, data: Waveforms, plans: Sequence[_Trials], rise_time_s: float
) -> list[Floats]:
    """For each subsource, `[trial, sample]` weighted for 1 m of slip. A nucleation time is only a shift."""
    earliest, latest = min(plan.time_s.min() for plan in plans), max(plan.time_s.max() for plan in plans)
    times = Series.times_for(data, earliest, latest)
    crossing = max(plan.distance_km.max() / plan.speed_km_s.min() for plan in plans)
    margin = Series.margin_s(data)
    points, rakes = (np.concatenate([getattr(plan, name) for plan in plans]) for name in ("points", "rakes"))
    # With the whole fault in the request, its cached integrations serve wherever the subsources are moved.
    points = np.append(points, np.arange(len(source.points)))
    rakes = np.append(rakes, np.zeros(len(source.points)))
    series = source.series(data, points, rakes, (earliest - margin, latest + crossing + margin), rise_time_s)
    parts = np.split(series.samples, np.cumsum([len(plan.points) for plan in plans]))[:-1]
    blocks: list[Floats] = []
    for plan, part in zip(plans, track(parts, "trial waveforms"), strict=True):
        own, rows = Series(part, series.times_s), []
        starts = np.asarray(plan.subsource.time_s)
        for trial in range(0, len(plan.time_s), len(starts)):
            spreading = own.summed(times, plan.onsets_s(trial) - plan.time_s[trial], np.ones(len(part)))
            front = Series(spreading[None], times)
            rows += [(front.delayed(0, data.times_s, start) * data.weights)[data.window] for start in starts]
        blocks.append(np.array(rows))
    return blocks


def _ordered(plans: Sequence[_Trials], pick: Sequence[Ints], lead_s: float | None) -> Bools:
    allowed, first = np.ones(len(pick[0]), dtype=bool), plans[0]
    if lead_s is not None:
        for plan, trial in zip(plans[1:], pick[1:], strict=True):
            same = np.linalg.norm(first.origins[:, None] - plan.origins, axis=2) < 10
            later = plan.time_s[trial] >= first.time_s[pick[0]] + lead_s - 1e-9
            allowed &= later | same[first.nucleation[pick[0]], plan.nucleation[trial]]
    return allowed


def _best(
    source: FiniteFault,
    data: Waveforms,
    plans: Sequence[_Trials],
    found: Found,
    rise_time_s: float,
    weighted: Floats,
) -> Rupture:
    points = np.concatenate([plan.points for plan in plans])
    patch, middle = source.patch_of_point[points], source.unknowns.middle_rake
    slip = np.repeat(found.slip_m[0], [len(plan.points) for plan in plans]) * source.share_of_patch[points]
    direction = rake_vector(np.concatenate([plan.rakes for plan in plans]) - middle[patch])
    onset = np.concatenate([plan.onsets_s(trial) for plan, trial in zip(plans, found.trial[0], strict=True)])
    times, increments = pulses(
        patch, slip[:, None] * direction, onset, rise_time_s, len(middle), data.dt_s / 2
    )
    return Rupture(
        patches=source.patches,
        rock=source.rock,
        middle_rake=middle,
        times_s=times,
        increments_m=increments,
        data=data,
        predicted=weighted / data.weight[:, None],
        engines=source.greens.engines,
    )


def _family(
    plans: Sequence[_Trials], found: Found, physical: int, rise_time_s: float, best: Rupture
) -> Family:
    columns = []
    for plan, trial, slip in zip(plans, found.trial.T, found.slip_m.T, strict=True):
        nucleation, speed, time = plan.nucleation[trial], plan.speed_km_s[trial], plan.time_s[trial]
        mean_km = np.average(plan.distance_km, axis=1, weights=plan.moment_per_slip_n)
        columns.append(
            {
                "nucleation": nucleation,
                "speed_km_s": speed,
                "time_s": time,
                "moment_nm": slip * plan.moment_per_slip_n.sum(),
                "onset_s": time + plan.distance_km.min(axis=1)[nucleation] / speed,
                "centroid_time_s": time + mean_km[nucleation] / speed + rise_time_s / 2,
            }
        )
    arrays: dict[str, Any] = {
        name: np.column_stack([column[name] for column in columns]) for name in columns[0]
    }
    return Family(
        variance_reduction=found.variance_reduction,
        slip_m=found.slip_m,
        subsources=tuple(plan.subsource for plan in plans),
        tried=math.prod(len(plan.time_s) for plan in plans),
        physical=physical,
        best=best,
        **arrays,
    )


def _findings(family: Family, acceptable: float) -> Iterator[Finding]:
    yield from rupture_findings(
        float(family.variance_reduction[0]), family.best.slip_m, family.best.rock.area_m2
    )
    if len(family) == MOST_KEPT:
        reached = family.variance_reduction[-1] / family.variance_reduction[0]
        yield Finding(
            "setting",
            f"only the best {MOST_KEPT} models are kept, down to {reached:.3f} of the best fit and not "
            f"{acceptable:g}, so the ranges are too narrow; raise acceptable, or coarsen the grid",
        )
    for number, (subsource, best) in enumerate(zip(family.subsources, family.time_s[0], strict=True), 1):
        tried = np.asarray(subsource.time_s)
        if len(tried) > 2 and (best == tried.max() or best == tried.min() > 0):
            yield Finding(
                "setting",
                f"the best time_s of subsource {number}, {best:g}, is at the end of those tried; try more",
            )
