"""Telling the format of a file of patches from the shape of its lines, and only then from its name."""

import re
from collections.abc import Sequence
from pathlib import Path

from geodinv import limits
from geodinv.errors import InputError
from geodinv.formats.notes import assume, note
from geodinv.formats.slip import mudpy
from geodinv.formats.slip.common import AS_TRACE
from geodinv.formats.text import first_bytes, read_text

#: Every pattern of a format must begin a line, so that a word in a remark or a column's title is not enough.
_SIGNS = {
    "srf": (r"[123](\.\d++)?[ \t]*+([a-z][\w-]*+[ \t]*+)?$", r"(plane|points)[ \t]++\d++[ \t]*+(#|$)"),
    "fsp": (
        r"%?[ \t]*+(lat[ \t]++lon|lon[ \t]++lat)[ \t].{0,80}\bz[ \t].{0,80}\bslip\b",
        r"%.{0,80}\bstr(ike|k) *+=",
    ),
    "param": (r"#.{0,80}nx\(along-strike\)", r"# *+lat\.?[ \t]++lon\.?[ \t]++depth[ \t]++slip[ \t]"),
    "inp": (r"#?[ \t]*+x-start[ \t].{0,120}kode",),
    "cmtsolution": (r"mrr *+:", r"depth *+:"),
    "gmt": (r">.*+\n([ \t]*+(#.*+)?\n){0,9}[ \t]*+[-+\d.e]++([ \t,]++[-+\d.e]++){1,2}[ \t]*+$",),
}
#: What is left of a damaged file, whose own reader has the better message.
_TRACES = {
    "fsp": r"%.{0,80}\b(nsbfs *+=|x==ew)",
    "param": r"#.{0,80}nx\(along-strike\)",
    "cmtsolution": r"m(rr|tt|pp) *+:",
    "srf": r"(plane|points)[ \t]++\d++[ \t]*+$",
    "gmt": r">.*+\n[ \t]*+[-+\d]",
}
_FOREIGN = {
    r"%.{0,80}finite-source slip model": "SRCMOD's .slp, which has no positions; give the model's .fsp file",
    r"factor force source *+:": "a FORCESOLUTION of SPECFEM, which holds no slip; give a CMTSOLUTION",
    r"(<\?xml.{0,200})?<kml": f"KML; give the model's .fsp, or if it is a mapped line, {AS_TRACE}",
}
#: A line that names a width, a length and a dip, or a first corner, and gives none of them a value.
_TABLE_HEADER = (
    r"((?=.{0,999}\b(wid|w\b))(?=.{0,999}\b(len|l\b))(?=.{0,999}\bdip)|(?=.{0,999}\blon_?1))"
    r"(?!.{0,999}= *+[-\d])"
)
_SUFFIXES = {"inr": "inp", "cmt": "cmtsolution", "json": "geojson"}
_WRITTEN_SUFFIXES = ("fsp", "param", "inp", "gmt", "geojson", "srf", "vtu", "csv")
_LINES_PER_PATCH = 15


def format_and_text(path: Path, columns: Sequence[str] | None = None) -> tuple[str, str]:
    """The format of a file of patches, and its text. What is in no other format is a "table".

    So is a file of MudPy's whose `columns` the user names.
    """
    if re.match(rb"(\xef\xbb\xbf)?\s*+<(?s:.*)(?<=<)VTKFile", first_bytes(path)):
        limits.check_limit(path.stat().st_size, limits.TEXT_BYTES, "bytes", "give a coarser model")
        note(path, "vtu format")
        return "vtu", ""
    text = read_text(path)
    if not text or text.isspace():
        raise InputError("the file is empty; fetch or export it again")
    text = text if text.isascii() else text.replace("\xa0", " ").replace("−", "-")
    head = text[:200_000].lower()
    kind = _by_content(head)
    if kind is None and columns is None and mudpy.has_header(head):
        kind = "rupt"
    if kind is None:
        kind = _by_name(path, head, columns)
        (assume if kind == named_format(path) or kind == "rupt" else note)(path, f"{kind} format")
    else:
        note(path, f"{kind} format")
    if kind not in ("srf", "geojson"):  # These two take any number of lines for a patch.
        most = _LINES_PER_PATCH * limits.FILE_PATCHES
        limits.check_limit(text.count("\n"), most, "lines", "give a coarser model")
    return kind, text


def named_format(path: Path) -> str:
    """The format that a file's name says."""
    suffix = path.suffix.lower().removeprefix(".")
    is_cmt = suffix not in _WRITTEN_SUFFIXES and "cmtsolution" in path.name.lower()
    return "cmtsolution" if is_cmt else _SUFFIXES.get(suffix, suffix)


def _has_line(head: str, pattern: str) -> bool:
    return bool(re.search(rf"(?m)^[ \t]*+(?:{pattern})", head))


def _by_content(head: str) -> str | None:
    if re.match(r'\s*+\{\s*+"', head):
        return "geojson"
    for pattern, what in _FOREIGN.items():
        if _has_line(head[:5000], pattern):
            raise InputError(f"this is {what}")
    return next(
        (kind for kind, signs in _SIGNS.items() if all(_has_line(head, sign) for sign in signs)), None
    )


def _by_name(path: Path, head: str, columns: Sequence[str] | None) -> str:
    named = named_format(path)
    is_mudpy = named == "rupt" and mudpy.has_rows(head)
    if columns is not None or (not is_mudpy and _has_line(head[:20_000], _TABLE_HEADER)):
        return "table"
    if named in (*_SIGNS, "geojson", "rupt"):
        return named
    if named in ("inv", "total") and mudpy.has_rows(head):
        return "rupt"
    return next((kind for kind, trace in _TRACES.items() if _has_line(head, trace)), "table")
