"""What every kind of data has in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Bools, Floats, Ints, assign, check_positive, frozen
from geodinv.data.noise import Whitener
from geodinv.errors import InputError
from geodinv.frame import check_coordinates


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows of a Green's matrix: the ground's displacement at a site along a true east, north, up vector.

    A row whose `side` is not zero is instead the offset across the fault at the site. Its `direction` then
    weighs the left-lateral offset, the extension, and the rise of the block that `side` points into: straight
    up for the hanging wall, or level for a side of the trace.
    """

    lon: Floats
    lat: Floats
    direction: Floats
    side: Floats = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        lon = frozen(self.lon, "lon", (None,))
        assign(self, lon=lon, lat=frozen(self.lat, "lat", lon.shape))
        assign(self, direction=frozen(self.direction, "direction", (len(lon), 3)))
        assign(self, side=np.zeros((len(lon), 3)) if self.side is None else self.side)
        check_coordinates(self.lon, self.lat)

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, rows: Bools) -> Observations:
        return Observations(self.lon[rows], self.lat[rows], self.direction[rows], self.side[rows])

    @property
    def across(self) -> Bools:
        """Which rows are offsets across the fault."""
        return np.asarray(self.side.any(axis=1))

    @property
    def on_ground(self) -> Observations:
        """The other rows."""
        return self[~self.across] if self.across.any() else self

    @classmethod
    def of_vectors(cls, lon: ArrayLike, lat: ArrayLike) -> Observations:
        """East, north and up, in that order, at each site in turn."""
        return cls(np.repeat(lon, 3), np.repeat(lat, 3), np.tile(np.eye(3), (np.size(lon), 1)))

    @classmethod
    def join(cls, parts: Sequence[Observations]) -> Observations:
        """The rows of each part in turn."""
        return cls(
            *(
                np.concatenate([getattr(p, name) for p in parts])
                for name in ("lon", "lat", "direction", "side")
            )
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset(ABC):
    """Named measurements at sites on the ground. `weight` multiplies their inverse covariance."""

    name: str
    lon: Floats
    lat: Floats
    weight: float = 1.0

    def __post_init__(self) -> None:
        lon = frozen(self.lon, "lon", (None,))
        assign(self, lon=lon, lat=frozen(self.lat, "lat", lon.shape))
        check_coordinates(self.lon, self.lat)
        check_positive(weight=self.weight)
        if not self.name.strip():
            raise InputError("a dataset has an empty name; give it one")
        if len(lon) == 0:
            raise InputError(f"dataset {self.name} has no sites; give at least one")

    def __len__(self) -> int:
        """The number of sites."""
        return len(self.lon)

    @property
    @abstractmethod
    def labels(self) -> tuple[str, ...]:
        """What to call each site."""

    @property
    @abstractmethod
    def observations(self) -> Observations:
        """What each row measures."""

    @property
    @abstractmethod
    def site_of_row(self) -> Ints:
        """The site of each row."""

    @property
    @abstractmethod
    def values_m(self) -> Floats:
        """The measured value of each row."""

    @property
    @abstractmethod
    def row_sigma_m(self) -> Floats:
        """The standard deviation of each row."""

    @abstractmethod
    def whitener(self, extra_sigma_m: Floats | None = None) -> Whitener:
        """The map that gives the rows' noise, plus any independent extra, unit covariance. No `weight`."""

    @abstractmethod
    def with_values(self, values_m: Floats) -> Self:
        """The same sites and noise with other values in the rows."""

    @abstractmethod
    def select(self, sites: Bools) -> Self:
        """The dataset at some of its sites."""

    def ramp_matrix(self) -> Floats:
        """Columns of the nuisance signals that are estimated along with the slip."""
        return np.zeros((len(self.values_m), 0))


def site_lengths(rows: Floats, site: Ints) -> Floats:
    """For each row, the length of the vector that the rows of its site make."""
    return np.sqrt(np.bincount(site, rows**2))[site]
