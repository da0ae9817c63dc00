"""InSAR and the other images of the ground, on a map."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from geodinv.arrays import Floats, Ints
from geodinv.data import Insar
from geodinv.data.kinds import ALONG_FLIGHT, ALONG_SIGHT, KINDS
from geodinv.fault import Hypocentre, Patches
from geodinv.figures.ground import Footprint
from geodinv.figures.layout import colour_bar, place, sheet, title
from geodinv.figures.maps import Window, draw_frame, draw_image, draw_outline
from geodinv.figures.style import colours, short

_PIXELS = 400
#: So many of the nearest points are tried for a pixel that the nearest cannot colour.
_TRIED = 8
_NO_DATA = "0.8"
_TAG = {"boxstyle": "circle,pad=0.12", "fc": "white", "lw": 0}


def motion_label(kind: str, look: Floats) -> str:
    """What the values of a kind of image are, whose mean direction is `look`."""
    if kind in ALONG_SIGHT or kind in ALONG_FLIGHT:
        return f"Motion {'toward the satellite' if kind in ALONG_SIGHT else 'along the flight'} (cm)"
    if kind == "lidar":
        return "Change of height (cm)"
    axis = int(np.abs(look).argmax())
    words = (("west", "east"), ("south", "north"), ("down", "up"))[axis][int(look[axis] > 0)]
    azimuth = np.degrees(np.arctan2(look[0], look[1])) % 360
    return f"Motion {words if abs(look[axis]) > 0.98 else f'toward {azimuth:.0f}°'} (cm)"


def window_of(track: Insar, fault: Patches) -> Window:
    """The map that holds a track and the fault."""
    return Window.around(fault, track.lon, track.lat, margin=0.02).shaped(0.6, 1.4)


def draw_los(
    ax: Axes,
    track: Insar,
    values_m: Floats,
    fault: Footprint,
    *,
    limit_m: float | None = None,
    hypocentre: Hypocentre | None = None,
    window: Window | None = None,
    first: bool = True,
) -> ScalarMappable:
    """A value at each point of a track, filling the ground nearest to it. The colours count in cm.

    Only the `first` panel of a row has latitudes, a scale bar and the direction of view.
    """
    window = window or window_of(track, fault.patches)
    limit_cm = 100 * (limit_m or float(np.abs(values_m).max()) or 0.01)
    scale = ScalarMappable(Normalize(-limit_cm, limit_cm), colours("vik"))
    palette = np.vstack([scale.to_rgba(100 * values_m, bytes=True), np.zeros(4, np.uint8)])
    draw_image(ax, window, palette[nearest_points(track, window, fault)])
    draw_frame(ax, window, latitudes=first, scale_bar=first)
    ax.set_facecolor(_NO_DATA)
    draw_outline(ax, window, fault, hypocentre)
    if first:
        _draw_view(ax, track, window)
    return scale


@lru_cache(maxsize=2)
def nearest_points(track: Insar, window: Window, fault: Footprint | None = None) -> Ints:
    """For each pixel, the nearest point of a track; or -1, where that lies farther than its neighbours do.

    No point colours the ground across the trace, so the jump stays sharp and in its place.
    """
    lon, lat = window.pixels(_PIXELS)
    points = np.column_stack([window.x(track.lon) * window.squeeze, track.lat])
    tree = KDTree(points, balanced_tree=False)
    # Each point fills a square, sized by its third neighbour: the nearest may be a much smaller cell.
    spacing = tree.query(points, k=[min(4, len(points))])[0][:, 0]
    reach = np.clip(0.7 * spacing, 0.75 * (lat[1] - lat[0]), 0.08 * max(window.size))
    pixels = np.stack(np.meshgrid(lon * window.squeeze, lat), axis=-1)
    distance, point = tree.query(pixels, p=np.inf, distance_upper_bound=reach.max())
    reach = np.append(reach, -1.0)
    # A pixel may lie beyond a small cell's square yet in a large one's, or have its point across the trace.
    again = np.isfinite(distance) & (distance > reach[point])
    beside = np.zeros(again.shape, dtype=bool)
    if fault is not None and len(fault.trace.lines):
        trace = KDTree(window.points(fault.patches, fault.trace.lines.mean(axis=1)) * (window.squeeze, 1))
        beside = (
            trace.query(pixels, p=np.inf, distance_upper_bound=reach.max())[0]
            < reach[point] + lat[1] - lat[0]
        )
    again |= beside
    distances, others = tree.query(pixels[again], k=_TRIED, p=np.inf)
    fit = distances <= reach[others]
    if fault is not None and beside.any():
        frame, (row, column) = fault.patches.frame, np.nonzero(beside)
        own = np.append(fault.sides(frame.to_local(track.lon, track.lat)), 0)[others[beside[again]]]
        fit[beside[again]] &= (own != -fault.sides(frame.to_local(lon[column], lat[row]))[:, None]) | (
            own == 0
        )
    point[again] = np.where(fit.any(axis=1), others[np.arange(len(others)), fit.argmax(axis=1)], -1)
    return np.where(point < len(points), point, -1)


def insar_figure(
    track: Insar,
    model_m: Floats,
    ramp_m: Floats,
    fault: Footprint,
    hypocentre: Hypocentre | None = None,
    profiles: Sequence[Floats] = (),
) -> Figure:
    """Data less the ramp, the slip's prediction and the residual; the first two on one scale.

    `profiles` are the ends of lines to mark on the model, in the fault's frame.
    """
    window, width = window_of(track, fault.patches), 2.66
    data_m = track.los_m - ramp_m
    residual_m = data_m - model_m
    limit_m, rms_cm = float(np.abs([data_m, model_m]).max()), 100 * np.sqrt(np.mean(residual_m**2))
    ramp = {"none": "", "offset": " less offset"}.get(track.ramp, " less ramp")
    panels = (
        (f"(a) {short(track.name, 20)}{ramp}", data_m, limit_m),
        ("(b) Model", model_m, limit_m),
        (f"(c) Residual, rms {rms_cm:.2f} cm", residual_m, None),
    )
    figure, scales = sheet(width * window.shape + 1.38), []
    for column, (name, values_m, limit) in enumerate(panels):
        ax = place(figure, 0.68 + column * (width + 0.1), 1.06, width, width * window.shape)
        scales.append(
            draw_los(
                ax,
                track,
                values_m,
                fault,
                limit_m=limit,
                hypocentre=hypocentre,
                window=window,
                first=column == 0,
            )
        )
        title(ax, name)
        for letter, ends in zip("ABC", profiles if column == 1 else (), strict=False):
            x, y = window.points(fault.patches, np.linspace(ends[0], ends[1], 41)).T
            ax.plot(x, y, color="0.1", lw=0.6, ls=(0, (4, 2)), scalex=False, scaley=False)
            for first in np.flatnonzero(window.holds(x, y))[1:2]:
                ax.annotate(letter, (x[first], y[first]), size=8, ha="center", va="center", bbox=_TAG)
    colour_bar(
        place(figure, 1.7, 0.52, 3.4, 0.11), scales[0], motion_label(track.kind, track.look.mean(axis=0))
    )
    colour_bar(place(figure, 6.4, 0.52, 2.26, 0.11), scales[2], "Residual (cm)")
    return figure


def view_text(track: Insar) -> str:
    """Where a track is seen from, in words."""
    east, north, up = track.look.mean(axis=0)
    if track.kind not in ALONG_SIGHT:
        flight = f", flying toward {np.degrees(np.arctan2(east, north)) % 360:.0f}°"
        axis = (
            motion_label(track.kind, np.array([east, north, up])).removeprefix("Motion").removesuffix(" (cm)")
        )
        return KINDS[track.kind].title + (
            flight if track.kind in ALONG_FLIGHT else f",{axis}" * (track.kind == "optical")
        )
    incidence = np.degrees(np.arctan2(np.hypot(east, north), up))
    return (
        f"satellite toward {np.degrees(np.arctan2(east, north)) % 360:.0f}°, {incidence:.0f}° from vertical"
    )


def _draw_view(ax: Axes, track: Insar, window: Window) -> None:
    toward = track.look.mean(axis=0)[:2]
    if np.hypot(*toward) > 0.02 and track.kind in (*ALONG_SIGHT, *ALONG_FLIGHT):
        step = 0.06 * toward / np.hypot(*toward) * np.array([1, 1 / window.shape])
        middle = np.array([0.85, 0.97 - 0.06 / window.shape])
        ax.arrow(
            *(middle - step),
            *(2 * step),
            width=0.004,
            head_width=0.028,
            length_includes_head=True,
            color="k",
            transform=ax.transAxes,
            zorder=8,
        )
        below = middle[1] - abs(step[1]) - 0.02
        ax.text(
            middle[0],
            below,
            "to satellite" if track.kind in ALONG_SIGHT else "flight",
            size=7.5,
            ha="center",
            va="top",
            transform=ax.transAxes,
            zorder=8,
        )
