"""Layered Green's functions against solutions that share no code with them."""

import numpy as np
import pytest
from support import relative_error, sample

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.waveforms.greens import wavenumber
from geodinv.waveforms.mechanism import from_elements
from geodinv.waveforms.places import displaced

pytest.importorskip("pygrt")

VS = np.sqrt(30 / 2.7)
VP = np.sqrt(3) * VS
LOW_PASS = gw.Processing(band_hz=(0, 0.25))
TWO_LAYERS = {"vp_km_s": [4.0, 6.0], "vs_km_s": [2.3, 3.5], "density_kg_m3": [2400, 2700]}


def stations_around(lon, lat, east_km, north_km):
    return gw.Stations(tuple(map(str, range(len(east_km)))), *displaced(lon, lat, east_km, north_km))


def source(depth_km=5.0, lon=13.0, lat=42.0, strike=136, dip=50, rake=-60, moment_nm=1.0):
    return gw.PointSources.double_couples(
        lon=lon, lat=lat, depth_km=depth_km, strike=strike, dip=dip, rake=rake, moment_nm=moment_nm
    )


NEAR = stations_around(13, 42, [0, 3, -6, 10, -4, 20], [0, 4, 2, -9, -12, 15])


@pytest.mark.parametrize(
    ("lon", "lat", "depth_km", "angles", "end_s"),
    [
        (13, 42, 5, (136, 50, -60), 60),
        (179.95, 80, 5, (20, 80, 170), 60),
        (-70, -20, 0.5, (300, 15, 90), 500),
    ],
)
def test_the_long_time_limit_is_the_static_half_space(lon, lat, depth_km, angles, end_s):
    strike, dip, rake = angles
    stations = stations_around(lon, lat, [0, 3, -6, 10, -4, 20], [0, 4, 2, -9, -12, 15])
    speck = gi.Fault(
        lon=lon,
        lat=lat,
        top_depth_km=depth_km,
        strike=strike,
        dip=dip,
        rake=rake,
        length_km=0.002,
        width_km=0.002,
        slip_m=1,
    )
    expected = gi.forward(gi.HalfSpace(gi.Earth(), speck), stations.lon, stations.lat)
    point = source(depth_km, lon, lat, *angles, moment_nm=30e9 * 4)
    before, after = gw.LayeredWaveforms(gi.Earth()).seismograms(point, stations, [-15, end_s], LOW_PASS)[0].T
    size = np.linalg.norm(expected, axis=1)
    assert (np.linalg.norm(after.T - expected, axis=1) < 0.025 * size).all()
    assert (np.linalg.norm(before, axis=0) < 0.002 * size).all()


def test_an_explosion_leaves_the_uplift_of_mogi():
    blast = gw.PointSources(lon=13, lat=42, depth_km=5, tensor_nm=[1e15 * np.eye(3)])
    found = gw.LayeredWaveforms(gi.Earth()).seismograms(blast, NEAR, [60], LOW_PASS)[0, :, :, 0]
    offsets = 1e3 * np.column_stack([[0, 3, -6, 10, -4, 20], [0, 4, 2, -9, -12, 15], [5] * 6])
    volume_m3 = 1e15 / 90e9
    expected = 0.75 * volume_m3 / np.pi * offsets / np.linalg.norm(offsets, axis=1, keepdims=True) ** 3
    assert relative_error(found, expected) < 0.005


def test_above_a_deep_source_the_ground_doubles_the_whole_space_pulses():
    """Aki and Richards, equation 4.29, far-field terms; the others are in quadrature and fall as 1/r²."""
    tensor, depth_km = 1e18 * from_elements([0.2, -0.9, 0.7, 0.3, 0.5, -0.8]), 300.0
    point = gw.PointSources(lon=13, lat=42, depth_km=depth_km, tensor_nm=[tensor])
    times, band = np.arange(40, 110, 0.25), gw.Processing(band_hz=(0.15, 0.3))
    found = gw.LayeredWaveforms(gi.Earth()).seismograms(point, NEAR[[0]], times, band)[0, 0]
    for axis, speed in enumerate((VS, VS, VP)):
        strength = 2 * tensor[axis, 2] / (4 * np.pi * 2700 * (1e3 * speed) ** 3 * 1e3 * depth_km)
        pulse = band.apply(np.array([0, 100.0, 0]), 0.01, depth_km / speed - 0.01, "displacement", times)
        assert found[axis] @ pulse / (pulse @ pulse) == pytest.approx(strength, rel=0.01)
        assert relative_error(found[axis], strength * pulse) < 0.2


