"""Which runs are made, that none is made twice, and what is refused."""

import os
import warnings

import numpy as np
import psutil
import pytest
from support.cluster import local_cluster
from support.waves import basin, counted_runs, ground, hills, layers, sources_at, stations_at, trace_errors

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.errors import GeodinvWarning, InputError, SolverError

stepping = pytest.importorskip("geodinv.waveforms.greens.spectral.stepping", exc_type=ImportError)

ROCK = layers((0, 6, 3.5, 2.7))
EARTH, BAND, TIMES = gi.Earth(velocity=ROCK), gw.Processing(band_hz=(0, 0.1)), np.arange(0, 12.0)
MANY = sources_at(np.linspace(-3, 3, 8), 0, np.linspace(18, 22, 8))
STATIONS = stations_at([12, -25], [5, 10])


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GEODINV_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def run(sources=MANY, stations=STATIONS[[0]], times=TIMES, processing=BAND, earth=EARTH, **options):
    """The seismograms of a new engine, and the runs that they took."""
    with counted_runs() as runs:
        return gw.SimulatedWaveforms(earth, **options).seismograms(sources, stations, times, processing), len(
            runs
        )


def blank(stations=STATIONS, processing=BAND):
    return gw.Waveforms.blank(gw.Event(lon=13, lat=42, depth_km=20), stations, TIMES, processing)


def forecast(sources=MANY, data=None, earth=EARTH, **options):
    return gw.SimulatedWaveforms(earth, **options).forecast(sources, data or blank())


def test_the_direction_with_fewer_runs_is_taken():
    one_point = sources_at(np.zeros(20), 0, 20)
    assert [forecast(sources)[:2] for sources in (MANY, MANY[:2], one_point)] == [
        (6, True),
        (2, False),
        (5, False),
    ]
    assert forecast(MANY[:2], also_at=MANY)[:2] == (6, True)


def test_a_killed_job_resumes_and_nothing_is_simulated_twice():
    def kill(count):
        if count == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), counted_runs(kill):
        gw.SimulatedWaveforms(EARTH).seismograms(MANY, STATIONS[[0]], TIMES, BAND)
    first, runs = run()
    assert runs == 1
    both, runs = run(stations=STATIONS)
    assert runs == 3
    assert trace_errors(both[:, :1], first).max() < 1e-9
    others = sources_at(np.linspace(-3, 3, 8), 0, np.linspace(18, 22, 8), seed=1)[[5, 2]]
    velocity = gw.Processing(band_hz=(0.03, 0.1), quantity="velocity")
    assert run(others, STATIONS[[1, 0]], TIMES[:-3], velocity)[1] == run(times=TIMES + 4)[1] == 0
    assert forecast().runs == 0
    changed = forecast(qp=100, qs=50), forecast(earth=gi.Earth(topography=hills(), velocity=ROCK))
    changed += forecast(data=blank(processing=gw.Processing(band_hz=(0, 0.12)))), forecast(element_km=9)
    assert [other.runs for other in changed] == [6] * 4


def test_a_forward_run_serves_any_moment_and_a_longer_time_is_run_again():
    first, runs = run(MANY[:1], STATIONS)
    small = gw.PointSources(
        lon=MANY.lon[0], lat=MANY.lat[0], depth_km=18, tensor_nm=1e-17 * MANY.tensor_nm[:1]
    )
    again, more = run(small, STATIONS[[1]])
    assert (runs, more) == (1, 0)
    assert trace_errors(1e17 * again, first[:, 1:]).max() < 1e-5
    assert run(MANY[:1], STATIONS, TIMES + 30)[1] == 1


