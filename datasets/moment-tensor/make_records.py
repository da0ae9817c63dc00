"""Make the synthetic records of this example: `python make_records.py`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import geodinv as gi
import geodinv.waveforms as gw

HERE = Path(__file__).parent
SOURCES = {
    "synthetic-1": {"depth_km": 7.3, "strike": 137, "dip": 54, "rake": -98, "moment_nm": 7.1e15},
    "synthetic-2": {"depth_km": 12.2, "strike": 72, "dip": 78, "rake": 12, "moment_nm": 1.8e15},
}

# The earth is 2% slower than the model of the study, as a real one might be.
model = gi.read_velocity(HERE / "cia.csv")
slower = replace(model, vp_km_s=0.98 * model.vp_km_s, vs_km_s=0.98 * model.vs_km_s)
greens = gw.LayeredWaveforms(gi.Earth(velocity=slower))
stations = gw.read_stations(HERE / "stations.csv")
times = np.arange(-20.0, 101.0)
# Two poles, run both ways with a corner far above the band of the study, stand for the instrument.
instrument = gw.Processing(band_hz=(0, 0.25), poles=2, causal=False, quantity="velocity")
random = np.random.default_rng(1)

for event in gw.read_events(HERE / "events.csv"):
    source = gw.PointSources.double_couples(lon=event.lon, lat=event.lat, **SOURCES[event.name])
    motion_um_s = 1e6 * greens.seismograms(source, stations, times, instrument)[0]
    motion_um_s += random.normal(0, 0.01 * np.abs(motion_um_s).max(), motion_um_s.shape)
    (HERE / event.name).mkdir(exist_ok=True)
    for name, motion in zip(stations.names, motion_um_s, strict=True):
        rows, path = np.column_stack([times, *motion]), HERE / event.name / f"{name}.csv"
        np.savetxt(path, rows, "%.4g", ",", header="time,east,north,up", comments="")
