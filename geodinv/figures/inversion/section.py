"""A vertical section across the fault, through the mesh and the velocity model."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure

from geodinv.arrays import Floats, Ints
from geodinv.earth import Earth, Material
from geodinv.fault import Patches
from geodinv.figures.fault import compass
from geodinv.figures.layout import colour_bar, place, sheet, title
from geodinv.figures.style import PREDICTED, colours
from geodinv.figures.unfolding import Unfolding

#: The edges of a cell, by its number of corners, in VTK's order. Four corners may be a patch too.
_TETRAHEDRON = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]
_QUADRILATERAL = [(0, 1), (1, 2), (2, 3), (3, 0)]
_HEXAHEDRON = [*_QUADRILATERAL, (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
_WIDTH_IN, _HEIGHT_IN = 7.2, 3.2


class Mesh(Protocol):
    """Vertices in the fault's frame, tetrahedra or hexahedra, and the rock of each."""

    @property
    def points(self) -> Floats: ...
    @property
    def cells(self) -> Ints: ...
    @property
    def material(self) -> Material: ...


class Cut(NamedTuple):
    """A vertical plane through `origin` (at sea level), which runs along the level vector `across`."""

    origin: Floats
    across: Floats

    @classmethod
    def through(cls, outline: Patches) -> Cut:
        """Down the dip of the largest segment, near its middle."""
        plane = max(Unfolding(outline).planes, key=lambda plane: plane.size_km.prod())
        along = plane.axes[0]
        # A little off the middle, where a regular mesh would have faces in the plane.
        middle = plane.corners().mean(axis=0) + 1.2345 * plane.size_km[0] * along
        return cls(middle * np.array([1, 1, 0]), np.array([along[1], -along[0], 0.0]))

    def polygons(self, corners: Floats, edges: list[tuple[int, int]]) -> tuple[Floats, Ints]:
        """Where convex cells `[cell, corner, xyz]` meet the plane, in km across and down; and which cells do.

        Each polygon has as many corners as a cell has edges, with repeats.
        """
        side = (corners - self.origin) @ np.array([-self.across[1], self.across[0], 0.0])
        cells = np.flatnonzero((side.min(axis=1) < 0) & (side.max(axis=1) >= 0))
        flat = (corners[cells] - self.origin) @ np.array([self.across, [0, 0, -1]]).T / 1e3
        start, end = np.array(edges).T
        here, there = side[cells][:, start], side[cells][:, end]
        crosses = (here < 0) != (there < 0)
        share = here / np.where(crosses, here - there, 1.0)
        points = flat[:, start] + share[..., None] * (flat[:, end] - flat[:, start])
        first = points[np.arange(len(cells)), crosses.argmax(axis=1)]
        points = np.where(crosses[..., None], points, first[:, None])
        offset = points - points.mean(axis=1, keepdims=True)
        order = np.argsort(np.arctan2(offset[..., 1], offset[..., 0]), axis=1)
        return np.take_along_axis(points, order[..., None], axis=1), cells


def section_figure(earth: Earth, outline: Patches, mesh: Mesh | None = None) -> Figure:
    """Shear-wave speed and the fault: in the elements that the section cuts, or else in the model itself."""
    cut = Cut.through(outline)
    fault = cut.polygons(outline.corners, _QUADRILATERAL)[0]
    reach = np.concatenate([fault.reshape(-1, 2), np.zeros((1, 2))])
    half = max(1.5 * np.abs(reach[:, 0]).max(), 0.85 * reach[:, 1].max() * _WIDTH_IN / _HEIGHT_IN)
    across = np.linspace(-half, half, 400)
    surface = cut.origin + 1e3 * across[:, None] * cut.across
    ground_km = earth.ground(outline.frame, surface) / 1e3
    top = -ground_km.max() - 0.03 * half
    bottom = float(
        np.clip(2.2 * reach[:, 1].max(), top + 0.4 * half, top + 2 * half * _HEIGHT_IN / _WIDTH_IN)
    )
    height = _WIDTH_IN * (bottom - top) / (2 * half)
    figure = sheet(height + 0.95)
    ax = place(figure, 0.78, 0.55, _WIDTH_IN, height)
    if mesh is None:
        depth = np.linspace(top, bottom, 240)
        points = surface + 1e3 * depth[:, None, None] * np.array([0, 0, -1])
        speed = earth.material(outline.frame, points, 1e3 * ground_km).vs_m_s / 1e3
        speed = np.ma.masked_where(-depth[:, None] > ground_km, speed)
        drawn = ax.imshow(speed, extent=(-half, half, bottom, top), interpolation="nearest")
        ax.plot(across, -ground_km, color="0.1", lw=0.8)
    else:
        drawn = _draw_cells(ax, cut, mesh, half, bottom)  # type: ignore[assignment]
    low, high = np.min(drawn.get_array()), np.max(drawn.get_array())  # type: ignore[arg-type]
    spare = 0.1 * high if high - low < 1e-3 else 0.0
    drawn.set(cmap=_pale_colours(), clim=(low - spare, high + spare))
    for colour, width in (("white", 4.0), (PREDICTED, 2.2)):
        ax.add_collection(
            LineCollection(list(fault), colors=colour, linewidths=width, zorder=3), autolim=False
        )
    azimuth = np.degrees(np.arctan2(*cut.across[:2]))
    ax.set(xlim=(-half, half), ylim=(bottom, top), aspect=1, ylabel="Depth below sea level (km)")
    ax.set_xlabel(f"Distance across strike, {compass(azimuth + 180)} to {compass(azimuth)} (km)")
    what = "The velocity model" if mesh is None else f"The mesh ({len(mesh.cells):,} elements in all)"
    title(ax, f"{what} and the fault, in red")
    colour_bar(place(figure, 8.13, 0.55, 0.12, height), drawn, "Vs (km/s)")
    return figure


def _pale_colours() -> Colormap:
    """Light enough throughout for the edges of elements to show."""
    return ListedColormap(colours("lapaz_r")(np.linspace(0.03, 0.72, 256)))


def _draw_cells(ax: Axes, cut: Cut, mesh: Mesh, half_km: float, bottom_km: float) -> PolyCollection:
    edges = _TETRAHEDRON if mesh.cells.shape[1] == 4 else _HEXAHEDRON
    polygons, cells = cut.polygons(mesh.points[mesh.cells], edges)
    low, high = polygons.min(axis=1), polygons.max(axis=1)
    seen = (low[:, 0] < half_km) & (high[:, 0] > -half_km) & (low[:, 1] < bottom_km)
    speed = mesh.material.vs_m_s[cells[seen]] / 1e3
    drawn = PolyCollection(polygons[seen], array=speed, edgecolors=(0, 0, 0, 0.45), linewidths=0.25)
    ax.add_collection(drawn, autolim=False)
    return drawn
