"""Each step from an interferogram to points."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.data import Insar
from geodinv.data.kinds import ALONG_SIGHT
from geodinv.figures.data.insar import motion_label
from geodinv.figures.style import ACCENT, OBSERVED, PREDICTED, colours, new_figure, plain
from geodinv.frame import wrap_longitude
from geodinv.interferograms import Interferogram, PreparedInsar
from geodinv.interferograms.outlines import in_pixels

_MOST_PIXELS_A_SIDE = 700
_NO_DATA = "#d9d9d9"
_REASONS = {"coherence": "#e69f00", "polygon": "#009e73", "outliers": "#cc79a7", "trace": PREDICTED}


@checked
def plot_preparation(prepared: PreparedInsar) -> Figure:
    """The scene as read, its masks, cells, undeformed area and variogram, and the noise of the points."""
    scene, data = prepared.interferogram, prepared.data
    width, height = scene.pixel_m * scene.shape[::-1]
    figure = new_figure(14, 2 * float(np.clip(3.5 * height / width, 2.4, 5.5)) + 1.6)
    read, masks, cells, quiet, variogram, noise = figure.subplots(2, 3).flat
    figure.suptitle(plain(data.name))
    figure.set_layout_engine("constrained", wspace=0.06, w_pad=0.1)
    stride = -(-max(scene.shape) // _MOST_PIXELS_A_SIDE)
    los_cm = 100 * scene.los_m[::stride, ::stride]
    limit = 100 * float(np.abs(data.los_m).max())

    _draw_los(read, scene, los_cm, limit)
    _draw_look(read, data)
    read.set_title("1. As read")
    _draw_masks(masks, prepared, stride)
    point = _point_of_pixel(prepared)[::stride, ::stride]
    _draw_los(cells, scene, np.append(100 * data.los_m, np.nan)[point], limit)
    _draw_squares(cells, prepared)
    cells.set_title(f"3. Quadtree: {len(data)} points")
    _draw_undeformed(quiet, prepared, los_cm, stride)
    _draw_variogram(variogram, prepared)
    sigma_mm = np.append(1e3 * data.row_sigma_m, np.nan)[point]
    _draw_raster(noise, scene, sigma_mm, "standard deviation (mm)", cmap=colours("batlow"))
    noise.set_title("6. Noise of the points")

    traces = [_on_page(scene, in_pixels(scene, trace)) for trace in prepared.traces]
    for axes in (read, cells, quiet, noise):
        axes.add_collection(LineCollection(traces, colors=OBSERVED, linewidths=0.8), autolim=False)
    return figure


def plot_points(data: Insar) -> Figure:
    """The displacement and noise of points that were downsampled elsewhere."""
    figure = new_figure(11, 4.8)
    figure.suptitle(plain(data.name))
    left, right = figure.subplots(1, 2)
    limit = 100 * float(np.abs(data.los_m).max()) or 1.0
    for axes, values, name, limits, label in (
        (left, 100 * data.los_m, "vik", (-limit, limit), motion_label(data.kind, data.look.mean(axis=0))),
        (right, 1e3 * data.row_sigma_m, "batlow", (0, None), "standard deviation (mm)"),
    ):
        size = float(np.clip(2e4 / len(data), 1, 30))
        dots = axes.scatter(wrap_longitude(data.lon, data.lon[0]), data.lat, size, values, cmap=colours(name))
        dots.set(clim=limits, edgecolor="0.3", linewidth=0.3 * (size > 10))
        figure.colorbar(dots, label=label)
        axes.set(xlabel="longitude (°)", ylabel="latitude (°)", facecolor=_NO_DATA)
        axes.set_aspect(1 / np.cos(np.radians(data.lat.mean())), adjustable="datalim")
    _draw_look(left, data)
    return figure


def _on_page(scene: Interferogram, pixels: Floats) -> Floats:
    return scene.to_map(pixels) / (1 if scene.crs is None else 1e3)


def _draw_raster(
    axes: Axes, scene: Interferogram, values: Floats, label: str | None, **style: object
) -> None:
    (west, south), (east, north) = _on_page(scene, np.array([(0, 0), scene.shape[::-1]]) - 0.5)
    width, height = scene.pixel_m * scene.shape[::-1]
    image = axes.imshow(values, origin="lower", extent=(west, east, south, north), interpolation="nearest")
    image.set(**style)
    names = ("longitude (°)", "latitude (°)") if scene.crs is None else ("easting (km)", "northing (km)")
    axes.set(xlabel=names[0], ylabel=names[1], facecolor=_NO_DATA)
    axes.set_aspect(height / (north - south) * (east - west) / width)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.ticklabel_format(useOffset=False)
    if scene.crs is None and east > 180:
        axes.xaxis.set_major_formatter(lambda lon, _: f"{wrap_longitude(lon, 0):.6g}".replace("-", "−"))
    if label:
        axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=label)


def _draw_los(axes: Axes, scene: Interferogram, los_cm: Floats, limit_cm: float) -> None:
    limits = (-(limit_cm or 1), limit_cm or 1)
    _draw_raster(
        axes,
        scene,
        los_cm,
        motion_label(scene.kind, scene.look[np.unravel_index(scene.valid.argmax(), scene.shape)]),
        cmap=colours("vik"),
        clim=limits,
    )


def _draw_look(axes: Axes, data: Insar) -> None:
    """An arrow along the ground toward the satellite, or in the direction that counts as positive."""
    look, words = data.look.mean(axis=0), "to the satellite" if data.kind in ALONG_SIGHT else "measured along"
    box = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 2}
    text = "{} (E, N, U): {:z.2f}, {:z.2f}, {:z.2f}".format(words, *look)
    axes.text(0.02, 0.02, text, transform=axes.transAxes, fontsize=8, bbox=box)
    if np.hypot(*look[:2]) > 0.01:
        arrow: dict[str, Any] = {"scale": 2.5, "scale_units": "inches", "width": 0.008, "pivot": "middle"}
        axes.quiver(0.12, 0.12, *look[:2] / np.hypot(*look[:2]), transform=axes.transAxes, **arrow)


def _draw_masks(axes: Axes, prepared: PreparedInsar, stride: int) -> None:
    scene = prepared.interferogram
    valid = scene.valid
    reason = np.where(valid[::stride, ::stride], 0.0, np.nan)
    keys = [Patch(color=_NO_DATA, label="no data")]
    for number, (name, colour) in enumerate(_REASONS.items(), 1):
        if name in prepared.masked:
            reason[prepared.masked[name][::stride, ::stride]] = number
            keys.append(Patch(color=colour, label=f"{name}: {prepared.masked[name].sum() / valid.sum():.1%}"))
    palette = ListedColormap(["white", *_REASONS.values()])
    _draw_raster(axes, scene, reason, None, cmap=palette, clim=(-0.5, len(_REASONS) + 0.5))
    axes.legend(handles=keys, fontsize=8, loc="lower left")
    axes.set_title("2. Masks")


def _point_of_pixel(prepared: PreparedInsar) -> np.ndarray:
    point = np.full(prepared.interferogram.shape, -1, dtype=np.int16)
    for number, cell in enumerate(prepared.cells):
        point[cell.rows, cell.columns][cell.pixels] = number
    return point


def _draw_squares(axes: Axes, prepared: PreparedInsar) -> None:
    spans = np.array([(c.columns.start, c.columns.stop, c.rows.start, c.rows.stop) for c in prepared.cells])
    corners = _on_page(prepared.interferogram, spans[:, [[0, 2], [1, 2], [1, 3], [0, 3]]] - 0.5)
    axes.add_collection(
        PolyCollection(list(corners), facecolors="none", edgecolors="0.3", linewidths=0.2), autolim=False
    )


def _draw_undeformed(axes: Axes, prepared: PreparedInsar, los_cm: Floats, stride: int) -> None:
    if prepared.undeformed is None:
        _draw_raster(axes, prepared.interferogram, np.full(los_cm.shape, np.nan), None, clim=(0, 1))
        axes.set_title("4. Undeformed area: not needed")
        return
    quiet_cm = np.where(prepared.undeformed[::stride, ::stride], los_cm, np.nan)
    _draw_los(axes, prepared.interferogram, quiet_cm, float(np.abs(np.nan_to_num(quiet_cm)).max()))
    axes.set_title(
        f"4. Undeformed area: {prepared.undeformed.sum() / prepared.interferogram.valid.sum():.0%}"
    )


def _draw_variogram(axes: Axes, prepared: PreparedInsar) -> None:
    noise, variogram = prepared.noise, prepared.variogram
    reach_m = (prepared.interferogram.pixel_m.min(), 5e3 * noise.length_km)
    if variogram is not None:
        axes.plot(
            variogram.distance_m / 1e3,
            1e6 * variogram.semivariance_m2,
            "o",
            ms=4,
            color=ACCENT,
            label="measured",
        )
        reach_m = (variogram.distance_m[0], variogram.distance_m[-1])
    distance = np.geomspace(*reach_m, 200)
    label = f"sigma {1e3 * noise.sigma_m:.3g} mm,\nlength {noise.length_km:.3g} km,\n"
    label += f"nugget {1e3 * noise.nugget_m:.3g} mm"
    model = noise.nugget_m**2 + noise.sigma_m**2 - noise.at(distance)
    axes.plot(distance / 1e3, 1e6 * model, color=PREDICTED, label=label)
    axes.set(
        xscale="log", xlabel="distance (km)", ylabel="semivariance (mm²)", ylim=(0, None), box_aspect=0.9
    )
    axes.set_title("5. Noise of the pixels" + " (given)" * (variogram is None))
    axes.legend(fontsize=8, loc="best")
