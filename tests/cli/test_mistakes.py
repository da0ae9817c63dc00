"""The folders of tests/mistakes, each through the command that a user would type."""

import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import ROOT

import geodinv as gi
from geodinv.cli import main
from geodinv.errors import recorded_warnings


@pytest.fixture
def case(tmp_path, monkeypatch, capsys):
    """Enter a copy of a folder. With a command, run it there, and give its status, output and errors."""

    def enter(name, line=""):
        shutil.copytree(ROOT / "tests/mistakes" / name, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        return line and (main([*line.split(), "--quiet"]), *capsys.readouterr())

    return enter


def summary():
    return json.loads(Path("result/summary.json").read_text(encoding="utf-8"))


BEFORE_SOLVING = {
    "dataset-twice": "datasets a and b hold the same sites and values",
    "fault-far-from-data": "the nearest site is 304 km from the fault, or 12 fault lengths",
    "layer-depths-metres-as-km": "at a depth of 5000 km; if its depths are metres",
    "one-station": "too few to constrain the slip: 3 values",
    "segment-twice": "fault segments 1 and 2 cover the same area",
    "vpvs-in-vs-column": "name it vp_vs",
}
AFTER_SOLVING = {
    "bad-fit-no-warning": "common shift of 44 mm east, 35 mm north",
    "flipped-insar-free-rake": "the net slip is opposite to the rake, or to the middle of its range",
    "noise-only": "no slip at all fits the data within their errors",
}


@pytest.mark.parametrize(("name", "words"), (BEFORE_SOLVING | AFTER_SOLVING).items())
def test_a_run_names_the_cause_and_none_of_its_symptoms(case, name, words):
    status, _, errors = case(name, "run study.toml --out result")
    (warning,) = summary()["warnings"]
    assert status == 0 and words in warning and errors == f"warning: {warning}\n"
    assert words in Path("result/report.html").read_text(encoding="utf-8")
    assert gi.load_result("result").warnings == (warning,)


@pytest.mark.parametrize(("name", "words"), BEFORE_SOLVING.items())
def test_check_and_python_find_the_same_without_solving(case, name, words):
    status, output, errors = case(name, "check study.toml")
    (finding,) = gi.review(gi.read_study("study.toml").greens())
    assert status == 0 and words in finding and errors == f"warning: {finding}\n"
    assert "1 finding(s)" in output


@pytest.mark.parametrize("line", ["check study.toml", "run study.toml --out result"])
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("all-zero-data", "gnss.csv: every displacement is zero"),
        ("check-accepts-huge-patch-count", "over the limit of 10000"),
        (
            "hypocentre-depth",
            "[hypocentre]: depth_km is 9500; give kilometres below sea level, positive down",
        ),
    ],
)
def test_check_refuses_what_a_run_does(case, name, words, line):
    status, _, errors = case(name, line)
    assert status == 2 and words in errors and errors.count("\n") == 1


def test_a_hypocentre_above_any_ground_is_refused():
    with pytest.raises(gi.InputError, match="positive down"):
        gi.Hypocentre(lon=0, lat=0, depth_km=-9.5)


def test_angles_in_radians(case):
    case("angles-in-radians")
    for read in (gi.read_slip_model, lambda path: gi.read_fault_surface(path, rake=-100)):
        with pytest.warns(gi.GeodinvWarning, match=r"slip\.csv: .* radians"):
            read("slip.csv")


def test_arrays_in_millimetres(case):
    case("arrays-in-mm")
    rows = np.loadtxt("gnss.csv", delimiter=",", skiprows=1, usecols=range(1, 9))
    places = {"stations": range(len(rows)), "lon": rows[:, 0], "lat": rows[:, 1]}
    data = gi.Offsets(name="gnss", displacement_m=rows[:, 2:5], sigma_m=rows[:, 5:], **places)
    fault = gi.Fault(lon=20, lat=40, top_depth_km=1, strike=140, dip=50, rake=-90, length_km=20, width_km=14)
    with pytest.warns(gi.GeodinvWarning, match="check the units"):
        assert len(gi.invert(gi.HalfSpace(gi.Earth(), fault, data)).warnings) == 1


