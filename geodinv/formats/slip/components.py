"""The slip in a table of patches: as slip and rake, as two components under any sign, or as both."""

import re
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, warn
from geodinv.fault.rake import rake_vector
from geodinv.formats.notes import assume, note
from geodinv.formats.slip.common import OPENING, last_digit, slip_and_rake
from geodinv.formats.tables.cells import UNITS
from geodinv.formats.tables.reader import Column, Table

_RIGHT, _NORMAL = "rightlat(eral)?|rtlat(eral)?|dextral", "normal|downdip"
_LEFT, _REVERSE = "leftlat(eral)?|ltlat(eral)?|sinistral", "reverse|thrust|updip"
_SENSE = f"({_LEFT}|{_RIGHT}|{_REVERSE}|{_NORMAL})"
_SLIP = "(values?|numbers?|strikeslip|dipslip|ss|ds|slips?|faulting|motion|components?){0,3}"
_MEANS = "(is|are|for|means?|indicates?|denotes?|represents?|corresponds?to)?"
#: In the letters of a remark: a sign with the senses that it is given to, either way round.
_SIGNED = re.compile(
    f"(posi|nega)tive{_SLIP}{_MEANS}{_SENSE}{_SLIP}((and|or){_SENSE})?"
    f"|{_SENSE}{_SLIP}((and|or){_SENSE}{_SLIP})?(is|are)?(posi|nega)tive"
)


def _named(kind: str, sense: str) -> Column:
    """A component whose title says its sense, as "strike slip (right-lateral positive)" does."""
    return Column(f"({kind})?(slip)?(pos|positive)?({sense})({kind})?(slip|component)?(pos|positive)?", "m")


SLIP_COLUMNS = {
    "slip": Column("netslip|totalslip", "m"),
    "rake": Column("", "deg"),
    "strike_slip": Column("", "m", "ss(slip)?|slipstrike|slipalongstrike"),
    "dip_slip": Column("", "m", "ds(slip)?|slipdip"),
    "left_lateral": _named("strikeslip|ss", _LEFT),
    "right_lateral": _named("strikeslip|ss", _RIGHT),
    "reverse": _named("dipslip|ds", _REVERSE),
    "normal": _named("dipslip|ds", _NORMAL),
    "opening": Column(OPENING, None, "op|ts(slip)?|u3|slip3|slip(tensile|opening)|normal(disp|displacement)"),
}
#: For each axis: the plain name, and those of its positive and its negative sense.
_AXES = (("strike_slip", "left_lateral", "right_lateral"), ("dip_slip", "reverse", "normal"))


def slip_of(table: Table, remarks: str) -> tuple[Floats, Floats]:
    """Slip in m and rake. `remarks` is the text around the rows, which may say which sense is positive."""
    _refuse_opening(table)
    names = [next((name for name in axis if name in table), None) for axis in _AXES]
    if "slip" in table and "rake" in table:
        slip, rake = table.numbers("slip"), table.numbers("rake")
        for axis, values in enumerate((slip[:, None] * rake_vector(rake)).T):
            _compare_axis(table, axis, values, np.abs(slip).max(), remarks, "slip and rake")
        return slip, rake
    if not any(names):
        return table.numbers("slip"), table.numbers("rake")
    along, up = (_component(table, name or _AXES[axis][0], axis, remarks) for axis, name in enumerate(names))
    slip, rake = slip_and_rake(along, up)
    for axis, values in enumerate((along, up)):
        _compare_axis(table, axis, values, slip.max(), remarks, "the other components")
    if "slip" in table and _is_length(table, "slip"):
        _compare(
            table, "slip", np.abs(table.numbers("slip", missing=True)), slip, slip.max(), "the components"
        )
    if "rake" in table:
        turn = np.radians((table.numbers("rake", missing=True) - rake + 180) % 360 - 180)
        _compare(table, "rake", turn * slip, 0 * slip, slip.max(), "the components")
    return slip, rake


