"""`geodinv moment-tensor` on its shipped synthetic example."""

import csv
import json
import re

import pytest

import geodinv.waveforms as gw
from geodinv.cli import main
from geodinv.study.earth import EarthSection
from geodinv.study.moment_tensor import MomentTensorStudy

pytest.importorskip("pygrt")
pytest.importorskip("obspy")


@pytest.fixture
def example(tmp_path):
    assert main(["example", "moment-tensor", str(tmp_path / "a [b]")]) == 0
    return tmp_path / "a [b]"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def run(study):
    return main(["moment-tensor", str(study), "--out", str(study.parent / "out"), "--quiet"])


def angle_from(plane, *truth):
    found = gw.double_couple(*(float(plane[key]) for key in ("strike", "dip", "rake")))
    return gw.kagan_angle(found, gw.double_couple(*truth))


def test_the_example_finds_the_source_that_made_it(example, capsys):
    assert run(example / "study.toml") == 0
    summary = json.loads((example / "out/summary.json").read_text())
    assert angle_from(summary["planes"][0], 137, 54, -98) < 3 and summary["mw"] == pytest.approx(
        4.5, abs=0.04
    )
    assert summary["depth_range_km"][0] < 7.3 < summary["depth_range_km"][1] and summary["depth_resolved"]
    assert summary["warnings"] == [] and "Mw" in capsys.readouterr().out
    written = {path.name for path in (example / "out").rglob("*")}
    assert {
        "event.xml",
        "depths.csv",
        "waveforms.csv",
        "mechanism.png",
        "depth.png",
        "waveforms.png",
    } <= written


def test_a_batch_goes_on_past_a_bad_file_and_a_bad_event(example):
    edit(example / "batch.toml", "[2, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20]", "[7, 12, 20]")
    edit(example / "events.csv", "synthetic-1,", "../synthetic-1,")
    (example / "synthetic-2/SYN3.csv").write_text("time,east,north,up\n0,1,2\n")
    assert run(example / "batch.toml") == 0
    (row,) = csv.DictReader((example / "out/catalogue.csv").read_text().splitlines())
    assert angle_from(row, 72, 78, 12) < 3 and (row["depth_km"], row["stations"]) == ("12", "6")
    summary = json.loads((example / "out/summary.json").read_text())
    assert "cannot be part of a path" in summary["failed"]["../synthetic-1"] and len(summary["warnings"]) == 2
    (doubt,) = json.loads((example / "out" / row["folder"] / "summary.json").read_text())["warnings"]
    assert "SYN3.csv" in doubt and (example / "out/figures/catalogue.png").exists()
    assert [event.name for event in gw.read_events(example / "out/catalogue.xml")] == ["synthetic-2"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("band_hz", "band", "did you mean 'band_hz'"),
        ("band_hz = [0.02, 0.1]", "", "band_hz is missing"),
        ("[0.02, 0.1]", "[50, 10]", "band_hz is [50.0, 10.0]"),
        ("start_s = -20", "", "SYN1 has no start time"),
        ("start_s = -20", 'start_time = "2020-01-01"', "not a date with a time"),
        ("start_s = -20", "start_time = 2020-01-01T11:59:40+01:00", "SYN1 runs from -3620.0"),
        ('units = "um/s"', "", "give units"),
        ('"um/s"', '"m/s"', "SYN1 swings by"),
        ('stations = "stations.csv"', "", "SYN1 has no position"),
        ("{event}/*.csv", "none/*.csv", "no file matches"),
        ('velocity = "cia.csv"', "", "wave speeds are missing"),
        ("depth_km = 10", "depth_km = 10000", "give kilometres"),
        ('"radial"', '"east"', "components must be"),
        (
            "[moment_tensor]",
            "[waveforms.stations]\nSYN9 = { weight = 2 }\n[moment_tensor]",
            "SYN9 has no record",
        ),
        ("[moment_tensor]", '[catalogue]\nfile = "events.csv"\n[moment_tensor]', "either [event]"),
        ("poles = 3", "qs = 100", "qp is missing"),
        ("poles = 3", "distance_km = [500, 600]", "no station is left"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(example, capsys, old, new, message):
    edit(example / "study.toml", old, new)
    assert run(example / "study.toml") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and "study.toml" in line and not (example / "out").exists()


def test_check_foretells_more_memory_for_more_depths(example, capsys):
    def foretold_gib():
        assert main(["check", str(example / "study.toml")]) == 0
        return float(capsys.readouterr().out.split("about")[-1].split()[0])

    few = foretold_gib()
    text = (example / "study.toml").read_text()
    (example / "study.toml").write_text(re.sub(r"depths_km = .*", f"depths_km = {list(range(1, 400))}", text))
    assert 0.1 < few < foretold_gib() - 0.05


@pytest.mark.parametrize(("lon", "lat"), [(13.4, 42.3), (179.5, -38.0), (-120.0, 36.0)])
def test_the_earth_is_read_around_the_event(tmp_path, monkeypatch, lon, lat):
    study = tmp_path / "study.toml"
    study.write_text(
        f"[earth]\npoisson = 0.25\n[event]\nlon = {lon}\nlat = {lat}\ndepth_km = 9\n"
        '[[waveforms.records]]\nfile = "x"\n'
    )
    monkeypatch.setattr(EarthSection, "build", lambda _section, bounds: bounds)
    west, east, south, north = MomentTensorStudy(study).earth
    assert ((west + east) / 2, south, north) == pytest.approx((lon, lat - 3, lat + 3))
    assert 6 < east - west < 9
