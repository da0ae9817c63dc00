"""Stations with several sensors, and what the headers of synthetic records state."""

from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.data.records import AXES, direction_of
from geodinv.data.sensors import by_sensor_at_ground

pytestmark = pytest.mark.filterwarnings("error::geodinv.errors.GeodinvWarning")

KIKNET = ROOT / "tests/cases/formats/kiknet-two-sensors/records"
ESM = (
    "NETWORK: IV\nSTATION_CODE: A\nSTATION_LATITUDE_DEGREE: 42\nSTATION_LONGITUDE_DEGREE: 13\nLOCATION: 00\n"
    "SENSOR_DEPTH_M: 0\nSAMPLING_INTERVAL_S: 0.01\nSTREAM: HNE\nUNITS: cm/s^2\nPGA_CM/S^2: -2.0\n"
    "DATA_TYPE: ACCELERATION\nUSER5:\n1\n-2\n0\n"
)


def sensor(name, axes=AXES, **fields):
    usual = {"station": "A", "samples": [0, 1.0], "dt_s": 1, "quantity": "velocity", "sensor": name}
    return [gi.Record(direction=AXES[axis], **usual | fields) for axis in axes]


def sac(path, channel, **header):
    trace = pytest.importorskip("obspy").Trace(np.array([1, 2], "f4"), {"channel": channel, "sac": header})
    trace.write(str(path), format="SAC")
    return path


def test_kiknet_gives_the_offset_of_its_surface_sensor():
    pytest.importorskip("obspy")
    records = gi.read_records(KIKNET)
    with pytest.warns(gi.GeodinvWarning, match=r"QQQH01 \(surface, not borehole\)"):
        (found,) = gi.static_offsets(records).stations
    assert_allclose(found.offset_m, [0.1, 0.2, -0.05], rtol=0.1)
    assert {record.source[-1] for record in found.records.values()} == {"2"}
    with pytest.warns(gi.GeodinvWarning, match="only the borehole sensor"):
        gi.static_offsets([record for record in records if record.sensor == "borehole"])


def test_waveforms_come_from_the_surface_sensor_too():
    pytest.importorskip("obspy")
    records = gi.read_records(KIKNET)
    event = gw.Event(lon=137, lat=35, depth_km=10, time=datetime(2029, 12, 31, 15, tzinfo=UTC))
    treatment = gw.Treatment(processing=gw.Processing(band_hz=(0.1, 0.5)), window_s=(0, 20))
    with pytest.warns(gi.GeodinvWarning, match="surface, not borehole"):
        both = gw.prepare_waveforms(records, event, treatment)
    surface = gw.prepare_waveforms(
        [record for record in records if record.sensor == "surface"], event, treatment
    )
    assert np.array_equal(both.values, surface.values)


@pytest.mark.parametrize(
    ("records", "chosen"),
    [
        (sensor("00", sensor_depth_m=100) + sensor("10", sensor_depth_m=1), "10"),
        (sensor("00", sensor_depth_m=100) + sensor("10", ["up"]), "10"),
        (sensor("00", sensor_depth_m=100) + sensor("10", sensor_depth_m=30), "10"),
        (sensor("00", ["up"]) + sensor("10"), "10"),
        (sensor("10") + sensor("00"), "00"),
    ],
)
def test_which_sensor_counts(records, chosen):
    with pytest.warns(gi.GeodinvWarning, match=rf"A \({chosen}, not"):
        assert {record.sensor for record in by_sensor_at_ground(records)["A"]} == {chosen}


def test_sensors_that_are_no_rivals_are_kept():
    for records in (
        sensor("EH", ["up"]) + sensor("HN", ["east", "north"]),
        sensor("IV", lon=13, lat=42) + sensor("MN", lon=14, lat=42),
    ):
        assert by_sensor_at_ground(records)["A"] == records


def test_each_format_names_its_sensor_and_depth(write, tmp_path):
    (esm,) = gi.read_records(write(ESM.replace("DEPTH_M: 0", "DEPTH_M: 150.0")))
    (deep,) = gi.read_records(sac(tmp_path / "a.sac", "HNE", stdp=30.0, khole="10"), units="g")
    (csmip,) = gi.read_records(
        write(
            "Uncorrected Accelerogram Data\nStation No. 7  38.5N, 122.2W\nChan  1:  Down   Location: "
            "100 ft depth\n"
            " 2 Accelerogram points at 100 pts/sec in units of g.   Format: (8f9.6)\n 1.000000-2.000000\n"
        )
    )
    found = [(record.sensor, record.sensor_depth_m) for record in (esm, deep, csmip)]
    assert found[:2] == [("IV.00.HN", 150), (deep.sensor, 30)]
    assert (found[2], csmip.direction) == (("100 ft depth", pytest.approx(30.48)), (0, 0, -1))
    assert deep.sensor.endswith("HN")


