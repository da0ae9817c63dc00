"""Static offsets of GNSS and strong-motion stations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
import scipy.sparse

from geodinv.arrays import Bools, Floats, Ints, assign, check_choice, frozen
from geodinv.data.dataset import Dataset, Observations
from geodinv.data.noise import Whitener
from geodinv.errors import InputError

COMPONENTS = ("east", "north", "up")


@dataclass(frozen=True, eq=False, kw_only=True)
class Offsets(Dataset):
    """Displacements of stations, one row of true east, north, up each. NaN marks a missing component.

    `correlation` holds the east-north, east-up and north-up correlation coefficients of each station.
    """

    stations: tuple[str, ...]
    displacement_m: Floats
    sigma_m: Floats
    correlation: Floats | None = None
    kind: Literal["gnss", "strong_motion"] = "gnss"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("kind", self.kind, ("gnss", "strong_motion"))
        shape = (len(self), 3)
        assign(
            self,
            stations=tuple(map(str, self.stations)),
            displacement_m=frozen(self.displacement_m, "displacement_m", shape, allow_nan=True),
            sigma_m=frozen(self.sigma_m, "sigma_m", shape, allow_nan=True),
        )
        if len(self.stations) != len(self):
            raise InputError(f"{len(self.stations)} station names for {len(self)} sites; give one each")
        for site in np.flatnonzero(~self.measured.any(axis=1))[:1]:
            raise InputError(f"{self.stations[site]} has no measured component; remove the station")
        for site, axis in np.argwhere(self.measured & ~(self.sigma_m > 0))[:1]:
            raise InputError(
                f"the {COMPONENTS[axis]} sigma is {self.sigma_m[site, axis]:g} at {self.stations[site]}; "
                "give a positive value"
            )
        if self.correlation is not None:
            assign(self, correlation=frozen(self.correlation, "correlation", shape))
            for site in np.flatnonzero(np.linalg.eigvalsh(self._correlation_blocks())[:, 0] < 1e-9)[:1]:
                raise InputError(
                    f"the correlations at {self.stations[site]} are not positive definite; "
                    "give coefficients between -1 and 1"
                )

    def __repr__(self) -> str:
        peak_m = np.abs(self.values_m).max()
        return f"<Offsets {self.name!r}: {len(self)} {self.kind} stations, up to {peak_m:.3g} m>"

    @property
    def measured(self) -> Bools:
        """Which components each station has."""
        return ~np.isnan(self.displacement_m)

    @property
    def labels(self) -> tuple[str, ...]:
        return self.stations

    @cached_property
    def observations(self) -> Observations:
        site, axis = np.nonzero(self.measured)
        return Observations(self.lon[site], self.lat[site], np.eye(3)[axis])

    @property
    def site_of_row(self) -> Ints:
        return np.nonzero(self.measured)[0]

    @property
    def values_m(self) -> Floats:
        return self.displacement_m[self.measured]

    @property
    def row_sigma_m(self) -> Floats:
        return self.sigma_m[self.measured]

    def as_vectors(self, rows: Floats) -> Floats:
        """Values of the rows as east, north, up at each station, with NaN where nothing was measured."""
        vectors = np.full((len(self), 3), np.nan)
        vectors[self.measured] = rows
        return vectors

    def whitener(self, extra_sigma_m: Floats | None = None) -> Whitener:
        sigma = np.where(self.measured, self.sigma_m, 1.0)
        blocks = self._correlation_blocks() * sigma[:, :, None] * sigma[:, None, :]
        if extra_sigma_m is not None:
            blocks += np.nan_to_num(self.as_vectors(extra_sigma_m**2))[:, :, None] * np.eye(3)
        sites = np.arange(len(self) + 1)
        inverse = scipy.sparse.bsr_array((np.linalg.inv(np.linalg.cholesky(blocks)), sites[:-1], sites))
        rows = np.flatnonzero(self.measured)
        return Whitener(inverse.tocsr()[rows][:, rows])

    def with_values(self, values_m: Floats) -> Self:
        return replace(self, displacement_m=self.as_vectors(values_m))

    def select(self, sites: Bools) -> Self:
        return replace(
            self,
            stations=tuple(self.stations[i] for i in np.flatnonzero(sites)),
            lon=self.lon[sites],
            lat=self.lat[sites],
            displacement_m=self.displacement_m[sites],
            sigma_m=self.sigma_m[sites],
            correlation=None if self.correlation is None else self.correlation[sites],
        )

    def _correlation_blocks(self) -> Floats:
        blocks = np.tile(np.eye(3), (len(self), 1, 1))
        if self.correlation is not None:
            for pair, (a, b) in enumerate(((0, 1), (0, 2), (1, 2))):
                both = self.measured[:, a] & self.measured[:, b]
                blocks[:, a, b] = blocks[:, b, a] = self.correlation[:, pair] * both
        return blocks
