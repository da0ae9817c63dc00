"""Frozen dataclasses in one file, with no pickle: a zip of `content.json` and NumPy arrays."""

import dataclasses
import json
import math
import zipfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.errors import InputError
from geodinv.formats.output import PathLike, atomic_file
from geodinv.version import __version__

_CONTENT = "content.json"


def save_archive(path: PathLike, value: Any, *, kind: str, version: int, classes: Iterable[type]) -> None:
    """Store numbers, text, arrays, and tuples, dicts and `classes` of them.

    `classes` are dataclasses or named tuples that their constructors rebuild from their fields.
    """
    encoder = _Encoder(set(classes))
    header = {"format": kind, "format_version": version, "geodinv": __version__}
    content = json.dumps({**header, "content": encoder.encode(value, "")}, indent=1, allow_nan=False)
    with atomic_file(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_CONTENT), content)
        for name, array in encoder.arrays.values():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, array, allow_pickle=False)


def load_archive(
    path: PathLike, *, kind: str, version: int, classes: Iterable[type], **builders: Callable[..., Any]
) -> Any:
    """What `save_archive` stored, in this version or an earlier one. Only `classes` are ever built.

    `builders` take the place of the constructors of some, by name.
    """
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file; give a {kind} as geodinv wrote it")
    try:
        with zipfile.ZipFile(path) as archive:
            stored = json.loads(archive.read(_CONTENT))
            if stored["format"] != kind:
                raise ValueError(f"it holds a {stored['format']}")
            if stored["format_version"] <= version:
                return _decode(stored["content"], archive, {cls.__name__: cls for cls in classes} | builders)
    except Exception as error:  # Damage can surface as nearly any error of zipfile, numpy or a constructor.
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: this is damaged, or is no {kind} ({reason}); write it again") from error
    raise InputError(
        f"{path}: format version {stored['format_version']} is newer than the {version} that "
        f"geodinv {__version__} reads; update geodinv"
    )


def field_names(cls: type) -> list[str]:
    """The stored fields of a dataclass or named tuple."""
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls) if field.init]
    return list(cls._fields)  # type: ignore[attr-defined]


class _Encoder:
    def __init__(self, classes: set[type]) -> None:
        self.classes = classes
        self.arrays: dict[int, tuple[str, np.ndarray]] = {}

    def encode(self, value: Any, place: str) -> Any:
        if type(value) in self.classes:
            fields = {n: self.encode(getattr(value, n), f"{place}/{n}") for n in field_names(type(value))}
            return {"class": type(value).__name__, "fields": fields}
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return {"array": self.arrays.setdefault(id(value), (place.lstrip("/") or "value", value))[0]}
        if isinstance(value, Mapping):
            items = enumerate(value.items())
            return {"dict": [[self.encode(k, place), self.encode(v, f"{place}/{i}")] for i, (k, v) in items]}
        if type(value) in (tuple, list):
            return {type(value).__name__: [self.encode(v, f"{place}/{i}") for i, v in enumerate(value)]}
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": repr(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        raise TypeError(f"{place} is a {type(value).__name__}, which is not among the classes to store")


def _decode(node: Any, archive: zipfile.ZipFile, classes: Mapping[str, Callable[..., Any]]) -> Any:
    def inner(child: Any) -> Any:
        return _decode(child, archive, classes)

    match node:
        case {"class": name, "fields": fields}:
            if name not in classes:
                raise ValueError(f"{name} is not a part of it")
            return classes[name](**{key: inner(child) for key, child in fields.items()})
        case {"array": name}:
            return _read_array(archive, f"{name}.npy")
        case {"dict": pairs}:
            return {inner(key): inner(child) for key, child in pairs}
        case {"tuple": items}:
            return tuple(map(inner, items))
        case {"list": items}:
            return list(map(inner, items))
        case {"float": text}:
            return float(text)
        case dict() | list():
            raise ValueError("an entry is not understood")
    return node


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as file:
        array = np.lib.format.read_array(file, allow_pickle=False)
        file.read()  # The checksum is tested at the end of a member.
    array.setflags(write=False)
    return array
