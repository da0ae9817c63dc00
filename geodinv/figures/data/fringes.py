"""A modelled displacement field as a radar would see it."""

from __future__ import annotations

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.errors import warn
from geodinv.figures.data.insar import motion_label
from geodinv.figures.ground import Footprint
from geodinv.figures.layout import colour_bar, place, sheet, title
from geodinv.figures.maps import M_PER_DEGREE, Window, draw_frame, draw_image, draw_outline
from geodinv.figures.style import colours
from geodinv.greens import Greens, HalfSpace
from geodinv.interferograms.grid import MapGrid, checked_look
from geodinv.interferograms.look import wrapped_phase_rad

_PIXELS = 720


@checked
def plot_fringes(
    grid: MapGrid,
    displacement_m: ArrayLike,
    *,
    look: ArrayLike,
    wavelength_m: float,
    greens: Greens | None = None,
) -> Figure:
    """Maps of line-of-sight displacement and wrapped phase, from east, north, up at `grid.nodes()`.

    `greens` adds its fault, and keeps the jump at the trace sharp between the nodes.
    """
    vector = checked_look(look)
    los: Floats = grid.vectors(displacement_m) @ vector
    _warn_if_aliased(los, wavelength_m)
    half = grid.spacing_deg / 2
    window = Window(grid.lon[0] - half, grid.lon[-1] + half, grid.lat[0] - half, grid.lat[-1] + half)
    fault = None if greens is None else Footprint(greens.outline, greens.earth, isinstance(greens, HalfSpace))
    los = _resampled(grid, los, window, fault)
    limit = 100 * np.abs(np.nan_to_num(los)).max() or 1.0
    panels = (
        ("(a) Look (E, N, U): {:.2f}, {:.2f}, {:.2f}".format(*vector), 100 * los, limit, "vik"),
        (
            f"(b) One fringe is {50 * wavelength_m:.3g} cm",
            wrapped_phase_rad(los, wavelength_m),
            np.pi,
            "romaO",
        ),
    )
    width = min(4.03, 6.5 / window.shape)
    figure = sheet(width * window.shape + 1.4, 2 * max(width, 2.8) + 0.95)
    for column, (name, values, most, palette) in enumerate(panels):
        left = 0.68 + column * (max(width, 2.8) + 0.14)
        ax, scale = (
            place(figure, left, 1.06, width, width * window.shape),
            ScalarMappable(Normalize(-most, most), colours(palette)),
        )
        draw_image(ax, window, scale.to_rgba(values, bytes=True))
        draw_frame(ax, window, latitudes=column == 0, scale_bar=column == 0)
        if fault:
            draw_outline(ax, window, fault)
        title(ax, name)
        bar = place(figure, left + 0.1, 0.52, max(width, 2.8) - 0.2, 0.11)
        colour_bar(bar, scale, "Phase, growing with range (rad)" if column else motion_label("insar", vector))
    bar.set_xticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
    return figure


def _resampled(grid: MapGrid, los_m: Floats, window: Window, fault: Footprint | None) -> Floats:
    """Bilinear at the pixels of the map, from those of the four nodes around each that are on its side."""
    lon, lat = window.pixels(max(_PIXELS, min(max(grid.shape), 2 * _PIXELS)))
    row, column = np.meshgrid(
        *(np.interp(at, axis, np.arange(len(axis))) for at, axis in ((lat, grid.lat), (lon, grid.lon))),
        indexing="ij",
    )
    j, i = (
        np.minimum(index.astype(int), size - 2) for index, size in zip((row, column), grid.shape, strict=True)
    )
    steps = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[..., None, None]
    rows, columns = j + steps[:, 0], i + steps[:, 1]
    weights = (1 - np.abs(rows - row)) * (1 - np.abs(columns - column)) + 1e-9
    if fault is not None and len(fault.trace.lines):
        frame = fault.patches.frame
        pixels = frame.to_local(*np.meshgrid(lon, np.clip(lat, -90, 90)))
        reach_m = 1.5 * grid.spacing_deg * M_PER_DEGREE + fault.patches.extent_m / 600
        near = np.isfinite(
            KDTree(fault.trace.lines[..., :2].mean(axis=1)).query(pixels, distance_upper_bound=reach_m)[0]
        )
        nodes = frame.to_local(grid.lon[columns[:, near]], grid.lat[rows[:, near]])
        sides = fault.sides(nodes.reshape(-1, 2)).reshape(4, -1)
        weights[:, near] *= np.where((sides == -fault.sides(pixels[near])) & (sides != 0), 1e-12, 1)
    return (weights * los_m[rows, columns]).sum(axis=0) / weights.sum(axis=0)


def _warn_if_aliased(los_m: np.ndarray, wavelength_m: float) -> None:
    share = max(float((np.abs(np.diff(los_m, axis=axis)) > wavelength_m / 4).mean()) for axis in (0, 1))
    if share > 0.05:
        warn(f"fringes are closer than two nodes on {share:.0%} of the grid, so aliased; use a finer spacing")
