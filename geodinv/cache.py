"""A cache of arrays on disk, by the content of their inputs. Losing any of it costs only time.

Entries are written whole and then renamed, so runs can share the folder, and each carries checksums, so a
damaged one reads as absent.
"""

import dataclasses
import hashlib
import os
import sys
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.errors import warn
from geodinv.scratch import scratch_folder
from geodinv.version import __version__

#: Part of every key, with the version of geodinv: entries of another layout are never opened.
CACHE_FORMAT_VERSION = 7
_DEFAULT_LIMIT_GB = 5.0

Arrays = dict[str, np.ndarray]


def folder() -> Path | None:
    """`GEODINV_CACHE`, or the user's cache folder. `GEODINV_CACHE=off` turns the cache off."""
    chosen = os.environ.get("GEODINV_CACHE")
    if chosen:
        return None if chosen == "off" else Path(chosen).expanduser()
    usual = {"darwin": "~/Library/Caches", "win32": "~/AppData/Local"}.get(sys.platform, "~/.cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or usual).expanduser() / "geodinv"


def key(*inputs: Any) -> str:
    """A digest of arrays, numbers, text, and dataclasses and collections of them.

    >>> key(np.arange(3.0), {"a": 1}) == key(np.arange(3.0), {"a": 1}) != key(np.arange(3.0), {"a": 2})
    True
    """
    digest = hashlib.sha256()
    for chunk in _chunks((CACHE_FORMAT_VERSION, __version__, inputs)):
        digest.update(chunk)
    return digest.hexdigest()[:32]


def _chunks(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield f"<{value.dtype}{value.shape}>".encode()
        yield value.tobytes()
    elif dataclasses.is_dataclass(value):
        fields = {
            field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.compare
        }
        yield from _chunks((type(value).__name__, fields))
    elif isinstance(value, Mapping):
        yield from _chunks(sorted(value.items()))
    elif isinstance(value, list | tuple):
        yield f"<{len(value)} items>".encode()
        for item in value:
            yield from _chunks(item)
    elif value is None or isinstance(value, str | bytes | int | float | np.generic):
        yield f"<{value.item() if isinstance(value, np.generic) else value!r}>".encode()
    else:
        raise TypeError(f"the content of a {type(value).__name__} is not known, so it cannot be a cache key")


def load(name: str) -> Arrays | None:
    """The entry with a name such as "mesh/<key>", unless it is absent or damaged."""
    root = folder()
    if root is None:
        return None
    path = root / f"{name}.npz"
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = {}
            for member in archive.namelist():
                with archive.open(member) as file:
                    arrays[member.removesuffix(".npy")] = np.lib.format.read_array(file, allow_pickle=False)
                    file.read()  # The checksum is tested at the end of a member.
        if arrays.pop("_members").tolist() != sorted(arrays):
            raise ValueError("members are missing")
    except (FileNotFoundError, NotADirectoryError):
        return None
    except Exception:  # Damage can surface as nearly any error of zipfile or of numpy's header parser.
        warn("a damaged cache entry was found and is being rebuilt")
        with suppress(OSError):
            path.unlink()
        return None
    with suppress(OSError):
        path.touch()
    return arrays


def names(prefix: str) -> list[str]:
    """The entries under a name such as "greens/<key>"."""
    root = folder()
    return [] if root is None else sorted(f"{prefix}/{path.stem}" for path in (root / prefix).glob("*.npz"))


def store(name: str, arrays: Mapping[str, np.ndarray]) -> None:
    """Keep an entry. If that fails, as on a full disk, warn and go on."""
    root = folder()
    if root is None:
        return
    path = root / f"{name}.npz"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(root) as scratch:
            members: dict[str, Any] = {**arrays, "_members": np.array(sorted(arrays))}
            np.savez(scratch / "entry", **members)
            (scratch / "entry.npz").replace(path)
        _trim(root)
    except OSError as error:
        warn(
            f"the cache could not be written ({error.strerror or error}); set GEODINV_CACHE to another folder"
        )


def _trim(root: Path) -> None:
    """Drop the entries longest unused, down to `GEODINV_CACHE_GB`. Only names made by `key` are touched."""
    try:
        room = 1e9 * float(os.environ.get("GEODINV_CACHE_GB", _DEFAULT_LIMIT_GB))
    except ValueError:
        room = 1e9 * _DEFAULT_LIMIT_GB
    entries = []
    for path in root.rglob("[0-9a-f]" * 32 + ".npz"):
        with suppress(FileNotFoundError):
            entries.append((path.stat().st_mtime, path.stat().st_size, path))
    for _, size, path in sorted(entries, reverse=True):
        room -= size
        if room < 0:
            path.unlink(missing_ok=True)
