"""What topography and heterogeneity each do to the slip."""

from collections.abc import Iterator
from typing import Any

from geodinv.earth import Earth, Uniform
from geodinv.errors import InputError, warn
from geodinv.experiments.simpler import flat_ground, flat_level_m, mean_rock, pinned_segments
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.finite import FiniteElements
from geodinv.inverse import Result, invert
from geodinv.progress import track

EARTHS = ("half-space", "topography", "heterogeneity", "both")


def compare(greens: FiniteElements, **options: Any) -> dict[str, Result]:
    """Invert `greens.data` in four earths: "half-space", "topography", "heterogeneity" and "both".

    `options` are the keywords of `invert`. All four use the patches and the smoothing found for "both", so
    that they differ by the earth alone. Uniform rock has the mean moduli on the fault, and flat ground
    lies at the lowest point over the fault's top edge.
    """
    if not isinstance(greens, FiniteElements):
        raise InputError("the half-space has no topography or heterogeneity to compare; use FiniteElements")
    if greens.earth.topography is None:
        warn('the earth has no topography, so "topography" differs from "half-space" only by the mesh')
    if isinstance(greens.earth.velocity, Uniform):
        warn('the earth is uniform, so "heterogeneity" differs from "half-space" only by the mesh')
    full = invert(greens, **options)
    alike: dict[str, Any] = {**options, "patches": full.patches, "smoothing": full.smoothing}
    alike.pop("subdivision", None)
    simpler = zip(track(EARTHS[:-1], "simpler earths"), _simpler(greens), strict=True)
    return {name: invert(other, **alike) for name, other in simpler} | {"both": full}


def _simpler(greens: FiniteElements) -> Iterator[Greens]:
    """One at a time, so that one factor at a time is in memory."""
    level, segments = flat_level_m(greens), pinned_segments(greens)
    uniform = Earth(topography=greens.earth.topography, velocity=mean_rock(greens))
    yield HalfSpace(uniform, segments, greens.data)
    yield greens.with_earth(uniform)
    flat = Earth(topography=flat_ground(level), velocity=greens.earth.velocity)
    yield greens.alike(flat, segments, greens.flat_mesh(level) if greens.has_own_mesh else None)
