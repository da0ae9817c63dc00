"""Write the synthetic ground, trace, slip and data of this example beside this script.

The data come from a finer mesh than the inversion's, on other patches, and from a fault that follows its
trace more closely. It takes some minutes.
"""

import gzip
import json
from pathlib import Path

import numpy as np
import pyproj

import geodinv as gi

HERE = Path(__file__).parent
MAP = pyproj.Proj("EPSG:32634")
MIDDLE = np.array([690e3, 4320e3])
RANDOM = np.random.default_rng(7)


def axes(half_east_m: float, half_north_m: float, step_m: float) -> list[np.ndarray]:
    """Metres east and north of the middle, at the cells of a grid."""
    return np.meshgrid(*(np.arange(-half, half + 1, step_m) for half in (half_east_m, half_north_m)))


def degrees(east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return MAP(east.ravel() + MIDDLE[0], north.ravel() + MIDDLE[1], inverse=True)


def random_field(east: np.ndarray, length_m: float, power: float) -> np.ndarray:
    """Of unit variance, with a spectrum that falls by `power` at wavelengths under about 2π `length_m`."""
    k = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n, east[0, 1] - east[0, 0]) for n in east.shape[::-1]))
    amplitude = (1 + (np.hypot(*k) * length_m) ** 2) ** (-power / 4)
    field = np.fft.ifft2(np.fft.fft2(RANDOM.normal(size=east.shape)) * amplitude).real
    return (field - field.mean()) / field.std()


def write_grid(name: str, east: np.ndarray, north: np.ndarray, values: np.ndarray) -> None:
    """A gzipped ESRI grid of whole numbers."""
    header = {"ncols": east.shape[1], "nrows": east.shape[0], "cellsize": east[0, 1] - east[0, 0]}
    header |= {
        "xllcenter": MIDDLE[0] + east[0, 0],
        "yllcenter": MIDDLE[1] + north[0, 0],
        "NODATA_value": -9999,
    }
    rows = np.nan_to_num(values, nan=-9999).round().astype(int)[::-1]
    lines = [*(f"{key} {value:.0f}" for key, value in header.items()), *(" ".join(map(str, r)) for r in rows)]
    (HERE / name).write_bytes(gzip.compress("\n".join(lines).encode(), mtime=0))


def trace_east_m(north: np.ndarray) -> np.ndarray:
    return 1300 * np.sin(north / 4200) + 250 * np.sin(north / 1100 + 1) - 0.1 * north


# Mountains stand on the footwall, east of the trace, and their spurs and valleys cross it.
east, north = axes(40e3, 40e3, 250.0)
front = 0.5 + 0.5 * np.tanh((east - trace_east_m(north) - 1000) / 2500)
fading = np.exp(-((np.hypot(east, north) / 30e3) ** 4))
write_grid(
    "synthetic_dem.asc.gz",
    east,
    north,
    1100 + fading * (1300 * front + (150 + 170 * front) * random_field(east, 2000, 4.4)),
)
earth = gi.Earth(
    topography=gi.read_dem(HERE / "synthetic_dem.asc.gz", crs=MAP.srs),
    velocity=gi.read_velocity(HERE / "synthetic_layers.csv"),
)

along = np.linspace(-11e3, 11e3, 111)
trace = np.column_stack(degrees(trace_east_m(along), along)).round(6)
line = {"type": "LineString", "coordinates": trace.tolist()}
feature = {"type": "Feature", "properties": {"name": "synthetic fault", "dip_dir": "W"}, "geometry": line}
(HERE / "synthetic_trace.geojson").write_text(json.dumps(feature) + "\n", encoding="utf-8")

