"""What the XML files of a run of topsApp, stripmapApp, insarApp, alos2App or alos2burstApp say of a pair.

Read against isce2: TopsProc/runPreprocessor.py, Alos2Proc/Alos2Proc.py and alos2_tutorial.txt. Settings,
logs (*Proc.xml) and products (IW1.xml, *.track.xml) differ in form, so each is read as named values.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from geodinv.errors import located, warn
from geodinv.formats.containers import parse_xml
from geodinv.formats.insar.products.headers import (
    SENTINEL_1_WAVELENGTH_M,
    Dates,
    day_in,
    files_near,
    is_ascending,
    number,
    side_named,
)
from geodinv.formats.text import first_bytes, read_text

_ROLES = {"reference": 0, "master": 0, "secondary": 1, "slave": 1}
_SETTINGS = re.compile(rb"(?i)<\w{0,20}(App|Proc)[\s>]|<component\s{1,9}name=.\w{0,20}(insar|App).")
_IMAGE = r"(reference|secondary|master|slave)(_slc|_raw)?\.xml|\d{6}\.track\.xml"
#: The values that may hold the date of an image, surest first.
_DATED = (
    "sensingstart",
    "date",
    "safe",
    "imagefile",
    "leaderfile",
    "hdf5",
    "xml",
    "tiff",
    "tarfile",
    "directory",
    "output",
)
_DEEPEST = 12


class Value(NamedTuple):
    file: Path
    #: 0 for the reference image, 1 for the secondary, and None for neither.
    role: int | None
    name: str
    text: str


class Run(NamedTuple):
    """`is_sentinel` is true of a run on Sentinel-1's images. Pixel sizes are those of one look."""

    dates: Dates | None
    #: The names of files that disagree on which image is the reference.
    at_odds: str | None
    wavelength_m: float | None
    is_sentinel: bool
    side: str | None
    ascending: bool | None
    range_pixel_m: float | None
    azimuth_pixel_m: float | None

    @property
    def likely_wavelength_m(self) -> float | None:
        return self.wavelength_m or (SENTINEL_1_WAVELENGTH_M if self.is_sentinel else None)


def run_of(path: Path, named: Dates | None) -> Run:
    """The run in the folder of an image or the one above. `named` are the dates in the image's name."""
    values = [value for file in _files(path) for value in _values(file, _role_of(file))]
    dates, at_odds = _dates(values)
    if dates and named and set(dates) != set(named):
        warn(f"{path}: the XML files near it are of {' and '.join(dates)}, another pair, and are not used")
        values, dates = [], None
    pair = dates or named
    tracks = [value for value in values if value.file.name.endswith(".track.xml")]
    own = [value for value in tracks if pair is None or day_in(value.file.name) == pair[0]]
    values = own + sorted(
        (v for v in values if not v.file.name.endswith(".track.xml")), key=lambda v: v.role == 1
    )

    def first(*names: str) -> Value | None:
        return next((value for value in values if value.name in names), None)

    side, orbit = first("pointingdirection", "lookside"), first("passdirection")
    with located(side.file if side else path):
        side_word = side_named(side.text if side else None)
    return Run(
        dates,
        at_odds,
        _number(first("radarwavelength")),
        any(value.name == "safe" and re.search("S1[A-D]_", value.text) for value in values),
        side_word,
        is_ascending(orbit.text if orbit else None),
        _number(first("rangepixelsize")),
        _number(first("azimuthpixelsize")),
    )


def _number(value: Value | None) -> float | None:
    if value is None:
        return None
    with located(value.file):
        return number({value.name: value.text}, value.name)


def _files(path: Path) -> list[Path]:
    """A stack's pairs lie in merged/interferograms/DATES, and share only the swaths of its first image."""
    for folder in (".", ".."):
        candidates = next(files_near(path, r".*\.xml", (folder,)), [])
        files = [file for file in candidates if re.fullmatch(_IMAGE, file.name) or _is_settings(file)]
        swaths = files_near(path, r"IW\d\.xml", [f"{folder}/{role}" for role in _ROLES])
        if files := files + [group[0] for group in swaths]:
            return files
    return [group[0] for group in files_near(path, r"IW\d\.xml", ("../../../reference",))]


def _is_settings(file: Path) -> bool:
    if file.with_suffix("").is_file():  # The header of an image.
        return False
    return bool(re.search(r"(App|Proc)\.xml$", file.name) or _SETTINGS.search(first_bytes(file)))


def _role_of(file: Path) -> int | None:
    return _role_named(file.parent.name if file.name.startswith("IW") else file.name)[0]


def _role_named(name: str) -> tuple[int | None, str]:
    """The image that a name begins with, and the rest of the name."""
    word = next((word for word in _ROLES if name.startswith(word)), "")
    return _ROLES.get(word), name.removeprefix(word)


def _values(file: Path, role: int | None, *, included: bool = False) -> Iterator[Value]:
    """Those nearest the root first, with those of each catalog that lies in the same folder."""
    with located(file):
        level = [(parse_xml(read_text(file)), role, "")]
    catalogs = {}
    for _ in range(_DEEPEST):
        parents, level = level, []
        for parent, outer, outer_name in parents:
            for element in parent:
                title = re.sub(r"[\W_]", "", element.get("name", element.tag).lower())
                inner, name = _role_named(title) if title != "value" else (None, outer_name)
                own, text = inner if outer is None else outer, (element.text or "").strip()
                level.append((element, own, name))
                if name == "catalog" and not included:
                    catalogs[re.split(r"[/\\]", text)[-1]] = own
                elif text and text != "None":
                    yield Value(file, own, name, text[:10_000])
    for group in files_near(file, r".*\.xml") if catalogs else ():
        for catalog in (other for other in group if other.name in catalogs):
            yield from _values(catalog, catalogs[catalog.name], included=True)


def _dates(values: list[Value]) -> tuple[Dates | None, str | None]:
    """By the surest value that both images have. Else the files that disagree, if any do."""
    for name in _DATED:
        days: list[dict[Path, str]] = [{}, {}]
        for value in values:
            if value.name == name and value.role is not None and (day := day_in(value.text)):
                days[value.role].setdefault(value.file, day)
        if set(days[0].values()) & set(days[1].values()) and len({*days[0].values(), *days[1].values()}) > 1:
            return None, " and ".join(sorted({file.name for files in days for file in files}))[:200]
        if all(len(set(files.values())) == 1 for files in days):
            first, second = (next(iter(files.values())) for files in days)
            if first != second:
                return (first, second), None
    return None, None
