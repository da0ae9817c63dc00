"""The formats of 1D models that are tables with their columns in a fixed order.

fk's order, and its rule for the fourth column, are from the usage text of fk.pl. model96 is as
`getmod` of Computer Programs in Seismology reads it.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geodinv.errors import InputError
from geodinv.formats.notes import assume, note
from geodinv.formats.tables.header import Known, find_headings
from geodinv.formats.tables.layout import Layout, find_layout
from geodinv.formats.tables.reader import Column, Table
from geodinv.formats.velocity.datums import Said
from geodinv.formats.velocity.nodes import Nodes

_TAUP = ("depth", "vp", "vs", "density", "qp", "qs")
_MODEL96 = (
    "thickness_km",
    "vp_km_s",
    "vs_km_s",
    "density_g_cm3",
    "qp",
    "qs",
    "etap",
    "etas",
    "frefp",
    "frefs",
)


class KnownLayout(NamedTuple):
    """The text of a table, and what its format adds to it."""

    text: str
    columns: Sequence[str] | None = None
    #: The unit of depths where neither the file nor the user states one.
    unit: str | None = None
    #: Whether the rock is linear between depths.
    linear: bool = False
    said: Sequence[Said] = ()
    #: Whether a negative thickness marks a layer above depth zero.
    signed: bool = False
    #: Compares a header's limits with the nodes.
    check: Callable[[Nodes], None] | None = None


def layered_layout(text: str, path: Path, known: Known) -> KnownLayout | None:
    """A 1D format, told by its first line or else by its suffix, which a header outranks."""
    lines = text.lstrip().split("\n", 12)
    if lines[0].strip().upper().startswith("MODEL.01"):
        return _model96(lines, text[: len(text) - len(text.lstrip())].count("\n"), path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix == ".mod":
        return _fk(text, path, known)
    if suffix == ".nd":
        text = re.sub(r"(?m)^[ \t]*+[A-Za-z][\w-]*+[ \t]*+$", "", text)
    elif suffix == ".tvel" and len(lines) > 2:
        text = _without_titles(text, known)
    else:
        return None
    assume(path, f"TauP {suffix}: values at depths, linear between them")
    layout = find_layout(text)
    order = _TAUP[: max(layout.width, 3)] if suffix == ".nd" else _TAUP[:4]
    return KnownLayout(text, _columns(_headed(layout, known), order, path), "km", linear=True)


def _without_titles(text: str, known: Known) -> str:
    """The first two lines of a .tvel are free text, unless they name the columns."""
    try:
        headed = _headed(find_layout(text), known)
    except InputError:
        headed = []
    return text if headed else "\n\n" + text.split("\n", 2)[2]


def _model96(lines: list[str], blank_lines: int, path: Path) -> KnownLayout:
    said = [line.strip().upper() for line in lines[:7]]
    if len(lines) < 13 or [said[i] for i in (2, 3, 5, 6)] != ["ISOTROPIC", "KGS", "1-D", "CONSTANT VELOCITY"]:
        raise InputError(
            "a model96 file must have 12 header lines, with ISOTROPIC, KGS, 1-D and CONSTANT VELOCITY on "
            "lines 3, 4, 6 and 7; correct them, or give a plain table"
        )
    note(path, "CPS model96")
    rows = "\n" * (blank_lines + 12) + lines[12]
    return KnownLayout(rows, _MODEL96[: max(find_layout(rows).width, 4)], signed=True)


def _fk(text: str, path: Path, known: Known) -> KnownLayout | None:
    """The files of fk and MudPy give the two speeds in either order; Vp is the faster."""
    layout = find_layout(text)
    headed = _headed(layout, known)
    if layout.first_row != layout.content[0] or not 3 <= layout.width <= 6:
        return KnownLayout(text, None, "km") if headed else None
    if headed and all(headed):
        return KnownLayout(text, None, "km")
    names = [f"column {letter}" for letter in "ABCDEF"[: layout.width]]
    table = Table(path, layout, dict.fromkeys(names, Column()), names)
    thickness, first, second, *others = map(table.as_written, names)
    if len(table) > 2 and (np.diff(thickness) > 0).all() and not any(headed[:1]):
        raise InputError("the first column of this fk model may be thickness or depth; list them in columns")
    if ((second > 1.4) & (second < 2.6)).all() and (first > second).any() and not any(headed[2:3]):
        raise InputError("the third column of this fk model may be Vs or Vp/Vs; list the columns in columns")
    speeds = ("vp", "vs") if (first > second).any() else ("vs", "vp")
    # fk itself takes a fourth column above 20 for Q.
    in_si = first.max() > 100
    no_density = len(others) in (1, 2) and (others[0] > 20).any() and not (in_si and (others[0] > 1000).all())
    order = ("thickness", *speeds, *(() if no_density else ("density",)), "qs", "qp")[: layout.width]
    # Beside speeds in m/s, such thicknesses may well be metres.
    return KnownLayout(text, _columns(headed, order, path), None if in_si and thickness.max() > 100 else "km")


def _headed(layout: Layout, known: Known) -> list[str | None]:
    """The column that each title of a header or comment names. Prose that mentions some is no header."""
    try:
        names = [heading.name for heading in find_headings(layout, known, None, "")[0]]
    except InputError:
        return []
    return names if len(names) == layout.width and 2 * sum(map(bool, names)) >= len(names) else []


def _columns(headed: Sequence[str | None], order: Sequence[str], path: Path) -> Sequence[str] | None:
    """A format's order fills what a header leaves open, as far as the two agree."""
    if not headed:
        assume(path, f"the columns are {', '.join(order)}, by the suffix")
        return order
    usual = [*order, *["skip"] * len(headed)]
    agrees = all(name in (None, other) for name, other in zip(headed[1:], usual[1:], strict=False))
    filled = [
        name or (other if (agrees or index == 0) and other not in headed else "skip")
        for index, (name, other) in enumerate(zip(headed, usual, strict=False))
    ]
    added = [name for name in filled if name not in (*headed, "skip")]
    if added:
        assume(path, f"the columns with unknown titles are {', '.join(added)}, by the suffix")
    return filled if added else None
