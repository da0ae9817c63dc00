"""The kinds of data that image the ground: one number at each place, along one direction."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from geodinv.arrays import Floats, check_choice
from geodinv.errors import InputError

Kind = Literal["insar", "range_offsets", "along_track", "burst_overlap", "optical", "lidar"]
Positive = Literal["forward", "backward", "east", "west", "north", "south", "up", "down"]


class Imaging(NamedTuple):
    """What a kind is called, and the words for the motion that its files may count as positive.

    `largest_sigma_m` is more than the noise of any real data of the kind.
    """

    title: str
    senses: tuple[str, ...]
    largest_sigma_m: float


KINDS = {
    "insar": Imaging("InSAR", (), 0.2),
    "range_offsets": Imaging("range offsets", (), 3.0),
    "along_track": Imaging("along-track offsets", ("forward", "backward"), 5.0),
    "burst_overlap": Imaging("burst overlaps", ("forward", "backward"), 0.5),
    "optical": Imaging("optical correlation", ("east", "west", "north", "south", "up", "down"), 5.0),
    "lidar": Imaging("lidar differences", ("up", "down"), 3.0),
}
#: Those that measure toward a satellite, and along its flight.
ALONG_SIGHT, ALONG_FLIGHT = ("insar", "range_offsets"), ("along_track", "burst_overlap")
#: For each word, the axis (east, north, up) that it lies on, and its sign there.
_COMPASS = {"east": (0, 1), "west": (0, -1), "north": (1, 1), "south": (1, -1), "up": (2, 1), "down": (2, -1)}


def sign_of(kind: str, positive: str | None) -> float:
    """The factor that makes values positive forward, east, north or up. The sense must be stated."""
    senses = KINDS[kind].senses
    if positive is None:
        raise InputError(
            f"the sign of these {KINDS[kind].title} is not stated; set positive to one of "
            f"{', '.join(map(repr, senses))}, for the motion that the file counts as positive"
        )
    check_choice("positive", positive, senses)
    return -1.0 if positive == "backward" else float(_COMPASS.get(positive, (0, 1))[1])


def axis_of(positive: str) -> Floats:
    """The unit vector east, north or up on whose axis a word lies.

    >>> axis_of("south").tolist()
    [0.0, 1.0, 0.0]
    """
    return np.eye(3)[_COMPASS[positive][0]]


def check_directions(kind: str, look: Floats) -> None:
    """Refuse vectors `[..., xyz]` that data of a kind cannot be measured along. NaN passes."""
    check_choice("kind", kind, KINDS)
    flat = look.reshape(-1, 3)
    length, up = np.sqrt(np.einsum("px,px->p", flat, flat)), flat[:, 2]

    def refuse(wrong: np.ndarray, fault: str, cure: str) -> None:
        for point in np.flatnonzero(wrong)[:1]:
            which = f"the look vector of point {point + 1}" if look.ndim == 2 else "a look vector"
            raise InputError(f"{which} {fault.format(length=length[point], up=up[point])}; {cure}")

    if kind == "lidar":
        cure = "a change of height needs minus the slope east and north, and 1"
        refuse(np.abs(up - 1) > 0.02, "has an upward part of {up:.3g}", cure)
        return
    refuse(np.abs(length - 1) > 0.02, "has length {length:.3g}", "give unit vectors")
    if kind in ALONG_FLIGHT:
        refuse(np.abs(up) > 0.1, "is not level", "give the direction of flight, and not the line of sight")
    cure = "give the vector from the ground to the satellite, with displacement positive toward the satellite"
    if kind in ALONG_SIGHT:
        refuse(up < -1e-6, "points down", cure)
