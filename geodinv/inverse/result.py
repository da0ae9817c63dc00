"""What an inversion and its analyses give: arrays, numbers and text, and nothing that can solve."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geodinv.arrays import Bools, Floats
from geodinv.data import Dataset
from geodinv.fault import Hypocentre, Patches, SlipModel, moment_magnitude
from geodinv.fault.rake import rake_vector
from geodinv.inverse.settings import Settings

if TYPE_CHECKING:
    import os

    from matplotlib.figure import Figure

    from geodinv.greens import Greens

    PathLike = str | os.PathLike[str]


class Centroid(NamedTuple):
    """The moment-weighted centre of the slip; the depth is below sea level."""

    lon: float
    lat: float
    depth_km: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """One dataset and its prediction, row by row as in `dataset.values_m`.

    `predicted_m` includes `ramp_m`. The rows were given the noise of the dataset plus the independent
    `extra_sigma_m`, with the inverse covariance multiplied by `weight`. `error_modes_m[row, member]` is
    the dataset's part of U in the prediction covariance U Uᵀ.
    """

    dataset: Dataset
    predicted_m: Floats
    ramp_m: Floats
    ramp_coefficients: Floats
    weight: float
    extra_sigma_m: Floats
    error_modes_m: Floats
    chi_square: float

    def __repr__(self) -> str:
        return (
            f"<Fit {self.dataset.name!r}: {self.count} sites, rms {100 * self.rms_m:.2f} cm, "
            f"variance reduction {self.variance_reduction:.3f}>"
        )

    @property
    def count(self) -> int:
        """The number of sites."""
        return len(self.dataset)

    @property
    def observed_m(self) -> Floats:
        return self.dataset.values_m

    @property
    def residual_m(self) -> Floats:
        """Observed minus predicted."""
        return self.observed_m - self.predicted_m

    @property
    def rms_m(self) -> float:
        """The root mean square over sites of the length of the residual."""
        return float(np.sqrt((self.residual_m**2).sum() / self.count))

    @property
    def variance_reduction(self) -> float:
        """1 - Σresidual² / Σobserved², unweighted; 0 where nothing was observed to move."""
        total = (self.observed_m**2).sum()
        return float(1 - (self.residual_m**2).sum() / total) if total else 0.0

    @property
    def chi_square_per_value(self) -> float:
        """About 1 where the misfit is as large as the errors."""
        return self.chi_square / len(self.observed_m)

    @property
    def sigma_factor(self) -> float:
        """What the weight multiplies the stated sigmas by."""
        return self.weight**-0.5


class Span(NamedTuple):
    """The least and the greatest of each, over the smoothing that the data allow."""

    smoothing: tuple[float, float]
    moment_nm: tuple[float, float]
    peak_slip_m: tuple[float, float]

    def __str__(self) -> str:
        return (
            "the data allow smoothing from {:.3g} to {:.3g}, and so a moment of {:.2e} to {:.2e} N m and a "
            "peak slip of {:.3g} to {:.3g} m"
        ).format(*self.smoothing, *self.moment_nm, *self.peak_slip_m)


@dataclass(frozen=True, eq=False, kw_only=True)
class Tradeoff:
    """The solutions along a rising range of `smoothing`, and the value that each selector would choose.

    `misfit` is ‖W^½(Gm - d)‖ and `roughness` ‖Dm‖; `curvature` is that of the L-curve. Lower is better
    for `abic` and `cv`; `cv` is None where it was not computed. `choices` has keys "lcurve", "abic", "cv".
    `allowed` is the smoothing that the data allow: the range over which the L-curve bends.
    It is None, as are `moment_nm` and `peak_slip_m`, in a result that was stored in format 1.
    """

    smoothing: Floats
    misfit: Floats
    roughness: Floats
    curvature: Floats
    abic: Floats
    cv: Floats | None
    choices: dict[str, float]
    moment_nm: Floats | None = None
    peak_slip_m: Floats | None = None
    allowed: tuple[float, float] | None = None

    def __repr__(self) -> str:
        choices = ", ".join(f"{name} {value:.3g}" for name, value in self.choices.items())
        return f"<Tradeoff: smoothing {self.smoothing[0]:.3g} to {self.smoothing[-1]:.3g}; {choices}>"

    @property
    def span(self) -> Span | None:
        """What the `allowed` smoothing does to the moment and the peak slip."""
        if self.allowed is None or self.moment_nm is None or self.peak_slip_m is None:
            return None
        steps, within = np.log(self.smoothing), np.log(np.geomspace(*self.allowed, 100))
        moment, peak = (
            np.interp(within, steps, values).tolist() for values in (self.moment_nm, self.peak_slip_m)
        )
        return Span(self.allowed, (min(moment), max(moment)), (min(peak), max(peak)))


@dataclass(frozen=True, kw_only=True)
class Suspect:
    """A site (numbered from 0) that lies `residual_m`, or `score` deviations, from what the rest predict."""

    dataset: str
    site: int
    label: str
    residual_m: float
    score: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Uncertainty:
    """The posterior of the slip. An interval is (low, median, high) on the last axis, and holds `level`.

    Intervals and `sigma_m` come from samples that respect positivity. `covariance_m2` and `resolution`,
    patch by patch for slip along the middle rake, are those of the linear problem. All errors were
    multiplied by `noise_scale` to match the misfit. `r_hat` and `effective_samples` are the worst of any
    patch and of the moment.
    """

    level: float
    slip_m: Floats
    sigma_m: Floats
    moment_nm: Floats
    mw: Floats
    centroid_lon: Floats
    centroid_lat: Floats
    centroid_depth_km: Floats
    moment_samples_nm: Floats
    covariance_m2: Floats
    resolution: Floats
    noise_scale: float
    r_hat: float
    effective_samples: float
    converged: bool
    seed: int

    def __repr__(self) -> str:
        chains = "converged" if self.converged else "not converged"
        return f"<Uncertainty: Mw {self.mw[0]:.2f} to {self.mw[-1]:.2f} at {self.level:.0%}; {chains}>"


@dataclass(frozen=True, eq=False, kw_only=True)
class Recovery:
    """A synthetic "checkerboard" or "spike", and what the inversion makes of it, both on `patches`.

    These are the result's patches, cut finer for the pattern. `made_in` and `inverted_in` name the earths.
    """

    kind: str
    patches: Patches
    true_slip_m: Floats
    recovered_slip_m: Floats
    correlation: float
    size_km: float
    made_in: str
    inverted_in: str
    seed: int

    def __repr__(self) -> str:
        return f"<Recovery: {self.kind} of {self.size_km:.3g} km, correlation {self.correlation:.2f}>"


@dataclass(frozen=True, eq=False, kw_only=True)
class Coulomb:
    """Stress change on receiver planes; NaN above the ground or too near the slip.

    On a depth slice the arrays are `[north, east]` grids, and `patches` is None; on receiver faults they
    hold one value for each of `patches`. Shear is positive along the receiver's rake, and normal stress
    where it unclamps. Depths are below sea level.
    """

    lon: Floats
    lat: Floats
    depth_km: Floats
    strike: Floats
    dip: Floats
    rake: Floats
    shear_pa: Floats
    normal_pa: Floats
    friction: float
    patches: Patches | None = None

    def __repr__(self) -> str:
        where = "a depth slice" if self.patches is None else "receiver faults"
        return f"<Coulomb: {self.lon.size} values on {where}, friction {self.friction:g}>"

    @property
    def coulomb_pa(self) -> Floats:
        """Positive toward failure."""
        return self.shear_pa + self.friction * self.normal_pa


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A slip model, how it fits each dataset, and whichever analyses were asked for.

    Arrays have one entry per patch. `area_m2`, `centre` (in `patches.frame`) and `moment_per_slip_n` are
    of the part under the ground. `slip_m` is negative only for backslip at a fixed rake without positivity.
    `free` marks the patches that could slip, and `resolution` (0 to 1) how well the data alone tell each
    from the others. `tradeoff` is None when the smoothing was given as a number.
    """

    patches: Patches
    slip_m: Floats
    rake: Floats
    area_m2: Floats
    centre: Floats
    moment_per_slip_n: Floats
    resolution: Floats
    free: Bools
    start_m: Floats
    smoothing: float
    tradeoff: Tradeoff | None
    fits: dict[str, Fit]
    suspects: tuple[Suspect, ...]
    settings: Settings
    warnings: tuple[str, ...] = ()
    engines: dict[str, str] = field(default_factory=dict)
    timings_s: dict[str, float] = field(default_factory=dict)
    hypocentre: Hypocentre | None = None
    uncertainty: Uncertainty | None = None
    recoveries: tuple[Recovery, ...] = ()
    coulomb: tuple[Coulomb, ...] = ()

    def __repr__(self) -> str:
        fits = ", ".join(f"{name} {100 * fit.rms_m:.2f} cm" for name, fit in self.fits.items())
        return (
            f"<Result: Mw {self.mw:.2f}, peak slip {self.peak_slip_m:.2f} m, "
            f"{len(self.patches)} patches; rms {fits}>"
        )

    @property
    def components_m(self) -> Floats:
        """Slip along strike and up dip."""
        return self.slip_m[:, None] * rake_vector(self.rake)

    @property
    def moment_nm(self) -> float:
        """Σ μ·area·slip, in which backslip counts against the rest."""
        return abs(float(self.moment_per_slip_n @ self.slip_m))

    @property
    def mw(self) -> float:
        return moment_magnitude(self.moment_nm)

    @property
    def peak_slip_m(self) -> float:
        return float(np.abs(self.slip_m).max())

    @property
    def centroid(self) -> Centroid:
        point = np.average(self.centre, axis=0, weights=self.moment_per_slip_n * np.abs(self.slip_m))
        lon, lat = self.patches.frame.to_geographic(point)
        return Centroid(float(lon), float(lat), float(-point[2] / 1e3))

    @property
    def slip_model(self) -> SlipModel:
        """The slip in geographic coordinates: a source for forward models, slip files and `start`."""
        moment_nm = self.moment_per_slip_n * self.slip_m
        return SlipModel.on(
            self.patches, slip_m=self.slip_m, rake=self.rake, moment_nm=moment_nm, hypocentre=self.hypocentre
        )

    def plot(self, name: str, path: PathLike | None = None, *, greens: Greens | None = None) -> Figure:
        """Any figure that a run writes, by the name of its file: "uncertainty", "checkerboard" and so on.

        With `path` it is also saved, as .pdf, .svg or .png. `greens` adds the relief to maps.
        """
        from geodinv.report.static import result_figure

        return result_figure(self, name, path, greens)

    def plot_slip(self, path: PathLike | None = None, *, greens: Greens | None = None) -> Figure:
        """Slip on a map and on the fault; see `plot`."""
        return self.plot("slip", path, greens=greens)

    def plot_vectors(self, path: PathLike | None = None, *, greens: Greens | None = None) -> Figure:
        """Observed and predicted station offsets on a map; see `plot`."""
        return self.plot("vectors", path, greens=greens)

    def plot_insar(self, dataset: str, path: PathLike | None = None) -> Figure:
        """Data, model and residual of the track with this name; see `plot`."""
        kind = getattr(self.fits[dataset].dataset, "kind", "insar") if dataset in self.fits else "insar"
        return self.plot(f"{kind}_{dataset}", path)
