"""The text formats of strong-motion agencies: ESM/ITACA, CSMIP V1 and PEER."""

import math
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats
from geodinv.data.records import AXES, QUANTITIES, Direction, Record, direction_of
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import assume
from geodinv.formats.records.units import check_peak, in_si, is_motion_unit, motion_unit

_NUMBER = r"[-+]?(?:\d{1,12}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,3})?"
_NAMED_DIRECTIONS: dict[str, Direction] = {
    **dict.fromkeys(("E", "EW", "WE", "EAST"), AXES["east"]),
    **dict.fromkeys(("N", "NS", "SN", "NORTH"), AXES["north"]),
    **dict.fromkeys(("Z", "UP", "UD", "V", "VER", "VERT", "VRT"), AXES["up"]),
    **dict.fromkeys(("W", "WEST"), (-1.0, 0.0, 0.0)),
    **dict.fromkeys(("S", "SOUTH"), (0.0, -1.0, 0.0)),
    **dict.fromkeys(("DOWN", "DWN", "DN"), (0.0, 0.0, -1.0)),
}
_CSMIP_HEADER_LINES = 40


def named_direction(name: str) -> Direction | None:
    """The direction of a component such as "090", "S16E", "UP", "NS", or the SEED channel "HNE".

    >>> named_direction("HNZ"), named_direction("180"), named_direction("HN2")
    ((0.0, 0.0, 1.0), (0.0, -1.0, 0.0), None)
    """
    name = name.strip().upper().replace("-", "")
    if re.fullmatch(r"[0-9]{2,3}|0", name) and int(name) <= 360:
        return direction_of(int(name))
    if bearing := re.fullmatch(r"([NS])([0-8]?[0-9]|90)([EW])", name):
        turn = int(bearing[2]) * (1 if bearing[1] + bearing[3] in ("NE", "SW") else -1)
        return direction_of(180 * (bearing[1] == "S") + turn)
    if name in ("LON", "TRN"):  # Along and across a structure, and no SEED channels.
        return None
    seed = len(name) == 3 and name[:2].isalpha() and name[2] in "ENZ" and name not in _NAMED_DIRECTIONS
    return _NAMED_DIRECTIONS.get(name[2] if seed else name)


def sensor_name(network: str, location: str, channel: str) -> str:
    """What the channels of one SEED instrument share.

    >>> sensor_name("IV", "00", "HNE"), sensor_name("", "--", "Z")
    ('IV.00.HN', '')
    """
    return ".".join(filter(None, (network, location.strip("- "), channel[:2] * (len(channel) == 3))))


def is_esm(head: str) -> bool:
    return "SAMPLING_INTERVAL_S:" in head


def is_csmip(head: str) -> bool:
    return "accelerogram" in head.lower() and bool(re.search(r"(?mi)^Chan +\d+ ?:", head))


def is_peer(head: str) -> bool:
    return any("NPTS" in line.upper() and "DT" in line.upper() for line in head.strip().splitlines()[3:4])


def read_esm(path: Path, text: str, units: str | None) -> list[Record]:
    """`KEY: value` lines, then one sample a line."""
    lines = text.splitlines()
    end = max((n + 1 for n, line in enumerate(lines[:200]) if ":" in line), default=0)
    header = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines[:end])}

    def number(key: str) -> float | None:
        value = header.get(key, "")
        if value and not re.fullmatch(_NUMBER, value):
            raise InputError(f"{key} is {value[:30]!r}; give a number")
        return float(value) if value else None

    if "SPECTRUM" in header.get("DATA_TYPE", "").upper():
        raise InputError("this is a response spectrum; give the time series (ACC)")
    interval = number("SAMPLING_INTERVAL_S")
    if interval is None:
        raise InputError("SAMPLING_INTERVAL_S is empty; give the seconds between samples")
    values, stream = _samples(lines, end, number("NDATA")), header.get("STREAM", "")
    samples, quantity = in_si(values, header.get("UNITS") or None, units, path)
    _check_quantity(header.get("DATA_TYPE", ""), quantity, path)
    for key, value in header.items():
        if re.match("PG[AVD]_", key) and re.fullmatch(_NUMBER, value) and header.get("UNITS"):
            size = motion_unit(key[4:]) if is_motion_unit(key[4:]) else (0.0, "")
            if size[1] == quantity:
                check_peak(samples, float(value) * size[0], 1e-6 * size[0], path)
    depth = header.get("SENSOR_DEPTH_M", "")
    if named_direction(stream):
        assume(path, f"the direction is that of the name {stream}")
    record = Record(
        station=header.get("STATION_CODE") or path.stem,
        samples=samples,
        dt_s=interval,
        quantity=quantity,
        direction=named_direction(stream),
        lon=number("STATION_LONGITUDE_DEGREE"),
        lat=number("STATION_LATITUDE_DEGREE"),
        start=_esm_time(header.get("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS", "")),
        high_passed=(number("LOW_CUT_FREQUENCY_HZ") or 0) > 0,
        source=str(path),
        sensor=sensor_name(header.get("NETWORK", ""), header.get("LOCATION", ""), stream),
        sensor_depth_m=abs(float(depth)) if re.fullmatch(_NUMBER, depth) else None,
    )
    return [record]


