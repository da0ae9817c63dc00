"""Displacements along one direction at points: InSAR, and the other kinds that image the ground."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from geodinv.arrays import Bools, Floats, Ints, assign, check_choice, frozen, unit, unmasked
from geodinv.data.dataset import Dataset, Observations
from geodinv.data.kinds import ALONG_SIGHT, Kind, check_directions
from geodinv.data.noise import ExponentialCovariance, Whitener
from geodinv.errors import InputError
from geodinv.frame import Frame

Ramp = Literal["none", "offset", "linear", "quadratic"]
RAMP_TERMS = {"none": 0, "offset": 1, "linear": 3, "quadratic": 6}


@dataclass(frozen=True, eq=False, kw_only=True)
class Insar(Dataset):
    """One track. `los_m` is positive toward the satellite; `look` (east, north, up) points at it.

    The noise is `covariance`, a matrix in m² or a model; without one it is independent, of `sigma_m`.
    An interferogram has an arbitrary reference, so by default an offset is estimated with the slip.

    Another `kind` measures `los_m` along another `look`: the direction of flight, or east, north or up. That
    of "lidar" is (-∂h/∂east, -∂h/∂north, 1), since ground that moves sideways changes the height on a slope.
    """

    los_m: Floats
    look: Floats
    sigma_m: Floats | None = None
    covariance: Floats | ExponentialCovariance | None = None
    ramp: Ramp = "offset"
    kind: Kind = "insar"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("ramp", self.ramp, RAMP_TERMS)
        assign(self, los_m=frozen(self.los_m, "los_m", self.lon.shape))
        assign(self, look=_checked_look(self.look, len(self), self.kind))
        if len(self) <= RAMP_TERMS[self.ramp]:
            raise InputError(
                f"{len(self)} points are too few for ramp = {self.ramp!r}; choose a simpler ramp"
            )
        if self.sigma_m is not None:
            sigma = np.full(len(self), self.sigma_m) if np.ndim(self.sigma_m) == 0 else self.sigma_m
            assign(self, sigma_m=frozen(sigma, "sigma_m", self.lon.shape))
        if self.covariance is None:
            if self.sigma_m is None:
                raise InputError("the noise is not given; give sigma_m or a covariance")
            for point in np.flatnonzero(self.sigma_m <= 0)[:1]:
                raise InputError(
                    f"sigma_m is {self.sigma_m[point]:g} at point {point + 1}; give a positive value"
                )
        elif not isinstance(self.covariance, ExponentialCovariance):
            assign(self, covariance=_checked_covariance(self.covariance, len(self)))
        assign(self, _whitener=self._build_whitener(np.zeros(len(self))))

    def __repr__(self) -> str:
        return (
            f"<Insar {self.name!r}: {len(self)} points, {self.los_m.min():.3g} to {self.los_m.max():.3g} m "
            f"{'toward the satellite' if self.kind in ALONG_SIGHT else f'({self.kind})'}, ramp {self.ramp}>"
        )

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(f"point {i + 1}" for i in range(len(self)))

    @cached_property
    def observations(self) -> Observations:
        return Observations(self.lon, self.lat, self.look)

    @property
    def site_of_row(self) -> Ints:
        return np.arange(len(self))

    @property
    def values_m(self) -> Floats:
        return self.los_m

    @property
    def row_sigma_m(self) -> Floats:
        if isinstance(self.covariance, ExponentialCovariance):
            return np.full(len(self), np.hypot(self.covariance.sigma_m, self.covariance.nugget_m))
        return np.asarray(self.sigma_m) if self.covariance is None else np.sqrt(np.diag(self.covariance))

    def whitener(self, extra_sigma_m: Floats | None = None) -> Whitener:
        if extra_sigma_m is None or not extra_sigma_m.any():
            return vars(self)["_whitener"]
        return self._build_whitener(extra_sigma_m**2)

    def with_values(self, values_m: Floats) -> Self:
        twin = copy.copy(self)  # Building a whitener anew can take seconds.
        assign(twin, los_m=frozen(values_m, "los_m", self.lon.shape))
        return twin

    def select(self, sites: Bools) -> Self:
        covariance = self.covariance
        return replace(
            self,
            lon=self.lon[sites],
            lat=self.lat[sites],
            los_m=self.los_m[sites],
            look=self.look[sites],
            sigma_m=None if self.sigma_m is None else self.sigma_m[sites],
            covariance=covariance[np.ix_(sites, sites)] if isinstance(covariance, np.ndarray) else covariance,
        )

    def ramp_matrix(self) -> Floats:
        """1, e, n, e², e n, n², as far as the ramp goes; e and n are km from the middle of the track."""
        east, north = self._points_m().T / 1e3
        terms = [np.ones(len(self)), east, north, east**2, east * north, north**2]
        return np.column_stack(terms)[:, : RAMP_TERMS[self.ramp]]

    def _points_m(self) -> Floats:
        return Frame.around(self.lon, self.lat).to_local(self.lon, self.lat)

    def _build_whitener(self, extra_variance: Floats) -> Whitener:
        if isinstance(self.covariance, ExponentialCovariance):
            return self.covariance.whitener(self._points_m(), extra_variance)
        if self.covariance is None:
            return Whitener.of_sigmas(np.sqrt(self.row_sigma_m**2 + extra_variance))
        return Whitener.of_covariance(self.covariance + np.diag(extra_variance))


def _checked_look(given: Floats, count: int, kind: str) -> Floats:
    look = frozen(np.tile(unmasked(given), (count, 1)) if np.ndim(given) == 1 else given, "look", (count, 3))
    check_directions(kind, look)
    is_exact = kind == "lidar" or np.abs(np.linalg.norm(look, axis=1) - 1).max() < 1e-12
    return look if is_exact else frozen(unit(look), "look")


def _checked_covariance(given: Floats, count: int) -> Floats:
    covariance = frozen(given, "the covariance")
    if covariance.shape != (count, count):
        raise InputError(
            f"the covariance has shape {covariance.shape} for {count} points; give a {count} x {count} matrix"
        )
    if np.abs(covariance - covariance.T).max() > 1e-5 * np.abs(covariance).max():
        raise InputError("the covariance is not symmetric; give the whole matrix, in m²")
    return covariance