def _is_length(table: Table, name: str) -> bool:
    """Whether a column that the reader can do without holds numbers in a stated length."""
    try:
        return UNITS[table.unit(name) or "%"].quantity == "length"
    except InputError:
        return False


def _refuse_opening(table: Table) -> None:
    """Beside a dip slip, a column called normal is the slip normal to the fault, unless it repeats that."""
    names = ["opening"] if "opening" in table and not _may_be_a_time(table) else []
    dip_slip = next((name for name in ("dip_slip", "reverse") if name in table), None)
    if "normal" in table and dip_slip:
        normal, other = table.as_written("normal"), table.as_written(dip_slip)
        names += [] if np.allclose(np.abs(normal), np.abs(other), equal_nan=True) else ["normal"]
    for name in names:
        table.refuse(
            name,
            np.abs(table.as_written(name)) > 1e-9,
            "opening is not modelled, so remove the column to read the shear slip alone",
        )


def _may_be_a_time(table: Table) -> bool:
    """TS and OP are an opening only with a length's unit, or beside SS and DS."""
    is_short = re.match(r"(?i)(ts|op)(?![a-z])", table.title("opening"))
    return bool(is_short) and not _is_length(table, "opening") and "strike_slip" not in table


def _sign(path: Path, name: str, axis: int, remarks: str) -> int:
    plain, positive, negative = _AXES[axis]
    if name != plain:
        note(path, f"{plain} is positive for {name.replace('_', '-')} slip")
        return -1 if name == negative else 1
    if sign := _remarked_sign(axis, remarks):
        sense = positive if sign > 0 else negative
        note(path, f"{plain} is positive for {sense.replace('_', '-')} slip, as a remark says")
        return sign
    assume(path, f"{plain} is positive for {positive.replace('_', '-')} slip")
    return 1


def _remarked_sign(axis: int, remarks: str) -> int:
    """1 if the remarks make left-lateral (or reverse) slip positive, -1 if negative, and 0 if neither."""
    text = re.sub(r"\+ve|> ?0(?![.\d])|(?<=[:=(]) ?\+|\+(?=\))", " positive", remarks.lower())
    text = re.sub(r"-ve\b|< ?0(?![.\d])", " negative", text)
    for phrase in (re.sub("[^a-z]", "", part) for part in re.split(r"[,;\n]", text)):
        if re.search("normalto|stress", phrase) or (axis == 1 and not re.search("slip|faulting", phrase)):
            continue
        for found in _SIGNED.finditer(phrase):
            for sign, words in zip((1, -1), ((_LEFT, _RIGHT), (_REVERSE, _NORMAL))[axis], strict=True):
                if re.search(words, found[0]):
                    return -sign if "negative" in found[0] else sign
    return 0


def _component(table: Table, name: str, axis: int, remarks: str) -> Floats:
    return table.numbers(name) * _sign(Path(table.path), name, axis, remarks)


def _compare_axis(table: Table, axis: int, used_m: Floats, peak_m: float, remarks: str, source: str) -> None:
    """A column with no unit has that of the slip."""
    for name in (name for name in _AXES[axis] if name in table):
        try:
            unit = None if _is_length(table, name) or "slip" not in table else table.unit("slip")
            listed = table.numbers(name, default_unit=unit, missing=True)
        except InputError:
            note(table.path, f"not used: {table.title(name)}")
            continue
        if listed.any() or name == _AXES[axis][0]:
            _compare(
                table, name, listed * _sign(Path(table.path), name, axis, remarks), used_m, peak_m, source
            )


def _compare(table: Table, name: str, listed_m: Floats, used_m: Floats, peak_m: float, source: str) -> None:
    rounding_m = min(last_digit(np.nan_to_num(listed_m)), 0.1 * peak_m)
    for row in np.flatnonzero(np.abs(listed_m - used_m) > 0.05 * peak_m + rounding_m)[:1]:
        warn(
            f"{table.place(row)}: {table.title(name)} disagrees with {source}, which are used; "
            "check its sign "
            "and unit, and remove the columns that are wrong"
        )
