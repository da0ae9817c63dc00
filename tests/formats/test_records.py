import gzip
import pickle
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import sample

import geodinv as gi
from geodinv import limits
from geodinv.data.records import AXES, direction_of, east_north_up

G = 9.80665
START = datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC)
TEXTS = {
    "a.ASC": """EVENT_NAME: SYNTHETIC
STATION_CODE: 007
STATION_LATITUDE_DEGREE: -38.5
STATION_LONGITUDE_DEGREE: 22.25
DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20200102_030405.000
SAMPLING_INTERVAL_S: 0.01
NDATA: 3
STREAM: HNE
UNITS: cm/s^2
LOW_CUT_FREQUENCY_HZ:
USER5:
980.665
-1961.33
0.0
""",
    "a.V1": """Uncorrected Accelerogram Data
SYNTHETIC                Start time:  1/02/20, 03:04:05.0 UTC (GPS)
Station No. 007     38.500S, 22.250E
Chan  1:  90 Deg
     3 Accelerogram points at 100 pts/sec in units of g.       Format: (8f9.6)
 1.000000-2.000000  .000000
/&  ----------  End of Data for Station Channel   1  ----------
""",
    "a.AT2": """PEER NGA STRONG MOTION DATABASE RECORD
Synthetic, 1/2/2020, 007, 90
ACCELERATION TIME SERIES IN UNITS OF G
NPTS=      3, DT=   .0100 SEC,
  .1000000E+01 -.2000000E+01  .0000000E+00
""",
    "007.csv": "time_s,east (g)\n0.00,1\n0.01,-2\n0.02,0\n",
}


def record(samples, direction, **changes):
    given = {"station": "A", "dt_s": 0.1, "quantity": "velocity", "start": START} | changes
    return gi.Record(samples=samples, direction=direction, **given)


def trace(channel="HNE", data=(10, -20, 30, 0), **header):
    obspy = pytest.importorskip("obspy")
    stats = {"network": "XX", "station": "A", "channel": channel, "delta": 0.01, "starttime": START}
    return obspy.Trace(np.array(data, dtype="int32"), stats | header)


def station_xml(path, channel, unit, poles=(), zeros=()):
    from obspy.core import inventory as inv

    response = inv.Response.from_paz(
        list(zeros), list(poles), 1000.0, input_units=unit, output_units="COUNTS"
    )
    sensor = inv.Channel(channel, "", 42.5, 13.25, 0, 0, azimuth=30, dip=0, response=response)
    network = inv.Network("XX", [inv.Station("A", 42.5, 13.25, 0, channels=[sensor])])
    inv.Inventory([network]).write(str(path), format="STATIONXML")
    return path


def test_esm_sample():
    records = gi.read_records(sorted(sample("formats/accel_esm").glob("*.ASC")))
    assert [r.component for r in records] == ["east", "north", "up"]
    east = records[0]
    assert (east.station, east.lon, east.lat, east.dt_s, len(east)) == (
        "DLFA",
        22.49583,
        38.47836,
        0.005,
        13876,
    )
    assert east.start == datetime(2019, 7, 28, 16, 9, 5, 700_000, UTC)
    assert east.samples[round(36.31 / 0.005)] == pytest.approx(-0.227973e-2)
    assert east.high_passed


def test_csmip_sample():
    records = gi.read_records(sample("formats/accel_csmip_v1/CICCC.RAW"))
    assert [(r.component, len(r)) for r in records] == [("east", 35430), ("north", 35402), ("up", 35406)]
    east = records[0]
    assert (east.station, east.lon, east.lat, east.high_passed) == ("CCC", -117.3645, 35.52495, False)
    assert east.start == datetime(2019, 7, 6, 3, 19, 37, tzinfo=UTC)
    assert east.samples[3941] == pytest.approx(-0.566659 * G)


def test_peer_sample():
    (east,) = gi.read_records(sample("formats/accel_peer_at2/NIS090.AT2"))
    assert (east.station, east.component, len(east), east.dt_s) == ("NISHI-AKASHI", "east", 4096, 0.01)
    assert east.samples[0] == pytest.approx(0.233833e-6 * G)
    assert (east.high_passed, east.lon, east.start) == (True, None, None)


