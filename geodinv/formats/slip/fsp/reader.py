"""Reading `.fsp`."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, warn
from geodinv.fault import Hypocentre, SlipModel, moment_magnitude
from geodinv.fault.rake import rake_vector
from geodinv.fault.slip import stored_hypocentre
from geodinv.formats.notes import assume, note
from geodinv.formats.slip import checks
from geodinv.formats.slip.common import (
    DYNE_CM_PER_NM,
    NO_HYPOCENTRE,
    NUMBER,
    columns_of_rows,
    fields_of,
    keyed_number,
    model_of_columns,
    numbers,
    refuse_opening,
    stamped_datum,
)
from geodinv.formats.slip.fsp import places
from geodinv.formats.tables.cells import UNITS

_USED = r"LAT|LON|X==EW|Y==NS|Z|SLIP|RAKE|STRIKE|DIP|SF_MOMENT|(RAKE|RK)?TW\d+"
#: What SRCMOD writes in a header for a value that varies over the fault.
_VARIABLE = -99


@dataclass
class _Segment:
    comments: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    rows: list[dict[str, float]] = field(default_factory=list)


def read(path: Path, text: str, anchor: str | None) -> SlipModel:
    head, *segments = _segments(text)
    header = "\n".join(head.comments)
    expected = keyed_number(header, "Nsg")
    if segments and expected is not None and expected > len(segments):
        raise InputError(f"Nsg is {expected:g}, and {len(segments)} segments follow; give the whole file")
    if segments and head.rows:
        raise InputError('patches come before the first "SEGMENT #" line; restore that line')
    stated = _Header(path, header[:20_000], is_whole=not segments)
    rows = []
    for number, segment in enumerate(segments or [head]):
        rows += [row | {"segment": number} for row in _patches(stated, segment)]
    position = anchor or _stated_anchor(text)
    if anchor is None:
        note(path, f"positions are each patch's {position.replace('_', ' ')}")
        if not segments:
            places.compare_top(path, header, rows, position)
    columns = columns_of_rows(rows) | _moments(path, head, rows, position)
    return model_of_columns(path, columns, position, stamped_datum(text), stated.hypocentre)


class _Header:
    """What the top of a file says of all its segments. It `is_whole` if there is only one."""

    def __init__(self, path: Path, text: str, *, is_whole: bool) -> None:
        self.path, self.text, self.is_whole, self.hypocentre = path, text, is_whole, _hypocentre(text)
        self.slip_m = self._unit_m("SLIP", r"\bSLIP", "m")
        self.position_km = self._unit_m("X, Y and Z", "X,Y,Z coordinates", "km") / 1e3
        self.numbers = {key: keyed_number(text, key) for key in ("Dx", "Dz", "RAKE", "LON", "LAT")}

    def _unit_m(self, what: str, words: str, usual: str) -> float:
        found = re.findall(rf"{words} in ([mck]?m)\b", self.text)
        unit = found[-1] if found else usual
        (note if found else assume)(self.path, f"{what} in {unit}")
        return UNITS[unit].size


def _segments(text: str) -> list[_Segment]:
    """The header, which holds the rows of a single plane, and then any segments."""
    segments = [_Segment()]
    for number, raw in enumerate(text.splitlines(), 1):
        line = raw.strip()
        if re.match(r"(?i)%\s*SEGMENT\s*#", line):
            segments.append(_Segment(names=segments[-1].names))
        if re.match(r"(?i)%?\s*+(LAT\s++LON|LON\s++LAT)\s", line):
            segments[-1].names = line.removeprefix("%").upper().split()
        elif line.startswith("%"):
            segments[-1].comments.append(line)
        elif line:
            segments[-1].rows.append(_row(line, number, segments[-1].names))
    return segments


def _row(line: str, number: int, names: list[str]) -> dict[str, float]:
    if not {"Z", "SLIP"} <= set(names):
        raise InputError(
            f'line {number} of this .fsp is no comment, and no "% LAT LON ... Z SLIP" line above it names '
            'the columns; add that line, or put "%" before this one'
        )
    fields = fields_of(line)
    if len(fields) > len(names):  # Some SRCMOD files have a stray letter in every row.
        fields = [text for text in fields if not (len(text) == 1 and text.isalpha())]
    if len(fields) != len(names):
        raise InputError(f"line {number} has {len(fields)} values for {len(names)} columns; correct it")
    known = {name: text for name, text in zip(names, fields, strict=True) if name not in ("RISE", "TRUP")}
    return dict(zip(known, numbers(known.values(), number), strict=True))


def _patches(header: _Header, segment: _Segment) -> list[dict[str, float]]:
    own = "\n".join(segment.comments)
    _check_count(header, own, len(segment.rows))
    strike, dip = keyed_number(own, "STR(?:IKE|K)"), keyed_number(own, "DIP")
    if strike is None or dip is None:
        raise InputError('the header lacks STRK or DIP; restore its "Mech" or "SEGMENT" line')
    listed = _known(columns_of_rows(segment.rows))
    rows = [{name: row[name] for name in listed} for row in segment.rows]
    refuse_opening(listed)
    if unused := [name for name in segment.names if name not in listed or not re.fullmatch(_USED, name)]:
        note(header.path, f"not used: {', '.join(unused)}")
    listed |= {name: header.position_km * listed[name] for name in ("X==EW", "Y==NS", "Z") if name in listed}
    length, width = _cell_km(header, own, listed["Z"], dip)
    plane = places.Plane(strike, dip, length, width, own if header.is_whole else "")
    lon, lat = places.positions(header.path, listed, plane, (header.numbers["LON"], header.numbers["LAT"]))
    mean_rake = _mean_rake(header, own, list(listed))
    return [
        {
            "lon": lon[patch],
            "lat": lat[patch],
            "depth_km": listed["Z"][patch],
            "strike": row.get("STRIKE", strike),
            "dip": row.get("DIP", dip),
            "length_km": length,
            "width_km": width,
            "slip_m": header.slip_m * row["SLIP"],
            "rake": _rake(row, mean_rake),
            **({"moment_nm": row["SF_MOMENT"]} if "SF_MOMENT" in row else {}),
        }
        for patch, row in enumerate(rows)
    ]


def _known(listed: dict[str, Floats]) -> dict[str, Floats]:
    """SRCMOD fills a column that is not known with 999."""
    needed = ("LAT", "LON", "Z", "SLIP")
    return {k: v for k, v in listed.items() if k in needed or not np.isin(np.abs(v), (999, 9999)).all()}


def _check_count(header: _Header, own: str, count: int) -> None:
    """Some USGS files give Nx for Nsbfs."""
    expected, columns, rows = (keyed_number(own, key) for key in ("Nsbfs", "Nx", "Nz"))
    grid = columns * rows if columns and rows and header.is_whole else None
    if not count or (expected not in (None, count) and (expected, grid) != (columns, count)):
        raise InputError(f"{count} patches follow where Nsbfs is {expected or 0:g}; give the whole file")
    if grid not in (None, count):
        warn(
            f"{header.path}: {count} patches follow where Nx is {columns:g} and Nz {rows:g}; check "
            "that none is lost"
        )


def _cell_km(header: _Header, own: str, depth_km: Floats, dip: float) -> tuple[float, float]:
    """Dx and Dz; or the segment's size over its grid, where those are rounded or are another segment's."""
    length, width = (keyed_number(own, key) or header.numbers[key] or 0.0 for key in ("Dx", "Dz"))
    whole_length, whole_width = keyed_number(own, "LEN"), keyed_number(own, "WID")
    if not whole_length or not whole_width or min(whole_length, whole_width) < 0:
        return length, width
    depths, count = np.unique(depth_km.round(2)), len(depth_km)
    covered = length * width * count / (whole_length * whole_width)
    if len(depths) > 1 and count % len(depths) == 0 and dip > 0:
        by_size = whole_length * len(depths) / count, whole_width / len(depths)
        spacing = np.ptp(depths) / (len(depths) - 1) / max(np.sin(np.radians(dip)), 1e-9)
        is_off = abs(width - spacing) > 0.01 * spacing or not 0.8 < covered < 1.25
        if is_off and abs(by_size[1] - spacing) < 0.01 * spacing:
            note(
                header.path,
                "the sizes of patches come from LEN and WID, which fit the rows better than Dx and Dz",
            )
            return by_size
    # A model that is given at its nodes has one more row and column than its size holds.
    most = 1.1 * (1 + length / whole_length) * (1 + width / whole_width)
    if covered > 0 and not 0.8 < covered < most:
        warn(
            f"{header.path}: {count} patches of {length:g} x {width:g} km cover {covered:.0%} of the stated "
            f"{whole_length:g} x {whole_width:g} km; check Dx, Dz, LEN and WID"
        )
    return length, width


def _mean_rake(header: _Header, own: str, names: list[str]) -> float | None:
    rake = keyed_number(own, "RAKE") if "RAKE =" in own else header.numbers["RAKE"]
    if not any(name.startswith(("RAKE", "RKTW")) for name in names):
        note(header.path, "every patch has the rake of the header")
        if rake == _VARIABLE:
            warn(
                f"{header.path}: every patch is given the rake -99, which in SRCMOD means that it "
                "varies; check it"
            )
    return rake


def _moments(path: Path, head: _Segment, rows: list[dict[str, float]], anchor: str) -> dict[str, Floats]:
    """The patches' own moments, or else their shares of Mo."""
    total = _total_nm(path, "\n".join(head.comments))
    if all("moment_nm" in row for row in rows):
        moments = np.array([row["moment_nm"] for row in rows])
        if 0.8 * total < moments.sum() / DYNE_CM_PER_NM < 1.25 * total:
            note(path, "SF_MOMENT in dyne cm, in which it adds up to Mo")
            return {"moment_nm": moments / DYNE_CM_PER_NM}
        (note if total else assume)(path, "SF_MOMENT in N m")
        checks.check_total(path, moments, total)
        return {"moment_nm": moments}
    layers = _layers(head.comments)
    shares = np.array([_moment_share(row, layers, anchor) for row in rows])
    if not total or not shares.any():
        return {}
    assume(path, "Mo is shared among the patches by their slip, area and rigidity")
    return {"moment_nm": total * shares / shares.sum()}


