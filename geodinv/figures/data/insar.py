"""Line-of-sight displacement on a map."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from geodinv.arrays import Floats, Ints
from geodinv.data import Insar
from geodinv.fault import Hypocentre, Patches
from geodinv.figures.layout import colour_bar, place, sheet, title
from geodinv.figures.maps import Window, draw_frame, draw_image, draw_outline
from geodinv.figures.style import colours, short

LOS_LABEL = "Motion toward the satellite (cm)"
_PIXELS = 240
_NO_DATA = "0.8"


def window_of(track: Insar, fault: Patches) -> Window:
    """The map that holds a track and the fault."""
    return Window.around(fault, track.lon, track.lat, margin=0.02).shaped(0.6, 1.4)


def draw_los(
    ax: Axes,
    track: Insar,
    values_m: Floats,
    fault: Patches,
    *,
    limit_m: float | None = None,
    hypocentre: Hypocentre | None = None,
    window: Window | None = None,
    first: bool = True,
) -> ScalarMappable:
    """A value at each point of a track, filling the ground nearest to it. The colours count in cm.

    Only the `first` panel of a row has latitudes, a scale bar and the direction of view.
    """
    window = window or window_of(track, fault)
    limit_cm = 100 * (limit_m or float(np.abs(values_m).max()) or 0.01)
    scale = ScalarMappable(Normalize(-limit_cm, limit_cm), colours("vik"))
    palette = np.vstack([scale.to_rgba(100 * values_m, bytes=True), np.zeros(4, np.uint8)])
    draw_image(ax, window, palette[nearest_points(track, window)])
    draw_frame(ax, window, latitudes=first, scale_bar=first)
    ax.set_facecolor(_NO_DATA)
    draw_outline(ax, window, fault, hypocentre)
    if first:
        _draw_view(ax, track, window)
    return scale


@lru_cache(maxsize=2)
def nearest_points(track: Insar, window: Window) -> Ints:
    """For each pixel, the nearest point of a track; or -1, where that lies farther than its neighbours do."""
    lon, lat = window.pixels(_PIXELS)
    points = np.column_stack([window.x(track.lon) * window.squeeze, track.lat])
    tree = KDTree(points, balanced_tree=False)
    # Each point fills a square, sized by its third neighbour: the nearest may be a much smaller cell.
    spacing = tree.query(points, k=[min(4, len(points))])[0][:, 0]
    reach = np.clip(0.62 * spacing, 0.75 * (lat[1] - lat[0]), 0.08 * max(window.size))
    pixels = np.stack(np.meshgrid(lon * window.squeeze, lat), axis=-1)
    distance, point = tree.query(pixels, p=np.inf, distance_upper_bound=reach.max())
    return np.where(distance <= np.append(reach, -1.0)[point], point, -1)


def insar_figure(
    track: Insar, model_m: Floats, ramp_m: Floats, fault: Patches, hypocentre: Hypocentre | None = None
) -> Figure:
    """Data less the ramp, the slip's prediction and the residual; the first two on one scale."""
    window, width = window_of(track, fault), 2.66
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
    colour_bar(place(figure, 1.7, 0.52, 3.4, 0.11), scales[0], LOS_LABEL)
    colour_bar(place(figure, 6.4, 0.52, 2.26, 0.11), scales[2], "Residual (cm)")
    return figure


def view_text(track: Insar) -> str:
    """Where a track is seen from, in words."""
    east, north, up = track.look.mean(axis=0)
    incidence = np.degrees(np.arctan2(np.hypot(east, north), up))
    return (
        f"satellite toward {np.degrees(np.arctan2(east, north)) % 360:.0f}°, {incidence:.0f}° from vertical"
    )


def _draw_view(ax: Axes, track: Insar, window: Window) -> None:
    toward = track.look.mean(axis=0)[:2]
    if np.hypot(*toward) > 0.02:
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
            "to satellite",
            size=7.5,
            ha="center",
            va="top",
            transform=ax.transAxes,
            zorder=8,
        )
