"""The waveform commands with method = "3d", on a small synthetic earthquake under hills."""

import json

import numpy as np
import pytest
from support.waves import FRAME, counted_runs, stations_at

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.cli import main
from geodinv.formats.examples import copy_example
from geodinv.study.kinematic import read_rupture_study
from geodinv.study.moment_tensor import MomentTensorStudy

pytest.importorskip("numba")
pytest.importorskip("pygrt")

EARTH = '[earth]\ntopography = "dem.asc"\nvelocity = "layers.csv"\n'
FAULT = """[[fault]]
lon = 13.0
lat = 42.0
top_depth_km = 14
strike = 30
dip = 60
rake = -80
length_km = 12
width_km = 9
patch_km = 3
"""
EVENT = "[event]\nlon = 13.02\nlat = 41.99\ndepth_km = 17\n"
WAVEFORMS = """[waveforms]
method = "3d"
band_hz = [0.02, 0.1]
window_s = [0, 24]
dt_s = 1.0
[[waveforms.records]]
east = "east.txt"
north = "north.txt"
up = "up.txt"
units = "m"
stations = "stations.csv"
prefiltered = true
"""
KINEMATIC = "[kinematic]\nduration_s = 6\nsigma_m = 1e-4\n"
STUDY = EARTH + FAULT + EVENT + WAVEFORMS + KINEMATIC
SLIP_M = np.array([0.2, 1, 0.6, 0.3, 0.1, 0.8, 0.9, 0.4, 0, 0.3, 0.5, 0.2])
STATIONS = stations_at([20, -18, 2], [6, 9, -21])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The files of the study. Making its records leaves its runs in the cache."""
    folder = tmp_path_factory.mktemp("simulated")
    lon, lat = np.meshgrid(12 + 0.04 * np.arange(51), 41 + 0.04 * np.arange(51))
    header = "ncols 51\nnrows 51\nxllcenter 12\nyllcenter 41\ncellsize 0.04"
    np.savetxt(
        folder / "dem.asc",
        (900 + 700 * np.sin(9 * lon) * np.cos(11 * lat))[::-1],
        "%.0f",
        header=header,
        comments="",
    )
    (folder / "layers.csv").write_text(
        "top_depth_km,vp_km_s,vs_km_s,density_kg_m3\n0,5.5,3.2,2600\n8,6.2,3.6,2750\n"
    )
    rows = "".join(
        f"{name},{x},{y}\n" for name, x, y in zip(STATIONS.names, STATIONS.lon, STATIONS.lat, strict=True)
    )
    (folder / "stations.csv").write_text("station,lon,lat\n" + rows)
    times = np.arange(-24, 30.0)
    write_records(folder, times, np.random.default_rng(0).normal(0, 1e-3, (9, len(times))))
    study = read_rupture_study(written(folder, STUDY))
    blank = gw.Waveforms.blank(study.waveforms.event, STATIONS, times, study.waveforms.processing[0])
    write_records(folder, times, study.source().synthetics(blank, SLIP_M, 2.0).values)
    return folder


def write_records(folder, times, values):
    for axis, name in enumerate(("east", "north", "up")):
        np.savetxt(folder / f"{name}.txt", np.column_stack([times, values[axis::3].T]))


def written(folder, text):
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def run(command, folder, text, *flags):
    out = folder / f"result{len(list(folder.iterdir()))}"
    assert main([command, str(written(folder, text)), "--out", str(out), "--quiet", *flags]) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert not any("could not be drawn" in warning for warning in summary["warnings"])
    return summary, {path.stem for path in (out / "figures").iterdir()}


def true_moment_nm():
    return 2750 * 3600**2 * 9e6 * SLIP_M.sum()


def test_kinematic_finds_the_moment_and_draws_the_waves(folder):
    summary, figures = run(
        "kinematic", folder, STUDY + "spikes = [{ along_km = 6, down_km = 2 }]", "--snapshots"
    )
    assert summary["moment_nm"] == pytest.approx(true_moment_nm(), rel=0.03)
    assert summary["waveforms"]["variance_reduction"] > 0.999
    assert summary["spike_tests"][0]["moment_ratio"] == pytest.approx(1, abs=0.1)
    assert {"layers", "waves"} <= figures
    assert "spectral elements" in summary["engines"]["waveforms"]


def test_other_inversions_of_the_same_records_simulate_nothing(folder):
    fronts = "[kinematic]\nsigma_m = 1e-3\nfixed_speed = { speed_km_s = 3, max_shift_s = 2 }\n"
    subsource = "[mufex]\npoint_sources = 1\nsubsources = 1\n"
    with counted_runs() as runs:
        front = read_rupture_study(written(folder, STUDY.replace(KINEMATIC, fronts))).kinematic()[0]
        family = read_rupture_study(written(folder, STUDY.replace(KINEMATIC, subsource))).mufex()[0]
    assert not runs
    assert min(front.fit.variance_reduction, family.best.fit.variance_reduction) > 0.9


def test_the_same_slip_in_flat_layers_is_like_it_but_not_the_same(folder):
    study = read_rupture_study(written(folder, STUDY))
    rupture = study.kinematic()[0]
    assert 0.9 < rupture.data.variance_reduction(study.in_layers(rupture)) < 0.999


def test_static_data_join_in_through_the_same_earth(folder):
    study, sites = read_rupture_study(written(folder, STUDY)), np.array([[9, 0], [-7, 4], [3, -12], [5, 14]])
    lon, lat = FRAME.to_geographic(1e3 * sites)
    slip = gi.SlipModel.on(study.source().patches, slip_m=SLIP_M, rake=-80)
    moved = gi.forward(gi.FiniteElements(study.earth, slip, accuracy="draft"), lon, lat)
    header = "lon,lat,east_m,north_m,up_m,sigma_east_m,sigma_north_m,sigma_up_m"
    np.savetxt(
        folder / "gnss.csv",
        np.column_stack([lon, lat, moved, 0 * moved + 1e-3]),
        delimiter=",",
        header=header,
        comments="",
    )
    joint = STUDY + '[mesh]\naccuracy = "draft"\n[[data]]\nkind = "gnss"\nfile = "gnss.csv"\n'
    rupture = read_rupture_study(written(folder, joint)).kinematic()[0]
    assert min(rupture.fits["gnss"].variance_reduction, rupture.fit.variance_reduction) > 0.995


def test_a_spike_made_in_3d_can_be_inverted_in_layers(folder):
    spike = (
        STUDY.replace('method = "3d"', "") + 'spikes = [{ along_km = 6, down_km = 2 }]\nspike_method = "3d"\n'
    )
    (test,) = read_rupture_study(written(folder, spike)).kinematic()[1]
    assert 0.95 < test.recovered.fit.variance_reduction < 0.9999


def test_the_exported_file_gives_the_same_inversion(folder):
    study = written(folder, STUDY)
    expected = read_rupture_study(study).kinematic()[0]
    assert main(["export-greens", str(study), "--waveforms", "--out", str(folder / "greens.h5")]) == 0
    found = read_rupture_study(
        written(folder, STUDY.replace('method = "3d"', 'greens = "greens.h5"'))
    ).kinematic()[0]
    np.testing.assert_allclose(found.slip_m, expected.slip_m, atol=0.02)


def test_a_catalogue_of_moment_tensors_shares_its_runs(folder):
    (folder / "events.csv").write_text(
        "name,time,lon,lat,depth_km\nA,2020-01-01T00:00:00,13.02,41.99,17\n"
        "B,2020-01-02T00:00:00,13.025,41.99,17\n"
    )
    text = (
        EARTH
        + '[catalogue]\nfile = "events.csv"\n'
        + WAVEFORMS
        + "[moment_tensor]\ndepths_km = [14, 17, 20]\n"
    )
    with counted_runs() as runs:
        outcomes = MomentTensorStudy(written(folder, text)).invert_all()
    assert len(runs) == 9
    for outcome in outcomes:
        assert gw.kagan_angle(outcome.result.tensor_nm, gw.double_couple(30, 60, -80)) < 10
        assert outcome.result.moment_nm == pytest.approx(true_moment_nm(), rel=0.15)


def test_check_foretells_the_runs_and_simulates_none(folder, capsys):
    random = STUDY.replace("[earth]", "[earth]\nrandom = { seed = 3, sigma = 0.05 }")
    shifted = STUDY.replace(KINEMATIC, "[kinematic]\nfixed_speed = { speed_km_s = 3, max_shift_s = 15 }")
    tensor = EARTH + EVENT + WAVEFORMS + "[moment_tensor]\ndepths_km = [16]\n"
    with counted_runs() as runs:
        for text, said in (
            (STUDY, "cache holds every run"),
            (random, "9 reciprocal run"),
            (shifted, "9 reciprocal run"),
            (tensor, "5 forward run"),
        ):
            assert main(["check", str(written(folder, text))]) == 0
            assert said in capsys.readouterr().out
    assert not runs


@pytest.mark.parametrize(
    ("old", "new", "flags", "message"),
    [
        ('method = "3d"', 'method = "3d"\ngreens = "dem.asc"', [], "keep one"),
        ('method = "3d"', "element_km = 2", [], 'set method = "3d"'),
        ('method = "3d"', "", ["--snapshots"], "--snapshots needs a simulation"),
        ('method = "3d"', 'method = "3d"\nelement_km = 60', [], "too slow for elements of 60 km"),
        ("[earth]", "[earth]\nrandom = { seed = 1, sigma = 10 }", [], "0.1 for 10%"),
        ("[earth]", "[earth]\nrandom = { sigma = 0.1 }", [], "seed"),
    ],
)
def test_mistakes_name_the_study_and_the_cure(folder, capsys, old, new, flags, message):
    study = written(folder, STUDY.replace(old, new))
    assert main(["kinematic", str(study), "--out", str(folder / "never"), "--quiet", *flags]) == 2
    said = capsys.readouterr().err
    assert message in said and "study.toml" in said


@pytest.mark.slow
def test_the_valley_example_finds_its_slip_in_3d_and_less_well_in_layers(tmp_path):
    text = copy_example("valley", tmp_path).read_text()
    right, wrong = (
        run("kinematic", tmp_path, study)[0] for study in (text, text.replace('method = "3d"', ""))
    )
    assert right["waveforms"]["variance_reduction"] > 0.99
    assert right["reference"]["correlation"] > max(0.8, wrong["reference"]["correlation"] + 0.1)
