"""Simulated seismograms against wavenumber integration, and against each other."""

import numpy as np
import pytest
from scipy.interpolate import RectBivariateSpline
from support import relative_error
from support.waves import hills, layers, sources_at, stations_at, trace_errors

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.waveforms.places import displaced

pytest.importorskip("numba")
pytest.importorskip("pygrt")

TWO = [(0, 4, 2.2, 2.4, 40, 20), (3, 6, 3.5, 2.7, 200, 100)]
LAQUILA = [
    (0, 3, 1.7, 2.5, 200, 100),
    (1, 4.83, 2.6, 2.84, 400, 200),
    (2, 5.76, 3.1, 2.94, 400, 200),
    (5, 6.51, 3.5, 3.15, 400, 200),
    (27, 7, 3.8, 3.26, 600, 300),
    (42, 7.8, 4.2, 3.5, 800, 400),
]
SOFT = [
    (0, 1.8, 0.8, 2, 40, 20),
    (0.4, 3.4, 1.8, 2.3, 100, 50),
    (1.5, 5.2, 3, 2.6, 300, 150),
    (6, 6.2, 3.6, 2.8, 500, 250),
]
REGIONAL = [(0, 4.5, 2.5, 2.4), (4, 6.1, 3.5, 2.7), (12, 5.6, 3.2, 2.6), (32, 8, 4.5, 3.3)]


def elastic(rows):
    return [row[:4] for row in rows]


def errors_in_layers(rows, sources, stations, band_hz, end_s):
    """`[quantity, source, station]`, for displacement and velocity."""
    earth, times = gi.Earth(velocity=layers(*rows)), np.arange(0, end_s, 0.2 / band_hz[1])
    engines = gw.SimulatedWaveforms(earth), gw.LayeredWaveforms(earth)
    kinds = [gw.Processing(band_hz=band_hz, quantity=quantity) for quantity in ("displacement", "velocity")]
    return np.array(
        [
            trace_errors(*(greens.seismograms(sources, stations, times, kind) for greens in engines))
            for kind in kinds
        ]
    )


@pytest.mark.parametrize("rows", [TWO, elastic(TWO)], ids=["with Q", "elastic"])
def test_layers_give_the_wavenumber_integral(rows):
    """Q changes these traces by a tenth. The low-pass alone keeps their offsets."""
    errors = errors_in_layers(rows, sources_at(0, 0, 6), stations_at([5, -12, 9], [2, 6, -14]), (0, 0.2), 16)
    assert np.median(errors) < 0.02
    assert errors.max() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "band_hz", "range_km", "end_s"),
    [
        pytest.param(LAQUILA, (0.05, 0.5), 35, 22, id="L'Aquila with Q"),
        pytest.param(elastic(LAQUILA), (0, 0.25), 35, 30, id="L'Aquila, elastic"),
        pytest.param(SOFT, (0.05, 0.4), 10, 16, id="soft sediments with Q"),
        pytest.param(
            [(0, 2, 0.7, 2, 60, 30), (0.8, 5.5, 3.1, 2.6, 400, 200)],
            (0, 0.27),
            14,
            35,
            id="a basin at resonance",
        ),
        pytest.param(REGIONAL, (0.02, 0.08), 200, 100, id="regional, with a slow layer"),
        pytest.param([(0, 6, 3.46, 2.7)], (0.2, 1.5), 6, 4, id="uniform"),
    ],
)
def test_300_sources_by_reciprocity_give_the_wavenumber_integral(rows, band_hz, range_km, end_s, request):
    chance = np.random.default_rng(7)
    distance, azimuth = range_km * chance.uniform(0.12, 1, 300), chance.uniform(0, np.pi / 2, 300)
    depth = chance.choice([0.7, 1.6, 2.6, 5.5, 9], 300) * np.clip(range_km / 20, 0, 1.5)
    sources = sources_at(distance * np.sin(azimuth), distance * np.cos(azimuth), depth)
    errors = 100 * errors_in_layers(rows, sources, stations_at(0.0, 0.0), band_hz, end_s).reshape(2, -1)
    print(
        f"{request.node.callspec.id}: median {np.median(errors, 1).round(1)}%, worst "
        f"{errors.max(1).round(1)}%"
    )
    assert np.median(errors, axis=1).max() < 2
    assert errors.max() < 5


