"""Quadtree cells: small where the displacement varies, and never on both sides of a fault trace."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise, product

import numpy as np

from geodinv.arrays import Bools, Floats, Ints
from geodinv.errors import InputError

#: A cell with data on less than this share of the smallest square is mostly stray pixels, and is left out.
_LEAST_FILL = 0.25


class TooManyCellsError(InputError):
    """Covering the scene and following the trace takes more cells than are allowed."""


@dataclass(frozen=True, eq=False)
class Cell:
    """The `pixels` of a square of the raster that are averaged into one point."""

    rows: slice
    columns: slice
    pixels: Bools

    def mean(self, raster: Floats) -> Floats:
        """The mean of a raster, or of each band along its last axis."""
        return raster[self.rows, self.columns][self.pixels].mean(axis=0, dtype=float)

    def positions(self) -> Ints:
        """Column and row of each pixel."""
        row, column = np.nonzero(self.pixels)
        return np.column_stack([column + self.columns.start, row + self.rows.start])


@dataclass(frozen=True, eq=False)
class _Square:
    """One cell, or two if the trace cuts it; none if the trace bends in it, or it has too few pixels."""

    rows: slice
    columns: slice
    edges: Floats
    cells: list[Cell]
    size_m: float
    bent: bool
    variance_m2: float


@dataclass(frozen=True, eq=False)
class Quadtree:
    """How to cut a raster of displacements, NaN where masked.

    `edges_m` are the straight pieces of the trace, and the pixels within `gap_m` of them must be masked. A
    square in which the trace stays that close to one line is cut along it. Any other that it enters is split.
    What white noise of `speckle_m` in each pixel would add to a square's variance does not count.
    """

    los_m: Floats
    pixel_m: Floats
    edges_m: Floats
    gap_m: float
    smallest_m: float
    largest_m: float
    speckle_m: float = 0.0

    def cells(self, most: int, tolerance_m: float) -> list[Cell]:
        """Split the square of greatest variance times size, until there are `most` cells or all are smooth.

        Variance alone would spend every point on the roughest spot; the size spreads them over the signal.
        """
        waiting: list[tuple[float, int, _Square]] = []
        done: list[_Square] = []
        order = count()

        def add(squares: list[_Square]) -> int:
            for square in squares:
                rough = square.bent or square.variance_m2 > tolerance_m**2
                if rough and self._can_split(square):
                    priority = np.inf if square.bent else square.variance_m2 * square.size_m
                    heapq.heappush(waiting, (-priority, next(order), square))
                else:
                    done.append(square)
            return sum(len(square.cells) for square in squares)

        total = add(self._roots(most))
        while waiting and total <= most:
            square = heapq.heappop(waiting)[2]
            children = list(self._split(square.rows, square.columns, square.edges, (2, 2)))
            if (
                total + sum(len(child.cells) for child in children) - len(square.cells) > most
                and not square.bent
            ):
                done.append(square)
                break
            total += add(children) - len(square.cells)
        if total > most:
            raise TooManyCellsError(
                f"covering the scene and following the trace takes over {most} cells; "
                "raise max_points, max_cell_km or trace_gap_km"
            )
        cells = [cell for square in (*done, *(entry[2] for entry in waiting)) for cell in square.cells]
        return sorted(cells, key=lambda cell: (cell.rows.start, cell.columns.start))

    def _roots(self, most: int) -> list[_Square]:
        rows, columns = self.los_m.shape
        across, down = np.ceil(self.pixel_m * (columns, rows) / np.maximum(self.largest_m, self.pixel_m))
        roots, cells = [], 0
        for root in self._split(slice(0, rows), slice(0, columns), self.edges_m, (int(down), int(across))):
            roots.append(root)
            cells += len(root.cells)
            if cells > most:
                break
        return roots

    def _can_split(self, square: _Square) -> bool:
        longest = max(span.stop - span.start for span in (square.rows, square.columns))
        return longest > 1 and square.size_m >= 2 * self.smallest_m * (1 - 1e-9)

    def _split(self, rows: slice, columns: slice, edges: Floats, parts: tuple[int, int]) -> Iterator[_Square]:
        for part_rows, part_columns in product(_divide(rows, parts[0]), _divide(columns, parts[1])):
            valid = ~np.isnan(self.los_m[part_rows, part_columns])
            if np.count_nonzero(valid) >= self._fewest_pixels:
                yield self._square(part_rows, part_columns, edges, valid)

    @property
    def _fewest_pixels(self) -> float:
        return max(1.0, _LEAST_FILL * self.smallest_m**2 / self.pixel_m.prod())

    def _square(self, rows: slice, columns: slice, edges: Floats, valid: Bools) -> _Square:
        low = (np.array([columns.start, rows.start]) - 0.5) * self.pixel_m
        extent = self.pixel_m * valid.shape[::-1]
        size = float(np.sqrt(extent.prod()))
        edges = clipped_edges(edges, low, low + extent) if len(edges) else edges
        sides = [valid]
        if len(edges):
            middle, normal, deviation = _best_line(edges.reshape(-1, 2))
            if deviation > 0.5 * self.gap_m:
                return _Square(rows, columns, edges, [], size, True, 0.0)
            x, y = (
                np.arange(s.start, s.stop) * self.pixel_m[k] - middle[k]
                for k, s in enumerate((columns, rows))
            )
            left = x * normal[0] + y[:, None] * normal[1] > 0
            sides = [valid & left, valid & ~left]
        cells = [Cell(rows, columns, side) for side in sides if np.count_nonzero(side) >= self._fewest_pixels]
        variance = max(
            (_smooth_variance(self.los_m[rows, columns], cell.pixels, self.speckle_m) for cell in cells),
            default=0.0,
        )
        return _Square(rows, columns, edges, cells, size, False, variance)


def _divide(span: slice, parts: int) -> list[slice]:
    cuts = (span.start + (span.stop - span.start) * k // parts for k in range(parts + 1))
    return [slice(start, stop) for start, stop in pairwise(cuts) if stop > start]


def clipped_edges(edges: Floats, low: Floats, high: Floats) -> Floats:
    """The parts of straight edges that lie in a box (Liang and Barsky)."""
    start, run = edges[:, 0], edges[:, 1] - edges[:, 0]
    safe = np.where(run == 0, 1e-12, run)
    entry, leave = np.sort([(low - start) / safe, (high - start) / safe], axis=0)
    span = np.column_stack([np.maximum(entry.max(axis=1), 0), np.minimum(leave.min(axis=1), 1)])
    return (start[:, None] + span[..., None] * run[:, None])[span[:, 0] < span[:, 1]]


def _best_line(points: Floats) -> tuple[Floats, Floats, float]:
    """A point on the line that fits some points, its normal, and their greatest distance from it."""
    offsets = points - points.mean(axis=0)
    normal = np.linalg.eigh(offsets.T @ offsets)[1][:, 0]
    across = offsets @ normal
    return points.mean(axis=0) + normal * (across.max() + across.min()) / 2, normal, float(np.ptp(across)) / 2


def block_of_pixels(pixels: Bools, parts: int) -> Ints:
    """For each chosen pixel of a square, which of its `parts` x `parts` blocks holds it."""
    row, column = (np.arange(length) * parts // length for length in pixels.shape)
    return (row[:, None] * parts + column)[pixels]


def _smooth_variance(values: Floats, pixels: Bools, speckle_m: float) -> float:
    """The variance among the means of 4 x 4 blocks, which the speckle of single pixels hardly moves."""
    block = block_of_pixels(pixels, 4)
    chosen = values[pixels].astype(float)
    number = np.bincount(block)
    sums = np.bincount(block, chosen - chosen.mean())
    variance = float((sums[number > 0] ** 2 / number[number > 0]).sum() / len(block))
    # Twice what noise gives on average, since it is the luckiest squares that would be split. What is left of
    # the noise only has the larger squares split first.
    noise = 2 * speckle_m**2 * np.count_nonzero(number) / len(block)
    return max(variance - noise, 1e-6 * speckle_m**2)
