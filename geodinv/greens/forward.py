"""The displacement of the ground for given slip."""

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, frozen
from geodinv.data import Observations
from geodinv.errors import InputError, warn
from geodinv.fault import SlipModel
from geodinv.fault.rake import rake_vector
from geodinv.greens.interface import Greens


def forward(greens: Greens, lon: ArrayLike, lat: ArrayLike) -> Floats:
    """True east, north and up in m at each point, for the `slip_m` of every segment of the fault.

    A mesh is refined around the points near the fault, and a warning counts those that it cannot resolve.
    """
    slip = given_slip(greens)
    east = frozen(np.atleast_1d(lon), "lon", (None,))
    north = frozen(np.atleast_1d(lat), "lat", east.shape)
    if not len(east):
        raise InputError("there are no points; give at least one")
    observations = Observations.of_vectors(east, north)
    greens = greens.refined_for(observations)
    moved = greens.predict(greens.outline, slip, observations).reshape(-1, 3)
    error = greens.error_per_slip(observations)[::3]
    if error.any():
        worst = int(error.argmax())
        warn(
            f"{np.count_nonzero(error)} point(s) are too near the fault for the mesh; the worst, point "
            f"{worst + 1} at lon {east[worst]:.5f}, lat {north[worst]:.5f}, may be wrong by "
            f'{error[worst]:.0%} of the slip; ask for fewer points near the fault, or set accuracy = "fine"'
        )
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
            turn = greens.rake_turn(greens.outline[greens.outline.segment == number])
            parts.append(segment.slip_m * rake_vector(segment.rake + turn))
    return np.concatenate(parts)
