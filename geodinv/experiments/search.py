"""Finding the fault: a wide search in the half-space, and then a descent in the 3D earth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.data import Dataset, Insar, Observations
from geodinv.earth import Earth
from geodinv.errors import InputError, warn
from geodinv.experiments.geometry import PARAMETERS, Bounds, Geometry, values_of
from geodinv.experiments.misfit import Misfit
from geodinv.fault import Fault, Hypocentre, Patches, moment_magnitude
from geodinv.fault.plane import as_given
from geodinv.frame import Frame
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.finite import FiniteElements
from geodinv.greens.layout import level_m
from geodinv.progress import stage, track

#: Makes Green's functions from an earth, segments and data, as `FiniteElements` and `HalfSpace` do.
Engine = Callable[[Earth, Sequence[Fault], Sequence[Dataset]], Greens]

_RANDOM_TRIALS, _DESCENTS = 400, 8
_MOST_POINTS_AT_FIRST = 500
_PROFILE_SIGMAS = np.linspace(-3, 3, 9)


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile:
    """The misfit along one parameter of a segment (from 0), while the others follow it as they trade off.

    `sigma` is the linearised deviation, with the errors scaled to the best misfit.
    """

    segment: int
    name: str
    best: float
    sigma: float
    values: Floats
    chi_square: Floats

    def __repr__(self) -> str:
        return f"<Profile of {self.name} on segment {self.segment}: {self.best:.5g} ± {self.sigma:.2g}>"


@dataclass(frozen=True, eq=False, kw_only=True)
class FaultSearch:
    """The rectangles of uniform slip that fit best, with their `slip_m`; and those of the half-space.

    `planes` are the faults grown to invert on, since slip tapers beyond a uniform patch. Each is twice as
    wide, as far as the ground allows; a single segment is also twice as long.
    """

    faults: tuple[Fault, ...]
    planes: tuple[Fault, ...]
    half_space: tuple[Fault, ...]
    moment_nm: float
    chi_square: float
    freedom: int
    weighted_variance_reduction: float
    profiles: tuple[Profile, ...]
    trials: int
    engines: dict[str, str]

    def __repr__(self) -> str:
        angles = ", ".join(f"{fault.strike:.0f}/{fault.dip:.0f}" for fault in self.faults)
        return (
            f"<FaultSearch: Mw {self.mw:.2f}, strike/dip {angles}; "
            f"weighted variance reduction {self.weighted_variance_reduction:.3f}>"
        )

    @property
    def mw(self) -> float:
        return moment_magnitude(self.moment_nm)


@checked
def search_fault(
    earth: Earth,
    start: Fault | Sequence[Fault] | Hypocentre,
    data: Dataset | Sequence[Dataset],
    *,
    bounds: Bounds | Sequence[Bounds] | None = None,
    engine: Engine = FiniteElements,
) -> FaultSearch:
    """Fit the position, depth, strike, dip, rake and size of rectangles of uniform slip.

    `start` is a rough fault, or only a hypocentre. `bounds` holds, for each segment, a range or a fixed
    number for any of those arguments of `Fault`. The 3D stage uses one mesh and one factorisation.
    """
    datasets = (data,) if isinstance(data, Dataset) else tuple(data)
    if not datasets:
        raise InputError("there are no data to search with; give at least one dataset")
    geometries = _geometries(start, datasets, bounds)
    values, rough = _in_half_space(earth, geometries, datasets, blind=isinstance(start, Hypocentre))
    greens = engine(earth, rough, datasets)
    misfit = Misfit(greens, datasets, geometries, max(fault.slip_m or 0.0 for fault in rough))
    with stage("search in the earth"):
        values = misfit.descend(values)
    faults, chi_square = _faults(misfit, values), misfit.chi_square(values)
    outline = Patches.join([misfit.placed(number, fault) for number, fault in enumerate(faults)])
    _warn_if_unresolved(greens, outline, datasets)
    return FaultSearch(
        faults=faults,
        planes=tuple(_grown(greens, fault, 2.0 if len(faults) == 1 else 1.0) for fault in faults),
        half_space=rough,
        moment_nm=float(greens.rock(outline).moment_per_slip_n @ misfit.fit(values)[1]),
        chi_square=chi_square,
        freedom=misfit.freedom,
        weighted_variance_reduction=1 - chi_square / float(misfit.observed @ misfit.observed),
        profiles=_profiles(misfit, values),
        trials=misfit.trials,
        engines=greens.engines,
    )


def _geometries(
    start: Fault | Sequence[Fault] | Hypocentre,
    data: Sequence[Dataset],
    bounds: Bounds | Sequence[Bounds] | None,
) -> list[Geometry]:
    starts = list(start) if isinstance(start, Sequence) else [start]
    each = list(bounds) if isinstance(bounds, Sequence) else [bounds or {}] * len(starts)
    if len(each) != len(starts) or not starts:
        raise InputError(
            f"there are {len(each)} sets of bounds for {len(starts)} segments; give one for each"
        )
    if isinstance(start, Hypocentre):
        return [Geometry.around(start, _reach_km(start, data), each[0])]
    if not all(isinstance(fault, Fault) for fault in starts):
        raise InputError("only rectangles can be searched for; give lon, lat, strike and so on, not a file")
    return [Geometry.near(fault, limits) for fault, limits in zip(starts, each, strict=True)]  # type: ignore[arg-type]


def _reach_km(hypocentre: Hypocentre, data: Sequence[Dataset]) -> float:
    """The distance within which the ground moved most, which is about the size of the fault."""
    frame, distances, weights = Frame(hypocentre.lon, hypocentre.lat), [], []
    for dataset in data:
        rows = dataset.observations
        moved = dataset.values_m - (np.median(dataset.values_m) if isinstance(dataset, Insar) else 0)
        distances.append(np.hypot(*frame.to_local(rows.lon, rows.lat).T) / 1e3)
        weights.append(moved**2 + 1e-18)
    reach = np.quantile(
        np.concatenate(distances), 0.8, weights=np.concatenate(weights), method="inverted_cdf"
    )
    return float(np.clip(1.5 * reach, max(hypocentre.depth_km, 3), 500))


def _in_half_space(
    earth: Earth, geometries: Sequence[Geometry], data: Sequence[Dataset], blind: bool
) -> tuple[Floats, tuple[Fault, ...]]:
    given = np.array([geometry.inside(values_of(geometry.template)) for geometry in geometries])
    thinned = [_thinned(dataset) for dataset in data]
    greens = HalfSpace(earth, [g.fault(row) for g, row in zip(geometries, given, strict=True)])
    misfit = Misfit(greens, thinned, geometries)
    if misfit.freedom < 1:
        raise InputError("there are too few data for so many parameters; hold some of them in [search]")
    starts = _best_guesses(misfit) if blind else [given, misfit.with_best_rakes(given)]
    best = min(map(misfit.descend, track(starts, "search in the half-space")), key=misfit.chi_square)
    return best, _faults(misfit, best)


def _thinned(dataset: Dataset) -> Dataset:
    keep = np.random.default_rng(0).permutation(len(dataset)) < _MOST_POINTS_AT_FIRST
    return dataset if keep.all() else dataset.select(keep)


def _best_guesses(misfit: Misfit) -> list[Floats]:
    """The best of many seeded random faults in each sector of strike, so that both nodal planes are tried."""
    (geometry,), chance = misfit.geometries, np.random.default_rng(0)
    low, high = geometry.low.copy(), np.minimum(geometry.high, [np.inf] * 4 + [90] + [np.inf] * 3)
    high[3] = min(high[3], low[3] + 360)
    best: dict[int, tuple[float, Floats]] = {}
    for trial in track(range(_RANDOM_TRIALS), "trial faults"):
        share = chance.uniform(size=len(PARAMETERS))
        share[:2] = chance.beta(
            3, 3, 2
        )  # Faults near the epicentre, shallow and of middling size, are likeliest.
        share[[2, 6, 7]] = chance.beta([1, 1.5, 1.5], [3, 6, 4])
        share[3] = (trial % _DESCENTS + share[3]) / _DESCENTS
        values = misfit.with_best_rakes(geometry.inside(low + share * (high - low))[None])
        if (chi_square := misfit.chi_square(values)) < best.get(trial % _DESCENTS, (np.inf,))[0]:
            best[trial % _DESCENTS] = chi_square, values
    return [values for _, values in best.values()]


def _faults(misfit: Misfit, values: Floats) -> tuple[Fault, ...]:
    slips = misfit.fit(values)[1].tolist()
    if not any(slips):
        raise InputError(
            "no fault within the bounds fits the data at all; check the rake, and the data's signs"
        )
    return tuple(g.fault(row, slip) for g, row, slip in zip(misfit.geometries, values, slips, strict=True))


def _profiles(misfit: Misfit, values: Floats) -> tuple[Profile, ...]:
    if not misfit.free.any():
        return ()
    jacobian = misfit.jacobian(values)
    variance = max(misfit.chi_square(values) / misfit.freedom, 1.0)
    # The weak prior keeps a parameter that the data do not see within ten of its units.
    covariance = np.linalg.inv(jacobian.T @ jacobian / variance + 0.01 * np.eye(jacobian.shape[1]))
    profiles = []
    for number, (segment, index) in enumerate(track(np.argwhere(misfit.free).tolist(), "misfit profiles")):
        sigma = np.sqrt(covariance[number, number])
        direction = np.zeros(values.shape)
        direction[misfit.free] = covariance[number] / sigma**2 * misfit.unit[misfit.free] * max(sigma, 0.05)
        trials = values + _PROFILE_SIGMAS[:, None, None] * direction
        kept = np.clip(trials, misfit.low, misfit.high)
        kept = kept[kept[:, segment, index] == trials[:, segment, index]]
        best, name = (
            getattr(misfit.geometries[segment].fault(values[segment]), PARAMETERS[index]),
            PARAMETERS[index],
        )
        mirrored = name in ("dip", "rake") and values[segment, 4] > 90
        profiles.append(
            Profile(
                segment=segment,
                name=name,
                best=best,
                sigma=float(sigma * misfit.unit[segment, index]),
                values=best + (kept[:, segment, index] - values[segment, index]) * (-1 if mirrored else 1),
                chi_square=np.array([misfit.chi_square(trial) for trial in kept]),
            )
        )
        _warn_at_bound(misfit, values, segment, index)
    return tuple(profiles)


def _warn_if_unresolved(greens: Greens, outline: Patches, data: Sequence[Dataset]) -> None:
    greens.warn_if_coarse(Observations.join([dataset.observations for dataset in data]))
    for dataset in data:
        near = np.unique(dataset.site_of_row[greens.error_per_slip(dataset.observations, outline) > 0])
        if len(near):
            warn(
                f"{dataset.name}: {len(near)} site(s), such as {dataset.labels[near[0]]}, lie too near the "
                "best fault for the mesh, and can hold its trace in place; search again without them"
            )


def _warn_at_bound(misfit: Misfit, values: Floats, segment: int, index: int) -> None:
    value, name = values[segment, index], PARAMETERS[index]
    gap = min(value - misfit.low[segment, index], misfit.high[segment, index] - value)
    at_ground = name == "top_depth_km" and abs(value) < 0.01
    if gap < 0.01 * misfit.unit[segment, index] and not at_ground:
        warn(f"segment {segment + 1}: {name} ended at its bound, {value:.4g}; widen the bound in [search]")


def _grown(greens: Greens, fault: Fault, lengthwise: float) -> Fault:
    """A larger rectangle in the same plane, although its top edge lies under other ground."""
    earth, frame, dip = greens.earth, Frame(fault.lon, fault.lat), np.radians(fault.dip)

    def top_km(segment: Fault, under_ground: bool) -> float:
        outline = as_given(segment).outline(frame, earth)
        return ((level_m(outline, earth) if under_ground else 0) - outline.corners[0, 0, 2]) / 1e3

    up_dip_km = min(fault.width_km / 2, max(top_km(fault, True), 0) / np.sin(dip))
    back = np.radians(fault.strike - 90)
    lon, lat = frame.to_geographic(1e3 * up_dip_km * np.cos(dip) * np.array([np.sin(back), np.cos(back)]))
    grown = replace(
        fault,
        lon=float(lon),
        lat=float(lat),
        strike=float(fault.strike - frame.north_azimuth(lon, lat)) % 360,
        top_depth_km=0,
        length_km=lengthwise * fault.length_km,
        width_km=1.5 * fault.width_km + up_dip_km,
        slip_m=None,
    )
    flat = isinstance(greens, HalfSpace)  # There the ground moves with the top edge.
    return replace(grown, top_depth_km=top_km(fault, flat) - up_dip_km * np.sin(dip) - top_km(grown, flat))
