"""Moment tensors on the axes true east, north, up, and the point sources that carry them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Bools, Floats, Ints, assign, frozen, unmasked
from geodinv.errors import InputError
from geodinv.fault.slip import check_depths
from geodinv.frame import check_coordinates

#: The six independent elements of a tensor: ee, nn, uu, en, eu, nu.
ROWS, COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]


class Plane(NamedTuple):
    """A nodal plane and the slip on it, in degrees after Aki and Richards."""

    strike: float
    dip: float
    rake: float

    def __str__(self) -> str:
        return f"{round(self.strike) % 360}/{round(self.dip)}/{round(self.rake)}"


def _normal_and_slip(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> tuple[Floats, Floats]:
    phi, delta, angle = np.radians(np.broadcast_arrays(*map(unmasked, (strike, dip, rake))))
    along = np.stack([np.sin(phi), np.cos(phi), 0 * phi], axis=-1)
    normal = np.stack([np.cos(phi) * np.sin(delta), -np.sin(phi) * np.sin(delta), np.cos(delta)], axis=-1)
    return normal, np.cos(angle)[..., None] * along + np.sin(angle)[..., None] * np.cross(normal, along)


def double_couple(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> Floats:
    """Tensors `[..., 3, 3]` of unit moment. A thrust that strikes north shortens east-west and lifts:

    >>> (double_couple(0, 45, 90).diagonal().round(9) + 0).tolist()
    [-1.0, 0.0, 1.0]
    """
    normal, slip = _normal_and_slip(strike, dip, rake)
    product = normal[..., :, None] * slip[..., None, :]
    return product + product.swapaxes(-1, -2)


def from_elements(elements: ArrayLike) -> Floats:
    """Symmetric tensors from their elements ee, nn, uu, en, eu, nu along the last axis."""
    return unmasked(elements)[..., [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


def spherical_elements(tensor: Floats) -> dict[str, float]:
    """The elements on the axes of QuakeML and the Global CMT catalogue: r up, t south, p east."""
    ee, nn, uu, en, eu, nu = tensor[ROWS, COLUMNS].tolist()
    return {"rr": uu, "tt": nn, "pp": ee, "rt": -nu, "rp": eu, "tp": -en}


def principal_axes(tensor: ArrayLike) -> Floats:
    """The P, N and T axes as the columns of a rotation."""
    axes = np.linalg.eigh(unmasked(tensor))[1]
    return axes * np.sign(np.linalg.det(axes))[..., None, None]


def nodal_planes(tensor: Floats) -> tuple[Plane, Plane]:
    """The two planes of the double couple nearest to a tensor, the steeper first."""
    pressure, _, tension = principal_axes(tensor).T
    first, second = (tension + pressure) / np.sqrt(2), (tension - pressure) / np.sqrt(2)
    planes = sorted([_plane(first, second), _plane(second, first)], key=lambda plane: -plane.dip)
    return planes[0], planes[1]


def _plane(normal: Floats, slip: Floats) -> Plane:
    if normal[2] < 0:
        normal, slip = -normal, -slip
    strike = np.arctan2(-normal[1], normal[0])
    along = np.array([np.sin(strike), np.cos(strike), 0.0])
    dip = np.arctan2(np.hypot(*normal[:2]), normal[2])
    rake = np.arctan2(slip @ np.cross(normal, along), slip @ along)
    angles = np.degrees([strike, dip, rake]).round(6) + 0.0
    return Plane(float(angles[0] % 360), float(angles[1]), float(angles[2]))


def kagan_angle(first: ArrayLike, second: ArrayLike) -> Floats:
    """The least rotation, 0 to 120 degrees, from one tensor's double couple to another's (Kagan 1991).

    >>> round(float(kagan_angle(double_couple(0, 90, 0), double_couple(30, 90, 0))))
    30
    """
    cosines = (principal_axes(first) * principal_axes(second)).sum(axis=-2)
    half_turns = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    return np.degrees(np.arccos(np.clip(((cosines @ half_turns.T).max(axis=-1) - 1) / 2, -1, 1)))


@dataclass(frozen=True, eq=False, kw_only=True)
class PointSources:
    """Moment tensors `[source, 3, 3]` on true east, north, up, at depths below sea level."""

    lon: Floats
    lat: Floats
    depth_km: Floats
    tensor_nm: Floats

    def __post_init__(self) -> None:
        tensors = frozen(self.tensor_nm, "tensor_nm", (None, 3, 3))
        if not len(tensors):
            raise InputError("there are no sources; give at least one")
        if np.abs(tensors - tensors.swapaxes(1, 2)).max() > 1e-6 * np.abs(tensors).max():
            raise InputError("tensor_nm is not symmetric; give all nine elements of each tensor")
        assign(self, tensor_nm=tensors)
        for name in ("lon", "lat", "depth_km"):
            given = getattr(self, name)
            values = np.full(len(self), given) if np.ndim(given) == 0 else given
            assign(self, **{name: frozen(values, name, (len(self),))})
        check_coordinates(self.lon, self.lat)
        check_depths(self.depth_km)

    def __repr__(self) -> str:
        return f"<PointSources: {len(self)}>"

    @classmethod
    def double_couples(
        cls,
        *,
        lon: ArrayLike,
        lat: ArrayLike,
        depth_km: ArrayLike,
        strike: ArrayLike,
        dip: ArrayLike,
        rake: ArrayLike,
        moment_nm: ArrayLike = 1.0,
    ) -> PointSources:
        """Shear sources. The arguments broadcast against each other."""
        given = np.broadcast_arrays(*map(unmasked, (lon, lat, depth_km, moment_nm, strike, dip, rake)))
        lons, lats, depths, moments, *angles = (np.ravel(values) for values in given)
        tensors = moments[:, None, None] * double_couple(*angles)
        return cls(lon=lons, lat=lats, depth_km=depths, tensor_nm=tensors)

    def __len__(self) -> int:
        return len(self.tensor_nm)

    def __getitem__(self, which: Ints | Bools | slice) -> PointSources:
        lon, lat, depth = self.lon[which], self.lat[which], self.depth_km[which]
        return PointSources(lon=lon, lat=lat, depth_km=depth, tensor_nm=self.tensor_nm[which])
