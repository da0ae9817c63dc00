"""The wide search: every kind of plane through the hypocentre, and the auxiliary plane of the best."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats
from geodinv.experiments.geometry import Geometry, values_of
from geodinv.experiments.misfit import Misfit
from geodinv.fault import Fault, Patches
from geodinv.fault.plane import rectangle
from geodinv.fault.rake import rake_vector
from geodinv.progress import track

_RANDOM_TRIALS = 700
#: Strikes fall into this many sectors and dips into three, and the best trial of so many kinds descends.
_SECTORS, _DESCENTS = 8, 10
_FIRST_STEPS = 7
_GENTLE = 25.0
#: Planes are the same within these degrees: between their normals and their slips, and between their strikes.
_SAME_AXES, _SAME_STRIKE = 15.0, 45.0


def through_hypocentre(misfit: Misfit, reach_km: float) -> list[Floats]:
    """Rough minima, from the best of many seeded random faults that hold the anchor."""
    chance = np.random.default_rng(0)
    best: dict[tuple[int, int], tuple[float, Floats]] = {}
    for _ in track(range(_RANDOM_TRIALS), "trial faults"):
        values = misfit.with_best_rakes(_random_fault(misfit, chance, reach_km))
        kind = int(values[0, 3] % 360 * _SECTORS / 360), int(np.digitize(values[0, 4], (28, 62)))
        if (score := misfit.score(values)) < best.get(kind, (np.inf,))[0]:
            best[kind] = score, values
    starts = sorted(best.values(), key=lambda entry: entry[0])[:_DESCENTS]
    minima = [misfit.descend(values, _FIRST_STEPS) for _, values in track(starts, "descents")]
    for gentle in sorted((values for values in minima if values[0, 4] < _GENTLE), key=misfit.score)[:1]:
        minima += [misfit.descend(values, _FIRST_STEPS) for values in _turned(misfit, gentle)]
    return minima


def _turned(misfit: Misfit, values: Floats) -> Iterator[Floats]:
    """A gentle plane fits almost alike at any strike, so it is tried as one of pure dip slip, either way."""
    (fault,), frame = misfit.faults(values), misfit.rows.frame
    (placed, ground_m), dip = misfit.placed(fault), max(fault.dip, _GENTLE / 3)
    width_km, length_km = sorted((fault.length_km, fault.width_km))
    for rake in (90.0, -90.0):
        strike = fault.strike - np.mean(fault.rake) + rake
        top = placed.centre[0] - _corners(strike, dip, length_km, width_km).mean(axis=0)
        turned = [
            *frame.to_geographic(top),
            (ground_m - top[2]) / 1e3,
            strike,
            dip,
            rake,
            length_km,
            width_km,
        ]
        yield misfit.inside(np.array([turned]))


def _random_fault(misfit: Misfit, chance: np.random.Generator, reach_km: float) -> Floats:
    assert misfit.anchor is not None
    (geometry,), frame, point = misfit.geometries, misfit.rows.frame, misfit.anchor.point
    low, high = geometry.low, geometry.high
    strike = chance.uniform(low[3], min(high[3], low[3] + 360))
    dip = chance.uniform(low[4], min(high[4], 90))
    side_km, aspect = reach_km * np.exp(chance.uniform(-2.2, 0.4)), np.exp(chance.uniform(0, 0.9))
    length_km, width_km = np.clip([side_km * aspect, side_km / aspect], low[6:], high[6:])
    along, down = chance.uniform(0.05, 0.95), chance.uniform(0.2, 1)
    corners = _corners(strike, dip, length_km, width_km)
    ground_m = float(misfit.earth.ground(frame, point[None])[0])
    down = min(down, max(ground_m - point[2], 0) / -corners[3, 2])
    top = point - (along - 0.5) * (corners[1] - corners[0]) - down * (corners[3] - corners[0])
    lon, lat = frame.to_geographic(top)
    return misfit.inside(
        np.array([[lon, lat, (ground_m - top[2]) / 1e3, strike, dip, 0, length_km, width_km]])
    )


def _corners(*shape: ArrayLike) -> Floats:
    """Of a rectangle of some strike, dip, length and width, about the centre of its top edge."""
    return rectangle(np.zeros(3), *map(np.array, shape))


def axes_of(fault: Fault) -> Floats:
    """The normal and the direction of slip, as east, north, up."""
    corners = _corners(fault.strike, fault.dip, 1.0, 1.0)
    along, up = (corners[1] - corners[0]) / 1e3, (corners[0] - corners[3]) / 1e3
    return np.array([np.cross(along, up), rake_vector(np.mean(fault.rake)) @ [along, up]])


def same_plane(first: Sequence[Fault], second: Sequence[Fault]) -> bool:
    """Segment by segment. Reversing both axes changes nothing, but gentle planes must dip the same way."""
    for one, other in zip(first, second, strict=True):
        cosines, turn = (
            (axes_of(one) * axes_of(other)).sum(axis=1),
            (one.strike - other.strike + 180) % 360 - 180,
        )
        if max(cosines.min(), (-cosines).min()) < np.cos(np.radians(_SAME_AXES)):
            return False
        if one.dip < _GENTLE and abs(turn) > _SAME_STRIKE:
            return False
    return True


def distinct(misfit: Misfit, minima: Sequence[Floats]) -> list[Floats]:
    """Best first, without those that are much the same plane as a better one."""
    kept: list[Floats] = []
    for values in sorted(minima, key=misfit.score):
        if not any(same_plane(misfit.faults(values), misfit.faults(other)) for other in kept):
            kept.append(values)
    return kept


def auxiliary(misfit: Misfit, values: Floats) -> tuple[Misfit, Floats]:
    """A misfit for planes near the auxiliary plane of a single segment, and the best of them."""
    (fault,), frame = misfit.faults(values), misfit.rows.frame
    placed, ground_m = misfit.placed(fault)
    direction, normal = (axes := axes_of(fault)) * (1 if axes[1, 2] >= 0 else -1)
    strike, dip = (
        np.degrees(np.arctan2(-normal[1], normal[0])) % 360,
        np.degrees(np.arccos(min(normal[2], 1))),
    )
    dip, starts = max(float(dip), 2.0), []
    side_km = float(np.sqrt(fault.length_km * fault.width_km))
    for length_km, width_km in ((fault.length_km, fault.width_km), (side_km / 1.5, side_km / 1.5)):
        width_km = min(width_km, 2e-3 * max(ground_m - placed.centre[0, 2], 100) / np.sin(np.radians(dip)))
        plane = Patches(
            frame,
            _corners(strike, dip, length_km, width_km)[None],
            np.array(0),
        )
        top, (along, up) = placed.centre[0] - plane.centre[0], plane.slip_axes[0] @ direction
        lon, lat = frame.to_geographic(top)
        starts.append(
            Fault(
                lon=float(lon),
                lat=float(lat),
                top_depth_km=max(ground_m - top[2], 0) / 1e3,
                strike=float(strike),
                dip=dip,
                rake=float(np.degrees(np.arctan2(up, along))),
                length_km=length_km,
                width_km=width_km,
            )
        )
    near = replace(misfit, geometries=[Geometry.near(replace(starts[0], width_km=fault.width_km), {}, 25.0)])
    found = [near.descend(near.inside(values_of(start)[None]), _FIRST_STEPS) for start in starts]
    return near, near.descend(min(found, key=near.score), 2 * _FIRST_STEPS)
