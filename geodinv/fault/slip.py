"""Slip on patches, wherever it came from."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, Ints, assign, frozen
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault.patches import Patches
from geodinv.fault.rake import rake_vector
from geodinv.fault.surface import PatchList, geographic_corners
from geodinv.frame import Frame, check_coordinates


def moment_magnitude(moment_nm: float) -> float:
    """Moment magnitude of a scalar moment in N m.

    >>> round(moment_magnitude(2.5e18), 2)
    6.2
    """
    return (math.log10(moment_nm) - 9.1) / 1.5


def check_depths(depth_km: ArrayLike) -> None:
    """Refuse what cannot be the depth of an earthquake in km."""
    depths = np.ravel(frozen(depth_km, "depth_km"))
    for depth in depths[(depths < -9) | (depths > 800)][:1]:
        raise InputError(f"depth_km is {depth:g}; give kilometres below sea level, positive down")


@dataclass(frozen=True, kw_only=True)
class Hypocentre:
    """Where the rupture began; the depth is below sea level."""

    lon: float
    lat: float
    depth_km: float

    def __post_init__(self) -> None:
        check_coordinates(self.lon, self.lat)
        check_depths(frozen(self.depth_km, "depth_km", ()))


def stored_hypocentre(*, lon: float, lat: float, depth_km: float) -> Hypocentre:
    """That of a result or a slip file, which must open even if this depth is impossible."""
    hypocentre = Hypocentre(lon=lon, lat=lat, depth_km=0.0)
    assign(hypocentre, depth_km=float(frozen(depth_km, "depth_km", ())))
    return hypocentre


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

    def __repr__(self) -> str:
        peak_m = np.abs(self.slip_m).max()
        return f"<SlipModel: {len(self)} patches, peak slip {peak_m:.3g} m, depth from {self.depth_from}>"

    @classmethod
    def on(
        cls,
        patches: Patches,
        *,
        slip_m: ArrayLike,
        rake: ArrayLike,
        moment_nm: Floats | None = None,
        hypocentre: Hypocentre | None = None,
    ) -> SlipModel:
        """Slip on the `patches` of a result, or on a grid of a fault. One `slip_m` or `rake` serves them all.

        Its depths count from sea level.
        """
        slips, rakes = (np.asanyarray(v) if np.ndim(v) else np.full(len(patches), v) for v in (slip_m, rake))
        return cls(
            geographic_corners(patches),
            depth_from="sea_level",
            slip_m=slips,
            rake=rakes,
            segment=patches.segment,
            moment_nm=moment_nm,
            hypocentre=hypocentre,
        )

    @property
    def components_m(self) -> Floats:
        """Slip along strike and up dip."""
        return self.slip_m[:, None] * rake_vector(self.rake)

    def outline(self, frame: Frame, earth: Earth) -> Patches:
        return Patches(frame, super().outline(frame, earth).corners, np.asarray(self.segment))