def _total_nm(path: Path, header: str) -> float:
    """Mo, or 0 if it is not known."""
    total, mw = keyed_number(header, "Mo") or 0.0, keyed_number(header, "Mw")
    if total <= 1e9:
        return 0.0
    if re.search(rf"(?i)\bMo *+= *+{NUMBER} *+dyn", header):
        note(path, "Mo in dyne cm")
        total /= DYNE_CM_PER_NM
    if mw and 0 < mw < 11 and abs(moment_magnitude(total) - mw) > 0.3:
        warn(
            f"{path}: Mo makes Mw {moment_magnitude(total):.2f}, and the header states {mw:g}; "
            "check Mo's unit"
        )
    return total


def _rake(row: dict[str, float], mean: float | None) -> float:
    if "RAKE" not in row:
        named = ((name, name[name.find("TW") :]) for name in row if name.startswith(("RAKETW", "RKTW")))
        windows = [(row[slip], row[name]) for name, slip in named if slip in row]
        along, up = np.array([slip for slip, _ in windows]) @ rake_vector([rake for _, rake in windows])
        if along or up:
            return float(np.degrees(np.arctan2(up, along)))
    rake = row.get("RAKE", mean)
    if rake is None or abs(rake) > 720:
        raise InputError('the file gives no rake; set RAKE on its "Mech" line')
    return rake


