"""A rectangular fault segment."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geodinv.arrays import Floats, assign, check_choice, check_positive, frozen
from geodinv.earth import Earth
from geodinv.earth.velocity import DATUMS, Datum
from geodinv.errors import InputError
from geodinv.fault.extension import through_ground, to_lowest_ground
from geodinv.fault.patches import Patches
from geodinv.fault.rake import Rake, checked_rake, upright
from geodinv.frame import Frame, check_coordinates

LONGEST_KM = 2000.0
DEEPEST_KM = 700.0


@dataclass(frozen=True, kw_only=True)
class Fault:
    """A rectangle that dips to the right of its strike. `lon`, `lat` is the centre of its top edge.

    `rake` is a number, or a range to solve within. `top_depth_km` counts from the lowest ground along the
    top edge, or from sea level. `patch_km` asks for a uniform grid of patches, and `slip_m` is the uniform
    slip of a forward model. A dip above 90 is kept as the same plane and motion seen from the other wall:
    with the opposite strike and rake.

    With `surface_rupture`, the rectangle is extended up its dip until it meets the ground along its whole
    length. Its plane, its ends and its bottom edge stay where the other arguments put them.
    """

    lon: float
    lat: float
    top_depth_km: float
    strike: float
    dip: float
    rake: Rake
    length_km: float
    width_km: float
    depth_from: Datum = "ground"
    patch_km: float | None = None
    slip_m: float | None = None
    surface_rupture: bool = False

    def __post_init__(self) -> None:
        for name in ("lon", "lat", "top_depth_km", "strike", "dip", "length_km", "width_km", "slip_m"):
            if name != "slip_m" or self.slip_m is not None:
                assign(self, **{name: float(frozen(getattr(self, name), name, ()))})
        check_coordinates(self.lon, self.lat)
        check_choice("depth_from", self.depth_from, DATUMS)
        check_positive(length_km=self.length_km, width_km=self.width_km, patch_km=self.patch_km)
        assign(self, rake=checked_rake(self.rake))
        if not isinstance(self.surface_rupture, bool | np.bool_):
            raise InputError(f"surface_rupture is {self.surface_rupture!r}; give True or False")
        if not 0 < self.dip < 180:
            raise InputError(f"dip is {self.dip:g}; give degrees between 0 and 180")
        if abs(self.strike) > 360:
            raise InputError(f"strike is {self.strike:g}; give degrees clockwise from north, within 0..360")
        for name, most in (
            ("length_km", LONGEST_KM),
            ("width_km", LONGEST_KM),
            ("top_depth_km", DEEPEST_KM),
        ):
            if abs(getattr(self, name)) > most:
                raise InputError(f"{name} is {getattr(self, name):g}; give kilometres, at most {most:g}")
        if self.dip > 90:
            strike, dip, rake = upright(self.strike, self.dip, np.flip(self.rake))
            assign(self, strike=float(strike), dip=float(dip), rake=checked_rake(rake), _was_turned=True)

    @property
    def frame(self) -> Frame:
        """A frame at the centre of the top edge."""
        return Frame(self.lon, self.lat)

    def datum_m(self, frame: Frame, earth: Earth) -> float:
        """The height above sea level from which the depth counts."""
        if self.depth_from == "sea_level" or earth.topography is None:
            return 0.0
        whole = Patches(frame, self._corners(frame)[None], np.array(0))
        return whole.lowest_over_top_m(lambda at: earth.ground(frame, at))

    def outline(self, frame: Frame, earth: Earth) -> Patches:
        """The whole rectangle as one patch. That of a surface rupture stands clear of the ground."""
        corners = self._corners(frame) + np.array([0, 0, self.datum_m(frame, earth)])
        given = Patches(frame, corners[None], np.zeros(1, dtype=int))
        return through_ground(given, earth) if self.surface_rupture else given

    def grid_shape(self, patch_km: float) -> tuple[int, int]:
        """Rows and columns of the uniform grid whose patches come closest to a size."""
        return max(1, round(self.width_km / patch_km)), max(1, round(self.length_km / patch_km))

    def _corners(self, frame: Frame) -> Floats:
        top = np.append(frame.to_local(self.lon, self.lat), -1e3 * self.top_depth_km)
        strike = self.strike + frame.north_azimuth(self.lon, self.lat)
        return rectangle(top, strike, np.array(self.dip), np.array(self.length_km), np.array(self.width_km))


def as_given(fault: Fault) -> Fault:
    """The rectangle that the numbers describe, without the extension of a surface rupture."""
    return replace(fault, surface_rupture=False)


def flat_outline(fault: Fault, frame: Frame, earth: Earth) -> Patches:
    """`Fault.outline` where the ground is taken as flat, at its lowest height along the top edge."""
    given = as_given(fault).outline(frame, earth)
    return to_lowest_ground(given, earth) if fault.surface_rupture else given


def under_flat_ground(fault: Fault, earth: Earth) -> Fault:
    """The plain rectangle whose outline is `flat_outline`."""
    frame = fault.frame
    outline = flat_outline(fault, frame, earth)
    if np.array_equal(outline.corners, as_given(fault).outline(frame, earth).corners):
        return as_given(fault)
    lon, lat = map(float, frame.to_geographic(outline.corners[0, :2].mean(axis=0)))
    strike, width_km = float(fault.strike - frame.north_azimuth(lon, lat)) % 360, outline.width_m[0] / 1e3
    return replace(
        as_given(fault),
        lon=lon,
        lat=lat,
        strike=strike,
        width_km=width_km,
        top_depth_km=0,
        depth_from="ground",
    )


def rectangle(
    top_centre: Floats, map_strike: Floats, dip: Floats, length_km: Floats, width_km: Floats
) -> Floats:
    """Corners in a frame, in the order of `Patches`, for one rectangle or an array of them."""
    phi, delta = np.radians(map_strike), np.radians(dip)
    along = np.stack([np.sin(phi), np.cos(phi), 0 * phi], axis=-1) * 500 * length_km[..., None]
    down = np.stack([np.cos(phi) * np.cos(delta), -np.sin(phi) * np.cos(delta), -np.sin(delta)], axis=-1)
    down = down * 1e3 * width_km[..., None]
    return top_centre[..., None, :] + np.stack([-along, along, along + down, down - along], axis=-2)