@pytest.mark.parametrize(
    ("channel", "header", "direction"),
    [
        ("HNE", {"cmpaz": 270.0}, (-1, 0, 0)),
        ("HN1", {"cmpaz": 30.0}, direction_of(30)),
        ("HNZ", {"cmpinc": 180.0}, (0, 0, -1)),
        ("HNZ", {"cmpaz": 0.0}, (0, 0, 1)),
        ("DOWN", {}, (0, 0, -1)),
    ],
)
def test_the_angles_of_sac_outrank_its_channel(tmp_path, channel, header, direction):
    (found,) = gi.read_records(sac(tmp_path / "a.sac", channel, **header), units="g")
    assert_allclose(found.direction, direction, atol=1e-9)


@pytest.mark.parametrize(
    ("header", "doubt"),
    [({"cmpaz": 0.0, "cmpinc": 90.0}, "cmpaz is 0 for channel HNE"), ({"idep": 7}, "idep says velocity")],
)
def test_a_sac_header_that_contradicts_itself_or_the_user(tmp_path, header, doubt):
    with pytest.warns(gi.GeodinvWarning, match=doubt):
        gi.read_records(sac(tmp_path / "a.sac", "HNE", **header), units="g")


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        (ESM.replace("UNITS: cm", "UNITS: m"), {}, "header's peak is 0.02"),
        (ESM.replace("ACCELERATION", "VELOCITY"), {}, "header says velocity"),
        (ESM, {"units": "g"}, "some records state cm/s"),
        ((KIKNET / "QQQH013001010000.NS2").read_text().replace("/2000000", "/200000"), {}, "peak is 48.784"),
        ((KIKNET / "QQQH013001010000.NS2").read_text().replace("(s)  30", "(s)  60"), {}, "promises 60 s"),
    ],
    ids=range(5),
)
def test_headers_are_checked_against_their_samples(write, text, options, doubt):
    pytest.importorskip("obspy")
    with pytest.warns(gi.GeodinvWarning, match=doubt):
        gi.read_records(write(text, "a"), **options)


def test_a_table_of_stations_is_checked_against_the_headers(write):
    with pytest.warns(gi.GeodinvWarning, match=r"A is 111\.\d km from"):
        (found,) = gi.read_records(write(ESM, "a.ASC"), stations=write("station,lon,lat\nA,13,43"))
    assert found.lat == 43


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("# units: cm/s2\ntime west", {}),
        ("time,west\ns,cm/s^2", {}),
        ("time west\n(s) (gal)", {}),
        ("# PGA (g): 0.002\ntime west_cm_s2", {}),
        ("# t(s) ax(cm/s2)", {"columns": ["time", "west"]}),
    ],
)
def test_a_table_states_its_unit_and_polarity(write, header, options):
    rows = "\n0 1\n0.5 -2\n1 0".replace(" ", "," if "," in header else " ")
    (found,) = gi.read_records(write(header + rows), **options)
    assert (found.direction, found.quantity, found.samples.tolist()) == (
        (-1, 0, 0),
        "acceleration",
        [0.01, -0.02, 0],
    )


def test_slist_states_its_unit_and_peer_a_bearing(write):
    pytest.importorskip("obspy")
    header = "TIMESERIES XX_A__HHZ_D, 2 samples, 10 sps, 2020-01-01T00:00:00.000000, SLIST, FLOAT, nm/s\n"
    (found,) = gi.read_records(write(header + "1.0 2.0\n", "a.txt"))
    assert (found.quantity, found.samples.tolist()) == ("velocity", [1e-9, 2e-9])
    peer = "PEER\nSynthetic, 1/2/2020, A, S16E\nACCELERATION IN UNITS OF G\nNPTS= 2, DT= .01 SEC\n1 2\n"
    assert gi.read_records(write(peer, "a.AT2"))[0].direction == pytest.approx(direction_of(164))
