"""All that is needed to repeat a run."""

from __future__ import annotations

import hashlib
import os
import platform
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from geodinv.formats.notes import Notes, read_and_assumed
from geodinv.version import __version__

#: Those that can change a number or a figure.
_LIBRARIES = frozenset(
    {"cutde", "gmsh", "h5py", "matplotlib", "meshio", "mkl", "numpy", "obspy", "pyamg", "pygrt_kit"}
    | {"pymetis", "pypardiso", "pyproj", "rasterio", "scipy", "sfepy", "xarray"}
)


class InputFile(NamedTuple):
    """A file that was read, what it or the user said of it, and what was assumed where neither did."""

    path: str
    size_bytes: int
    sha256: str
    understood: tuple[str, ...]
    assumed: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """The study, command, inputs and software of a run, with its timings and warnings. Make it with `of`."""

    study_text: str
    command: str
    inputs: tuple[InputFile, ...]
    timings_s: Mapping[str, float]
    warnings: tuple[str, ...]
    versions: Mapping[str, str]
    written_utc: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))

    @classmethod
    def of(
        cls,
        *,
        study_text: str = "",
        command: str = "",
        notes: Notes | None = None,
        timings_s: Mapping[str, float] | None = None,
        warnings: Iterable[str] = (),
    ) -> Provenance:
        """From what `recorded_notes`, `recorded_timings` and `recorded_warnings` collected."""
        return cls(
            study_text=study_text,
            command=command,
            inputs=tuple(_described(path, said) for path, said in (notes or {}).items() if path.is_file()),
            timings_s=dict(timings_s or {}),
            warnings=tuple(warnings),
            versions=versions(),
        )


def versions() -> dict[str, str]:
    """Of geodinv, Python, the system and the installed libraries that matter."""
    found: dict[str, str] = {}
    # The names of their metadata folders say it; importlib.metadata takes twenty times as long.
    for folder in reversed(sys.path):
        with suppress(OSError):
            for entry in os.listdir(folder or "."):  # noqa: PTH208
                name, _, number = entry.removesuffix(".dist-info").partition("-")
                if entry.endswith(".dist-info") and name.lower() in _LIBRARIES:
                    found[name.lower()] = number
    for name in _LIBRARIES - found.keys():
        if hasattr(sys.modules.get(name), "__version__"):
            found[name] = str(sys.modules[name].__version__)
    system = f"{platform.system()} {platform.machine()}"
    return {"geodinv": __version__, "python": platform.python_version(), "system": system} | dict(
        sorted(found.items())
    )


def _described(path: Path, understood: Iterable[str]) -> InputFile:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    # A report is passed around, so it names no more of the user's folders than the run did.
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return InputFile(shown.as_posix(), path.stat().st_size, digest, *read_and_assumed(understood))
