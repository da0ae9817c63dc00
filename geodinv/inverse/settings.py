"""The choices of an inversion, checked before any long work."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real

import numpy as np

from geodinv.arrays import assign, check_choice, check_positive, frozen
from geodinv.errors import InputError

SELECTORS = ("lcurve", "abic", "cv")
TERMS = ("laplacian", "gradient", "damping", "k2")

#: Matrices of patches by patches are dense, and the time grows as the cube of this count.
MOST_PATCHES = 10_000


def check_count(name: str, value: object, least: int, most: float = np.inf) -> None:
    """Refuse what is not a whole number within a range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"at least {least}" if most == np.inf else f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}; give a whole number, {span}")


def check_not_negative(**values: object) -> None:
    """Refuse what is not a finite number of zero or more."""
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < np.inf:
            raise InputError(f"{name} is {value!r}; give a number, zero or more")


@dataclass(frozen=True, kw_only=True)
class Subdivision:
    """How rectangles without `patch_km` are cut up: as finely as the data resolve.

    A split is kept if the diagonal of the resolution matrix is at least `resolution` on its parts. With
    `count`, splitting instead goes on, best resolved first, until there are about that many patches.
    """

    smallest_km: float | None = None
    largest_km: float | None = None
    count: int | None = None
    resolution: float = 0.7

    def __post_init__(self) -> None:
        check_positive(smallest_km=self.smallest_km, largest_km=self.largest_km)
        if self.count is not None:
            check_count("count", self.count, 1, MOST_PATCHES)
        if not 0 < self.resolution < 1:
            raise InputError(f"resolution is {self.resolution:g}; give a value between 0 and 1")
        if (self.smallest_km or 0) > (self.largest_km or np.inf):
            raise InputError("smallest_km exceeds largest_km; swap them")


@dataclass(frozen=True, kw_only=True)
class Box:
    """Part of a segment (numbered from 0): km along strike from its start, and down dip from its top."""

    along_km: tuple[float, float]
    down_km: tuple[float, float]
    segment: int = 0

    def __post_init__(self) -> None:
        check_count("segment", self.segment, 0)
        for name in ("along_km", "down_km"):
            low, high = frozen(getattr(self, name), name, (2,)).tolist()
            if low >= high:
                raise InputError(f"{name} is [{low:g}, {high:g}]; give [from, to], the smaller first")
            assign(self, **{name: (low, high)})


@dataclass(frozen=True, kw_only=True)
class ModelError:
    """An ensemble of earths and fault geometries whose spread is added to the data covariance.

    Wave speeds vary by the fraction `velocity_sigma`, as a von Kármán field; the defaults are those of
    Gallovič et al. (2015). The other sigmas move and turn each segment about the centre of its top edge.
    """

    members: int = 20
    velocity_sigma: float = 0.1
    correlation_km: float = 5.0
    hurst: float = 0.3
    position_sigma_km: float = 0.0
    depth_sigma_km: float = 0.0
    strike_sigma: float = 0.0
    dip_sigma: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        check_count("members", self.members, 2, 1000)
        check_count("seed", self.seed, 0)
        check_positive(correlation_km=self.correlation_km)
        sigmas = {name: value for name, value in vars(self).items() if "sigma" in name}
        check_not_negative(**sigmas)
        if not any(sigmas.values()):
            raise InputError("every sigma of the model error is 0; give at least one, or leave it out")
        if self.velocity_sigma > 0.5:
            raise InputError(f"velocity_sigma is {self.velocity_sigma:g}; give a fraction, 0.1 for 10%")
        if not 0.05 <= self.hurst <= 1:
            raise InputError(f"hurst is {self.hurst:g}; give a value from 0.05 to 1")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `invert` that define the objective, as a result records them."""

    smoothing: str | float = "lcurve"
    positive: bool = True
    regularisation: dict[str, float] = field(default_factory=lambda: {"laplacian": 1.0})
    moment_nm: float | None = None
    moment_sigma_nm: float | None = None
    truncation: float | None = None
    estimate_weights: bool = False
    robust: bool = False
    model_error: ModelError | None = None

    def __post_init__(self) -> None:
        if isinstance(self.smoothing, str):
            check_choice("smoothing", self.smoothing, SELECTORS)
        else:
            check_not_negative(smoothing=self.smoothing)
            assign(self, smoothing=float(self.smoothing))
            if self.smoothing > 1e30:
                raise InputError(f"smoothing is {self.smoothing:g}; give at most 1e30")
        assign(self, regularisation=checked_terms(self.regularisation))
        check_positive(moment_nm=self.moment_nm, moment_sigma_nm=self.moment_sigma_nm)
        if self.moment_nm is None and self.moment_sigma_nm is not None:
            raise InputError("moment_sigma_nm is given without moment_nm; give both")
        if self.moment_nm is not None and not 1e9 < self.moment_nm < 1e24:
            raise InputError(
                f"moment_nm is {self.moment_nm:g}; give newton metres, such as 2.5e18 for Mw 6.2"
            )
        if self.truncation is not None and not 0 < self.truncation < 1:
            raise InputError(
                f"truncation is {self.truncation:g}; give a share of the largest singular value, such as 0.1"
            )


def checked_terms(terms: str | Mapping[str, float]) -> dict[str, float]:
    """Regularising terms by name, each with its weight."""
    weights = {terms: 1.0} if isinstance(terms, str) else dict(terms)
    for name in weights:
        check_choice("regularisation", name, TERMS)
    check_not_negative(**weights)
    if not any(weights.values()):
        raise InputError("regularisation has no term with a weight; for none at all, set smoothing = 0")
    return {name: float(weight) for name, weight in weights.items() if weight}