def test_the_ten_elementary_seismograms_are_those_of_computer_programs_in_seismology():
    obspy = pytest.importorskip("obspy")
    model = np.loadtxt(sample("byron2019/gil7.d"), skiprows=12)[:, :6]
    sampling = wavenumber.sampling_for(150, 0.1)
    velocity = wavenumber.elementary_seismograms(model, 12.0, np.array([143.0]), sampling)[0]
    band = gw.Processing(band_hz=(0.02, 0.05), poles=3, causal=False)
    found = band.apply(
        velocity, sampling.dt_s, sampling.start_s, "velocity", np.arange(30.0, 120), limited_hz=0.1
    )
    for name, trace in zip(wavenumber.ELEMENTS, found, strict=True):
        path = sample(f"byron2019/greens_gil7_12km/BK.BUCR.00.12.0000.{name[2]}{name[:2]}")
        theirs = 1e-15 * obspy.read(path, format="SAC")[0].data[30:120]
        assert relative_error(trace, -theirs if name in ("DSZ", "DSR", "SST") else theirs) < 0.05


def test_interpolating_in_distance_changes_little():
    earth = gi.Earth(velocity=gi.Layers(top_depth_km=[0, 2], **TWO_LAYERS))
    sources, times = source(depth_km=[1.2, 5]), np.arange(0, 25, 0.5)
    exact, tabulated = (
        gw.LayeredWaveforms(earth, tabulate=choice).seismograms(sources, NEAR, times, LOW_PASS)
        for choice in (False, True)
    )
    assert (
        0 < (np.linalg.norm(tabulated - exact, axis=(2, 3)) / np.linalg.norm(exact, axis=(2, 3))).max() < 0.01
    )


def test_raising_the_ground_the_layers_and_the_source_together_changes_nothing():
    def motion(ground_m, tops, datum, depth_km):
        earth = gi.Earth(velocity=gi.Layers(top_depth_km=tops, depth_from=datum, **TWO_LAYERS))
        return gw.LayeredWaveforms(earth, ground_m=ground_m).seismograms(
            source(depth_km), NEAR, [5, 9, 24], LOW_PASS
        )

    level = motion(0, [0, 2], "ground", 2.0)
    assert relative_error(motion(1500, [0, 2], "ground", 0.5), level) < 1e-6
    assert relative_error(motion(1500, [0, 0.5], "sea_level", 0.5), level) < 1e-6
    assert (
        relative_error(motion(0, [0, 2], "ground", 2.01), level) < 0.02
    )  # An interface belongs to the layer below.


def test_attenuation_follows_q_with_speeds_given_at_one_hertz():
    deep, times, band = (
        source(100, dip=90, rake=90),
        np.arange(0, 80, 0.5),
        gw.Processing(band_hz=(0.1, 0.25)),
    )
    elastic, lossy = (
        np.fft.rfft(gw.LayeredWaveforms(gi.Earth(), **q).seismograms(deep, NEAR[[0]], times, band)[0, 0, 0])
        for q in ({}, {"qp": 80, "qs": 40})
    )
    frequency, t_star = 0.2, 100 / VS / 40
    expected = np.exp(-np.pi * frequency * t_star + 2j * frequency * t_star * np.log(frequency))
    assert (lossy / elastic)[16] == pytest.approx(expected, abs=0.04)


def test_a_second_request_comes_from_the_cache_and_nothing_is_printed(monkeypatch, capfd):
    first = gw.LayeredWaveforms(gi.Earth()).seismograms(source(7), NEAR, [10, 20], LOW_PASS)
    assert capfd.readouterr() == ("", "")
    monkeypatch.setattr(wavenumber, "_integrate", None)
    again = gw.LayeredWaveforms(gi.Earth()).seismograms(source(7, rake=120), NEAR, [10, 20], LOW_PASS)
    assert relative_error(again, -first) < 1e-12


@pytest.mark.parametrize(
    ("sources", "processing", "message"),
    [
        (source(-0.2), LOW_PASS, "not under the flat ground"),
        (source(0.05), LOW_PASS, "too shallow for stable integration"),
        (source(lon=42, lat=13), LOW_PASS, "too far for flat layers"),
        (source(), gw.Processing(band_hz=(1, 50)), "too many"),
    ],
)
def test_what_cannot_be_computed_is_refused(sources, processing, message):
    with pytest.raises(gi.InputError, match=message):
        gw.LayeredWaveforms(gi.Earth()).seismograms(sources, NEAR, [60], processing)