def _check_quantity(said: str, quantity: str, path: Path) -> None:
    named = [name for name in QUANTITIES if name in said.lower()]
    if named and quantity not in named:
        warn(
            f"{path}: the header says {named[0]}, but the unit, which is used, is of {quantity}; correct one"
        )


def _esm_time(text: str) -> datetime | None:
    for layout in ("%Y%m%d_%H%M%S.%f", "%Y%m%d_%H%M%S"):
        try:
            return datetime.strptime(text, layout)
        except ValueError:
            continue
    return None


def read_peer(path: Path, text: str, units: str | None) -> list[Record]:
    """Four header lines, then samples. The database holds only filtered records, and no positions."""
    lines = text.splitlines()
    top = next(n for n, line in enumerate(lines) if line.strip())
    sampling = re.findall(_NUMBER, lines[top + 3][:200])
    if len(sampling) < 2:
        raise InputError(f"line {top + 4} lacks NPTS or DT; give both numbers")
    stated = re.search(r"UNITS OF ([\w/^*]+)", lines[top + 2].upper())
    samples, quantity = in_si(
        _samples(lines, top + 4, float(sampling[0])), stated and stated[1].rstrip("."), units, path
    )
    _check_quantity(lines[top + 2], quantity, path)
    assume(path, "high-passed, as all PEER records are")
    title = re.sub(r"\([^()]*+\)(?=\s*+,)", "", lines[top + 1][:300]).split("(")[0]
    *others, component = (part.strip() for part in title.split(","))
    record = Record(
        station=others[-1] if len(others) > 1 else path.stem,
        samples=samples,
        dt_s=float(sampling[1]),
        quantity=quantity,
        direction=named_direction(component),
        high_passed=True,
        source=str(path),
    )
    return [record]


def read_csmip(path: Path, text: str, units: str | None) -> list[Record]:
    """Channels one after another, each with its header and a last line that begins with `/&`."""
    if not re.search(r"(?i)uncorrected", text[:400]):
        raise InputError(
            "this CSMIP file is corrected (V2), so it is high-passed; give the uncorrected V1 file"
        )
    lines, first = text.splitlines(), 0
    records: list[Record] = []
    for last in [*(n for n, line in enumerate(lines) if line.startswith("/&")), len(lines)]:
        if any(line.strip(" \t\x1a\0") for line in lines[first:last]):
            with located(f"channel {len(records) + 1}"):
                records.append(_csmip_channel(path, lines[first:last], first, units))
        first = last + 1
    return records


