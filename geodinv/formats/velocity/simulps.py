"""The grids of simulps and tomoDD: a line of counts, three axes, then whole blocks of values, x fastest.

The layouts are those of `input3` and `outend` in simulps, of the notes at the head of simul2023, and of
input_vel.f and plot_vel_slice.py in tomoDD-SP. simulps lists its fixed and linked nodes before the values,
and tomoDD does not. The input has Vp, then Vp/Vs or Qp. simulps writes Vp, Vs and Vp/Vs to one file, and
tomoDD each to its own, with no header.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.text import read_text
from geodinv.formats.velocity.datums import HIGHEST_GROUND_KM
from geodinv.formats.velocity.elasticity import vs_or_ratio
from geodinv.formats.velocity.nodes import Nodes
from geodinv.formats.velocity.origins import placed_axes
from geodinv.formats.velocity.rock import Properties

_FORMAT = "this simulps or tomoDD grid"
_COUNTS = (
    re.compile(r"\s*+(?:\d?\.\d{0,9}+|1)[\s,]++(\d{1,3})[\s,]++(\d{1,3})[\s,]++(\d{1,3})(?![\d.])"),
    re.compile(r"[ \d]{2}\.\d([ \d]{2}\d)([ \d]{2}\d)([ \d]{2}\d)"),
)
_OUTPUTS = {"vp": "vp", "vs": "vs", "vpvs": "vp_vs"}
#: No speed or ratio is this large, and no Q this small.
_LEAST_Q = 15.0

_Line = tuple[int, str]


def simulps_nodes(text: str, path: Path, units: str | None, crs: str | None) -> Nodes | None:
    """The nodes of a grid, or of a tomoDD output whose grid is in the MOD of its run. Otherwise None."""
    home, lines = path, _lines(text)
    output = re.fullmatch(r"(vp|vs|vpvs)_?model\.dat(?:\.gz)?", path.name.lower())
    if _is_grid(text, path):
        axes, name = _axes(lines), None
    elif output and not re.search(r"[A-CF-Zg-z#]", text[:200]):
        home, name = _grid_file(path), _OUTPUTS[output[1]]
        with located(home):
            axes = _axes(_lines(read_text(home)))
        note(home, f"the grid of {path.name}")
        assume(path, f"a tomoDD output of {name}, by its name")
    else:
        return None
    if units not in (None, "km"):
        raise InputError(f"{_FORMAT} is in km, but units is {units!r}; remove units")
    body, lists_nodes = _after_fixed_nodes(list(lines), math.prod(map(len, axes)), path)
    blocks = _blocks(body, axes)
    note(path, f"a {'simulps' if lists_nodes else 'tomoDD'} grid of {' x '.join(str(len(a)) for a in axes)}")
    assume(path, "depth in km, positive down, and speeds in km/s")
    east, north, crs = placed_axes(axes[0], axes[1], crs, home, lists_nodes, path)
    keep = _without_padding(axes, path)
    kept = blocks[:, keep[2], keep[1], keep[0]].reshape(len(blocks), -1)
    rock = {name: kept[0]} if name and len(kept) == 1 else _named(kept, path)
    z, y, x = (a.ravel() for a in np.meshgrid(axes[2][keep[2]], north[keep[1]], east[keep[0]], indexing="ij"))
    shape = [len(axis[part]) for axis, part in zip(axes, keep, strict=True)][::-1]

    def place(index: int) -> str:
        node = zip(axes, keep, np.unravel_index(index, shape)[::-1], strict=True)
        return f"{path}, node ({', '.join(f'{axis[part][i]:g}' for axis, part, i in node)})"

    return Nodes(x, y, z, rock, crs, place)


def _lines(text: str) -> Iterator[_Line]:
    """Numbered lines, without comments."""
    limits.check_limit(text.count("\n"), limits.TABLE_ROWS, "lines", "crop or thin the model")
    for number, found in enumerate(re.finditer(r"(?m)^(?:([ \t]*+[#!])|)([^#!\n]*+).*", text), 1):
        if not found[1]:
            yield number, found[2].rstrip()


def _counts(line: str) -> list[int]:
    found = _COUNTS[0].match(line) or _COUNTS[1].match(line)
    with suppress(ValueError):
        return [int(count) for count in found.groups()] if found else []
    return []


def _is_grid(text: str, path: Path) -> bool:
    """The first row of a table could pass for the counts, but hardly the next two for rising axes."""
    head = list(islice((line for line in _lines(text[:100_000]) if line[1]), 3))
    if not head or min(_counts(head[0][1]), default=0) < 2:
        return False
    if path.name.lower() in ("mod", "velomod.out", "fort.3", "fort.23"):
        return True
    with suppress(InputError):
        return len(head) == 3 and all((np.diff(_numbers(line)) > 0).all() for line in head[1:])
    return False


def _grid_file(path: Path) -> Path:
    for folder in (path.parent, path.absolute().parent.parent):
        if (folder / "MOD").is_file():
            return folder / "MOD"
    raise InputError("this tomoDD output has no grid of its own; put the MOD of its run beside it")


def _numbers(line: _Line) -> list[float]:
    """Fortran's free format, or fixed fields, which touch when they are full."""
    number, text = line
    if not re.search(r"[^-+\d.\s,*eEdD]", text):
        text = text.lower().replace("d", "e")
        with suppress(ValueError):
            return [value for cell in text.replace(",", " ").split() for value in _repeated(cell)]
        with suppress(ValueError):
            (width,) = set(np.diff([dot.start() for dot in re.finditer(r"\.", text)]).tolist())
            text = text.rjust(-(-len(text) // width) * width)
            return [float(text[start : start + width]) for start in range(0, len(text), width)]
    raise InputError(
        f"line {number} of {_FORMAT} is {line[1].strip()[:40]!r}; give numbers, parted by spaces"
    )


def _repeated(cell: str) -> list[float]:
    count, star, value = cell.rpartition("*")
    if star and not 0 < int(count) < 1000:
        raise ValueError(cell)
    return [float(value)] * (int(count) if star else 1)


def _axes(lines: Iterator[_Line]) -> list[Floats]:
    counts = _counts(next((text for _, text in lines if text), ""))
    if min(counts, default=0) < 2:
        raise InputError(f"the first line of {_FORMAT} must be bld, nx, ny and nz; correct it")
    limits.check_limit(math.prod(counts), limits.MODEL_NODES, "nodes", "crop the model")
    axes = []
    for name, count in zip("xyz", counts, strict=True):
        values: list[float] = []
        while len(values) < count and (line := next(lines, None)):
            values += _numbers(line)
        axis = np.array(values)
        if len(axis) != count or not (np.abs(axis) < 1e5).all() or not (np.diff(axis) > 0).all():
            raise InputError(
                f"the first line of {_FORMAT} counts {count} nodes in {name}, but no {count} "
                "rising positions "
                "follow; correct the counts or the axis"
            )
        axes.append(axis)
    return axes


def _after_fixed_nodes(lines: list[_Line], size: int, path: Path) -> tuple[list[_Line], bool]:
    """The lines of values, and whether simulps's lists of nodes precede them. Zeros or a blank end a list."""
    whole = next((i for i, (_, text) in enumerate(lines) if not re.fullmatch(r"[\d\s,]*+", text)), len(lines))
    ends = [i for i in range(whole) if re.fullmatch(r"[\s,]*+0[0\s,]*+", lines[i][1])]
    if not ends and sum(len(text.split()) for _, text in lines[:whole]) < size:
        ends = [i for i in range(whole) if not lines[i][1] and i and lines[i - 1][1]]
    if not ends:
        return lines, False
    note(path, f"the fixed and linked nodes, down to line {lines[ends[-1]][0]}, are read like the others")
    return lines[ends[-1] + 1 :], True


def _blocks(lines: list[_Line], axes: list[Floats]) -> Floats:
    """`blocks[block, z, y, x]`."""
    shape = [len(axis) for axis in axes[::-1]]
    size, rows, count = math.prod(shape), [], 0
    for line in lines:
        limits.check_limit(len(line[1]), limits.LINE_CHARACTERS, "characters in a line", "wrap the lines")
        rows.append(np.array(_numbers(line)))
        if (count := count + len(rows[-1])) > 3 * size:
            break
    if count not in (size, 2 * size, 3 * size):
        raise InputError(
            f"{_FORMAT} has {' x '.join(map(str, shape[::-1]))} = {size} nodes, but {count} values"
            f"{' or more' * (count > 3 * size)}; give one to three whole blocks, or correct the counts"
        )
    values = np.concatenate(rows)
    if not (np.abs(values) < 1e9).all():
        raise InputError(f"{_FORMAT} holds {np.abs(values).max():g}; give speeds in km/s")
    return values.reshape(-1, *shape)


def _named(blocks: Floats, path: Path) -> Properties:
    """Vp, and what the other blocks are, as their values show."""
    rock = {"vp": blocks[0]}
    others = [block for block in blocks[1:] if np.median(block) < _LEAST_Q]
    if len(others) < len(blocks) - 1:
        assume(path, "a block of large values is Q, which is not used")
    if others:
        name = vs_or_ratio(blocks[0], others[0])
        if name is None and len(others) == 1:
            warn(
                f"{path}: the second block could be Vs, and is read as Vp/Vs, as simulps and "
                "tomoDD do; if it "
                "is Vs, give the model as a table"
            )
        order = ("vp_vs", "vs") if name == "vp_vs" or (name is None and len(others) == 1) else ("vs", "vp_vs")
        rock |= dict(zip(order, others, strict=False))
    assume(path, f"the blocks are {', '.join(rock)}")
    return rock


def _without_padding(axes: list[Floats], path: Path) -> list[slice]:
    """The nodes to keep along each axis.

    The outer planes are never inverted for. They are often set far out, to enclose every ray, where they
    would pass for the edge of the model. The bottom one stays, since nothing else tells of the rock there.
    """
    keep = []
    for name, axis in zip("xyz", axes, strict=True):
        gaps = np.diff(axis)
        far = (
            gaps[[0, -1]] > max(3 * gaps[1:-1].max(), np.ptp(axis[1:-1]) / 2)
            if len(axis) > 3
            else [False] * 2
        )
        first, last = (len(axis) > 2 and axis[0] < -HIGHEST_GROUND_KM, False) if name == "z" else far
        keep.append(slice(int(first), len(axis) - int(last)))
        if first or last:
            planes = " and ".join(f"{value:g}" for value in axis[[0, -1]][[bool(first), bool(last)]])
            note(path, f"the padding at {name} = {planes} is left out")
    return keep
