"""What images that were matched or differenced need besides: their false matches, noise and slopes."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
import pyproj

from geodinv.arrays import Bools, Floats
from geodinv.earth import Topography
from geodinv.interferograms.quadtree import Cell
from geodinv.interferograms.scene import Interferogram

#: Pixels along the side of a block, and robust deviations from its median at which a pixel is false.
_BLOCK, _DEVIATIONS = 8, 5.0
_SLOPES_ACROSS = 24


def false_matches(values_m: Floats) -> Bools:
    """Pixels far from the median of their block: clouds, trees, buildings and failed correlations.

    The scatter that they are judged by is the block's own, or the scene's usual one if that is more.
    """
    rows, columns = values_m.shape
    padded = np.pad(values_m, [(0, -rows % _BLOCK), (0, -columns % _BLOCK)], constant_values=np.nan)
    squares = padded.reshape(-1, _BLOCK, padded.shape[1] // _BLOCK, _BLOCK).swapaxes(1, 2)
    blocks = squares.reshape(*squares.shape[:2], -1)
    off = np.abs(blocks - _medians(blocks))
    scatter = 1.4826 * _medians(off)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        usual = np.nanmedian(scatter)
    # An image without noise has no scatter to judge by.
    false = (off > _DEVIATIONS * np.maximum(scatter, usual)) & (usual > 0)
    return (
        false.reshape(*false.shape[:2], _BLOCK, _BLOCK).swapaxes(1, 2).reshape(padded.shape)[:rows, :columns]
    )


def _medians(blocks: Floats) -> Floats:
    """Along the last axis, without NaN; many times quicker than `nanmedian`."""
    count = (~np.isnan(blocks)).sum(axis=-1, keepdims=True)
    return np.take_along_axis(np.sort(blocks, axis=-1), count // 2, axis=-1)


def speckle_m(values_m: Floats) -> float:
    """The white noise of single pixels, from second differences along some rows, which no slope enters."""
    rough = np.abs(np.diff(values_m[:: 1 + len(values_m) // 300], 2, axis=1))
    known = rough[~np.isnan(rough)]
    return float(1.4826 * np.median(known) / np.sqrt(6)) if len(known) else 0.0


def height_weights(scene: Interferogram, cells: Sequence[Cell], ground: Topography) -> Floats:
    """`[cell, xyz]`: what east, north and up motion each add to the mean change of height in a cell.

    Ground of height h that moves by u stands higher, at a fixed place, by u_up - u · ∇h.
    """
    geod, weights = pyproj.Geod(ellps="WGS84"), np.ones((len(cells), 3))
    for number, cell in enumerate(cells):
        stride = -(-max(cell.pixels.shape) // _SLOPES_ACROSS)
        pixels = cell.positions()
        sampled = (pixels % stride == 0).all(axis=1)
        lon, lat = scene.to_geographic(pixels[sampled] if sampled.any() else pixels[:1])
        step = np.full(len(lon), stride * scene.pixel_m.mean() / 2)
        for axis, azimuth in enumerate((90.0, 0.0)):
            ahead, behind = (
                ground.height(*geod.fwd(lon, lat, 0 * step + azimuth, s)[:2]) for s in (step, -step)
            )
            weights[number, axis] = np.mean((behind - ahead) / (2 * step))
    return weights
