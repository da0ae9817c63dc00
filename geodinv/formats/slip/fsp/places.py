"""An `.fsp` places its patches three times: by LAT and LON, by X and Y, and by the plane in its header."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, warn
from geodinv.formats.slip.common import keyed_number
from geodinv.frame import Frame, check_coordinates, wrap_longitude

_KM_PER_DEGREE = 111.2


class Plane(NamedTuple):
    """A segment's angles and the size of its patches, with the header if that describes it alone."""

    strike: float
    dip: float
    length_km: float
    width_km: float
    header: str


def positions(
    path: Path, listed: dict[str, Floats], plane: Plane, epicentre: tuple[float | None, float | None]
) -> tuple[Floats, Floats]:
    """Longitude and latitude: those of the rows, unless the rows share their places."""
    lon, lat, depth = listed["LON"], listed["LAT"], listed["Z"]
    check_coordinates(lon, lat)
    east, north = epicentre
    frame = (
        None if east is None or north is None or abs(north) > 90 or abs(east) > 360 else Frame(east, north)
    )
    has_xy = {"X==EW", "Y==NS"} <= listed.keys()
    xy_km = np.column_stack([listed["X==EW"], listed["Y==NS"]]) if has_xy else np.zeros((len(lon), 2))
    places = _places(lon, lat, depth)
    if places == len(lon):
        if frame and xy_km.any():
            _compare_xy(path, frame, lon, lat, xy_km, plane)
        return lon, lat
    problem = f"{len(lon)} patches coincide at {places} places"
    by_xy = _places(*xy_km.T, depth) == len(lon)
    is_stacked = places == _places(depth)
    offsets_km = xy_km if by_xy else _on_the_header_plane(plane, depth) if is_stacked else None
    if frame is None or offsets_km is None:
        if 2 * places >= len(lon):  # Perhaps two slips on one patch, of which every format warns.
            return lon, lat
        raise InputError(
            f"{problem}, and the header does not fix their plane; give each row its own LAT and LON"
        )
    source = "X==EW and Y==NS" if by_xy else "the header's plane and hypocentre, in the order of the rows"
    warn(f"{path}: by LAT and LON, {problem}; they are placed by {source}")
    return frame.to_geographic(1e3 * offsets_km)


def _places(*coordinates: Floats) -> int:
    return len(np.unique(np.column_stack(coordinates), axis=0))


def _on_the_header_plane(plane: Plane, depth_km: Floats) -> Floats | None:
    """Km east and north of the epicentre, if HypX and HypZ are given and fit the hypocentre's depth."""
    along, down, start, top = (keyed_number(plane.header, key) for key in ("HypX", "HypZ", "DEP", "Htop"))
    if along is None or down is None or start is None or top is None or not 1 < plane.dip < 179:
        return None
    _, row, counts = np.unique(depth_km, return_inverse=True, return_counts=True)
    strike, dip = np.radians([plane.strike, plane.dip])
    fits = abs(top + down * np.sin(dip) - start) < 0.5 * plane.width_km * np.sin(dip)
    if not fits or np.ptp(counts) or not 0 <= along <= counts[0] * plane.length_km:
        return None
    column = np.argsort(np.argsort(row, kind="stable")) % counts[0]
    forward, right = (column + 0.5) * plane.length_km - along, (depth_km - start) / np.tan(dip)
    return np.outer(forward, [np.sin(strike), np.cos(strike)]) + np.outer(
        right, [np.cos(strike), -np.sin(strike)]
    )


def _compare_xy(path: Path, frame: Frame, lon: Floats, lat: Floats, xy_km: Floats, plane: Plane) -> None:
    """X and Y may be on a true map or a flat one. The USGS leaves the cosine of the latitude out of X."""
    flat = _KM_PER_DEGREE * np.column_stack([wrap_longitude(lon - frame.lon, 0), lat - frame.lat])
    maps = (frame.to_local(lon, lat) / 1e3, flat * [np.cos(np.radians(frame.lat)), 1], flat)
    apart_km = min(np.linalg.norm(one - xy_km, axis=1).max() for one in maps)
    if apart_km > 0.05 * np.abs(xy_km).max() + 0.5 * np.hypot(plane.length_km, plane.width_km):
        warn(
            f"{path}: X==EW and Y==NS put patches up to {apart_km:.3g} km from their LAT and LON, "
            "which are used; "
            "check both, and the epicentre on the Loc line"
        )


def compare_top(path: Path, header: str, rows: list[dict[str, float]], anchor: str) -> None:
    """Warn if Htop fits the other anchor."""
    top, highest = keyed_number(header, "Htop"), min(rows, key=lambda row: row["depth_km"])
    half = highest["width_km"] / 2 * np.sin(np.radians(highest["dip"]))
    other, implied = ("centre", half) if anchor == "top_centre" else ("top_centre", 0.0)
    if top is not None and abs(highest["depth_km"] - implied - top) < 0.1 * half:
        warn(
            f"{path}: positions are read as {anchor}, as the header says, but its Htop fits {other}, half a "
            f"patch away; set anchor to choose"
        )
