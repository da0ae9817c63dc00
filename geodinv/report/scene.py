"""The fault, ground and stations as plain numbers, for the 3D view of the page."""

from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.data import Offsets
from geodinv.earth import Earth
from geodinv.fault import Patches, SlipModel
from geodinv.figures.fault import colour_scale
from geodinv.figures.layout import round_values
from geodinv.figures.style import colours
from geodinv.figures.unfolding import Unfolding
from geodinv.report.content import Report

_GROUND_NODES = 25


def scene(report: Report, model: SlipModel) -> dict[str, Any]:
    """Positions are km east, north and up, from the middle of the fault at sea level."""
    earth = report.earth or Earth()
    patches = model.outline(model.frame, earth)
    corners = patches.corners.reshape(-1, 3)
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = 0.15 * (high - low).max()
    low[:2], high[:2] = low[:2] - margin, high[:2] + margin
    ground = np.stack(np.meshgrid(*np.linspace(low, high, _GROUND_NODES).T[:2]), axis=-1)
    ground = np.dstack([ground, earth.ground(patches.frame, ground)])
    low[2], high[2] = min(low[2], ground[..., 2].min()), max(high[2], ground[..., 2].max())
    normal = -np.cross(*max(Unfolding(patches).planes, key=lambda plane: plane.size_km.prod()).axes)
    point = model.hypocentre
    return {
        "corners": _km(patches.corners),
        "rake": model.rake.round().tolist(),
        "layers": [
            _layer(name, values) for name, values in {"slip (m)": model.slip_m, **report.layers}.items()
        ],
        "box": _km(np.array([low, high])),
        "depths": round_values(-high[2] / 1e3, -low[2] / 1e3, 4).round(6).tolist(),
        "ground": _km(ground),
        "stations": _stations(report, patches, earth, low, high),
        "hypocentre": point
        and _km(np.append(patches.frame.to_local(point.lon, point.lat), -1e3 * point.depth_km)),
        "normal": normal.round(4).tolist(),
    }


def _km(points_m: Floats) -> Any:
    return (points_m / 1e3).round(3).tolist()


def _layer(name: str, given: Floats) -> dict[str, Any]:
    values = np.asarray(given, dtype=float)
    cmap, limits = colour_scale(values)
    return {
        "name": name,
        "values": [float(f"{value:.3g}") if np.isfinite(value) else None for value in values],
        "limits": limits,
        "ticks": [float(f"{tick:.6g}") for tick in round_values(*limits, 5)],
        "colours": [f"#{bytes(rgba[:3]).hex()}" for rgba in colours(cmap)(np.linspace(0, 1, 65), bytes=True)],
    }


def _stations(
    report: Report, patches: Patches, earth: Earth, low: Floats, high: Floats
) -> list[dict[str, Any]]:
    stations = []
    for data in report.datasets:
        if isinstance(data, Offsets):
            points = patches.frame.to_local(data.lon, data.lat)
            points = np.column_stack([points, earth.ground(patches.frame, points)])
            near = np.flatnonzero(((points >= low) & (points <= high))[:, :2].all(axis=1))
            stations += [{"name": data.stations[site], "at": _km(points[site])} for site in near]
    return stations
