"""Which stations hold a static offset, and what it is."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from geodinv.accelerograms.baseline import Correction, correct_baseline
from geodinv.accelerograms.shaking import Shaking, find_shaking
from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.data import Offsets
from geodinv.data.records import AXES, Record, east_north_up, shared_time
from geodinv.data.sensors import by_sensor_at_ground
from geodinv.errors import InputError, warn
from geodinv.progress import track

_LEAST_BEFORE_S = 1.0
#: Quiet record needed after the shaking, in durations of shaking.
_LEAST_AFTER = 0.5
_LEAST_SIGNAL_TO_NOISE = 10.0
_CLIPPED_SAMPLES = 5
#: 1% of g. The strongest shaking comes to about this when m/s² are read as cm/s².
_WEAKEST_M_S2 = 0.1


@dataclass(frozen=True, eq=False)
class StationOffset:
    """One station's records and their corrections, by component: "east", "north", "up"."""

    station: str
    lon: float | None
    lat: float | None
    shaking: Shaking
    records: Mapping[str, Record]
    corrections: Mapping[str, Correction]

    def __repr__(self) -> str:
        moved = ", ".join(f"{value:.3f}" for value in self.offset_m)
        return f"<StationOffset {self.station!r}: east, north, up {moved} m>"

    @property
    def offset_m(self) -> Floats:
        """East, north and up, with NaN for a component that is missing."""
        return np.array([self.corrections[a].offset_m if a in self.corrections else np.nan for a in AXES])

    @property
    def peak_m_s2(self) -> float:
        """The peak acceleration of any component."""
        return max(float(np.abs(r.samples - np.median(r.samples)).max()) for r in self.records.values())

    @property
    def sigma_m(self) -> Floats:
        return np.array([self.corrections[a].sigma_m if a in self.corrections else np.nan for a in AXES])


@dataclass(frozen=True, eq=False)
class StaticOffsets:
    """The stations that gave an offset, and why each of the others did not."""

    stations: tuple[StationOffset, ...]
    skipped: Mapping[str, str]

    def __repr__(self) -> str:
        return f"<StaticOffsets: {len(self.stations)} stations, {len(self.skipped)} skipped>"

    def dataset(self, name: str = "strong_motion") -> Offsets:
        """The offsets as data for an inversion."""
        for found in self.stations:
            if found.lon is None:
                raise InputError(f"the position of {found.station} is unknown; give it in stations")
        return Offsets(
            name=name,
            kind="strong_motion",
            stations=tuple(found.station for found in self.stations),
            lon=np.array([found.lon for found in self.stations]),
            lat=np.array([found.lat for found in self.stations]),
            displacement_m=np.array([found.offset_m for found in self.stations]),
            sigma_m=np.array([found.sigma_m for found in self.stations]),
        )


class _NoOffsetError(Exception):
    """Why a station's records, though valid, give no offset."""


@checked
def static_offsets(
    records: Iterable[Record], *, window_s: tuple[float, float] | None = None
) -> StaticOffsets:
    """The permanent displacement of each station during its strongest shock, with an uncertainty.

    `window_s` keeps only those seconds after the first sample of each station, to choose another shock or to
    leave out an aftershock. A station that holds no offset is skipped with a warning.
    """
    if window_s is not None and not 0 <= window_s[0] < window_s[1] < np.inf:
        raise InputError(f"window_s is {window_s}; give rising seconds after the first sample")
    found, skipped = [], {}
    stations = by_sensor_at_ground(records, lambda r: r.quantity == "acceleration" and not r.high_passed)
    for name, own in track(stations.items(), "correcting baselines"):
        try:
            found.append(_station(own, window_s))
        except _NoOffsetError as reason:
            skipped[name] = str(reason)
    if not stations:
        raise InputError("there are no records; give at least one")
    if not found:
        name = next(iter(skipped))
        others = f" (nor do the other {len(skipped) - 1} stations)" * (len(skipped) > 1)
        raise InputError(
            f"{stations[name][0].source}: {name} gives no static offset{others}: {skipped[name]}"
        )
    for name, why in skipped.items():
        warn(f"{name} gives no static offset, and is left out: {why}")
    if weak := [station for station in found if station.peak_m_s2 < _WEAKEST_M_S2]:
        names = ", ".join(station.station for station in weak[:5]) + ", ..." * (len(weak) > 5)
        cure = (
            "check the units of the records"
            if len(weak) == len(found)
            else "check their units, or leave them out"
        )
        warn(
            f"the peak acceleration at {names} is at most {max(s.peak_m_s2 for s in weak):.2g} "
            "m/s2, too weak "
            f"to leave a static offset that an accelerometer can measure; {cure}"
        )
    return StaticOffsets(tuple(found), skipped)


