"""Observed and predicted traces."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from geodinv.arguments import checked
from geodinv.arrays import Floats, Ints, frozen
from geodinv.errors import InputError
from geodinv.figures.layout import WIDTH_IN, legend_below, place, round_values, sheet, title
from geodinv.figures.style import ACCENT, OBSERVED, PREDICTED, SERIES, plain, short

if TYPE_CHECKING:
    from geodinv.waveforms.traces.dataset import Waveforms

STATIONS_PER_FIGURE = 14
_ROW_IN = 0.62
_COLOURS = (PREDICTED, ACCENT, SERIES[2], SERIES[4])


def station_pages(data: Waveforms) -> list[Ints]:
    """The stations from the nearest out, in groups that each fill one figure."""
    stations, first = np.unique(data.station, return_index=True)
    order = stations[np.argsort(data.distance_km[first], kind="stable")]
    return np.array_split(order, -(-len(order) // STATIONS_PER_FIGURE))


@checked
def plot_waveforms(data: Waveforms, predicted: Mapping[str, ArrayLike]) -> Figure:
    """The traces of `data`, under one to four named predictions `[trace, time]`, such as in 1D and in 3D."""
    if not isinstance(predicted, Mapping) or not 1 <= len(predicted) <= len(_COLOURS):
        raise InputError('give one to four predictions by name, such as {"3D": rupture.predicted}')
    return waveform_figure(data, {name: frozen(v, name, data.values.shape) for name, v in predicted.items()})


def waveform_figure(
    data: Waveforms,
    predicted: Floats | Mapping[str, Floats],
    notes: Sequence[str] | None = None,
    *,
    stations: Ints | None = None,
) -> Figure:
    """A row for each station, on its own scale, and a column for each component.

    `notes` are a few characters for each trace. `stations` is one of `station_pages`; by default all of them.
    """
    rows = np.concatenate(station_pages(data)) if stations is None else stations
    components = list(dict.fromkeys(data.component))
    named = predicted if isinstance(predicted, Mapping) else {"predicted": predicted}
    curves = np.array([data.values, *named.values()])
    peaks = np.abs(curves * data.window).max(axis=(0, 2))
    scales = np.array([peaks[data.station == station].max() or 1.0 for station in rows])
    height, width = _ROW_IN * len(rows), (WIDTH_IN - 1.25) / len(components)
    figure = sheet(height + 1.2)
    shown = data.times_s[data.window[np.isin(data.station, rows)].any(axis=0)]
    for column, component in enumerate(components):
        ax = place(figure, 1.2 + column * width, 0.82, width - 0.25, height)
        ax.set(xlim=(shown[0], shown[-1]), ylim=(0.55 - len(rows) - 0.1, 0.6), yticks=[])
        ax.set_xticks(round_values(shown[0], shown[-1], 6))
        ax.set_xlabel("Time after the origin (s)")
        ax.spines[["left", "top", "right"]].set_visible(False)
        title(ax, component.capitalize())
        for row, (station, scale) in enumerate(zip(rows, scales, strict=True)):
            for trace in np.flatnonzero(
                (data.station == station) & (np.array(data.component) == component)
            ).tolist():
                _draw_trace(ax, data, trace, curves[:, trace], -row, scale)
                if notes is not None:
                    at = (shown[-1], 0.3 - row)
                    ax.text(*at, plain(notes[trace]), ha="right", va="center", size=7.5, color="0.35")
            if column == 0:
                _label(ax, data, int(station), -row, scale)
    pairs = zip((OBSERVED, *_COLOURS), ("observed", *named), strict=False)
    legend_below(
        figure, [Line2D([], [], color=colour, label=plain(name)) for colour, name in pairs], len(curves)
    )
    return figure


def motion_unit(peak: float, quantity: str) -> tuple[float, str]:
    """The size and the name of the handiest unit for a motion in m or m/s.

    >>> motion_unit(0.03, "velocity")
    (0.01, 'cm/s')
    """
    size, name = next((u for u in ((1, "m"), (1e-2, "cm"), (1e-3, "mm")) if peak >= u[0]), (1e-6, "µm"))
    return size, name + "/s" * (quantity == "velocity")


def _draw_trace(ax: Axes, data: Waveforms, trace: int, curves: Floats, level: float, scale: float) -> None:
    used = data.window[trace]
    lines = [np.column_stack([data.times_s[used], level + 0.48 * values[used] / scale]) for values in curves]
    widths = [1.2] + [1.0] * len(_COLOURS)
    ax.add_collection(
        LineCollection(lines, colors=[OBSERVED, *_COLOURS][: len(lines)], linewidths=widths[: len(lines)]),
        autolim=False,
    )


def _label(ax: Axes, data: Waveforms, station: int, level: float, scale: float) -> None:
    trace = int(np.flatnonzero(data.station == station)[0])
    size, unit = motion_unit(scale, data.processing[trace].quantity)
    where: dict[str, Any] = {
        "xycoords": ("axes fraction", "data"),
        "textcoords": "offset points",
        "ha": "right",
    }
    ax.annotate(short(data.stations.names[station], 11), (0, level), (-6, 5), size=9, weight="bold", **where)
    facts = f"{data.distance_km[trace]:.0f} km\n±{scale / size:.3g} {unit}"
    ax.annotate(facts, (0, level), (-6, 2), va="top", size=7.5, color="0.3", **where)
