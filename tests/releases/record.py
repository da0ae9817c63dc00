"""Write the folder of a release, with the installed geodinv: `python tests/releases/record.py NAME`."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.cli import main

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import interface

FAULT = {"lon": 20, "lat": 40, "top_depth_km": 1, "strike": 30, "dip": 55, "rake": 70}
FAULT |= {"length_km": 12, "width_km": 8, "patch_km": 4}
STUDY = """# A synthetic earthquake.
format_version = 1

[earth]
method = "halfspace"

[[fault]]
{fault}

[[data]]
kind = "gnss"
file = "gnss.csv"

[[data]]
name = "track"
kind = "insar"
file = "prepared/points.csv"
covariance = "prepared/covariance.npy"

[inversion]
smoothing = 2.0

[analysis]
uncertainty = {{ samples = 200 }}
coulomb = {{ depth_km = 4, spacing_km = 8 }}
"""
SLIP_FILES = ("fsp", "param", "inp", "gmt", "geojson", "vtu", "cmtsolution", "csv")


def write_interface():
    """Of a class's members, only those that the manual names are promised."""
    manual = " ".join(page.read_text("utf-8") for page in Path(gi.__file__).parents[1].glob("docs/**/*.md"))
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", manual))))
    offered = {*gi.__all__, *gw.__all__}
    names = interface.python_names().items()
    lines = [f"python {name}{takes}" for name, takes in names if name.rpartition(".")[2] in words | offered]
    lines = sorted({*lines, *interface.commands(), *interface.study_keys()})
    Path("interface.txt").write_text("\n".join(lines) + "\n")


def write_data():
    source, chance = gi.HalfSpace(gi.Earth(), gi.Fault(**FAULT, slip_m=1)), np.random.default_rng(0)
    lon, lat = chance.uniform([19.85, 39.9], [20.15, 40.1], (8, 2)).T
    moved = gi.forward(source, lon, lat) + chance.normal(0, 0.002, (8, 3))
    titles = "lon,lat,east_m,north_m,up_m,sigma_east_m,sigma_north_m,sigma_up_m"
    rows = np.column_stack([lon, lat, moved, np.full((8, 3), 0.002)])
    np.savetxt("gnss.csv", rows, "%.4f", ",", header=titles, comments="")

    grid, look = (
        gi.MapGrid(bounds=(19.8, 20.2, 39.85, 40.15), spacing_deg=0.025),
        gi.look_from_heading(35, -12),
    )
    for name in ("grid.tif", "grid.nc"):
        gi.write_grid(name, grid, gi.forward(source, *grid.nodes()), look=look)
    scene = gi.read_interferogram("grid.tif", layer=4, look=look, units="m", los_positive="toward")
    noise = gi.ExponentialCovariance(sigma_m=0.01, length_km=3, nugget_m=0.005)
    gi.write_prepared_insar(gi.prepare_insar(scene, covariance=noise, max_points=24), "prepared")


def write_results():
    Path("study.toml").write_text(STUDY.format(fault="\n".join(f"{k} = {v}" for k, v in FAULT.items())))
    commands = [
        ["run", "study.toml", "--out", "result"],
        ["export-greens", "study.toml", "--out", "greens.h5"],
    ]
    commands += [["convert-slip", "result/slip.csv", "--out", f"slip.{kind}"] for kind in SLIP_FILES]
    for command in commands:
        assert main([*command, "--quiet"]) == 0
    shutil.rmtree("result/figures")
    for unread in ("result/report.html", "prepared/steps.png", *Path().rglob(".geodinv-files")):
        Path(unread).unlink()
    for record in Path().rglob("*.json"):
        record.write_text(record.read_text("utf-8").replace(json.dumps(str(Path.cwd()))[1:-1], "."), "utf-8")


def write_waveform_greens():
    greens = gw.TabulatedWaveforms(
        lon=[20],
        lat=[40],
        depth_km=[5],
        tensor_nm=1e15 * gw.double_couple(30, 55, 70).reshape(1, 1, 3, 3),
        stations=gw.Stations(("A", "B"), [20.1, 19.9], [40.0, 40.1]),
        samples=np.arange(24).reshape(1, 1, 2, 3, 4) / 1024,
        dt_s=0.5,
        max_hz=0.4,
    )
    gw.write_waveform_greens(greens, "waveform_greens.h5")


if __name__ == "__main__":
    (folder := Path(__file__).resolve().parent / sys.argv[1]).mkdir()
    os.chdir(folder)
    write_interface()
    write_data()
    write_results()
    write_waveform_greens()
