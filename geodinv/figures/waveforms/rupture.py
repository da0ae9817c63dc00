"""A rupture in time: snapshots, slip-rate functions, peak times and spike tests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from geodinv.arrays import Floats, Ints
from geodinv.figures.fault import draw_on_fault, panel_shape, patch_collection
from geodinv.figures.layout import WIDTH_IN, colour_bar, place, power_of_ten, sheet, title
from geodinv.figures.style import ACCENT, HYPOCENTRE_MARK, OBSERVED, PREDICTED
from geodinv.figures.unfolding import Unfolding

if TYPE_CHECKING:
    from geodinv.waveforms.kinematic.rupture import Rupture
    from geodinv.waveforms.kinematic.spikes import SpikeTest

_SNAPSHOTS = 12
_CURVES_ACROSS = 20


def snapshots_figure(rupture: Rupture) -> Figure:
    """The mean slip rate in successive intervals, on one colour scale."""
    groups = _intervals(rupture)
    rates = np.array([rupture.slip_rate_m_s[group].mean(axis=0) for group in groups])
    view, shape = Unfolding(rupture.patches), panel_shape(rupture.patches)
    columns = 4 if shape > 0.6 else 3 if shape > 0.35 else 2
    rows, width = -(-len(groups) // columns), min((WIDTH_IN - 1.55) / columns - 0.15, 2.6 / shape)
    cell = (width + 0.15, width * shape + 0.32)
    figure = sheet(rows * cell[1] + 0.55, columns * cell[0] + 1.55)
    event = rupture.hypocentre
    star = view.locate(np.append(rupture.patches.frame.to_local(event.lon, event.lat), -1e3 * event.depth_km))
    for number, (group, rate) in enumerate(zip(groups, rates, strict=True)):
        row, column = divmod(number, columns)
        ax = place(figure, 0.62 + column * cell[0], 0.5 + (rows - 1 - row) * cell[1], width, width * shape)
        drawn = patch_collection(view.corners_km, rate, None, (0, rates.max()))
        drawn.set_edgecolor("face")
        ax.add_collection(drawn, autolim=False)
        ax.set(xlim=(0, view.size_km[0]), ylim=(view.size_km[1], 0))
        ax.plot(*star, scalex=False, scaley=False, **{**HYPOCENTRE_MARK, "ms": 9})
        first, last = rupture.times_s[group[[0, -1]]]
        title(ax, f"{first:.3g} to {last:.3g} s" if last > first else f"{first:.3g} s", pad=3)
        foot = number + columns >= len(groups)
        ax.locator_params(nbins=4)
        ax.tick_params(labelleft=column == 0, labelbottom=foot, labelsize=8)
        ax.set(xlabel="Along strike (km)" * foot, ylabel="Down dip (km)" * (column == 0 and row == rows // 2))
    bar = min(rows * cell[1] - 0.32, 2.6)
    colour_bar(place(figure, 0.65 + columns * cell[0], 0.5, 0.12, bar), drawn, "Slip rate (m/s)")
    return figure


def _intervals(rupture: Rupture) -> list[Ints]:
    active = np.flatnonzero(rupture.slip_rate_m_s.any(axis=1))
    steps = np.arange(active[0], active[-1] + 1)
    size = max(1, round(len(steps) / _SNAPSHOTS))
    return np.split(steps, size * np.arange(1, len(steps) // size))


def slip_rates_figure(rupture: Rupture) -> Figure:
    """The final slip, with the slip rate of each patch drawn in its place."""
    shape = panel_shape(rupture.patches)
    width = min(WIDTH_IN - 1.95, 5.6 / shape)
    figure = sheet(max(width * shape, 1.4) + 1.15, max(width + 1.95, 6.5))
    ax = place(figure, 0.62, 0.55, width, width * shape)
    drawn = draw_on_fault(
        ax,
        rupture.patches,
        rupture.slip_m,
        limits=(0, 1.25 * rupture.slip_m.max()),
        hypocentre=rupture.hypocentre,
    )
    corners = Unfolding(rupture.patches).corners_km
    shown, size = _spaced(corners)
    rate, times = rupture.slip_rate_m_s[:, shown], rupture.times_s
    x = 0.92 * ((times - times[0]) / np.ptp(times) - 0.5)
    peak = rate.max() or 1.0
    curves = np.stack(np.broadcast_arrays(x, 0.42 - 0.86 * rate.T / peak), axis=-1) * size[:, None]
    colours = ["white" if slip > 0.8 * rupture.slip_m.max() else OBSERVED for slip in rupture.slip_m[shown]]
    lines = list(curves + corners[shown].mean(axis=1)[:, None])
    ax.add_collection(LineCollection(lines, colors=colours, linewidths=0.8), autolim=False)
    title(
        ax,
        f"Each curve spans {times[0]:.3g} to {times[-1]:.3g} s; the tallest reaches {peak:.2g} m/s",
        pad=19,
    )
    colour_bar(place(figure, width + 1.15, 0.55, 0.12, np.clip(width * shape, 1.4, 3)), drawn, "Slip (m)")
    return figure


def _spaced(corners_km: Floats) -> tuple[Ints, Floats]:
    """Patches far enough apart for legible curves, and the room that each has."""
    sizes, centres = np.ptp(corners_km, axis=1), corners_km.mean(axis=1)
    usual = np.median(sizes, axis=0)
    every = int(np.ceil(np.ptp(corners_km, axis=(0, 1)).max() / _CURVES_ACROSS / usual.min() - 0.3))
    if every <= 1:
        return np.arange(len(sizes)), sizes
    cell, offset = np.divmod(centres, every * usual)
    order = np.argsort(np.linalg.norm(offset / usual - every / 2 + 0.1, axis=1))
    shown = order[np.unique(cell[order], axis=0, return_index=True)[1]]
    return shown, np.tile(every * usual, (len(shown), 1))


def timing_figure(rupture: Rupture) -> Figure:
    """When each patch slipped fastest, and the moment rate."""
    figure, [(on_fault, bar, curve)] = _fault_and_curve(panel_shape(rupture.patches), 1)
    times = rupture.peak_time_s
    limits = (min(0.0, float(np.nanmin(times))), max(float(np.nanmax(times)), rupture.dt_s))
    drawn = draw_on_fault(
        on_fault, rupture.patches, times, cmap="batlow", limits=limits, hypocentre=rupture.hypocentre
    )
    title(on_fault, "(a) Time of the peak slip rate", pad=19)
    colour_bar(bar, drawn, "Time after the origin (s)")
    _draw_moment_rate(curve, rupture)
    title(curve, "(b) Moment rate")
    return figure


def spikes_figure(tests: Sequence[SpikeTest]) -> Figure:
    """For each test, the slip and the moment rate that came back, with the true place and time."""
    patches = tests[0].recovered.patches
    figure, rows = _fault_and_curve(panel_shape(patches), len(tests))
    corners = Unfolding(patches).corners_km
    for number, (test, (on_fault, bar, curve)) in enumerate(zip(tests, rows, strict=True), 1):
        colour_bar(bar, draw_on_fault(on_fault, patches, test.recovered.slip_m), "Recovered slip (m)")
        on_fault.fill(*corners[test.patch].T, fill=False, edgecolor=ACCENT, linewidth=2, zorder=6)
        title(on_fault, f"Synthetic spike {number}: spread over {test.spread_km:.2g} km", pad=19)
        _draw_moment_rate(curve, test.recovered)
        curve.axvline(test.time_s, color=ACCENT, linewidth=2)
        title(curve, f"{test.spread_s:.2g} s; {test.moment_ratio:.0%} of its moment")
    return figure


def _fault_and_curve(shape: float, count: int) -> tuple[Figure, list[tuple[Axes, Axes, Axes]]]:
    width = min(3.9, 3.2 / shape)
    height = max(width * shape, 1.6)
    figure, rows = sheet(count * (height + 1.15)), []
    for row in reversed(range(count)):
        foot = 0.55 + row * (height + 1.15)
        on_fault = place(figure, 0.62, foot + height - width * shape, width, width * shape)
        rows.append(
            (
                on_fault,
                place(figure, width + 1.12, foot, 0.11, height),
                place(figure, 6.5, foot, 2.35, height),
            )
        )
    return figure, rows


def _draw_moment_rate(ax: Axes, rupture: Rupture) -> None:
    rate = rupture.moment_rate_nm_s
    power = int(np.floor(np.log10(rate.max())))
    ax.fill_between(rupture.times_s, rate / 10.0**power, color=PREDICTED, alpha=0.25, linewidth=0)
    ax.plot(rupture.times_s, rate / 10.0**power, color=PREDICTED)
    ax.set(xlabel="Time after the origin (s)", ylabel=f"Moment rate ({power_of_ten(power)} N m/s)")
    ax.set(xlim=rupture.times_s[[0, -1]], ylim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
