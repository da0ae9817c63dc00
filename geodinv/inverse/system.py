"""The data side of the problem: rows whitened, freed of nuisance signals, and reduced once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodinv.arrays import Floats, Ints
from geodinv.data import Dataset
from geodinv.data.noise import Whitener
from geodinv.inverse.quadratic import Quadratic


@dataclass(frozen=True, eq=False)
class Block:
    """One dataset, its rows of the Green's matrix, and the errors given to them, as in `Fit`."""

    dataset: Dataset
    kernel: Floats
    weight: float
    extra_sigma_m: Floats
    error_modes_m: Floats

    @cached_property
    def whitener(self) -> Whitener:
        return self.dataset.whitener(self.extra_sigma_m)

    @cached_property
    def ramps(self) -> Floats:
        return self.dataset.ramp_matrix()

    def whiten(self, rows: Floats) -> Floats:
        white = self.whitener.apply(rows)
        white *= np.sqrt(self.weight)
        return white

    def with_weight(self, weight: float) -> Block:
        """Another weight, which needs no new whitener."""
        block = replace(self, weight=weight)
        vars(block).update(whitener=self.whitener, ramps=self.ramps)
        return block

    def with_extra_sigma(self, extra_sigma_m: Floats) -> Block:
        same = np.array_equal(extra_sigma_m, self.extra_sigma_m)
        return self if same else replace(self, extra_sigma_m=extra_sigma_m)


class System:
    """Blocks stacked so that the misfit is ‖rows x - values‖².

    Ramps, which are free, and the modes of the prediction covariance, which have unit variance, are linear
    nuisances. Minimising over them leaves the weight I - B Bᵀ on whitened residuals, with B as thin as they
    are few; its square root is applied to the rows.
    """

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = tuple(blocks)
        self.parts = _slices([len(block.kernel) for block in blocks])
        self._ramp_parts = _slices([block.ramps.shape[1] for block in blocks])
        self._eliminate_nuisances()
        self.rows = np.empty((self.parts[-1].stop, blocks[0].kernel.shape[1]))
        for block, part in zip(blocks, self.parts, strict=True):
            self.rows[part] = block.whiten(block.kernel)
        self._deflate(self.rows)
        self.values = self.reduce([block.dataset.values_m for block in blocks])

    @cached_property
    def misfit(self) -> Quadratic:
        return Quadratic.of_rows(self.rows, self.values)

    @property
    def freedom(self) -> Floats:
        """For each row, the share of it that the ramps do not use up."""
        return 1 - (self._basis[:, self._strength > 1 - 1e-9] ** 2).sum(axis=1)

    def reduce(self, values_m: Sequence[Floats]) -> Floats:
        """Values for each dataset, as they would stand in `values`."""
        return self._deflate(self._whiten(values_m))

    def ramp_coefficients(self, x: Floats) -> list[Floats]:
        """The best ramp of each dataset for a solution."""
        residual = self._whiten([block.dataset.values_m - block.kernel @ x for block in self.blocks])
        nuisances = self._to_nuisances @ (self._basis.T @ residual)
        return [nuisances[part] for part in self._ramp_parts]

    def left_out(self, x: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """For each row, its residual in m had its site been left out of the fit, and the variance of that.

        `spread` times its transpose is the posterior covariance of x. With K the covariance of the data under
        the prior and P the site's block of K⁻¹, these are P⁻¹ (K⁻¹ d) and P⁻¹, so nothing is solved again.
        """
        pull = self._deflate(self.values - self.rows @ x)
        explained = self._deflate(self.rows @ spread)
        residuals, variances = [], []
        for block, part in zip(self.blocks, self.parts, strict=True):
            site, back = block.dataset.site_of_row, block.whitener.apply_transposed
            place = np.arange(len(site)) - np.searchsorted(site, site)
            taken = back(np.hstack([explained[part], self._basis[part] * self._strength]))
            covariance = np.linalg.inv(_site_precisions(block.whitener, taken, site, place))
            pulls = np.zeros(covariance.shape[:2])
            pulls[site, place] = back(pull[part])
            residuals.append((covariance[site, place] * pulls[site]).sum(axis=1) / np.sqrt(block.weight))
            variances.append(covariance[site, place, place] / block.weight)
        return np.concatenate(residuals), np.concatenate(variances)

    def _whiten(self, values_m: Sequence[Floats]) -> Floats:
        return np.concatenate([block.whiten(v) for block, v in zip(self.blocks, values_m, strict=True)])

    def _deflate(self, white: Floats) -> Floats:
        """Apply √(I - B Bᵀ) in place."""
        loss = np.where(self._strength > 1 - 1e-12, 1, 1 - np.sqrt(np.abs(1 - self._strength**2)))
        amounts = (self._basis * loss).T @ white
        for part in self.parts if len(loss) else ():
            white[part] -= self._basis[part] @ amounts
        return white

    def _eliminate_nuisances(self) -> None:
        count, ramps = self.parts[-1].stop, self._ramp_parts[-1].stop
        modes = self.blocks[0].error_modes_m.shape[1]
        columns = np.zeros((count + modes, ramps + modes))
        columns[count:, ramps:] = np.eye(modes)
        for block, part, own in zip(self.blocks, self.parts, self._ramp_parts, strict=True):
            if block.ramps.size:
                columns[part, own] = block.whiten(block.ramps)
            if modes:
                columns[part, ramps:] = block.whiten(block.error_modes_m)
        scale = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        left, singular, right = np.linalg.svd(columns / scale, full_matrices=False)
        # Points on a line do not determine every term of a ramp.
        rank = singular > 1e-9
        self._basis, self._strength, turn = np.linalg.svd(left[:count, rank], full_matrices=False)
        self._to_nuisances = (right[rank].T / singular[rank] / scale[:, None]) @ turn.T * self._strength


def _site_precisions(whitener: Whitener, taken: Floats, site: Ints, place: Ints) -> Floats:
    """`[site, place, place]`: the blocks of C⁻¹ - taken takenᵀ, padded with the identity."""
    size = place.max() + 1
    blocks = np.tile(np.eye(size), (site.max() + 1, 1, 1))
    # The margin keeps a site that alone decides some of the slip above round-off.
    blocks[site, place, place] = (1 + 1e-9) * whitener.precision_diagonal - np.einsum(
        "rc,rc->r", taken, taken
    )
    if size > 1:
        precision = whitener.factor.T @ whitener.factor  # Only stations have several rows; theirs is sparse.
        for step in range(1, size):
            row = np.flatnonzero(place >= step)
            value = precision.diagonal(step)[row - step] - np.einsum(
                "rc,rc->r", taken[row], taken[row - step]
            )
            blocks[site[row], place[row], place[row] - step] = value
            blocks[site[row], place[row] - step, place[row]] = value
    return blocks


def _slices(counts: Sequence[int]) -> list[slice]:
    stops = np.cumsum(counts).tolist()
    return [slice(stop - count, stop) for stop, count in zip(stops, counts, strict=True)]
