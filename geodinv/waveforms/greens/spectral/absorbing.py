"""The sides and the bottom of the box: elements that double in width, in which short waves are damped.

A wave is damped in the element that is about as wide as it is long, before it meets one too wide to carry it.
Only the shape of the velocity along the outward axis is damped, so the rock stays elastic for a static load.
The numbers come from benchmarks/absorbing.py, which minimises what a line source gets back.
"""

import numpy as np

from geodinv.arrays import Floats
from geodinv.waveforms.greens.spectral.basis import MODES, WEIGHTS

#: The first widths, in those of an ordinary element.
WIDTHS = (1.6, 2.35, 4.0, 8.0, 16.0)
#: How fast the Legendre modes 0 to 4 die, in wave speeds over the element's width, and the share of that in
#: the first elements.
RATES = np.array([0, 0.47, 3.0, 19.0, 12.0])
RAMP = (0.36, 0.68, 0.85)
_MOST_GROWTH = 2.5


def widths_km(element_km: float, extent_km: float) -> Floats:
    """Outward, until they add up to an extent.

    >>> widths_km(1.0, 10.0).tolist(), round(float(widths_km(1.0, 100.0).sum()))
    ([1.6, 2.35, 4.0, 8.0, 16.0], 100)
    """
    widths = [element_km * width for width in WIDTHS]
    while sum(widths) < extent_km:
        if sum(widths[:-1]) + _MOST_GROWTH * widths[-2] >= extent_km:
            widths[-1] = extent_km - sum(widths[:-1])
            break
        widths.append(2 * widths[-1])
    return np.array(widths)


def matrices(count: int) -> Floats:
    """`[element, node, node]`: the damping of `count` elements, outward, for unit impedance and area.

    The last ends in a dashpot, which absorbs the waves too long for any of them.
    """
    loads = WEIGHTS[:, None] * MODES
    modal = (loads * RATES / (WEIGHTS @ MODES**2)) @ loads.T / 2
    result = np.append(RAMP, np.ones(count))[:count, None, None] * modal
    result[-1, -1, -1] += 1
    return result
