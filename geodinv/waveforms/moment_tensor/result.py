"""The moment tensor of one earthquake, and how well it is known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.fault import moment_magnitude
from geodinv.waveforms.mechanism import Plane, nodal_planes
from geodinv.waveforms.places import Event
from geodinv.waveforms.traces.dataset import Waveforms

#: A depth is acceptable if its residual variance is within this share of the least.
DEPTH_TOLERANCE = 0.1


def scalar_moment_nm(tensor_nm: Floats) -> Floats:
    """√(ΣMᵢⱼ² / 2), for tensors on the last two axes."""
    return np.sqrt((tensor_nm**2).sum(axis=(-2, -1)) / 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class MomentTensor:
    """The best double couple at each trial depth, and the fit of the best of them.

    Tensors are on true east, north, up, and depths are below sea level. The weights of `data` include those
    for distance. `shifts_s` is positive where a record is later than its Green's function. `deviatoric_nm`
    is the least-squares tensor of zero trace, with the same depth and shifts. `mechanism_spread` is the Kagan
    angle from the answer within which 90% of the answers for resampled stations lie; NaN for too few.
    """

    data: Waveforms
    depths_km: Floats
    tensors_nm: Floats
    variance_reductions: Floats
    predicted: Floats
    shifts_s: Floats
    deviatoric_nm: Floats
    mechanism_spread: float
    rise_time_s: float
    engines: dict[str, str]

    def __repr__(self) -> str:
        plane = "/".join(f"{angle:.0f}" for angle in self.planes[0])
        return (
            f"<MomentTensor: Mw {self.mw:.2f}, strike/dip/rake {plane}, {self.depth_km:g} km deep; "
            f"variance reduction {self.variance_reduction:.3f}>"
        )

    @property
    def best(self) -> int:
        """The index of the best depth."""
        return int(self.variance_reductions.argmax())

    @property
    def depth_km(self) -> float:
        return float(self.depths_km[self.best])

    @property
    def tensor_nm(self) -> Floats:
        return self.tensors_nm[self.best]

    @property
    def variance_reduction(self) -> float:
        return float(self.variance_reductions[self.best])

    @property
    def moment_nm(self) -> float:
        return float(scalar_moment_nm(self.tensor_nm))

    @property
    def mw(self) -> float:
        return moment_magnitude(self.moment_nm)

    @property
    def planes(self) -> tuple[Plane, Plane]:
        """The two nodal planes, the steeper first. Long waves cannot tell which is the fault."""
        return nodal_planes(self.tensor_nm)

    @property
    def acceptable_variance_reduction(self) -> float:
        """The least fit that counts as nearly as good as the best."""
        return 1 - (1 + DEPTH_TOLERANCE) * max(1 - self.variance_reduction, 0.0)

    @property
    def acceptable_depths_km(self) -> Floats:
        """The trial depths that fit nearly as well as the best."""
        least = min(self.acceptable_variance_reduction, self.variance_reduction)
        return self.depths_km[self.variance_reductions >= least]

    @property
    def depth_range_km(self) -> tuple[float, float]:
        """The span of the acceptable depths, and half-way to the next trial depth on either side."""
        depths = self.depths_km
        first, last = np.searchsorted(depths, self.acceptable_depths_km[[0, -1]])
        edges = np.concatenate([depths[:1], (depths[:-1] + depths[1:]) / 2, depths[-1:]])
        return float(edges[first]), float(edges[last + 1])

    @property
    def depth_resolved(self) -> bool:
        """Whether the acceptable depths are inside the search, and span at most 4 km or half the depth."""
        top, bottom = self.acceptable_depths_km[[0, -1]]
        closed = self.depths_km[0] < top and bottom < self.depths_km[-1]
        return bool(closed and bottom - top <= max(4.0, self.depth_km / 2))

    @property
    def double_couple_percent(self) -> float:
        """100 (1 − 2|ε|) of the deviatoric tensor, with ε its least eigenvalue over its greatest, in size."""
        sizes = np.abs(np.linalg.eigvalsh(self.deviatoric_nm))
        return float(100 * (1 - 2 * sizes.min() / sizes.max()))

    @property
    def azimuthal_gap(self) -> float:
        """The widest sector, in degrees from the epicentre, that holds no station."""
        azimuths = np.sort(self.data.paths.azimuth)
        return float(np.diff(azimuths, append=azimuths[0] + 360).max())

    @property
    def trace_variance_reductions(self) -> Floats:
        observed = np.maximum((self.data.values**2).sum(axis=1), np.finfo(float).tiny)
        return 1 - ((self.data.values - self.predicted) ** 2).sum(axis=1) / observed


class Outcome(NamedTuple):
    """What became of one event of a batch: its `result`, or else the `error` that stopped it."""

    event: Event
    result: MomentTensor | None
    warnings: tuple[str, ...] = ()
    error: str = ""
