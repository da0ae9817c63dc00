"""Beach balls, fit against depth, and maps of moment tensors."""

from collections.abc import Sequence

import numpy as np
from contourpy import FillType, contour_generator
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnnotationBbox, DrawingArea
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path

from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.fault import moment_magnitude
from geodinv.figures.layout import colour_bar, legend_below, place, sheet, title
from geodinv.figures.maps import Window, draw_frame, draw_relief
from geodinv.figures.style import ACCENT, PREDICTED, colours, short
from geodinv.frame import Frame, wrap_longitude
from geodinv.waveforms.mechanism import principal_axes
from geodinv.waveforms.moment_tensor.result import DEPTH_TOLERANCE, MomentTensor, scalar_moment_nm

_MOST_BALLS = 30
_MAP_SHAPE = 0.85


def compressions(tensor: Floats) -> Path:
    """Where first motion is outward, on the lower hemisphere in equal area: east, north in the unit disc."""
    radius, azimuth = np.meshgrid(np.linspace(0, 1, 61), np.linspace(0, 2 * np.pi, 241))
    east, north = radius * np.sin(azimuth), radius * np.cos(azimuth)
    rays = np.stack([east * np.sqrt(2 - radius**2), north * np.sqrt(2 - radius**2), radius**2 - 1], axis=-1)
    motion = np.einsum("...i,ij,...j->...", rays, tensor / (np.abs(tensor).max() or 1), rays)
    contours = contour_generator(east, north, motion, fill_type=FillType.OuterCode)
    points, codes = contours.filled(1e-9, np.inf)[:2]
    return Path.make_compound_path(*map(Path, points, codes))  # type: ignore[arg-type]


def draw_ball(
    ax: Axes, tensor: Floats, x: float, y: float, size_pt: float, colour: object = PREDICTED
) -> None:
    """A beach ball at a point of some axes. It is round whatever their scales."""
    area, radius = DrawingArea(size_pt, size_pt), size_pt / 2
    lobes = compressions(tensor)
    area.add_artist(Circle((radius, radius), radius, fc="white", lw=0))
    area.add_artist(PathPatch(Path(radius * (1 + np.asarray(lobes.vertices)), lobes.codes), fc=colour, lw=0))
    area.add_artist(Circle((radius, radius), radius, fill=False, ec="black", lw=0.6))
    ax.add_artist(AnnotationBbox(area, (x, y), frameon=False, pad=0, zorder=6))


def _window(lon: Floats, lat: Floats) -> Window:
    x = wrap_longitude(lon, Frame.around(lon, lat).lon)
    tight = Window(x.min(), x.max(), lat.min(), lat.max())
    pad = max(0.14 * max(tight.size), 0.03)
    wide = pad / tight.squeeze
    return Window(tight.west - wide, tight.east + wide, tight.south - pad, tight.north + pad).shaped(
        _MAP_SHAPE
    )


def mechanism_figure(result: MomentTensor, earth: Earth | None = None) -> Figure:
    """The beach ball with its axes, beside a map of the stations."""
    figure = sheet(4.4)
    ball, ax = place(figure, 0.1, 0.1, 3.5, 3.9), place(figure, 4.4, 0.4, 4.4, 4.4 * _MAP_SHAPE)
    ball.add_patch(PathPatch(compressions(result.tensor_nm), fc=PREDICTED, lw=0))
    ball.add_patch(Circle((0, 0), 1, fill=False, lw=1.2))
    for name, axis in zip("PT", principal_axes(result.tensor_nm).T[::2], strict=True):
        east, north = -np.sign(axis[2] or 1) * axis[:2] / np.sqrt(1 + abs(axis[2]))
        label = {"boxstyle": "circle,pad=0.2", "fc": "white", "lw": 0.6}
        ball.text(east, north, name, ha="center", va="center", size=10, bbox=label)
    ball.text(0, 1.04, "N", ha="center")
    planes = "  and  ".join(map(str, result.planes))
    ball.text(0, -1.12, f"strike/dip/rake\n{planes}", ha="center", va="top")
    ball.set(
        xlim=(-1.15, 1.15), ylim=(-1.4, 1.2), aspect=1, title=f"Mw {result.mw:.2f} at {result.depth_km:g} km"
    )
    ball.set_axis_off()
    event, stations = result.data.event, result.data.stations
    window = _window(np.append(stations.lon, event.lon), np.append(stations.lat, event.lat))
    draw_relief(ax, window, earth)
    draw_frame(ax, window)
    ax.plot(window.x(stations.lon), stations.lat, "^", ms=7, mfc=ACCENT, mec="white", mew=0.5)
    for name, x, y in zip(stations.names, window.x(stations.lon), stations.lat, strict=True):
        ax.annotate(short(name, 10), (x, y), xytext=(5, -2), textcoords="offset points", size=7)
    draw_ball(ax, result.tensor_nm, float(window.x(event.lon)), event.lat, 22)
    return figure


