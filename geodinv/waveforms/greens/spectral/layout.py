"""How the kernel wants its arrays: in blocks of eight elements that lie side by side, west to east.

An element owns the 4 x 4 x 4 nodes at its western, southern and lower faces. A last, empty element along
each axis owns the nodes that are left. Blocks follow one another by row (northward), by level (upward) and
eastward, which is the order of the work, so a step streams through memory once.
"""

from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats, Ints

LANES = 8
#: The fields of the state. Those after the velocity exist only in rock that attenuates.
DISPLACEMENT, VELOCITY, MEMORY = 0, 1, 2
MECHANISMS = 3


class Tables(NamedTuple):
    """What the kernel reads. `lane` is the last axis of all that have `block`.

    - `inverse_mass[row, level, block, k, j, i]`, with zero at nodes that do not exist
    - `moduli[row, level, block, k, j, i, m]`: λ and μ, then the parts that relax, each times its volume
    - `relief[row, block, j, i, 3]`: the ground above its mean, and its slopes to the east and north
    - `east_scale[block]`, `north_scale[row]`: two over the widths of the elements
    - `vertical[level, 6, lane]`: the share of the relief at each k, and half the height under level ground
    - `damper[row, level, block, axis]`: an index into `damping[index, component, node, node]`, or -1
    """

    inverse_mass: Floats
    moduli: Floats
    relief: Floats
    east_scale: Floats
    north_scale: Floats
    vertical: Floats
    damper: Ints
    damping: Floats


def blocks_for(elements: int) -> int:
    """How many blocks hold a line of elements and the empty one."""
    return elements // LANES + 1


def aligned_zeros(*shape: int) -> Floats:
    """Single-precision zeros that begin at a line of the processor's cache."""
    size = int(np.prod(shape))
    spare = np.zeros(size + 16, np.float32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + size].reshape(shape)


def in_lanes(values: np.ndarray, axis: int) -> np.ndarray:
    """An axis of elements from west to east as one of blocks, with the lanes last, and zeros to fill them."""
    blocks = blocks_for(values.shape[axis])
    widths = [(0, (blocks * LANES - count) * (at == axis)) for at, count in enumerate(values.shape)]
    split = np.pad(values, widths).reshape(*values.shape[:axis], blocks, LANES, *values.shape[axis + 1 :])
    return np.moveaxis(split, axis + 1, -1)


def owned(values: Floats) -> Floats:
    """Values at the nodes `[up, north, east]` as `[row, level, block, k, j, i, lane]`."""
    levels, rows, elements = (count // 4 + 1 for count in values.shape)
    blocks = blocks_for(elements - 1)
    padded = np.pad(values, [(0, 3), (0, 3), (0, 4 * LANES * blocks - values.shape[2])])
    result = aligned_zeros(rows, levels, blocks, 4, 4, 4, LANES)
    result[...] = padded.reshape(levels, 4, rows, 4, blocks, LANES, 4).transpose(2, 0, 4, 1, 3, 6, 5)
    return result


def places(up: Ints, north: Ints, east: Ints) -> tuple[Ints, ...]:
    """Where nodes are kept: their row, level, block, k, j, i and lane."""
    return north // 4, up // 4, east // (4 * LANES), up % 4, north % 4, east % 4, east // 4 % LANES
