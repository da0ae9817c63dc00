"""The change of Coulomb stress that a slip model makes, on a depth slice or on receiver faults."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats, check_positive, frozen
from geodinv.errors import InputError, warn
from geodinv.fault import Fault, Patches, Segment, SlipModel, cutting
from geodinv.fault.rake import in_radians, rake_vector, upright
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.layout import placed, rake_turn
from geodinv.inverse.result import Coulomb, Result
from geodinv.progress import stage

_SLICE_NODES = 81
_MOST_POINTS = 250_000


@checked
def coulomb_slice(
    source: Result | SlipModel,
    greens: Greens,
    *,
    depth_km: float | None = None,
    strike: float | None = None,
    dip: float | None = None,
    rake: float | None = None,
    friction: float = 0.4,
    width_km: float | None = None,
    spacing_km: float | None = None,
) -> Coulomb:
    """Stress change on planes of one orientation, on a square map about the fault at a depth below sea level.

    The defaults are the depth of the slip's centroid, the mechanism of its largest patch of slip, and a map
    2.5 times as wide as the fault.
    """
    _check_receiver(friction, dip)
    check_positive(width_km=width_km, spacing_km=spacing_km)
    patches, components = _slip_of(source, greens)
    potency = patches.area_m2 * np.linalg.norm(components, axis=1)
    main = potency.argmax()
    usual = (
        -np.average(patches.centre[:, 2], weights=potency) / 1e3,
        patches.strike[main],
        patches.dip[main],
        np.degrees(np.arctan2(components[main, 1], components[main, 0])),
    )
    given = (depth_km, strike, dip, rake)
    depth, *angles = frozen(
        [float(b if a is None else a) for a, b in zip(given, usual, strict=True)], "the slice"
    )
    if dip is not None and (doubt := in_radians("the receiver planes", *angles)):
        warn(doubt)
    angles = list(upright(*angles)) if dip is not None else angles

    width, nodes = slice_size(greens, width_km, spacing_km)
    corners, axis = greens.outline.corners.reshape(-1, 3), np.linspace(-500 * width, 500 * width, nodes)
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    points = np.stack(np.broadcast_arrays(middle[0] + axis, middle[1] + axis[:, None], -1e3 * depth), axis=-1)
    return _resolve(greens, patches, components, points, angles, friction, None)


@checked
def coulomb_on(
    source: Result | SlipModel,
    greens: Greens,
    receivers: Segment | Sequence[Segment],
    *,
    friction: float = 0.4,
) -> Coulomb:
    """Stress change at the centre of each patch of some faults, along their own rakes.

    A rectangle without `patch_km` is cut into about 400 patches.
    """
    _check_receiver(friction)
    segments = list(receivers) if isinstance(receivers, Sequence) else [receivers]
    cells = receiver_cells(greens, segments)
    rake = np.array([np.mean(segment.rake) for segment in segments])[cells.segment]
    rake += rake_turn(segments, cells)
    return _resolve(
        greens, *_slip_of(source, greens), cells.centre, (cells.strike, cells.dip, rake), friction, cells
    )


def slice_size(greens: Greens, width_km: float | None, spacing_km: float | None) -> tuple[float, int]:
    """The width of a slice in km, and the number of its nodes along a side."""
    width = width_km or 2.5 * greens.outline.extent_m / 1e3
    nodes = _SLICE_NODES if spacing_km is None else max(2, round(width / spacing_km) + 1)
    _check_size(nodes**2, "raise spacing_km")
    return width, nodes


def receiver_cells(greens: Greens, segments: Sequence[Segment]) -> Patches:
    """The patches of all receiver faults."""
    if not segments or any(isinstance(segment, SlipModel) for segment in segments):
        raise InputError("give at least one receiver fault, each with its rake")
    return Patches.join([_receiver_patches(greens, segment, n) for n, segment in enumerate(segments)])


def _check_receiver(friction: float, dip: float | None = None) -> None:
    """Refuse a friction or a dip that no fault has."""
    if not 0 <= friction <= 2:
        raise InputError(f"friction is {friction:g}; give the effective coefficient, such as 0.4")
    if dip is not None and not 0 <= dip <= 180:
        raise InputError(f"dip is {dip:g}; give degrees from 0 to 180")


def _check_size(points: int, cure: str) -> None:
    if points > _MOST_POINTS:
        raise InputError(f"stress is asked for at {points} points, over the limit of {_MOST_POINTS}; {cure}")


def _receiver_patches(greens: Greens, segment: Segment, number: int) -> Patches:
    patches = placed(segment, number, greens.frame, greens.earth, flat=isinstance(greens, HalfSpace))
    if not cutting.is_divisible(segment):
        return patches
    area_km2 = (
        segment.length_km * segment.width_km if isinstance(segment, Fault) else patches.area_m2.sum() / 1e6
    )
    size_km = cutting.patch_km_of(segment) or np.sqrt(area_km2) / 20
    _check_size(cutting.count_of(segment, patches, size_km), "raise the receiver's patch_km")
    return cutting.cut(segment, patches, size_km)


def _slip_of(source: Result | SlipModel, greens: Greens) -> tuple[Patches, Floats]:
    model = source.slip_model if isinstance(source, Result) else source
    slipping = model.slip_m != 0
    if not slipping.any():
        raise InputError("the source has no slip, and so changes no stress; give it some")
    patches = model.outline(greens.frame, greens.earth)
    # A slip model given to the engine is one segment of it, however many it has itself.
    patches = Patches(patches.frame, patches.corners, np.minimum(patches.segment, len(greens.segments) - 1))
    return patches[slipping], model.components_m[slipping]


def _resolve(
    greens: Greens,
    patches: Patches,
    components_m: Floats,
    points: Floats,
    angles: Sequence[Floats],
    friction: float,
    cells: Patches | None,
) -> Coulomb:
    """The traction on each receiver's footwall, along its slip and along its normal."""
    shape = points.shape[:-1]
    lon, lat = greens.frame.to_geographic(points)
    strike, dip, rake = (np.full(shape, angle) for angle in angles)
    azimuth, slope = np.radians(strike + greens.frame.north_azimuth(lon, lat)), np.radians(dip)
    along = np.stack([np.sin(azimuth), np.cos(azimuth), np.zeros(shape)], axis=-1)
    normal = np.stack(
        [np.cos(azimuth) * np.sin(slope), -np.sin(azimuth) * np.sin(slope), np.cos(slope)], axis=-1
    )
    slip = rake_vector(rake)[..., :1] * along + rake_vector(rake)[..., 1:] * np.cross(normal, along)
    with stage("stress"):
        stress = greens.stress_pa(patches, components_m, points.reshape(-1, 3)).reshape(*shape, 3, 3)
    traction = np.einsum("...xy,...y->...x", np.where(np.isfinite(stress), stress, np.nan), normal)
    if np.isnan(traction).all():
        warn("no Coulomb stress could be given: every receiver is above the ground, or too near the slip")
    return Coulomb(
        lon=lon,
        lat=lat,
        depth_km=-points[..., 2] / 1e3,
        strike=strike,
        dip=dip,
        rake=rake,
        shear_pa=(traction * slip).sum(axis=-1),
        normal_pa=(traction * normal).sum(axis=-1),
        friction=float(friction),
        patches=cells,
    )
