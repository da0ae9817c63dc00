"""The choices of a kinematic inversion, checked before any long work."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geodinv.arrays import assign, check_choice, check_positive, frozen
from geodinv.errors import InputError
from geodinv.inverse.settings import TERMS, Settings, check_count


def checked_list(values: float | Sequence[float], name: str, low: float, high: float) -> tuple[float, ...]:
    """One number or several, all within a range, without repeats."""
    numbers = np.ravel(frozen(values, name))
    outside = numbers[(numbers < low) | (numbers > high)]
    if not len(numbers) or len(outside):
        seen = "is empty" if not len(numbers) else f"{'holds' if len(numbers) > 1 else 'is'} {outside[0]:g}"
        raise InputError(f"{name} {seen}; give one or more values from {low:g} to {high:g}")
    return tuple(dict.fromkeys(numbers.tolist()))


def check_times(**times_s: float | None) -> None:
    """Refuse a given time that is negative, or longer than any earthquake."""
    for name, value in times_s.items():
        if value is not None and not 0 <= value <= 1000:
            raise InputError(f"{name} is {value:g}; give from 0 to 1000 s")


@dataclass(frozen=True, kw_only=True)
class FixedSpeed:
    """A front that spreads from the hypocentre at the origin time; each point then slips in one triangle.

    Give `speed_km_s`, or `vs_fraction` of the S speed along the way; of several, the best fitting is kept.
    The synthetics of each station may move by up to `max_shift_s`.
    """

    speed_km_s: float | Sequence[float] | None = None
    vs_fraction: float | Sequence[float] | None = None
    rise_time_s: float = 1.0
    max_shift_s: float = 0.0

    def __post_init__(self) -> None:
        if (self.speed_km_s is None) == (self.vs_fraction is None):
            raise InputError("give the rupture speed once: as speed_km_s, or as vs_fraction")
        for name, low, high in (("speed_km_s", 0.1, 12), ("vs_fraction", 0.05, 2)):
            if getattr(self, name) is not None:
                assign(self, **{name: checked_list(getattr(self, name), name, low, high)})
        check_times(rise_time_s=self.rise_time_s, max_shift_s=self.max_shift_s)

    @property
    def key(self) -> str:
        """The name under which the speeds were given."""
        return "vs_fraction" if self.speed_km_s is None else "speed_km_s"


@dataclass(frozen=True, kw_only=True)
class Spike:
    """Slip on the one patch nearest a place (km from the start of a segment's top edge), at one time."""

    along_km: float
    down_km: float
    time_s: float | None = None
    segment: int = 0

    def __post_init__(self) -> None:
        frozen([self.along_km, self.down_km], "the place of a spike", (2,))
        check_count("segment", self.segment, 0)
        check_times(time_s=self.time_s)


@dataclass(frozen=True, kw_only=True)
class RuptureSettings:
    """The keywords of `invert_rupture` that define the objective. A result has no defaults left in them."""

    duration_s: float | None = None
    sigma_m: float | None = None
    sigma_m_s: float | None = None
    smoothing: float | None = None
    regularisation: str | None = None
    truncation: float | None = None
    moment_nm: float | None = None
    moment_sigma_nm: float | None = None
    fixed_speed: FixedSpeed | None = None

    def __post_init__(self) -> None:
        scales = {name: getattr(self, name) for name in ("sigma_m", "sigma_m_s", "smoothing")}
        check_positive(duration_s=self.duration_s, **scales)
        for name, value in scales.items():
            if value is not None and not 1e-15 <= value <= 1e9:
                raise InputError(f"{name} is {value:g}; give a value from 1e-15 to 1e9")
        Settings(moment_nm=self.moment_nm, moment_sigma_nm=self.moment_sigma_nm, truncation=self.truncation)
        if self.regularisation is not None:
            check_choice("regularisation", self.regularisation, TERMS)
        if self.truncation is not None and (self.smoothing or self.regularisation):
            raise InputError(
                "truncation takes the place of the prior; leave out smoothing and regularisation"
            )
        if self.fixed_speed is not None and self.duration_s is not None:
            raise InputError("with fixed_speed the duration follows from the speed; leave out duration_s")

    @property
    def sigma(self) -> float:
        """The standard deviation of a weighted sample, in the unit of the data."""
        return self.sigma_m or self.sigma_m_s or 1.0
