"""A small synthetic earthquake in a half-space, for the tests of the inversion."""

from functools import cache

import numpy as np

import geodinv as gi
from geodinv.fault.rake import rake_vector
from geodinv.frame import Frame
from geodinv.inverse.layout import lay_out

FRAME = Frame(20.0, 40.0)


def fault(**changes):
    keys = dict(lon=20.0, lat=40.0, top_depth_km=1.0, strike=30, dip=50, rake=-90, length_km=18, width_km=12)  # noqa: C408
    return gi.Fault(**{**keys, "patch_km": 3.0, **changes})


def places(count, seed):
    """Scattered over the hanging wall and beyond."""
    return FRAME.to_geographic(np.random.default_rng(seed).normal((3e3, -2e3), 9e3, (count, 2)))


def stations(count=30, *, name="gnss", sigma_m=0.002, seed=1):
    lon, lat = places(count, seed)
    return gi.Offsets(
        name=name,
        lon=lon,
        lat=lat,
        stations=[f"S{i:02}" for i in range(count)],
        displacement_m=np.zeros((count, 3)),
        sigma_m=np.tile([sigma_m, sigma_m, 2 * sigma_m], (count, 1)),
    )


def track(count=100, *, name="insar", seed=2, look=(-0.6, -0.1, 0.63**0.5), ramp="linear"):
    lon, lat = places(count, seed)
    noise = gi.ExponentialCovariance(sigma_m=0.004, length_km=3, nugget_m=0.001)
    return gi.Insar(
        name=name, lon=lon, lat=lat, los_m=np.zeros(count), look=look, covariance=noise, ramp=ramp
    )


@cache
def engine(**changes):
    """Green's functions for `stations()` and `track()`, shared between tests."""
    return gi.HalfSpace(gi.Earth(), fault(**changes), [stations(), track()])


def patches_of(greens):
    return lay_out(greens, greens.data, gi.Subdivision())


def asperity(patches):
    return np.exp(-((patches.plane_centres_km - (10, 5)) ** 2).sum(axis=1) / 30)


def kernel(greens, dataset, rake=-90):
    return greens.matrix(patches_of(greens), dataset.observations) @ rake_vector(rake)


def noise(dataset, random):
    return dataset.whitener().colour(random.normal(size=len(dataset.values_m)))


def observed(greens, slip_m=None, *, rake=-90, seed=0, noise_factors=(1, 1)):
    """The engine's datasets, with the values that some slip and their own noise give."""
    slip_m = asperity(patches_of(greens)) if slip_m is None else slip_m
    random = np.random.default_rng(seed)
    return [
        dataset.with_values(kernel(greens, dataset, rake) @ slip_m + factor * noise(dataset, random))
        for dataset, factor in zip(greens.data, noise_factors, strict=False)
    ]
