"""What a release stored still opens, whole; and what is written today holds all that it did."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import relative_error

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.cli import main
from geodinv.fault.rake import rake_vector

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.txt"))


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def keys(node, path=""):
    """Those of the versions and timings depend on the run."""
    for key, child in node.items() if isinstance(node, dict) else ():
        yield path + key
        if key not in ("versions", "timings_s"):
            yield from keys(child[0] if child and isinstance(child, list) else child, f"{path}{key}.")


def test_a_result_loads_whole_and_can_be_written_again(release, tmp_path):
    result, summary = (
        gi.load_result(release / "result"),
        json.loads((release / "result/summary.json").read_text()),
    )
    assert result.moment_nm == pytest.approx(summary["moment_nm"])
    assert {name: fit.rms_m for name, fit in result.fits.items()} == pytest.approx(
        {name: dataset["rms_m"] for name, dataset in summary["datasets"].items()}
    )
    gi.write_result(result, tmp_path)
    for old in (release / "result").rglob("*.csv"):
        stored, again = table(old), table(tmp_path / old.relative_to(release / "result"))
        for column in stored.dtype.names:
            np.testing.assert_allclose(again[column], stored[column], rtol=1e-8, atol=1e-9, err_msg=old.name)


def test_a_study_gives_the_same_slip_and_all_the_same_keys(release, tmp_path):
    assert main(["run", str(release / "study.toml"), "--out", str(tmp_path), "--quiet"]) == 0
    folders = tmp_path, release / "result"
    assert relative_error(*(table(folder / "slip.csv")["slip_m"] for folder in folders)) < 0.01
    now, then = (set(keys(json.loads((folder / "summary.json").read_text()))) for folder in folders)
    assert then - now == set()


@pytest.mark.parametrize("kind", ["fsp", "param", "inp", "gmt", "geojson", "vtu", "cmtsolution", "csv"])
def test_a_slip_file_moves_the_ground_as_its_result_did(release, kind):
    fit, model = gi.load_result(release / "result").fits["gnss"], gi.read_slip_model(release / f"slip.{kind}")
    moved = gi.forward(gi.HalfSpace(gi.Earth(), model), fit.dataset.lon, fit.dataset.lat)
    assert model.depth_from == "sea_level"
    assert relative_error(moved.ravel(), fit.predicted_m) < (0.3 if kind == "cmtsolution" else 0.01)


def test_prepared_insar(release):
    stored = gi.load_result(release / "result").fits["track"].dataset
    track = gi.read_insar(release / "prepared/points.csv", covariance=release / "prepared/covariance.npy")
    for name in ("lon", "lat", "los_m", "look", "covariance"):
        np.testing.assert_allclose(getattr(track, name), getattr(stored, name))


@pytest.mark.parametrize(("name", "layer"), [("grid.tif", 4), ("grid.nc", "los_m")])
def test_a_grid_holds_the_line_of_sight_at_its_nodes(release, name, layer):
    pytest.importorskip("rasterio")
    look, (fault,) = gi.look_from_heading(35, -12), gi.read_study(release / "study.toml").faults
    scene = gi.read_interferogram(release / name, layer=layer, look=look, units="m", los_positive="toward")
    source = gi.HalfSpace(gi.Earth(), gi.Fault(**vars(fault) | {"slip_m": 1}))
    moved = gi.forward(source, *(axis.ravel() for axis in np.meshgrid(scene.easting, scene.northing)))
    assert relative_error(scene.los_m.ravel(), moved @ look) < 1e-5


def test_static_greens_functions_keep_their_layout_and_meaning(release, tmp_path):
    assert (
        main(["export-greens", str(release / "study.toml"), "--out", str(tmp_path / "g.h5"), "--quiet"]) == 0
    )
    result, places = gi.load_result(release / "result"), []
    with h5py.File(release / "greens.h5") as old, h5py.File(tmp_path / "g.h5") as new:
        old.visititems(lambda name, item: places.append(name) if isinstance(item, h5py.Dataset) else None)
        for place in places:
            stored = old[place][:]
            alike = pytest.approx(stored, rel=1e-6, abs=1e-9) if stored.dtype.kind == "f" else stored
            assert np.all(new[place][:] == alike), place
        slip = result.slip_m[:, None] * rake_vector(result.rake)
        predicted = np.einsum("rpc,pc->r", old["datasets/gnss/greens"], slip)
    np.testing.assert_allclose(predicted, result.fits["gnss"].predicted_m, atol=1e-9)


def test_waveform_greens_functions(release):
    greens = gw.read_waveform_greens(release / "waveform_greens.h5")
    assert (greens.stations.names, greens.dt_s, greens.max_hz, greens.depth_km[0]) == (
        ("A", "B"),
        0.5,
        0.4,
        5,
    )
    np.testing.assert_array_equal(greens.samples, np.arange(24).reshape(1, 1, 2, 3, 4) / 1024)
    np.testing.assert_allclose(greens.tensor_nm[0, 0], 1e15 * gw.double_couple(30, 55, 70))
