"""The parameters of a rectangle, as numbers to search, with their bounds."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geodinv.arrays import Floats, check_choice, frozen
from geodinv.errors import InputError
from geodinv.fault import Fault, Hypocentre
from geodinv.fault.plane import DEEPEST_KM, LONGEST_KM
from geodinv.fault.rake import upright
from geodinv.frame import wrap_longitude

PARAMETERS = ("lon", "lat", "top_depth_km", "strike", "dip", "rake", "length_km", "width_km")
#: For some of `PARAMETERS`: a range to search within, or a number to hold.
Bounds = Mapping[str, float | Sequence[float]]

_DEGREE_KM = 111.2
_FLATTEST_DIP = 2.0


@dataclass(frozen=True, eq=False)
class Geometry:
    """One segment's `PARAMETERS` lie between `low` and `high`; `unit` is a change of each that matters alike.

    A dip above 90 leans the other way, so that a search can pass through the vertical.
    """

    template: Fault
    low: Floats
    high: Floats
    unit: Floats

    @classmethod
    def near(cls, fault: Fault, bounds: Bounds, degrees: float = 45.0) -> Geometry:
        """Within half the fault's size and some degrees of it, unless `bounds` say otherwise.

        The top of a surface rupture is held: sliding it along the plane would change nothing.
        """
        if fault.surface_rupture and np.ndim(bounds.get("top_depth_km", 0)):
            raise InputError("a surface rupture has no top_depth_km to find; remove that range from [search]")
        size = max(fault.length_km, fault.width_km)
        lon, lat, top, strike, dip, rake, length, width = values_of(fault)
        rakes = fault.rake if isinstance(fault.rake, tuple) else _around(rake, 180)
        if _seen_from_other_wall(bounds, strike):
            strike, dip, rakes = strike + 180, 180 - dip, (-rakes[1], -rakes[0])
        shallowest = 0.0 if fault.depth_from == "ground" else -9.0
        usual = [
            _around(lon, size / 2 * _degrees_per_km(lat)[0]),
            _around(lat, size / 2 / _DEGREE_KM),
            (top, top) if fault.surface_rupture else (min(top, shallowest), top + size / 2),
            _around(strike, degrees),
            (max(dip - degrees, min(dip, _FLATTEST_DIP)), min(dip + degrees, max(dip, 180 - _FLATTEST_DIP))),
            rakes,
            (length / 5, length * 3),
            (width / 5, width * 3),
        ]
        return cls._within(fault, usual, bounds, size / 10)

    @classmethod
    def around(cls, hypocentre: Hypocentre, reach_km: float, bounds: Bounds) -> Geometry:
        """Any fault within twice `reach_km` of an epicentre, unless `bounds` say otherwise."""
        lon, lat = hypocentre.lon, hypocentre.lat
        usual = [
            _around(lon, 2 * reach_km * _degrees_per_km(lat)[0]),
            _around(lat, 2 * reach_km / _DEGREE_KM),
            (0.0, max(hypocentre.depth_km, 0) + reach_km / 2),
            (-180.0, 540.0),
            (_FLATTEST_DIP, 180 - _FLATTEST_DIP),
            (-360.0, 360.0),
            (reach_km / 30, reach_km * 4),
            (reach_km / 30, reach_km * 2),
        ]
        side = reach_km / 2
        template = Fault(
            lon=lon, lat=lat, top_depth_km=0, strike=0, dip=45, rake=0, length_km=side, width_km=side
        )
        return cls._within(template, usual, bounds, reach_km / 15)

    @classmethod
    def _within(
        cls, template: Fault, usual: Sequence[tuple[float, float]], bounds: Bounds, unit_km: float
    ) -> Geometry:
        limits = np.array(usual)
        limits[[2, 6, 7], 1] = np.minimum(limits[[2, 6, 7], 1], [DEEPEST_KM, LONGEST_KM, LONGEST_KM])
        for name, given in bounds.items():
            check_choice("a bound", name, PARAMETERS)
            values = frozen(given, name)
            if values.shape not in ((), (2,)) or values.flat[0] > values.flat[-1]:
                raise InputError(
                    f"{name} is {reprlib.repr(values.tolist())}; give one number to hold, or "
                    "[lowest, highest]"
                )
            ends: list[Any] = values.ravel().tolist()
            for end in ends:
                replace(template, **{name: end})  # Each end must make a valid fault.
            limits[PARAMETERS.index(name)] = values
        if "dip" not in bounds and bounds.keys() & {"strike", "rake"}:
            limits[4, 1] = min(
                limits[4, 1], 90
            )  # Past the vertical, strike and rake would leave their bounds.
        limits[1] = np.clip(limits[1], -90, 90)
        unit = np.array([*(unit_km * _degrees_per_km(template.lat)), unit_km, 10, 10, 10, unit_km, unit_km])
        return cls(template, limits[:, 0], limits[:, 1], unit)

    def inside(self, values: Floats) -> Floats:
        """The nearest values within the bounds, with angles first turned toward them."""
        values = values.copy()
        turn = values[3] - (self.low[3] + self.high[3]) / 2
        if self.high[4] > 90 and self.high[3] - self.low[3] < 180 and np.cos(np.radians(turn)) < 0:
            values[3:6] = values[3] + 180, 180 - values[4], -values[5]
        angles = [0, 3, 5]
        turns = np.round((values - (self.low + self.high) / 2) / 360)
        values[angles] -= 360 * turns[angles]
        return np.clip(values, self.low, self.high)

    def fault(self, values: Floats, slip_m: float | None = None) -> Fault:
        """The rectangle, in the usual conventions."""
        named = dict(zip(PARAMETERS, values.tolist(), strict=True))
        named.update(zip(PARAMETERS[3:6], map(float, upright(*values[3:6])), strict=True))
        lon, rake = wrap_longitude([named["lon"], named["rake"]], 0.0).tolist()
        named.update(lon=lon, strike=named["strike"] % 360, rake=rake)
        return replace(self.template, **named, slip_m=slip_m)


def values_of(fault: Fault) -> Floats:
    """`PARAMETERS`, with the middle of a range of rakes."""
    return np.array([np.mean(getattr(fault, name)) for name in PARAMETERS])


def _around(value: float, reach: float) -> tuple[float, float]:
    return value - reach, value + reach


def _degrees_per_km(lat: float) -> Floats:
    return np.array([1 / max(np.cos(np.radians(lat)), 0.01), 1]) / _DEGREE_KM


def _seen_from_other_wall(bounds: Bounds, strike: float) -> bool:
    """Whether bounds hold a plane of this strike only with the opposite strike and a dip above 90."""
    dips = frozen(bounds.get("dip", 0), "dip")
    turn = frozen(bounds.get("strike", strike), "strike").mean() - strike
    return bool(dips.min() > 90 or (dips.max() > 90 and np.cos(np.radians(turn)) < 0))


def upright_bounds(start: object, bounds: Bounds) -> Bounds:
    """The bounds of a start that was given a dip above 90, turned as that start was."""
    if not getattr(start, "_was_turned", False):
        return bounds
    turned = dict(bounds)
    for name, sign, shift in (("strike", 1, 180), ("dip", -1, 180), ("rake", -1, 0)):
        if name in bounds:
            ends = frozen(bounds[name], name)
            ends = sign * ends + shift - 360 * (name == "strike" and ends.max() > 180)
            turned[name] = (ends if sign > 0 else np.flip(ends)).tolist()
    return turned
