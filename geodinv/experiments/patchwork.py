"""Coarse, smooth slip on and around a rectangle: the freedom that uniform slip lacks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from geodinv.arrays import Floats, Ints
from geodinv.fault import Patches

#: The border reaches this share of the rectangle's length or width beyond each side, as the ground allows.
BORDER = 0.3
#: As shares of the uniform slip: the deviation of slip in the rectangle, in its border, and of its mean.
_INSIDE, _OUTSIDE, _OF_MEAN = 0.6, 0.3, 0.5
#: The correlation length of slip, as a share of the rectangle.
_CORRELATION = 0.25


@dataclass(frozen=True)
class Patchwork:
    """A rectangle cut into `rows` by `columns`, inside a border of one patch."""

    rows: int
    columns: int

    def __len__(self) -> int:
        return (self.rows + 2) * (self.columns + 2)

    def on(self, rectangle: Patches, ground_m: float) -> Patches:
        """The patches, row by row from the top. The top row thins out as the rectangle nears the ground."""
        top, bottom = rectangle.corners[0, [0, 3], 2]
        above = np.clip((ground_m - top) / (top - bottom), 1e-6, BORDER)
        return rectangle.grid(_cuts(self.columns, BORDER), _cuts(self.rows, above))

    @cached_property
    def mean(self) -> Floats:
        """The slip to expect of each patch, for 1 m of uniform slip."""
        return np.pad(np.ones((self.rows, self.columns)), 1).ravel()

    @cached_property
    def spread(self) -> Floats:
        """F with F Fᵀ the covariance of slip about `mean`: a Matérn field, and doubt of the mean itself."""
        along, down = (_cuts(count, BORDER) for count in (self.columns, self.rows))
        places = (
            np.stack(np.meshgrid(along[1:] + along[:-1], down[1:] + down[:-1]), axis=-1).reshape(-1, 2) / 2
        )
        apart, sigma = cdist(places, places) / _CORRELATION, np.where(self.mean, _INSIDE, _OUTSIDE)
        field = np.outer(sigma, sigma) * (1 + 1.5 * apart) * np.exp(-1.5 * apart)
        return np.linalg.cholesky(field + _OF_MEAN**2 * np.outer(self.mean, self.mean))

    @cached_property
    def whitening(self) -> Floats:
        return np.linalg.inv(self.spread)

    @cached_property
    def mirrored(self) -> Ints:
        """The order of the patches from the other end of the strike."""
        return np.arange(len(self)).reshape(self.rows + 2, -1)[:, ::-1].ravel()


def _cuts(count: int, before: float) -> Floats:
    return np.array([-before, *np.linspace(0, 1, count + 1), 1 + BORDER])