# Oblique normal slip in two patches, with less of it toward the ground.
dips = [{"dip": 65, "depth_km": 0}, {"dip": 45, "depth_km": 11}]
fault = gi.TracedFault(
    trace=trace, dip=dips, dips_toward="W", rake=-60, bottom_depth_km=11, tolerance_km=0.025
)
outline = fault.outline(fault.frame, earth)
patches = outline.refined(550.0)[0]
y, depth = (
    patches.centre[:, 1] / 1e3,
    (earth.ground(patches.frame, patches.centre) - patches.centre[:, 2]) / 1e3,
)
slip = 2.6 * np.exp(-(((y + 3.5) / 4.0) ** 2) - ((depth - 4.0) / 4.2) ** 2)
slip += 2.0 * np.exp(-(((y - 4.5) / 3.2) ** 2) - ((depth - 2.5) / 3.4) ** 2)
slip *= np.clip((11 - np.abs(y)) / 2, 0, 1) * np.clip((11 - depth) / 2, 0, 1)
model = gi.SlipModel.on(patches, slip_m=slip.round(3), rake=-60)
gi.write_slip_model(model, HERE / "true.gmt")
(HERE / "synthetic_true_slip.gmt.gz").write_bytes(gzip.compress((HERE / "true.gmt").read_bytes(), mtime=0))
(HERE / "true.gmt").unlink()

# A field site is a pair of points, one on each side of the trace.
sites = np.sort(RANDOM.uniform(-9e3, 9e3, 36))
tangent = np.column_stack([trace_east_m(sites + 50) - trace_east_m(sites - 50), np.full(len(sites), 100.0)])
tangent /= np.linalg.norm(tangent, axis=1, keepdims=True)
west = tangent[:, ::-1] * (-1, 1)
pairs = np.column_stack([trace_east_m(sites), sites]) + 50 * np.array([west, -west])
radar, optical = axes(36e3, 36e3, 400.0), axes(4.8e3, 12e3, 100.0)
places = [degrees(*radar), degrees(*optical), degrees(pairs[..., 0], pairs[..., 1])]
greens = gi.FiniteElements(earth, model, accuracy="fine")
moved = gi.forward(greens, *np.concatenate(places, axis=1))
by_radar, by_optical, by_hand = np.split(moved, np.cumsum([len(lon) for lon, _ in places])[:-1])


def on_grid_axes(vectors: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """True east and north, along the axes of the UTM grid."""
    turn = np.exp(1j * np.radians(MAP.get_factors(lon, lat).meridian_convergence))
    level = (vectors[:, 0] + 1j * vectors[:, 1]) * turn
    return np.column_stack([level.real, level.imag])


for name, heading in (("ascending", -12), ("descending", -168)):
    los = (by_radar @ gi.look_from_heading(39, heading)).reshape(radar[0].shape)
    los += 0.008 * random_field(radar[0], 4000, 3) + RANDOM.normal(0, 0.002, los.shape)
    los += RANDOM.normal(0, 3e-7) * radar[0] + RANDOM.normal(0, 3e-7) * radar[1]
    # Radar loses its coherence beside the rupture.
    los[(np.abs(radar[0] - trace_east_m(radar[1])) < 1200) & (np.abs(radar[1]) < 10e3)] = np.nan
    write_grid(f"synthetic_{name}.asc.gz", *radar, 1e3 * los)

for name, values in zip(("east", "north"), on_grid_axes(by_optical, *places[1]).T, strict=True):
    image = values.reshape(optical[0].shape) + 0.04 * random_field(optical[0], 1500, 3)
    image += RANDOM.normal(0, 0.12, image.shape)
    image += (RANDOM.random(image.shape) < 0.01) * RANDOM.normal(0, 3, image.shape)  # False matches.
    write_grid(f"synthetic_optical_{name}.asc.gz", *optical, 100 * image)

level = np.subtract(*np.split(on_grid_axes(by_hand, *places[2]), 2))
# Seen from the west side, the fault strikes south, and left-lateral slip moves that side along the strike.
lateral, throw = -(level * tangent).sum(axis=1), -np.subtract(*np.split(by_hand[:, 2], 2))
rows = ["site,lon,lat,left_lateral_m,normal_throw_m,sigma_m"]
for number, (lon, lat, *offsets) in enumerate(
    zip(*degrees(trace_east_m(sites), sites), lateral, throw, strict=True)
):
    measured = offsets + RANDOM.normal(0, 0.1, 2)
    rows.append(f"SYN{number + 1:02d},{lon:.5f},{lat:.5f},{measured[0]:.2f},{measured[1]:.2f},0.10")
(HERE / "synthetic_field.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