def test_stress_under_a_small_steep_patch(case):
    case("coulomb-small-steep-patch")
    model = gi.read_slip_model("dip89.9.csv")
    plane = {"depth_km": 12, "strike": 33, "dip": 90, "rake": 180, "width_km": 20, "spacing_km": 1}
    stress = gi.coulomb_slice(model, gi.HalfSpace(gi.Earth(), model), **plane)
    assert stress.coulomb_pa.min() == pytest.approx(-17.1, abs=0.1)


def test_a_long_list_is_refused_by_its_first_bad_value(case):
    from geodinv.study.mufex import SubsourceSection

    case("mufex-long-message")
    (table,) = tomllib.loads(Path("subsource.toml").read_text(encoding="utf-8"))["mufex"]["subsource"]
    with pytest.raises(ValueError, match="time_s holds 1010; give one or more values from -60 to 1000"):
        SubsourceSection.model_validate(table)


@pytest.mark.parametrize(("units", "peak", "weak"), [("cm/s2", "0.0141", True), ("m/s2", "1.41", False)])
def test_offsets_print_the_peak_and_doubt_a_weak_one(case, units, peak, weak):
    line = f"offsets AQX.csv --units {units} --stations stations.csv --out offsets"
    status, output, errors = case("offsets-wrong-units", line)
    assert status == 0 and output.splitlines()[1].endswith(f" {peak}") and ("too weak" in errors) == weak


def test_results_beside_the_users_own_files(case, tmp_path):
    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    case("out-moves-own-files")
    before = files()
    status, _, errors = case("out-moves-own-files", "run study.toml --out .")
    assert status == 2 and "obs.csv: this is one of the inputs" in errors and files() == before
    Path("study.toml").write_text(Path("study.toml").read_text() + 'name = "gnss"\n')
    before = files()
    for _ in range(2):
        assert main(["run", "study.toml", "--out", ".", "--quiet"]) == 0
    assert before.items() <= files().items() and Path("previous/1/fit/gnss.csv").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks a process to draw")
def test_a_run_that_is_killed_as_it_draws(case, tmp_path, monkeypatch):
    case("killed-run-leaves-process")
    monkeypatch.setenv("GEODINV_CACHE", str(tmp_path / "cache"))
    command = [sys.executable, "-m", "geodinv", "run", "study.toml", "--out", "result"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        assert any("figures and files" in line for line in run.stderr)
        process = psutil.Process(run.pid)
        while len(process.cpu_affinity()) > 1 and not process.children() and run.poll() is None:
            pass
        run.kill()
        run.communicate(timeout=60)  # It ends only once no process holds the pipe.
    assert list(tmp_path.glob(".geodinv-*"))
    assert main([*command[3:], "--quiet"]) == 0 and not list(tmp_path.glob(".geodinv-*"))


def test_a_search_for_an_offshore_thrust(case):
    status, output, errors = case("search-offshore-thrust", "search study.toml --out result")
    found = {row["parameter"]: row for row in summary()["parameters"]}
    for name, true in (("strike", 10), ("dip", 18), ("rake", 100)):
        assert abs(found[name]["best"] - true) < 5 and found[name]["low_90"] < true < found[name]["high_90"]
    assert summary()["moment_nm"] == pytest.approx(1.07e21, rel=0.1) and (status, errors) == (0, "")
    assert found["top_depth_km"]["low_90"] >= 0
    (auxiliary,) = (rival for rival in summary()["rivals"] if rival["kind"] == "auxiliary")
    assert auxiliary["verdict"] == "rejected" and auxiliary["chi_square"] > 3 * summary()["chi_square"]
    assert "auxiliary" in output and Path("result/rivals.csv").exists()
    Path("study.toml").write_text(Path("study.toml").read_text() + Path("result/plane.toml").read_text())
    with recorded_warnings():
        assert gi.read_study("study.toml").invert().moment_nm == pytest.approx(1.07e21, rel=0.15)
