"""Pieces of fault in small, flat groups, which share their cut cells and their sites."""

from collections.abc import Iterator

import numpy as np

from geodinv.arrays import Floats, Ints
from geodinv.fault import Patches

#: Pieces are of one plane if they lie this near to it, in widths of the blur, and turn from it this little.
_OFF_PLANE, _TURNED = 5e-3, 1e-3
#: A tile is at most so many widths of the blur across, and holds at most so many pieces.
_ACROSS, _MOST_PIECES = 16.0, 96


def tiles(pieces: Patches, width_m: Floats) -> Iterator[tuple[int, Ints]]:
    """For each tile: a piece whose plane it is in, and its own pieces, in rising order."""
    left, axes = np.arange(len(pieces)), pieces.slip_axes.reshape(-1, 6)
    while len(left):
        first = left[0]
        off = np.abs((pieces.centre[left] - pieces.centre[first]) @ pieces.normal[first])
        alike = (off < _OFF_PLANE * width_m[left]) & (np.abs(axes[left] - axes[first]).max(axis=1) < _TURNED)
        places = pieces.centre @ axes[first].reshape(2, 3).T
        yield from ((first, tile) for tile in _halved(left[alike], places, width_m))
        left = left[~alike]


def _halved(members: Ints, places: Floats, width_m: Floats) -> Iterator[Ints]:
    spread = np.ptp(places[members], axis=0)
    if len(members) <= _MOST_PIECES and spread.max() <= _ACROSS * width_m[members].min():
        yield np.sort(members)
        return
    for half in np.array_split(members[np.argsort(places[members, spread.argmax()], kind="stable")], 2):
        yield from _halved(half, places, width_m)
