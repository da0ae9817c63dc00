"""Synthetic slip and data on the L'Aquila fault, for the benchmarks of the inversion."""

import numpy as np

import geodinv as gi
from common.fault_case import FAULT
from geodinv.arrays import Floats
from geodinv.data import Dataset
from geodinv.fault import Patches
from geodinv.fault.rake import rake_vector
from geodinv.frame import Frame
from geodinv.greens import Greens


def two_asperities(patches: Patches) -> gi.SlipModel:
    """A deep patch of 1 m, and a shallower one of 0.6 m."""
    centres = patches.plane_centres_km
    slip = sum(
        peak * np.exp(-((centres - middle) ** 2).sum(axis=1) / radius**2)
        for peak, middle, radius in ((1.0, (15, 10), 4.5), (0.6, (6, 5), 3.0))
    )
    return gi.SlipModel.on(patches, slip_m=slip, rake=FAULT.rake)


def scattered(count: int, half_width_km: float, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Longitudes and latitudes in a square over the fault."""
    points_km = random.uniform(-half_width_km, half_width_km, (count, 2)) - 4
    return Frame(FAULT.lon, FAULT.lat).to_geographic(1e3 * points_km)


def stations(count: int, random: np.random.Generator) -> gi.Offsets:
    """With errors of 2 mm, and 5 mm in the vertical."""
    lon, lat = scattered(count, 22, random)
    return gi.Offsets(
        name="synthetic",
        stations=tuple(map(str, range(count))),
        lon=lon,
        lat=lat,
        displacement_m=np.zeros((count, 3)),
        sigma_m=np.tile([0.002, 0.002, 0.005], (count, 1)),
    )


def signal_m(greens: Greens, patches: Patches, dataset: Dataset) -> Floats:
    """What `two_asperities` makes at a dataset."""
    components = two_asperities(patches).slip_m[:, None] * rake_vector(FAULT.rake)
    return greens.predict(patches, components, dataset.observations)


def with_noise(dataset: Dataset, values_m: Floats, random: np.random.Generator) -> Dataset:
    """The dataset with some values, plus a draw of its own noise."""
    return dataset.with_values(values_m + dataset.whitener().colour(random.normal(size=len(values_m))))
