"""Array types, and the checks that make an object immutable and valid once built."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geodinv.errors import InputError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def frozen(
    values: ArrayLike, name: str, shape: tuple[int | None, ...] | None = None, *, allow_nan: bool = False
) -> Floats:
    """A read-only copy of finite numbers. `None` in `shape` stands for any length.

    A masked entry counts as NaN, whatever lies hidden under its mask.
    """
    try:
        array = unmasked(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers ({error})") from error
    if shape is not None and (
        array.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, array.shape, strict=True))
    ):
        wanted = ", ".join("n" if n is None else str(n) for n in shape)
        raise InputError(f"{name} has shape {array.shape}; give shape ({wanted})")
    bad = np.isinf(array) if allow_nan else ~np.isfinite(array)
    if bad.any():
        entry = f" at entry {np.argwhere(bad)[0][0] + 1}" if array.ndim else ""
        what = "masked" if np.ma.is_masked(values) else array[bad][0]
        raise InputError(f"{name} is {what}{entry}; give a finite number")
    array.setflags(write=False)
    return array


def unmasked(values: ArrayLike) -> Floats:
    """A copy of some numbers, with NaN for the masked ones.

    >>> unmasked([np.ma.masked_equal([1, -999], -999)]).tolist()
    [[1.0, nan]]
    """
    parts = values if isinstance(values, list | tuple) else ()
    if np.ma.isMaskedArray(values) or any(isinstance(part, np.ma.MaskedArray) for part in parts):
        return np.ma.array(values, dtype=float, copy=True).filled(np.nan)
    return np.array(values, dtype=float)


def assign(instance: object, **fields: object) -> None:
    """Set the fields of a frozen dataclass while it is being built."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of the named choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(map(repr, choices))}")


def check_positive(**values: float | None) -> None:
    """Refuse a given value that is not a finite number above zero."""
    for name, value in values.items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{name} is {value:g}; give a positive value")


def unit(vectors: Floats) -> Floats:
    """Vectors along the last axis, scaled to length 1."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
