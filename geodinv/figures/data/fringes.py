"""A modelled displacement field as a radar would see it."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from geodinv.arguments import checked
from geodinv.errors import warn
from geodinv.figures.style import colours, new_figure
from geodinv.interferograms.grid import MapGrid, checked_look
from geodinv.interferograms.look import wrapped_phase_rad

_BAR = (1.03, 0, 0.04, 1)


@checked
def plot_fringes(grid: MapGrid, displacement_m: ArrayLike, *, look: ArrayLike, wavelength_m: float) -> Figure:
    """Maps of line-of-sight displacement and wrapped phase, from east, north, up at `grid.nodes()`."""
    vector = checked_look(look)
    los = grid.vectors(displacement_m) @ vector
    phase = wrapped_phase_rad(los, wavelength_m)
    _warn_if_aliased(los, wavelength_m)
    half = grid.spacing_deg / 2
    extent = (grid.lon[0] - half, grid.lon[-1] + half, grid.lat[0] - half, grid.lat[-1] + half)
    aspect = 1 / np.cos(np.radians(grid.lat.mean()))
    figure = new_figure(11, float(np.clip(4.1 * aspect * grid.shape[0] / grid.shape[1], 2, 8)) + 1.1)
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)

    limit = 100 * np.abs(np.nan_to_num(los)).max() or 1.0
    image = left.imshow(
        100 * los, cmap=colours("vik"), vmin=-limit, vmax=limit, origin="lower", extent=extent
    )
    figure.colorbar(image, cax=left.inset_axes(_BAR), label="toward the satellite (cm)")
    # Blending colours, not phases, keeps a false band from appearing where the phase wraps.
    image = right.imshow(
        phase,
        cmap=colours("romaO"),
        vmin=-np.pi,
        vmax=np.pi,
        origin="lower",
        extent=extent,
        interpolation_stage="rgba",
    )
    bar = figure.colorbar(image, cax=right.inset_axes(_BAR), label="phase, growing with range (rad)")
    bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    left.set(title="Look (E, N, U): {:.2f}, {:.2f}, {:.2f}".format(*vector), ylabel="latitude (°)")
    right.set(title=f"One fringe is {50 * wavelength_m:.3g} cm")
    for axes in (left, right):
        axes.set(xlabel="longitude (°)", aspect=aspect)
        axes.ticklabel_format(useOffset=False)
    return figure


def _warn_if_aliased(los_m: np.ndarray, wavelength_m: float) -> None:
    share = max(float((np.abs(np.diff(los_m, axis=axis)) > wavelength_m / 4).mean()) for axis in (0, 1))
    if share > 0.05:
        warn(f"fringes are closer than two nodes on {share:.0%} of the grid, so aliased; use a finer spacing")
