"""Slip on patches, wherever it came from."""

import math
from dataclasses import dataclass

import numpy as np

from geodinv.arrays import Floats, Ints, assign, frozen
from geodinv.earth import Earth
from geodinv.fault.patches import Patches
from geodinv.fault.rake import rake_vector
from geodinv.fault.surface import PatchList
from geodinv.frame import Frame, check_coordinates


def moment_magnitude(moment_nm: float) -> float:
    """Moment magnitude of a scalar moment in N m.

    >>> round(moment_magnitude(2.5e18), 2)
    6.2
    """
    return (math.log10(moment_nm) - 9.1) / 1.5


@dataclass(frozen=True, kw_only=True)
class Hypocentre:
    """Where the rupture began; the depth is below sea level."""

    lon: float
    lat: float
    depth_km: float

    def __post_init__(self) -> None:
        check_coordinates(self.lon, self.lat)
        frozen(self.depth_km, "depth_km", ())


@dataclass(frozen=True, eq=False, kw_only=True)
class SlipModel(PatchList):
    """Patches with the slip and rake of each: a source for `forward`, and what slip files hold.

    `segment` numbers the patches' segments from 0. `moment_nm` is the moment of each patch, if known.
    """

    slip_m: Floats
    rake: Floats
    segment: Ints | None = None
    moment_nm: Floats | None = None
    hypocentre: Hypocentre | None = None

    def __post_init__(self) -> None:
        shape = (len(self),)
        segment = 0 if self.segment is None else frozen(self.segment, "segment", shape)
        assign(self, segment=np.broadcast_to(np.array(segment, dtype=int), shape))
        super().__post_init__()
        assign(self, slip_m=frozen(self.slip_m, "slip_m", shape), rake=frozen(self.rake, "rake", shape))
        if self.moment_nm is not None:
            assign(self, moment_nm=frozen(self.moment_nm, "moment_nm", shape))

    @property
    def components_m(self) -> Floats:
        """Slip along strike and up dip."""
        return self.slip_m[:, None] * rake_vector(self.rake)

    def outline(self, frame: Frame, earth: Earth) -> Patches:
        return Patches(frame, super().outline(frame, earth).corners, np.asarray(self.segment))
