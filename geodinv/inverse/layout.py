"""Patches for an inversion: as given, on a grid, or as fine as the data resolve.

The last follows Atzori and Antonioli (2011). Resolution is the diagonal of R = (N + I/σ²)⁻¹ N, where N is
the normal matrix of the noise-weighted Green's functions and σ is the slip expected of a fault of this size.
It depends on where the data are and how noisy, but not on their values, their weights or the smoothing.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from geodinv import cache
from geodinv.arrays import Bools, Floats, Ints, unit
from geodinv.data import Dataset, Observations
from geodinv.errors import InputError, warn
from geodinv.fault import Patches, cutting
from geodinv.fault.rake import rake_vector
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.layout import reaching_ground
from geodinv.greens.sites import Sites
from geodinv.inverse.quadratic import inverse, inverse_factor
from geodinv.inverse.settings import MOST_PATCHES, Subdivision
from geodinv.inverse.unknowns import middle_rakes, rake_ranges
from geodinv.progress import stage

#: Slip over the square root of the area, for a stress drop of a few MPa.
_TYPICAL_STRAIN = 5e-5
#: Across the square root of the fault's area, by default: the largest patches, and the smallest.
_COARSEST, _FINEST = 6, 48
#: Beside the data, patches at the ground may be this many times smaller still.
_FINER_AT_GROUND = 8
#: Without a `count`, splitting stops here however dense the data are.
_ENOUGH_PATCHES = 600
#: With a `count`: the shares of prior variance that a split may leave, each tried in turn.
_RISING_BARS = (0.01, 0.1, 0.3, 0.6, 0.9, 0.99, 0.9999, np.inf)
#: A patch is tried only if the data pin it this many times more tightly than its quarters need.
_HEADROOM = 8
_METHOD_VERSION = 2


def expected_slip_m(greens: Greens) -> float:
    """The scale of slip against which resolution is judged."""
    return _TYPICAL_STRAIN * float(np.sqrt(greens.outline.area_m2.sum()))


def resolution(normal: Floats, slip_m: float) -> Floats:
    """The diagonal of the damped resolution matrix."""
    return np.clip(1 - np.diag(inverse(slip_m**2 * normal + np.eye(len(normal)))), 0, 1)


def near_fault_sigma_m(greens: Greens, dataset: Dataset, slip_m: float) -> Floats:
    """The error of the Green's functions at each row, for some slip near it."""
    return slip_m * greens.error_per_slip(dataset.observations)


def checked_patches(greens: Greens, patches: Patches) -> Patches:
    """The layout of another result, if it is of this fault, with any surface rupture up to this ground."""
    if patches.frame != greens.frame or set(patches.segment) != set(greens.outline.segment):
        raise InputError("the patches are of another fault; give Green's functions of the same one")
    return reaching_ground(patches, greens.segments, greens.outline)


def lay_out(greens: Greens, data: Sequence[Dataset], options: Subdivision) -> Patches:
    """The patches of all segments, segment by segment and from the top down."""
    patches, adaptive, largest_km = _start(greens, options)
    if not adaptive.any():
        if options != Subdivision():
            warn(
                "subdivision is not used, since every segment has patch_km or its own patches; remove either"
            )
        return patches
    smallest_m = 1e3 * (
        options.smallest_km or min(_side_km(greens) / _FINEST, largest_km / 8) / (1 + bool(options.count))
    )
    splitter = _Splitter(greens, data, options, smallest_m)
    patches, adaptive = splitter.graded(patches, adaptive)
    rows = splitter.rows(patches)
    inputs = (patches, adaptive, rows.T @ rows, options)
    entry = f"layout/{cache.key(_METHOD_VERSION, *inputs)}"
    if (kept := cache.load(entry)) is not None:
        patches = Patches(greens.frame, kept["corners"], kept["segment"])
    else:
        with stage("patches"):
            patches = splitter.refine(patches, rows, adaptive)
        cache.store(entry, {"corners": patches.corners, "segment": patches.segment})
    if (
        options.count is not None
        and abs((count := splitter.count(patches)) - options.count) > 0.2 * options.count + 3
    ):
        warn(f"there are {count} patches, not {options.count}: the size limits forbid it")
    return patches


def least_count(greens: Greens, options: Subdivision | None = None) -> int:
    """How many patches there are before any is split. Too many are refused."""
    return len(_start(greens, options or Subdivision())[0])


def _side_km(greens: Greens) -> float:
    return float(np.sqrt(greens.outline.area_m2.sum())) / 1e3


