"""What the slip-model formats share."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.earth.velocity import Datum
from geodinv.errors import InputError
from geodinv.fault import Hypocentre, Patches, SlipModel, rectangle_corners
from geodinv.fault.surface import PatchList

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


def numbers(fields: Iterable[str], line: int) -> list[float]:
    """The fields of a line, each of which must be a finite number."""
    values = []
    for field in fields:
        try:
            values.append(float(field.replace("−", "-")))
        except ValueError:
            values.append(math.nan)
        if not math.isfinite(values[-1]):
            raise InputError(f"line {line}: {field[:30]!r} is not a number; correct it")
    return values


def keyed_number(text: str, key: str) -> float | None:
    """The number in the first `key = number`."""
    found = re.search(rf"(?i)(?<!\w){key}[ \t]{{0,40}}[=:][ \t]{{0,40}}({NUMBER})", text)
    return float(found[1]) if found else None


def checked_rectangles(columns: Mapping[str, Floats], anchor: str) -> Floats:
    """The corners of the rectangles that the `GEOMETRY` columns describe."""
    rules = (
        ("dip", 0, 90, "degrees within 0..90"),
        ("strike", -360, 720, "degrees"),
        ("length_km", 1e-4, 2000, "a positive size in km"),
        ("width_km", 1e-4, 2000, "a positive size in km"),
        ("depth_km", -10, 800, "km, positive down"),
    )
    for name, low, high, cure in rules:
        for patch in np.flatnonzero(~((columns[name] >= low) & (columns[name] <= high)))[:1]:
            raise InputError(f"{name} is {columns[name][patch]:g} at patch {patch + 1}; give {cure}")
    return rectangle_corners(**{name: columns[name] for name in GEOMETRY}, anchor=ANCHORS[anchor])


def model_of_rows(
    rows: list[dict[str, float]], anchor: str, depth_from: Datum, hypocentre: Hypocentre | None = None
) -> SlipModel:
    """Rectangles with `GEOMETRY`, `slip_m` and `rake`, and perhaps `segment` and `moment_nm`."""
    if not rows:
        raise InputError("the file holds no patches; give the whole file")
    columns: dict[str, Any] = {
        name: np.array([row[name] for row in rows]) for name in rows[0] if all(name in row for row in rows)
    }
    corners = checked_rectangles(columns, anchor)
    others = {name: values for name, values in columns.items() if name not in GEOMETRY}
    return SlipModel(corners, depth_from=depth_from, hypocentre=hypocentre, **others)


def local_patches(listed: PatchList) -> Patches:
    """The patches in their own frame, with up counted from their datum."""
    return listed.outline(listed.frame, Earth())


def moments_nm(model: SlipModel) -> Floats:
    """The moment of each patch, which `write_slip_model` sets for the formats that hold it."""
    return np.asarray(model.moment_nm, dtype=float)
