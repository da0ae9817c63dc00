"""The keys, numbers and dates in products' headers and names, and the files that lie beside a product."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, warn
from geodinv.formats.rasters.source import centres
from geodinv.formats.text import read_text

#: Two days as YYYYMMDD.
Dates = tuple[str, str]

_LIGHT_M_S = 299_792_458
SENTINEL_1_WAVELENGTH_M = _LIGHT_M_S / 5.405e9


def read_keys(path: Path | str) -> dict[str, str]:
    """The first word of each value in lines of "key = value", "key: value" or "key value".

    Keys are in upper case, with "_" for spaces. Of a repeated key the last counts, as GMTSAR appends them.
    """
    keys = {}
    for line in read_text(path).splitlines():
        key, value = _key_and_value(line.partition("#")[0])
        if key and value:
            keys["_".join(key).upper()] = value[0].strip("\"'")
    return keys


def read_parameters(path: Path | None) -> dict[str, str]:
    """The keys of a side file that a product can do without, so that an empty one would pass unseen."""
    keys = {} if path is None else read_keys(path)
    if path is not None and not keys:
        warn(f"{path}: it holds no parameters, so the processor's usual ones are assumed; fetch it again")
    return keys


def _key_and_value(line: str) -> tuple[list[str], list[str]]:
    key, *value = (part.split() for part in re.split("[=:]", line, maxsplit=1))
    # A sign after a number belongs to the value, as in a time of day.
    if not value or (len(key) > 1 and key[1][0] in "+-.0123456789"):
        return key[:1], key[1:]
    return key, value[0]


def number(keys: Mapping[str, object], key: str) -> float:
    """A finite number from a header."""
    if key not in keys:
        raise InputError(f"the header has no {key}; add it")
    try:
        value = float(keys[key])  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"{key} is {str(keys[key])[:40]!r} in the header; give a number")
    return value


def optional_number(keys: Mapping[str, object], *names: str) -> float | None:
    """The first of some numbers that a header has."""
    return next((number(keys, name) for name in names if name in keys), None)


def wavelength_of(frequency_hz: float | None) -> float | None:
    """The wavelength in m of a radar.

    >>> round(wavelength_of(1.27e9), 5)
    0.23606
    """
    if frequency_hz is None:
        return None
    if not 3e8 <= frequency_hz <= 6e10:
        raise InputError(f"the radar frequency is {frequency_hz:g}; give it in Hz, such as 5.405e9")
    return _LIGHT_M_S / frequency_hz


def side_named(word: str | None) -> str | None:
    """The side to which a radar looks. ROI_PAC, MintPy and ISCE write -1 for right.

    >>> side_named("-1.0"), side_named("Left"), side_named("R")
    ('right', 'left', 'right')
    """
    if word is None:
        return None
    for side, pattern in (("right", r"r(ight)?|-1(\.0*)?"), ("left", r"l(eft)?|\+?1(\.0*)?")):
        if re.fullmatch(pattern, word.lower()):
            return side
    raise InputError(f"the look side is {word[:40]!r} in the header; give right (-1) or left (1)")


def is_ascending(word: str | None) -> bool | None:
    """Whether a pass heads north, if a word says so."""
    return {"a": True, "d": False}.get((word or "").lower()[:1])


def header_axes(keys: Mapping[str, str], shape: Sequence[int], inset: float = 0.5) -> tuple[Floats, Floats]:
    """Easting and northing by the keys of ROI_PAC and MintPy; X_FIRST lies `inset` pixels before a centre."""
    if "X_FIRST" not in keys:
        raise InputError("the file is in radar coordinates (it has no X_FIRST); geocode it first")
    (x, dx), (y, dy) = ((number(keys, f"{axis}_FIRST"), number(keys, f"{axis}_STEP")) for axis in "XY")
    return centres(x + inset * dx, dx, shape[1]), centres(y + inset * dy, dy, shape[0])


def header_crs(keys: Mapping[str, str]) -> str | None:
    """The map by the keys of ROI_PAC and MintPy."""
    if keys.get("EPSG", "").isdecimal():
        return f"EPSG:{keys['EPSG']}"
    # A band letter S would be north of the equator; MintPy's S is the southern hemisphere.
    if zone := re.fullmatch(r"(\d\d?)([NS])", keys.get("UTM_ZONE", "").upper()):
        return f"EPSG:{(32600 if zone[2] == 'N' else 32700) + int(zone[1])}"
    return None


def name_words(name: str) -> list[str]:
    """The words of a file's name, as they are written."""
    return re.split(r"[\W_]+", name)


def date_pair(text: str) -> Dates | None:
    """Two dates in a name or key. Years of two digits count from 1990.

    >>> date_pair("geo_991231-000105"), date_pair("S1AA_20161223T070700_20170116T070658_VV")
    (('19991231', '20000105'), ('20161223', '20170116'))
    """
    day = r"((?:19|20)?\d\d[01]\d[0-3]\d)(?:T\d{6}Z?)?"
    found = re.search(rf"(?<!\d){day}[-_]{day}(?!\d)", text)
    return None if found is None else (_with_century(found[1]), _with_century(found[2]))


def _with_century(day: str) -> str:
    return day if len(day) == 8 else ("19" if day[0] == "9" else "20") + day


def day_in(text: str | None) -> str | None:
    """The date in a time, or in the last part of an image's path that has one.

    >>> day_in("2020-01-30 03:25:01"), day_in("quake_20200124/IMG-HH-ALOS2183010685-171012-FBDR1.1__A")
    ('20200130', '20171012')
    """
    long, short = r"(?<!\d)((?:19|20)\d\d-?[01]\d-?[0-3]\d)(?:\d{6})?(?!\d)", r"(?:^|-)(\d{6})(?:$|[-.])"
    for part in reversed(re.split(r"[/\\]", (text or "").strip("[]'\" \n"))):
        for found in (*re.findall(long, part), *re.findall(short, part)):
            try:
                return date.fromisoformat(_with_century(found.replace("-", ""))).strftime("%Y%m%d")
            except ValueError:
                continue
    return None


def pair_of(reference: str | None, secondary: str | None) -> Dates | None:
    """The dates in the times or names of two images, if each has its own."""
    first, second = day_in(reference), day_in(secondary)
    return (first, second) if first and second and first != second else None


def files_near(path: Path, pattern: str, folders: Sequence[str] = (".",)) -> Iterator[list[Path]]:
    """The files whose whole names match, for each of some folders near a file that has any."""
    for folder in folders:
        place = path.parent / folder if ".." not in folder else (path.resolve().parent / folder).resolve()
        try:
            named = (p for p in place.iterdir() if re.fullmatch(pattern, p.name, re.IGNORECASE))
            found = sorted(p for p in named if p.is_file() and not p.name.startswith("._"))
        except OSError:
            continue
        if found:
            yield found


def beside(
    path: Path, pattern: str, folders: Sequence[str] = (".",), *, key: str | None = None
) -> Path | None:
    """The one such file in the nearest folder. Of several, the user's `key` must choose."""
    found = next(files_near(path, pattern, folders), [])
    if len(found) > 1:
        cure = f"set {key}" if key else "move the one that does not"
        raise InputError(f"both {found[0].name} and {found[1].name} could belong to it; {cure}")
    return found[0] if found else None
