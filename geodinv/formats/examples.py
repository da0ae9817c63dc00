"""The studies that ship with geodinv. This module is imported for `--help`, so it starts light."""

from pathlib import Path

from geodinv.errors import InputError

_PACKAGE = Path(__file__).parent.parent
#: Inside the package in a wheel, and beside it in a checkout.
DATASETS = _PACKAGE / "datasets" if (_PACKAGE / "datasets").is_dir() else _PACKAGE.parent / "datasets"


def example_names() -> list[str]:
    return sorted(study.parent.name for study in DATASETS.glob("*/study.toml"))


def copy_example(name: str, folder: str | Path) -> Path:
    """Copy an example, and give the path of its study file. A file that differs is never overwritten."""
    from geodinv.formats.output import atomic_file

    if name not in example_names():
        raise InputError(f"there is no example {name!r}; choose from {', '.join(example_names())}")
    source = DATASETS / name
    copies = {
        Path(folder) / file.relative_to(source): file for file in sorted(source.rglob("*")) if file.is_file()
    }
    for target, file in copies.items():
        if target.exists() and (target.is_dir() or target.read_bytes() != file.read_bytes()):
            raise InputError(f"{target} exists and is not the example's; choose another folder")
    for target, file in copies.items():
        with atomic_file(target) as scratch:
            scratch.write_bytes(file.read_bytes())
    return Path(folder) / "study.toml"


def write_template(path: str | Path) -> Path:
    """Write the commented study to a .toml file, or into a folder. Nothing is ever overwritten."""
    from geodinv.formats.output import atomic_file

    target = Path(path) if Path(path).suffix == ".toml" else Path(path) / "study.toml"
    if target.exists():
        raise InputError(f"{target} exists; choose another name")
    with atomic_file(target) as scratch:
        scratch.write_bytes((DATASETS / "template.toml").read_bytes())
    return target