def test_directions_are_true_where_the_map_turns_and_across_the_antimeridian():
    """At 84 degrees north, true north differs by 3 degrees between the source and the station."""
    earth, processing = gi.Earth(velocity=layers((0, 6, 3.5, 2.7))), gw.Processing(band_hz=(0.02, 0.1))
    lon, lat = displaced(179.5, 84, np.array([35.0, -20, 0]), np.array([5.0, 9, 0]))
    sources = gw.PointSources.double_couples(
        lon=lon[1:], lat=lat[1:], depth_km=20, strike=30, dip=70, rake=20
    )
    request = sources, gw.Stations(("N",), lon[:1], lat[:1]), np.arange(0, 36, 2), processing
    expected = gw.LayeredWaveforms(earth).seismograms(*request)
    for direction in ("forward", "reciprocal"):
        assert (
            trace_errors(
                gw.SimulatedWaveforms(earth, direction=direction).seismograms(*request), expected
            ).max()
            < 0.015
        )


@pytest.fixture(scope="module")
def rugged():
    """Random rock with Q under hills, and what forward runs give in it."""
    earth = gi.Earth(topography=hills(), velocity=gi.RandomMedium(layers((0, 5.5, 3, 2.6, 80, 40)), seed=5))
    request = sources_at([1, -2], [0, 3], [8, 9]), stations_at([7, -6], [4, -5]), np.arange(0, 10.0)
    request += (gw.Processing(band_hz=(0, 0.2)),)
    return earth, request, gw.SimulatedWaveforms(earth, direction="forward").seismograms(*request)


def test_forward_and_reciprocal_runs_agree_in_3d_rock_under_topography(rugged):
    earth, request, forward = rugged
    errors = trace_errors(gw.SimulatedWaveforms(earth, direction="reciprocal").seismograms(*request), forward)
    print(f"forward against reciprocal: {errors.max():.4%}")
    assert 0 < errors.max() < 1e-3


def test_snapshots_of_two_delayed_sources_hold_their_seismograms(rugged):
    earth, (sources, stations, times, processing), forward = rugged
    shots = gw.SimulatedWaveforms(earth).snapshots(
        sources, stations, times, processing, onsets_s=[0, 2], shares=[[1, 0], [0, 0.5]]
    )
    east, north = shots.frame.to_local(stations.lon, stations.lat).T / 1e3
    maps = np.moveaxis(shots.motion, -1, 0).reshape(-1, *shots.ground_m.shape)
    found = np.array(
        [RectBivariateSpline(shots.northing_km, shots.easting_km, m).ev(north, east) for m in maps]
    )
    expected = forward[0, ..., 2:] + 0.5 * forward[1, ..., :-2]
    assert relative_error(found.T.reshape(2, 3, -1)[..., 2:], expected) < 0.02
    assert len(gw.plot_snapshots(shots).axes) == len(times) + 1


def test_a_filter_that_looks_ahead_gets_the_waves_after_the_last_time():
    earth, processing = (
        gi.Earth(velocity=layers((0, 6, 3.5, 2.7))),
        gw.Processing(band_hz=(0.04, 0.1), causal=False),
    )
    request = sources_at(0, 0, 20), stations_at(40.0, 10.0), np.arange(-10, 4.0), processing
    found, expected = (
        engine(earth).seismograms(*request) for engine in (gw.SimulatedWaveforms, gw.LayeredWaveforms)
    )
    assert trace_errors(found, expected).max() < 0.03
