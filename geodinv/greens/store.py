"""Green's functions in the cache on disk, in blocks of patches, so that a killed run resumes."""

import numpy as np

from geodinv import cache
from geodinv.arrays import Floats
from geodinv.data import Observations
from geodinv.fault import Patches
from geodinv.greens.memory import Solve, find_rows, patch_keys, row_keys

_BLOCK_ENTRIES = 2**24
_BLOCK_PATCHES = 512


class Store:
    """The columns of one mesh and earth, named by `key`. A block serves any request for some of its rows."""

    def __init__(self, key: str) -> None:
        self._folder = f"greens/{key}"
        self._indexes: dict[str, cache.Arrays] = {}

    def get(self, patches: Patches, observations: Observations, solve: Solve) -> Floats:
        """The matrix, with `solve` called only for the patches that are not stored."""
        rows, keys = row_keys(observations), patch_keys(patches)
        matrix = np.empty((len(rows), len(keys), 2))
        missing = np.ones(len(keys), dtype=bool)
        for name in cache.names(f"{self._folder}/index"):
            if missing.any():
                self._fill(name, rows, keys, matrix, missing)
        new = np.flatnonzero(missing)
        # With few rows the solver works by reciprocity, at a cost that does not grow with the patches.
        step = max(
            1, min(_BLOCK_ENTRIES // len(rows), _BLOCK_PATCHES if len(rows) > 2 * len(new) else len(new))
        )
        for part in (new[start : start + step] for start in range(0, len(new), step)):
            block = solve(patches[part], observations)
            matrix[:, part] = block
            index = {"rows": rows, "patches": np.array([keys[i] for i in part], dtype=f"V{len(keys[0])}")}
            name = cache.key(index)
            cache.store(f"{self._folder}/{name}", {"matrix": block})
            cache.store(f"{self._folder}/index/{name}", index)
        return matrix

    def _fill(
        self, name: str, rows: np.ndarray, keys: list[bytes], matrix: Floats, missing: np.ndarray
    ) -> None:
        index = self._indexes.get(name) or cache.load(name)
        if index is None:
            return
        self._indexes[name] = index
        column_of = {key: column for column, key in enumerate(index["patches"].tolist())}
        wanted = [i for i in np.flatnonzero(missing) if keys[i] in column_of]
        place = find_rows(rows, index["rows"]) if wanted else None
        block = None if place is None else cache.load(name.replace("/index/", "/"))
        if block is not None and place is not None:
            matrix[:, wanted] = block["matrix"][np.ix_(place, np.array([column_of[keys[i]] for i in wanted]))]
            missing[wanted] = False
