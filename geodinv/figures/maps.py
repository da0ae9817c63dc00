"""Maps in longitude and latitude, true to shape at their middle: their frame, relief and fault."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike
from PIL import Image

from geodinv.arrays import Bools, Floats
from geodinv.earth import Earth, Topography
from geodinv.earth.grid import grid_coordinates
from geodinv.fault import Hypocentre, Patches
from geodinv.figures.ground import TRACE_STYLE, Footprint, trace_lines
from geodinv.figures.layout import length_text, round_below, round_values, width_in
from geodinv.figures.pixels import QuickImage
from geodinv.figures.style import HYPOCENTRE_MARK
from geodinv.frame import wrap_longitude

M_PER_DEGREE = 111_195.0
_RELIEF_PIXELS = 520
_FLAT_GROUND = "#f6f5f1"


@dataclass(frozen=True)
class Window:
    """The edges of a map in degrees. Across the antimeridian, its longitudes run on past 180."""

    west: float
    east: float
    south: float
    north: float

    @classmethod
    def around(
        cls, fault: Patches, lon: ArrayLike = (), lat: ArrayLike = (), *, margin: float = 0.06
    ) -> Window:
        """The window that holds a fault and some sites, with a margin as a share of its longer side."""
        fault_lon, fault_lat = fault.frame.to_geographic(fault.corners.reshape(-1, 3))
        x, y = wrap_longitude(np.append(fault_lon, lon), fault.frame.lon), np.append(fault_lat, lat)
        tight = cls(float(x.min()), float(x.max()), float(y.min()), float(y.max()))
        pad = 2 * margin * max(tight.size)
        return tight._resized(tight.size[0] + pad, tight.size[1] + pad)

    @property
    def squeeze(self) -> float:
        """The length of a degree of longitude over that of a degree of latitude."""
        return max(float(np.cos(np.radians((self.south + self.north) / 2))), 0.005)

    @property
    def size(self) -> tuple[float, float]:
        """Width and height, both in degrees of latitude."""
        return (self.east - self.west) * self.squeeze, self.north - self.south

    @property
    def shape(self) -> float:
        """Height over width."""
        return self.size[1] / self.size[0]

    @property
    def extent(self) -> tuple[float, float, float, float]:
        return self.west, self.east, self.south, self.north

    def shaped(self, least: float, most: float | None = None) -> Window:
        """The window widened or heightened until its `shape` lies within a range."""
        shape, (width, height) = float(np.clip(self.shape, least, most or least)), self.size
        return self._resized(max(width, height / shape), max(height, width * shape))

    def x(self, lon: ArrayLike) -> Floats:
        """Longitudes as the map writes them."""
        return wrap_longitude(lon, (self.west + self.east) / 2)

    def points(self, fault: Patches, local: Floats) -> Floats:
        """Points of a fault's frame as the map's x and y, on the last axis."""
        lon, lat = fault.frame.to_geographic(local)
        return np.stack([self.x(lon), lat], axis=-1)

    def holds(self, lon: ArrayLike, lat: ArrayLike) -> Bools:
        x, y = self.x(lon), np.asarray(lat)
        return (x >= self.west) & (x <= self.east) & (y >= self.south) & (y <= self.north)

    def pixels(self, across: int) -> tuple[Floats, Floats]:
        """Longitudes and latitudes of the centres of square pixels, so many along the longer side."""
        columns, rows = (max(2, round(across * side / max(self.size))) for side in self.size)
        return (
            self.west + (np.arange(columns) + 0.5) / columns * (self.east - self.west),
            self.south + (np.arange(rows) + 0.5) / rows * (self.north - self.south),
        )

    def _resized(self, width: float, height: float) -> Window:
        x, y, half = (self.west + self.east) / 2, (self.south + self.north) / 2, width / self.squeeze / 2
        return Window(x - half, x + half, y - height / 2, y + height / 2)


def draw_frame(ax: Axes, window: Window, *, latitudes: bool = True, scale_bar: bool = True) -> None:
    """The limits, ticks and scale of a map."""
    ax.set(xlim=(window.west, window.east), ylim=(window.south, window.north), aspect=1 / window.squeeze)
    ax.set_facecolor(_FLAT_GROUND)
    inches = width_in(ax)
    inset = min(0.24 / inches, 0.15) * (window.east - window.west)  # Labels stay under their own map.
    lon = round_values(window.west + inset, window.east - inset, int(np.clip(1.2 * inches, 3, 6)))
    lat = round_values(
        max(window.south, -90), min(window.north, 90), int(np.clip(1.5 * inches * window.shape, 3, 6))
    )
    ax.set_xticks(lon, degree_labels(wrap_longitude(lon, 0), "WE"), fontsize=9)
    labels = degree_labels(lat, "SN") if latitudes else []
    upright: dict[str, Any] = {"rotation": 90, "va": "center"} if max(map(len, labels), default=0) > 7 else {}
    ax.set_yticks(lat, labels, fontsize=9, **upright)
    if scale_bar:
        width_m = window.size[0] * M_PER_DEGREE
        length_m = round_below(width_m / 4)
        end = 0.04 + length_m / width_m
        ax.plot([0.04, end], [0.04, 0.04], "k", lw=2, solid_capstyle="butt", transform=ax.transAxes, zorder=8)
        ax.text((0.04 + end) / 2, 0.055, length_text(length_m), size=8.5, ha="center", transform=ax.transAxes)


def degree_labels(degrees: Floats, sides: str) -> list[str]:
    """Labels with as many decimals as the values need; `sides` names the negative and the positive one.

    >>> degree_labels(np.array([179.5, 180, -179.5]), "WE")
    ['179.5°E', '180.0°', '179.5°W']
    """
    decimals = next((n for n in range(6) if np.allclose(degrees, degrees.round(n), rtol=0, atol=1e-8)), 6)
    return [
        f"{abs(value):.{decimals}f}°" + ("" if value % 180 == 0 else sides[int(value > 0)])
        for value in degrees.round(decimals)
    ]


def draw_relief(ax: Axes, window: Window, earth: Earth | None) -> None:
    """The ground lit from the north-west: blue at or below sea level, and blank beyond the DEM."""
    if earth is not None and earth.topography is not None:
        draw_image(ax, window, _relief(earth.topography, window))


def draw_image(ax: Axes, window: Window, rgba: np.ndarray) -> None:
    """Pixels that fill the window, from its south-west corner."""
    image = QuickImage(ax, origin="lower", interpolation="none", extent=window.extent)
    image.set_data(rgba)
    image.set_clip_path(ax.patch)
    ax.add_image(image)


@lru_cache(maxsize=2)
def _relief(topography: Topography, window: Window) -> np.ndarray:
    lon, lat = window.pixels(_RELIEF_PIXELS)
    # Slopes of a bilinear surface are blocky, so heights are taken at the DEM's own spacing and resampled.
    nodes = np.meshgrid(*window.pixels(int(np.clip(_nodes_across(topography, window), 8, _RELIEF_PIXELS))))
    nodes = (nodes[0], np.clip(nodes[1], -90, 90))
    coarse = Image.fromarray(topography.height(*nodes).astype(np.float32))
    height = np.asarray(coarse.resize((len(lon), len(lat)), Image.Resampling.BICUBIC))
    north, east = np.gradient(height, float(lat[1] - lat[0]) * M_PER_DEGREE)
    light = east - north
    light = np.tanh(light / max(2.2 * float(light.std()), 0.02))
    grey = 226 + np.where(light > 0, 26, 62) * light
    sea = np.asarray(coarse.resize((len(lon), len(lat)), Image.Resampling.BILINEAR)) <= 0
    covered = Image.fromarray(topography.covers(*nodes)).resize(
        (len(lon), len(lat)), Image.Resampling.NEAREST
    )
    tint = [grey * np.where(sea, wet, dry) for wet, dry in ((0.88, 1.0), (0.96, 0.995), (1.01, 0.98))]
    return np.stack([*tint, 255 * np.asarray(covered)], axis=-1).astype(np.uint8)


def _nodes_across(topography: Topography, window: Window) -> float:
    """About how many nodes of a DEM lie along the longer side of a window."""
    x, y = (window.west + window.east) / 2, (window.south + window.north) / 2
    step = 1e-3 * (-1 if y > 0 else 1)
    east, north = grid_coordinates([x, x], [y, y + step], topography.easting, topography.crs)
    per_step = np.hypot(
        np.diff(east) / np.diff(topography.easting).mean(),
        np.diff(north) / np.diff(topography.northing).mean(),
    )
    return float(np.nan_to_num(per_step[0] / abs(step) * max(window.size)))


def draw_outline(
    ax: Axes, window: Window, fault: Footprint, hypocentre: Hypocentre | None = None, colour: str = "0.15"
) -> list[Line2D]:
    """The fault seen from above, and the epicentre. Returns the entries of a legend.

    Its rim is thin, its top edge bold where it is buried, and its trace green.
    """
    edges, top = fault.rim
    lines = LineCollection(
        list(window.points(fault.patches, edges)), colors=colour, linewidths=np.where(top, 2.0, 0.6), zorder=3
    )
    lines.set_capstyle("round")
    ax.add_collection(lines, autolim=False)
    entries = [Line2D([], [], color=colour, lw=2, label="top edge of the fault")] * int(top.any())
    if len(fault.trace.lines):
        ax.add_collection(trace_lines(window.points(fault.patches, fault.trace.lines)), autolim=False)
        entries.append(Line2D([], [], label="trace", **TRACE_STYLE))
    if hypocentre is not None:
        ax.plot(window.x(hypocentre.lon), hypocentre.lat, scalex=False, scaley=False, **HYPOCENTRE_MARK)
    return entries
