"""The sides and the bottom of the box: elements that grow ever wider, in which short waves are damped.

A wave is damped in the element that is about as wide as it is long, before it meets one too wide to carry it.
Only the shape of the velocity along the outward axis is damped, so the rock stays elastic for a static load.
The numbers come from benchmarks/simulator/absorbing.py, which minimises the echo of a line source.
"""

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats
from geodinv.waveforms.greens.spectral.basis import MODES, WEIGHTS

#: The first widths, in those of an ordinary element.
WIDTHS = (1.2, 1.48, 2.18, 3.52, 6.16, 11.08)
#: How fast the Legendre modes 0 to 4 die, in wave speeds over the element's width, and the share of that in
#: the first elements.
RATES = (0.0, 0.33, 2.35, 15.5, 10.9)
RAMP = (0.23, 0.53, 0.84)
_MOST_GROWTH = 3.2


def widths_km(element_km: float, extent_km: float) -> Floats:
    """Outward, until they add up to an extent.

    >>> widths_km(1.0, 10.0).tolist(), round(float(widths_km(1.0, 100.0).sum()))
    ([1.2, 1.48, 2.18, 3.52, 6.16, 11.08], 100)
    """
    widths = [element_km * width for width in WIDTHS]
    while sum(widths) < extent_km:
        if sum(widths[:-1]) + _MOST_GROWTH * widths[-2] >= extent_km:
            widths[-1] = extent_km - sum(widths[:-1])
            break
        widths.append(2 * widths[-1])
    return np.array(widths)


def matrices(count: int, rates: ArrayLike = RATES, ramp: ArrayLike = RAMP) -> Floats:
    """`[element, node, node]`: the damping of `count` elements, outward, for unit impedance and area.

    The last ends in a dashpot, which absorbs the waves too long for any of them.
    """
    loads = WEIGHTS[:, None] * MODES
    modal = (loads * np.asarray(rates) / (WEIGHTS @ MODES**2)) @ loads.T / 2
    result = np.append(ramp, np.ones(count))[:count, None, None] * modal
    result[-1, -1, -1] += 1
    return result
