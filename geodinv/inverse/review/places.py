"""Faults, sites and hypocentres that are not where, or as, they should be."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats
from geodinv.data import Dataset, FieldOffsets
from geodinv.data.doubts import source_of
from geodinv.errors import located
from geodinv.fault import Fault, FaultSurface, Hypocentre, Patches
from geodinv.fault.rake import in_radians
from geodinv.frame import Frame, distances_km
from geodinv.greens import Greens
from geodinv.inverse.review.findings import Finding

_FAR_KM = 1000.0
#: From this many of its lengths, a fault is a point.
_FAR_LENGTHS = 5.0
#: Segments cover one another within this share of the narrower's size, if they are as parallel as the second.
_TOUCHING, _PARALLEL = 0.03, np.cos(np.radians(10))
_MOST_OVERLAP = 0.2
#: A surface with a smaller mean slope has no strike of its own.
_LEAST_SLOPE = 0.05


def of_fault(greens: Greens) -> Iterator[Finding]:
    """Angles in radians, a strike the wrong way round, and slip that has two places to go."""
    parts = [greens.outline[greens.outline.segment == number] for number in range(len(greens.segments))]
    for number, (segment, part) in enumerate(zip(greens.segments, parts, strict=True), 1):
        if isinstance(segment, Fault):
            if doubt := in_radians(f"fault segment {number}", segment.strike, segment.dip, segment.rake):
                yield Finding("radians", doubt)
        elif twins := KDTree(part.centre).query_pairs(0.01 * np.sqrt(part.area_m2.min())):
            first, second = min(twins)
            yield Finding(
                "overlap",
                f"fault segment {number} has {len(twins)} patch(es) twice, such as {first + 1} and "
                f"{second + 1}, which share the slip of one place; remove the repeats",
            )
        if isinstance(segment, FaultSurface) and segment.strike is not None:
            yield from _against_the_dip(number, segment.strike, part)
    for small, large in permutations(range(len(parts)), 2):
        in_order = (parts[small].area_m2.sum(), large) < (parts[large].area_m2.sum(), small)
        if in_order and (share := _covered_share(parts[small], parts[large])) > _MOST_OVERLAP:
            yield Finding(
                "overlap",
                f"fault segments {min(small, large) + 1} and {max(small, large) + 1} cover the same area "
                f"({share:.0%} of segment {small + 1}), so each gets only part of the slip there; "
                "remove or shorten one",
            )


def _against_the_dip(number: int, strike: float, part: Patches) -> Iterator[Finding]:
    """The rake counts from `strike`, so one that has the hanging wall to its left reverses the slip."""
    east, north, up = part.area_m2 @ part.normal
    own = (np.degrees(np.arctan2(east, north)) - 90) % 360
    if np.hypot(east, north) > _LEAST_SLOPE * abs(up) and np.cos(np.radians(strike - own)) < 0:
        yield Finding(
            "strike",
            f"fault segment {number} has strike = {strike:g}, but with its hanging wall to the "
            "right it strikes "
            f"{own:.0f}, so its rake has the opposite sense; give about {own:.0f}",
        )


def _covered_share(part: Patches, other: Patches) -> float:
    apart = np.linalg.norm(part.centre.mean(axis=0) - other.centre.mean(axis=0))
    if apart > (part.extent_m + other.extent_m) / 2:
        return 0.0
    rule = part.quadrature(part.extent_m / 12)
    points, area, patch = rule.select(np.arange(len(rule.patch)) % (1 + len(rule.patch) // 2000) == 0)
    normal = other.normal[KDTree(other.centre).query(points)[1]]
    away = points - other.nearest(points)
    across = np.abs((away * normal).sum(axis=1))
    face_on = np.linalg.norm(away, axis=1) - across < 1e-4 * part.extent_m
    near = across < _TOUCHING * part.area_m2.sum() / part.extent_m
    parallel = np.abs((normal * part.normal[patch]).sum(axis=1)) > _PARALLEL
    return float(area[face_on & near & parallel].sum() / area.sum())


def of_sites(greens: Greens, data: Sequence[Dataset]) -> Iterator[Finding]:
    """Datasets in the wrong place, and a fault that no site is near."""
    yield from misplaced_data(data, greens.frame)
    if not data:
        return
    yield from _off_the_trace(greens, data)
    outline = greens.outline
    lon, lat = (np.concatenate([getattr(dataset, axis) for dataset in data]) for axis in ("lon", "lat"))
    size_km, depth_km = outline.extent_m / 1e3, -outline.centre[:, 2].mean() / 1e3
    centre_km = float(distances_km(lon, lat, *greens.frame.to_geographic(outline.centre.mean(axis=0))).min())
    if centre_km > max(_FAR_LENGTHS * size_km, 3 * depth_km):
        yield Finding(
            "far",
            f"the nearest site is {centre_km:.0f} km from the fault, or {centre_km / size_km:.0f} "
            "fault lengths, "
            "too far to see where it slipped; check the fault's lon, lat and size",
        )


def _off_the_trace(greens: Greens, data: Sequence[Dataset]) -> Iterator[Finding]:
    """An offset is taken to be that of the nearest trace, however far away that is."""
    allowed_m = max(300.0, greens.outline.extent_m / 40)
    for dataset in (dataset for dataset in data if isinstance(dataset, FieldOffsets)):
        with located(source_of(dataset)):
            apart_m = greens.trace.nearest(greens.frame.to_local(dataset.lon, dataset.lat)).distance_m
        if (far := apart_m > allowed_m).any():
            yield Finding(
                "off trace",
                f"{source_of(dataset)}: {far.sum()} site(s) lie over {allowed_m / 1e3:.2g} km from "
                "where the fault "
                f"leaves the ground, {dataset.labels[apart_m.argmax()]} by {apart_m.max() / 1e3:.2g} "
                "km, yet count "
                "as its slip; exclude those of other strands, or make the fault follow them",
            )


def of_hypocentre(greens: Greens, hypocentre: Hypocentre) -> Iterator[Finding]:
    lon, lat = np.array([hypocentre.lon]), np.array([hypocentre.lat])
    if found := [Finding("hypocentre", f.message) for f in misplaced("[hypocentre]", lon, lat, greens.frame)]:
        yield from found
        return
    point = np.append(greens.frame.to_local(lon, lat), -1e3 * hypocentre.depth_km)[None]
    apart_km = float(greens.outline.distance_m(point)[0]) / 1e3
    height_km = float(point[0, 2] - greens.earth.ground(greens.frame, point)[0]) / 1e3
    # Without a DEM, the ground may be some kilometres above sea level.
    if height_km > (4.0 if greens.earth.topography is None else 0.5):
        yield Finding(
            "hypocentre",
            f"the hypocentre is {height_km:.1f} km above the ground; give depth_km positive down",
        )
    elif apart_km > max(25.0, greens.outline.extent_m / 2e3):
        yield Finding(
            "hypocentre", f"the hypocentre is {apart_km:.0f} km from the fault; check the position of each"
        )


def misplaced_data(data: Sequence[Dataset], centre: Frame) -> Iterator[Finding]:
    for dataset in data:
        yield from misplaced(f"dataset {dataset.name}", dataset.lon, dataset.lat, centre)


def misplaced(what: str, lon: Floats, lat: Floats, centre: Frame) -> Iterator[Finding]:
    """Points that lie far from the earthquake, with the likely cause."""
    mistakes = {
        "lon and lat look swapped": (lat, lon),
        "the sign of lon looks wrong (west is negative)": (-lon, lat),
        "the sign of lat looks wrong (south is negative)": (lon, -lat),
    }
    nearest = distances_km(lon, lat, centre.lon, centre.lat).min()
    seen = f"{what} is {nearest:.0f} km from the fault"
    for cause, place in mistakes.items():
        if nearest > 50 and distances_km(*place, centre.lon, centre.lat).min() < nearest / 5:
            yield Finding("misplaced", f"{seen}: {cause}, in it or in the fault")
            return
    if nearest > _FAR_KM:
        yield Finding("misplaced", f"{seen}; check its coordinates and crs")
