"""From a box and its rock to the tables that the kernel reads."""

from __future__ import annotations

import numpy as np

from geodinv.arrays import Floats, Ints
from geodinv.waveforms.greens.spectral import absorbing
from geodinv.waveforms.greens.spectral.attenuation import Relaxation
from geodinv.waveforms.greens.spectral.basis import DERIVATIVE, WEIGHTS, assembled, by_element, nodes_of
from geodinv.waveforms.greens.spectral.box import Box
from geodinv.waveforms.greens.spectral.layout import LANES, Tables, aligned_zeros, blocks_for, in_lanes, owned
from geodinv.waveforms.greens.spectral.rock import Rock

# A node takes the mean of the rock at four points of its cell: a Latin square, here from 0 to 1 along up,
# north and east. So rock too fine for the elements is averaged, and none is taken from across a face.
_WITHIN_CELL = (np.array([[0, 1, 2], [1, 3, 0], [2, 0, 1], [3, 2, 3]]) + 0.5) / 4
_CELL_EDGES = np.append(0, np.cumsum(WEIGHTS)) / 2


def tables_for(box: Box, rock: Rock, relief: Floats, relaxation: Relaxation) -> tuple[Tables, float]:
    """The tables, and the greatest wave speed. One level is made at a time, so little else is held."""
    levels, rows, columns = box.shape
    half_north, half_east = (np.diff(faces) / 2 for faces in (box.north, box.east))
    area = np.multiply.outer(np.outer(half_north, WEIGHTS), np.outer(half_east, WEIGHTS))
    ground = _by_column(relief)
    vertical = np.column_stack([box.share(by_element(nodes_of(box.up), 0)), np.diff(box.up) / 2])
    moduli = aligned_zeros(rows, levels, blocks_for(columns), 5, 5, 5, 4 if rock.quality else 2, LANES)
    mass, impedance = np.zeros((levels, 5, *relief.shape), np.float32), np.zeros((rows, levels, columns, 2))
    sampler, fastest = _Sampler(box, rock, relief), 0.0
    for level, (lowest, *_, highest, half_height) in enumerate(vertical):
        density, stiffness = sampler.mean(level, relaxation)
        volume = np.multiply.outer(WEIGHTS, area * (half_height + (highest - lowest) / 2 * ground))
        parts = _by_column(stiffness.astype(np.float32)) * volume.astype(np.float32)
        moduli[:, level] = in_lanes(parts.transpose(2, 4, 1, 3, 5, 0), 1)
        masses = _by_column(density) * volume
        mass[level] = assembled(assembled(masses, 3), 1)
        speeds = np.sqrt(np.array([stiffness[0] + 2 * stiffness[1], stiffness[1]]) / density)
        fastest = max(fastest, float(speeds.max()))
        impedance[:, level] = np.einsum("wkrjci,krjci->rcw", _by_column(speeds), masses) / 8
    slopes = (
        ground @ DERIVATIVE.T / half_east[:, None],
        np.einsum("jn,rnci->rjci", DERIVATIVE, ground) / half_north[:, None, None, None],
    )
    tables = Tables(
        owned(1 / assembled(mass, 0)),
        moduli,
        _single(in_lanes(np.stack([ground, *slopes], axis=-1).transpose(0, 2, 1, 3, 4), 1)),
        _single(in_lanes(1 / half_east, 0)),
        _single(1 / half_north),
        _single(np.repeat(vertical[..., None], LANES, axis=-1)),
        *_damping(box, impedance),
    )
    return tables, fastest


def _by_column(values: Floats) -> Floats:
    """`[..., north, east]` as `[..., row, j, column, i]`."""
    return by_element(by_element(values, values.ndim - 1), values.ndim - 2)


def _single(values: Floats) -> Floats:
    result = aligned_zeros(*values.shape)
    result[...] = values
    return result


class _Sampler:
    """The rock around the nodes of each level."""

    def __init__(self, box: Box, rock: Rock, relief: Floats) -> None:
        self.box, self.rock, self.relief = box, rock, relief
        self.places = [
            box.frame.to_geographic(
                1e3 * np.stack(np.meshgrid(_in_cells(box.east, east), _in_cells(box.north, north)), axis=-1)
            )
            for _, north, east in _WITHIN_CELL
        ]

    def mean(self, level: int, relaxation: Relaxation) -> tuple[Floats, Floats]:
        """Density `[k, north, east]`, and the moduli of `Tables` along a first axis.

        Waves along fine layers feel the mean of the moduli and waves across them that of their inverses; the
        geometric mean lies between.
        """
        box, total = self.box, np.zeros(1)
        for (lon, lat), (within, _, _) in zip(self.places, _WITHIN_CELL, strict=True):
            up = np.interp(_CELL_EDGES[:-1] + within * WEIGHTS / 2, [0, 1], box.up[level : level + 2])
            height = box.height_km(up[:, None, None], self.relief)
            vp, vs, density, losses = self.rock.sample(lon, lat, height, box.level_km + self.relief)
            total = total + np.array([density, np.log(density * vp**2), np.log(density * vs**2), *losses])
        mean = total / len(self.places)
        pairs = [np.exp(mean[1:3])] if len(mean) == 3 else relaxation.moduli(np.exp(mean[1:3]), mean[3:])
        return mean[0], np.array([part for p_wave, shear in pairs for part in (p_wave - 2 * shear, shear)])


def _in_cells(faces: Floats, fraction: float) -> Floats:
    """For each node of an axis, a point so far through the length that it stands for."""
    edges = np.concatenate(
        [faces[:1], (faces[:-1, None] + np.outer(np.diff(faces), _CELL_EDGES[1:-1])).ravel(), faces[-1:]]
    )
    return edges[:-1] + fraction * np.diff(edges)


def _damping(box: Box, impedance: Floats) -> tuple[Ints, Floats]:
    """`impedance[row, level, column]` is that of P and S waves, times an eighth of the element's volume."""
    damper = np.full((*impedance.shape[:2], blocks_for(impedance.shape[2]), 3), -1, np.int32)
    parts: list[Floats] = []
    sides, bottom = box.absorbing
    ends = (box.east, 2, sides, sides), (box.north, 0, sides, sides), (box.up, 1, bottom, 0)
    for axis, (faces, along, low, high) in enumerate(ends):
        line = np.zeros((len(faces) - 1, 5, 5), np.float32)
        line[:low] = absorbing.matrices(low)[::-1, ::-1, ::-1]
        if high:
            line[-high:] = absorbing.matrices(high)
        line /= np.diff(faces)[:, None, None] / 2
        element = np.indices(impedance.shape[:3])[along]
        damped = in_lanes(np.abs(line).sum(axis=(1, 2))[element], 2).any(axis=-1)
        damper[damped, axis] = sum(map(len, parts)) + np.arange(damped.sum())
        by_component = in_lanes(impedance[..., (np.arange(3) != axis).astype(int)], 2)[damped]
        matrices = np.moveaxis(line[in_lanes(element, 2)[damped]], 1, -1)
        parts.append(by_component[:, :, None, None].astype(np.float32) * matrices[:, None])
    return damper, _single(np.concatenate(parts))
