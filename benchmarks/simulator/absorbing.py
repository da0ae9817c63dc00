"""What the absorbing elements of the simulator send back, and the search that chose their numbers.

A scalar line source and its receivers lie two elements from the first absorbing one, up to 24 elements apart.
The echo is summed over plane waves and set against the direct wave. Lengths are in ordinary elements.

    python benchmarks/simulator/absorbing.py [--search]
"""

import sys

import numpy as np
from scipy.optimize import least_squares
from scipy.special import hankel1

from geodinv.waveforms.greens.spectral import absorbing
from geodinv.waveforms.greens.spectral.basis import DERIVATIVE, WEIGHTS

#: Wavenumbers over π, where 1 is the slowest wave at the high corner, with what a filter passes of each.
GAINS = {1.3: 0.45, 1.1: 0.9, 0.95: 1.3, 0.8: 1.4, 0.65: 1.4, 0.5: 1.2, 0.38: 1.1, 0.28: 1, 0.2: 1, 0.13: 0.8}
GAINS |= {0.08: 0.6, 0.05: 0.5, 0.025: 0.3}
#: The damping follows the local rock, whose speed may be so many times that of the wave.
MISMATCHES = (0.75, 1.9)
MARGIN, OFFSETS, PATH = 2.0, np.array([0, 5, 10, 16, 24.0]), 120.0

REAL = np.pi * np.array(list(GAINS))[:, None]
K = REAL + 1j / PATH  # Echoes from much farther than PATH come after the window.
EDGES = np.hstack(
    [REAL * np.sin(np.linspace(0, np.pi / 2, 61)), REAL + 3 / MARGIN * np.linspace(0, 1, 25)[1:] ** 3]
)
ALONG = (EDGES[:, 1:] + EDGES[:, :-1]) / 2
OUTWARD = np.sqrt(K**2 - ALONG**2)


def reflection(widths: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """`[wavenumber, direction]`, by eliminating the nodes from the outside in."""
    stiffness, outside = DERIVATIVE.T * WEIGHTS @ DERIVATIVE, np.zeros_like(OUTWARD)
    for width, matrix in zip(widths[::-1], damping[::-1], strict=True):
        system = 2 / width * stiffness - 1j * K[..., None, None] * matrix
        system = system - OUTWARD[..., None, None] ** 2 * np.diag(width / 2 * WEIGHTS)
        system[..., 4, 4] += outside
        for n in range(4, 0, -1):
            system = system[..., :n, :n] - system[..., :n, n:] * system[..., n:, :n] / system[..., n:, n:]
        outside = system[..., 0, 0]
    return (1j * OUTWARD + outside) / (1j * OUTWARD - outside)


def echoes(widths: np.ndarray, rates: np.ndarray, ramp: np.ndarray) -> np.ndarray:
    """`[mismatch, wavenumber, offset]`, weighted by `GAINS`."""
    waves = (2 / np.pi * np.exp(2j * OUTWARD * MARGIN) * np.diff(EDGES) / OUTWARD)[:, None]
    direct = np.abs(hankel1(0, K * np.maximum(OFFSETS, 8))) / np.array(list(GAINS.values()))[:, None]
    found = (reflection(widths, absorbing.matrices(len(widths), f * rates, ramp)) for f in MISMATCHES)
    return np.array(
        [(waves * np.cos(ALONG[:, None] * OFFSETS[:, None]) * r[:, None]).sum(-1) / direct for r in found]
    )


def search(start: list[np.ndarray]) -> list[np.ndarray]:
    """Strong damping in a narrow element would shorten the time step, so it costs a little."""
    cuts = np.cumsum([len(start[0]), 4])

    def parts(logs: np.ndarray) -> list[np.ndarray]:
        widths, rates, ramp = np.split(np.exp(logs), cuts)
        return [widths, np.append(0, rates), ramp]

    def residuals(logs: np.ndarray) -> np.ndarray:
        widths, rates, ramp = parts(logs)
        echo = echoes(widths, rates, ramp).ravel()
        return np.concatenate([echo.real, echo.imag, 0.002 * rates.max() * ramp / widths[: len(ramp)]])

    return parts(
        least_squares(residuals, np.log(np.concatenate([start[0], start[1][1:], start[2]])), max_nfev=25).x
    )


if __name__ == "__main__":
    numbers = [np.array(values) for values in (absorbing.WIDTHS, absorbing.RATES, absorbing.RAMP)]
    if "--search" in sys.argv:
        numbers = search(numbers)
    print("widths {}, rates {}, ramp {}".format(*(values.round(2).tolist() for values in numbers)))
    print(f"echo over the direct wave: {np.sqrt(np.mean(np.abs(echoes(*numbers)) ** 2)):.2%} rms")
