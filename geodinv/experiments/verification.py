"""How accurate one mesh is for one set of observations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Bools, Floats
from geodinv.data import Dataset, FieldOffsets, Insar, Observations
from geodinv.earth import Uniform
from geodinv.errors import InputError
from geodinv.fault import Patches, SlipModel
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.finite import FiniteElements
from geodinv.inverse import Result

#: An error under this many sigmas adds less than 12% to a site's total error.
NEGLIGIBLE_SIGMAS = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class MeshError:
    """Site by site for one dataset: the length of the error, and its worst component in sigmas.

    `flagged` sites are those that an inversion already down-weights as too near the fault.
    """

    dataset: Dataset
    signal_m: Floats
    error_m: Floats
    error_sigmas: Floats
    distance_km: Floats
    flagged: Bools

    def __repr__(self) -> str:
        return (
            f"<MeshError {self.dataset.name!r}: {self.relative_error:.2%}, "
            f"at most {self.error_sigmas.max():.2g} sigma>"
        )

    @property
    def relative_error(self) -> float:
        """In the L2 norm."""
        return float(np.linalg.norm(self.error_m) / (np.linalg.norm(self.signal_m) or 1.0))

    @property
    def advice(self) -> str:
        poor = self.error_sigmas > NEGLIGIBLE_SIGMAS
        if not poor.any():
            return f"the mesh is fine enough: every error is under {NEGLIGIBLE_SIGMAS:g} sigma"
        worst = int(self.error_sigmas.argmax())
        found = (
            f"{poor.sum()} site(s) err by over {NEGLIGIBLE_SIGMAS:g} sigma, the worst being "
            f"{self.dataset.labels[worst]} ({self.error_sigmas[worst]:.1f} sigma, "
            f"{self.distance_km[worst]:.2g} km from the fault)"
        )
        if self.flagged[poor].all():
            cure = "mask them" if isinstance(self.dataset, Insar) else "remove them"
            return f"{found}; the inversion down-weights them all, or you can {cure}"
        floor = np.ceil(1e4 * self.error_m[poor & ~self.flagged].max() / NEGLIGIBLE_SIGMAS) / 1e4
        return f"{found}; in [mesh] raise accuracy or lower size_factor, or set sigma_floor_m = {floor:g}"


@checked
def verify(greens: FiniteElements, slip: Result | SlipModel) -> dict[str, MeshError]:
    """The error of the mesh at each site of `greens.data`, for some slip, by the name of the dataset.

    The answer is compared with that of a much finer mesh of the same earth, with its topography and its
    tomography; in a flat and uniform earth, with the exact one of the half-space.
    """
    if not isinstance(greens, FiniteElements) or not greens.data:
        raise InputError("there is nothing to verify; give FiniteElements that were built with data")
    model = slip.slip_model if isinstance(slip, Result) else slip
    if not model.slip_m.any():
        raise InputError("the slip is zero everywhere; give some slip to verify with")
    patches = Patches(greens.frame, model.outline(greens.frame, greens.earth).corners, np.array(0))
    data = [
        dataset for dataset in greens.data if not isinstance(dataset, FieldOffsets)
    ]  # No mesh enters those.
    if not data:
        raise InputError("offsets from the field do not depend on the mesh; verify it with other data")
    rows = Observations.join([dataset.observations for dataset in data])
    found, exact = (e.predict(patches, model.components_m, rows) for e in (greens, _better_than(greens)))
    error = found - exact
    ends = np.cumsum([len(dataset.values_m) for dataset in data])[:-1]
    parts = zip(data, np.split(exact, ends), np.split(error, ends), strict=True)
    return {dataset.name: _by_site(greens, dataset, signal, miss) for dataset, signal, miss in parts}


def _better_than(greens: FiniteElements) -> Greens:
    if greens.earth.topography is None and isinstance(greens.earth.velocity, Uniform):
        return HalfSpace(greens.earth, greens.segments)
    return greens.finer()


def _by_site(greens: FiniteElements, dataset: Dataset, signal: Floats, error: Floats) -> MeshError:
    site = dataset.site_of_row
    sigmas = np.zeros(len(dataset))
    np.maximum.at(sigmas, site, np.abs(error) / dataset.row_sigma_m)
    points = greens.frame.to_local(dataset.lon, dataset.lat)
    points = np.column_stack([points, greens.earth.ground(greens.frame, points)])
    return MeshError(
        dataset=dataset,
        signal_m=np.sqrt(np.bincount(site, signal**2)),
        error_m=np.sqrt(np.bincount(site, error**2)),
        error_sigmas=sigmas,
        distance_km=greens.outline.distance_m(points) / 1e3,
        flagged=np.bincount(site, greens.error_per_slip(dataset.observations)) > 0,
    )
