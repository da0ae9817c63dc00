"""The units of ground motion, each of which also says what was measured."""

import re

import numpy as np

from geodinv.arrays import Floats
from geodinv.data.records import QUANTITIES, Quantity
from geodinv.errors import InputError, warn
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike

_STANDARD_GRAVITY = 9.80665
_LENGTHS_M = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_UNITS: dict[str, tuple[float, Quantity]] = {
    **{
        length + per_time: (metres, quantity)
        for length, metres in _LENGTHS_M.items()
        for per_time, quantity in zip(("", "/s", "/s2"), QUANTITIES, strict=True)
    },
    "g": (_STANDARD_GRAVITY, "acceleration"),
    "g/10": (_STANDARD_GRAVITY / 10, "acceleration"),
    "gal": (1e-2, "acceleration"),
}


def motion_unit(name: str) -> tuple[float, Quantity]:
    """The size in SI of a unit, and its quantity.

    >>> motion_unit("CM/SEC/SEC")
    (0.01, 'acceleration')
    """
    if not is_motion_unit(name):
        raise InputError(f"units {name[:30]!r} are not known; give m/s2, cm/s2, g, m/s, cm/s, m, cm or mm")
    return _UNITS[_key(name)]


def is_motion_unit(name: str) -> bool:
    return _key(name) in _UNITS


def _key(name: str) -> str:
    key = re.sub(r"[\s^*]", "", name.lower()).replace("sec", "s").replace("²", "2").replace("/s/s", "/s2")
    return re.sub(r"(?<=m)\.?s-(1|(2))$", r"/s\2", re.sub("^[µμ]", "u", key))


def in_si(values: Floats, stated: str | None, given: str | None, path: PathLike) -> tuple[Floats, Quantity]:
    """Samples in SI, from the unit that their file states or else the one that the user gave."""
    name = stated or given
    if name is None:
        raise InputError(
            'the units are not stated; give units, such as "m/s2", or for counts StationXML as stations'
        )
    scale, quantity = motion_unit(name)
    if stated and given and motion_unit(given) != (scale, quantity):
        warn(f"units is {given!r}, but some records state {stated}, and are read in that")
    note(path, f"{quantity} in {name}")
    return values * scale, quantity


def check_peak(values: Floats, peak: float | None, slack: float, path: PathLike) -> None:
    """Compare samples with their stated peak, which may be about their mean; `slack` is rounding."""
    if peak and len(values) and np.isfinite(values).all():
        found = [np.abs(values - zero).max() for zero in (0, values.mean())]
        if min(abs(value - abs(peak)) for value in found) > 0.1 * abs(peak) + slack:
            warn(
                f"{path}: the header's peak is {abs(peak):g}, but the samples, which are used, reach "
                f"{found[1]:g}; check their unit and scale"
            )