def _stated_anchor(text: str) -> str:
    found = re.search(r"(?i)Coordinates are given for (?:the )?(top[- ])?cent(?:er|re)", text)
    if not found:
        raise InputError(
            'the header does not say which point of a patch is given; set anchor to "top_centre" (SRCMOD) '
            'or "centre" (USGS)'
        )
    return "top_centre" if found[1] else "centre"


def _layers(comments: list[str]) -> Floats:
    """Depth of the top in km and shear modulus in Pa, from the rows of depth, Vp, Vs and density."""
    titles = [
        line[1:].upper().replace("_", "-").split()[:4] == ["DEPTH", "P-VEL", "S-VEL", "DENS"]
        for line in comments
    ]
    fields = [line[1:].split()[:4] for line in comments[titles.index(True) :]] if any(titles) else []
    table = np.array(
        [row for row in fields if len(row) == 4 and all(re.fullmatch(NUMBER, text) for text in row)],
        dtype=float,
    ).reshape(-1, 4)
    usable = (np.diff(table[:, 0]) >= 0).all() and ((table[:, 1:] >= 0) & (table[:, 1:] < 15)).all()
    return np.column_stack([table[:, 0], 1e9 * table[:, 3] * table[:, 2] ** 2]) if usable else table[:0]


def _moment_share(row: dict[str, float], layers: Floats, anchor: str) -> float:
    depth = row["depth_km"] + (anchor != "centre") * row["width_km"] / 2 * np.sin(np.radians(row["dip"]))
    layer = max(0, int(np.searchsorted(layers[:, 0], depth, side="right")) - 1)
    shear = layers[layer, 1] if len(layers) else 1.0
    return float(shear * row["length_km"] * row["width_km"] * abs(row["slip_m"]))


def _hypocentre(header: str) -> Hypocentre | None:
    lon, lat, depth = (keyed_number(header, key) for key in ("LON", "LAT", "DEP"))
    if lon is None or lat is None or depth is None or not -10 < depth < 800 or NO_HYPOCENTRE in header:
        return None
    return stored_hypocentre(lon=lon, lat=lat, depth_km=depth)
