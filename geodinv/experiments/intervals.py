"""How well each parameter of the best fault is known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geodinv.arrays import Floats
from geodinv.experiments.geometry import PARAMETERS
from geodinv.experiments.misfit import Misfit
from geodinv.progress import track

_PROFILE_SIGMAS = np.linspace(-3, 3, 9)
_SIGMAS_FOR_90_PERCENT = 1.645
#: What no amount of data removes, since no fault is a plane and no earth is known: degrees of strike, dip and
#: rake, and the share of the fault's size for the rest.
_LEAST_DEGREES, _LEAST_SHARE = (1.0, 2.0, 2.0), 0.02
#: Errors of the model are alike at neighbouring sites, and so count for more than independent ones do.
_SHARED_ERRORS = 1.3
#: Slip that is too nearly uniform for the data to tell still moves the plane a little.
_UNSEEN_UNEVENNESS = 1.2


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile:
    """The misfit along one parameter of a segment (from 0), while the others follow it as they trade off.

    `sigma` is the deviation, which allows for uneven slip.
    """

    segment: int
    name: str
    best: float
    sigma: float
    values: Floats
    chi_square: Floats

    def __repr__(self) -> str:
        return f"<Profile of {self.name} on segment {self.segment}: {self.best:.5g} ± {self.sigma:.2g}>"

    @property
    def interval(self) -> tuple[float, float]:
        """It holds the truth nine times in ten."""
        reach = _SIGMAS_FOR_90_PERCENT * self.sigma
        return self.best - reach, self.best + reach


def covariance(misfit: Misfit, values: Floats) -> Floats:
    """Of the free parameters, per `unit`: linearised, with the slip free to follow."""
    jacobian = misfit.jacobian(values)
    # The weak prior keeps a parameter that the data do not see within ten of its units.
    return np.linalg.inv(jacobian.T @ jacobian + 0.01 * np.eye(jacobian.shape[1]))


def sigmas(misfit: Misfit, values: Floats, spread: Floats) -> Floats:
    """`[segment, parameter]`, in their own units, for a `covariance`; 0 where they are held."""
    found = np.zeros(values.shape)
    found[misfit.free] = np.sqrt(np.diag(spread)) * misfit.unit[misfit.free]
    if misfit.patchwork is None:
        return _UNSEEN_UNEVENNESS * found
    least = misfit.unit / misfit.unit[:, [2]] * _LEAST_SHARE * np.sqrt(values[:, [6]] * values[:, [7]])
    least[:, 3:6] = _LEAST_DEGREES
    # A tilt turns the strike of a gentle plane far, and its rake with it.
    least[:, 3] /= np.sin(np.radians(values[:, 4]))
    least[:, 5] = np.hypot(least[:, 5], least[:, 3] * np.cos(np.radians(values[:, 4])))
    return np.hypot(_SHARED_ERRORS * found, least) * misfit.free


def profiles(misfit: Misfit, values: Floats, chi_square: float) -> tuple[Profile, ...]:
    """Each begins at `chi_square`, and rises as the score does."""
    if not misfit.free.any():
        return ()
    spread, least, faults = covariance(misfit, values), misfit.score(values), misfit.faults(values)
    sigma, found = sigmas(misfit, values, spread), []
    for number, (segment, index) in enumerate(track(np.argwhere(misfit.free).tolist(), "misfit profiles")):
        name, direction = PARAMETERS[index], np.zeros(values.shape)
        step = max(sigma[segment, index] / misfit.unit[segment, index], 0.05)
        direction[misfit.free] = spread[number] / spread[number, number] * misfit.unit[misfit.free] * step
        trials = values + _PROFILE_SIGMAS[:, None, None] * direction
        kept = np.clip(trials, misfit.low, misfit.high)
        kept = kept[kept[:, segment, index] == trials[:, segment, index]]
        best, mirrored = getattr(faults[segment], name), name in ("dip", "rake") and values[segment, 4] > 90
        found.append(
            Profile(
                segment=segment,
                name=name,
                best=best,
                sigma=float(sigma[segment, index]),
                values=best + (kept[:, segment, index] - values[segment, index]) * (-1 if mirrored else 1),
                chi_square=chi_square + np.array([misfit.score(trial) - least for trial in kept]),
            )
        )
    return tuple(found)
