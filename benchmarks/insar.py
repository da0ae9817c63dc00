"""Preparing interferograms: the cost on real and on large synthetic scenes, and how well noise is recovered.

Run `python benchmarks/insar.py [dingri] [scale] [noise]`.
"""

import sys
import tempfile
import warnings

import numpy as np
from common.measure import measured, sample

import geodinv as gi
from geodinv.arrays import Floats

LOOK = (0.6, 0.0, 0.8)
CRS = "EPSG:32633"


def dingri() -> None:
    with measured() as reading:
        scene = gi.read_interferogram(sample("dingri2025/geo_20241015_20250107.phs"))
    with measured() as preparing:
        prepared = gi.prepare_insar(scene, trace=[(87.53, 28.48), (87.594, 29.015)])
    with measured() as writing, tempfile.TemporaryDirectory() as folder:
        gi.write_prepared_insar(prepared, folder)
    print(f"Dingri, {scene.los_m.size:,} pixels: read {reading}; prepare {preparing}; write {writing}")


def _scene(los_m: Floats, width_km: float) -> gi.Interferogram:
    axis = np.linspace(-500, 500, len(los_m)) * width_km
    return gi.Interferogram(easting=5e5 + axis, northing=4.6e6 + axis, crs=CRS, los_m=los_m, look=LOOK)


def _bulge_m(size: int, width_km: float) -> Floats:
    """Half a metre over a point source 6 km deep."""
    axis = np.linspace(-width_km / 2, width_km / 2, size, dtype=np.float32)
    return 0.5 * (1 + (axis**2 + axis[:, None] ** 2) / 36) ** -1.5


def scale() -> None:
    for size, points in ((1000, 1000), (2500, 1000), (5000, 1000), (5000, 5000)):
        speckle = np.random.default_rng(0).standard_normal((size, size), dtype=np.float32)
        scene = _scene(_bulge_m(size, 200) + 0.005 * speckle, 200)
        with measured() as cost:
            gi.prepare_insar(scene, max_points=points)
        print(f"synthetic, {size} x {size} pixels to {points} points: {cost}")


def noise(size: int = 400, width_km: float = 100.0) -> None:
    true = gi.ExponentialCovariance(sigma_m=0.008, length_km=3.0, nugget_m=0.003)
    lag = 1e3 * width_km / (size - 1) * np.minimum(np.arange(2 * size), np.arange(2 * size, 0, -1))
    amplitude = np.sqrt(np.fft.rfft2(true.at(np.hypot(lag[:, None], lag))).real.clip(0))
    found = []
    for seed in range(20):
        white, speckle = np.random.default_rng(seed).normal(size=(2, 2 * size, 2 * size))
        field = (np.fft.irfft2(amplitude * np.fft.rfft2(white)) + true.nugget_m * speckle)[:size, :size]
        los = _bulge_m(size, width_km) + field + np.linspace(0, 0.1, size)
        fit = gi.prepare_insar(_scene(los, width_km), max_points=50).noise
        found.append((1e3 * fit.sigma_m, fit.length_km, 1e3 * fit.nugget_m))
    names = ("sigma, truly 8 mm", "length, truly 3 km", "nugget, truly 3 mm")
    for name, values in zip(names, np.transpose(found), strict=True):
        print(f"synthetic {name}: {values.mean():.2f} +- {values.std():.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gi.GeodinvWarning)
    parts = {"dingri": dingri, "noise": noise, "scale": scale}
    for part in sys.argv[1:] or parts:
        parts[part]()
