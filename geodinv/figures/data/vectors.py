"""Station offsets as arrows on a map."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from geodinv.arrays import Floats
from geodinv.data import Offsets
from geodinv.fault import Hypocentre, Patches
from geodinv.figures.ground import Footprint
from geodinv.figures.layout import legend_below, length_text, place, round_below, sheet, title
from geodinv.figures.maps import Window, draw_frame, draw_outline, draw_relief
from geodinv.figures.style import OBSERVED, PREDICTED, short

#: A dataset, and the value predicted for each of its rows.
Fitted = tuple[Offsets, Floats]

_MARKERS = "o^sDvPhX"
_LONGEST_ARROW = 0.24  # of the map's width
_VISIBLE = 0.1  # of the longest arrow; sites that moved less do not widen the map
_MOST_NAMES = 12


class _Stations(NamedTuple):
    names: list[str]
    lon: Floats
    lat: Floats
    observed: Floats
    predicted: Floats
    sigma: Floats
    east_north_correlation: Floats

    @classmethod
    def of(cls, fits: Sequence[Fitted]) -> _Stations:
        parts = [
            (
                data.lon,
                data.lat,
                data.displacement_m,
                data.as_vectors(rows),
                np.where(data.measured, data.sigma_m, 0.0),
                np.zeros(len(data)) if data.correlation is None else data.correlation[:, 0],
            )
            for data, rows in fits
        ]
        names = [name for data, _ in fits for name in data.stations]
        return cls(names, *map(np.concatenate, zip(*parts, strict=True)))

    def arrows(self, vertical: bool) -> Floats:
        """`[observed or predicted, site]`: arrows in m, to the right and up; 0 for what was not measured."""
        both = np.nan_to_num([self.observed, self.predicted])
        return both[..., [0, 2]] * np.array([0, 1]) if vertical else both[..., :2]


def window_of(fits: Sequence[Fitted], fault: Patches) -> Window:
    """The map that holds the fault and every station that moved much."""
    stations = _Stations.of(fits)
    size = np.linalg.norm(np.nan_to_num([stations.observed, stations.predicted]), axis=2).max(axis=0)
    moved = size >= _VISIBLE * size.max()
    return Window.around(fault, stations.lon[moved], stations.lat[moved], margin=0.12).shaped(0.75, 1.1)


def draw_vectors(
    ax: Axes,
    fits: Sequence[Fitted],
    fault: Footprint,
    *,
    vertical: bool = False,
    hypocentre: Hypocentre | None = None,
    window: Window | None = None,
    latitudes: bool = True,
) -> list[Artist]:
    """Observed and predicted offsets on one scale, with 95% errors. Returns the entries of a legend."""
    window, stations = window or window_of(fits, fault.patches), _Stations.of(fits)
    draw_relief(ax, window, fault.earth)
    draw_frame(ax, window, latitudes=latitudes)
    draw_outline(ax, window, fault, hypocentre, colour="#27496d")
    sites, arrows = np.column_stack([window.x(stations.lon), stations.lat]), stations.arrows(vertical)
    shown = window.holds(stations.lon, stations.lat) & ~np.isnan(
        stations.observed[:, [2] if vertical else [0, 1]]
    ).all(axis=1)
    longest_m = float(np.linalg.norm(arrows[:, shown], axis=2).max(initial=0.0)) or 0.01
    degrees_per_m = _arrow_scale(window, sites[shown], arrows[:, shown], longest_m)
    # Vertical arrows of one site would hide each other.
    aside = np.array([0.011 * (window.east - window.west) * vertical, 0.0])
    _draw_arrows(ax, sites[shown], arrows[0, shown] * degrees_per_m, OBSERVED, 0.0062)
    _draw_arrows(ax, sites[shown] + aside, arrows[1, shown] * degrees_per_m, PREDICTED, 0.0042)
    errors = sites[:, None] + (arrows[0, :, None] + _error_lines(stations, vertical)) * degrees_per_m
    ax.add_collection(
        LineCollection(list(errors[shown]), colors="0.3", linewidths=0.5, zorder=4), autolim=False
    )
    _draw_key(ax, window, round_below(0.9 * longest_m), degrees_per_m[0])
    order = np.flatnonzero(shown)[np.argsort(-np.hypot(*arrows[0, shown].T))]
    draw_names(ax, window, [stations.names[i] for i in order], sites[order], arrows[:, order] * degrees_per_m)
    lines = [Line2D([], [], color=OBSERVED, lw=2, label="observed, with 95% error")]
    lines.append(Line2D([], [], color=PREDICTED, lw=1.6, label="predicted"))
    return [*lines, *draw_stations(ax, window, [data for data, _ in fits])]


def draw_stations(ax: Axes, window: Window, datasets: Sequence[Offsets], size: float = 4.0) -> list[Line2D]:
    """A kind of marker for each dataset; returned as the entries of a legend."""
    style: dict[str, Any] = {"ms": size, "mfc": "white", "mec": "0.1", "mew": 0.7, "ls": "", "zorder": 6}
    return [
        ax.plot(
            window.x(d.lon), d.lat, marker=marker, label=short(d.name), scalex=False, scaley=False, **style
        )[0]
        for d, marker in zip(datasets, cycle(_MARKERS))
    ]


def vectors_figure(fits: Sequence[Fitted], fault: Footprint, hypocentre: Hypocentre | None = None) -> Figure:
    """Horizontal and vertical offsets side by side."""
    window, width = window_of(fits, fault.patches), 4.03
    below = 0.45 + 0.22 * -(-(len(fits) + 2) // 4)
    figure = sheet(width * window.shape + below + 0.32)
    beyond = sum(int((~window.holds(data.lon, data.lat)).sum()) for data, _ in fits)
    for left, vertical, name in ((0.68, False, "(a) Horizontal"), (4.85, True, "(b) Vertical")):
        ax = place(figure, left, below, width, width * window.shape)
        entries = draw_vectors(
            ax,
            fits,
            fault,
            vertical=vertical,
            hypocentre=hypocentre,
            window=window,
            latitudes=not vertical,
        )
        title(ax, name)
    if beyond:
        remark = f"{beyond} site{'s' * (beyond > 1)} with small offsets off the map"
        ax.text(1, 1.02, remark, ha="right", size=8, color="0.3", transform=ax.transAxes)
    legend_below(figure, entries, 4)
    return figure


def _arrow_scale(window: Window, sites: Floats, arrows: Floats, longest_m: float) -> Floats:
    """Degrees east and north per metre: long arrows, as far as the longer ones stay on the map."""
    scale = _LONGEST_ARROW * window.size[0] / longest_m * np.array([1 / window.squeeze, 1.0])
    edge = np.where(arrows > 0, [window.east, window.north], [window.west, window.south])
    reach = np.abs(arrows * scale) / np.maximum(0.92 * np.abs(edge - sites), 1e-12)
    long = np.linalg.norm(arrows, axis=2) > 0.3 * longest_m
    return scale / float(np.clip(reach[long].max(initial=0.0), 1.0, 2.0))


def _draw_arrows(ax: Axes, tails: Floats, steps: Floats, colour: str, width: float) -> None:
    if len(tails):
        heads: dict[str, Any] = {"headwidth": 3.6, "headlength": 4.2, "headaxislength": 3.8, "minlength": 0}
        in_degrees: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
        ax.quiver(*tails.T, *steps.T, color=colour, width=width, zorder=5, **heads, **in_degrees)


def _error_lines(stations: _Stations, vertical: bool) -> Floats:
    """`[site, point]`: 95% ellipses or bars in m, about the tip of an arrow."""
    if vertical:
        return 1.96 * stations.sigma[:, 2, None, None] * np.array([[0, -1], [0, 1]])
    angle, rho = np.linspace(0, 2 * np.pi, 33), stations.east_north_correlation[:, None]
    east = stations.sigma[:, :1] * np.cos(angle)
    north = stations.sigma[:, 1:2] * (rho * np.cos(angle) + np.sqrt(1 - rho**2) * np.sin(angle))
    return 2.448 * np.stack([east, north], axis=-1)


def _draw_key(ax: Axes, window: Window, length_m: float, degrees_per_m: float) -> None:
    span, length = window.east - window.west, length_m * degrees_per_m
    tail = np.array([[window.east - 0.04 * span - length, window.south + 0.04 * window.size[1]]])
    _draw_arrows(ax, tail, np.array([[length, 0.0]]), OBSERVED, 0.0062)
    ax.text(
        0.96 - length / span / 2, 0.06, length_text(length_m), size=8.5, ha="center", transform=ax.transAxes
    )


def draw_names(ax: Axes, window: Window, names: Sequence[str], sites: Floats, steps: Floats) -> None:
    """Name the first stations that have room beside them, clear of all stations and of their arrows.

    `sites` and `steps[arrow, site]` are in degrees.
    """
    span = np.array([window.east - window.west, window.size[1]])
    spots = (sites - [window.west, window.south]) / span
    taken = (spots + np.linspace(0, 1, 9)[:, None, None, None] * steps / span).reshape(-1, 2)
    named = 0
    # A station without a name is known by its line in the file, which means nothing on a map.
    has_name = np.array([not re.fullmatch(r"line \d+", name) for name in names], dtype=bool)
    for site in np.flatnonzero(has_name & (np.abs(spots - 0.5) < 0.5).all(axis=1))[: 4 * _MOST_NAMES]:
        name = short(names[site], 14)
        half = np.array([0.0092 * len(name), 0.013 / window.shape])
        for side in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            spot = spots[site] + (half + 0.015) * side
            inside = (np.abs(spot - [0.5, 0.55]) < [0.5, 0.45] - half).all()
            if named < _MOST_NAMES and inside and (np.abs(taken - spot) > half + 0.01).any(axis=1).all():
                ax.text(
                    spot[0], spot[1], name, size=7, ha="center", va="center", zorder=7, transform=ax.transAxes
                )
                edges = spot + half * np.column_stack([np.linspace(-1, 1, 6).repeat(2), [-1, 1] * 6])
                taken, named = np.concatenate([taken, edges]), named + 1
                break
