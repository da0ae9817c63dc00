"""Observed and predicted traces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from geodinv.arrays import Floats, Ints
from geodinv.figures.layout import WIDTH_IN, legend_below, place, round_values, sheet, title
from geodinv.figures.style import OBSERVED, PREDICTED, plain, short

if TYPE_CHECKING:
    from geodinv.waveforms.traces.dataset import Waveforms

STATIONS_PER_FIGURE = 14
_ROW_IN = 0.62


def station_pages(data: Waveforms) -> list[Ints]:
    """The stations from the nearest out, in groups that each fill one figure."""
    stations, first = np.unique(data.station, return_index=True)
    order = stations[np.argsort(data.distance_km[first], kind="stable")]
    return np.array_split(order, -(-len(order) // STATIONS_PER_FIGURE))


def waveform_figure(
    data: Waveforms, predicted: Floats, notes: Sequence[str] | None = None, *, stations: Ints | None = None
) -> Figure:
    """A row for each station, on its own scale, and a column for each component.

    `notes` are a few characters for each trace. `stations` is one of `station_pages`; by default all of them.
    """
    rows = np.concatenate(station_pages(data)) if stations is None else stations
    components = list(dict.fromkeys(data.component))
    peaks = np.maximum(np.abs(data.values), np.abs(predicted * data.window)).max(axis=1)
    scales = np.array([peaks[data.station == station].max() or 1.0 for station in rows])
    height, width = _ROW_IN * len(rows), (WIDTH_IN - 1.25) / len(components)
    figure = sheet(height + 1.2)
    shown = data.times_s[data.window[np.isin(data.station, rows)].any(axis=0)]
    for column, component in enumerate(components):
        ax = place(figure, 1.2 + column * width, 0.82, width - 0.15, height)
        ax.set(xlim=(shown[0], shown[-1]), ylim=(0.55 - len(rows) - 0.1, 0.6), yticks=[])
        ax.set_xticks(round_values(shown[0], shown[-1], 6))
        ax.set_xlabel("Time after the origin (s)")
        ax.spines[["left", "top", "right"]].set_visible(False)
        title(ax, component.capitalize())
        for row, (station, scale) in enumerate(zip(rows, scales, strict=True)):
            for trace in np.flatnonzero(
                (data.station == station) & (np.array(data.component) == component)
            ).tolist():
                _draw_trace(ax, data, trace, predicted[trace], -row, scale)
                if notes is not None:
                    at = (shown[-1], 0.3 - row)
                    ax.text(*at, plain(notes[trace]), ha="right", va="center", size=7.5, color="0.35")
            if column == 0:
                _label(ax, data, int(station), -row, scale)
    keys = [
        Line2D([], [], color=c, label=name) for c, name in ((OBSERVED, "observed"), (PREDICTED, "predicted"))
    ]
    legend_below(figure, keys, 2)
    return figure


def _draw_trace(ax: Axes, data: Waveforms, trace: int, predicted: Floats, level: float, scale: float) -> None:
    used = data.window[trace]
    lines = [
        np.column_stack([data.times_s[used], level + 0.48 * values[used] / scale])
        for values in (data.values[trace], predicted)
    ]
    ax.add_collection(
        LineCollection(lines, colors=[OBSERVED, PREDICTED], linewidths=[1.2, 1.0]), autolim=False
    )


def _label(ax: Axes, data: Waveforms, station: int, level: float, scale: float) -> None:
    trace = int(np.flatnonzero(data.station == station)[0])
    size, name = next((u for u in ((1, "m"), (1e-2, "cm"), (1e-3, "mm")) if scale >= u[0]), (1e-6, "µm"))
    unit = name + "/s" * (data.processing[trace].quantity == "velocity")
    where: dict[str, Any] = {
        "xycoords": ("axes fraction", "data"),
        "textcoords": "offset points",
        "ha": "right",
    }
    ax.annotate(short(data.stations.names[station], 11), (0, level), (-6, 5), size=9, weight="bold", **where)
    facts = f"{data.distance_km[trace]:.0f} km\n±{scale / size:.3g} {unit}"
    ax.annotate(facts, (0, level), (-6, 2), va="top", size=7.5, color="0.3", **where)
