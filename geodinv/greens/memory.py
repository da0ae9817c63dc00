"""Green's functions already solved in this process, by patch and by row."""

from collections.abc import Callable, Sequence

import numpy as np

from geodinv.arrays import Floats, Ints
from geodinv.data import Observations
from geodinv.fault import Patches

Solve = Callable[[Patches, Observations], Floats]


def row_keys(observations: Observations) -> np.ndarray:
    """One comparable value per row, equal where site and direction are."""
    table = np.column_stack([observations.lon % 360, observations.lat, observations.direction]) + 0.0
    return np.ascontiguousarray(table.round(10) + 0.0).view("V40").ravel()


def patch_keys(patches: Patches) -> list[bytes]:
    """One key per patch, equal where the segment is, and the corners are to a tenth of a millimetre."""
    table = np.column_stack([np.rint(1e4 * patches.corners.reshape(-1, 12)), patches.segment])
    return [row.tobytes() for row in table.astype(np.int64)]


def find_rows(wanted: np.ndarray, known: np.ndarray) -> Ints | None:
    """Where each wanted row key stands among the known ones, if all do."""
    if len(known) == 0:
        return None
    order = np.argsort(known)
    place = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
    return place if (known[place] == wanted).all() else None


class Columns:
    """Keeps each patch's column for a fixed set of rows. Other rows are solved for and not kept."""

    def __init__(self, parts: Sequence[Observations]) -> None:
        self._observations = Observations.join(parts) if parts else None
        self._rows = row_keys(self._observations) if self._observations else np.zeros(0, "V40")
        self._kept: dict[bytes, Floats] = {}

    def get(self, patches: Patches, observations: Observations, solve: Solve) -> Floats:
        """The matrix, with `solve` called only for new patches."""
        rows = find_rows(row_keys(observations), self._rows)
        if rows is None or self._observations is None:
            return solve(patches, observations)
        keys = patch_keys(patches)
        new = np.array([i for i, key in enumerate(keys) if key not in self._kept], dtype=int)
        if len(new):
            solved = np.ascontiguousarray(solve(patches[new], self._observations).transpose(1, 0, 2))
            self._kept.update(zip((keys[i] for i in new), solved, strict=True))
        matrix = np.empty((len(rows), len(keys), 2))
        for column, key in enumerate(keys):
            matrix[:, column] = self._kept[key][rows]
        return matrix
