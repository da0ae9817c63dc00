"""The fault and the data on a map, before anything is solved."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from geodinv.data import Dataset, FieldOffsets, Insar, Offsets
from geodinv.earth import Earth
from geodinv.fault import Hypocentre, Patches
from geodinv.figures.data.insar import view_text
from geodinv.figures.data.vectors import draw_names, draw_stations
from geodinv.figures.ground import Footprint
from geodinv.figures.layout import legend_below, place, sheet, title
from geodinv.figures.maps import Window, draw_frame, draw_outline, draw_relief
from geodinv.figures.style import HYPOCENTRE_MARK, SERIES, short
from geodinv.figures.unfolding import Unfolding

_MOST_POINTS = 6000


def setup_figure(
    earth: Earth,
    outline: Patches,
    datasets: Sequence[Dataset],
    hypocentre: Hypocentre | None = None,
    flat: bool = False,
) -> Figure:
    """Every site, and a closer view of the fault, on the relief as far as the DEM reaches."""
    lon, lat = (np.concatenate([[], *(getattr(d, name) for d in datasets)]) for name in ("lon", "lat"))
    whole = Window.around(outline, lon, lat, margin=0.06 if datasets else 1.5).shaped(0.75, 1.15)
    close = Window.around(outline, margin=0.25).shaped(whole.shape)
    fault = Footprint(outline, earth, flat)
    width, below = 3.7, 0.45 + 0.22 * -(-(len(datasets) + 2) // 2)
    figure = sheet(width * whole.shape + below + 0.32)
    for left, window, name in ((5.2, close, "(b) Near the fault"), (0.68, whole, "(a) All data")):
        ax = place(figure, left, below, width, width * whole.shape)
        entries = _draw_setup(ax, window, fault, datasets, hypocentre, detailed=window is close)
        title(ax, name)
    legend_below(figure, entries, 2)
    return figure


def _draw_setup(
    ax: Axes,
    window: Window,
    fault: Footprint,
    datasets: Sequence[Dataset],
    hypocentre: Hypocentre | None,
    detailed: bool,
) -> list[Artist]:
    draw_relief(ax, window, fault.earth)
    draw_frame(ax, window)
    outline, (pieces, _, in_air) = fault.patches, fault.cut
    corners = list(window.points(outline, pieces.corners[~in_air]))
    ax.add_collection(PolyCollection(corners, facecolors="#f2b84666", antialiased=False), autolim=False)
    entries: list[Artist] = [*draw_outline(ax, window, fault, hypocentre)]
    if hypocentre is not None:
        entries.append(Line2D([], [], label="epicentre", **HYPOCENTRE_MARK))
    offsets = [dataset for dataset in datasets if isinstance(dataset, Offsets)]
    for data, entry in zip(offsets, draw_stations(ax, window, offsets, size=5), strict=True):
        entry.set_label(
            f"{short(data.name)}: {len(data)} {data.kind.replace('gnss', 'GNSS').replace('_', '-')} sites"
        )
        entries.append(entry)
    for track, colour in zip((d for d in datasets if isinstance(d, Insar)), cycle(SERIES)):
        shown = np.random.default_rng(0).permutation(len(track))[:_MOST_POINTS]
        size = float(np.clip(90 / np.sqrt(len(shown)), 1.5, 3.5))
        ax.plot(
            window.x(track.lon[shown]),
            track.lat[shown],
            ".",
            ms=size,
            mew=0,
            color=colour,
            scalex=False,
            scaley=False,
        )
        label = f"{short(track.name, 20)}: {len(track)} points, {view_text(track)}"
        entries.append(Line2D([], [], marker=".", ls="", color=colour, label=label))
    for field in (dataset for dataset in datasets if isinstance(dataset, FieldOffsets)):
        label = f"{short(field.name, 20)}: {len(field)} offsets across the trace"
        mark: dict[str, Any] = {
            "ms": 4,
            "mew": 0.8,
            "color": "k",
            "zorder": 6,
            "scalex": False,
            "scaley": False,
        }
        entries += ax.plot(window.x(field.lon), field.lat, "x", label=label, **mark)
    if detailed:
        _draw_labels(ax, window, outline, offsets)
    return entries


def _draw_labels(ax: Axes, window: Window, outline: Patches, offsets: Sequence[Offsets]) -> None:
    planes = Unfolding(outline).planes
    for plane in planes if len(planes) > 1 else ():
        x, y = window.points(outline, plane.corners().mean(axis=0))
        ax.text(x, y, str(plane.number + 1), weight="bold", ha="center", va="center", zorder=8)
    if offsets:
        sites = np.concatenate([np.column_stack([window.x(d.lon), d.lat]) for d in offsets])
        names = [name for d in offsets for name in d.stations]
        draw_names(ax, window, names, sites, np.zeros((1, *sites.shape)))
