"""What the slip-model formats share."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Bools, Floats
from geodinv.earth import Earth
from geodinv.earth.velocity import Datum
from geodinv.errors import InputError
from geodinv.fault import Hypocentre, Patches, SlipModel, rectangle_corners
from geodinv.fault.rake import upright
from geodinv.fault.surface import PatchList
from geodinv.formats.notes import note

Anchor = Literal["centre", "top_centre", "top_start"]

#: Which point of a rectangle a position is, in fractions of its length and width.
ANCHORS: dict[str, tuple[float, float]] = {
    "centre": (0.5, 0.5),
    "top_centre": (0.5, 0.0),
    "top_start": (0.0, 0.0),
}
GEOMETRY = ("lon", "lat", "depth_km", "strike", "dip", "length_km", "width_km")
FORMAT_VERSION = 1
NUMBER = r"[-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"
DYNE_CM_PER_NM = 1e7
#: The usual names of the slip across a fault, without their punctuation.
OPENING = (
    "(normal|tensile|dike|dyke)?open(ing)?(slip)?|tens(ile|ion|ional)?(slip|disp|component)?"
    "|dilat(at)?ion|aperture"
)
NO_HYPOCENTRE = "No hypocentre is known"
AS_TRACE = "give it as `trace`, with a dip, in [[fault]]"

_LARGEST = 1e60
#: With any exponent of Fortran's, and not the first part of one with a decimal comma.
_WHOLE_NUMBER = rf"(?>{NUMBER.replace('eE', 'eEdD')})(?!,\d)"
_DATUM_PHRASES: dict[Datum, str] = {"ground": "below the ground", "sea_level": "below sea level"}


def stamp(model: SlipModel) -> str:
    """The words by which geodinv knows its own files, in formats that have no field for a depth datum."""
    return f"geodinv format {FORMAT_VERSION}, depths {_DATUM_PHRASES[model.depth_from]}"


def is_stamped(text: str) -> bool:
    return "geodinv format " in text[:20_000]


def stamped_datum(text: str) -> Datum:
    """The datum in the stamp of a file. Other programs count from the surface of their flat earth."""
    found = re.search(r"geodinv format (\d{1,9}), depths (below sea level)?", text[:20_000])
    if found:
        check_version(int(found[1]))
    return "sea_level" if found and found[2] else "ground"


def check_version(version: object) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"its format version is {version}, and this geodinv reads {FORMAT_VERSION}; upgrade geodinv"
        )


def fields_of(line: str) -> list[str]:
    """The words of a line, with the numbers parted that a fixed width ran together.

    >>> fields_of("36.0247-120.5777 1.0e-05-2")
    ['36.0247', '-120.5777', '1.0e-05', '-2']
    """
    return re.sub(r"(?<=[\d.])-", " -", line).split()


def numbers(fields: Iterable[str], line: int) -> list[float]:
    """The fields of a line, each of which must be a finite number. Fortran's 1d5 is one."""
    values = []
    for field in fields:
        try:
            values.append(float(field.replace("−", "-").lower().replace("d", "e")))
        except ValueError:
            values.append(math.nan)
        if not abs(values[-1]) < _LARGEST or "_" in field:
            raise InputError(f"line {line}: {field[:30]!r} is not a number; correct it")
    return values


def keyed_number(text: str, key: str) -> float | None:
    """The number in the first `key = number`."""
    found = re.search(rf"(?i)(?<!\w){key}[ \t]{{0,40}}[=:][ \t]{{0,40}}({_WHOLE_NUMBER})", text)
    value = float(found[1].lower().replace("d", "e")) if found else math.nan
    return value if abs(value) < _LARGEST else None


def last_digit(values: Floats) -> float:
    """The place of the last decimal that some numbers were written with, from 1 to 1e-9.

    >>> last_digit(np.array([20.0, 40.045]))
    0.001
    """
    places = (n for n in range(9) if np.abs(values - values.round(n)).max() < 1e-11)
    return 10.0 ** -next(places, 9)


