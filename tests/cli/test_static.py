import json
import tomllib

import numpy as np
import pytest

import geodinv as gi
from geodinv.cli import main
from geodinv.formats.examples import example_names


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The L'Aquila example on a coarse mesh, in the working folder."""
    monkeypatch.chdir(tmp_path)
    assert main(["example", "laquila", "."]) == 0
    path = tmp_path / "study.toml"
    path.write_text(path.read_text().replace("[[fault]]", '[mesh]\naccuracy = "draft"\n\n[[fault]]'))
    return path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def summary(folder="out"):
    with open(f"{folder}/summary.json") as file:  # noqa: PTH123
        content = json.load(file)
    assert not any("could not be drawn" in warning for warning in content["warnings"])
    return content


MISTAKES = {
    "unknown key": ("study.toml", "strike =", "strke =", "unknown key 'strke'; did you mean 'strike'"),
    "missing key": ("study.toml", "dip = 50", "", r"[[fault]] 1: dip is missing"),
    "text for a number": ("study.toml", "dip = 50", 'dip = "50"', "[[fault]] 1 dip"),
    "broken TOML": ("study.toml", "dip = 50", "dip = 50,5", "line"),
    "missing file": ("study.toml", "gps31.csv", "gps32.csv", "gps32.csv does not exist"),
    "missing column": ("gps31.csv", ",lat,", ",height,", "gps31.csv"),
    "zero sigma": ("sm_b.csv", "0.26", "0", "sm_b.csv, line 2"),
    "DEM elsewhere": ("dem.asc", "xllcorner 11.5", "xllcorner 14.5", "dem.asc misses fault segment 1"),
    "impossible rock": ("cia.csv", "3.75,2.14", "3.75,3.7", "cia.csv"),
    "fault in the air": ("study.toml", "top_depth_km = 0.1", "top_depth_km = -30", "wholly above the ground"),
    "mesh too large": ("study.toml", 'accuracy = "draft"', "size_factor = 0.01", "GiB of memory"),
    "same name twice": ("study.toml", 'name = "sm_b"', 'name = "gps31"', "give each its own name"),
    "newer format": ("study.toml", "[earth]", "format_version = 99\n[earth]", "upgrade geodinv"),
    "scheduler in a study": (
        "study.toml",
        'accuracy = "draft"',
        'scheduler = "x"',
        "unknown key 'scheduler'",
    ),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_gets_one_line_before_any_long_work(study, mistake, capsys):
    file, old, new, message = MISTAKES[mistake]
    edit(study.with_name(file), old, new)
    assert main(["run", "study.toml", "--out", "out"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: study.toml") and message in line
    assert not study.with_name("out").exists()


def test_run_and_then_other_smoothing_and_datasets_from_the_cache(study):
    edit(study, "# patch_km = 1.5", "patch_km = 3")
    assert main(["run", "study.toml", "--out", "out"]) == 0
    first = summary()
    assert first["patches"] == 48 and first["datasets"]["gps31"]["count"] == 31 and 6.15 < first["mw"] < 6.35
    text = study.read_text()
    study.write_text(text[: text.rindex("[[data]]")] + "[inversion]\nsmoothing = 50\n")
    assert main(["run", "study.toml", "--out", "out"]) == 0
    assert (
        list(summary()["datasets"]) == ["gps31"] and not {"mesh", "assemble"} & summary()["timings_s"].keys()
    )
    assert summary("out/previous/1") == first


def test_check_explains_draws_and_does_not_solve(study, capsys):
    assert main(["check", "study.toml"]) == 0
    said = capsys.readouterr()
    for phrase in (
        "column east_mm, in mm",
        "column north_cm, in cm",
        "toward 226°, normal",
        "unknowns",
        "GiB",
    ):
        assert phrase in said.out
    assert "mesh" not in said.err and study.with_name("study_setup.png").stat().st_size > 20_000


def test_verify_and_compare(study, capsys):
    assert main(["verify", "study.toml", "--out", "out"]) == 0
    assert (
        0 < summary()["datasets"]["gps31"]["relative_error"] < 0.05
        and "worst sites" in capsys.readouterr().out
    )
    assert len(study.with_name("out").joinpath("sites.csv").read_text().splitlines()) == 1 + 31 + 8
    assert main(["compare", "study.toml", "--out", "out"]) == 0
    earths = summary()["earths"]
    assert earths["both"]["slip_difference"] == 0 < earths["half-space"]["slip_difference"] < 0.5


def test_search_finds_the_paganica_fault_from_its_hypocentre(study):
    text = study.read_text()
    rest = text[: text.index("[[fault]]")] + text[text.index("[hypocentre]") :]
    study.write_text(rest)
    assert main(["run", "study.toml", "--out", "out"]) == 2
    assert main(["search", "study.toml", "--out", "out"]) == 0
    (found,) = summary()["faults"]
    assert 125 < found["strike"] < 150 and 40 < found["dip"] < 62 and -115 < found["rake"] < -80
    study.write_text(rest + study.with_name("out").joinpath("plane.toml").read_text())
    assert main(["run", "study.toml", "--out", "slip"]) == 0
    assert summary("slip")["datasets"]["gps31"]["variance_reduction"] > 0.9


def test_forward_at_points_on_a_grid_and_from_a_slip_file(study):
    xarray = pytest.importorskip("xarray")
    edit(study, "[earth]", '[earth]\nmethod = "halfspace"')
    study.with_name("points.csv").write_text("lon,lat\n13.4,42.3\n13.6,42.4\n")
    at_points = ["forward", "study.toml", "--points", "points.csv", "--out", "moved.csv"]
    assert main(at_points) == 2  # The fault has no slip_m.
    assert main(["run", "study.toml", "--out", "out"]) == 0
    look = ["--slip", "out/slip.csv", "--look", "0.6", "0", "0.8"]
    assert main([*at_points, *look]) == 0
    moved = np.genfromtxt("moved.csv", delimiter=",", names=True)
    assert moved["up_m"][0] < -0.05 and moved["los_m"] == pytest.approx(
        0.6 * moved["east_m"] + 0.8 * moved["up_m"]
    )
    grid = ["--grid", "13.2", "13.7", "42.2", "42.5", "0.02", "--wavelength-m", "0.056"]
    assert main(["forward", "study.toml", *grid, *look, "--out", "map.nc"]) == 0
    with xarray.open_dataset("map.nc") as nodes:
        assert float(nodes["up_m"].sel(lon=13.4, lat=42.3, method="nearest")) == pytest.approx(
            moved["up_m"][0], rel=1e-5
        )
    assert study.with_name("map_fringes.png").exists()
    assert main([*at_points[:-1], "points.csv", *look]) == 2


def test_an_example_never_overwrites_an_edited_study(study, capsys):
    edited = study.read_text()
    assert main(["example", "laquila", "."]) == 2 and main(["init"]) == 2 and study.read_text() == edited
    assert main(["example", "laqila", "other"]) == 2 and "choose from" in capsys.readouterr().err


@pytest.mark.parametrize("name", example_names())
def test_every_example_says_what_it_is(name, tmp_path):
    assert main(["example", name, str(tmp_path)]) == 0
    about = (tmp_path / "README.md").read_text().lower()
    assert ("real" if name == "laquila" else "synthetic") in about and tomllib.loads(
        (tmp_path / "study.toml").read_text()
    )


def test_every_key_of_the_template_is_a_real_one(study):
    assert main(["init", "new.toml"]) == 0
    template = study.with_name("new.toml")
    lines = template.read_text().splitlines()[4:]
    template.write_text(
        "\n".join(
            line[2:] if line.startswith("# [") or (line.startswith("# ") and " = " in line) else line
            for line in lines
        )
    )
    for name in ("dem.tif", "velocity.csv", "gnss.csv", "ascending.csv"):
        study.with_name(name).touch()
    assert gi.read_study(template).faults[0].patch_km == 2
