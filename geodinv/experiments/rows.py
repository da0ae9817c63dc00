"""The data of a search, whitened and freed of ramps, and what slip in a half-space makes of them."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from geodinv.arrays import Floats
from geodinv.data import Dataset, Insar, Observations
from geodinv.data.dataset import site_lengths
from geodinv.fault import Patches
from geodinv.fault.clipping import below_zero
from geodinv.fault.rake import rake_vector
from geodinv.frame import Frame
from geodinv.greens.dislocations import ground
from geodinv.greens.sites import Sites

#: The error of a coarse plane: shares of the displacement at the site, and of the largest at any site.
_LOCAL_ERROR, _PEAK_ERROR = 0.04, 0.008


class Rows:
    """`extra_m` is an independent error to add to the rows of each dataset."""

    def __init__(
        self, data: Sequence[Dataset], frame: Frame, poisson: float, extra_m: Sequence[Floats]
    ) -> None:
        self.data, self.frame, self._poisson = data, frame, poisson
        self.observations = Observations.join([dataset.observations for dataset in data])
        self._sites = Sites.of(self.observations, frame)
        self._whiteners = [d.whitener(extra) for d, extra in zip(data, extra_m, strict=True)]
        self._ends = np.cumsum([len(dataset.values_m) for dataset in data])[:-1]
        ramps = self._whitened(scipy.linalg.block_diag(*(dataset.ramp_matrix() for dataset in data)))
        self._ramps = np.linalg.qr(ramps)[0]
        self._values_m = np.concatenate([dataset.values_m for dataset in data])
        self.observed = self.reduced(self._values_m)
        self.taken_m: Floats = np.zeros(len(self._values_m))

    @property
    def freedom(self) -> int:
        return len(self.observed) - self._ramps.shape[1]

    def less(self, values_m: Floats) -> Rows:
        """The same rows, with something taken from the data as they were given."""
        other = copy.copy(self)
        other.observed, other.taken_m = self.reduced(self._values_m - values_m), values_m
        return other

    def response_m(self, patches: Patches, ground_m: float, rakes: Floats) -> Floats:
        """`[row, patch, rake]` for 1 m of slip under a flat ground. A site on the trace sees nothing."""
        corners, owner = below_zero(patches.corners - np.array([0, 0, ground_m]))
        slips = rake_vector(rakes) @ patches.slip_axes[owner]
        moved = np.nan_to_num(ground.at_points(self._sites.points, corners, slips, self._poisson), copy=False)
        return (self._sites.project(moved.T) @ np.eye(len(patches))[owner]).mT

    def grid_response_m(self, patches: Patches, columns: int, ground_m: float, rake: float) -> Floats:
        """`response_m` for one rake, and quicker, for the cells of a flat grid."""
        corners = patches.corners.reshape(-1, columns, 4, 3) - np.array([0, 0, ground_m])
        if corners[..., 2].max() > 1.0:
            return self.response_m(patches, ground_m, np.array([rake]))[:, :, 0]
        nodes = np.empty((len(corners) + 1, columns + 1, 3))
        nodes[:-1, :-1], nodes[:-1, -1] = corners[:, :, 0], corners[:, -1, 1]
        nodes[-1, :-1], nodes[-1, -1] = corners[-1, :, 3], corners[-1, -1, 2]
        nodes[..., 2] = np.minimum(nodes[..., 2], 0)
        slip = rake_vector(rake) @ patches[-1:].slip_axes[0]
        moved = np.nan_to_num(ground.on_grid(self._sites.points, nodes, slip, self._poisson), copy=False)
        return self._sites.project(moved.reshape(len(patches), 3, -1).T)

    def reduced(self, rows: Floats) -> Floats:
        white = self._whitened(rows)
        return white - self._ramps @ (self._ramps.T @ white)

    def _whitened(self, rows: Floats) -> Floats:
        parts = zip(self.data, self._whiteners, np.split(rows, self._ends), strict=True)
        return np.concatenate(
            [np.sqrt(dataset.weight) * whitener.apply(part) for dataset, whitener, part in parts]
        )


def model_errors_m(data: Sequence[Dataset], factor: float) -> list[Floats]:
    """They keep precise sites beside the fault from deciding its plane."""
    sizes = [site_lengths(_moved_m(d), d.site_of_row) for d in data]
    peak = max(size.max() for size in sizes)
    return [factor * np.hypot(_LOCAL_ERROR * size, _PEAK_ERROR * peak) for size in sizes]


def reach_km(data: Sequence[Dataset], frame: Frame) -> float:
    """The distance from the frame's origin within which the ground moved most: about the fault's size."""
    distances = np.concatenate([_distances_km(dataset, frame)[dataset.site_of_row] for dataset in data])
    moved = np.concatenate([_moved_m(dataset) for dataset in data])
    return 1.5 * float(np.quantile(distances, 0.8, weights=moved**2 + 1e-18, method="inverted_cdf"))


def thinned(data: Sequence[Dataset], most: int, frame: Frame, reach_km: float) -> list[Dataset]:
    """About `most` sites in all, shared out evenly among the datasets, and denser within the reach."""
    counts = np.array([len(dataset) for dataset in data])
    each = max((n for n in range(20, most + 1) if np.minimum(counts, n).sum() <= most), default=20)
    kept = []
    for dataset in data:
        luck = np.random.default_rng(0).exponential(size=len(dataset))
        rank = np.argsort(np.argsort(luck * (1 + (_distances_km(dataset, frame) / reach_km) ** 2)))
        kept.append(dataset if len(dataset) <= each else dataset.select(rank < each))
    return kept


def _moved_m(dataset: Dataset) -> Floats:
    return dataset.values_m - (np.median(dataset.values_m) if isinstance(dataset, Insar) else 0)


def _distances_km(dataset: Dataset, frame: Frame) -> Floats:
    return np.hypot(*frame.to_local(dataset.lon, dataset.lat).T) / 1e3
