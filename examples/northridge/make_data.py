"""Make the synthetic Northridge study in datasets/northridge.

The fault and the strong-motion sites are those of Graves and Wald (2001, Tables 2 and 3). The places of the
two asperities, the rock, the GNSS sites and the InSAR tracks are invented. The data come from a finer mesh
than the study's own, so that the inversion does not share their numerical error.
"""

from pathlib import Path

import numpy as np

import geodinv as gi

FOLDER = Path(__file__).parents[2] / "datasets" / "northridge"
FAULT = gi.Fault(
    lon=-118.515, lat=34.344, top_depth_km=5, strike=122, dip=40, rake=105, length_km=18, width_km=24
)
SUBFAULTS = gi.HalfSpace(gi.Earth(), FAULT).outline.grid(*[np.linspace(0, 1, 15)] * 2)
MIDDLE = gi.Frame(-118.53, 34.26)
STRONG_MOTION = {
    "cnpk": (-118.601, 34.212), "ecc": (-118.336, 34.259), "encr": (-118.510, 34.150),
    "jens": (-118.496, 34.312), "kagc": (-118.375, 34.288), "newh": (-118.530, 34.387),
    "nwhp": (-118.622, 34.391), "pacd": (-118.396, 34.334), "pard": (-118.582, 34.435),
    "rrs": (-118.479, 34.281), "rse": (-118.360, 34.176), "sati": (-118.517, 34.209),
    "shrm": (-118.465, 34.154), "spva": (-118.475, 34.249), "ssus": (-118.713, 34.231),
    "svsc": (-118.666, 34.264), "sylm": (-118.444, 34.326), "vnuy": (-118.471, 34.221),
}  # fmt: skip
LAYERS = {
    "top_depth_km": [0, 1.5, 4, 27],
    "vp_km_s": [4.2, 5.4, 6.2, 7.6],
    "vs_km_s": [2.4, 3.1, 3.55, 4.3],
    "density_kg_m3": [2400, 2600, 2750, 3200],
}
#: Bowls of sediment: east and north of the middle, half-length, half-width and depth, all in km.
BASINS = {
    "synthetic_basin.csv": [(3, -1, 16, 9, 5), (-7, 17, 13, 6, 6)],
    "synthetic_basin_inexact.csv": [(0, -4, 18, 8, 2.5), (-3, 18, 10, 7, 4)],
}


def write_table(name: str, columns: dict) -> None:
    np.savetxt(
        FOLDER / name,
        np.column_stack(list(columns.values())),
        "%s",
        ",",
        header=",".join(columns),
        comments="",
    )


def write_basin(name: str, bowls: list[tuple[float, ...]]) -> None:
    """Sediment that stiffens with depth, and gives way to the layers at the floor of each bowl."""
    axes = (
        [0, 0.5, 1, 1.49, 1.51, 2, 3, 3.99, 4.01, 5, 6, 7, 9],
        34.02 + 0.025 * np.arange(23),
        -118.89 + 0.03 * np.arange(24),
    )
    depth, lat, lon = (values.ravel() for values in np.meshgrid(*axes, indexing="ij"))
    east, north = MIDDLE.to_local(lon, lat).T / 1e3
    floor = np.max(
        [d * (1 - ((east - e) / a) ** 2 - ((north - n) / b) ** 2) for e, n, a, b, d in bowls], axis=0
    )
    share, layer = np.clip(floor - depth, 0, 1), np.searchsorted(LAYERS["top_depth_km"], depth, "right") - 1
    sediment = {
        "vp_km_s": 2.0 + 0.55 * depth,
        "vs_km_s": 0.9 + 0.35 * depth,
        "density_kg_m3": 2000 + 90 * depth,
    }
    rock = {key: share * soft + (1 - share) * np.array(LAYERS[key])[layer] for key, soft in sediment.items()}
    rounded = {key: values.round(0 if "density" in key else 2) for key, values in rock.items()}
    write_table(name, {"lon": lon.round(3), "lat": lat.round(3), "depth_km": depth, **rounded})


