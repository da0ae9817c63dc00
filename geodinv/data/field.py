"""Offsets measured across the trace of a fault in the field."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from geodinv.arrays import Bools, Floats, Ints, assign, frozen
from geodinv.data.dataset import Dataset, Observations
from geodinv.data.noise import Whitener
from geodinv.errors import InputError

ACROSS = ("left_lateral", "extension", "throw")


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldOffsets(Dataset):
    """The slip at the ground, as one row a site: left-lateral offset, level extension, and throw.

    NaN marks what was not measured. Right-lateral offset and shortening are negative. Throw is the rise of
    the side toward the azimuth `up_toward`; where that is NaN or not given, of the hanging wall, so that a
    normal fault has negative throw. Each site counts at the nearest place where the fault meets the ground.
    """

    kind: ClassVar[str] = "field_offsets"
    names: tuple[str, ...]
    offset_m: Floats
    sigma_m: Floats
    up_toward: Floats | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        assign(self, names=tuple(map(str, self.names)))
        for name, shape in (
            ("offset_m", (len(self), 3)),
            ("sigma_m", (len(self), 3)),
            ("up_toward", (len(self),)),
        ):
            if name != "up_toward" or self.up_toward is not None:
                assign(self, **{name: frozen(getattr(self, name), name, shape, allow_nan=True)})
        if len(self.names) != len(self):
            raise InputError(f"{len(self.names)} names for {len(self)} sites; give one each")
        for site in np.flatnonzero(~self.measured.any(axis=1))[:1]:
            raise InputError(f"nothing was measured at {self.names[site]}; remove the site")
        for site, axis in np.argwhere(self.measured & ~(self.sigma_m > 0))[:1]:
            raise InputError(
                f"the {ACROSS[axis]} offset at {self.names[site]} needs a positive sigma; give one"
            )

    def __repr__(self) -> str:
        return f"<FieldOffsets {self.name!r}: {len(self)} sites, up to {np.abs(self.values_m).max():.3g} m>"

    @property
    def measured(self) -> Bools:
        """Which parts of the offset each site has."""
        return ~np.isnan(self.offset_m)

    @property
    def labels(self) -> tuple[str, ...]:
        return self.names

    @cached_property
    def observations(self) -> Observations:
        site, axis = np.nonzero(self.measured)
        angle = np.radians(np.full(len(self), np.nan) if self.up_toward is None else self.up_toward)[site]
        side = np.nan_to_num(np.column_stack([np.sin(angle), np.cos(angle), np.isnan(angle)]))
        return Observations(self.lon[site], self.lat[site], np.eye(3)[axis], side)

    @property
    def site_of_row(self) -> Ints:
        return np.nonzero(self.measured)[0]

    @property
    def values_m(self) -> Floats:
        return self.offset_m[self.measured]

    @property
    def row_sigma_m(self) -> Floats:
        return self.sigma_m[self.measured]

    def as_vectors(self, rows: Floats) -> Floats:
        """Values of the rows in the shape of `offset_m`."""
        table = np.full(self.offset_m.shape, np.nan)
        table[self.measured] = rows
        return table

    def whitener(self, extra_sigma_m: Floats | None = None) -> Whitener:
        return Whitener.of_sigmas(np.hypot(self.row_sigma_m, 0.0 if extra_sigma_m is None else extra_sigma_m))

    def with_values(self, values_m: Floats) -> Self:
        return replace(self, offset_m=self.as_vectors(values_m))

    def select(self, sites: Bools) -> Self:
        arrays = {name: getattr(self, name) for name in ("lon", "lat", "offset_m", "sigma_m", "up_toward")}
        kept = {name: values[sites] for name, values in arrays.items() if values is not None}
        return replace(self, names=tuple(np.array(self.names)[sites]), **kept)
