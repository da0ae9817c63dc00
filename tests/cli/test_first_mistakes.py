"""Slips of a first-time user, in the half-space: none may cost a file, or pass without a word."""

from pathlib import Path

import numpy as np
import pytest

import geodinv as gi
from geodinv.cli import main
from geodinv.formats.folder import atomic_folder
from geodinv.formats.notes import note, recorded_notes

EARTH = '[earth]\nmethod = "halfspace"\ntopography = "dem.asc"\n'
FAULT = {"lon": 13.472, "lat": 42.366, "top_depth_km": 0.1, "strike": 136, "dip": 50, "rake": -100}
FAULT |= {"length_km": 24, "width_km": 18, "patch_km": 6, "slip_m": 1}
STUDY = (
    EARTH
    + "[[fault]]\n"
    + "".join(f"{key} = {value}\n" for key, value in FAULT.items())
    + '[[data]]\nkind = "gnss"\nfile = "gps31.csv"\n'
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["example", "laquila", "."]) == 0
    Path("study.toml").write_text(STUDY)


def command(line):
    return main([*line.split(), "--quiet"])


def inverted(tables=""):
    Path("study.toml").write_text(STUDY + tables)
    return gi.read_study("study.toml").invert()


@pytest.mark.parametrize(
    "line",
    [
        "forward study.toml --points gps31.csv --out gps31.csv",
        "forward study.toml --points gps31.csv --out dem.asc",
        "forward study.toml --points gps31.csv --slip slip.csv --out ./slip.csv",
        "convert-slip slip.csv --study study.toml --format gmt --out study.toml",
    ],
)
def test_no_command_overwrites_what_it_read(line, capsys):
    gi.write_slip_model(inverted().slip_model, "slip.csv")
    before = Path(line.split()[-1]).read_bytes()
    assert command(line) == 2
    assert "one of the inputs" in capsys.readouterr().err
    assert Path(line.split()[-1]).read_bytes() == before


def test_an_input_that_an_earlier_command_left_in_the_output_folder_stays():
    with atomic_folder("out") as new:
        (new / "offsets.csv").touch()
        (new / "plot.png").touch()
    with recorded_notes(), atomic_folder("out") as new:
        note("out/offsets.csv")
        (new / "slip.csv").touch()
    assert Path("out/offsets.csv").exists() and not Path("out/plot.png").exists()


@pytest.mark.parametrize(
    "line", ["forward study.toml --points gps31.csv --out u.tif", "export-greens study.toml --out g.npz"]
)
def test_no_file_gets_the_name_of_another_format(line):
    assert command(line) == 2
    assert not Path(line.split()[-1]).exists()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("[analysis]\nspike = { along_km = 50, down_km = 2 }", "along_km from 0 to 24 "),
        ("[analysis]\nspike = { along_km = 5, down_km = 2, segment = 2 }", "has 1 segment"),
        ("[analysis]\ncheckerboard = { size_km = 6000 }", "covers the whole fault"),
        ("[analysis]\ncheckerboard = { size_km = 0.01 }", "too small"),
        ("[analysis]\ncoulomb = { spacing_km = 0.001 }", "raise spacing_km"),
        ("[[inversion.forbid]]\nalong_km = [40, 50]\ndown_km = [0, 2]", "forbid 1 misses the fault"),
        ("[analysis]\nrobust = true", "a key of [inversion]"),
        ('velocity = "cia.csv"', "a key of [earth]"),
        ("[event]\nlon = 13", "`geodinv kinematic`"),
    ],
)
@pytest.mark.parametrize("line", ["check study.toml", "run study.toml --out out"])
def test_a_choice_that_cannot_work_is_refused_before_any_solve(line, tables, message, capsys, monkeypatch):
    monkeypatch.delattr("geodinv.study.analysis.invert")
    Path("study.toml").write_text(STUDY + tables)
    assert command(line) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert message in error


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("[inversion]\nsubdivision = { count = 50 }", "subdivision is not used"),
        ("[inversion]\nmoment_nm = 2e18\nmoment_sigma_nm = 2e17", "the data outweigh moment_nm"),
        ("[hypocentre]\nlon = 42.34\nlat = 13.38\ndepth_km = 9", "look swapped"),
    ],
)
def test_a_choice_without_its_effect_gets_a_warning(tables, message):
    with pytest.warns(gi.GeodinvWarning, match=message):
        inverted(tables)


def test_forward_warns_of_swapped_points(capsys):
    Path("points.csv").write_text("lon,lat\n42.3,13.4\n")
    assert command("forward study.toml --points points.csv --out u.csv") == 0
    assert "look swapped" in capsys.readouterr().err


def test_convert_slip_needs_only_the_earth_and_keeps_the_centroid():
    Path("study.toml").write_text(STUDY.replace(EARTH, EARTH + 'velocity = "cia.csv"\n'))
    result = gi.read_study("study.toml").invert()
    gi.write_slip_model(result.slip_model, "slip.csv")
    Path("earth.toml").write_text(EARTH)
    assert command("convert-slip slip.csv --study earth.toml --format FSP --out slip.txt") == 0
    depth_km = float(Path("slip.txt").read_text().split("DEP =")[1].split()[0])
    assert depth_km == pytest.approx(result.centroid[2], abs=0.01)


@pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")
def test_point_sources_near_sea_level_under_mountains_keep_their_slip():
    Path("study.toml").write_text(STUDY.replace("patch_km = 6", "patch_km = 1.5").replace("18", "4.5"))
    study = gi.read_study("study.toml")
    model = study.invert().slip_model
    gi.write_slip_model(model, "CMTSOLUTION")
    with pytest.warns(gi.GeodinvWarning, match="point sources"):
        again = gi.read_slip_model("CMTSOLUTION", earth=study.earth)
    assert np.abs(again.corners[..., 2].mean(axis=1)).min() < 0.1
    assert again.slip_m.max() < 10 * model.slip_m.max()