def _station(records: Sequence[Record], window_s: tuple[float, float] | None) -> StationOffset:
    axes = east_north_up(_raw(records))
    if not axes:
        raise _NoOffsetError(
            "its records do not determine east, north or up; give both horizontal components"
        )
    axes = dict(zip(axes, shared_time(list(axes.values())), strict=True))
    first = next(iter(axes.values()))
    acceleration, dt_s = np.array([record.samples for record in axes.values()]), first.dt_s
    if _ends_where_it_began(acceleration, dt_s):
        raise _NoOffsetError(
            "it integrates to no drift and no step, as a high-passed record does; give the raw record"
        )
    skip, stop = (0, len(first)) if window_s is None else (round(time / dt_s) for time in window_s)
    acceleration = acceleration[:, skip:stop]
    shaking = _checked_shaking(first.station, acceleration, dt_s)
    corrections = {}
    for axis, samples in zip(axes, acceleration, strict=True):
        correction = correct_baseline(samples, dt_s, shaking)
        corrections[axis] = correction._replace(times_s=correction.times_s + skip * dt_s)
    shaking = Shaking(shaking.onset_s + skip * dt_s, shaking.end_s + skip * dt_s)
    return StationOffset(first.station, first.lon, first.lat, shaking, axes, corrections)


def _raw(records: Sequence[Record]) -> list[Record]:
    """The unfiltered accelerograms among a station's records."""
    usable = [record for record in records if not record.high_passed]
    if not usable:
        raise _NoOffsetError(
            "the record is high-passed, which removes the offset; give the raw, unprocessed record"
        )
    raw = [record for record in usable if record.quantity == "acceleration"]
    if not raw:
        raise _NoOffsetError(f"the record is of {usable[0].quantity}; give raw acceleration")
    live = [record for record in raw if np.ptp(record.samples) > 0]
    if not live:
        raise _NoOffsetError("all its samples are equal; check the file")
    if len(live) < len(raw):
        warn(f"a component of {live[0].station} has only equal samples, and is left out")
    for record in live:
        if np.abs(record.samples).max() > 100:
            raise InputError(
                f"{record.source}: {record.station} reaches {np.abs(record.samples).max():.3g} m/s2, "
                "more than any earthquake; check the units"
            )
        extremes = (
            np.count_nonzero(record.samples == end) for end in (record.samples.min(), record.samples.max())
        )
        if max(extremes) >= _CLIPPED_SAMPLES:
            warn(f"{record.station} looks clipped, so its offset may be wrong by more than its sigma")
    return live


def _ends_where_it_began(acceleration: Floats, dt_s: float) -> bool:
    """The mark of a high-pass filter. Raw records always drift, or at least keep their step."""
    moved = cumulative_trapezoid(cumulative_trapezoid(acceleration, dx=dt_s, initial=0), dx=dt_s, initial=0)
    late = moved[:, -max(1, moved.shape[1] // 5) :].mean(axis=1)
    return bool((np.abs(late) < 0.02 * np.abs(moved).max(axis=1)).all())


def _checked_shaking(station: str, acceleration: Floats, dt_s: float) -> Shaking:
    length_s = (acceleration.shape[1] - 1) * dt_s
    if dt_s > 0.25 or length_s < 5:
        raise _NoOffsetError(
            "it has under 5 s of record, or under 4 samples a second; check the sampling and window"
        )
    shaking = find_shaking(acceleration, dt_s)
    onset, end = round(shaking.onset_s / dt_s), round(shaking.end_s / dt_s)
    noise, signal = acceleration[:, max(0, 2 * onset - end) : onset + 1], acceleration[:, onset : end + 1]
    if (
        shaking.onset_s < _LEAST_BEFORE_S
        or signal.var(axis=1).sum() < _LEAST_SIGNAL_TO_NOISE**2 * noise.var(axis=1).sum()
    ):
        raise _NoOffsetError(
            f"it lacks {_LEAST_BEFORE_S:g} s of quiet before the shaking, to find the sensor's zero; "
            "give an earlier start"
        )
    needed_s = shaking.end_s + _LEAST_AFTER * shaking.duration_s
    if length_s < needed_s:
        raise _NoOffsetError(
            f"it ends too soon after the shaking; give at least {needed_s - length_s:.1f} s more"
        )
    energy = (np.diff(acceleration, axis=1) ** 2).sum(axis=0)
    if energy[onset : end + (end - onset)].sum() < 0.7 * energy.sum():
        warn(
            f"{station} has other strong shaking; only the shock from {shaking.onset_s:.0f} to "
            f"{shaking.end_s:.0f} s is used: look at its plot, and set a window to choose another"
        )
    return shaking
