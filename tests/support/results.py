"""Synthetic results for the tests of files, figures and the page."""

import csv
from dataclasses import replace

import numpy as np

import geodinv as gi
from geodinv.data import Observations
from geodinv.fault.surface import triangle_corners
from geodinv.frame import Frame
from geodinv.inverse.result import Coulomb, Recovery, Suspect, Uncertainty

HOSTILE = (
    "<script>alert(1)</script>",
    "=1+1",
    r"$\frac$",
    "</script><img src=x onerror=alert(2)>",
    "{{ 7*7 }}",
    "_hidden",
    "../../up",
    "東京 🌋",
)
PLACE = Frame(179.98, -38.0)


def lon_lat(east_km, north_km, frame=PLACE):
    return frame.to_geographic(1e3 * np.stack(np.broadcast_arrays(east_km, north_km), axis=-1))


def plane(east_km=0.0, north_km=0.0, frame=PLACE, **changes):
    lon, lat = lon_lat(east_km, north_km, frame)
    usual = {"top_depth_km": 0.5, "strike": 90, "dip": 60, "rake": 90, "length_km": 12, "width_km": 8}
    return gi.Fault(lon=lon, lat=lat, **{**usual, "patch_km": 2, **changes})


def curved(columns=9, rows=5):
    """A thrust that bends along strike and flattens with depth."""
    x, s = (part.ravel() for part in np.meshgrid(np.linspace(-10, 10, columns), np.linspace(0, 1, rows)))
    vertices = np.column_stack([*lon_lat(x, -12 * s**1.5 - 0.03 * x**2), 1 + 7 * s])
    first = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).ravel()[:, None]
    triangles = np.concatenate([first + [0, 1, columns], first + [1, columns + 1, columns]])  # noqa: RUF005
    return gi.FaultSurface(triangle_corners(vertices, triangles), rake=90)


def hills():
    lon, lat = np.linspace(179.5, 180.5, 101), np.linspace(-38.4, -37.6, 81)
    height = 300 + 400 * np.sin(25 * lon) * np.cos(30 * lat[:, None]) + 600 * (180.1 - lon)
    rock = {"vp_km_s": [4, 5.5, 6.2], "vs_km_s": [2.3, 3.2, 3.6], "density_kg_m3": [2300, 2600, 2750]}
    return gi.Earth(
        topography=gi.Topography(lon, lat, height), velocity=gi.Layers(top_depth_km=[0, 2, 7], **rock)
    )


def smooth_slip(patches):
    middle = patches.centre.mean(axis=0)
    return np.exp(-(np.linalg.norm(patches.centre - middle, axis=1) ** 2) / (0.3 * patches.extent_m) ** 2)


