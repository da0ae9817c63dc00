"""Against the synthetic seismograms of PROSE, SPECFEM3D and SW4, which are read in place."""

import numpy as np
import pytest
from scipy.interpolate import griddata
from scipy.special import erf
from support import relative_error, sample
from support.waves import ground, layers, lon_lat, stations_at

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.frame import from_map

pytest.importorskip("numba")
pytestmark = pytest.mark.slow


def with_history(greens, source, stations, times, processing, moment, onsets):
    """`[station, 3, time]` for a moment that is a function of time, as a sum of steps at even onsets."""
    half = (onsets[1] - onsets[0]) / 2
    steps = greens.seismograms(source, stations, (times[:, None] - onsets).ravel(), processing)[0]
    return steps.reshape(-1, 3, len(times), len(onsets)) @ (moment(onsets + half) - moment(onsets - half))


@pytest.mark.parametrize(
    ("name", "quality", "band_hz", "most"),
    [
        ("LOH.1_prose3", [(), ()], (0.5, 1), 0.03),
        ("LOH.3_prose_corrected", [(120, 40), (155.9, 69.3)], (0, 1), 0.07),
    ],
)
def test_a_layer_over_a_half_space_matches_the_scec_benchmark(name, quality, band_hz, most):
    table = np.loadtxt(sample("scec_loh") / name)
    rows = np.array([(0, 4, 2, 2.6, *quality[0]), (1, 6, 3.464, 2.7, *quality[1])])
    if quality[0]:  # Its speeds hold at 2.5 Hz.
        rows[:, 1:3] *= 1 - np.log(2.5) / (np.pi * rows[:, 4:])
    lon, lat = lon_lat(0.0, 0.0)
    source = gw.PointSources.double_couples(
        lon=lon, lat=lat, depth_km=2, strike=0, dip=90, rake=0, moment_nm=1e18
    )
    times, processing = np.arange(0, 9, 0.05), gw.Processing(band_hz=band_hz, quantity="velocity")
    greens = gw.SimulatedWaveforms(gi.Earth(velocity=layers(*rows)))
    motion = greens.seismograms(source, stations_at(8.0, 6.0), times, processing)[0, 0]
    found = np.array([[0, 0, 1], [0.8, 0.6, 0], [0.6, -0.8, 0]]) @ motion
    expected = processing.apply(1e5 * table[:, 1:].T, 0.008, table[0, 0], "velocity", times)
    errors = list(map(relative_error, found, expected))
    print(f"{name}: up, radial, transverse {100 * np.round(errors, 4)}%")
    assert max(errors) < most


def test_an_explosion_under_mount_st_helens_matches_specfem3d():
    folder, crs = sample("st_helens"), "EPSG:32610"
    nodes, table = (
        np.loadtxt(folder / name, delimiter=",", skiprows=1) for name in ("surface.csv", "up_m.csv")
    )
    axes = [np.linspace(column.min() + 1, column.max() - 1, 200) for column in nodes.T[:2]]
    dem = gi.Topography(*axes, griddata(nodes[:, :2], nodes[:, 2], tuple(np.meshgrid(*axes))), crs=crs)
    lon, lat = from_map(np.array([[562805.755, 5116257.923], [561722.202, 5116580.273]]), crs).T
    source = gw.PointSources(lon=lon[0], lat=lat[0], depth_km=2.92706, tensor_nm=1e16 * np.eye(3)[None])
    greens = gw.SimulatedWaveforms(gi.Earth(topography=dem, velocity=layers((0, 2.8, 1.5, 2.3))))
    times, processing = np.arange(-3, 4, 0.05), gw.Processing(band_hz=(0, 0.8))
    found = with_history(
        greens,
        source,
        gw.Stations(("X10", "X20"), lon, lat),
        times,
        processing,
        lambda time: erf(time * 1.628 / 1.5) / 2,
        np.arange(-3, 3, 0.05),
    )[:, 2]
    expected = processing.apply(table[:, 1:3].T, 0.02, -3, "displacement", times)
    errors = list(map(relative_error, found, expected))
    print(f"St Helens: X10, X20 {100 * np.round(errors, 4)}%")
    assert max(errors) < 0.02


def test_a_source_under_a_steep_hill_matches_sw4():
    """SW4's axes are north, east and down. Its traces are compared as they are, with no filter."""
    table = np.loadtxt(sample("gaussian_hill") / "displacement.csv", delimiter=",", skiprows=1)
    table, axes = table[table[:, 0] < 1.25], np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    hill = ground(lambda y, x: 200 * np.exp(-(((x - 0.6) / 0.17) ** 2) - ((y - 0.4) / 0.12) ** 2), 1.5, 601)
    rock = layers((-1, 0.8, 0.4, 0.9), (0.3, 1, 0.5, 1), depth_from="sea_level")
    tensor = np.array([[-0.4035, -0.8383, -0.3238], [-0.8383, 0.2069, 0.3851], [-0.3238, 0.3851, 0.2157]])
    lon, lat = lon_lat(0.399, 0.6065)
    source = gw.PointSources(lon=lon, lat=lat, depth_km=0.017, tensor_nm=1e15 * (axes @ tensor @ axes)[None])
    stations = stations_at(np.repeat([0.4, 0.3, 0.7], 3), np.array([3, 5, 7, 3, 4, 7, 3, 5, 8]) / 10)
    found = with_history(
        gw.SimulatedWaveforms(gi.Earth(topography=hill, velocity=rock)),
        source,
        stations,
        table[:, 0],
        gw.Processing(band_hz=(0, 4), poles=8, causal=False),
        lambda time: 51480 * np.maximum(time * (1 - time), 0) ** 7,
        np.linspace(0, 1, 101),
    )
    expected = axes @ table[:, 1:].T.reshape(9, 3, -1)
    errors = np.array(list(map(relative_error, found, expected)))
    print(f"Gaussian hill: {relative_error(found, expected):.2%}; by station {100 * errors.round(3)}%")
    assert relative_error(found, expected) < 0.08
    assert errors[[0, 3, 4, 6, 7, 8]].max() < 0.04