def _start(greens: Greens, options: Subdivision) -> tuple[Patches, Bools, float]:
    rake_ranges(greens)
    largest_km = options.largest_km or max(_side_km(greens) / _coarsest(options), options.smallest_km or 0)
    return *_starting_patches(greens, largest_km), largest_km


def _coarsest(options: Subdivision) -> float:
    return min(_COARSEST, np.sqrt((options.count or np.inf) / 2))


def _starting_patches(greens: Greens, largest_km: float) -> tuple[Patches, Bools]:
    """The patches that were given or asked for, and a coarse grid, marked, on the other segments."""
    parts, adaptive = [], []
    for number, segment in enumerate(greens.segments):
        part, asked_km = greens.outline[greens.outline.segment == number], cutting.patch_km_of(segment)
        splits = cutting.is_divisible(segment) and asked_km is None
        if cutting.is_divisible(segment):
            _check_count(cutting.count_of(segment, part, asked_km or largest_km, at_most=splits))
            part = cutting.cut(segment, part, asked_km or largest_km, at_most=splits)
        parts.append(part)
        adaptive += [splits] * len(part)
    _check_count(len(adaptive))
    return Patches.join(parts), np.array(adaptive)


def _check_count(count: int) -> None:
    if count > MOST_PATCHES:
        raise InputError(
            f"the fault has {count} patches, over the limit of {MOST_PATCHES}; use larger patches"
        )


