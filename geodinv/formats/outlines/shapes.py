"""What every format of outlines is read into."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats


class Shape(NamedTuple):
    """The vertices of one line or polygon, and what the file says of it, by names in lower case."""

    points: Floats
    is_polygon: bool
    attributes: Mapping[str, str]


class Drawing(NamedTuple):
    """The shapes of a file, the map that it names, and how many lone points it holds besides."""

    format: str
    shapes: list[Shape]
    crs: str | None = None
    lone_points: int = 0


def attributes_of(given: Mapping[str, object] | None) -> dict[str, str]:
    """Names in lower case and values as text, without the empty ones."""
    texts = {str(key).strip().lower(): str(value).strip() for key, value in (given or {}).items()}
    return {key: text for key, text in texts.items() if text.lower() not in ("", "none", "null", "nan")}


def with_holes(rim: Floats, holes: Sequence[Floats]) -> Floats:
    """One ring: each hole is joined to the rim by a path there and back, which encloses nothing."""
    return np.concatenate([rim, *(part for hole in holes for part in (rim[:1], hole, hole[:1], rim[:1]))])
