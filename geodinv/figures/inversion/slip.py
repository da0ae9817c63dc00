"""The main figure: slip on a map and on the fault."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from geodinv.data import Dataset, Offsets
from geodinv.earth import Earth
from geodinv.fault import Patches, SlipModel, moment_magnitude
from geodinv.figures.data.vectors import draw_stations
from geodinv.figures.fault import colour_scale, draw_slip, panel_shape, patch_collection
from geodinv.figures.ground import Footprint
from geodinv.figures.layout import colour_bar, legend_below, moment_text, place, sheet, title
from geodinv.figures.maps import Window, draw_frame, draw_outline, draw_relief
from geodinv.figures.style import CENTROID_MARK, HYPOCENTRE_MARK
from geodinv.inverse.result import Centroid


def slip_figure(
    model: SlipModel,
    *,
    earth: Earth | None = None,
    datasets: Sequence[Dataset] = (),
    centroid: Centroid | None = None,
    flat: bool = False,
) -> Figure:
    """Slip on a map with relief and stations, and on the fault with its direction.

    `flat` says that it was found under the flat ground of the half-space.
    """
    patches = model.outline(model.frame, earth or Earth())
    fault = Footprint(patches, earth, flat)
    window = Window.around(patches, margin=0.16)
    if np.ptp(patches.segment):  # The centroid of several segments lies on none of them.
        centroid = None
    figure, on_map, on_fault, bar = _arranged(panel_shape(patches), window)
    box = on_map.get_position().transformed(figure.transFigure)
    entries = _draw_map(on_map, window.shaped(box.height / box.width), fault, model, datasets)
    drawn: ScalarMappable = draw_slip(on_fault, model, centroid=centroid, fault=fault)
    title(on_map, "(a) From above" + ", with the greatest slip beneath" * _is_upright(patches))
    title(on_fault, "(b) On the fault, with the motion of the hanging wall", pad=19)
    colour_bar(bar, drawn, "Slip (m)")
    for point, mark, label in (
        (model.hypocentre, HYPOCENTRE_MARK, "hypocentre"),
        (centroid, CENTROID_MARK, "centroid"),
    ):
        if point is not None:
            entries.append(Line2D([], [], label=label, **mark))
    legend_below(figure, entries, 6)
    top = 1 - 0.1 / figure.get_figheight()
    figure.text(0.5, top, _headline(model), ha="center", va="top", size=11.5)
    return figure


def _arranged(shape: float, window: Window) -> tuple[Figure, Axes, Axes, Axes]:
    """The map beside a stout fault, or over a slender one; and the place of the colour scale."""
    if shape > 0.45:
        height = float(np.clip(3.75 * shape, 2.6, 3.3))
        width = min(3.75, height / shape)
        figure = sheet(height + 1.75, 9.6)
        on_map = place(figure, 0.68, 0.85, 3.2, height + 0.18)
        on_fault = place(figure, 4.55, 0.85 + height - width * shape, width, width * shape)
        return figure, on_map, on_fault, place(figure, 5.08 + width, 0.85, 0.12, height)
    width = 7.05
    fault_height, map_height = width * shape, width * float(np.clip(window.shape, 0.33, 0.5))
    figure = sheet(fault_height + map_height + 2.45)
    on_map = place(figure, 0.68, fault_height + 1.75, width, map_height)
    on_fault = place(figure, 0.68, 0.85, width, fault_height)
    return figure, on_map, on_fault, place(figure, 8.2, 0.85, 0.12, max(fault_height, 2.4))


def _draw_map(
    ax: Axes, window: Window, fault: Footprint, model: SlipModel, datasets: Sequence[Dataset]
) -> list[Artist]:
    draw_relief(ax, window, fault.earth)
    draw_frame(ax, window)
    pieces, owner, in_air = fault.cut
    deepest_first = np.argsort(pieces.centre[:, 2])
    shown = deepest_first[~in_air[deepest_first] | in_air.all()]
    corners = window.points(fault.patches, pieces.corners[shown])
    drawn = patch_collection(corners, model.slip_m[owner[shown]], *colour_scale(model.slip_m))
    drawn.set_edgecolor("face")
    ax.add_collection(drawn, autolim=False)
    if _is_upright(fault.patches):
        order = np.argsort(np.abs(model.slip_m[owner[shown]]))
        bands = LineCollection(
            list(corners[order]),
            linewidths=7,
            cmap=drawn.get_cmap(),
            clim=drawn.get_clim(),
            capstyle="butt",
            joinstyle="bevel",
        )
        bands.set_array(model.slip_m[owner[shown]][order])
        ax.add_collection(bands, autolim=False)
    entries = draw_outline(ax, window, fault, model.hypocentre)
    seen = [d for d in datasets if isinstance(d, Offsets) and window.holds(d.lon, d.lat).any()]
    return [*entries, *draw_stations(ax, window, seen[:4], size=4.5)]


def _is_upright(patches: Patches) -> bool:
    """Whether a fault is too steep for its patches to show from above."""
    return bool(np.average(np.abs(patches.normal[:, 2]), weights=patches.area_m2) < 0.07)


def _headline(model: SlipModel) -> str:
    peak = f"peak slip {np.abs(model.slip_m).max():.3g} m"
    moment = 0.0 if model.moment_nm is None else abs(float(model.moment_nm.sum()))
    if moment <= 0:
        return peak
    return f"Mw {moment_magnitude(moment):.2f}     moment {moment_text(moment)}     {peak}"
