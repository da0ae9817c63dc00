"""The directions in which a segment may slip."""

import reprlib

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, frozen
from geodinv.errors import InputError

Rake = float | tuple[float, float]


def checked_rake(rake: ArrayLike) -> Rake:
    """One rake, or a range (lowest, highest) narrower than 180 degrees."""
    values = frozen(rake, "rake")
    if values.shape not in ((), (2,)) or np.abs(values).max() > 360:
        raise InputError(
            f"rake is {reprlib.repr(values.tolist())}; give -360..360, as one number or [lowest, highest]"
        )
    if values.ndim == 0 or values[0] == values[1]:
        return float(values.flat[0])
    if not 0 < values[1] - values[0] < 180:
        raise InputError(
            f"the rake range {values.tolist()} must rise by less than 180; write one across 180 as [150, 210]"
        )
    return float(values[0]), float(values[1])


def rake_vector(rake: ArrayLike) -> Floats:
    """Unit slip of the hanging wall as (along strike, up dip), on a new last axis.

    >>> rake_vector(-90).round(9).tolist()
    [0.0, -1.0]
    """
    angle = np.radians(rake)
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def upright(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The same plane and motion with a dip of at most 90: past the vertical, the walls change names.

    >>> [float(angle) for angle in upright(160, 100, 170)]
    [340.0, 80.0, -170.0]
    """
    azimuth, slope, slip = (np.asarray(angle, dtype=float) for angle in (strike, dip, rake))
    past = slope > 90
    return (
        np.where(past, (azimuth + 180) % 360, azimuth),
        np.where(past, 180 - slope, slope),
        np.where(past, -slip, slip) + 0.0,
    )


def in_radians(what: object, strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> str | None:
    """A message, if all the angles of a fault are as small as radians are."""
    strikes = np.abs((np.asarray(strike) + 180) % 360 - 180)
    if not 0 < np.max(dip) < 1.6 or max(strikes.max(), np.abs(rake).max()) > 6.4:
        return None
    return (
        f"{what}: every dip is under 1.6, and every strike and rake under 6.3, as if in radians; give degrees"
    )
