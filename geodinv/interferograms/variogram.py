"""The noise of an interferogram, from the part of it that the earthquake did not move."""

from typing import NamedTuple

import numpy as np
import scipy  # Loads each of its packages when first used.

from geodinv.arrays import Bools, Floats
from geodinv.data import ExponentialCovariance
from geodinv.errors import InputError, warn

_COARSE_BLOCKS = 128
_LEAST_QUIET_SHARE = 1 / 3
_FEWEST_PIXELS = 200
_LAGS = 30
_PAIRS = 40_000


class Variogram(NamedTuple):
    """Half the mean squared difference of pairs of pixels, by their distance."""

    distance_m: Floats
    semivariance_m2: Floats

    def fit(self) -> ExponentialCovariance:
        """The model nugget² + sigma² (1 - exp(-r / length)) of least relative misfit."""
        if not self.semivariance_m2.min() > 1e-14:
            raise InputError("the undeformed area has no noise to measure; give the noise as a covariance")
        fits = []
        for length in np.geomspace(self.distance_m[0], self.distance_m[-1], 200):
            terms = np.column_stack([np.ones_like(self.distance_m), -np.expm1(-self.distance_m / length)])
            weights, misfit = scipy.optimize.nnls(terms / self.semivariance_m2[:, None], terms[:, 0])
            fits.append((misfit, length, *np.sqrt(weights)))
        _, length, nugget, sigma = map(float, min(fits))
        return ExponentialCovariance(
            sigma_m=max(sigma, 1e-3 * nugget), length_km=length / 1e3, nugget_m=nugget
        )


def measure_variogram(los_m: Floats, quiet: Bools, pixel_m: Floats, ramp_terms: int) -> Variogram:
    """From random pairs of quiet pixels, out to half the width of the area, with its ramp taken out."""
    chosen = np.flatnonzero(quiet)
    if len(chosen) < _FEWEST_PIXELS:
        raise InputError(
            f"{len(chosen)} undeformed pixels are too few to measure the noise; "
            "mask less, give a smaller deformed area, or give the noise as a covariance"
        )
    random = np.random.default_rng(0)
    size = np.array(quiet.shape[::-1])
    first = np.column_stack(np.divmod(random.choice(chosen, _PAIRS), size[0])[::-1])
    values = los_m[first[:, 1], first[:, 0]].astype(float)
    terms = _ramp_terms(first / size, max(ramp_terms, 1))
    ramp = np.linalg.lstsq(terms, values)[0]
    values -= terms @ ramp

    reach = max((np.ptp(first, axis=0) * pixel_m).max() / 2, 4 * pixel_m.max())
    rows = []
    for lag in np.geomspace(pixel_m.max(), reach, _LAGS):
        angle = random.uniform(0, 2 * np.pi, _PAIRS)
        step = np.rint(lag * np.column_stack([np.cos(angle), np.sin(angle)]) / pixel_m).astype(int)
        second = first + step
        pair = np.flatnonzero(((second >= 0) & (second < size)).all(axis=1) & step.any(axis=1))
        pair = pair[quiet[second[pair, 1], second[pair, 0]]]
        if len(pair) >= _PAIRS / 100:
            other = (
                los_m[second[pair, 1], second[pair, 0]] - _ramp_terms(second[pair] / size, len(ramp)) @ ramp
            )
            rows.append(
                (np.hypot(*(step[pair] * pixel_m).T).mean(), np.mean((other - values[pair]) ** 2) / 2)
            )
    if len(rows) < 5:
        raise InputError(
            "the undeformed pixels are too scattered to measure the noise; give it as a covariance"
        )
    return Variogram(*np.array(sorted(rows)).T)


def undeformed_area(los_m: Floats, pixel_m: Floats, fault_pixels: Floats) -> Bools:
    """The pixels with data that lie well away from the deformation, and not over the fault.

    Deformation is where the scene departs from a robust plane by four robust deviations, and by a fifth of
    its peak. It dies away with the square of distance, so a margin as wide as itself is left out too.
    """
    block = np.maximum(1, np.round((pixel_m * los_m.shape[::-1]).max() / _COARSE_BLOCKS / pixel_m)).astype(
        int
    )
    mean, number = _block_means(los_m, block)
    departure = np.zeros(mean.shape)
    departure[number > 0], deviation = _departure_from_plane(mean, number > 0)
    # Smoothing keeps a stray block from setting the peak.
    departure = scipy.ndimage.median_filter(departure, 3)
    deformed = departure > max(4 * deviation, departure.max() / 5)

    quiet = number > 0
    column, row = np.floor((fault_pixels + 0.5) / block).astype(int).T
    within = (column >= 0) & (column < quiet.shape[1]) & (row >= 0) & (row < quiet.shape[0])
    over_fault = np.zeros_like(quiet)
    over_fault[row[within], column[within]] = True
    over_fault = scipy.ndimage.binary_dilation(over_fault)
    if number[~over_fault].sum() >= _LEAST_QUIET_SHARE * number.sum():
        quiet &= ~over_fault
    if deformed.any():
        quiet &= _beyond_margin(deformed, np.where(quiet, number, 0), block * pixel_m)
    whole = quiet.repeat(block[1], axis=0).repeat(block[0], axis=1)[: los_m.shape[0], : los_m.shape[1]]
    return whole & ~np.isnan(los_m)


def _beyond_margin(deformed: Bools, number: Floats, block_m: Floats) -> Bools:
    distance = scipy.ndimage.distance_transform_edt(~deformed, sampling=block_m[::-1])
    margin = 2 * np.sqrt(deformed.sum() * block_m.prod() / np.pi)
    widest = np.quantile(distance, 1 - _LEAST_QUIET_SHARE, weights=number, method="inverted_cdf")
    if widest < margin:
        warn(
            f"the deformation fills most of the interferogram, so its noise is measured as near as "
            f"{widest / 1e3:.0f} km to it, and may be too large; use a wider scene, or give a covariance"
        )
    return distance >= min(margin, widest)


def _block_means(los_m: Floats, block: Floats) -> tuple[Floats, Floats]:
    def sums(values: Floats | Bools) -> Floats:
        by_row = np.array(
            [values[k : k + block[1]].sum(axis=0, dtype=float) for k in range(0, len(values), block[1])]
        )
        return np.add.reduceat(by_row, np.arange(0, values.shape[1], block[0]), axis=1)

    number = sums(~np.isnan(los_m))
    return sums(np.nan_to_num(los_m)) / np.maximum(number, 1), number


def _departure_from_plane(values: Floats, valid: Bools) -> tuple[Floats, float]:
    """How far each valid value lies from the plane that fits most of them, and their robust deviation."""
    terms, heights = _ramp_terms(np.argwhere(valid) / valid.shape, 3), values[valid]
    departure = np.abs(heights - np.median(heights))
    for _ in range(10):
        close = departure <= np.quantile(departure, 0.75)
        departure = np.abs(heights - terms @ np.linalg.lstsq(terms[close], heights[close])[0])
    return departure, 1.4826 * float(np.median(departure))


def _ramp_terms(points: Floats, count: int) -> Floats:
    x, y = points.T
    return np.column_stack([np.ones(len(x)), x, y, *([x * x, x * y, y * y] if count > 3 else [])][:count])
