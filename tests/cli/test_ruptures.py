"""`geodinv kinematic` and `geodinv mufex` on their synthetic examples."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

import geodinv as gi
from geodinv.cli import main
from geodinv.formats.examples import copy_example
from geodinv.study.kinematic import read_rupture_study

pytest.importorskip("pygrt")

TRUE_MOMENT_NM = 2700 * 3450**2 * 36e6 * (0.6 + 0.9)
GNSS = '\n[[data]]\nkind = "gnss"\nfile = "gnss.csv"\n'


def example(name, folder, *changes, add=""):
    study = copy_example(name, folder)
    text = study.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    study.write_text(text + add, encoding="utf-8")
    return study


def run(command, study):
    out = study.parent / "result"
    assert main([command, str(study), "--out", str(out), "--quiet"]) == 0
    return out, json.loads((out / "summary.json").read_text(encoding="utf-8"))


def column(path, name):
    with path.open(encoding="utf-8") as file:
        return np.array([float(row[name] or "nan") for row in csv.DictReader(file)])


def figures(out):
    return {path.stem for path in (out / "figures").iterdir()}


def test_the_kinematic_example_finds_its_earthquake(tmp_path, capsys):
    out, summary = run("kinematic", example("kinematic", tmp_path))
    assert summary["warnings"] == []
    assert {"format_version", "mw", "centroid", "smoothing", "datasets", "timings_s", "engines"} <= {*summary}
    assert summary["moment_nm"] == pytest.approx(TRUE_MOMENT_NM, rel=0.12)
    assert summary["waveforms"]["variance_reduction"] > 0.99
    assert summary["reference"]["correlation"] > 0.85
    assert summary["spike_tests"][0]["offset_km"] == 0
    assert figures(out) == {"slip", "snapshots", "slip_rates", "peak_times", "waveforms", "spikes"}
    assert "synthetic" in (out / "report.html").read_text(encoding="utf-8").split("</title>")[0]
    assert f"Mw {summary['mw']:.2f}" in capsys.readouterr().out

    model = gi.read_slip_model(out / "slip.csv")
    rates = column(out / "slip_rates.csv", "slip_rate_m_s").reshape(summary["patches"], -1)
    np.testing.assert_allclose(rates.sum(axis=1) * summary["dt_s"], model.slip_m, atol=1e-8)
    assert model.moment_nm.sum() == pytest.approx(summary["moment_nm"])
    assert column(out / "slip.csv", "peak_time_s")[model.slip_m.argmax()] == pytest.approx(7.7, abs=0.5)
    observed, predicted = (column(out / "waveforms.csv", f"{name}_m") for name in ("observed", "predicted"))
    fit = 1 - ((observed - predicted) ** 2).sum() / (observed**2).sum()
    assert fit == pytest.approx(summary["waveforms"]["variance_reduction"])


def test_one_speed_cannot_fit_the_delay_even_with_gnss(tmp_path):
    changes = [("duration_s = 10", ""), ("# fixed_speed", "fixed_speed"), ("[1.5, 2, 2.5, 3]", "[2.5, 3]")]
    method = ("[earth]", '[earth]\nmethod = "halfspace"')
    out, summary = run("kinematic", example("kinematic", tmp_path, *changes, method, add=GNSS))
    assert not [warning for warning in summary["warnings"] if "drawn" in warning]
    assert summary["waveforms"]["variance_reduction"] < 0.8
    assert [row["speed_km_s"] for row in summary["fixed_speed"]["tried"]] == [2.5, 3]
    assert summary["datasets"]["gnss"]["count"] == 8
    assert (out / summary["datasets"]["gnss"]["file"]).exists()
    assert "vectors" in figures(out)


def test_the_mufex_example_finds_the_delay(tmp_path):
    out, summary = run("mufex", example("mufex", tmp_path))
    found = summary["mufex"]
    first, second = found["subsources"]
    assert summary["warnings"] == []
    assert (first["time_s"]["best"], second["time_s"]["best"], second["nucleation"]["best"]) == (0, 6, 2)
    assert (first["slip_m"]["best"], second["slip_m"]["best"]) == pytest.approx((0.6, 0.9), rel=0.05)
    assert second["onset_s"]["low"] > 5
    assert found["moment_nm"]["best"] == pytest.approx(summary["moment_nm"])
    assert found["moment_nm"]["low"] < TRUE_MOMENT_NM < found["moment_nm"]["high"]
    assert len(column(out / "models.csv", "variance_reduction")) == found["acceptable"]
    assert {"subsources", "family", "waveforms"} < figures(out)


def test_mufex_sets_itself_up(tmp_path):
    study = copy_example("mufex", tmp_path)
    study.write_text(study.read_text(encoding="utf-8").split("\n[[mufex.subsource]]")[0], encoding="utf-8")
    family, _ = read_rupture_study(study).mufex()
    assert family.variance_reduction[0] > 0.85
    assert np.diff(family.centroid_time_s[0]) == pytest.approx(6.2, abs=0.5)


@pytest.mark.parametrize(
    ("command", "change", "message"),
    [
        ("kinematic", ("sigma_m =", "sigma ="), "did you mean 'sigma_m'"),
        ("kinematic", ("sigma_m = 0.005", "sigma_m = 0"), "[kinematic]: sigma_m is 0"),
        ("kinematic", ("along_km = 15", "along_km = 15000"), "off its segment"),
        ("kinematic", ("time_s = 6 }", "time_s = 60 }"), "comes after the slip ends"),
        ("kinematic", ("duration_s = 10", "duration_s = 100"), "lower duration_s"),
        ("kinematic", ("lat = 40.0\n", "lat = 40.5\n"), "misses the fault"),
        ("kinematic", ("# fixed_speed", "fixed_speed"), "leave out duration_s"),
        ("mufex", ("acceptable = 0.95", "acceptable = 95"), "[mufex]: acceptable is 95"),
        ("mufex", ("last = 9, step = 0.5", "last = -9, step = 0.5"), "steps after first"),
        ("mufex", ("[18, 7]]", "[18, 7]]\nsegment = 2"), "subsource 2: there is no such segment"),
    ],
)
def test_a_mistake_gets_one_line(tmp_path, capsys, command, change, message):
    study = example(command, tmp_path, change)
    assert main([command, str(study), "--out", str(tmp_path / "result"), "--quiet"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert str(study) in line
    assert message in line
    assert not (tmp_path / "result").exists()


def test_the_static_product_does_not_load_the_waveforms():
    code = "import sys, geodinv.report, geodinv.study.study; sys.exit('geodinv.waveforms' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_window_past_all_records_ends_with_them(tmp_path, capsys):
    study = example("kinematic", tmp_path, ("window_s = [0, 26]", "window_s = [0, 2600]"))
    assert main(["check", str(study)]) == 0
    assert int(capsys.readouterr().out.split("traces of")[1].split()[0]) < 100


def test_forward_takes_a_study_with_waveforms(tmp_path):
    study = example("kinematic", tmp_path, ("[earth]", '[earth]\nmethod = "halfspace"'))
    slip, points = (str(study.with_name(name)) for name in ("true_slip.csv", "gnss.csv"))
    assert (
        main(["forward", str(study), "--slip", slip, "--points", points, "--out", str(tmp_path / "u.csv")])
        == 0
    )


def test_an_event_far_from_the_fault_gets_a_warning(tmp_path):
    study = example("mufex", tmp_path, ("lon = 19.9145", "lon = -19.9145"))
    with pytest.warns(gi.GeodinvWarning, match=r"\[event\] is .* sign of lon"):
        read_rupture_study(study).source()
