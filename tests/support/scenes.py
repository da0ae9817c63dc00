"""Synthetic faults, grounds, sites and meshes for tests."""

from dataclasses import replace

import numpy as np

import geodinv as gi
from geodinv.data import Observations
from geodinv.frame import Frame

FAULT = gi.Fault(
    lon=13.472, lat=42.366, top_depth_km=2, strike=136, dip=50, rake=-100, length_km=16, width_km=12, slip_m=1
)
LAYERS = gi.Layers(
    top_depth_km=[0, 2, 6, 20],
    vp_km_s=[3.6, 5, 6, 7],
    vs_km_s=[2, 2.9, 3.5, 4],
    density_kg_m3=[2200, 2500, 2700, 3000],
)


def fault(**changes):
    return replace(FAULT, **changes)


def frame_at(segment):
    return Frame(segment.lon, segment.lat)


def scattered(segment, count, reach_km, seed=0):
    """Longitudes and latitudes within a square around a fault."""
    points = np.random.default_rng(seed).uniform(-1e3 * reach_km, 1e3 * reach_km, (count, 2))
    return frame_at(segment).to_geographic(points)


def vectors(segment, count, reach_km, seed=0):
    return Observations.of_vectors(*scattered(segment, count, reach_km, seed))


def ground(segment, height_m, reach_km=80, nodes=161):
    """A DEM of `height_m(east_m, north_m)` around a fault."""
    axis = np.linspace(-1e3 * reach_km, 1e3 * reach_km, nodes)
    return gi.Topography(axis, axis, height_m(*np.meshgrid(axis, axis)), crs=frame_at(segment).crs)


def hills(segment, relief_m=800):
    return ground(segment, lambda e, n: 1000 + relief_m * np.sin(e / 7e3 + 1) * np.cos(n / 9e3))


def stations(lon, lat, moved_m, sigma_m=0.002, name="synthetic"):
    return gi.Offsets(
        name=name,
        stations=tuple(f"S{i}" for i in range(len(lon))),
        lon=lon,
        lat=lat,
        displacement_m=moved_m,
        sigma_m=np.full((len(lon), 3), sigma_m),
    )


def graded_axis(first_m, even_m, reach_m, growth=1.7):
    """From 0: even steps of `first_m` out to `even_m`, and then growing ones."""
    axis, step = [0.0], first_m
    while axis[-1] < reach_m:
        step *= growth if axis[-1] >= even_m else 1
        axis.append(axis[-1] + step)
    return np.array(axis)


def mirrored(axis):
    return np.concatenate([-axis[:0:-1], axis])


def bricks(frame, east, north, depth):
    """Hexahedra on a rectilinear grid."""
    points = np.stack(np.meshgrid(east, north, -depth[::-1], indexing="ij"), axis=-1)
    index = np.arange(points.size // 3).reshape(points.shape[:3])
    ni, nj, nk = (n - 1 for n in index.shape)
    steps = [(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    cells = np.stack([index[i : i + ni, j : j + nj, k : k + nk].ravel() for i, j, k in steps], axis=1)
    return gi.Mesh(frame, points.reshape(-1, 3), cells)


def two_blocks(segment, ratio):
    """Rock east of the meridian of a fault is `ratio` times as stiff as that west of it."""
    vs = 3.0 * np.sqrt([1, ratio]) * np.ones((2, 2, 1))
    return gi.Tomography(
        easting=np.array([-1e3, 1e3]),
        northing=[-1e3, 1e3],
        depth_km=[0, 1],
        vp_km_s=np.sqrt(3) * vs,
        vs_km_s=vs,
        density_kg_m3=np.full(vs.shape, 2700),
        crs=frame_at(segment).crs,
        sampling="nearest",
    )
