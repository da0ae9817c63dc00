"""The shipped synthetic rupture, and studies of traces and of the near field."""

import json

import numpy as np
import pytest
from support import ROOT

import geodinv as gi
from geodinv.cli import main

CASES = ROOT / "tests" / "cases" / "conventions"


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """In the half-space, on few points."""
    folder = tmp_path_factory.mktemp("rupture")
    assert main(["example", "rupture", str(folder)]) == 0
    text = (folder / "study.toml").read_text().replace("max_points = 500", "max_points = 120")
    (folder / "flat.toml").write_text(text.replace("[earth]", '[earth]\nmethod = "halfspace"'))
    return folder


def test_check_says_what_was_read_and_what_was_assumed(example, capsys):
    assert main(["check", str(example / "flat.toml")]) == 0
    said = capsys.readouterr().out
    assert "from the attributes" in said and "assumed: coordinates are WGS84 degrees" in said
    assert (
        "under a trace" in said and "of the mapped vertices" in said and "optical correlation, along" in said
    )


def test_a_run_fits_every_kind_and_records_its_assumptions(example):
    assert main(["run", str(example / "flat.toml"), "--out", str(example / "out"), "--quiet"]) == 0
    summary = json.loads((example / "out" / "summary.json").read_text())
    assert [fit["kind"] for fit in summary["datasets"].values()] == [
        "insar",
        "insar",
        "optical",
        "optical",
        "field_offsets",
    ]
    assert min(fit["variance_reduction"] for fit in summary["datasets"].values()) > 0.85
    (trace,) = (file for file in summary["inputs"] if file["path"].endswith("trace.geojson"))
    assert trace["assumed"] == ["coordinates are WGS84 degrees"]
    assert "Assumed:" in (example / "out" / "report.html").read_text()


def test_prepared_points_keep_their_kind_and_direction(example, capsys):
    flags = [
        "--kind",
        "optical",
        "--positive",
        "south",
        "--units",
        "cm",
        "--crs",
        "EPSG:32634",
        "--max-points",
        "60",
    ]
    file, out = example / "synthetic_optical_north.asc.gz", example / "points"
    assert main(["prepare-insar", str(file), *flags, "--covariance", "0.04", "1.5", "--out", str(out)]) == 0
    assert 'kind = "optical"' in capsys.readouterr().out
    points = gi.read_insar(out / "points.csv", kind="optical")
    # The grid's north lies 1.4 degrees east of true north there. This sign turns the hanging wall north.
    assert np.degrees(np.arctan2(*points.look.mean(axis=0)[:2])) == pytest.approx(1.38, abs=0.05)
    assert points.los_m[points.lon < 23.17].mean() > points.los_m[points.lon > 23.21].mean()


def test_no_distance_is_more_than_half_the_way_around_the_earth(tmp_path, capsys):
    case = CASES / "hemisphere-in-units-row"
    (tmp_path / "offsets.csv").write_text((case / "offsets.csv").read_text().replace("°W,°S", "deg,deg"))
    (tmp_path / "study.toml").write_text((case / "study.toml").read_text())
    assert main(["check", str(tmp_path / "study.toml")]) == 0
    assert "16,128 to 16,1" in capsys.readouterr().out


def test_a_dip_past_the_vertical_serves_receivers_and_searches():
    shape = {"lon": 20, "lat": 40, "top_depth_km": 1, "length_km": 12, "width_km": 8}
    fault = gi.Fault(strike=30, dip=110, rake=150, slip_m=1, **shape)
    greens = gi.HalfSpace(gi.Earth(), fault)
    model = gi.SlipModel.on(greens.outline, slip_m=1, rake=fault.rake)
    angles = ({"strike": 30, "dip": 110, "rake": 150}, {"strike": 210, "dip": 70, "rake": -150})
    past, usual = (gi.coulomb_slice(model, greens, depth_km=12, spacing_km=8, **given) for given in angles)
    assert np.allclose(past.coulomb_pa, usual.coulomb_pa)
    lon, lat = greens.frame.to_geographic(np.random.default_rng(0).uniform(-20e3, 20e3, (40, 2)))
    moved = gi.forward(greens, lon, lat)
    sites = gi.Offsets(
        name="synthetic",
        lon=lon,
        lat=lat,
        stations=range(40),
        displacement_m=moved,
        sigma_m=0 * moved + 0.002,
    )
    start = gi.Fault(strike=40, dip=100, rake=160, **shape)
    bounds = {"strike": [10, 60], "dip": [80, 125], "rake": [120, 175]}
    (found,) = gi.search_fault(gi.Earth(), start, sites, bounds=bounds, engine=gi.HalfSpace).faults
    assert [found.strike, found.dip, found.rake] == pytest.approx([210, 70, -150], abs=4)
