"""Samples of a Gaussian that is truncated to positive values, and whether there are enough of them."""

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import SolverError
from geodinv.progress import stage

_MOST_BOUNCES_PER_UNKNOWN = 2000


def truncated_samples(
    mean: Floats, spread: Floats, start: Floats, count: int, random: np.random.Generator
) -> Floats:
    """`[chain, draw, unknown]` from N(mean, spread spreadᵀ) within x ≥ 0, for chains at `start[chain]`.

    This is exact Hamiltonian Monte Carlo (Pakman and Paninski 2014). Under a Gaussian a particle moves as
    x(t) = mean + v sin t + (x - mean) cos t, and at a bound it bounces, so there is no step to tune and
    nothing to reject. All chains advance together, each to its own next bounce or draw.
    """
    covariance = spread @ spread.T
    mirrors = 2 * covariance / np.diag(covariance)[:, None]
    floor = 1e-10 * np.sqrt(np.diag(covariance))
    chains = np.arange(len(start))
    x, v = np.maximum(start, floor), np.zeros_like(start)
    samples = np.empty((len(chains), count, len(mean)))
    drawn, time_left = np.full(len(chains), -1), np.zeros(len(chains))
    with stage("sampling", len(chains) * count) as advance:
        for _ in range((count + 1) * _MOST_BOUNCES_PER_UNKNOWN * len(mean)):
            for chain in np.flatnonzero(time_left <= 0):
                if 0 <= drawn[chain] < count:
                    samples[chain, drawn[chain]] = x[chain]
                    advance(1)
                drawn[chain] += 1
                v[chain] = spread @ random.normal(size=len(mean))
                time_left[chain] = np.pi * random.uniform(0.3, 0.6)
            if drawn.min() >= count:
                return samples
            urgency = _urgency(x, v, mean)
            bound = urgency.argmax(axis=1)
            until_bounce = 2 * np.arctan2(1, urgency[chains, bound])
            step = np.minimum(until_bounce, time_left)
            sin, cos, away = np.sin(step)[:, None], np.cos(step)[:, None], x - mean
            x, v = np.maximum(mean + sin * v + cos * away, floor), cos * v - sin * away
            v -= (np.minimum(v[chains, bound], 0) * (until_bounce < time_left))[:, None] * mirrors[bound]
            time_left -= step
    raise SolverError("the sampler is pinned against zero slip; check the rake, or set positive = false")


def _urgency(x: Floats, v: Floats, mean: Floats) -> Floats:
    """cot(t / 2) for the time t at which each unknown next reaches zero; 0 or less if that is not before π.

    It is the larger root w of x w² + 2 v w + (2 mean - x) = 0.
    """
    discriminant = v * v - x * (2 * mean - x)
    return (np.sqrt(np.abs(discriminant)) - v) / x * (discriminant > 0)


def convergence(samples: Floats) -> tuple[Floats, Floats]:
    """Split R-hat and the effective number of samples, for each quantity of `[chain, draw, quantity]`.

    As in Gelman et al. (2013, chapter 11), with autocorrelations summed in pairs while they stay positive.
    """
    length = samples.shape[1] // 2
    halves = np.concatenate([samples[:, :length], samples[:, length : 2 * length]])
    centred = halves - halves.mean(axis=1, keepdims=True)
    power = (np.abs(np.fft.rfft(centred, 2 * length, axis=1)) ** 2).mean(axis=0)
    autocovariance = np.fft.irfft(power, axis=0)[: length - length % 2] / (length - 1)
    within = np.maximum(autocovariance[0], 1e-300)
    total = within * (length - 1) / length + halves.mean(axis=1).var(axis=0, ddof=1)
    correlation = 1 - (within - autocovariance) / total
    pairs = correlation[::2] + correlation[1::2]
    time = 2 * (pairs * np.cumprod(pairs > 0, axis=0)).sum(axis=0) - 1
    return np.sqrt(total / within), len(halves) * length / np.maximum(time, 1)
