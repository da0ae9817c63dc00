"""Which blocks matter at a time: those that waves have reached, and from which they can still be heard."""

import numpy as np

from geodinv.arrays import Floats
from geodinv.waveforms.greens.spectral.basis import nodes_of
from geodinv.waveforms.greens.spectral.box import Box
from geodinv.waveforms.greens.spectral.layout import LANES
from geodinv.waveforms.greens.spectral.probes import Probes


def gaps_km(box: Box, relief: Floats, probes: Probes) -> Floats:
    """`[row, level, block]`: no node of a block is nearer than this to a node of the probes."""
    gaps = []
    for faces, nodes, size in zip((box.up, box.north, box.east), probes.nodes, (1, 1, LANES), strict=True):
        low, high = nodes_of(faces)[[nodes.min(), nodes.max()]]
        first = np.arange(0, len(faces), size)
        gaps.append(np.maximum(faces[first] - high, low - faces[np.minimum(first + size, len(faces) - 1)]))
    north, up, east = np.ix_(*(np.maximum(gap, 0) for gap in (gaps[1], gaps[0] - np.ptp(relief), gaps[2])))
    return np.sqrt(north**2 + up**2 + east**2)