def synthetic(faults, earth=None, *, names=("gps", "track"), stations=(), points=150, frame=PLACE, **choices):
    """The Green's functions and result of noisy stations and one track over a smooth patch of slip."""
    random, earth = np.random.default_rng(1), earth or gi.Earth()
    source = gi.HalfSpace(earth, faults)
    patches = source.outline.refined(3e3)[0] if source.outline.extent_m < 6e4 else source.outline
    rake = np.radians([np.mean(faults[number].rake) for number in patches.segment])
    slip = smooth_slip(patches)[:, None] * np.column_stack([np.cos(rake), np.sin(rake)])
    reach = 0.8 * source.outline.extent_m / 1e3

    spots = random.uniform(-reach, reach, (2, 16))
    spots[:, 3] = 0.1 * reach  # One station is always over the fault.
    lon, lat = lon_lat(*spots, frame)
    moved = source.predict(patches, slip, Observations.of_vectors(lon, lat)).reshape(-1, 3)
    moved += random.normal(0, 0.002, moved.shape)
    moved[-1, 2] = moved[-2, :2] = np.nan
    labels = [*stations, *(f"S{number:02}" for number in range(len(stations), 16))]
    sigma = np.full(moved.shape, 0.002)
    gps = gi.Offsets(name=names[0], lon=lon, lat=lat, stations=labels, displacement_m=moved, sigma_m=sigma)

    lon, lat = lon_lat(*random.uniform(-reach, reach, (2, points)), frame)
    look = np.tile([-0.6, 0.0, 0.8], (points, 1))
    los = source.predict(patches, slip, Observations(lon, lat, look)) + random.normal(0.03, 0.003, points)
    track = gi.Insar(name=names[1], lon=lon, lat=lat, los_m=los, look=look, sigma_m=0.003, ramp="linear")

    greens = gi.HalfSpace(earth, faults, [gps, track])
    centre = patches.centre[len(patches) // 3]
    lon, lat = patches.frame.to_geographic(centre)
    hypocentre = gi.Hypocentre(lon=float(lon), lat=float(lat), depth_km=-centre[2] / 1e3)
    return greens, gi.invert(greens, hypocentre=hypocentre, **choices)


def with_analyses(result):
    """The result with every analysis filled in by made-up values that can be told apart."""
    random, slip, patches = np.random.default_rng(2), result.slip_m, result.patches
    spread = np.array([-1.0, 0.0, 1.0])
    uncertainty = Uncertainty(
        level=0.9,
        slip_m=slip[:, None] * [0.7, 1.0, 1.4],
        sigma_m=0.2 * slip,
        moment_nm=result.moment_nm * (1 + 0.1 * spread),
        mw=result.mw + 0.03 * spread,
        centroid_lon=result.centroid.lon + 0.001 * spread,
        centroid_lat=result.centroid.lat + 0.002 * spread,
        centroid_depth_km=result.centroid.depth_km + 0.3 * spread,
        moment_samples_nm=result.moment_nm * random.normal(1, 0.06, 2000),
        covariance_m2=np.diag(0.04 * slip**2),
        resolution=np.diag(result.resolution / 2),
        noise_scale=1.2,
        r_hat=1.004,
        effective_samples=900.0,
        converged=True,
        seed=7,
    )
    pattern = (np.arange(len(patches)) % 2).astype(float)
    tests = {
        "patches": patches,
        "true_slip_m": pattern,
        "recovered_slip_m": 0.2 + 0.5 * pattern,
        "size_km": 4.0,
    }
    earths = {"correlation": 0.81, "made_in": "3D", "inverted_in": "half-space", "seed": 0}
    east, north = np.meshgrid(np.linspace(-25, 25, 31), np.linspace(-20, 20, 25))
    shear = np.where(np.hypot(east, north) < 3, np.nan, 1e7 * east * north / (5 + east**2 + north**2) ** 2)
    planes = {"strike": 90.0, "dip": 60.0, "rake": 90.0, "depth_km": 5.0}

    def stress(lon, lat, shear, patches=None):
        fields = {name: np.full(shear.shape, value) for name, value in planes.items()}
        return Coulomb(
            lon=lon, lat=lat, shear_pa=shear, normal_pa=shear / 2, friction=0.4, patches=patches, **fields
        )

    name, fit = next(iter(result.fits.items()))
    return replace(
        result,
        settings=replace(result.settings, model_error=gi.ModelError(members=4)),
        fits={
            key: replace(
                f, error_modes_m=0.03 * f.predicted_m[:, None] * random.normal(size=(len(f.ramp_m), 4))
            )
            for key, f in result.fits.items()
        },
        suspects=tuple(
            Suspect(dataset=name, site=site, label=fit.dataset.labels[site], residual_m=0.2, score=9.0 - site)
            for site in range(3)
        ),
        warnings=(f"{name}: {fit.dataset.labels[0]} is suspect",),
        uncertainty=uncertainty,
        recoveries=tuple(Recovery(kind=kind, **tests, **earths) for kind in ("checkerboard", "spike")),
        coulomb=(
            stress(*lon_lat(east, north), shear),
            stress(*patches.frame.to_geographic(patches.centre), 1e6 * (0.3 - slip), patches),
        ),
    )


def read_columns(path):
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def numbers(cells):
    return np.array([float(cell or "nan") for cell in cells])