def test_rock_of_the_users_own_class_is_kept_in_memory_alone(cache):
    class Own:
        sample = ROCK.sample

    greens = gw.SimulatedWaveforms(gi.Earth(velocity=Own()))
    with counted_runs() as runs:
        first, second = (greens.seismograms(MANY[:1], STATIONS, TIMES, BAND) for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert (len(runs), cache.exists()) == (1, False)
    assert trace_errors(first, run(MANY[:1], STATIONS)[0]).max() < 1e-5


def test_the_file_of_a_simulation_gives_its_seismograms(tmp_path):
    greens, data = gw.SimulatedWaveforms(EARTH), blank(STATIONS[[0]])
    expected = greens.predict(MANY, data)
    with counted_runs() as runs:
        gw.write_waveform_greens(greens.to_table(MANY, data), tmp_path / "greens.h5")
    table = gw.read_waveform_greens(tmp_path / "greens.h5")
    assert not runs
    assert trace_errors(table.predict(MANY, data)[:, None], expected[:, None]).max() < 0.01
    with pytest.raises(InputError, match="end window_s earlier"):
        table.predict(MANY, data, TIMES + 15)


@pytest.mark.parametrize("factor", [1.06, 2])
def test_an_unstable_run_is_an_error_and_is_not_kept(factor, cache, monkeypatch):
    stable = stepping.stable_step_s
    monkeypatch.setattr(stepping, "stable_step_s", lambda *given: factor * stable(*given))
    with pytest.raises(SolverError, match="became unstable"):
        run(MANY[:1], times=TIMES + 40)
    assert not list(cache.rglob("*.npz"))


def test_two_workers_give_the_same_seismograms_also_when_one_is_killed(monkeypatch):
    monkeypatch.setenv("GEODINV_CACHE", "off")
    expected = run(stations=STATIONS)[0]
    with local_cluster(2) as cluster, cluster.get_client() as client:
        victim = psutil.Process(min(client.run(os.getpid).values()))
        greens = gw.SimulatedWaveforms(EARTH, scheduler=cluster.scheduler_address)
        with counted_runs(lambda count: count == 2 and victim.kill()) as runs:
            found = greens.seismograms(MANY, STATIONS, TIMES, BAND)
        assert not victim.is_running() or victim.status() == psutil.STATUS_ZOMBIE
    assert len(runs) == 6
    np.testing.assert_array_equal(found, expected)


HILLY, SLOW = gi.Earth(topography=hills(), velocity=ROCK), gi.Earth(velocity=basin(ROCK, 0.3, 8, 2))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"processing": gw.Processing(band_hz=(0.1, 40))},
            r"needs about .* GiB of memory.*lower the high corner",
        ),
        ({"processing": gw.Processing(band_hz=(0.1, 5000))}, "too large for any memory"),
        (
            {"earth": SLOW, "processing": gw.Processing(band_hz=(0, 5))},
            r"Vs is 0.3 km/s at the ground near lon",
        ),
        ({"earth": SLOW, "element_km": 8}, r"too slow for elements of 8 km: Vs is 0.3.*leave element_km out"),
        ({"sources": sources_at([0, 12], [0, 5], [30, 0.05])}, r"depth 0.05 km is 50 m from station S0"),
        ({"sources": sources_at(0, 0, -1.6), "earth": HILLY}, r"above the ground, which is at 1405 m"),
        ({"stations": stations_at(1500.0, 0.0)}, "S0 is too far"),
        ({"qp": 100}, "qs is missing"),
        ({"qp": [100, 200], "qs": 50}, "one for each of 1 layers"),
        ({"direction": "back"}, "direction"),
        ({"element_km": 0}, "element_km"),
        ({"earth": "dem.tif"}, "earth is the text"),
    ],
)
def test_bad_set_ups_are_refused_before_any_run(given, message, monkeypatch):
    monkeypatch.delattr(stepping, "Motion")
    with pytest.raises(InputError, match=message):
        run(**given)


def test_coarse_elements_and_stations_off_the_dem_are_warned_of():
    with pytest.warns(GeodinvWarning, match="errors may pass 10%"):
        forecast(element_km=28)
    with pytest.warns(GeodinvWarning, match="does not reach S1"):
        forecast(data=blank(stations_at([0, 70], [9, 0])), earth=HILLY)


def test_a_jump_that_the_sea_floor_cuts_is_warned_of_only_near_a_source():
    rock = layers((0, 3.6, 2, 2.3), (3, 6, 3.5, 2.7), depth_from="sea_level")
    coast = gi.Earth(
        topography=ground(lambda east, north: -4000 * np.clip(east / 10 - 1, 0, 1)), velocity=rock
    )
    with pytest.warns(GeodinvWarning, match="at 3 km below sea level is blurred"):
        forecast(sources_at(0, 0, 3.5), earth=coast)
    with warnings.catch_warnings():
        warnings.simplefilter("error", GeodinvWarning)
        assert forecast(earth=coast).runs == 6


def test_a_point_in_the_air_that_is_only_wanted_later_spoils_nothing():
    assert forecast(earth=HILLY, also_at=sources_at([0, 1], 0, [-3, 15])).runs == 6


def test_the_points_of_a_fault_do_not_depend_on_the_stations_and_other_codes_tables_keep_flat_ground():
    fault = gi.Fault(
        lon=13, lat=42, top_depth_km=0.3, strike=0, dip=50, rake=-90, length_km=12, width_km=8, patch_km=4
    )
    greens, band = gw.SimulatedWaveforms(HILLY), gw.Processing(band_hz=(0, 0.2))
    far, near = (
        gw.FiniteFault(HILLY, fault, blank(stations_at([30, east], 1), band), greens=greens)
        for east in (-30, 1)
    )
    np.testing.assert_array_equal(far.points, near.points)
    assert len(far.points) > len(far.patches)
    at = far.point_sources
    table = gw.TabulatedWaveforms(
        lon=at.lon,
        lat=at.lat,
        depth_km=at.depth_km,
        tensor_nm=at.tensor_nm[:, None],
        stations=STATIONS,
        samples=np.zeros((len(at), 1, 2, 3, 4)),
        dt_s=1,
        max_hz=0.5,
    )
    assert isinstance(gw.FiniteFault(HILLY, fault, blank(), greens=table).layout, gi.HalfSpace)
