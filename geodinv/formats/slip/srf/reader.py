"""Reading SRF. A point has only an area, so its shape comes from its plane or from its neighbours."""

from pathlib import Path

import numpy as np

from geodinv.arrays import Floats, Ints
from geodinv.errors import InputError, warn
from geodinv.fault import Hypocentre, Patches, SlipModel
from geodinv.fault.slip import stored_hypocentre
from geodinv.fault.surface import PatchList
from geodinv.formats.notes import assume, note
from geodinv.formats.slip import checks
from geodinv.formats.slip.common import (
    GEOMETRY,
    NO_HYPOCENTRE,
    checked_rectangles,
    local_patches,
    model_of_columns,
    refuse_opening,
    slip_and_rake,
    stamped_datum,
)
from geodinv.formats.slip.srf.records import Plane, Records, parse
from geodinv.frame import Frame, check_coordinates

_CM2_PER_KM2 = 1e10
_Columns = dict[str, Floats]


def read(path: Path, text: str, anchor: str | None) -> SlipModel:
    records = parse(text)
    points = records.points
    check_coordinates(points["lon"], points["lat"])
    for point in np.flatnonzero(points["area"] <= 0)[:1]:
        raise InputError(f"AREA is {points['area'][point]:g} at point {point + 1}; give its area in cm²")
    assume(path, "slip in cm, depth in km, and each point at the centre of its patch")
    segment, planes = _segments(path, records)
    columns = {name: points[name] for name in GEOMETRY[:5]} | {"segment": segment.astype(float)}
    columns |= _slip(path, points)
    start = None
    if planes:
        columns |= _on_planes(path, points, segment, planes)
        start = None if NO_HYPOCENTRE in text[:20_000] else _hypocentre(planes, segment, points["onset"])
    else:
        columns |= _by_spacing(path, columns, points["area"], segment)
    is_known = (points["vs"] > 0) & (points["density"] > 0)
    if is_known.any() and is_known[columns["slip_m"] != 0].all():
        assume(path, "moments from VS in cm/s and DEN in g/cm³")
        rigidity_pa = 0.1 * points["density"] * points["vs"] ** 2 * is_known
        columns["moment_nm"] = (
            rigidity_pa * 1e6 * columns["length_km"] * columns["width_km"] * columns["slip_m"]
        )
    note(path, "not used: the times of the rupture")
    return model_of_columns(path, columns, "centre", stamped_datum(text), start)


def _slip(path: Path, points: _Columns) -> _Columns:
    """Simulations integrate the rates, and ignore the slip that is stated beside them."""
    stated, samples, sums = (
        np.column_stack([points[f"{name}{axis}"] for axis in (1, 2, 3)])
        for name in ("slip", "samples", "sum")
    )
    integral = sums * points["step"][:, None]
    refuse_opening({"opening": np.where(stated[:, 2] == 0, integral[:, 2], stated[:, 2])})
    listed = np.abs(stated[samples > 0]).sum()
    if np.abs(integral - stated)[samples > 0].sum() > 0.1 * listed:
        warn(
            f"{path}: the slip rates add up to {np.abs(integral).sum():.4g} cm over all points, "
            "and the stated "
            f"slips, which are used, to {listed:.4g}; check DT and their units"
        )
    slip_cm, turn = slip_and_rake(stated[:, 0], stated[:, 1])
    return {
        "slip_m": slip_cm / 100,
        "rake": np.where(turn == 0, points["rake"], (points["rake"] + turn + 180) % 360 - 180),
    }


def _segments(path: Path, records: Records) -> tuple[Ints, list[Plane]]:
    """The segment of each point, and the planes if the points can be shared among them."""
    planes, blocks = records.planes, records.blocks
    for number, plane in enumerate(planes, 1):
        if min(plane.columns, plane.rows) < 1 or plane.columns % 1 or plane.rows % 1 or min(plane[4:6]) <= 0:
            raise InputError(f"plane {number} has no size; give whole NSTK and NDIP, and LEN and WID in km")
        check_coordinates(plane.lon, plane.lat)
    counts = [int(plane.columns * plane.rows) for plane in planes]
    if sum(counts) == sum(blocks):
        return np.repeat(np.arange(len(counts)), counts), planes
    if len(blocks) < len(counts) and blocks == counts[: len(blocks)]:
        raise InputError(
            f"PLANE is {len(planes)}, and the points of {len(blocks)} follow; give the whole file"
        )
    if planes:
        warn(
            f"{path}: the planes have {sum(counts)} patches, and {sum(blocks)} points follow; check "
            "that none is lost"
        )
    return np.repeat(np.arange(len(blocks)), blocks), planes if len(planes) == len(blocks) else []


