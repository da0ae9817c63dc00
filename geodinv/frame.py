"""Longitude and latitude to and from one local metric frame, vectors included."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, unmasked
from geodinv.errors import InputError


def check_coordinates(lon: ArrayLike, lat: ArrayLike) -> None:
    """Refuse what cannot be a WGS84 longitude and latitude."""
    for name, given, low, high in (("lon", lon, -180, 360), ("lat", lat, -90, 90)):
        values = np.ravel(unmasked(given))
        bad = ~((values >= low) & (values <= high))
        if bad.any():
            raise InputError(
                f"{name} is {values[bad][0]:g}, outside {low}..{high}; "
                "give WGS84 degrees, and check that lon and lat are not swapped"
            )


def wrap_longitude(lon: ArrayLike, near: float) -> Floats:
    """The same meridians, written within 180 degrees of `near`.

    >>> wrap_longitude([-179.0, 359.0], near=170.0).tolist()
    [181.0, -1.0]
    """
    values = np.asarray(lon, dtype=float)
    return values - 360.0 * np.round((values - near) / 360.0)


def distances_km(lon: Floats, lat: Floats, from_lon: Floats | float, from_lat: Floats | float) -> Floats:
    """Along great circles."""
    phi, from_phi = np.radians(lat), np.radians(from_lat)
    cosine = np.sin(phi) * np.sin(from_phi) + np.cos(phi) * np.cos(from_phi) * np.cos(
        np.radians(lon - from_lon)
    )
    return 6371.0 * np.arccos(np.clip(cosine, -1, 1))


@lru_cache(maxsize=64)
def _projection(definition: str) -> pyproj.Proj:
    return pyproj.Proj(definition)


@lru_cache(maxsize=16)
def transformer(crs: str) -> pyproj.Transformer:
    """From WGS84 longitude and latitude to the easting and northing of a CRS."""
    try:
        return pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f'crs {crs!r} is not known; give a code such as "EPSG:32633"') from error


def from_map(points: Floats, crs: str) -> Floats:
    """Rows of easting and northing on a map, as rows of WGS84 longitude and latitude."""
    return np.column_stack(transformer(crs).transform(points[:, 0], points[:, 1], direction="INVERSE"))


@dataclass(frozen=True)
class Frame:
    """A stereographic map in metres (easting, northing), tangent at `lon`, `lat`; up counts from sea level.

    The map is conformal, so a vector only turns between it and true east, north, up. Its scale is too
    large by (r / 2R)²: 0.06% at 300 km from the centre.
    """

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike) -> Frame:
        """The frame at the mean position of some points, on either side of the antimeridian."""
        lam, phi = np.radians(unmasked(lon)).ravel(), np.radians(unmasked(lat)).ravel()
        x, y, z = (np.cos(phi) * np.cos(lam)).mean(), (np.cos(phi) * np.sin(lam)).mean(), np.sin(phi).mean()
        centre = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(9)
        return cls(float(centre[0]), float(centre[1]))

    @property
    def crs(self) -> str:
        """The map as a PROJ string."""
        return f"+proj=stere +lon_0={self.lon} +lat_0={self.lat} +k=1 +ellps=WGS84 +units=m"

    def to_local(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Easting and northing in m, along a new last axis."""
        return np.stack(_projection(self.crs)(unmasked(lon), unmasked(lat)), axis=-1)

    def to_geographic(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """Longitude (-180..180) and latitude of points whose last axis begins with easting, northing."""
        local = unmasked(points)
        lon, lat = _projection(self.crs)(local[..., 0], local[..., 1], inverse=True)
        return np.asarray(lon), np.asarray(lat)

    def north_azimuth(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Degrees clockwise from the map's north to true north: add it to a true azimuth."""
        latitude = unmasked(lat)
        step = self.to_local(lon, np.minimum(latitude + 1e-4, 90)) - self.to_local(
            lon, np.maximum(latitude - 1e-4, -90)
        )
        return np.degrees(np.arctan2(step[..., 0], step[..., 1]))

    def vectors_to_local(self, lon: ArrayLike, lat: ArrayLike, vectors: ArrayLike) -> Floats:
        """True east, north, up vectors (last axis) at their sites, along the axes of the map."""
        return _turn_clockwise(vectors, self.north_azimuth(lon, lat))

    def vectors_to_true(self, lon: ArrayLike, lat: ArrayLike, vectors: ArrayLike) -> Floats:
        """The inverse of `vectors_to_local`."""
        return _turn_clockwise(vectors, -self.north_azimuth(lon, lat))


def _turn_clockwise(vectors: ArrayLike, degrees: Floats) -> Floats:
    east, north, up = np.moveaxis(unmasked(vectors), -1, 0)
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.stack(np.broadcast_arrays(east * cos + north * sin, north * cos - east * sin, up), axis=-1)