def write_subfaults() -> None:
    lon, lat = SUBFAULTS.frame.to_geographic(SUBFAULTS.centre)
    columns = {"lon": lon, "lat": lat, "depth_km": -SUBFAULTS.centre[:, 2] / 1e3}
    columns |= {"strike": SUBFAULTS.strike, "dip": SUBFAULTS.dip}
    columns |= {"length_km": SUBFAULTS.length_m / 1e3, "width_km": SUBFAULTS.width_m / 1e3}
    write_table("subfaults.csv", {name: values.round(7) for name, values in columns.items()})


def two_asperities() -> gi.SlipModel:
    """2 m on a shallow block and 1 m on a deep one, of 14 x 14 subfaults."""
    slip = np.zeros((14, 14))
    slip[1:5, 2:7], slip[7:12, 6:13] = 2.0, 1.0
    return gi.SlipModel.on(SUBFAULTS, slip_m=slip.ravel(), rake=FAULT.rake)


def write_offsets(
    name: str, stations: list[str], sites: np.ndarray, moved_m: np.ndarray, sigma_m: list[float]
) -> None:
    columns = {"station": stations, "lon": sites[:, 0], "lat": sites[:, 1]}
    for axis, component in enumerate(("east", "north", "up")):
        columns[f"{component}_mm"] = (1e3 * moved_m[:, axis]).round(1)
        columns[f"sigma_{component}_mm"] = np.full(len(sites), 1e3 * sigma_m[axis])
    write_table(name, columns)


def write_track(
    name: str, sites: np.ndarray, moved_m: np.ndarray, heading: float, chance: np.random.Generator
) -> None:
    """With the correlated noise that the study states, and an orbital ramp."""
    look = np.tile(gi.look_from_heading(35, heading).round(4), (len(sites), 1))
    local_km = MIDDLE.to_local(*sites.T) / 1e3
    apart_km = np.linalg.norm(local_km[:, None] - local_km, axis=2)
    covariance_m2 = 0.002**2 * np.exp(-apart_km / 3) + 0.001**2 * np.eye(len(sites))
    offset, *slopes = chance.normal(0, [0.01, 2e-4, 2e-4])
    noise = np.linalg.cholesky(covariance_m2) @ chance.normal(size=len(sites))
    los = moved_m @ look[0] + offset + local_km @ slopes + noise
    vector = dict(zip(("look_east", "look_north", "look_up"), look.T, strict=True))
    write_table(name, {"lon": sites[:, 0], "lat": sites[:, 1], "los_m": los.round(4), **vector})


def main() -> None:
    write_subfaults()
    write_table("synthetic_layers.csv", LAYERS)
    for name, bowls in BASINS.items():
        write_basin(name, bowls)
    basin, layers = (gi.read_velocity(FOLDER / f"synthetic_{name}.csv") for name in ("basin", "layers"))
    earth, slip, chance = (
        gi.Earth(velocity=gi.Nested(basin, layers)),
        two_asperities(),
        np.random.default_rng(1994),
    )
    gi.write_slip_model(slip, FOLDER / "synthetic_true_slip.geojson")

    grid = np.stack(np.meshgrid(*[30e3 * np.sinh(np.linspace(-1.2, 1.2, 27)) / np.sinh(1.2)] * 2), axis=-1)
    local = [chance.normal(0, 13e3, (60, 2)), grid.reshape(-1, 2)]
    gnss, pixels = (np.column_stack(MIDDLE.to_geographic(points)).round(4) for points in local)
    strong = np.array(list(STRONG_MOTION.values()))
    moved = gi.forward(gi.FiniteElements(earth, slip, accuracy="fine"), *np.vstack([gnss, strong, pixels]).T)
    at_gnss, at_strong, at_pixels = np.split(moved, np.cumsum([len(gnss), len(strong)]))

    for name, stations, sites, exact, sigma in (
        ("synthetic_gnss.csv", [f"SY{n:02d}" for n in range(60)], gnss, at_gnss, [0.001, 0.001, 0.003]),
        ("synthetic_strong_motion.csv", list(STRONG_MOTION), strong, at_strong, [0.005, 0.005, 0.005]),
    ):
        write_offsets(name, stations, sites, exact + chance.normal(0, sigma, exact.shape), sigma)
    for name, heading in (("synthetic_asc.csv", -12), ("synthetic_desc.csv", 192)):
        write_track(name, pixels, at_pixels, heading, chance)


if __name__ == "__main__":
    main()
