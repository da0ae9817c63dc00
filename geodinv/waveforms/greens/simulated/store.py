"""Runs that have been made. One serves every request for some of its places and no more than its time."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from geodinv import cache
from geodinv.arrays import Floats, Ints
from geodinv.greens.memory import find_rows
from geodinv.waveforms.greens.spectral.simulation import Recording

#: Raise it when the numbers of a run change.
_RECIPE = 1


def rounded(lon: Floats, lat: Floats, depth_km: Floats | float = 0.0) -> Floats:
    """`[place, 3]`, equal where the places are to a millimetre."""
    return (
        np.column_stack(np.broadcast_arrays((lon % 360).round(8), lat.round(8), np.round(depth_km, 6))) + 0.0
    )


class Kept(NamedTuple):
    """A recording, and its row for each place that was asked for."""

    recording: Recording
    rows: Ints


class Store:
    """In memory, and in the cache on disk unless the model is of a class whose content is unknown."""

    def __init__(self, *model: Any) -> None:
        self._memory: dict[str, dict[str, cache.Arrays]] = {}
        self._model: str | None = None
        with suppress(TypeError):
            self._model = cache.key(_RECIPE, model)

    def find(self, run: Any, places: Floats, end_s: float) -> Kept | None:
        folder = self._folder(run)
        held = self._memory.setdefault(folder, {})
        for name in dict.fromkeys([*held, *(cache.names(folder) if self._model else ())]):
            entry = held.get(name) or cache.load(name)
            if entry is None or entry["end_s"] < end_s - 1e-9:
                continue
            if (rows := find_rows(_comparable(places), _comparable(entry["places"]))) is not None:
                held[name] = entry
                return Kept(Recording(entry["changes"], float(entry["step_s"])), rows)
        return None

    def keep(self, run: Any, places: Floats, end_s: float, recording: Recording) -> None:
        folder = self._folder(run)
        name = f"{folder}/{cache.key(places, end_s)}"
        entry = {"places": places, "end_s": end_s, **recording._asdict()}
        held = self._memory.setdefault(folder, {})
        held[name] = {key: np.asarray(value) for key, value in entry.items()}
        if self._model:
            cache.store(name, held[name])

    def _folder(self, run: Any) -> str:
        return f"simulated/{cache.key(self._model, run)}"


def _comparable(places: Floats) -> np.ndarray:
    return np.ascontiguousarray(places).view("V24").ravel()
