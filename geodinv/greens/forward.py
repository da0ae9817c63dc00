"""The displacement of the ground for given slip."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arguments import checked
from geodinv.arrays import Floats, frozen
from geodinv.data import Observations
from geodinv.errors import InputError, warn
from geodinv.fault import Fault, SlipModel
from geodinv.fault.rake import in_radians, rake_vector
from geodinv.greens.interface import ON_TRACE, Greens

_ON_TRACE = "{count} point(s), such as {place}, lie on the trace, and get the mean of its two sides"
_TOO_NEAR = (
    "{count} point(s) are too near the fault for the mesh, where ground or rock changes within a cell; the "
    "worst, {place}, may be wrong by {error:.0%} of the slip; ask for fewer points near the fault, or set "
    'accuracy = "fine"'
)


@checked
def forward(greens: Greens, lon: ArrayLike, lat: ArrayLike) -> Floats:
    """True east, north and up in m at each point, for the `slip_m` of every segment of the fault.

    A mesh is refined where the points need it, and a warning counts those that it cannot resolve.
    """
    slip = given_slip(greens)
    east = frozen(np.atleast_1d(lon), "lon", (None,))
    north = frozen(np.atleast_1d(lat), "lat", east.shape)
    if not len(east):
        raise InputError("there are no points; give at least one")
    observations = Observations.of_vectors(east, north)
    greens = greens.refined_for(observations)
    moved = greens.predict(greens.outline, slip, observations).reshape(-1, 3)
    greens.warn_if_coarse(observations)
    error = greens.error_per_slip(observations)[::3]
    for chosen, words in ((error == ON_TRACE, _ON_TRACE), ((error > 0) & (error < ON_TRACE), _TOO_NEAR)):
        if chosen.any():
            worst = int((error * chosen).argmax())
            place = f"point {worst + 1} at lon {east[worst]:.5f}, lat {north[worst]:.5f}"
            warn(words.format(count=chosen.sum(), place=place, error=error[worst]))
    return moved


def given_slip(greens: Greens) -> Floats:
    """`[patch of the outline, component]` in m."""
    parts = []
    for number, segment in enumerate(greens.segments):
        if isinstance(segment, SlipModel):
            parts.append(segment.components_m)
        elif segment.slip_m is None or isinstance(segment.rake, tuple):
            raise InputError(
                f"fault segment {number + 1}: a forward model needs slip_m and one rake; give both"
            )
        else:
            if isinstance(segment, Fault) and (
                doubt := in_radians(f"fault segment {number + 1}", segment.strike, segment.dip, segment.rake)
            ):
                warn(doubt)
            turn = greens.rake_turn(greens.outline[greens.outline.segment == number])
            parts.append(segment.slip_m * rake_vector(segment.rake + turn))
    return np.concatenate(parts)