def depth_figure(result: MomentTensor) -> Figure:
    """The fit, the best mechanism and the magnitude at each trial depth."""
    figure = sheet(4.9)
    ax, below = place(figure, 0.85, 1.9, 8.0, 2.65), place(figure, 0.85, 0.85, 8.0, 0.9)
    ax.sharex(below)
    ax.tick_params(labelbottom=False)
    depths, fits, (top, bottom) = result.depths_km, result.variance_reductions, result.depth_range_km
    ax.plot(depths, fits, ".-", color="0.4", lw=1)
    least = result.acceptable_variance_reduction
    ax.axhline(least, color=ACCENT, lw=0.8, ls="--", label=f"misfit {DEPTH_TOLERANCE:.0%} above the least")
    ax.axvspan(top, bottom, color=ACCENT, alpha=0.1, lw=0, label=f"acceptable: {top:g} to {bottom:g} km")
    ax.axvline(result.data.event.depth_km, color="black", lw=0.8, ls=":", label="hypocentre")
    step = -(-len(depths) // _MOST_BALLS)
    for level in range(result.best % step, len(depths), step):
        colour = PREDICTED if level == result.best else "0.35"
        draw_ball(ax, result.tensors_nm[level], depths[level], fits[level], 16, colour)
    # A flat curve must look flat, so the axis always spans a good part of the misfit.
    span = max(float(np.ptp(fits)), 0.6 * (1 - fits.max()), 0.01)
    verdict = "fixed" if len(depths) == 1 else "resolved" if result.depth_resolved else "poorly resolved"
    ax.set(ylim=(fits.max() - 1.15 * span, fits.max() + 0.12 * span), ylabel="Variance reduction")
    title(ax, f"The depth is {verdict}")
    legend_below(figure, ax.get_legend_handles_labels()[0], 3)
    moments = scalar_moment_nm(result.tensors_nm)
    below.plot(depths, [moment_magnitude(m) if m else np.nan for m in moments], ".-", color="0.4", lw=1)
    below.set(xlabel="Depth below sea level (km)", ylabel="Mw")
    return figure


def catalogue_figure(results: Sequence[MomentTensor], earth: Earth | None = None) -> Figure:
    """A map of beach balls, sized by magnitude and coloured by depth."""
    lon, lat = np.array([(result.data.event.lon, result.data.event.lat) for result in results]).T
    window = _window(lon, lat)
    figure = sheet(6.8 * _MAP_SHAPE + 0.6)
    ax = place(figure, 0.9, 0.4, 6.8, 6.8 * _MAP_SHAPE)
    draw_relief(ax, window, earth)
    draw_frame(ax, window)
    depths = [result.depth_km for result in results]
    scale = ax.scatter(
        window.x(lon), lat, 1, depths, cmap=colours("batlow"), vmin=min(depths) - 1, vmax=max(depths) + 1
    )
    bar = place(figure, 7.95, 1.3, 0.18, 4.0)
    colour_bar(bar, scale, "Depth below sea level (km)")
    bar.invert_yaxis()
    least = min(result.mw for result in results)
    for result in sorted(results, key=lambda result: -result.mw):
        x, y, size = (
            float(window.x(result.data.event.lon)),
            result.data.event.lat,
            16 + 8 * (result.mw - least),
        )
        draw_ball(ax, result.tensor_nm, x, y, size, scale.to_rgba(np.array(result.depth_km)))
        if len(results) <= _MOST_BALLS:
            label = f"{short(result.data.event.name, 16)}, Mw {result.mw:.1f}"
            ax.annotate(
                label, (x, y), xytext=(0, size / 2 + 3), textcoords="offset points", size=7, ha="center"
            )
    return figure
