"""The waveform formats that ObsPy reads, and StationXML.

`obspy.read` is never called: it would fetch a name that looks like a URL, expand one that looks like a
pattern, unpack archives, and unpickle a file while it looks for the format. Its plug-ins are asked directly.
"""

import warnings
from collections import Counter
from datetime import UTC
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geodinv.data.records import Direction, Record, direction_of
from geodinv.errors import InputError, located, require, warn
from geodinv.formats.notes import note
from geodinv.formats.records.agency import named_direction
from geodinv.formats.records.units import in_si, motion_unit

# Left out: PICKLE, which runs code; CSS and NNSA_KB_CORE, which open other files that they name; and the
# formats of sound, exploration and the Moon.
_FORMATS = (
    *("MSEED", "SAC", "GSE2", "SEISAN", "SACXY", "GSE1", "Q", "SH_ASC", "SLIST", "TSPAIR", "Y", "WIN", "AH"),
    *("PDAS", "KINEMETRICS_EVT", "GCF", "DMX", "CYBERSHAKE", "KNET", "REFTEK130"),
)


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
    values, stated = np.asarray(trace.data, dtype=float), None
    position = [header.get("stlo"), header.get("stla")]
    direction = _direction(stats.channel, header)
    if "knet" in stats:
        values, stated = values * stats.calib, "m/s2"
    channel = None if responses is None else _channel(responses.inventory, trace)
    high_passed = False
    if responses is not None and channel is not None:
        position = [channel.longitude, channel.latitude]
        if channel.azimuth is not None and channel.dip is not None and stats.channel[-1:] not in "RT":
            direction = direction_of(channel.azimuth, 90 + channel.dip)
        sensitivity = channel.response and channel.response.instrument_sensitivity
        if units is None and stated is None and sensitivity and sensitivity.value:
            values, stated, high_passed = _from_counts(trace, values, channel.response, responses.band_hz)
    with located(trace.id):
        samples, quantity = in_si(values, stated, units)
    lon, lat = (None if value is None else round(float(value), 6) for value in position)
    return Record(
        station=stats.station or path.name.split(".")[0],
        samples=samples,
        dt_s=stats.delta,
        quantity=quantity,
        direction=direction,
        lon=lon,
        lat=lat,
        # ObsPy puts a trace with no time at the start of 1970.
        start=None
        if abs(stats.starttime.timestamp) < 86400
        else stats.starttime.datetime.replace(tzinfo=UTC),
        high_passed=high_passed,
        source=str(path),
    )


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


def _direction(channel: str, header: Any) -> Direction | None:
    if "cmpinc" in header and ("cmpaz" in header or header["cmpinc"] % 180 == 0):
        azimuth, inclination = float(header.get("cmpaz", 0)), float(header["cmpinc"])
        named = named_direction(channel[-1:])
        if named is not None and abs(abs(named[2]) - abs(np.cos(np.radians(inclination)))) > 0.5:
            raise InputError(
                f"cmpinc is {inclination:g} for channel {channel}; give degrees from up, not a SEED dip"
            )
        return direction_of(azimuth, inclination)
    if channel[-1:] in ("R", "T") and "baz" in header:
        return direction_of(float(header["baz"]) + (180 if channel[-1] == "R" else 270))
    # KiK-net numbers its borehole and surface sensors: NS1, NS2.
    return named_direction(channel[:2] if channel[:2] in ("NS", "EW", "UD") else channel[-1:].strip("0"))
