"""The table [waveforms], and catalogues, with the layouts that real files have."""

import numpy as np
import pytest
from support import relative_error, sample

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.study.document import read_document
from geodinv.study.moment_tensor import MomentTensorFile

obspy = pytest.importorskip("obspy")
pytestmark = pytest.mark.filterwarnings("error::geodinv.GeodinvWarning")

EVENT = "lon = 13\nlat = 42\ndepth_km = 8\ntime = 2020-01-01T00:00:00"
CLOCK = np.arange(-100, 200, 0.25)
PULSE = 1e-3 * np.exp(-(((CLOCK - 30) / 4) ** 2)) * np.sin(0.6 * CLOCK)


def build(folder, waveforms, event=EVENT):
    (folder / "study.toml").write_text(f"[earth]\npoisson = 0.25\n[event]\n{event}\n[waveforms]\n{waveforms}")
    tables = read_document(folder / "study.toml", MomentTensorFile)
    return tables.waveforms.build(tables.event.build())


def test_a_table_per_component_with_stations_in_km_and_choices_at_three_levels(tmp_path):
    (tmp_path / "sites.dat").write_text("30. 0. 0. N1\n0. -40. 0. W1\n5. 5. 0. X1\n")
    np.savetxt(tmp_path / "z.dat", np.column_stack([CLOCK + 100, 100 * PULSE, -200 * PULSE, 0 * PULSE]))
    data = build(
        tmp_path,
        """band_hz = [0.02, 0.5]\nwindow_s = [0, 60]\nweight = 5\ncomponents = ["up"]\ndistance_km = [10, 100]
        [[waveforms.records]]
        up = "z.dat"\nunits = "cm"\nstations = "sites.dat"
        station_columns = ["north_km", "east_km", "skip", "station"]
        start_time = "2019-12-31T23:58:20Z"\nprefiltered = true\nweight = 2
        [waveforms.stations]
        W1 = { weight = 3 }""",
    )
    assert data.labels == ("N1 up", "W1 up") and data.weight.tolist() == [2, 3]
    assert np.array(data.paths[:2]).ravel() == pytest.approx([30, 40, 0, 270], abs=1e-6)
    assert relative_error(data.values, np.outer([1, -2], np.interp(data.times_s, CLOCK, PULSE))) < 0.005


def test_a_seismometers_counts_become_ground_motion_and_a_gap_names_its_station(tmp_path):
    from obspy.core.inventory import Channel, Inventory, Network, Response, Station

    poles = 2 * np.pi / 20 * np.array([-1 + 1j, -1 - 1j]) / np.sqrt(2)
    response = Response.from_paz([0j, 0j], list(poles), 1e9, input_units="M/S", output_units="COUNTS")
    channel = Channel("BHZ", "", 42.5, 13, 0, 0, azimuth=0, dip=-90, sample_rate=4, response=response)
    Inventory([Network("XX", [Station("AAA", 42.5, 13, 0, [channel])])]).write(
        tmp_path / "s.xml", "STATIONXML"
    )
    s = 2j * np.pi * np.fft.rfftfreq(len(CLOCK), 0.25)
    counts = (
        np.fft.irfft(1e9 * np.fft.rfft(PULSE) * s**2 / (s - poles[0]) / (s - poles[1]))
        .round()
        .astype(np.int32)
    )
    start = obspy.UTCDateTime(2020, 1, 1) - 100
    trace = obspy.Trace(
        counts, {"network": "XX", "station": "AAA", "channel": "BHZ", "delta": 0.25, "starttime": start}
    )
    trace.write(tmp_path / "whole.mseed")
    obspy.Stream([trace.slice(start, start + 120), trace.slice(start + 125)]).write(tmp_path / "gap.mseed")
    study = 'band_hz = [0.02, 0.2]\nwindow_s = [0, 80]\ncomponents = ["up"]\n'
    study += '[[waveforms.records]]\nfile = "*.mseed"\nstations = "s.xml"'
    with pytest.raises(gi.InputError, match=r"AAA.* has gaps"):
        build(tmp_path, study)
    data = build(tmp_path, study + '\nexclude = ["gap*"]')
    assert (
        relative_error(data.values[0], data.processing[0].apply(PULSE, 0.25, -100, "velocity", data.times_s))
        < 0.01
    )


def test_real_broadband_records_come_out_as_mttime_filtered_them(tmp_path):
    folder = sample("byron2019").as_posix()
    data = build(
        tmp_path,
        f"""band_hz = [0.02, 0.05]\npoles = 3\ncausal = false\nwindow_s = [10, 100]\ndt_s = 1
        components = ["up", "radial", "transverse"]
        [[waveforms.records]]
        file = "{folder}/displacement_sac"\nunits = "m" """,
        "lon = -121.7568\nlat = 37.8187\ndepth_km = 12\ntime = 2019-07-16T20:11:01.47Z",
    )
    codes = [(label.split()[0], "ZRT"[row % 3]) for row, label in enumerate(data.labels)]
    theirs = [
        obspy.read(f"{folder}/filtered_sac/BK.{name}.00.{code}.dat")[0].data[40:131] / 100
        for name, code in codes
    ]
    errors = list(map(relative_error, data.values, theirs))
    # Horizontals with long-period noise also depend on how the ends of the record were tapered.
    assert len(errors) == 36 and max(errors[::3]) < 0.04 and np.median(errors) < 0.04


def test_a_real_catalogue_reads_alike_as_quakeml_and_as_a_table():
    (xml,), path = gw.read_events(sample("byron2019/quakes.xml")), sample("byron2019/datetime.csv")
    with pytest.raises(gi.InputError, match="unit of depth is not stated"):
        gw.read_events(path)
    (row,) = gw.read_events(path, columns=["event", "time", "skip", "lon", "lat", "depth_km", "mw", "skip"])
    assert (row.name, xml.name, row.time) == ("40191336", "11076275", xml.time)
    assert (row.lon, row.lat, row.depth_km, row.magnitude) == pytest.approx(
        (xml.lon, xml.lat, 12.38, 4.31), abs=1e-4
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("event,time,lon,lat,depth_km\na,1/2/2020 3:00,13,42,8\n", "line 2: .* not a date"),
        (
            "event,time,lon,lat,depth_km\na,2020-01-01 03:00,13,42,8\na,2020-01-02 03:00,13,42,9\n",
            "2 events are named",
        ),
        ("<quakeml><event>", "not valid QuakeML"),
        ("<!DOCTYPE q><q/>", "no DOCTYPE"),
    ],
)
def test_a_wrong_catalogue_is_named(tmp_path, text, message):
    (tmp_path / "events").write_text(text)
    with pytest.raises(gi.InputError, match=f"events.*{message}"):
        gw.read_events(tmp_path / "events")