def _on_planes(path: Path, points: _Columns, segment: Ints, planes: list[Plane]) -> _Columns:
    """Patches of the shape of their plane's cells, and of their own area."""
    cell = np.array([(plane.length_km / plane.columns, plane.width_km / plane.rows) for plane in planes])[
        segment
    ]
    ratio = points["area"] / _CM2_PER_KM2 / cell.prod(axis=1)
    for unit, cm2 in (("km²", _CM2_PER_KM2), ("m²", 1e4)):
        if 0.8 < np.median(ratio) * cm2 < 1.25:
            note(path, f"AREA in {unit}, in which it fits the planes")
            ratio = np.ones(len(ratio))
            break
    else:
        assume(path, "AREA in cm²")
    if not 0.8 < np.median(ratio) < 1.25:
        warn(
            f"{path}: AREA, which is used, is {np.median(ratio):.3g} times that of the planes' cells; "
            "check NSTK, NDIP, LEN and WID"
        )
    length, width = (cell * np.sqrt(ratio)[:, None]).T
    return {"length_km": length, "width_km": width} | _angles(path, points, segment, planes)


def _angles(path: Path, points: _Columns, segment: Ints, planes: list[Plane]) -> _Columns:
    """The points' own strike and dip. But the USGS gives the points of every plane those of the last one."""
    frame = Frame.around(points["lon"], points["lat"])
    places = np.column_stack([frame.to_local(points["lon"], points["lat"]) / 1e3, -points["depth_km"]])
    strike, dip = points["strike"].copy(), points["dip"].copy()
    doubts = {}
    for members in checks.groups(segment):
        number = int(segment[members[0]])
        plane, north = planes[number], frame.north_azimuth(*planes[number][:2])
        own = checks.normal_of(strike[members] + north, dip[members])
        listed = checks.normal_of(plane.strike + north, np.array(plane.dip))
        off = np.median(checks.degrees_between(own, listed))
        fits_better = np.ptp(places[members] @ listed) < np.ptp(places[members] @ own[0]) / 2
        apart = np.linalg.norm(places[members].mean(axis=0) - _point_on(frame, plane, 0, plane.width_km / 2))
        if off > 2 and fits_better and not np.ptp(own, axis=0).any():
            strike[members], dip[members] = plane.strike, plane.dip
            doubts[number] = "lie in it, but list another strike or dip; the plane's are used"
        elif off > 20:
            doubts[number] = f"list a strike and dip {off:.0f} degrees off it; their own are used"
        elif apart > _slack_km(plane, len(members)):
            doubts[number] = f"lie {apart:.3g} km from its middle; their own positions are used"
    if doubts:
        warn(
            f"{path}: the points of plane {min(doubts) + 1} {doubts[min(doubts)]}; check the PLANE block, in "
            f"which {len(doubts)} of {len(planes)} disagree with their points"
        )
    return {"strike": strike, "dip": dip}


def _slack_km(plane: Plane, count: int) -> float:
    """How far the middle of the points may be from that of their plane, which some place by its first row."""
    diagonal = np.hypot(plane.length_km, plane.width_km)
    cell = np.hypot(plane.length_km / plane.columns, plane.width_km / plane.rows)
    return float(0.5 * cell + (0.1 if count == plane.columns * plane.rows else 0.6) * diagonal)


def _point_on(frame: Frame, plane: Plane, along_km: float, down_km: float) -> Floats:
    """In km east, north and up."""
    strike, dip = np.radians([plane.strike + float(frame.north_azimuth(plane.lon, plane.lat)), plane.dip])
    along = np.array([np.sin(strike), np.cos(strike), 0])
    down = np.array([np.cos(strike) * np.cos(dip), -np.sin(strike) * np.cos(dip), -np.sin(dip)])
    return (
        np.append(frame.to_local(plane.lon, plane.lat) / 1e3, -plane.top_km)
        + along_km * along
        + down_km * down
    )


def _hypocentre(planes: list[Plane], segment: Ints, onset_s: Floats) -> Hypocentre | None:
    """That of the plane which breaks first, among those whose SHYP and DHYP lie on them."""
    for number in dict.fromkeys(segment[np.argsort(onset_s, kind="stable")].tolist()):
        plane = planes[number]
        if abs(plane.start_along_km) <= plane.length_km / 2 and 0 <= plane.start_down_km <= plane.width_km:
            frame = Frame(plane.lon, plane.lat)
            point = _point_on(frame, plane, plane.start_along_km, plane.start_down_km)
            lon, lat = frame.to_geographic(1e3 * point)
            return stored_hypocentre(lon=float(lon), lat=float(lat), depth_km=float(-point[2]))
    return None


def _by_spacing(path: Path, columns: _Columns, area_cm2: Floats, segment: Ints) -> _Columns:
    """Squares, stretched where the points lie on a grid whose cells have their area."""
    side = np.sqrt(area_cm2 / _CM2_PER_KM2)
    squares = local_patches(
        PatchList(checked_rectangles(columns | {"length_km": side, "width_km": side}, "centre"))
    )
    ratios = checks.spacing_ratios(Patches(squares.frame, squares.corners, segment))
    stretch = np.ones(len(side))
    assume(path, "AREA in cm²")
    for members in checks.groups(segment):
        along, down = (checks.usual_ratio(values) for values in ratios[members].T)
        if along and down:
            found = np.sqrt(along / down) if 0.9 < along * down < 1.1 else None
        else:
            found = along or (down and 1 / down)
            found = found if found and 0.3 < found < 3.3 else None
        if found:
            note(path, "the shape of the patches comes from the spacing of the points")
            stretch[members] = found
        else:
            assume(path, "points with no plane and on no grid are squares")
    return {"length_km": side * stretch, "width_km": side / stretch}
