"""Observations in a frame: distinct sites, and the direction that each row measures."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geodinv.arrays import Floats, Ints
from geodinv.data import Observations
from geodinv.errors import InputError
from geodinv.frame import Frame

FARTHEST_SITE_M = 5e6


class Sites(NamedTuple):
    """`points[site]` is easting and northing; `direction[row]` is on the axes of the frame."""

    points: Floats
    site_of_row: Ints
    direction: Floats

    @classmethod
    def of(cls, observations: Observations, frame: Frame) -> Sites:
        lon, lat = observations.lon, observations.lat
        _, first, site = np.unique(lon + 1j * lat, return_index=True, return_inverse=True)
        points = frame.to_local(lon[first], lat[first])
        for far in first[~(np.hypot(*points.T) < FARTHEST_SITE_M)][:1]:
            raise InputError(
                f"the site at lon {lon[far]:g}, lat {lat[far]:g} is over {FARTHEST_SITE_M / 1e3:g} km from "
                "the fault; remove it, and check that lon and lat are not swapped"
            )
        return cls(points, site, frame.vectors_to_local(lon, lat, observations.direction))

    def project(self, displacement: Floats) -> Floats:
        """`[site, xyz, ...]` as `[row, ...]`."""
        rows, shape = len(self.site_of_row), displacement.shape
        entries = self.direction.ravel(), (3 * self.site_of_row[:, None] + np.arange(3)).ravel()
        readings = csr_array((*entries, 3 * np.arange(rows + 1)), (rows, 3 * shape[0]))
        return (readings @ displacement.reshape(3 * shape[0], -1)).reshape(rows, *shape[2:])
