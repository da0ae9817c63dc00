"""Simpler earths around the same fault."""

from dataclasses import replace

import numpy as np

from geodinv.earth import Topography, Uniform
from geodinv.fault import Fault, TracedFault
from geodinv.greens import Greens
from geodinv.greens.layout import Source, level_m, placed


def mean_rock(greens: Greens) -> Uniform:
    """A uniform medium with the mean rigidity and Poisson ratio on the fault."""
    shear_pa, poisson = greens.mean_moduli
    return Uniform(shear_modulus_gpa=shear_pa / 1e9, poisson=poisson)


def flat_level_m(greens: Greens) -> float:
    """The lowest ground along the top edge of any segment, as the half-space takes it."""
    parts = (placed(segment, 0, greens.frame, greens.earth, flat=True) for segment in greens.segments)
    return min(level_m(part, greens.earth) for part in parts)


def flat_ground(height_m: float) -> Topography:
    """The same height everywhere."""
    return Topography(
        np.array([-180.0, 180]), np.array([-90.0, 90]), np.full((2, 2), height_m), source="flat ground"
    )


def pinned_segments(greens: Greens) -> list[Source]:
    """The segments with depths below sea level, so that they stay put under other ground."""
    pinned: list[Source] = []
    for segment in greens.segments:
        datum_km = segment.datum_m(greens.frame, greens.earth) / 1e3
        if isinstance(segment, Fault):
            pinned.append(
                replace(segment, top_depth_km=segment.top_depth_km - datum_km, depth_from="sea_level")
            )
        elif isinstance(segment, TracedFault):
            pinned.append(replace(segment, _shaped_in=(greens.earth, False)))
        else:
            corners = segment.corners - np.array([0, 0, datum_km])
            pinned.append(replace(segment, corners=corners, depth_from="sea_level"))
    return pinned
