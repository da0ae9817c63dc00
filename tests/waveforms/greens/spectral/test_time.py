"""Attenuation, and taking the pulse and the time step out of a record."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import relative_error

from geodinv.waveforms.greens.spectral.attenuation import Relaxation
from geodinv.waveforms.greens.spectral.pulse import Pulse
from geodinv.waveforms.traces.processing import Processing


@given(st.floats(0.02, 10), st.floats(50, 1000))
def test_q_is_constant_and_speeds_disperse_from_1_hz_as_kjartansson_found(high_hz, q):
    relaxation, frequency = Relaxation(high_hz), high_hz * np.geomspace(0.05, 1.3, 20)
    unrelaxed, relaxing = relaxation.moduli(np.array(1.0), np.array(1 / q))
    modulus = unrelaxed - relaxing * relaxation.response(frequency)
    np.testing.assert_allclose(modulus.real / modulus.imag, q, rtol=0.12)
    np.testing.assert_allclose(np.abs(modulus) ** 0.5, frequency ** (np.arctan(1 / q) / np.pi), atol=0.1 / q)


def test_the_least_q_allowed_leaves_the_rock_stiff():
    relaxation = Relaxation(0.5)
    unrelaxed, relaxing = relaxation.moduli(np.array(1.0), np.array(1 / 5))
    assert unrelaxed - relaxing * relaxation.response(0.0).real > 0.2


def test_the_recursion_is_the_filter_that_was_fitted():
    relaxation, frequency, step_s = Relaxation(0.5), np.array([0.0, 0.05, 0.5]), 0.02
    (keep, gain), delay = relaxation.recursion(step_s).T, np.exp(-2j * np.pi * frequency[:, None] * step_s)
    found = (gain * (1 + delay) / (1 - keep * delay)).sum(axis=1)
    np.testing.assert_allclose(found, relaxation.response(frequency), rtol=1e-3)


@pytest.mark.parametrize("step_s", [0.1, 0.013])
def test_an_oscillator_keeps_its_offset_and_its_phase_for_30_cycles_whatever_the_step(step_s):
    """With the longer step, the leapfrog alone would be an eighth of a cycle ahead."""
    pulse, omega, end_s = Pulse(1.0), 2 * np.pi * 0.5, 60.0
    stride, velocity, moved = pulse.stride(step_s), 0.0, [0.0]
    for load in pulse.load(np.arange(0, pulse.length_s(end_s) + 1, step_s)):
        velocity += step_s * omega**2 * (load - moved[-1])
        moved.append(moved[-1] + step_s * velocity)
    operator = pulse.to_seismogram(step_s, end_s, 1.0)
    samples = np.diff(moved[::stride])[: len(operator)] @ operator
    _, dt_s, start_s, quantity, limit_hz = pulse.sampling(end_s, 1.0)
    times, processing = np.arange(20, end_s, 0.3), Processing(band_hz=(0, 0.5))
    found = processing.apply(samples, dt_s, start_s, quantity, times, limited_hz=limit_hz)
    exact = 1 - (processing.response(0.5) * np.exp(1j * omega * times)).real
    assert relative_error(found, exact) < 0.005
