"""The covariance of the means of cells, from that of their pixels."""

from collections.abc import Sequence

import numpy as np
import scipy  # Loads each of its packages when first used.
from scipy.spatial.distance import cdist

from geodinv.arrays import Floats
from geodinv.data import ExponentialCovariance
from geodinv.frame import Frame
from geodinv.interferograms.quadtree import Cell, block_of_pixels
from geodinv.interferograms.scene import Interferogram
from geodinv.progress import track

_MOST_BLOCKS_A_SIDE = 4
_ROWS_AT_ONCE = 256


def covariance_of_means(scene: Interferogram, cells: Sequence[Cell], noise: ExponentialCovariance) -> Floats:
    """A C Aᵀ in m², for the covariance C of the pixels and the matrix A that averages them.

    Each cell stands as a few blocks. The mean distance between the pixels of two blocks is taken as
    sqrt(r² + (s₁² + s₂²) / 2), from the distance r of their centres and their rms radii s. That is right to
    second order, and keeps the matrix positive definite however close the cells are.
    """
    blocks = [_blocks(scene, cell, 1e3 * noise.length_km) for cell in cells]
    owner = np.repeat(np.arange(len(cells)), [len(part) for part in blocks])
    share, radius2, *centre = np.concatenate(blocks).T
    lon, lat = scene.to_geographic(np.column_stack(centre))
    points = Frame.around(lon, lat).to_local(lon, lat)
    average = scipy.sparse.csc_array((share, (owner, np.arange(len(owner)))))

    covariance = np.zeros((len(cells), len(cells)))
    for start in track(range(0, len(cells), _ROWS_AT_ONCE), "averaging the covariance"):
        stop = start + _ROWS_AT_ONCE
        first, last = np.searchsorted(owner, [start, stop])
        distance2 = cdist(points[:last], points[first:last], "sqeuclidean")
        distance2 += radius2[:last, None] / 2
        distance2 += radius2[first:last] / 2
        part = average[start:stop, first:last] @ (average[:stop, :last] @ noise.at(np.sqrt(distance2))).T
        covariance[start:stop, :stop] = part
        covariance[:stop, start:stop] = part.T
        covariance[start:stop, start:stop] = (part[:, start:] + part[:, start:].T) / 2

    for k, (cell, parts) in enumerate(zip(cells, blocks, strict=True)):
        # Blocks wider than the correlation length have more variance than the second-order rule gives them.
        if 6 * parts[:, 1].max() > (1e3 * noise.length_km) ** 2:
            covariance[k, k] = max(covariance[k, k], _exact_variance(cell, scene.pixel_m, noise))
        covariance[k, k] += noise.nugget_m**2 / np.count_nonzero(cell.pixels)
    return covariance


def _blocks(scene: Interferogram, cell: Cell, length_m: float) -> Floats:
    """A row for each block: its share of the cell, its mean squared radius in m², and its column and row."""
    size = (scene.pixel_m * cell.pixels.shape[::-1]).max()
    block = block_of_pixels(cell.pixels, int(np.clip(np.ceil(2 * size / length_m), 2, _MOST_BLOCKS_A_SIDE)))
    positions = cell.positions()
    number = np.bincount(block)
    centre = (
        np.column_stack([np.bincount(block, axis) for axis in positions.T]) / np.maximum(number, 1)[:, None]
    )
    spread = np.bincount(block, (((positions - centre[block]) * scene.pixel_m) ** 2).sum(axis=1))
    return np.column_stack([number / len(block), spread / np.maximum(number, 1), centre])[number > 0]


def _exact_variance(cell: Cell, pixel_m: Floats, noise: ExponentialCovariance) -> float:
    """The variance of the mean of a cell's correlated noise, from the number of its pairs at each lag."""
    shape = [scipy.fft.next_fast_len(2 * length - 1, real=True) for length in cell.pixels.shape]
    pairs = scipy.fft.irfft2(np.abs(scipy.fft.rfft2(cell.pixels, shape)) ** 2, shape)
    north, east = (
        np.fft.fftfreq(length, 1 / length) * step for length, step in zip(shape, pixel_m[::-1], strict=True)
    )
    return float(np.vdot(pairs, noise.at(np.sqrt(north[:, None] ** 2 + east**2))) / pairs.sum())
