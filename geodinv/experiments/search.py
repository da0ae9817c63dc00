"""Finding the fault: a wide search in the half-space, and then a correction for the 3D earth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from geodinv.arguments import checked
from geodinv.arrays import Floats, check_positive
from geodinv.data import Dataset, Observations
from geodinv.earth import Earth
from geodinv.errors import InputError, warn
from geodinv.experiments import intervals, rivals, verdict
from geodinv.experiments.found import FaultSearch, Rival
from geodinv.experiments.geometry import PARAMETERS, Bounds, Geometry, values_of
from geodinv.experiments.misfit import Anchor, Misfit
from geodinv.experiments.patchwork import Patchwork
from geodinv.experiments.rows import Rows, model_errors_m, reach_km, thinned
from geodinv.fault import Fault, Hypocentre, Patches
from geodinv.fault.plane import as_given
from geodinv.fault.rake import rake_vector
from geodinv.frame import Frame
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.finite import FiniteElements
from geodinv.greens.layout import frame_of, level_m, placed
from geodinv.inverse.review.findings import reviewing
from geodinv.progress import silent, stage, track
from geodinv.solvers import threads

#: Makes Green's functions from an earth, segments and data, as `FiniteElements` and `HalfSpace` do.
Engine = Callable[[Earth, Sequence[Fault], Sequence[Dataset]], Greens]

#: The sites and the patches of the wide search, and of the final one.
_WIDE, _FINAL = (180, Patchwork(3, 5)), (500, Patchwork(4, 7))
#: The errors of the model are this many times larger in the wide search, which smooths away false minima; and
#: in the final one too, if its misfit is over the second number.
_ROUGH, _TOO_ROUGH = 2.5, 1.1
_MOST_RIVALS, _MOST_CORRECTIONS = 3, 6
#: The correction for the earth has settled once no parameter moves by this share of its `Geometry.unit`.
_AT_REST = 0.02
#: The deviation of a hypocentre, by default. Large earthquakes are mostly located from afar.
_LEAST_ERROR_KM, _ERROR_PER_REACH = 2.0, 0.04
#: A rival is rejected if it scores this much worse. Errors of the model are shared by rows, and so add up.
_DECISIVE, _DECISIVE_PER_ROW = 12.0, 0.05
#: A plane that scores this much worse in the wide search is not polished.
_HOPELESS = 60.0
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
    if not datasets:
        raise InputError("there are no data to search with; give at least one dataset")
    check_positive(hypocentre_error_km=hypocentre_error_km)
    blind = isinstance(start, Hypocentre)
    hypocentre = start if isinstance(start, Hypocentre) else hypocentre
    scene = _Scene(earth, start, datasets, bounds, hypocentre, hypocentre_error_km)
    with reviewing(verdict.of_study(earth, datasets, scene.frame)) as review:
        with threads.single():
            misfit, values, others = _planes(scene, blind)
        greens = engine(earth, [_grown(scene.half_space, f, 1.3) for f in _faults(misfit, values)], datasets)
        flat, misfit, values = values, *_in_earth(greens, misfit, values)
        if found := _as_uniform(scene, greens, misfit, values):
            flat, misfit, values = found
        search = _result(scene, greens, misfit, values, flat, others)
        _warn_if_unresolved(greens, _slip(greens, misfit, values)[0], datasets)
        review.findings += verdict.of_search(search, misfit, values, scene.excludes)
    return replace(search, warnings=review.warnings)


class _Scene:
    """All that a search is given, and its misfits."""

    def __init__(
        self,
        earth: Earth,
        start: Fault | Sequence[Fault] | Hypocentre,
        data: Sequence[Dataset],
        bounds: Bounds | Sequence[Bounds] | None,
        hypocentre: Hypocentre | None,
        error_km: float | None,
    ) -> None:
        starts = list(start) if isinstance(start, Sequence) else [start]
        self._bounds = list(bounds) if isinstance(bounds, Sequence) else [bounds or {}] * len(starts)
        if len(self._bounds) != len(starts) or not starts:
            raise InputError(
                f"there are {len(self._bounds)} sets of bounds for {len(starts)} segments; give one for each"
            )
        self.earth, self.data = earth, data
        if isinstance(start, Hypocentre):
            self.frame = Frame(start.lon, start.lat)
            self.reach_km = float(np.clip(reach_km(data, self.frame), max(start.depth_km, 3), 500))
            self.geometries = [Geometry.around(start, self.reach_km, self._bounds[0])]
        else:
            faults = [fault for fault in starts if isinstance(fault, Fault)]
            self.frame = frame_of(faults)
            self.reach_km = sum(max(fault.length_km, fault.width_km) for fault in faults)
            self.geometries = list(map(Geometry.near, faults, self._bounds))
        self.given = np.array([geometry.inside(values_of(geometry.template)) for geometry in self.geometries])
        self.half_space = HalfSpace(earth, list(map(Geometry.fault, self.geometries, self.given)))
        self.anchor = (
            None
            if hypocentre is None
            else Anchor(
                np.append(self.frame.to_local(hypocentre.lon, hypocentre.lat), -1e3 * hypocentre.depth_km),
                1e3 * (error_km or _LEAST_ERROR_KM + _ERROR_PER_REACH * self.reach_km),
            )
        )
        self._tally: list[None] = []

    def rows(self, most: int | None = None, model_error: float = 0.0) -> Rows:
        """Of at most so many sites, with a multiple of the errors of a model added to their own."""
        data = self.data if most is None else thinned(self.data, most, self.frame, self.reach_km)
        return Rows(data, self.frame, self.half_space.mean_moduli.poisson, model_errors_m(data, model_error))

    @cached_property
    def all_rows(self) -> Rows:
        return self.rows()

    def misfit(self, most: int, patchwork: Patchwork, model_error: float) -> Misfit:
        misfit = Misfit(
            self.rows(most, model_error),
            self.earth,
            self.geometries,
            patchwork,
            self.anchor,
            1.0,
            self._tally,
        )
        if misfit.freedom < 1:
            raise InputError("there are too few data for so many parameters; hold some of them in [search]")
        return misfit

    def excludes(self, faults: Sequence[Fault]) -> bool:
        """Whether the user's own bounds rule out the orientation of a plane."""
        for fault, geometry, bounds in zip(faults, self.geometries, self._bounds, strict=True):
            values = values_of(fault)
            outside = np.abs((geometry.inside(values) - values + 180) % 360 - 180) > 1e-6
            if any(outside[PARAMETERS.index(name)] for name in bounds.keys() & {"strike", "dip", "rake"}):
                return True
        return False


