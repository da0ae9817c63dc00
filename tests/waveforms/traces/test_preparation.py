"""From records to data."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import relative_error

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.data.records import AXES, Record, direction_of

pytestmark = pytest.mark.filterwarnings("error::geodinv.GeodinvWarning")

ORIGIN = datetime(2020, 1, 1, 12, tzinfo=UTC)
EVENT = gw.Event(lon=0, lat=0, depth_km=8, time=ORIGIN)
TREATMENT = gw.Treatment(processing=gw.Processing(band_hz=(0.05, 0.5)), window_s=(0, 30))
POLARISATION = np.array([0.03, -0.02, 0.01])


def record(direction, station="AAA", lon=0.2, start_s=-10.0, end_s=60.0, dt_s=0.02):
    clock = np.arange(start_s, end_s, dt_s)
    burst = np.exp(-(((clock - 14) / 3) ** 2)) * np.sin(2 * clock)
    noise = 1e-6 * np.random.default_rng(0).normal(size=len(clock))
    return Record(
        station=station,
        samples=(POLARISATION @ direction) * burst + noise,
        dt_s=dt_s,
        quantity="velocity",
        direction=direction,
        lon=lon,
        lat=0.0,
        start=ORIGIN + timedelta(seconds=start_s),
    )


def station(name="AAA", **changes):
    return [record(axis, name, **changes) for axis in AXES.values()]


def prepare(records, treatment=TREATMENT, **options):
    return gw.prepare_waveforms(records, EVENT, treatment, **options)


def with_samples(change):
    east, *others = station()
    return [replace(east, samples=change(east.samples.copy())), *others]


@given(azimuth=st.floats(0, 360), start_s=st.floats(-30, -2), bias=st.floats(-1, 1))
def test_a_turned_biased_sensor_with_its_own_clocks_gives_the_same_data(azimuth, start_s, bias):
    turned = [
        record(direction_of(azimuth), start_s=start_s),
        record(direction_of(azimuth + 90), dt_s=0.05),
        record((0, 0, -1)),
    ]
    found = prepare([replace(one, samples=one.samples + bias) for one in turned])
    assert relative_error(found.values, prepare(station()).values) < 2e-3


def test_east_of_the_epicentre_radial_is_east_and_transverse_is_south():
    east, north, _ = prepare(station()).values
    data = prepare(station(), components=["radial", "transverse"])
    assert data.labels == ("AAA radial", "AAA transverse")
    assert relative_error(data.values, [east, -north]) < 1e-9


def test_a_linear_drift_is_removed_on_request():
    drifting = with_samples(lambda samples: samples + np.linspace(0, 0.1, len(samples)))
    linear = replace(TREATMENT, detrend="linear")
    assert relative_error(prepare(drifting, linear).values, prepare(station(), linear).values) < 1e-9


def test_stations_have_their_own_windows_weights_and_bands():
    low_pass = gw.Processing(band_hz=(0, 0.25))
    own = {
        "BBB": gw.Treatment(processing=low_pass, window_s=(-2, 4), window_km_s=(8, 2), weight=(3, 0, 1)),
        "CCC": replace(TREATMENT, weight=0),
    }
    data = prepare([*station(), *station("BBB", lon=0.36), *station("CCC")], stations=own)
    assert data.labels[3:] == ("BBB east", "BBB up") and data.stations.names == ("AAA", "BBB")
    assert data.weight.tolist() == [1, 1, 1, 3, 1] and data.processing[3] == low_pass
    assert data.times_s[data.window[3]][[0, -1]] == pytest.approx([3.2, 24.0])
    assert not data.values[~data.window].any()
    assert data.variance_reduction(data.values / 2) == pytest.approx(0.75)


def test_a_record_with_no_start_time_needs_one():
    untimed = [replace(one, start=None) for one in station()]
    with pytest.raises(gi.InputError, match="AAA has no start time"):
        prepare(untimed)
    assert prepare(untimed, replace(TREATMENT, start_s=-10)).values == pytest.approx(
        prepare(station()).values
    )


BAD = {
    "AAA swings by .* check units": with_samples(lambda samples: 1000 * samples),
    "AAA runs from 3590.0": [replace(one, start=one.start + timedelta(hours=1)) for one in station()],
    "AAA has no position": [replace(one, lon=None, lat=None) for one in station()],
    "AAA has 4 records.* gap": [record(AXES["up"], end_s=5), *station(start_s=8)],
    "direction of a component of AAA": [replace(one, direction=None) for one in station()],
    "AAA is sampled every 2 s": station(dt_s=2.0),
    "AAA come from different places": [record(AXES["up"]), record(AXES["east"], lon=0.3)],
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_record_is_an_error_that_names_the_station_or_is_skipped_on_request(message):
    records = [*BAD[message], *station("BBB")]
    with pytest.raises(gi.InputError, match=message):
        prepare(records)
    with pytest.warns(gi.GeodinvWarning, match=f"AAA is left out.*{message}"):
        assert prepare(records, skip_bad=True).stations.names == ("BBB",)


DOUBTFUL = {
    "AAA looks clipped 1": with_samples(lambda samples: samples.clip(-0.02, 0.02)),
    "AAA is constant from 12.0 to 14.0 s": with_samples(
        lambda s: np.where(np.arange(len(s)) // 100 == 11, 0, s)
    ),
    "AAA moves 1e.02 times": with_samples(lambda samples: 100 * samples),
    "AAA has no east component": with_samples(np.zeros_like),
    "constant: AAA": [replace(one, samples=0 * one.samples) for one in station()],
    "AAA ends 25 s after": station(end_s=25),
    "AAA begins 6.0 s after": station(start_s=6),
}


@pytest.mark.parametrize("message", DOUBTFUL)
def test_a_doubtful_record_is_a_warning_that_names_the_station(message):
    with pytest.warns(gi.GeodinvWarning, match=message):
        prepare([*DOUBTFUL[message], *station("BBB"), *station("CCC")])


@pytest.mark.parametrize(
    ("change", "message"), [({"quantity": "acceleration"}, "drift"), ({"high_passed": True}, "lost")]
)
def test_a_low_pass_alone_needs_a_record_that_keeps_its_offset(change, message):
    with pytest.warns(gi.GeodinvWarning, match=f"AAA .*{message}"):
        prepare(
            [replace(one, **change) for one in station()],
            replace(TREATMENT, processing=gw.Processing(band_hz=(0, 0.5))),
        )
