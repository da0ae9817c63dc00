"""Values on the patches of a fault, seen from the hanging wall."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.fault import Hypocentre, Patches, SlipModel
from geodinv.figures.ground import Footprint, trace_lines
from geodinv.figures.layout import WIDTH_IN, colour_bar, place, round_values, sheet, title, width_in
from geodinv.figures.style import CENTROID_MARK, HYPOCENTRE_MARK, colours
from geodinv.figures.unfolding import Unfolding
from geodinv.inverse.result import Centroid

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
#: A fault more slender than this is stretched down dip.
_MOST_SLENDER = 7.0
_ARROWS_ACROSS = 26


class FaultPanel(NamedTuple):
    """One value per patch, and how to show it. Without `limits`, they follow from the values."""

    title: str
    values: Floats
    label: str
    cmap: str | None = None
    limits: tuple[float, float] | None = None


def colour_scale(
    values: Floats, limits: tuple[float, float] | None = None
) -> tuple[str, tuple[float, float]]:
    """The map and limits for slip and its like: from zero up, or centred on zero if any value is negative."""
    if limits is None:
        finite = np.asarray(values)[np.isfinite(values)]
        peak = float(np.abs(finite).max(initial=0.0)) or 1.0
        limits = (-peak if finite.min(initial=0.0) < -1e-6 * peak else 0.0, peak)
    return "vik" if limits[0] < 0 else "lajolla_r", limits


def patch_collection(
    corners: Floats, values: Floats, cmap: str | None, limits: tuple[float, float] | None
) -> PolyCollection:
    """Polygons coloured by value, and grey where it is NaN."""
    usual, limits = colour_scale(values, limits)
    return PolyCollection(
        corners,  # type: ignore[arg-type]
        array=np.ma.masked_invalid(values),
        cmap=colours(cmap or usual).with_extremes(bad="0.65"),
        clim=limits,
        edgecolors=(0.25, 0.25, 0.25, min(0.3, 60 / len(values))) if len(values) <= 1500 else "face",
        linewidths=0.3,
    )


def draw_on_fault(
    ax: Axes,
    patches: Patches,
    values: Floats,
    *,
    cmap: str | None = None,
    limits: tuple[float, float] | None = None,
    hypocentre: Hypocentre | None = None,
) -> ScalarMappable:
    """Colour the patches by one value each. `cmap` names one of `style.colours`."""
    view = Unfolding(patches)
    drawn = patch_collection(view.corners_km, values, cmap, limits)
    ax.add_collection(drawn, autolim=False)
    _draw_axes(ax, view)
    _draw_depths(ax, view)
    if hypocentre is not None:
        _mark(ax, view, hypocentre, HYPOCENTRE_MARK)
    return drawn


def draw_slip(
    ax: Axes,
    model: SlipModel,
    *,
    peak_m: float | None = None,
    earth: Earth | None = None,
    centroid: Centroid | None = None,
    fault: Footprint | None = None,
) -> ScalarMappable:
    """Slip, with arrows for the motion of the hanging wall. `earth` adds the ground, and blanks the air.

    `fault` is the model's footprint, if that is at hand.
    """
    fault = fault or Footprint(model.outline(model.frame, earth or Earth()), earth)
    patches = fault.patches
    limits = None if peak_m is None else (-peak_m if model.slip_m.min() < 0 else 0.0, peak_m)
    drawn = draw_on_fault(ax, patches, model.slip_m, limits=limits, hypocentre=model.hypocentre)
    view = Unfolding(patches)
    _draw_arrows(ax, view, model.components_m, drawn.get_clim()[1])
    _draw_ground(ax, view, fault)
    if centroid is not None:
        _mark(ax, view, centroid, CENTROID_MARK)
    return drawn


def panel_shape(patches: Patches) -> float:
    """Height over width of the axes that `draw_on_fault` fills."""
    length, width = Unfolding(patches).size_km
    return max(width / length, 1 / _MOST_SLENDER)


def fault_figure(
    patches: Patches, panels: Sequence[FaultPanel], hypocentre: Hypocentre | None = None
) -> Figure:
    """Panels of values on one fault, each with its colour scale."""
    shape = panel_shape(patches)
    columns = 2 if len(panels) > 1 and shape > 0.45 else 1
    rows = -(-len(panels) // columns)
    width = min(WIDTH_IN / columns - 1.95, 4.0 / shape)
    height = width * shape
    cell = (width + 1.95, max(height, 1.2) + 1.1)
    figure = sheet(rows * cell[1], columns * cell[0])
    for number, panel in enumerate(panels):
        left, top = number % columns * cell[0] + 0.6, (rows - number // columns) * cell[1] - 0.52
        ax = place(figure, left, top - height, width, height)
        drawn = draw_on_fault(
            ax, patches, panel.values, cmap=panel.cmap, limits=panel.limits, hypocentre=hypocentre
        )
        letter = f"({chr(ord('a') + number)}) " if len(panels) > 1 else ""
        title(ax, letter + panel.title, pad=19)
        bar = max(height, 1.2)
        colour_bar(place(figure, left + width + 0.48, top - bar, 0.11, bar), drawn, panel.label)
    return figure


def _draw_axes(ax: Axes, view: Unfolding) -> None:
    length, width = view.size_km
    stretch = max(1.0, length / width / _MOST_SLENDER)
    ax.set(xlim=(0, length), ylim=(width, 0), aspect=stretch)
    projected = ", projected" * any(plane.curved for plane in view.planes)
    ax.set_xlabel(
        f"Along strike (km{projected})" + f"; height stretched {stretch:.1f} times" * (stretch > 1.05)
    )
    ax.set_ylabel("Down dip (km)")
    inches = width_in(ax)
    step = round_values(0, length, int(np.clip(1.8 * inches, 3, 10)))[1]
    ticks = [(plane, at) for plane in view.planes for at in np.arange(0, plane.size_km[0] * 1.001, step)]
    ax.set_xticks([plane.start_km + at for plane, at in ticks], [f"{at:g}" for _, at in ticks])
    ax.set_yticks(round_values(0, width, int(np.clip(2.4 * inches * stretch * width / length, 2, 7))))
    above: dict[str, Any] = {
        "xycoords": ("data", "axes fraction"),
        "xytext": (0, 3),
        "textcoords": "offset points",
    }
    for plane in view.planes:
        azimuth = np.degrees(np.arctan2(*plane.axes[0, :2]))
        room = inches * plane.size_km[0] / length
        labels = []
        if len(view.planes) > 1:
            labels.append((0.5, "center", f"{'Segment ' * int(room > 1.3)}{plane.number + 1}"))
        if room > 0.7:
            labels += [(0, "left", compass(azimuth + 180)), (1, "right", compass(azimuth))]
        for share, side, text in labels:
            at = (plane.start_km + share * plane.size_km[0], 1)
            ax.annotate(text, at, ha=side, fontsize=8.5, color="0.3", annotation_clip=False, **above)
    if len(view.planes) > 1 or projected:
        ax.spines[["top", "right"]].set_visible(False)
        rims = [edge for plane in view.planes for edge in plane.project(view.rim(plane))]
        ax.add_collection(LineCollection(rims, colors="0.15", linewidths=0.7, clip_on=False), autolim=False)


def compass(azimuth: float) -> str:
    """The nearest of the eight points of the compass."""
    return _COMPASS[round(azimuth / 45) % 8]


def _draw_depths(ax: Axes, view: Unfolding) -> None:
    """Dotted lines of equal depth below sea level, labelled at their right ends."""
    depth = -view.patches.corners[..., 2] / 1e3
    if np.ptp(depth) < 1e-3:
        return
    inches = width_in(ax)
    most = 5 if inches * view.size_km[1] / view.size_km[0] > 1.2 else 3
    lines: list[Floats] = []
    for level in round_values(depth.min() + 0.04 * np.ptp(depth), depth.max() - 0.02 * np.ptp(depth), most):
        pieces = view.level_lines(depth, level + 1e-6)
        if len(pieces):
            lines.extend(pieces)
            ends = pieces.reshape(-1, 2)
            ax.annotate(
                f"{level:g} km" + "\ndeep" * (len(lines) == len(pieces)),
                ends[ends[:, 0].argmax()],
                xytext=(3, 0),
                textcoords="offset points",
                va="center",
                linespacing=1,
                fontsize=7.5,
                color="0.3",
                annotation_clip=False,
            )
    ax.add_collection(LineCollection(lines, colors="0.3", linewidths=0.6, linestyles=":"), autolim=False)


def _draw_ground(ax: Axes, view: Unfolding, fault: Footprint) -> None:
    pieces, _, in_air = fault.cut
    for plane in view.planes if in_air.any() else ():
        air = plane.project(pieces.corners[in_air & (pieces.segment == plane.number)])
        ax.add_collection(PolyCollection(list(air), color="white", linewidths=0.3), autolim=False)
        ax.add_collection(
            trace_lines(plane.project(fault.trace.lines[plane.members[fault.trace.patch]])), autolim=False
        )


def _draw_arrows(ax: Axes, view: Unfolding, components_m: Floats, peak_m: float) -> None:
    patches, centres = view.patches, view.corners_km.mean(axis=1)
    slip = np.linalg.norm(components_m, axis=1)
    along, down = view.directions(
        components_m[:, :1] * patches.along_strike + components_m[:, 1:] * patches.up_dip
    ).T
    typical_km = np.sqrt(np.median(patches.area_m2)) / 1e3
    spacing = max(view.size_km) / _ARROWS_ACROSS
    shown = np.flatnonzero(slip > 0.04 * peak_m)
    if typical_km < 0.7 * spacing:  # One arrow in each cell of a grid, from the patch nearest its middle.
        cell, offset = np.divmod(centres[shown], spacing)
        order = np.argsort(np.hypot(*(offset - spacing / 2).T))
        shown = shown[order][np.unique(cell[order], axis=0, return_index=True)[1]]
    if not len(shown):
        return
    longest = 0.95 * float(np.clip(typical_km, spacing, 3 * spacing)) / view.size_km[0]
    ax.quiver(
        *centres[shown].T,
        along[shown],
        -down[shown],
        color=["white" if size > 0.62 * peak_m else "0.1" for size in slip[shown]],
        pivot="middle",
        scale=peak_m / longest,
        scale_units="width",
        width=min(0.062 * longest, 0.024 / width_in(ax)),
        headwidth=4,
        headlength=4.5,
        headaxislength=4,
        minshaft=1.6,
        minlength=0,
    )


def _mark(ax: Axes, view: Unfolding, point: Hypocentre | Centroid, style: dict[str, Any]) -> None:
    local = np.append(view.patches.frame.to_local(point.lon, point.lat), -1e3 * point.depth_km)
    at, size = view.locate(local), np.array(view.size_km)
    near = bool((np.abs(at / size - 0.5) < 0.56).all())
    ax.plot(*at, clip_on=not near, scalex=False, scaley=False, **style)
