"""A synthetic profile across a surface rupture, in the real earth of L'Aquila and in a half-space."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import geodinv as gi

study = gi.read_study(Path(__file__).parents[2] / "datasets/laquila/study.toml")
fault = replace(study.faults[0], top_depth_km=0, surface_rupture=True, slip_m=1)
across_km, azimuth = np.linspace(-20, 30, 500), np.radians(fault.strike + 90)
points_m = 1e3 * np.outer(across_km, [np.sin(azimuth), np.cos(azimuth)])
lon, lat = gi.Frame(fault.lon, fault.lat).to_geographic(points_m)

figure = Figure(figsize=(8, 3.5), layout="constrained")
axes = figure.subplots()
for label, greens, style in (
    ("finite elements: DEM and layers", gi.FiniteElements(study.earth, fault), "-"),
    ("flat, uniform half-space", gi.HalfSpace(gi.Earth(), fault), "--"),
):
    axes.plot(across_km, gi.forward(greens, lon, lat)[:, 2], style, label=label)
axes.set(xlabel="Distance across strike, to the south-west (km)", ylabel="Uplift (m)")
axes.set_title("Synthetic: 1 m of normal slip")
axes.legend()
figure.savefig("trace.png", dpi=110)
