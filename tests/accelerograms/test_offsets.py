from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from support import sample
from support.accelerograms import DT_S, distances_m, laquila, pisagua, synthetic

import geodinv as gi
from geodinv.cli import main
from geodinv.data.records import direction_of

pytestmark = pytest.mark.filterwarnings("error")


def station(records, **options):
    return gi.static_offsets(records, **options).stations[0]


def changed(records, change):
    return [replace(record, samples=change(record.samples)) for record in records]


def test_laquila_is_within_2_cm_of_the_published_range():
    distances = distances_m(laquila(sample))
    assert len(distances) == 18
    assert (distances <= 0.02).sum() >= 16


def test_pisagua_is_within_10_cm_of_the_published_values():
    comparison = pisagua(sample)
    assert distances_m(comparison).max() <= 0.1
    assert comparison["PSGCX"][0].shaking.onset_s == pytest.approx(70.24, abs=1)


@pytest.mark.parametrize("duration_s", [5.0, 40.0])
def test_a_record_with_no_tilt_gives_its_step(duration_s):
    records, truth = synthetic(0, duration_s=duration_s, tilt_m_s2=0)
    found = station(records)
    assert found.offset_m == pytest.approx(truth, abs=0.025)
    assert (np.abs(found.offset_m - truth) < 3 * found.sigma_m).all()


def test_sigma_is_the_size_of_the_error():
    cases = [synthetic(seed) for seed in range(8)]
    found = [station(records) for records, _ in cases]
    errors = np.array([one.offset_m - truth for one, (_, truth) in zip(found, cases, strict=True)])
    assert np.sqrt(np.mean(errors**2)) < 0.02
    assert 0.5 < np.median(np.abs(errors) / [one.sigma_m for one in found]) / 0.674 < 2


def test_the_sensor_zero_and_the_sign_and_size_of_the_motion_carry_through():
    records, _ = synthetic(1)
    scaled = station(changed(records, lambda samples: 9.8 - 2 * samples))
    assert scaled.offset_m == pytest.approx(-2 * station(records).offset_m, abs=1e-6)


def test_a_turned_sensor_gives_the_same_offset():
    records, _ = synthetic(2)
    motion = np.array([record.samples for record in records])
    directions = [direction_of(200), direction_of(290), direction_of(0, 180)]
    turned = [replace(records[0], direction=d, samples=np.array(d) @ motion) for d in directions]
    assert station(turned).offset_m == pytest.approx(station(records).offset_m, abs=1e-6)


def test_a_second_shock_is_reported_and_a_window_chooses_it():
    (first, truth), (second, other) = (synthetic(seed, tilt_m_s2=0) for seed in (3, 4))
    both = [
        replace(
            a,
            samples=np.concatenate(
                [a.samples, 0.9 * (b.samples - b.samples[:400].mean()) + a.samples[:400].mean()]
            ),
        )
        for a, b in zip(first, second, strict=True)
    ]
    with pytest.warns(gi.GeodinvWarning, match="other strong shaking"):
        station(both)
    assert station(both, window_s=(0, 70)).offset_m == pytest.approx(truth, abs=0.01)
    later = station(both, window_s=(70, 140))
    assert later.offset_m == pytest.approx(0.9 * other, abs=0.01)
    assert later.shaking.onset_s == pytest.approx(80, abs=1)


@pytest.mark.parametrize(
    "name", ["accel_esm/HL.DLFA..HNE.D.20190728.160908.C.ACC.ASC", "accel_peer_at2/NIS090.AT2"]
)
@pytest.mark.parametrize("flagged", [True, False])
def test_a_high_passed_sample_has_no_offset_even_if_it_does_not_say_so(name, flagged):
    (record,) = gi.read_records(sample(f"formats/{name}"))
    with pytest.raises(gi.InputError, match="high-passed"):
        gi.static_offsets([replace(record, high_passed=flagged)])


def high_pass(samples):
    return signal.sosfilt(
        signal.butter(4, 0.1, "highpass", fs=1 / DT_S, output="sos"), samples - samples[:400].mean()
    )


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (high_pass, "high-passed"),
        (lambda samples: samples[600:], "quiet before"),
        (lambda samples: samples[:900], "ends too soon"),
        (lambda samples: samples[:450], "quiet before"),
        (lambda samples: samples * 0, "equal"),
    ],
)
def test_a_station_with_no_offset_is_left_out_with_its_reason(change, reason):
    records, _ = synthetic(5)
    spoilt = [replace(record, station="BAD") for record in changed(records, change)]
    with pytest.warns(gi.GeodinvWarning, match=f"BAD.*{reason}"):
        offsets = gi.static_offsets([*spoilt, *records])
    assert offsets.dataset().stations == ("SYN",)


def test_clipping_and_wrong_units_are_noticed():
    records, _ = synthetic(6)
    with pytest.warns(gi.GeodinvWarning, match="clipped"):
        station(changed(records, lambda samples: samples.clip(max=0.5 * samples.max())))
    with pytest.raises(gi.InputError, match="check the units"):
        station(changed(records, lambda samples: 1000 * samples))


def test_the_command_writes_a_table_that_a_study_reads_and_a_plot(tmp_path):
    records, _ = synthetic(7)
    np.savetxt(tmp_path / "SYN.txt", 100 * np.column_stack([records[2].samples, records[0].samples]))
    (tmp_path / "stations.csv").write_text("station,lon,lat\nSYN,13,42\n")
    options = [
        "--units",
        "cm/s2",
        "--columns",
        "up,east",
        "--dt-s",
        str(DT_S),
        "--stations",
        str(tmp_path / "stations.csv"),
    ]
    assert main(["offsets", str(tmp_path / "SYN.txt"), *options, "--out", str(tmp_path / "out")]) == 0
    table, expected = (
        gi.read_strong_motion(tmp_path / "out/offsets.csv"),
        gi.static_offsets(records[::2]).dataset(),
    )
    assert table.displacement_m == pytest.approx(expected.displacement_m, abs=1e-5, nan_ok=True)
    assert table.sigma_m == pytest.approx(expected.sigma_m, abs=1e-5, nan_ok=True)
    assert (table.lon[0], table.lat[0]) == (13, 42)
    assert (tmp_path / "out/SYN.png").read_bytes().startswith(b"\x89PNG")
