"""Points in the mesh. The same weights read the motion there and spread a load, so runs are reciprocal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats, Ints
from geodinv.waveforms.greens.spectral.basis import nodes_of
from geodinv.waveforms.greens.spectral.box import Box

# A source on an interface belongs to the layer below, and every source to its own side of one.
_CLEAR_KM = 1e-4
# The motion is more exact at the nodes than between them, so a polynomial centred on the point, through
# nodes of several elements, halves the error of the element's own.
_NODES = 7


class Probes(NamedTuple):
    """`weights[point, quantity, node]` for the nodes `[point, node]` around each point."""

    nodes: tuple[Ints, Ints, Ints]
    weights: Floats

    def take(self, points: Ints) -> Probes:
        up, north, east = (axis[points] for axis in self.nodes)
        return Probes((up, north, east), self.weights[points])


def on_ground(box: Box, points_km: Floats) -> Probes:
    """The one quantity is the value."""
    axes = [_Axis(box.up, np.zeros(len(points_km))), *_horizontal(box, points_km)]
    return Probes(_nodes(axes), _product(*(axis.value for axis in axes))[:, None])


def in_rock(box: Box, relief: Floats, points_km: Floats, ground_km: Floats) -> Probes:
    """The quantities are the derivatives east, north and up, at points under the true ground `ground_km`."""
    north, east = _horizontal(box, points_km)
    around = relief[north.nodes[:, :, None], east.nodes[:, None, :]]
    ground, *slopes = (
        np.einsum("pji,pj,pi->p", around, *pair)
        for pair in ((north.value, east.value), (north.value, east.slope), (north.slope, east.value))
    )
    # The mesh's ground is smoother than the true one, which says in which layer a point lies.
    depth = -box.up_km(points_km[:, 2], ground_km - box.level_km)
    layer = np.searchsorted(box.interfaces_km, depth + _CLEAR_KM)
    bounds = -np.concatenate([[0], box.interfaces_km, [-box.up[0]]])
    up_km = np.clip(
        box.up_km(points_km[:, 2], ground), bounds[layer + 1] + _CLEAR_KM, bounds[layer] - _CLEAR_KM
    )
    up = _Axis(box.up, up_km, np.array([bounds[layer + 1], bounds[layer]]))
    stretch = 1 + (up_km > -box.fade_km) * ground / box.fade_km
    upward = _product(up.slope, north.value, east.value) / stretch[:, None]
    tilts = (box.share(up_km) * slope for slope in slopes)
    level = _product(up.value, north.value, east.slope), _product(up.value, north.slope, east.value)
    sideways = [along - tilt[:, None] * upward for along, tilt in zip(level, tilts, strict=True)]
    return Probes(_nodes([up, north, east]), np.stack([*sideways, upward], axis=1))


class _Axis:
    """The polynomial through the nodes nearest each position, but through none beyond `bounds[2, point]`."""

    def __init__(self, faces: Floats, positions: Floats, bounds: Floats | None = None) -> None:
        nodes = nodes_of(faces)
        numbers = np.arange(len(nodes))
        ends = faces[[0, -1], None] if bounds is None else bounds
        low, high, middle = (np.rint(np.interp(at, nodes, numbers)).astype(int) for at in (*ends, positions))
        wanted = np.maximum(np.minimum(middle - _NODES // 2, high - _NODES + 1), low)[:, None] + np.arange(
            _NODES
        )
        used = wanted <= high[:, None]
        self.nodes = np.minimum(wanted, high[:, None])
        offsets = nodes[self.nodes] - positions[:, None]
        scale = np.abs(offsets).max(axis=1, keepdims=True)
        powers = (offsets / scale)[:, :, None] ** np.arange(_NODES)
        coefficients = np.linalg.inv(np.where(used[:, :, None] & used[:, None], powers, np.eye(_NODES)))
        self.value, self.slope = coefficients[:, 0], coefficients[:, 1] / scale


def _horizontal(box: Box, points_km: Floats) -> list[_Axis]:
    return [_Axis(box.north, points_km[:, 1]), _Axis(box.east, points_km[:, 0])]


def _product(up: Floats, north: Floats, east: Floats) -> Floats:
    return np.einsum("pk,pj,pi->pkji", up, north, east).reshape(len(up), -1)


def _nodes(axes: list[_Axis]) -> tuple[Ints, Ints, Ints]:
    up, north, east = (axis.nodes for axis in axes)
    spread = np.broadcast_arrays(up[:, :, None, None], north[:, None, :, None], east[:, None, None, :])
    return tuple(part.reshape(len(up), -1) for part in spread)  # type: ignore[return-value]
