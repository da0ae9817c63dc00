"""The subsources of MuFEx, and the iterative point-source deconvolution that suggests them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats, assign, frozen
from geodinv.errors import InputError, warn
from geodinv.inverse.settings import Box, check_count
from geodinv.progress import stage
from geodinv.waveforms.kinematic.inversion import check_signal, step_count
from geodinv.waveforms.kinematic.settings import checked_list
from geodinv.waveforms.source.finite import FiniteFault
from geodinv.waveforms.traces.dataset import Waveforms

HYPOCENTRE = "hypocentre"
MOST_SUBSOURCES = 6

_LEAST_GAIN = 0.002


@dataclass(frozen=True, kw_only=True)
class Subsource(Box):
    """A rectangle of uniform slip, over which a front spreads from a nucleation point at a steady speed.

    Every combination of `nucleation_km`, `speed_km_s` and `time_s` is tried. A nucleation point is
    "hypocentre" or (along strike, down dip) on the segment, inside the rectangle or not; by default the
    hypocentre, the corners and the centre. `time_s` is when the front leaves it. `rake` is by default the
    middle rake of the segment.
    """

    nucleation_km: Sequence[str | Sequence[float]] | None = None
    speed_km_s: float | Sequence[float] = (1.5, 2.0, 2.5, 3.0, 3.5)
    time_s: float | Sequence[float] | None = None
    rake: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        assign(self, speed_km_s=checked_list(self.speed_km_s, "speed_km_s", 0.1, 12))
        if self.time_s is not None:
            assign(self, time_s=checked_list(self.time_s, "time_s", -60, 1000))
        if self.rake is not None:
            checked_list(self.rake, "rake", -360, 360)
        places = self.nucleation_km
        if places is None:
            corners = [(along, down) for down in self.down_km for along in self.along_km]
            places = [HYPOCENTRE, *corners, (sum(self.along_km) / 2, sum(self.down_km) / 2)]
        if not len(places) or any(isinstance(place, str) and place != HYPOCENTRE for place in places):
            raise InputError(f'nucleation_km must list points [along strike, down dip], or "{HYPOCENTRE}"')
        places = [
            p if isinstance(p, str) else tuple(frozen(p, "a nucleation point", (2,)).tolist()) for p in places
        ]
        assign(self, nucleation_km=tuple(dict.fromkeys(places)))


class Subevent(NamedTuple):
    """A point source on a patch. `variance_reduction` is that of this one and all before it."""

    patch: int
    segment: int
    along_km: float
    down_km: float
    time_s: float
    moment_nm: float
    variance_reduction: float


@checked
def deconvolve(
    source: FiniteFault, data: Waveforms, *, count: int = 8, duration_s: float | None = None
) -> tuple[Subevent, ...]:
    """Iterative deconvolution: find the patch and time that best explain the traces, subtract, and repeat.

    Each subevent has a rake of its segment and a positive moment. It stops early once one more would add
    under 0.2% to the variance reduction.
    """
    check_count("count", count, 1, 1000)
    check_signal(data)
    operator = source.convolution(data, step_count(data, duration_s or source.usual_duration_s))
    energy, residual = operator.energies(), (data.weights * data.values).T
    # Where the window holds almost none of the response, any moment at all would fit.
    energy[energy < 1e-4 * energy.max(axis=0).clip(min=1e-6 * energy.max())] = np.inf
    total, centres, found = (residual**2).sum(), source.patches.plane_centres_km, []
    with stage("point sources"):
        for _ in range(count):
            overlap = np.maximum(operator.apply_transposed(residual), 0)
            best = np.unravel_index((overlap**2 / energy).argmax(), energy.shape)
            slip = np.zeros(operator.shape)
            slip[best] = overlap[best] / energy[best]
            if slip[best] * overlap[best] < _LEAST_GAIN * total:
                break
            residual = residual - operator.apply(slip)
            patch = int(source.unknowns.patch[best[1]])
            found.append(
                Subevent(
                    patch,
                    int(source.patches.segment[patch]),
                    float(centres[patch, 0]),
                    float(centres[patch, 1]),
                    float(best[0] * data.dt_s),
                    float(slip[best] * source.rock.moment_per_slip_n[patch]),
                    float(1 - (residual**2).sum() / total),
                )
            )
    return tuple(found)


def rupture_side_km(moment_nm: float) -> float:
    """The side of a square with the rupture area that Somerville et al. (1999) give for a moment.

    >>> round(rupture_side_km(1e18), 1)
    10.2
    """
    return float(np.sqrt(2.23e-15 * (1e7 * moment_nm) ** (2 / 3)))


@checked
def suggest_subsources(
    source: FiniteFault, subevents: Sequence[Subevent], *, count: int = 2
) -> list[Subsource]:
    """Squares on the largest groups of subevents, sized by their moment, in order of time.

    A subevent joins a group if it lies in the group's square, and at a time that a rupture at 1.5 km/s
    could bridge from the middle of that square to its edge.
    """
    check_count("the number of subsources", count, 1, MOST_SUBSOURCES)
    if not subevents:
        raise InputError("no point source along this rake fits the data; check the rake and the data's signs")
    groups: list[list[Subevent]] = []
    for event in subevents:
        for group in groups:
            (along, down, time_s), half = _centroid(group), rupture_side_km(_moment_nm(group)) / 2
            apart = max(
                abs(event.along_km - along), abs(event.down_km - down), 1.5 * abs(event.time_s - time_s)
            )
            if event.segment == group[0].segment and apart <= half:
                group.append(event)
                break
        else:
            groups.append([event])
    if len(groups) < count:
        warn(f"the point sources form only {len(groups)} group(s), so there are that many subsources")
    largest = sorted(groups, key=_moment_nm, reverse=True)[:count]
    return [_square(source, group) for group in sorted(largest, key=lambda group: _centroid(group)[2])]


def _moment_nm(group: Sequence[Subevent]) -> float:
    return sum(event.moment_nm for event in group)


def _centroid(group: Sequence[Subevent]) -> Floats:
    places = [(event.along_km, event.down_km, event.time_s) for event in group]
    return np.average(places, axis=0, weights=[event.moment_nm for event in group])


def _square(source: FiniteFault, group: Sequence[Subevent]) -> Subsource:
    """Cut off at the edges of the segment, and never too small to hold a patch."""
    corners = source.patches.plane_corners_km[source.patches.segment == group[0].segment]
    half = np.maximum(rupture_side_km(_moment_nm(group)), 1.5 * np.ptp(corners, axis=1).max(axis=0)) / 2
    centre = _centroid(group)[:2]
    along, down = np.clip([centre - half, centre + half], 0, corners.max(axis=(0, 1))).round(2).T.tolist()
    return Subsource(along_km=along, down_km=down, segment=group[0].segment)
