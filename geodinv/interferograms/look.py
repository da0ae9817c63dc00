"""Each processor's viewing angles as the unit vector (east, north, up) from the ground to the satellite."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, check_choice, unmasked
from geodinv.errors import InputError, warn

Side = Literal["right", "left"]
SIDES = ("right", "left")


def look_from_heading(incidence_deg: ArrayLike, heading_deg: ArrayLike, side: Side = "right") -> Floats:
    """From the direction of flight, clockwise from north, and the side to which the radar looks.

    >>> look_from_heading(30, 0).round(3).tolist()  # Flying north and looking east, so seen in the west.
    [-0.5, 0.0, 0.866]
    """
    check_choice("side", side, SIDES)
    return look_from_mintpy(unmasked(incidence_deg), (90 if side == "right" else -90) - unmasked(heading_deg))


def look_from_mintpy(incidence_deg: ArrayLike, azimuth_deg: ArrayLike) -> Floats:
    """MintPy and ISCE: the azimuth from the ground to the satellite, anticlockwise from north."""
    incidence, azimuth = np.radians(incidence_deg), np.radians(azimuth_deg)
    level = np.sin(incidence)
    parts = -level * np.sin(azimuth), level * np.cos(azimuth), np.cos(incidence)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def look_from_beam(incidence_deg: ArrayLike, azimuth_deg: ArrayLike) -> Floats:
    """`.inc` and `.azi` files: the azimuth from the satellite to the ground, clockwise from north."""
    return look_from_mintpy(incidence_deg, 180 - np.asarray(azimuth_deg))


def look_from_gamma(theta_rad: ArrayLike, phi_rad: ArrayLike) -> Floats:
    """GAMMA, HyP3, Kite and ARIA: the satellite's elevation, and its angle anticlockwise from east."""
    return look_from_mintpy(90 - np.degrees(theta_rad), np.degrees(phi_rad) - 90)


def look_from_components(east: ArrayLike, north: ArrayLike, up: ArrayLike) -> Floats:
    """LiCSAR and GMTSAR: components that already point at the satellite. A vector of zeros is no data."""
    look = np.stack(np.broadcast_arrays(east, north, up), axis=-1)
    return np.where((look == 0).all(axis=-1, keepdims=True), np.nan, look)


def flight_from_heading(heading_deg: ArrayLike) -> Floats:
    """The level unit vector along the flight, of a heading clockwise from north.

    >>> flight_from_heading(-10).round(3).tolist()
    [-0.174, 0.985, 0.0]
    """
    heading = np.radians(heading_deg)
    return np.stack([np.sin(heading), np.cos(heading), np.zeros_like(heading)], axis=-1)


def flight_from_look(look: Floats, side: Side) -> Floats:
    """The same, at right angles to the vector to a satellite whose radar looks to one side."""
    east, north = look[..., 0], look[..., 1]
    with np.errstate(invalid="ignore", divide="ignore"):
        level = np.hypot(east, north) * (1 if side == "right" else -1)
        return np.stack([north / level, -east / level, 0 * level], axis=-1)


def mean_direction(vectors: Floats) -> Floats:
    """The mean of the vectors `[..., xyz]` that are known, or zeros if none is."""
    flat = vectors.reshape(-1, 3)
    known = np.isfinite(flat).all(axis=1, keepdims=True)
    return flat.sum(axis=0, where=known, dtype=float) / max(1, int(known.sum()))


def incidence_of_off_nadir(off_nadir_deg: ArrayLike, height_m: float, radius_m: float) -> Floats:
    """ROI_PAC: the angle at the satellite as the angle at the ground, which the earth's curve makes larger.

    >>> round(float(incidence_of_off_nadir(20.3, 785e3, 6371e3)), 1)  # ERS
    22.9
    """
    sine = (1 + height_m / radius_m) * np.sin(np.radians(off_nadir_deg))
    return np.degrees(np.arcsin(np.where(np.abs(sine) < 1, sine, np.nan)))


def check_swath(look: Floats, pixel_m: Floats) -> None:
    """Warn if the incidence of `look[row, column]` does not grow away from the satellite, as it must."""
    stride = max(1, max(look.shape) // 200)
    sample = look[::stride, ::stride].astype(float)
    row, column = np.nonzero(np.isfinite(sample).all(axis=-1))
    if min(len(np.unique(row)), len(np.unique(column))) < 10:
        return
    vectors = sample[row, column]
    incidence = np.degrees(np.arccos(np.clip(vectors[:, 2], -1, 1)))
    terms = np.column_stack([column * pixel_m[0], row * pixel_m[1], np.ones(len(row))])
    plane = np.linalg.lstsq(terms, incidence)[0]
    trend, scatter = np.std(terms @ plane), np.std(incidence - terms @ plane)
    level = vectors[:, :2].mean(axis=0)
    if scatter > 3:
        warn(
            f"the incidence scatters by {scatter:.0f} degrees, as if measured from the slope of the terrain; "
            "give the angle from the vertical"
        )
    elif trend > max(0.05, 3 * scatter) and plane[:2] @ level > -0.7 * np.hypot(*plane[:2]) * np.hypot(
        *level
    ):
        warn(
            "the incidence does not grow away from the satellite, so the look vector points the wrong way; "
            "check the heading, the side and the convention of the azimuth"
        )


def phase_to_los_m(phase_rad: Floats, wavelength_m: float) -> Floats:
    """Displacement toward the satellite, of a phase that grows with range.

    >>> round(float(phase_to_los_m(np.array(2 * np.pi), 0.056)), 9)  # One fringe is half a wavelength.
    -0.028
    """
    return phase_rad * (-checked_wavelength_m(wavelength_m) / (4 * np.pi))


def wrapped_phase_rad(los_m: Floats, wavelength_m: float) -> Floats:
    """The inverse of `phase_to_los_m`, wrapped to -π..π."""
    return (np.pi - los_m * (4 * np.pi / checked_wavelength_m(wavelength_m))) % (2 * np.pi) - np.pi


def checked_wavelength_m(wavelength_m: float) -> float:
    """A wavelength between Ka band and P band."""
    if not 0.005 <= wavelength_m <= 1:
        raise InputError(
            f"the wavelength is {wavelength_m:g} m; give it in metres, such as 0.0555 for Sentinel-1"
        )
    return float(wavelength_m)
