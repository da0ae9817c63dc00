"""How well waveforms are fitted."""

from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.waveforms.traces.dataset import Waveforms


class WaveformFit(NamedTuple):
    """The weighted variance reduction, and the measures of Graves and Wald (2001) with their traces' parts.

    `correlation` is W_XC, the mean over traces of the zero-lag correlation. `peak_bias` and `peak_error` are
    the mean and standard deviation of ln(observed / predicted peak velocity), their equations 6 and 5.
    A trace with nothing observed or nothing predicted has no ratio, and is left out of those two.
    """

    variance_reduction: float
    correlation: float
    peak_bias: float
    peak_error: float
    trace_variance_reduction: Floats
    trace_correlation: Floats
    trace_peak_ratio: Floats


def waveform_fit(data: Waveforms, predicted: Floats) -> WaveformFit:
    """Compare `predicted[trace, time]` with the data, within their windows."""
    observed, predicted = data.values, predicted * data.window
    power = (observed**2).sum(axis=1)
    correlation = _ratio((observed * predicted).sum(axis=1), np.sqrt(power * (predicted**2).sum(axis=1)))
    peaks = _ratio(_peak_velocity(data, observed), _peak_velocity(data, predicted))
    logarithms = np.log(peaks[peaks > 0])
    return WaveformFit(
        data.variance_reduction(predicted),
        float(np.nan_to_num(correlation).mean()),
        float(logarithms.mean()) if len(logarithms) else np.nan,
        float(logarithms.std(ddof=1)) if len(logarithms) > 1 else np.nan,
        1 - _ratio(((observed - predicted) ** 2).sum(axis=1), power),
        correlation,
        peaks,
    )


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)


def _peak_velocity(data: Waveforms, values: Floats) -> Floats:
    steps = np.diff(values) / data.dt_s * (data.window[:, 1:] & data.window[:, :-1])
    is_velocity = np.array([kind.quantity == "velocity" for kind in data.processing])
    return np.where(is_velocity, np.abs(values).max(axis=1), np.abs(steps).max(axis=1))
