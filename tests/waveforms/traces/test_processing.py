"""The one operator that filters, integrates and resamples."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erf
from support import relative_error

from geodinv import InputError
from geodinv.waveforms import Processing

TIMES = np.arange(0, 40, 0.4)


def smooth_step(times, quantity):
    """One metre of offset around 15 s, with its derivatives."""
    x = (times - 15) / 1.5
    velocity = np.exp(-(x**2)) / (1.5 * np.sqrt(np.pi))
    return {"displacement": (1 + erf(x)) / 2, "velocity": velocity, "acceleration": -2 * x / 1.5 * velocity}[
        quantity
    ]


@pytest.mark.parametrize("causal", [True, False])
@pytest.mark.parametrize(("band", "poles"), [((0.05, 0.5), 4), ((0, 0.5), 3), ((0.1, 0.3), 2)])
def test_the_filter_is_scipys_butterworth_at_fine_sampling(band, poles, causal):
    clock = np.arange(-200, 300, 0.01)
    motion = smooth_step(clock, "displacement")
    sections = scipy.signal.butter(poles, *((band, "band") if band[0] else (band[1],)), fs=100, output="sos")
    expected = (scipy.signal.sosfilt if causal else scipy.signal.sosfiltfilt)(sections, motion)
    found = Processing(band_hz=band, poles=poles, causal=causal).apply(
        motion, 0.01, -200, "displacement", TIMES
    )
    assert relative_error(found, np.interp(TIMES, clock, expected)) < 2e-3


@given(
    quantity=st.sampled_from(["displacement", "velocity", "acceleration"]),
    output=st.sampled_from(["displacement", "velocity"]),
    low=st.sampled_from([0, 0.03, 0.1]),
    dt_s=st.floats(0.02, 0.4),
    start_s=st.floats(-20, 5),
)
def test_the_result_does_not_depend_on_sensor_sampling_or_start(quantity, output, low, dt_s, start_s):
    processing = Processing(band_hz=(low, 0.5), quantity=output)
    clock, fine = np.arange(start_s, 30, dt_s), np.arange(0, 30, 0.05)
    found = processing.apply(smooth_step(clock, quantity), dt_s, start_s, quantity, TIMES)
    assert (
        relative_error(found, processing.apply(smooth_step(fine, "velocity"), 0.05, 0, "velocity", TIMES))
        < 1e-4
    )


def test_an_accelerogram_integrates_to_its_offset_and_a_triangle_delays_it_by_half_its_length():
    clock, processing = np.arange(0, 30, 0.01), Processing(band_hz=(0, 2), causal=False)
    motion = smooth_step(clock, "acceleration")
    assert processing.apply(motion, 0.01, 0, "acceleration", TIMES) == pytest.approx(
        smooth_step(TIMES, "displacement"), abs=1e-4
    )
    late = processing.apply(motion, 0.01, 0, "acceleration", np.array([17.0, 100]), rise_time_s=4)
    assert late == pytest.approx([0.5, 1], abs=1e-4)


def test_a_prefiltered_record_is_not_filtered_again():
    clock, processing = np.arange(-20, 200, 0.2), Processing(band_hz=(0.05, 0.5))
    filtered = processing.apply(smooth_step(clock, "velocity"), 0.2, -20, "velocity", clock)
    again = processing.apply(filtered, 0.2, -20, "displacement", TIMES, prefiltered=True)
    assert relative_error(again, np.interp(TIMES, clock, filtered)) < 1e-3


@pytest.mark.parametrize(
    "wrong", [{"band_hz": (0.5, 0.05)}, {"band_hz": (-1, 1)}, {"poles": 0}, {"quantity": "acceleration"}]
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Processing(**{"band_hz": (0.05, 0.5), **wrong})