def test_radial_points_away_from_the_source_and_transverse_to_its_right():
    pytest.importorskip("obspy")
    radial, transverse, up = gi.read_records(
        sorted(sample("byron2019/displacement_sac").glob("*BUCR*")), units="m"
    )
    assert radial.direction == pytest.approx(direction_of(96.99), abs=1e-3)
    assert transverse.direction == pytest.approx(direction_of(186.99), abs=1e-3)
    assert (up.component, up.quantity) == ("up", "displacement")


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("\n" + text + "\n\n").encode("utf-8-sig"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_every_text_format_gives_the_same_record_however_it_was_saved(tmp_path, name, save):
    (tmp_path / name).write_bytes(save(TEXTS[name]))
    (found,) = gi.read_records(tmp_path / name)
    assert (found.station, found.component, found.dt_s, found.quantity) == (
        "007",
        "east",
        0.01,
        "acceleration",
    )
    assert found.samples == pytest.approx([G, -2 * G, 0])
    assert found.high_passed == name.endswith("AT2")
    if name in ("a.ASC", "a.V1"):
        assert (found.lon, found.lat, found.start) == (22.25, -38.5, START)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.ASC", "0.0\n", "", "whole file"),
        ("a.ASC", "cm/s^2", "", "units are not stated"),
        ("a.ASC", "-1961.33", "oops", "line 13"),
        ("a.V1", "Uncorrected", "Corrected", "high-passed"),
        ("a.V1", "of g.", "of counts.", "not known"),
        ("007.csv", "0.02,", "0.05,", "evenly spaced"),
        ("007.csv", " (g)", "", "units are not stated"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, name, old, new, message):
    (tmp_path / name).write_text(TEXTS[name].replace(old, new))
    with pytest.raises(gi.InputError, match=rf"{name}.*{message}"):
        gi.read_records(tmp_path / name)


@pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")
@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    random, text = np.random.default_rng(0), TEXTS[name]
    for _ in range(60):
        at, patch = (
            random.integers(len(text)),
            random.choice(["", "\n", "0", "9" * 30, "-", "e999", "nan", ":"]),
        )
        (tmp_path / name).write_text(text[:at] + patch + text[at + random.integers(6) :])
        try:
            assert all(np.isfinite(found.samples).all() for found in gi.read_records(tmp_path / name))
        except gi.InputError as error:
            assert name in str(error)


def test_a_station_table_gives_positions(tmp_path):
    np.savez(tmp_path / "abc.npz", dt_s=0.5, up=[1.0, 2.0])
    (tmp_path / "stations.csv").write_text("Code;Lat;Lon\nABC;42,5;13,25\n")
    (found,) = gi.read_records(tmp_path, units="cm", stations=tmp_path / "stations.csv")
    assert (found.lon, found.lat, found.quantity, found.samples[1]) == (13.25, 42.5, "displacement", 0.02)


def test_counts_need_units_or_a_sensitivity(tmp_path):
    trace().write(str(tmp_path / "a.mseed"))
    with pytest.raises(gi.InputError, match="units are not stated"):
        gi.read_records(tmp_path / "a.mseed")
    (found,) = gi.read_records(
        tmp_path / "a.mseed", stations=station_xml(tmp_path / "s.xml", "HNE", "M/S**2")
    )
    assert found.samples == pytest.approx([0.01, -0.02, 0.03, 0])
    assert (found.lon, found.start, found.direction) == (13.25, START, pytest.approx((0.5, 0.75**0.5, 0)))


def test_a_seismometer_is_deconvolved_within_a_band(tmp_path):
    times = np.arange(4000) * 0.1
    velocity, omega = np.sin(2 * np.pi * 0.1 * times), 2j * np.pi * 0.1
    gain = 1000 * omega / (omega + 0.5)
    counts = np.round(abs(gain) * np.sin(2 * np.pi * 0.1 * times + np.angle(gain)))
    trace("BHE", counts, delta=0.1).write(str(tmp_path / "a.mseed"))
    stations = station_xml(tmp_path / "s.xml", "BHE", "M/S", poles=[-0.5], zeros=[0j])
    with pytest.raises(gi.InputError, match="seismometer"):
        gi.read_records(tmp_path / "a.mseed", stations=stations)
    (found,) = gi.read_records(tmp_path / "a.mseed", stations=stations, band_hz=(0.05, 0.5))
    assert found.samples[1000:3000] == pytest.approx(velocity[1000:3000], abs=0.01)
    assert (found.quantity, found.high_passed) == ("velocity", True)


def test_a_gap_is_refused(tmp_path):
    obspy = pytest.importorskip("obspy")
    obspy.Stream([trace(), trace(starttime=START + timedelta(seconds=1))]).write(str(tmp_path / "a.mseed"))
    with pytest.raises(gi.InputError, match=r"XX\.A\.\.HNE has gaps"):
        gi.read_records(tmp_path / "a.mseed", units="m")


def test_a_name_is_never_a_pattern(tmp_path):
    trace(station="ONE").write(str(tmp_path / "a1.mseed"))
    trace(station="TWO").write(str(tmp_path / "a[1].mseed"))
    assert [found.station for found in gi.read_records(tmp_path / "a[1].mseed", units="m")] == ["TWO"]
    with pytest.raises(gi.InputError, match="no such file"):
        gi.read_records(tmp_path / "*.mseed", units="m")


class _Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    pytest.importorskip("obspy")
    mark = tmp_path / "unpickled"
    (tmp_path / "a.pickle").write_bytes(pickle.dumps(["obspy.core.stream", _Touches(mark)]))
    np.savez(tmp_path / "a.npz", dt_s=1, east=np.array([_Touches(mark)], dtype=object))
    for name in ("a.pickle", "a.npz"):
        with pytest.raises(gi.InputError):
            gi.read_records(tmp_path / name, units="m")
    assert not mark.exists()


def test_an_archive_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "a.npz", dt_s=1, east=np.zeros(100_000))
    monkeypatch.setattr(limits, "RECORD_BYTES", 100_000)
    with pytest.raises(gi.InputError, match="limit"):
        gi.read_records(tmp_path / "a.npz", units="m")


