"""Data and their predictions in profiles across a fault."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from geodinv.arrays import Floats, Ints
from geodinv.data import Insar, Offsets
from geodinv.figures.data.insar import motion_label
from geodinv.figures.fault import compass
from geodinv.figures.ground import TRACE_STYLE, Footprint
from geodinv.figures.layout import legend_below, place, sheet, title
from geodinv.figures.style import OBSERVED, PREDICTED, short
from geodinv.figures.unfolding import Unfolding
from geodinv.inverse.result import Fit, Result

_MOST_ROWS = 6
#: The profiles cross the fault where these shares of its moment lie behind them.
_SHARES = (0.2, 0.5, 0.8)
#: The scale of their width, in lengths of the fault.
_SWATH = 0.06
_OBSERVED: dict[str, Any] = {"marker": "o", "ls": "", "ms": 3.4, "mfc": "0.75", "mec": OBSERVED, "mew": 0.5}
_PREDICTED: dict[str, Any] = {"marker": "o", "ls": "", "ms": 2.0, "mew": 0, "color": PREDICTED}


class Swath(NamedTuple):
    """A strip of ground across the fault, through `origin`, that runs along the level vector `across`."""

    origin: Floats
    across: Floats
    half_width_m: float
    reach_m: float

    def ends(self) -> Floats:
        return self.origin + np.outer([-1, 1], self.reach_m * self.across)

    def holds(self, points: Floats) -> Ints:
        """The points within it."""
        across, along = ((points - self.origin) @ axis for axis in (self.across, self.across[::-1] * (1, -1)))
        # Points thin out with distance, so the strip widens.
        inside = (np.abs(along) < self.half_width_m / 3 + 0.25 * np.abs(across)) & (
            np.abs(across) < self.reach_m
        )
        inside &= np.abs(along) < 2 * self.half_width_m
        return np.flatnonzero(inside)


def swaths(result: Result, fault: Footprint) -> list[Swath]:
    """Across the fault's mean strike, through its trace, where it released most of its moment."""
    patches, line = fault.patches, fault.line
    along = max(Unfolding(patches).planes, key=lambda plane: plane.size_km.prod()).axes[0, :2]
    middles = line.lines[..., :2].mean(axis=1)
    weights = np.abs(result.slip_m) * result.moment_per_slip_n
    marks = np.quantile(result.centre[:, :2] @ along, _SHARES, weights=weights, method="inverted_cdf")
    across, flat = along[::-1] * np.array([1, -1]), patches.corners[..., :2].reshape(-1, 2)
    length = float(np.ptp(flat @ along))
    reach = max(1.2 * float(np.ptp(flat @ across)), float(np.ptp(patches.corners[..., 2])), length / 5)
    return [
        Swath(middles[np.abs(middles @ along - mark).argmin()], across, _SWATH * length, reach)
        for mark in marks
    ]


def data_profiles_figure(result: Result, fault: Footprint) -> Figure:
    """A row for each image of the ground, in three swaths; and one for all stations, in three components."""
    fits = list(result.fits.values())
    images = [fit for fit in fits if isinstance(fit.dataset, Insar)][:_MOST_ROWS]
    stations = [fit for fit in fits if isinstance(fit.dataset, Offsets)]
    rows, strips = len(images) + bool(stations), swaths(result, fault)
    figure = sheet(1.95 * rows + 0.75)
    azimuth = np.degrees(np.arctan2(*strips[0].across))
    for row in range(rows):
        axes = [place(figure, 0.85 + 2.72 * n, 0.9 + 1.95 * (rows - 1 - row), 2.6, 1.45) for n in range(3)]
        if row < len(images):
            _draw_image_row(axes, images[row], fault, strips)
        else:
            _draw_station_row(axes, stations, fault, strips[0].across)
        low, high = np.array([ax.get_ylim() for ax in axes]).T
        for number, ax in enumerate(axes):
            ax.axvline(0, zorder=1, **(TRACE_STYLE | {"linewidth": 0.8}))
            ax.set_ylim(low.min(), high.max())
            ax.tick_params(labelleft=number == 0, labelsize=8.5)
    axes[1].set_xlabel(
        f"Distance from the {'trace' if fault.is_rupture else 'top edge'}, {compass(azimuth + 180)} to "
        f"{compass(azimuth)} (km)"
    )
    marks = (("observed, less any ramp", _OBSERVED), ("predicted", _PREDICTED))
    legend_below(figure, [Line2D([], [], label=label, **style) for label, style in marks], 2)
    return figure


def _draw_image_row(axes: Sequence[Axes], fit: Fit, fault: Footprint, strips: Sequence[Swath]) -> None:
    track = fit.dataset
    assert isinstance(track, Insar)
    points = fault.patches.frame.to_local(track.lon, track.lat)
    for letter, ax, strip in zip("ABC", axes, strips, strict=True):
        inside = strip.holds(points)
        across_km = _across_km(fault, points[inside], strip.across)
        for values, style in ((fit.observed_m, _OBSERVED), (fit.predicted_m, _PREDICTED)):
            ax.plot(across_km, 100 * (values - fit.ramp_m)[inside], **style)
        if not len(inside):
            ax.set_ylim(-1e-3, 1e-3)
            ax.text(0.25, 0.5, "no data", ha="center", color="0.4", size=9, transform=ax.transAxes)
        ax.set_xlim(-strip.reach_m / 1e3, strip.reach_m / 1e3)
        title(ax, f"{letter}: {short(track.name)}", pad=4)
    axes[0].set_ylabel(fill(motion_label(track.kind, track.look.mean(axis=0)), 18), size=9)


def _draw_station_row(axes: Sequence[Axes], fits: Sequence[Fit], fault: Footprint, across: Floats) -> None:
    frame = fault.patches.frame
    turn = np.array([[-across[1], across[0]], across])
    reach_km = 1.5 * fault.patches.extent_m / 1e3
    for fit in fits:
        data = fit.dataset
        assert isinstance(data, Offsets)
        points = frame.to_local(data.lon, data.lat)
        distance_m = fault.line.nearest(points).distance_m
        near = distance_m < max(1e3 * reach_km, float(np.median(distance_m)))
        for rows, style in ((fit.observed_m, _OBSERVED), (fit.predicted_m, _PREDICTED)):
            moved = data.as_vectors(rows)
            level = frame.vectors_to_local(data.lon, data.lat, moved * (1, 1, 0))[:, :2] @ turn.T
            for ax, values in zip(axes, (*level.T, moved[:, 2]), strict=True):
                ax.plot(_across_km(fault, points[near], across), 100 * values[near], **style)
    strike = np.degrees(np.arctan2(*turn[0]))
    for ax, name in zip(
        axes, (f"toward {strike % 360:.0f}°", f"toward {(strike + 90) % 360:.0f}°", "up"), strict=True
    ):
        title(ax, f"All stations: {name}", pad=4)
    axes[0].set_ylabel("Offset (cm)", size=9)


def _across_km(fault: Footprint, points: Floats, across: Floats) -> Floats:
    """From the nearest place on the trace, so that its bends do not blur the jump."""
    if not len(points):
        return np.zeros(0)
    return (points - fault.line.nearest(points).point[:, :2]) @ across / 1e3
