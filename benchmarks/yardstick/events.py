"""Seeded synthetic earthquakes, with the errors that real studies have.

The data come from rough slip on a fine grid, by finite elements in a layered earth, and carry correlated
noise whose stated size is somewhat wrong. The study takes a uniform half-space, and a larger plane that is
slightly turned and moved.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import geodinv as gi
from geodinv.arrays import Floats
from geodinv.data import Dataset, Observations
from geodinv.fault import Patches
from geodinv.fault.rake import rake_vector
from geodinv.inverse.geometry import averaged_onto

COVERAGES = ("sparse GNSS", "dense InSAR", "one-sided", "joint")
#: By mechanism: the largest magnitude, and ranges of dip, of rake and of length over width.
MECHANISMS = {
    "thrust": (8.5, (10, 45), (65, 115), (1.3, 2.5)),
    "normal": (7.3, (35, 65), (-120, -60), (1.2, 2.2)),
    "strike-slip": (7.9, (70, 90), (-20, 20), (1.5, 3)),
}
_COLUMNS, _ROWS = 29, 17


@dataclass(frozen=True)
class Event:
    """`true` is the rectangle that slipped, by `slip`; `assumed` is the plane of the study."""

    seed: int
    mw: float
    mechanism: str
    coverage: str
    true: gi.Fault
    slip: gi.SlipModel
    hypocentre: gi.Hypocentre
    assumed: gi.Fault
    data: tuple[Dataset, ...]

    def __str__(self) -> str:
        top = "buried" if self.true.top_depth_km else "surface"
        return f"{self.seed:4d} Mw {self.mw:.1f} {self.mechanism:11s} {top:7s} {self.coverage:11s}"

    @cached_property
    def rake(self) -> float:
        """Of the mean slip."""
        along, up = self.slip.components_m.sum(axis=0)
        return float(np.degrees(np.arctan2(up, along)))

    def slip_on(self, patches: Patches) -> Floats:
        """The true slip along strike and up dip, averaged over other patches as seen face on."""
        return averaged_onto(patches, self.slip.outline(patches.frame, gi.Earth()), self.slip.components_m)


def event(seed: int, keep: Path | None = None) -> Event:
    """The event of a seed. Its noise-free displacements take seconds, and may be kept in a folder."""
    chance = np.random.default_rng([seed, 2015])
    mw = 5.5 + 3 * (seed * 0.6180339887 % 1)
    mechanism = str(chance.choice([name for name, limits in MECHANISMS.items() if mw <= limits[0]]))
    coverage = COVERAGES[seed % len(COVERAGES)]
    true = _rectangle(chance, mw, mechanism, surface=seed // len(COVERAGES) % 2 == 0 and mw > 6)
    patches = gi.HalfSpace(gi.Earth(), true).outline.grid(
        *(np.linspace(0, 1, n + 1) for n in (_COLUMNS, _ROWS))
    )
    slip = _slip(chance, true, patches, mw)
    assumed = _assumed(chance, true)
    sites = _sites(chance, true, coverage)
    moved = _displacements(_earth(chance), slip, sites, keep and keep / f"{seed}.npy")
    data = tuple(_with_noise(chance, dataset, values) for dataset, values in zip(sites, moved, strict=True))
    return Event(seed, mw, mechanism, coverage, true, slip, _hypocentre(chance, patches, slip), assumed, data)


def _rectangle(chance: np.random.Generator, mw: float, mechanism: str, surface: bool) -> gi.Fault:
    _, dips, rakes, aspects = MECHANISMS[mechanism]
    area_km2 = 1.3 * 10 ** (mw - 4 + chance.normal(0, 0.12))
    dip = chance.uniform(*dips) if mw < 7.6 or mechanism != "thrust" else chance.uniform(10, 25)
    deepest_km = 55 if mechanism == "thrust" else 20
    width_km = min(np.sqrt(area_km2 / chance.uniform(*aspects)), deepest_km / np.sin(np.radians(dip)))
    return gi.Fault(
        lon=chance.uniform(-180, 180),
        lat=chance.uniform(-55, 55),
        top_depth_km=0 if surface else chance.uniform(1.5, 4) + chance.uniform(0, 0.06) * width_km,
        strike=chance.uniform(0, 360),
        dip=dip,
        rake=chance.uniform(*rakes) + 180 * (mechanism == "strike-slip" and chance.uniform() < 0.5),
        length_km=area_km2 / width_km,
        width_km=width_km,
    )


def _field(chance: np.random.Generator, places: Floats, hurst: float) -> Floats:
    """A von Kármán field of unit variance, at places given in correlation lengths."""
    waves = chance.normal(size=(400, 2)) / np.sqrt(chance.chisquare(2 * hurst, (400, 1)))
    field = np.cos(places @ waves.T + chance.uniform(0, 2 * np.pi, 400)).sum(axis=1)
    return (field - field.mean()) / field.std()


def _slip(chance: np.random.Generator, true: gi.Fault, patches: Patches, mw: float) -> gi.SlipModel:
    share = patches.plane_centres_km / (true.length_km, true.width_km)
    to_edge = np.minimum(share, 1 - share)
    if true.top_depth_km == 0:
        to_edge[:, 1] = np.minimum(1 - share[:, 1], share[:, 1] + chance.uniform(0.1, 0.3))
    taper = np.sin(np.pi / 2 * np.minimum(to_edge / 0.3, 1)).prod(axis=1)
    rough = _field(chance, share / chance.uniform(0.15, 0.4), hurst=chance.uniform(0.4, 1))
    slip_m = taper * np.maximum(1 + chance.uniform(0.3, 0.9) * rough, 0)
    slip_m *= 10 ** (1.5 * mw + 9.1) / (30e9 * slip_m @ patches.area_m2)
    return gi.SlipModel.on(patches, slip_m=slip_m, rake=true.rake + 6 * _field(chance, share / 0.4, 1.0))


def _hypocentre(chance: np.random.Generator, patches: Patches, slip: gi.SlipModel) -> gi.Hypocentre:
    """Somewhere in the slip, more often deep, and mislocated as by a regional or a global network."""
    odds = np.sqrt(slip.slip_m) * patches.plane_centres_km[:, 1]
    point = patches.centre[chance.choice(len(patches), p=odds / odds.sum())]
    point = point + chance.normal(0, 1e3 + 0.015 * patches.extent_m, 3) * (1, 1, 1.3)
    lon, lat = patches.frame.to_geographic(point)
    return gi.Hypocentre(lon=float(lon), lat=float(lat), depth_km=max(-point[2] / 1e3, 1.0))


def _assumed(chance: np.random.Generator, true: gi.Fault) -> gi.Fault:
    """A trace is known better than a buried plane is."""
    buried, frame = true.top_depth_km > 0, gi.Frame(true.lon, true.lat)
    dip = min(true.dip + chance.normal(0, min(3, 0.08 * true.dip)), 90)
    up_dip_km = min(0.2 * true.width_km, 0.8 * true.top_depth_km / np.sin(np.radians(dip)))
    back = np.radians(true.strike - 90)
    shift_km = up_dip_km * np.cos(np.radians(dip)) * np.array([np.sin(back), np.cos(back)])
    lon, lat = frame.to_geographic(
        1e3 * (shift_km + chance.normal(0, (0.03 if buried else 0.005) * true.width_km, 2))
    )
    rake = float(true.rake + chance.normal(0, 5))
    return replace(
        true,
        lon=float(lon),
        lat=float(lat),
        top_depth_km=true.top_depth_km - up_dip_km * np.sin(np.radians(dip)),
        strike=(
            true.strike + chance.normal(0, 2 if buried else 0.5) * min(1, 2 * true.width_km / true.length_km)
        )
        % 360,
        dip=dip,
        rake=(rake - 30, rake + 30) if chance.uniform() < 0.5 else rake,
        length_km=true.length_km * chance.uniform(1.15, 1.5),
        width_km=true.width_km * chance.uniform(1.1, 1.35) + up_dip_km,
    )


def _earth(chance: np.random.Generator) -> gi.Earth:
    vs = np.array([chance.uniform(2.3, 3.1), chance.uniform(3.2, 3.5), chance.uniform(3.7, 4.2)])
    layers = gi.Layers(
        top_depth_km=[0, chance.uniform(2, 5), chance.uniform(18, 35)],
        vp_km_s=vs * chance.uniform(1.7, 1.85, 3),
        vs_km_s=vs,
        density_kg_m3=[2500, 2700, 3000],
    )
    return gi.Earth(velocity=layers)


def _places(chance: np.random.Generator, true: gi.Fault, count: int, side: int = 0) -> tuple[Floats, Floats]:
    """Denser near the fault, but off its trace; with a `side`, only beyond a line along strike."""
    size = np.sqrt(true.length_km * true.width_km) + true.top_depth_km
    reach = true.width_km * np.cos(np.radians(true.dip))
    spread = chance.choice([0.5, 1.3], (20 * count, 1)) * np.array([max(size, 0.7 * true.length_km), size])
    along, across = (chance.normal(size=spread.shape).clip(-2.5, 2.5) * spread + (0, reach / 2)).T
    keep = np.abs(across) > (0.3 + 0.02 * true.length_km) * (true.top_depth_km == 0)
    if side:
        keep &= side * (across - chance.uniform(0.3, 0.9) * reach * (side > 0)) > 0.05 * size
    points = (1j * along + across)[keep][:count] * np.exp(-1j * np.radians(true.strike))
    return gi.Frame(true.lon, true.lat).to_geographic(1e3 * np.column_stack([points.real, points.imag]))


def _sites(chance: np.random.Generator, true: gi.Fault, coverage: str) -> list[Dataset]:
    """The datasets, with their stated noise and no values yet."""
    side = (1 if true.dip < 30 else int(chance.choice([-1, 1]))) * (coverage == "one-sided")
    stations, tracks = {
        "sparse GNSS": (chance.integers(10, 30), 0),
        "dense InSAR": (0, 2),
        "one-sided": (chance.integers(15, 50), chance.integers(0, 2)),
        "joint": (chance.integers(8, 40), chance.integers(1, 3)),
    }[coverage]
    found: list[Dataset] = []
    if stations:
        lon, lat = _places(chance, true, stations, side)
        sigma = chance.uniform(0.001, 0.004) * chance.uniform(0.7, 1.5, (stations, 1)) * (1, 1, 2.5)
        names = tuple(f"S{number}" for number in range(stations))
        found.append(
            gi.Offsets(
                name="synthetic GNSS",
                stations=names,
                lon=lon,
                lat=lat,
                displacement_m=0 * sigma,
                sigma_m=sigma,
            )
        )
    for number, east in enumerate(chance.permutation([-0.6, 0.6])[:tracks]):
        lon, lat = _places(chance, true, chance.integers(400, 900), side)
        sigma_m = chance.uniform(0.005, 0.015) * max(1, true.length_km / 50) ** 0.5
        noise = gi.ExponentialCovariance(
            sigma_m=sigma_m, length_km=chance.uniform(4, 20), nugget_m=0.25 * sigma_m
        )
        look = np.array([east, -0.11, np.sqrt(1 - east**2 - 0.11**2)])
        name = f"synthetic track {number + 1}"
        found.append(
            gi.Insar(name=name, lon=lon, lat=lat, los_m=0 * lon, look=look, covariance=noise, ramp="linear")
        )
    return found


def _displacements(
    earth: gi.Earth, slip: gi.SlipModel, sites: list[Dataset], file: Path | None
) -> list[Floats]:
    if file and file.exists():
        values = np.load(file)
    else:
        greens = gi.FiniteElements(earth, slip, sites, accuracy="draft")
        rows = Observations.join([dataset.observations for dataset in sites])
        values = greens.predict(greens.outline, slip.slip_m[:, None] * rake_vector(slip.rake), rows)
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            np.save(file, values)
    return np.split(values, np.cumsum([len(dataset.values_m) for dataset in sites])[:-1])


def _with_noise(chance: np.random.Generator, dataset: Dataset, values_m: Floats) -> Dataset:
    """A track gets a ramp; stations get noise that is alike over 100 km, as a third of their variance."""
    noise = dataset.whitener().colour(chance.normal(size=len(values_m)))
    if isinstance(dataset, gi.Offsets):
        points = gi.Frame.around(dataset.lon, dataset.lat).to_local(dataset.lon, dataset.lat)
        common = np.linalg.cholesky(np.exp(-cdist(points, points) / 1e5)) @ chance.normal(
            size=(len(dataset), 3)
        )
        noise = np.sqrt(2 / 3) * noise + np.sqrt(1 / 3) * (common * dataset.sigma_m).ravel()
    ramps = dataset.ramp_matrix()
    ramp = ramps / np.abs(ramps).max(axis=0) @ chance.normal(0, 0.02, ramps.shape[1])
    return dataset.with_values(values_m + chance.uniform(0.8, 1.6) * noise + ramp)