@given(st.floats(0, 360), st.sampled_from([90, -90, 70]), st.sampled_from([0, 180]))
def test_any_sensor_turns_to_east_north_up(azimuth, between, inclination):
    motion = np.random.default_rng(0).normal(size=(3, 20))
    directions = [direction_of(azimuth), direction_of(azimuth + between), direction_of(0, inclination)]
    turned = east_north_up([record(np.array(d) @ motion, d) for d in directions])
    assert np.array([turned[axis].samples for axis in AXES]) == pytest.approx(motion, abs=1e-7)


def test_components_are_aligned_in_time_before_they_are_mixed():
    ramp = np.arange(10.0)
    late = record(ramp[2:], direction_of(135), start=START + timedelta(seconds=0.2))
    east = east_north_up([record(ramp[:9], direction_of(45)), late])["east"]
    assert east.samples == pytest.approx(np.sqrt(2) * ramp[2:9])
    assert east.start == late.start


def test_one_oblique_component_determines_nothing_and_a_repeated_one_is_refused():
    assert east_north_up([record([0, 1], direction_of(40))]) == {}
    with pytest.raises(gi.InputError, match="different directions"):
        east_north_up([record([0, 1], AXES["east"])] * 2)


@pytest.mark.parametrize(
    ("title", "direction"),
    [
        ("Dam (left abut), 180", (0, -1, 0)),
        ("Dam, W", (-1, 0, 0)),
        ("Dam, TRN", None),
        ("Dam, UP (CDMG)", (0, 0, 1)),
    ],
)
def test_the_component_in_the_title_of_a_peer_record(write, title, direction):
    head = f"PEER NGA STRONG MOTION DATABASE RECORD\nSynthetic, 1/1/1990, {title}\n"
    text = head + "ACCELERATION TIME SERIES IN UNITS OF G\nNPTS= 3, DT= .0100 SEC\n .1E-02 .2E-02 .3E-02\n"
    (record,) = gi.read_records(write(text, "a.AT2"))
    assert (record.station, record.direction) == ("Dam", direction)
