"""Write the synthetic files of this example: `python make_data.py`.

The records come from one forward run of the whole rupture, on finer elements and with finer patches than
the study's reciprocal runs, so that the inversion does not share their numerical error.
"""

from pathlib import Path

import numpy as np
from scipy.interpolate import RectBivariateSpline

import geodinv as gi
import geodinv.waveforms as gw

HERE = Path(__file__).parent
FRAME = gi.Frame(20.0, 40.0)
LAYERS = {
    "top_depth_km": [0, 3],
    "vp_km_s": [5.0, 6.1],
    "vs_km_s": [2.8, 3.5],
    "density_kg_m3": [2500, 2700],
}
FAULT = gi.Fault(
    lon=20.06, lat=40.0, top_depth_km=5, strike=180, dip=55, rake=-90, length_km=18, width_km=10, patch_km=1
)
EVENT = gw.Event(lon=20.013, lat=40.045, depth_km=9.5)
SITES_KM = [(-1, 5), (-3, -6), (11, 7), (10, -9), (-13, 0)]
NOISE_M = 3e-4


def write_table(name: str, columns: dict) -> None:
    np.savetxt(
        HERE / name, np.column_stack(list(columns.values())), "%s", ",", header=",".join(columns), comments=""
    )


def bowl(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """1 in the middle of the valley, and 0 at its rim."""
    east, north = np.moveaxis(FRAME.to_local(lon, lat), -1, 0) / 1e3
    return 1 - ((east + 2) / 7) ** 2 - (north / 12) ** 2


def write_ground() -> None:
    """A flat valley between ridges."""
    lon, lat = np.meshgrid(19.6 + 0.01 * np.arange(81), 39.65 + 0.01 * np.arange(71))
    ridges = 1100 + 450 * np.sin(45 * (lon - 20) + 14 * (lat - 40)) + 250 * np.cos(60 * (lat - 40))
    height = 400 + ridges * np.tanh(np.maximum(-bowl(lon, lat), 0) / 1.5)
    header = "ncols 81\nnrows 71\nxllcenter 19.6\nyllcenter 39.65\ncellsize 0.01"
    np.savetxt(HERE / "synthetic_dem.asc", height[::-1], "%.0f", header=header, comments="")


def write_basin() -> None:
    """Sediment up to 2.5 km thick, which stiffens with depth."""
    axes = [0, 0.5, 1, 1.5, 2, 2.5, 2.99, 3.01, 5], 39.82 + 0.02 * np.arange(19), 19.8 + 0.02 * np.arange(19)
    depth, lat, lon = (values.ravel() for values in np.meshgrid(*axes, indexing="ij"))
    share, layer = np.clip(2 * (2.5 * bowl(lon, lat) - depth), 0, 1), (depth > 3).astype(int)
    soft = {"vp_km_s": 2.3 + 0.6 * depth, "vs_km_s": 1.1 + 0.35 * depth, "density_kg_m3": 2100 + 80 * depth}
    rock = {key: (share * soft[key] + (1 - share) * np.array(LAYERS[key])[layer]).round(2) for key in soft}
    write_table("synthetic_basin.csv", {"lon": lon.round(2), "lat": lat.round(2), "depth_km": depth, **rock})


write_ground()
write_basin()
write_table("synthetic_layers.csv", LAYERS)
basin = gi.read_velocity(HERE / "synthetic_basin.csv", depth_from="ground")
earth = gi.Earth(
    topography=gi.read_dem(HERE / "synthetic_dem.asc"), velocity=gi.Nested(basin, gi.Layers(**LAYERS))
)
greens = gw.SimulatedWaveforms(earth, qp=200, qs=100)

names = [f"SYN{number + 1}" for number in range(len(SITES_KM))]
stations = gw.Stations(names, *np.round(FRAME.to_geographic(1e3 * np.array(SITES_KM)), 4))
write_table("stations.csv", {"station": names, "lon": stations.lon, "lat": stations.lat})
times, wide = np.arange(-10, 36, 0.25), gw.Processing(band_hz=(0, 0.35), poles=8, causal=False)
source = gw.FiniteFault(earth, FAULT, gw.Waveforms.blank(EVENT, stations, times, wide), greens=greens)

along, down = source.patches.plane_centres_km.T
slip = 0.5 * (np.maximum(abs(along - 4), abs(down - 7)) < 3) + 0.9 * (
    np.maximum(abs(along - 13), abs(down - 3)) < 3
)
truth = gi.SlipModel.on(source.patches[slip > 0], slip_m=slip[slip > 0], rake=FAULT.rake)
gi.write_slip_model(truth, HERE / "synthetic_true_slip.csv")
print(f"moment {source.rock.moment_per_slip_n @ slip:.3g} N m")

# A front of 2.5 km/s, behind which each point slips for 1 s.
onsets = np.arange(0, 9, 0.1)
pulses = np.maximum(0.5 - abs(onsets - 0.5 - np.hypot(along - 4, down - 7)[:, None] / 2.5), 0)
shares = (slip[:, None] * pulses / pulses.sum(axis=1, keepdims=True))[source.patch_of_point]
shots = greens.snapshots(source.point_sources, stations, times, wide, onsets_s=onsets, shares=shares)

east, north = shots.frame.to_local(stations.lon, stations.lat).T / 1e3
chance = np.random.default_rng(0)
for axis, name in enumerate(("east", "north", "up")):
    maps = (RectBivariateSpline(shots.northing_km, shots.easting_km, m) for m in shots.motion[..., axis])
    records = np.array([motion.ev(north, east) for motion in maps])
    records += chance.normal(0, NOISE_M, records.shape)
    np.savetxt(HERE / f"synthetic_{name}.txt", np.column_stack([times, 1e3 * records]), "%.2f")