def _csmip_channel(path: Path, lines: list[str], lines_before: int, units: str | None) -> Record:
    layout = (
        rf"(?i)\s*(\d+) +Accelerogram points at +({_NUMBER}) +pts/sec in units of +(\S+?)[ .]+"
        r"Format: *\(\d+[fe](\d+)\."
    )
    matches = (re.match(layout, line[:200]) for line in lines[:_CSMIP_HEADER_LINES])
    end, found = next(((n + 1, match) for n, match in enumerate(matches) if match), (0, None))
    if not found or float(found[2]) <= 0 or int(found[4]) == 0:
        raise InputError(
            'no line says "N Accelerogram points at R pts/sec in units of U. Format: (8f9.6)"; '
            "give the V1 file of a digital, evenly sampled record"
        )
    header = "\n".join(line[:200] for line in lines[:end])
    station = re.search(r"(?i)Station (?:Id|No)\.? *(\S+) +(\d+\.\d*) *([NS]), *(\d+\.\d*) *([EW])", header)
    channel = re.search(r"(?mi)^Chan +\d+ ?: *(\w+)", header)
    if not station or not channel:
        raise InputError('the header lacks its "Station" or "Chan" line; give the file as it was distributed')
    values = _samples(lines, end, float(found[1]), width=int(found[4]), lines_before=lines_before)
    samples, quantity = in_si(values, found[3], units, path)
    peak = re.search(rf"(?i)Max *= *({_NUMBER}) *{re.escape(found[3])}[, ]", header)
    check_peak(values, peak and float(peak[1]), 1e-3, path)
    sensor, depth_m = _csmip_sensor(header)
    lat = float(station[2]) * (1 if station[3].upper() == "N" else -1)
    lon = float(station[4]) * (1 if station[5].upper() == "E" else -1)
    # The 29th and 30th real numbers of the header are the same position, with more digits.
    fine = [lines[max(end - 5, 0)][at : at + 10].strip() for at in (40, 50)]
    if (
        all(re.fullmatch(_NUMBER, text) for text in fine)
        and math.dist(list(map(float, fine)), (lat, lon)) < 0.002
    ):
        lat, lon = map(float, fine)
    return Record(
        station=station[1],
        samples=samples,
        dt_s=1 / float(found[2]),
        quantity=quantity,
        direction=named_direction(channel[1].zfill(3) if channel[1].isdigit() else channel[1]),
        lon=lon,
        lat=lat,
        start=_csmip_time(header),
        source=str(path),
        sensor=sensor,
        sensor_depth_m=depth_m,
    )


def _csmip_sensor(header: str) -> tuple[str, float | None]:
    """A channel's sensor and depth. Places in a building are not told apart: none of them is the ground."""
    place = re.search(r"(?i)Location: *(.*)", header)
    words = " ".join(place[1].split()) if place else ""
    depth = re.search(r"(?i)(\d{1,4}(?:\.\d{0,3})?) ?(m|f)", words)
    if depth and re.search(r"(?i)depth|deep|down ?hole|bore ?hole", words):
        return words, float(depth[1]) * (1.0 if depth[2] in "mM" else 0.3048)
    if re.search(r"(?i)surface|free[ -]?field", words):
        return words, 0.0
    seed = re.search(r"(?m)^\w+\.(\w\w)\.\w+\.([\w-]{0,2})\.(\w\w)", header)
    return (sensor_name(seed[1], seed[2], seed[3] + "Z") if seed else ""), None


def _csmip_time(header: str) -> datetime | None:
    pattern = r"(?i)(?:Start|Trigger) time: *(\d+/ ?\d+/ ?\d\d), *(\d+: ?\d+): *(\d{0,2}\.?\d+) +(?:UTC|GMT)"
    found = re.search(pattern, header)
    try:
        minute = found and datetime.strptime((found[1] + "_" + found[2]).replace(" ", ""), "%m/%d/%y_%H:%M")
        return minute.replace(tzinfo=UTC) + timedelta(seconds=float(found[3])) if found and minute else None
    except (ValueError, OverflowError):
        return None


def _samples(
    lines: list[str], first: int, count: float | None, *, width: int | None = None, lines_before: int = 0
) -> Floats:
    """The numbers from a line on, parted by blanks or in fields of a fixed width, which may touch."""
    values: list[float] = []
    for number, raw in enumerate(lines[first:], lines_before + first + 1):
        line = raw.rstrip(" \t\x1a")
        fields = [line[at : at + width] for at in range(0, len(line), width)] if width else line.split()
        try:
            values.extend(map(float, fields))
        except ValueError:
            raise InputError(f"line {number} is {line[:40]!r}; give only numbers after the header") from None
    if count is not None and len(values) != count:
        raise InputError(
            f"the header counts {count:g} samples, and {len(values)} follow; give the whole file"
        )
    return np.array(values)
