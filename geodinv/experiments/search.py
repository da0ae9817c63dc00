"""Finding the fault: a wide search in the half-space, and then a correction for the 3D earth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from geodinv.arguments import checked
from geodinv.arrays import Floats, check_positive
from geodinv.data import Dataset, FieldOffsets, Observations
from geodinv.earth import Earth
from geodinv.errors import InputError, warn
from geodinv.experiments import intervals, verdict
from geodinv.experiments.found import FaultSearch, Rival
from geodinv.experiments.geometry import Bounds
from geodinv.experiments.misfit import Misfit
from geodinv.experiments.planes import FINAL, best_planes
from geodinv.experiments.scene import Scene
from geodinv.fault import Fault, Hypocentre, Patches
from geodinv.fault.plane import as_given
from geodinv.fault.rake import rake_vector
from geodinv.frame import Frame
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.finite import FiniteElements
from geodinv.greens.layout import level_m, placed
from geodinv.inverse.review.findings import reviewing
from geodinv.progress import silent, stage
from geodinv.solvers import threads

#: Makes Green's functions from an earth, segments and data, as `FiniteElements` and `HalfSpace` do.
Engine = Callable[[Earth, Sequence[Fault], Sequence[Dataset]], Greens]

_MOST_CORRECTIONS = 6
#: The correction for the earth has settled once no parameter moves by this share of its `Geometry.unit`.
_AT_REST = 0.02
#: Uniform slip is tried only on data whose signal is this many times their noise, in χ².
_PRECISE = 50.0


@checked
def search_fault(
    earth: Earth,
    start: Fault | Sequence[Fault] | Hypocentre,
    data: Dataset | Sequence[Dataset],
    *,
    bounds: Bounds | Sequence[Bounds] | None = None,
    engine: Engine = FiniteElements,
    hypocentre: Hypocentre | None = None,
    hypocentre_error_km: float | None = None,
) -> FaultSearch:
    """Fit the position, depth, strike, dip, rake and size of rectangles of coarse, smooth, positive slip.

    `start` is a rough fault, or only a hypocentre. `bounds` holds, for each segment, a range or a fixed
    number for any of those arguments of `Fault`. The fault passes through the start, if that is a hypocentre,
    or else any `hypocentre`, within a deviation that by default grows with the size of the earthquake. The 3D
    stage uses one mesh and one factorisation.
    """
    datasets = (data,) if isinstance(data, Dataset) else tuple(data)
    for field in (dataset for dataset in datasets if isinstance(dataset, FieldOffsets)):
        warn(
            f"{field.name} is left out of the search, since offsets across the trace hold for a "
            "known fault only"
        )
    datasets = tuple(dataset for dataset in datasets if not isinstance(dataset, FieldOffsets))
    if not datasets:
        raise InputError("there are no data to search with; give at least one dataset")
    check_positive(hypocentre_error_km=hypocentre_error_km)
    blind = isinstance(start, Hypocentre)
    hypocentre = start if isinstance(start, Hypocentre) else hypocentre
    scene = Scene(earth, start, datasets, bounds, hypocentre, hypocentre_error_km)
    with reviewing(verdict.of_study(earth, datasets, scene.frame)) as review:
        with threads.single():
            misfit, values, others = best_planes(scene, blind)
        greens = engine(earth, [_grown(scene.half_space, f, 1.3) for f in _faults(misfit, values)], datasets)
        flat, misfit, values = values, *_in_earth(greens, misfit, values)
        if found := _as_uniform(scene, greens, misfit, values):
            flat, misfit, values = found
        search = _result(scene, greens, misfit, values, flat, others)
        _warn_if_unresolved(greens, _slip(greens, misfit, values)[0], datasets)
        review.findings += verdict.of_search(search, misfit, values, scene.excludes)
    return replace(search, warnings=review.warnings)


def _slip(greens: Greens, misfit: Misfit, values: Floats) -> tuple[Patches, Floats]:
    """The patches that slip as the engine has them, and their slip along strike and up dip."""
    parts, slips, flat = [], [], isinstance(greens, HalfSpace)
    for number, (fault, slip_m) in enumerate(
        zip(misfit.faults(values), misfit.fit(values).slip_m, strict=True)
    ):
        rectangle, ground_m = placed(fault, number, greens.frame, greens.earth, flat), misfit.placed(fault)[1]
        patches = misfit.cut(rectangle, ground_m, values[number, 4])
        if isinstance(greens, HalfSpace):  # Its flat ground is that of the plane that it was built for.
            lift = greens.levels_m(rectangle)[0] - ground_m
            patches = replace(patches, corners=patches.corners + np.array([0, 0, lift]))
        slipping = (slip_m > 0) & (patches.area_m2 > 1e-3 * patches.area_m2.max())
        parts.append(patches[slipping])
        slips.append(slip_m[slipping, None] * rake_vector(fault.rake))
    return Patches.join(parts), np.concatenate(slips)


def _in_earth(greens: Greens, misfit: Misfit, values: Floats) -> tuple[Misfit, Floats]:
    """Take from the data what the earth adds to the half-space for the best slip, and descend again."""
    with stage("search in the earth"), silent():
        for _ in range(0 if isinstance(greens, HalfSpace) else _MOST_CORRECTIONS):
            added_m = greens.predict(*_slip(greens, misfit, values), misfit.rows.observations)
            misfit = replace(misfit, rows=misfit.rows.less(added_m - misfit.predicted_m(values)))
            before, values = values, misfit.descend(values, 8)
            if np.abs((values - before) / misfit.unit).max() < _AT_REST:
                break
    return misfit.scaled_to(values), values


def _as_uniform(
    scene: Scene, greens: Greens, misfit: Misfit, values: Floats
) -> tuple[Floats, Misfit, Floats] | None:
    """Uniform slip, in the half-space and in the earth, if precise data are fitted by it to their errors.

    Otherwise it would be overconfident, and on one-sided data wrong too.
    """
    stated = scene.rows(FINAL[0])
    flat = replace(misfit, rows=stated, patchwork=None, noise=1.0)
    uniform = replace(flat, rows=stated.less(misfit.rows.taken_m))
    found, signal = uniform.descend(values), stated.observed @ stated.observed
    if uniform.score(found) > 3 * uniform.freedom + 1e-3 * signal or signal < _PRECISE * uniform.freedom:
        return None
    uniform, found = _in_earth(greens, uniform, found)
    chi_square = uniform.score(found) * uniform.noise**2
    # A mesh errs by a few thousandths.
    fits = chdtrc(uniform.freedom, chi_square - 1e-5 * signal * (not isinstance(greens, HalfSpace))) > 1e-3
    sigma = intervals.sigmas(misfit, values, intervals.covariance(misfit, values))
    if (
        not (fits or chi_square < uniform.freedom)
        or (np.abs(found - values) > 2 * sigma + 1e-9)[:, 3:6].any()
    ):
        return None
    return flat.descend(found), uniform, found


def _faults(misfit: Misfit, values: Floats) -> tuple[Fault, ...]:
    """Each with the uniform slip that has its potency."""
    faults = []
    for fault, row, slip_m in zip(misfit.faults(values), values, misfit.fit(values).slip_m, strict=True):
        rectangle, ground_m = misfit.placed(fault)
        potency = slip_m @ misfit.cut(rectangle, ground_m, row[4]).area_m2
        faults.append(replace(fault, slip_m=float(potency / rectangle.area_m2[0])))
    if not any(fault.slip_m for fault in faults):
        raise InputError(
            "no fault within the bounds fits the data at all; check the rake, and the data's signs"
        )
    return tuple(faults)


def _result(
    scene: Scene, greens: Greens, misfit: Misfit, values: Floats, flat: Floats, others: tuple[Rival, ...]
) -> FaultSearch:
    faults, rows, (patches, slip_m) = _faults(misfit, values), scene.all_rows, _slip(greens, misfit, values)
    in_half_space = isinstance(greens, HalfSpace)
    made = (
        misfit.predicted_m(values, rows)
        if in_half_space
        else greens.predict(patches, slip_m, rows.observations)
    )
    chi_square = float((rows.less(made).observed ** 2).sum())
    return FaultSearch(
        faults=faults,
        planes=tuple(_grown(greens, fault, 2.0 if len(faults) == 1 else 1.0) for fault in faults),
        half_space=_faults(replace(misfit, rows=misfit.rows.less(0 * misfit.rows.taken_m)), flat),
        moment_nm=float(greens.rock(patches).moment_per_slip_n @ np.linalg.norm(slip_m, axis=1)),
        chi_square=chi_square,
        freedom=misfit.freedom + rows.freedom - misfit.rows.freedom,
        weighted_variance_reduction=1 - chi_square / float(rows.observed @ rows.observed),
        profiles=intervals.profiles(misfit, values, chi_square),
        trials=len(misfit.tally),
        engines=greens.engines,
        uniform=misfit.patchwork is None,
        rivals=others,
    )


def _warn_if_unresolved(greens: Greens, outline: Patches, data: Sequence[Dataset]) -> None:
    greens.warn_if_coarse(Observations.join([dataset.observations for dataset in data]))
    for dataset in data:
        near = np.unique(dataset.site_of_row[greens.error_per_slip(dataset.observations, outline) > 0])
        if len(near):
            warn(
                f"{dataset.name}: {len(near)} site(s), such as {dataset.labels[near[0]]}, lie too near the "
                "best fault for the mesh, and can hold its trace in place; search again without them"
            )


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