def _rough_planes(scene: _Scene, blind: bool) -> tuple[Misfit, list[Floats]]:
    """The few best minima for some of the data, best first."""
    wide = scene.misfit(*_WIDE, _ROUGH)
    if blind:
        minima = rivals.through_hypocentre(wide, scene.reach_km)
    else:
        starts = track([scene.given, wide.with_best_rakes(scene.given)], "descents")
        minima = [wide.descend(values, 15) for values in starts]
    wide = wide.scaled_to(min(minima, key=wide.score))
    minima = rivals.distinct(wide, minima)[: 1 + _MOST_RIVALS]
    return wide, rivals.distinct(wide, [wide.descend(values, 15) for values in minima])


def _planes(scene: _Scene, blind: bool) -> tuple[Misfit, Floats, tuple[Rival, ...]]:
    """The best plane in the half-space, and its rivals."""
    wide, minima = _rough_planes(scene, blind)
    final = scene.misfit(*_FINAL, 1.0).scaled_to(minima[0])
    if final.noise > _TOO_ROUGH:
        final = scene.misfit(*_FINAL, _ROUGH).scaled_to(minima[0])
    hopeless = wide.score(minima[0]) + _HOPELESS

    def polished(misfit: Misfit, values: Floats, rough_score: float) -> Floats:
        return misfit.descend(values, 8) if rough_score < hopeless else values

    minima = rivals.distinct(
        final, [polished(final, v, wide.score(v)) for v in track(minima, "rival planes")]
    )
    others = []
    for _ in range(2 if len(scene.geometries) == 1 else 0):
        near, values = rivals.auxiliary(wide, minima[0])
        rough_score, near = near.score(values), replace(final, geometries=near.geometries)
        others = [(near, values := polished(near, values, rough_score))]
        allowed = final.inside(values_of(near.faults(values)[0])[None])
        if not blind or final.score(allowed) >= final.score(minima[0]):
            break
        minima, others = rivals.distinct(final, [allowed, *minima]), []
    best = final.descend(minima[0], 12)
    found = [_rival(scene, near, values, final.score(best), auxiliary=True) for near, values in others]
    for values in minima[1:]:
        taken = (final.faults(best), *(rival.faults for rival in found))
        if not any(rivals.same_plane(final.faults(values), faults) for faults in taken):
            found.append(_rival(scene, final, values, final.score(best), auxiliary=False))
    return final, best, tuple(sorted(found, key=lambda rival: rival.excess))


def _rival(scene: _Scene, misfit: Misfit, values: Floats, least: float, *, auxiliary: bool) -> Rival:
    residuals = scene.all_rows.less(misfit.predicted_m(values, scene.all_rows)).observed
    excess = misfit.score(values) - least
    return Rival(
        faults=tuple(misfit.faults(values)),
        chi_square=float(residuals @ residuals),
        excess=excess,
        auxiliary=auxiliary,
        rejected=bool(excess > _DECISIVE + _DECISIVE_PER_ROW * misfit.freedom),
    )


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
    scene: _Scene, greens: Greens, misfit: Misfit, values: Floats
) -> tuple[Floats, Misfit, Floats] | None:
    """Uniform slip, in the half-space and in the earth, if precise data are fitted by it to their errors.

    Otherwise it would be overconfident, and on one-sided data wrong too.
    """
    stated = scene.rows(_FINAL[0])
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
    scene: _Scene, greens: Greens, misfit: Misfit, values: Floats, flat: Floats, others: tuple[Rival, ...]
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
