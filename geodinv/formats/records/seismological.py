"""The waveform formats that ObsPy reads, and StationXML.

`obspy.read` is never called: it would fetch a name that looks like a URL, expand one that looks like a
pattern, unpack archives, and unpickle a file while it looks for the format. Its plug-ins are asked directly.
The fields of SAC and K-NET are as ObsPy describes them, in io/sac/header.py and io/nied/knet.py.
"""

import re
import warnings
from collections import Counter
from datetime import UTC
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geodinv.data.records import Direction, Record, direction_of
from geodinv.errors import InputError, located, require, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.records.agency import named_direction, sensor_name
from geodinv.formats.records.units import check_peak, in_si, is_motion_unit, motion_unit

# Left out: PICKLE, which runs code; CSS and NNSA_KB_CORE, which open other files that they name; and the
# formats of sound, exploration and the Moon.
_FORMATS = (
    *("MSEED", "SAC", "GSE2", "SEISAN", "SACXY", "GSE1", "Q", "SH_ASC", "SLIST", "TSPAIR", "Y", "WIN", "AH"),
    *("PDAS", "KINEMETRICS_EVT", "GCF", "DMX", "CYBERSHAKE", "KNET", "REFTEK130"),
)

#: SAC's codes for what was measured. Programs disagree on the unit that goes with them.
_SAC_QUANTITIES = {6: "displacement", 7: "velocity", 8: "acceleration"}


class Responses(NamedTuple):
    """The stations of a StationXML file, and the band within which to undo a seismometer's response."""

    inventory: Any
    band_hz: tuple[float, float] | None


def read_inventory(path: Path) -> Any:
    """A StationXML file as an ObsPy inventory."""
    obspy = require("obspy", "records", "reading StationXML")
    note(path, "StationXML")
    try:
        with path.open("rb") as file:
            return obspy.read_inventory(file, format="STATIONXML")
    except Exception as error:
        raise InputError(f"{path}: this is not valid StationXML ({error}); download it again") from error


def read_obspy(path: Path, units: str | None, responses: Responses | None) -> list[Record] | None:
    """The traces of a file, or `None` if it is in none of ObsPy's formats."""
    require("obspy", "records", "reading miniSEED, SAC and the like")
    plugins = entry_points()
    for name in _FORMATS:
        functions = {entry.name: entry for entry in plugins.select(group=f"obspy.plugin.waveform.{name}")}
        if functions and _recognises(functions["isFormat"].load(), path):
            note(path, f"{name} format")
            traces = _traces(functions["readFormat"].load(), path, name)
            return [_record(trace, path, units, responses) for trace in traces]
    return None


def _recognises(is_format: Any, path: Path) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(is_format(str(path)))
    except Exception:
        return False


def _traces(read_format: Any, path: Path, name: str) -> list[Any]:
    try:
        with warnings.catch_warnings(record=True, action="always") as complaints:
            stream = read_format(str(path))
            stream.merge(method=-1)
    except Exception as error:
        raise InputError(f"this {name} file is damaged ({str(error)[:100]}); get it again") from error
    for complaint in [c for c in complaints if "MSEED" in c.category.__name__][:1]:
        warn(f"{path}: {complaint.message}")
    for channel, pieces in Counter(trace.id for trace in stream if trace.stats.channel).items():
        if pieces > 1:
            raise InputError(f"{channel} has gaps or overlaps; cut it to one unbroken piece")
    return list(stream)


def _record(trace: Any, path: Path, units: str | None, responses: Responses | None) -> Record:
    stats = trace.stats
    if trace.data.dtype.kind not in "iuf":
        raise InputError(f"{trace.id} holds text, not ground motion; leave that channel out")
    header = stats.get("sac") or stats.get("knet") or {}
    values, stated = _as_stated(trace, path)
    position, depth_m = [header.get("stlo"), header.get("stla")], header.get("stdp")
    channel = None if responses is None else _channel(responses.inventory, trace)
    direction, high_passed = None, False
    if responses is not None and channel is not None:
        position, depth_m = [channel.longitude, channel.latitude], channel.depth
        level = channel.dip is not None and (channel.azimuth is not None or abs(channel.dip) == 90)
        if level and stats.channel[-1:] not in "RT":
            direction = direction_of(channel.azimuth or 0, 90 + channel.dip)
            note(
                path,
                f"{trace.id} has azimuth {channel.azimuth or 0:g} and dip {channel.dip:g} in the StationXML",
            )
        sensitivity = channel.response and channel.response.instrument_sensitivity
        if units is None and stated is None and sensitivity and sensitivity.value:
            values, stated, high_passed = _from_counts(trace, values, channel.response, responses.band_hz)
    elif responses is not None:
        note(path, f"{trace.id} is not in the StationXML at its time")
    with located(trace.id):
        samples, quantity = in_si(values, stated, units, path)
    if (said := _SAC_QUANTITIES.get(header.get("idep", 0), quantity)) != quantity and not stated:
        warn(
            f"{path}: SAC's idep says {said}, but units is {units!r}, which is used; correct the "
            "one that is wrong"
        )
    lon, lat = (None if value is None else round(float(value), 6) for value in position)
    return Record(
        station=stats.station or path.name.split(".")[0],
        samples=samples,
        dt_s=stats.delta,
        quantity=quantity,
        direction=direction or _direction(stats.channel, header, path),
        lon=lon,
        lat=lat,
        # ObsPy puts a trace with no time at the start of 1970.
        start=None
        if abs(stats.starttime.timestamp) < 86400
        else stats.starttime.datetime.replace(tzinfo=UTC),
        high_passed=high_passed,
        source=str(path),
        sensor=_sensor(stats),
        sensor_depth_m=None if depth_m is None else abs(float(depth_m)),
    )


