"""The slip of a rupture along its trace and with depth."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from geodinv.arrays import Floats, Ints
from geodinv.data import FieldOffsets
from geodinv.figures.fault import compass
from geodinv.figures.ground import Footprint
from geodinv.figures.layout import legend_below, place, round_below, sheet, title
from geodinv.figures.style import OBSERVED, PREDICTED, short
from geodinv.figures.unfolding import Unfolding
from geodinv.inverse.result import Result

#: What each part of the offset is called where it is mostly negative, and mostly positive.
_PARTS = (("Right-lateral", "Left-lateral"), ("Shortening", "Extension"), ("Normal throw", "Reverse throw"))
_LEVELS = 40


class AlongTrace(NamedTuple):
    """Steps of slip at the ground, in order: `along_km[step, end]`, and offsets as in `FieldOffsets`."""

    patch: Ints
    along_km: Floats
    lon: Floats
    lat: Floats
    offset_m: Floats

    @classmethod
    def of(cls, result: Result, fault: Footprint) -> AlongTrace:
        line, view = fault.line, Unfolding(fault.patches)
        ends = np.sort(_along_km(view, line.lines, line.patch), axis=1)
        order = np.argsort(ends.sum(axis=1))
        patch = line.patch[order]
        first = np.flatnonzero(np.diff(patch, prepend=-1))
        last = np.append(first[1:], len(patch)) - 1
        middle = line.lines[order][(first + last) // 2].mean(axis=1)
        (along, up), dip = result.components_m[patch[first]].T, np.radians(fault.patches.dip[patch[first]])
        return cls(
            patch[first],
            np.column_stack([ends[order][first, 0], ends[order][last, 1]]),
            *fault.patches.frame.to_geographic(middle),
            np.column_stack([along, -up * np.cos(dip), up * np.sin(dip)]),
        )


class WithDepth(NamedTuple):
    """Between each two of `edges_km`, the mean and greatest slip, and the moment."""

    edges_km: Floats
    mean_m: Floats
    peak_m: Floats
    moment_nm: Floats

    @classmethod
    def of(cls, result: Result, fault: Footprint) -> WithDepth:
        """Depths count from the ground above each point."""
        patches = fault.patches
        points, area, patch = patches.quadrature(np.sqrt(patches.area_m2.sum()) / 120)
        depth = fault.depth_m(points) / 1e3
        buried = (depth >= 0) & (result.area_m2[patch] > 0)
        area, patch, depth = area[buried], patch[buried], depth[buried]
        # No level is much thinner than the points that sample it are apart.
        apart = np.sqrt(patches.area_m2.sum()) / 1.2e5 * np.sin(np.radians(np.median(patches.dip)))
        step = round_below(max(depth.max() / _LEVELS, 1.5 * apart))
        edges = step * np.arange(depth.min() // step, depth.max() // step + 2)
        count = len(edges) - 1
        level, slip = (depth // step - depth.min() // step).astype(int), np.abs(result.slip_m)[patch]
        share = area / np.bincount(patch, area)[patch]
        peak = np.zeros(count)
        np.maximum.at(peak, level, slip)
        whole, potency, moment = (
            np.bincount(level, values, count).astype(float)
            for values in (area, area * slip, share * slip * result.moment_per_slip_n[patch])
        )
        return cls(edges, potency / np.maximum(whole, 1e-9), peak, moment)


def slip_profiles_figure(result: Result, fault: Footprint) -> Figure:
    """The offset along the trace, with any that were measured in the field, and the slip with depth."""
    steps, levels = AlongTrace.of(result, fault), WithDepth.of(result, fault)
    field = [fit.dataset for fit in result.fits.values() if isinstance(fit.dataset, FieldOffsets)]
    size = np.abs(steps.offset_m).max(axis=0)
    parts = [
        axis
        for axis in (0, 2, 1)
        if any(d.measured[:, axis].any() for d in field) or (axis != 1 and size[axis] >= 0.05 * size.max())
    ]
    height = 3.6 / len(parts)
    figure, view = sheet(4.65), Unfolding(fault.patches)
    entries: list[Artist] = [Line2D([], [], color=PREDICTED, label="model")]
    for row, axis in enumerate(parts):
        ax = place(figure, 0.8, 4.35 - (row + 1) * height + 0.1, 5.3, height - 0.1)
        found = _draw_along(ax, view, fault, steps, field, axis)
        entries += found[len(entries) - 1 :]
        ax.tick_params(labelbottom=row == len(parts) - 1)
        if row == 0:
            azimuth = np.degrees(np.arctan2(*view.planes[0].axes[0, :2]))
            where = "Along the trace" if fault.is_rupture else "Along the top edge"
            title(ax, f"(a) {where}, {compass(azimuth + 180)} to {compass(azimuth)}")
    ax.set_xlabel("Along strike (km" + ", segments side by side" * (len(view.planes) > 1) + ")")
    ax = place(figure, 6.85, 0.85, 2.0, 3.5)
    edges = levels.edges_km
    entries.append(
        ax.stairs(
            levels.mean_m, edges, orientation="horizontal", fill=True, color="#f0b27a", label="mean slip"
        )
    )
    entries.append(
        ax.stairs(
            levels.peak_m,
            edges,
            orientation="horizontal",
            baseline=None,
            color=OBSERVED,
            label="greatest slip",
        )
    )
    ax.set(xlabel="Slip (m)", ylabel="Depth below the ground (km)", ylim=(edges[-1], 0), xlim=(0, None))
    title(ax, "(b) With depth")
    legend_below(figure, entries, 5)
    return figure


def _draw_along(
    ax: Axes, view: Unfolding, fault: Footprint, steps: AlongTrace, field: Sequence[FieldOffsets], axis: int
) -> list[Artist]:
    broken = np.flatnonzero(steps.along_km[1:, 0] - steps.along_km[:-1, 1] > 0.01 * view.size_km[0]) + 1
    sense = -1 if np.diff(steps.along_km).ravel() @ steps.offset_m[:, axis] < 0 else 1
    x, y = (
        np.insert(v, 2 * broken, np.nan) for v in (steps.along_km.ravel(), steps.offset_m[:, axis].repeat(2))
    )
    ax.axhline(0, color="0.7", lw=0.6)
    ax.plot(x, sense * y, color=PREDICTED, lw=1.5, zorder=3)
    entries: list[Artist] = []
    for data, marker in zip(field, cycle("o^sD")):
        rows = data.observations[data.observations.direction[:, axis] == 1]
        style: dict[str, Any] = {"marker": marker, "ls": "", "ms": 3, "color": OBSERVED}
        entries.append(Line2D([], [], label=f"{short(data.name)}, with 95% error", **style))
        if len(rows):
            line, foot, _ = fault.line.nearest(fault.patches.frame.to_local(rows.lon, rows.lat))
            sign, own = fault.line.rising_side(rows) if axis == 2 else 1, data.measured[:, axis]
            at = _along_km(view, foot[:, None], fault.line.patch[line])[:, 0]
            ax.errorbar(
                at,
                sense * sign * data.offset_m[own, axis],
                1.96 * data.sigma_m[own, axis],
                elinewidth=0.6,
                **style,
            )
    ax.set(xlim=(0, view.size_km[0]))
    ax.set_ylabel(f"{_PARTS[axis][sense > 0]} (m)")
    return entries


def _along_km(view: Unfolding, points: Floats, patch: Ints) -> Floats:
    """Of `points[line, end]`, each on the plane of its patch."""
    along = np.empty(points.shape[:-1])
    for plane in view.planes:
        own = plane.members[patch]
        along[own] = plane.project(points[own])[..., 0]
    return along
