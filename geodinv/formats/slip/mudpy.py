"""MudPy's `.rupt`, `.inv` and `.inv.total`: a row for each patch and time window, at the patch's centre.

The layouts are those that MudPy's `write_model`, `make_total_model` and fakequakes write. They share twelve
columns. The onset and the rigidity follow, or only one of them, and perhaps the speed of the rupture. The
header of a `.total` names an onset that its rows lack. A `.fault` has no slip, and is read as a table.
"""

import re
from pathlib import Path

import numpy as np

from geodinv.errors import InputError
from geodinv.fault import SlipModel
from geodinv.formats.notes import assume, note
from geodinv.formats.slip.common import NUMBER, model_of_columns, slip_and_rake
from geodinv.formats.tables.cells import readings
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.tables.reader import Column, Table

_PLACE = ("lon", "lat", "centre_depth_km", "strike", "dip", "rise", "duration")
_TITLES = ("number", *_PLACE, "strike_slip_m", "dip_slip_m", "length_m", "width_m")
#: What follows them in rows of each width.
_ENDINGS = {12: (), 13: ("rigidity",), 14: ("onset", "rigidity"), 15: ("onset", "rigidity", "speed")}
#: The columns of a `.fault` file, in the words of a table of patches.
FAULT_COLUMNS = ("number", *_PLACE, "length_m", "width_m")
_KNOWN = {
    **dict.fromkeys(("number", "rigidity"), Column()),
    **dict.fromkeys(("lon", "lat", "strike", "dip"), Column("", "deg")),
    "depth": Column("centredepth", "km"),
    **dict.fromkeys(("length", "width"), Column("", "km")),
    **dict.fromkeys(("strike_slip", "dip_slip"), Column("", "m")),
}
_HEADER = r"(?im)^# *+no\.?[ ,\t]++lon[ ,\t]++lat[ ,\t]++z\(km\)([ ,\t]++[\w()]++){4}[ ,\t]++"


def has_header(text: str) -> bool:
    """Whether a text has the header of MudPy's slip models."""
    return bool(re.search(_HEADER + r"ss(-slip)?\(m\)[ ,\t]++ds(-slip)?\(m\)", text[:20_000]))


def has_rows(text: str, widths: tuple[int, ...] = tuple(_ENDINGS)) -> bool:
    """Whether the first line that is no comment is a numbered row of one of these widths."""
    first = re.search(r"(?m)^[ \t]*+[^#\s].*", text[:20_000])
    fields = first[0].split() if first else []
    return (
        len(fields) in widths
        and all(re.fullmatch(NUMBER, field) for field in fields)
        and float(fields[0]) % 1 == 0
    )


def is_fault(path: Path, text: str) -> bool:
    """Whether this is the `.fault` file of a fault's shape."""
    is_named = path.suffix.lower() == ".fault" or re.search(_HEADER + r"ss_len\(m\)", text[:20_000])
    return bool(is_named) and has_rows(text, (len(FAULT_COLUMNS),))


def read(path: Path, text: str, anchor: str | None) -> SlipModel:
    """The slips of a patch's time windows add up."""
    table = _table(path, text)
    _, first, patch = np.unique(table.numbers("number"), return_index=True, return_inverse=True)
    columns = {name: table.numbers(name) for name in ("lon", "lat", "strike", "dip")}
    columns |= {f"{name}_km": table.numbers(name) for name in ("depth", "length", "width")}
    place = np.column_stack(list(columns.values()))
    table.refuse("number", (place != place[first][patch]).any(axis=1), "an earlier row puts it elsewhere")
    columns = {name: values[first] for name, values in columns.items()}
    along, up = (
        np.bincount(patch, table.numbers(name)).astype(float) for name in ("strike_slip", "dip_slip")
    )
    columns["slip_m"], columns["rake"] = slip_and_rake(along, up)
    # In a row of 13 the last value is the rigidity or the onset, and scripts leave the rigidity at 0.
    if "rigidity" in table and (rigidity := table.numbers("rigidity")[first]).max() > 1e6:
        columns["moment_nm"] = 1e6 * rigidity * columns["length_km"] * columns["width_km"] * columns["slip_m"]
    windows = np.bincount(patch)
    if windows.max() > 1:
        note(path, f"the slips of up to {windows.max()} time windows are summed")
    assume(path, "MudPy's order of columns and its units; slip is positive left-lateral and reverse")
    if anchor is None:
        assume(path, "positions are each patch's centre")
    return model_of_columns(path, columns, anchor or "centre", "ground")


def _table(path: Path, text: str) -> Table:
    if re.search(r"(?im)^#.{0,200}\brake\b.{0,200}\bss_len", text[:20_000]):
        raise InputError("this MudPy file has a rake, which no known layout has; name its columns in columns")
    layout = find_layout(
        "\n".join("" if line.lstrip().startswith("#") else line for line in text.split("\n"))
    )
    if layout.width not in _ENDINGS:
        raise InputError(
            f"MudPy's slip models have 12 to 15 columns, and this has {layout.width}; name them in columns"
        )
    return Table(path, layout, _KNOWN, (*_titles(text), *_ENDINGS[layout.width]))


def _titles(text: str) -> list[str]:
    """MudPy's, unless a script's own header gives other units, or latitude first."""
    header = re.search(r"(?im)^# *+(no\.?[ ,\t]++l(on|at).*)", text[:20_000])
    stated = re.split(r"[ ,\t]++(?!\()", header[1].strip()) if header else []
    titles = list(_TITLES)
    if len(stated) < len(titles):
        return titles
    if stated[1].lower().startswith("lat"):
        titles[1:3] = "lat", "lon"
    for index, (ours, theirs) in enumerate(zip(_TITLES, stated, strict=False)):
        if ours.endswith(("_m", "_km")) and (unit := readings(theirs)[0][1]):
            titles[index] = f"{ours.rpartition('_')[0]} ({unit})"
    return titles