def _as_stated(trace: Any, path: Path) -> tuple[Any, str | None]:
    """The samples, and their unit if the header has it."""
    stats, values = trace.stats, np.asarray(trace.data, dtype=float)
    if "knet" in stats:
        values = values * stats.calib
        check_peak(100 * values, stats.knet.accmax, 1e-3, path)
        if len(values) * stats.delta < stats.knet.duration - 1:
            warn(
                f"{path}: the header promises {stats.knet.duration:g} s, and {len(values) * stats.delta:g} s "
                "follow; get the file again, unless it was cut on purpose"
            )
        return values, "m/s2"
    unit = str(stats.get("ascii", {}).get("unit", ""))
    return values, unit if is_motion_unit(unit) else None


def _sensor(stats: Any) -> str:
    """KiK-net numbers the sensor in its borehole 1, and the one at the surface 2."""
    if found := re.fullmatch(r"(?:NS|EW|UD)([12])", stats.channel):
        return "borehole" if found[1] == "1" else "surface"
    return sensor_name(stats.network, stats.location, stats.channel)


def _from_counts(
    trace: Any, counts: Any, response: Any, band_hz: tuple[float, float] | None
) -> tuple[Any, str, bool]:
    """Ground motion, its unit, and whether it is high-passed. Only an accelerometer is flat down to 0 Hz."""
    if not np.array_equal(counts, np.round(counts)):
        raise InputError(f"{trace.id} is not in whole counts, so it may be converted already; give its units")
    unit = str(response.instrument_sensitivity.input_units)
    if motion_unit(unit)[1] == "acceleration":
        return counts / response.instrument_sensitivity.value, unit, False
    if band_hz is None or not response.response_stages:
        raise InputError(
            f"{trace.id} is in the counts of a seismometer, whose response is not flat; give band_hz, and "
            "StationXML with full responses, or remove the response yourself and give the units"
        )
    (low, high), nyquist = band_hz, trace.stats.sampling_rate / 2
    if high >= 0.8 * nyquist:
        raise InputError(f"{trace.id} is sampled too coarsely for {high:g} Hz; lower the band")
    corners = (low / 4, low / 2, min(2 * high, 0.8 * nyquist), min(4 * high, nyquist))
    copy = trace.copy()
    copy.stats.response = response
    try:
        copy.detrend("linear").remove_response(output="VEL", pre_filt=corners, water_level=None)
    except Exception as error:
        raise InputError(
            f"the response of {trace.id} cannot be removed ({error!s:.80}); correct it"
        ) from error
    return copy.data, "m/s", True


def _channel(inventory: Any, trace: Any) -> Any:
    codes = {key: trace.stats[key] for key in ("network", "station", "location", "channel")}
    found = inventory.select(**codes, time=trace.stats.starttime)
    return next((channel for network in found for station in network for channel in station), None)


def _direction(channel: str, header: Any, path: Path) -> Direction | None:
    """SAC's angles outrank the name of the channel."""
    named = _named(channel)
    upright = named is not None and named[2] != 0
    if "cmpinc" in header or ("cmpaz" in header and not upright and (named or channel[-1:] in ("1", "2"))):
        azimuth, inclination = float(header.get("cmpaz", 0)), float(header.get("cmpinc", 90))
        if "cmpaz" in header or inclination % 180 == 0:
            direction = direction_of(azimuth, inclination)
            if named is not None and abs(abs(named[2]) - abs(direction[2])) > 0.5:
                raise InputError(
                    f"cmpinc is {inclination:g} for channel {channel}; give degrees from up, not a SEED dip"
                )
            if named is not None and abs(np.dot(named, direction)) < 0.5:
                warn(
                    f"{path}: cmpaz is {azimuth:g} for channel {channel}, and is used; correct the "
                    "one that is wrong"
                )
            note(path, f"{channel} has azimuth {azimuth:g}, and is {inclination:g} degrees from up")
            return direction
    if channel[-1:] in ("R", "T") and "baz" in header and named is None:
        assume(path, "R points away from the source, and T 90 degrees clockwise from it")
        return direction_of(float(header["baz"]) + (180 if channel[-1] == "R" else 270))
    if named is not None:
        assume(path, f"the direction is that of the name {channel}")
    return named


def _named(channel: str) -> Direction | None:
    if channel[:2] in ("NS", "EW", "UD"):
        return named_direction(channel[:2])
    whole = named_direction(channel) if channel.isalpha() else None
    return whole or named_direction(channel[-1:].strip("0"))
