"""Folders of results: written whole, with earlier runs kept and all other files left alone."""

import hashlib
import itertools
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from geodinv.errors import InputError
from geodinv.formats.notes import was_read
from geodinv.formats.output import PathLike, check_writable, scratch_for
from geodinv.scratch import clear_abandoned

#: What a run wrote: after the title, a SHA-256 and a path on each line. Format 1 has bare names and no title.
_MANIFEST, _TITLE = ".geodinv-files", "# the files of a geodinv run, format 2"
#: It marks a complete result, so it is the first to go and the last to come.
_SUMMARY = "summary.json"


def check_folder(path: PathLike, names: Iterable[str]) -> None:
    """Refuse, before any long work, a folder in which these files could not be written at the end."""
    check_writable(path, folder=True)
    folder = Path(path).resolve()
    if problem := _obstacle(path, names, _earlier_files(folder)):
        raise InputError(f"{problem}; move it, or choose another folder")


@contextmanager
def atomic_folder(path: PathLike) -> Iterator[Path]:
    """A scratch folder whose files move into `path` once all are written.

    The files of an earlier run there first move to `previous/1`, `previous/2`, ... inside it, but for those
    that this run has read and does not replace. No other file is touched: if one is in the way, the new files
    go to a folder of their own, and that is an error.
    """
    check_writable(path, folder=True)
    target = Path(path).resolve()
    clear_abandoned(target.parent)
    with scratch_for(target, target if target.exists() else target.parent) as scratch:
        staged = scratch / "new"
        staged.mkdir()
        yield staged
        names = sorted(file.relative_to(staged).as_posix() for file in staged.rglob("*") if file.is_file())
        earlier = _earlier_files(target)
        problem = _obstacle(path, names, earlier)
        staying = [] if problem else [n for n in earlier if n not in names and was_read(target / n)]
        _write_manifest(staged, {n: staged / n for n in names} | {n: target / n for n in staying})
        if problem:
            aside = staged.rename(_first_free(target, "results-{}"))
            raise InputError(f"{problem}, so the results are in {Path(path) / aside.name}; move either")
        if not target.exists():
            staged.rename(target)
            return
        _set_aside(target, [name for name in earlier if name not in staying])
        for name in [_MANIFEST, *sorted(names, key=_SUMMARY.__eq__)]:
            _move(staged / name, target / name)


def _digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _write_manifest(staged: Path, files: dict[str, Path]) -> None:
    lines = [f"{_digest(file)}  {name}" for name, file in files.items()]
    (staged / _MANIFEST).write_text("\n".join([_TITLE, *lines, ""]), encoding="utf-8")


def _earlier_files(folder: Path) -> list[str]:
    """The files that a run wrote there, and that nobody has changed since."""
    if not (folder / _MANIFEST).is_file():
        return []
    lines = (folder / _MANIFEST).read_text(encoding="utf-8", errors="replace").splitlines()
    if lines[:1] != [_TITLE]:
        return [name for name in _of_format_1(folder, lines) if _is_own_file(folder, name)]
    entries = (line.partition("  ")[::2] for line in lines[1:])
    return [
        name for digest, name in entries if _is_own_file(folder, name) and _digest(folder / name) == digest
    ]


def _of_format_1(folder: Path, names: list[str]) -> list[str]:
    """It names whole folders, and only the report lists their files."""
    page = folder / "report.html"
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    inner = (
        f"{name}/{file.name}" for name in {"figures", "fit"} & {*names} for file in (folder / name).glob("*")
    )
    return [*names, *(name for name in inner if f" {name}," in text or f" {name}<" in text)]


def _is_own_file(folder: Path, name: str) -> bool:
    path = PurePosixPath(name)
    inside = not (path.is_absolute() or ".." in path.parts or set(name) & set("\\:\0"))
    return inside and (folder / name).is_file() and not (folder / name).is_symlink()


def _obstacle(path: PathLike, names: Iterable[str], earlier: list[str]) -> str | None:
    """The first thing that no run wrote, and that stands where a file or its folder must go."""
    folder = Path(path)
    own = {(folder / name).resolve() for name in earlier}
    for name in names:
        file = folder / name
        taken = [file] if file.is_symlink() or (file.exists() and file.resolve() not in own) else []
        parents = [folder / parent for parent in Path(name).parents[:-1]] + [folder / "previous"] * bool(own)
        taken += [place for place in parents if (place.exists() or place.is_symlink()) and not place.is_dir()]
        for place in taken:
            what = "one of the inputs" if was_read(place) else "not as a run of geodinv wrote it"
            return f"{place}: this is {what}, and a result may not take its place"
    return None


def _set_aside(folder: Path, names: list[str]) -> None:
    if not names:
        return
    keep = _first_free(folder / "previous", "{}")
    for name in [*sorted(names, key=_SUMMARY.__ne__), _MANIFEST]:
        _move(folder / name, keep / name)
    for emptied in {(folder / name).parent for name in names} - {folder}:
        with suppress(OSError):
            emptied.rmdir()


def _first_free(folder: Path, pattern: str) -> Path:
    return next(
        path for number in itertools.count(1) if not (path := folder / pattern.format(number)).exists()
    )


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(source, target)