class _Splitter:
    """Quarters patches in rounds, with one request for Green's functions in each."""

    def __init__(
        self, greens: Greens, data: Sequence[Dataset], options: Subdivision, smallest_m: float
    ) -> None:
        self._greens, self._data, self._options, self._smallest_m = greens, data, options, smallest_m
        self._slip_m = expected_slip_m(greens)
        self._observations = Observations.join([dataset.observations for dataset in data])
        self._sites = KDTree(Sites.of(self._observations, greens.frame).points)
        self._whiteners = [d.whitener(near_fault_sigma_m(greens, d, self._slip_m / 2)) for d in data]

    def graded(self, patches: Patches, adaptive: Bools) -> tuple[Patches, Bools]:
        """The grid, quartered once where a patch is larger than its depth: sites above see its edges."""
        depth = self._greens.earth.ground(patches.frame, patches.centre) - patches.centre[:, 2]
        shallow = self._splittable(patches, adaptive & (np.sqrt(patches.area_m2) > depth))
        if not shallow.any() or self.count(patches) + 3 * shallow.sum() > (
            self._options.count or MOST_PATCHES
        ):
            return patches, adaptive
        graded = Patches.join([patches[~shallow], cutting.quartered(patches[shallow])])
        return graded, np.append(adaptive[~shallow], np.ones(4 * shallow.sum(), dtype=bool))

    def count(self, patches: Patches) -> int:
        """How many patches reach under the ground."""
        return int(np.count_nonzero(self._buried_share(patches)))

    def rows(self, patches: Patches) -> Floats:
        """Whitened Green's functions, less what ramps can mimic, for the expected slip on each patch."""
        matrix = self._greens.matrix(patches, self._observations)
        rows = np.einsum(
            "rpc,pc->rp", matrix, self._slip_m * rake_vector(middle_rakes(self._greens, patches))
        )
        start = 0
        for dataset, whitener in zip(self._data, self._whiteners, strict=True):
            part = slice(start, start := start + len(dataset.values_m))
            rows[part] = whitener.apply(rows[part])
            if (ramps := dataset.ramp_matrix()).size:
                basis = np.linalg.qr(whitener.apply(ramps))[0]
                rows[part] -= basis @ (basis.T @ rows[part])
        return rows

    def refine(self, patches: Patches, rows: Floats, untried: Bools) -> Patches:
        """Split until no split stays resolved, or, with a count, lower the bar until it is reached."""
        most = self._options.count or self.count(patches) + _ENOUGH_PATCHES
        adaptive = np.unique(patches.segment[untried])
        # The share of a patch's prior variance that the data may leave.
        bars = [1 - self._options.resolution] if self._options.count is None else [*_RISING_BARS]
        for bar in bars:
            untried = np.isin(patches.segment, adaptive)
            while (room := most - self.count(patches)) >= 2:
                ranked = self._ranked(patches, rows, untried, bar)[: room // 3 + 8]
                if not len(ranked):
                    break
                children = cutting.quartered(patches[ranked])
                rows = np.hstack([rows, self.rows(children)])
                shares = self._buried_share(children).reshape(-1, 4)
                kept = _try_splits(rows.T @ rows, ranked, bar, (room + 1) // 3, shares)
                untried[ranked] = False
                untried = np.concatenate([untried, np.ones(len(children), dtype=bool)])[kept]
                patches, rows = Patches.join([patches, children])[kept], rows[:, kept]
        return self._in_reading_order(patches, adaptive)

    def _ranked(self, patches: Patches, rows: Floats, untried: Bools, bar: float) -> Ints:
        """The patches worth trying, best first.

        The variance left on a patch falls with its area, and with its nearness to the surface and to data,
        so it ranks by all three. Its quarters are always worse off, so one barely resolved is not tried.
        """
        variance = 1 - resolution(rows.T @ rows, 1.0)
        hopeful = variance * (bar + _HEADROOM * (1 - bar)) < bar if bar < 1 else True
        worth = self._splittable(patches, untried & hopeful)
        # Rounding keeps symmetric patches in the same order whatever the round-off.
        order = np.argsort(np.log(variance + 1e-300).round(6), kind="stable")
        return order[worth[order]]

    def _splittable(self, patches: Patches, wanted: Bools) -> Bools:
        able = wanted & (cutting.quarter_side_m(patches) >= self._least_m(patches) * (1 - 1e-9))
        if able.any():
            able[able] = self._buried_share(patches[able]) > 0
        return able

    def _least_m(self, patches: Patches) -> Floats:
        """The least side of each patch's quarters.

        The default gives way at the ground, but only where each quarter can have a site of its own beside
        it. No other split that fine is resolved, and trying one costs four solves.
        """
        size, centre = np.sqrt(patches.area_m2), patches.centre
        sites = self._sites.query_ball_point(centre[:, :2], size, return_length=True)
        seen = (size > self._depth_m(patches)) & (sites >= 4) & (self._options.smallest_km is None)
        return self._smallest_m / np.where(seen, _FINER_AT_GROUND, 1)

    def _depth_m(self, patches: Patches) -> Floats:
        """Of each centre, under the ground that the engine has."""
        greens, centre = self._greens, patches.centre
        if isinstance(greens, HalfSpace):
            return greens.levels_m(patches) - centre[:, 2]
        return greens.earth.ground(greens.frame, centre) - centre[:, 2]

    def _buried_share(self, patches: Patches) -> Floats:
        return (self._greens.rock(patches).area_m2 / patches.area_m2).round(6)

    def _in_reading_order(self, patches: Patches, adaptive: Ints) -> Patches:
        along, down = (1e3 * patches.plane_corners_km[:, 0, 0]).round(2), -patches.corners[:, 0, 2].round(3)
        moved = np.isin(patches.segment, adaptive)
        return patches[np.lexsort((along * moved, down * moved, patches.segment))]


def _try_splits(normal: Floats, ranked: Ints, bar: float, most: int, shares: Floats | None = None) -> Bools:
    """Which columns remain after each ranked patch is split in turn, if its quarters stay resolved.

    The last columns of `normal` are the quarters. The posterior covariance of the current patches is kept as
    F Fᵀ and updated, so a trial costs no new inverse; unlike the covariance, F survives very precise data.
    Each quarter counts by `shares[split, quarter]`, its part under the ground.
    """
    count = len(normal) - 4 * len(ranked)
    kept = np.arange(len(normal)) < count
    spread = np.zeros_like(normal)
    spread[:count, :count] = inverse_factor(normal[:count, :count] + np.eye(count))
    shares = np.ones((len(ranked), 4)) if shares is None else shares
    for parent, quarters, share in zip(
        ranked, np.arange(count, len(normal)).reshape(-1, 4), shares, strict=True
    ):
        own, coupling = unit(spread[parent]), spread.T @ normal[:, quarters]
        coupling -= np.outer(own, own @ coupling)
        precision = normal[np.ix_(quarters, quarters)] - coupling.T @ coupling
        power, modes = np.linalg.eigh(precision)
        variances = 1 / (1 + np.maximum(power, 0))
        if most and share.any() and np.average(modes**2 @ variances, weights=share) <= bar:
            spread -= np.outer(spread @ own, own)
            response = -spread @ coupling
            response[quarters] = np.eye(4)
            spread[:, quarters] = response @ (modes * np.sqrt(variances))
            spread[parent] = 0
            kept[parent], kept[quarters], most = False, True, most - 1
    return kept