def is_opening(name: str) -> bool:
    """Whether a value with this name, and perhaps a unit, is the slip across a fault."""
    return bool(re.fullmatch(f"({OPENING})([mc]?m)?", re.sub(r"[\W_]", "", name.lower())))


def refuse_opening(columns: Mapping[str, ArrayLike]) -> None:
    """Refuse the values of patches if one that is named like an opening is not zero."""
    for name, values in columns.items():
        if is_opening(name):
            amounts = np.ravel(np.asarray(values, dtype=float))
            for patch in np.flatnonzero(np.abs(amounts) > 1e-9)[:1]:
                raise InputError(
                    f"{name} is {amounts[patch]:g} at patch {patch + 1}, and opening is not modelled; "
                    "set it to 0 to read the shear slip alone"
                )


def slip_and_rake(along_m: Floats, up_m: Floats) -> tuple[Floats, Floats]:
    """From left-lateral and reverse slip."""
    return np.hypot(along_m, up_m), np.degrees(np.arctan2(up_m + 0.0, along_m + 0.0))


def checked_rectangles(columns: Mapping[str, Floats], anchor: str) -> Floats:
    """The corners of the rectangles that the `GEOMETRY` columns describe, overturned past a dip of 90."""
    rules = (
        ("dip", 0, 180, "degrees within 0..180"),
        ("strike", -360, 720, "degrees"),
        ("length_km", 1e-4, 2000, "a positive size in km"),
        ("width_km", 1e-4, 2000, "a positive size in km"),
        ("depth_km", -10, 800, "km, positive down"),
    )
    for name, low, high, cure in rules:
        for patch in np.flatnonzero(~((columns[name] >= low) & (columns[name] <= high)))[:1]:
            raise InputError(f"{name} is {columns[name][patch]:g} at patch {patch + 1}; give {cure}")
    return rectangle_corners(**{name: columns[name] for name in GEOMETRY}, anchor=ANCHORS[anchor])


def turned(corners: Floats, which: Bools) -> Floats:
    """Patches with some of them seen from their other wall. A top edge stays first."""
    is_triangle = (corners[:, 2] == corners[:, 3]).all(axis=1)[:, None, None]
    other = np.where(is_triangle, corners[:, [1, 0, 2, 2]], corners[:, [1, 0, 3, 2]])
    return np.where(which[:, None, None], other, corners)


def stood_upright(path: Path, model: SlipModel, dip: Floats) -> SlipModel:
    """The same planes and motion, with none of these listed dips left past 90."""
    if not (dip > 90).any():
        return model
    note(path, f"{(dip > 90).sum()} patches dip past 90: they take the opposite strike and rake")
    return replace(model, corners=turned(model.corners, dip > 90), rake=upright(0, dip, model.rake)[2])


def columns_of_rows(rows: list[dict[str, float]]) -> dict[str, Floats]:
    """The values that every row has."""
    if not rows:
        raise InputError("the file holds no patches; give the whole file")
    return {
        name: np.array([row[name] for row in rows]) for name in rows[0] if all(name in row for row in rows)
    }


def model_of_columns(
    path: Path, columns: Mapping[str, Any], anchor: str, datum: Datum, hypocentre: Hypocentre | None = None
) -> SlipModel:
    """Rectangles with `GEOMETRY`, `slip_m` and `rake`, and perhaps `segment` and `moment_nm`."""
    others = {name: values for name, values in columns.items() if name not in GEOMETRY}
    model = SlipModel(checked_rectangles(columns, anchor), depth_from=datum, hypocentre=hypocentre, **others)
    return stood_upright(path, model, columns["dip"])


def local_patches(listed: PatchList) -> Patches:
    """The patches in their own frame, with up counted from their datum."""
    return listed.outline(listed.frame, Earth())


def moments_nm(model: SlipModel) -> Floats:
    """The moment of each patch, which `write_slip_model` sets for the formats that hold it."""
    return np.asarray(model.moment_nm, dtype=float)
