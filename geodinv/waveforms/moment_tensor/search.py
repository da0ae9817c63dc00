"""The grid search for a double couple of Herrmann, Malagnini and Munafò (2011).

A seismogram is linear in the six elements of the tensor, so once the inner products of six elementary
seismograms with the data and with each other are known, a trial mechanism touches no waveform.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arguments import checked
from geodinv.arrays import Floats, Ints, check_choice, check_positive, frozen
from geodinv.errors import InputError, warn
from geodinv.fault.slip import check_depths
from geodinv.inverse.review.findings import Finding, tell
from geodinv.progress import track
from geodinv.waveforms.greens.interface import WaveformGreens
from geodinv.waveforms.mechanism import COLUMNS, ROWS, PointSources, double_couple, from_elements, kagan_angle
from geodinv.waveforms.moment_tensor.result import DEPTH_TOLERANCE, MomentTensor
from geodinv.waveforms.places import Event
from geodinv.waveforms.review import tensor_study_findings
from geodinv.waveforms.traces.dataset import Waveforms, high_corner_hz

ShiftBy = Literal["station", "wave", "trace"]

# One plane of every double couple has a rake within ±90 degrees.
_COARSE = (np.arange(0, 360, 10), np.arange(10, 91, 10), np.arange(-90, 91, 10))
_REFINEMENTS = (np.arange(-20, 21, 5), np.arange(-5, 6, 1))
_SHIFTS_PER_PERIOD = 40
# The six elements, each less its isotropic part, which no double couple has and a table may lack.
_ELEMENTS = from_elements(np.eye(6)) - np.array([1, 1, 1, 0, 0, 0])[:, None, None] * np.eye(3) / 3
_DEVIATORIC = np.array([[1, 0, -1, 0, 0, 0], [0, 1, -1, 0, 0, 0], *np.eye(6)[3:]]).T
_RESAMPLINGS = 200
_MOST_VALUES = 2**28


class _Products(NamedTuple):
    """Weighted sums over each group of traces that shift together: `[group, shift, element(, element)]`."""

    with_data: Floats
    with_each_other: Floats


class _Trials(NamedTuple):
    """Mechanisms of unit moment; and for `[mechanism, group]` the best shift, and the products at it."""

    angles: Floats
    shift: Ints
    correlation: Floats
    energy: Floats

    def explained(self, counts: Floats) -> Floats:
        """`[mechanism, case]`: the variance removed when groups count `counts[group, case]` times."""
        energy = np.maximum(self.energy @ counts, np.finfo(float).tiny)
        return np.maximum(self.correlation @ counts, 0) ** 2 / energy

    @property
    def best(self) -> int:
        return int(self.explained(np.ones((self.shift.shape[1], 1))).argmax())


class _DepthFit(NamedTuple):
    tensor_nm: Floats
    shift: Ints
    explained: float
    deviatoric_nm: Floats
    resampled_angles: Floats
    resampled_explained: Floats


@checked
def invert_moment_tensor(
    greens: WaveformGreens,
    data: Waveforms,
    *,
    depths_km: ArrayLike | None = None,
    max_shift_s: float | None = None,
    shift_by: ShiftBy = "station",
    distance_weight_km: float | None = 100.0,
    rise_time_s: float = 0.0,
) -> MomentTensor:
    """Search strike, dip, rake and depth under the epicentre, with the moment by least squares.

    Synthetics may shift by `max_shift_s`, by default a quarter of the shortest period: once per "station",
    per "trace", or per "wave", where the transverse trace shifts apart from the others. Weights grow with
    distance up to `distance_weight_km` and fall beyond it; `None` leaves them as they are.
    """
    depths, shifts = _depths(depths_km, data.event.depth_km), trial_shifts(max_shift_s, data)
    group = _groups(data, shift_by)
    data = _distance_weighted(data, distance_weight_km)
    variance = np.sum((data.weights * data.values) ** 2)
    if not variance:
        raise InputError("all traces are zero within their windows; check window_s and the records")
    tell(tensor_study_findings(greens, data))
    basis = _elementary(greens, data, depths, shifts, rise_time_s)
    counts = _resampled_counts(data, group)
    fits = [_search(_products(part, data, group), counts) for part in track(basis, "mechanism search")]
    level = int(np.argmax([fit.explained for fit in fits]))
    best = fits[level]
    if not best.explained:
        raise InputError("no mechanism fits at all; check that window_s holds the waves, and the origin time")
    shifted = basis[level][:, np.arange(len(data)), best.shift[group]]
    result = MomentTensor(
        data=data,
        depths_km=depths,
        tensors_nm=np.array([fit.tensor_nm for fit in fits]),
        variance_reductions=np.array([fit.explained for fit in fits]) / variance,
        predicted=np.tensordot(best.tensor_nm[ROWS, COLUMNS], shifted, 1) * data.window,
        shifts_s=shifts[best.shift[group]],
        deviatoric_nm=best.deviatoric_nm,
        mechanism_spread=_spread(fits, best) if len(data.stations) >= 4 else np.nan,
        rise_time_s=rise_time_s,
        engines=greens.engines,
    )
    tell([*_of_stations(result, shifts[-1]), *_of_source(result), *_of_depth(result)])
    return result


def search_samples(data: Waveforms, depths_km: ArrayLike | None, max_shift_s: float | None) -> int:
    """How many samples of elementary seismograms a search holds at once."""
    depths, shifts = _depths(depths_km, data.event.depth_km), trial_shifts(max_shift_s, data)
    return 6 * len(depths) * len(shifts) * data.values.size


def trial_sources(events: Sequence[Event], depths_km: ArrayLike | None) -> PointSources:
    """The six elements at each depth of the search, event by event."""
    places = [(e.lon, e.lat, depth) for e in events for depth in _depths(depths_km, e.depth_km)]
    lon, lat, depth_km = np.repeat(places, 6, axis=0).T
    return PointSources(
        lon=lon, lat=lat, depth_km=depth_km, tensor_nm=np.tile(_ELEMENTS, (len(places), 1, 1))
    )


def _depths(depths_km: ArrayLike | None, hypocentre_km: float) -> Floats:
    if depths_km is None:
        centre = 2 * round(hypocentre_km / 2)
        return np.arange(1.0, 31) if hypocentre_km <= 21 else centre + np.arange(-20.0, 21, 2)
    depths = np.unique(frozen(depths_km, "depths_km"))
    check_depths(depths)
    if not 1 <= len(depths) <= 500:
        raise InputError(f"depths_km holds {len(depths)} depths; give 1 to 500")
    return depths


def trial_shifts(max_shift_s: float | None, data: Waveforms) -> Floats:
    period_s = 1 / high_corner_hz(data)
    most = period_s / 4 if max_shift_s is None else max_shift_s
    if not 0 <= most <= 5 * period_s:
        raise InputError(
            f"max_shift_s is {most:g}; give 0 to {5 * period_s:g}, five periods of the high corner"
        )
    if most >= period_s / 2:
        warn(f"max_shift_s reaches half the shortest period, {period_s:g} s, so a shift can mimic a reversal")
    return np.linspace(-most, most, 1 + 2 * int(np.ceil(most / period_s * _SHIFTS_PER_PERIOD - 1e-9)))


def _groups(data: Waveforms, shift_by: ShiftBy) -> Ints:
    """For each trace, the number of the group with which it shifts."""
    check_choice("shift_by", shift_by, ("station", "wave", "trace"))
    love = np.array(data.component) == "transverse"
    labels = {"station": data.station, "wave": 2 * data.station + love, "trace": np.arange(len(data))}
    return np.unique(labels[shift_by], return_inverse=True)[1]


def _distance_weighted(data: Waveforms, distance_weight_km: float | None) -> Waveforms:
    check_positive(distance_weight_km=distance_weight_km)
    if distance_weight_km is None:
        return data
    ratio = np.maximum(data.distance_km, 1.0) / distance_weight_km
    return replace(data, weight=data.weight * np.minimum(ratio, 1 / ratio))


def _elementary(
    greens: WaveformGreens, data: Waveforms, depths: Floats, shifts: Floats, rise_time_s: float
) -> Floats:
    """`[depth, element, trace, shift, time]`: the seismograms of the six elements, delayed by each shift."""
    shape = (len(depths), 6, len(data), len(shifts), len(data.times_s))
    if np.prod(shape, dtype=float) > _MOST_VALUES:
        raise InputError("the search is too large for memory; give fewer depths_km, or a larger dt_s")
    sources, times = trial_sources([data.event], depths), (data.times_s - shifts[:, None]).ravel()
    return greens.predict(sources, data, times, rise_time_s=rise_time_s).reshape(shape)


def _products(basis: Floats, data: Waveforms, group: Ints) -> _Products:
    weighted = basis.transpose(1, 2, 0, 3) * data.weights[:, None, None]
    members = (np.arange(group.max() + 1)[:, None] == group).astype(float)
    with_data = np.einsum("tsen,tn->tse", weighted, data.weights * data.values)
    with_each_other = weighted @ weighted.swapaxes(2, 3)
    return _Products(np.tensordot(members, with_data, 1), np.tensordot(members, with_each_other, 1))


def _grid(strikes: Ints, dips: Ints, rakes: Ints) -> Floats:
    return np.stack(np.meshgrid(strikes, dips, rakes), axis=-1).reshape(-1, 3).astype(float)


def _try(angles: Floats, products: _Products) -> _Trials:
    """Each group takes the shift of greatest correlation; then, knowing the moment, of least misfit."""
    shape = products.with_data.shape[:2]
    parts = []
    for block in np.array_split(angles, 1 + len(angles) * shape[0] * shape[1] // 2**18):
        elements = double_couple(*block.T)[:, ROWS, COLUMNS]
        pairs = (elements[:, :, None] * elements[:, None, :]).reshape(-1, 36)
        correlation = (elements @ products.with_data.reshape(-1, 6).T).reshape(-1, *shape)
        energy = (pairs @ products.with_each_other.reshape(-1, 36).T).reshape(-1, *shape)
        _, top, bottom = _at_greatest(correlation, correlation, energy)
        moment = np.maximum(top.sum(axis=1), 0) / np.maximum(bottom.sum(axis=1), np.finfo(float).tiny)
        parts.append(_at_greatest(2 * correlation - moment[:, None, None] * energy, correlation, energy))
    return _Trials(angles, *map(np.concatenate, zip(*parts, strict=True)))


def _at_greatest(score: Floats, correlation: Floats, energy: Floats) -> tuple[Ints, Floats, Floats]:
    shift = score.argmax(axis=2)[..., None]
    top, bottom = (np.take_along_axis(values, shift, 2)[..., 0] for values in (correlation, energy))
    return shift[..., 0], top, bottom


def _search(products: _Products, counts: Floats) -> _DepthFit:
    stages = [_try(_grid(*_COARSE), products)]
    for offsets in _REFINEMENTS:
        stages.append(_try(stages[-1].angles[stages[-1].best] + _grid(offsets, offsets, offsets), products))
    trials = _Trials(*map(np.concatenate, zip(*stages, strict=True)))
    best, resampled = trials.best, trials.explained(counts)
    correlation = max(float(trials.correlation[best].sum()), 0.0)
    moment = correlation and correlation / float(trials.energy[best].sum())
    return _DepthFit(
        tensor_nm=moment * double_couple(*trials.angles[best]),
        shift=trials.shift[best],
        explained=moment * correlation,
        deviatoric_nm=_deviatoric(products, trials.shift[best]),
        resampled_angles=trials.angles[resampled.argmax(axis=0)],
        resampled_explained=resampled.max(axis=0),
    )


def _deviatoric(products: _Products, shift: Ints) -> Floats:
    right, normal = (values[np.arange(len(shift)), shift].sum(axis=0) for values in products)
    solution = np.linalg.lstsq(_DEVIATORIC.T @ normal @ _DEVIATORIC, _DEVIATORIC.T @ right, rcond=1e-10)[0]
    return from_elements(_DEVIATORIC @ solution)


def _resampled_counts(data: Waveforms, group: Ints) -> Floats:
    """`[group, case]`: how often the station of each group is drawn, with replacement, in each case."""
    count = len(data.stations)
    drawn = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLINGS)
    return drawn.T[data.station[np.unique(group, return_index=True)[1]]].astype(float)


def _spread(fits: list[_DepthFit], best: _DepthFit) -> float:
    level = np.argmax([fit.resampled_explained for fit in fits], axis=0)
    angles = np.array([fit.resampled_angles for fit in fits])[level, np.arange(len(level))]
    return float(np.percentile(kagan_angle(double_couple(*angles.T), best.tensor_nm), 90))


def _of_depth(result: MomentTensor) -> Iterator[Finding]:
    depths, (top, bottom) = result.depths_km, result.depth_range_km
    if len(depths) == 1 or result.depth_resolved:
        return
    if result.depth_km in (depths[0], depths[-1]):
        yield Finding(
            "setting", f"the best depth, {result.depth_km:g} km, is at the end of the search; widen depths_km"
        )
    if len(result.acceptable_depths_km) > 1:
        yield Finding(
            "setting",
            f"the depth is poorly resolved: {top:g} to {bottom:g} km fit within {DEPTH_TOLERANCE:.0%} of the "
            f"least misfit, at {result.depth_km:g} km",
        )


def _of_stations(result: MomentTensor, max_shift_s: float) -> Iterator[Finding]:
    data, names = result.data, np.array(result.data.stations.names)
    if result.azimuthal_gap > 180:
        yield Finding(
            "setting",
            f"the stations leave a gap of {result.azimuthal_gap:.0f}° in azimuth; the "
            "mechanism may be biased",
        )
    if result.variance_reduction < 0.5:
        yield Finding(
            "misfit",
            f"only {result.variance_reduction:.0%} of the variance is explained; do not rely "
            "on this solution",
        )
    observed, residual = (
        np.bincount(data.station, ((data.weights * values) ** 2).sum(axis=1))
        for values in (data.values, data.values - result.predicted)
    )
    if (residual > observed).any():
        yield Finding(
            "suspects",
            f"the solution fits worse than no motion at {', '.join(names[residual > observed])}; "
            "check polarity, gain and timing there",
        )
    telling = result.trace_variance_reductions > 0.5
    stuck = np.unique(data.station[telling & (np.abs(result.shifts_s) == max_shift_s)])
    if max_shift_s and len(stuck):
        yield Finding(
            "setting",
            f"time shifts reach max_shift_s at {', '.join(names[stuck])}; check the location and the model",
        )


def _of_source(result: MomentTensor) -> Iterator[Finding]:
    if result.mechanism_spread > 30:
        yield Finding(
            "setting",
            "the mechanism is poorly resolved: resampling the stations turns it by up to "
            f"{result.mechanism_spread:.0f}°",
        )
    magnitude = result.data.event.magnitude
    if magnitude is not None and abs(result.mw - magnitude) > 0.7:
        yield Finding(
            "magnitude",
            f"Mw {result.mw:.1f} is far from the given magnitude, {magnitude:g}; check the units "
            f"at {', '.join(result.data.stations.names)} (centimetres read as metres add 1.3)",
        )
    # The scaling that the Global CMT catalogue assumes (Ekström, Nettles and Dziewoński 2012).
    duration_s = 2.1e-8 * (1e7 * result.moment_nm) ** (1 / 3)
    highest = high_corner_hz(result.data)
    if not result.rise_time_s and duration_s * highest > 0.5:
        yield Finding(
            "setting",
            f"a source of Mw {result.mw:.1f} lasts about {duration_s:.0f} s, too long to be a step at "
            f"{highest:g} Hz; lower band_hz, or set rise_time_s",
        )
