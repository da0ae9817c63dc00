"""Small synthetic earths, sources and stations for the 3D simulator."""

from contextlib import contextmanager

import numpy as np

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.progress import listening

FRAME = gi.Frame(13.0, 42.0)


def lon_lat(east_km, north_km):
    return FRAME.to_geographic(1e3 * np.stack(np.broadcast_arrays(east_km, north_km), axis=-1))


def stations_at(east_km, north_km):
    lon, lat = map(np.atleast_1d, lon_lat(east_km, north_km))
    return gw.Stations(tuple(f"S{n}" for n in range(len(lon))), lon, lat)


def sources_at(east_km, north_km, depth_km, seed=0):
    """Double couples of seeded mechanisms."""
    east, north, depth = map(np.atleast_1d, np.broadcast_arrays(east_km, north_km, depth_km))
    strike, dip, rake = np.random.default_rng(seed).uniform([0, 20, -180], [360, 90, 180], (len(depth), 3)).T
    lon, lat = lon_lat(east, north)
    return gw.PointSources.double_couples(
        lon=lon, lat=lat, depth_km=depth, strike=strike, dip=dip, rake=rake, moment_nm=1e17
    )


def layers(*rows, **more):
    """Rows of top, Vp, Vs, density in g/cm³, and perhaps Qp and Qs."""
    top, vp, vs, density, *quality = np.array(rows, dtype=float).T
    factors = dict(zip(("qp", "qs"), quality, strict=False))
    return gi.Layers(top_depth_km=top, vp_km_s=vp, vs_km_s=vs, density_kg_m3=1e3 * density, **factors, **more)


def ground(height_m, reach_km=60.0, nodes=241):
    """A DEM of a function of easting and northing in km."""
    axis = np.linspace(-reach_km, reach_km, nodes)
    return gi.Topography(1e3 * axis, 1e3 * axis, height_m(*np.meshgrid(axis, axis)), crs=FRAME.crs)


def hills():
    return ground(lambda east, north: 900 + 600 * np.sin(east / 3 + 1) * np.cos(north / 4))


def basin(background, vs_km_s, radius_km, depth_km):
    """A bowl of sediment with a sharp floor, under the middle of the frame."""
    axis, depths = np.linspace(-1.5, 1.5, 61) * radius_km, np.linspace(0, 1.5 * depth_km, 31)
    depth, north, east = np.meshgrid(depths, axis, axis, indexing="ij")
    inside = depth < depth_km * (1 - (east**2 + north**2) / radius_km**2)
    rock = background.sample(east, north, -1e3 * depth, 0 * depth)
    bowl = gi.Tomography(
        easting=1e3 * axis,
        northing=1e3 * axis,
        depth_km=depths,
        vp_km_s=np.where(inside, 1.2 + 1.3 * vs_km_s, rock.vp_m_s / 1e3),
        vs_km_s=np.where(inside, vs_km_s, rock.vs_m_s / 1e3),
        density_kg_m3=np.where(inside, 2000, rock.density_kg_m3),
        crs=FRAME.crs,
        depth_from="ground",
    )
    return gi.Nested(bowl, background, blend_km=0.3 * radius_km, blend_depth_km=0.3 * depth_km)


def trace_errors(found, expected):
    """`[source, station]`: relative L2 over the components and times."""
    return np.sqrt(((found - expected) ** 2).sum(axis=(2, 3)) / (expected**2).sum(axis=(2, 3)))


@contextmanager
def counted_runs(after_each=lambda _count: None):
    """A list that gains an item for each run that ends, here or on a cluster."""
    runs = []

    def advance(_amount):
        runs.append(1)
        after_each(len(runs))

    @contextmanager
    def listener(stage, _total):
        yield advance if stage == "waveform Green's functions" else lambda _amount: None

    with listening(listener):
        yield runs
