"""Write the data of the synthetic examples `kinematic` and `mufex`: `python examples/make_ruptures.py`.

The records come from patches half the size of those that the studies invert on, with a rise time and noise.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import geodinv as gi
from geodinv import waveforms as gw

LAYERS = {
    "top_depth_km": [0, 2, 20],
    "vp_km_s": [4.5, 6.0, 6.8],
    "vs_km_s": [2.6, 3.45, 3.9],
    "density_kg_m3": [2400, 2700, 2900],
}
FAULT = gi.Fault(lon=20, lat=40, top_depth_km=3, strike=140, dip=50, rake=-90, length_km=20, width_km=12)
EVENT = gw.Event(lon=19.9145, lat=40.0153, depth_km=8.36)
SITES_KM = [(-8, 4), (1, -9), (7, 6), (-5, 19), (-22, 3), (-14, -18), (6, -24), (21, -7)]
NOISE_M, GNSS_SIGMA_M = 5e-4, 2e-3


def write_table(path: Path, columns: dict) -> None:
    np.savetxt(
        path, np.column_stack(list(columns.values())), "%s", ",", header=",".join(columns), comments=""
    )


def main() -> None:
    earth = gi.Earth(velocity=gi.Layers(**LAYERS))
    names = [f"SYN{number + 1}" for number in range(len(SITES_KM))]
    places = gi.Frame(FAULT.lon, FAULT.lat).to_geographic(1e3 * np.array(SITES_KM))
    stations = gw.Stations(names, *np.round(places, 4))
    times = np.arange(-10, 36, 0.25)
    blank = gw.Waveforms.blank(EVENT, stations, times, gw.Processing(band_hz=(0, 0.6), causal=False))
    source = gw.FiniteFault(earth, replace(FAULT, patch_km=1), blank, point_spacing_km=1)

    along, down = source.patches.plane_centres_km.T
    first, second = (
        np.maximum(abs(along - 5), abs(down - 5)) < 3,
        np.maximum(abs(along - 15), abs(down - 7)) < 3,
    )
    slip = 0.6 * first + 0.9 * second
    onset = np.where(second, 6 + np.hypot(along - 12, down - 7) / 2.5, np.hypot(along - 4, down - 7) / 2.5)
    random = np.random.default_rng(0)
    records = source.synthetics(blank, slip, onset, rise_time_s=1).values
    records = records + random.normal(0, NOISE_M, records.shape)

    for folder in (Path(__file__).parents[1] / "datasets" / name for name in ("mufex", "kinematic")):
        write_table(folder / "layers.csv", LAYERS)
        write_table(folder / "stations.csv", {"station": names, "lon": stations.lon, "lat": stations.lat})
        for axis, name in enumerate(("east", "north", "up")):
            np.savetxt(folder / f"{name}.txt", np.column_stack([times, 1e3 * records[axis::3].T]), "%.2f")

    truth = gi.SlipModel.on(source.patches[slip > 0], slip_m=slip[slip > 0], rake=FAULT.rake)
    gi.write_slip_model(truth, folder / "true_slip.csv")
    offsets = records[:, times > 30].mean(axis=1).reshape(-1, 3)
    offsets += random.normal(0, GNSS_SIGMA_M, offsets.shape)
    columns = {"station": names, "lon": stations.lon, "lat": stations.lat}
    columns |= {f"{name}_m": offsets[:, axis].round(4) for axis, name in enumerate(("east", "north", "up"))}
    columns |= {f"sigma_{name}_m": [GNSS_SIGMA_M] * len(names) for name in ("east", "north", "up")}
    write_table(folder / "gnss.csv", columns)


if __name__ == "__main__":
    main()
