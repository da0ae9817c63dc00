"""Snapshots of the waves on the terrain."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from scipy.interpolate import RectBivariateSpline

from geodinv.arguments import checked
from geodinv.arrays import Floats, check_choice
from geodinv.figures.layout import WIDTH_IN, colour_bar, place, sheet, title
from geodinv.figures.style import colours, short
from geodinv.figures.waveforms.fits import motion_unit

if TYPE_CHECKING:
    from geodinv.waveforms.greens.simulated.snapshots import Snapshots

_COMPONENTS = {"east": "Eastward", "north": "Northward", "up": "Upward"}
_PIXELS = 420
# The colours end at this percentile of the motion, or the ground over the source would leave the rest blank.
_FULL_PERCENTILE = 99.0
_NAMED_STATIONS = 15


@checked
def plot_snapshots(snapshots: Snapshots, component: str = "up") -> Figure:
    """A map for each time, on one colour scale, over the shaded relief and with the stations."""
    check_choice("component", component, _COMPONENTS)
    motion = snapshots.motion[..., list(_COMPONENTS).index(component)]
    full = float(np.percentile(np.abs(motion), _FULL_PERCENTILE)) or 1.0
    quantity = snapshots.processing.quantity
    size, unit = motion_unit(full, quantity)
    scale = ScalarMappable(Normalize(-full / size, full / size), colours("vik"))
    scale.set_array(motion / size)
    shape = float(np.ptp(snapshots.northing_km) / np.ptp(snapshots.easting_km))
    columns = min(len(motion), 3 if shape > 0.5 else 2)
    rows, width = -(-len(motion) // columns), min((WIDTH_IN - 1.6) / columns - 0.12, 4.2 / shape)
    cell = (width + 0.12, width * shape + 0.32)
    figure, light = sheet(rows * cell[1] + 0.55, columns * cell[0] + 1.6), _light(snapshots)
    for number, (time_s, values) in enumerate(zip(snapshots.times_s, motion, strict=True)):
        row, column = divmod(number, columns)
        ax = place(figure, 0.65 + column * cell[0], 0.5 + (rows - 1 - row) * cell[1], width, width * shape)
        tint = scale.to_rgba(_in_pixels(snapshots, values / size))[..., :3]
        _draw(ax, snapshots, np.clip(tint * light[..., None], 0, 1), named=number == 0)
        title(ax, f"{time_s:.3g} s", pad=3)
        foot = number + columns >= len(motion)
        ax.tick_params(labelleft=column == 0, labelbottom=foot, labelsize=8)
        ax.set(xlabel="East (km)" * foot, ylabel="North (km)" * (column == 0))
    label = f"{_COMPONENTS[component]} {quantity} ({unit})"
    colour_bar(
        place(figure, 0.7 + columns * cell[0], 0.5, 0.12, min(rows * cell[1] - 0.32, 2.8)), scale, label
    )
    return figure


def _in_pixels(snapshots: Snapshots, values: Floats) -> Floats:
    axes = snapshots.northing_km, snapshots.easting_km
    step = max(map(np.ptp, axes)) / _PIXELS
    return RectBivariateSpline(*axes, values)(
        *(np.arange(axis[0] + step / 2, axis[-1], step) for axis in axes)
    )


def _light(snapshots: Snapshots) -> Floats:
    """From the north-west."""
    pixel_m = 1e3 * max(np.ptp(snapshots.northing_km), np.ptp(snapshots.easting_km)) / _PIXELS
    north, east = np.gradient(_in_pixels(snapshots, snapshots.ground_m), pixel_m)
    return 0.93 + 0.2 * np.tanh((east - north) / max(2.5 * float((east - north).std()), 0.02))


def _draw(ax: Axes, snapshots: Snapshots, image: Floats, *, named: bool) -> None:
    east, north, stations = snapshots.easting_km, snapshots.northing_km, snapshots.stations
    ax.imshow(
        image, origin="lower", extent=(east[0], east[-1], north[0], north[-1]), interpolation="bilinear"
    )
    sites = snapshots.frame.to_local(stations.lon, stations.lat) / 1e3
    ax.plot(*sites.T, "^", ms=5, mfc="white", mec="black", mew=0.8, scalex=False, scaley=False)
    ax.locator_params(nbins=5)
    if named and len(stations) <= _NAMED_STATIONS:
        for name, site in zip(stations.names, sites, strict=True):
            ax.annotate(
                short(name, 8),
                site,
                (0, 4),
                textcoords="offset points",
                ha="center",
                size=7,
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )
