"""What topography and heterogeneity each do to the slip."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from geodinv.arguments import checked
from geodinv.earth import Earth, Uniform
from geodinv.errors import InputError, warn
from geodinv.experiments.simpler import flat_ground, flat_level_m, mean_rock, pinned_segments
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.finite import FiniteElements
from geodinv.inverse import Result, invert
from geodinv.progress import track

EARTHS = ("half-space", "topography", "heterogeneity", "both")


@checked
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
    results = {name: invert(other, **alike) for name, other in simpler} | {"both": full}
    if (lost := 1 - results["half-space"].area_m2.sum() / full.area_m2.sum()) > 0.02:
        warn(f"{lost:.0%} of the fault lies above the flat ground, and does not slip in the two flat earths")
    return results


def _simpler(greens: FiniteElements) -> Iterator[Greens]:
    """One at a time, so that one factor at a time is in memory."""
    level, segments = flat_level_m(greens), pinned_segments(greens)
    uniform, flat = mean_rock(greens), Earth(topography=flat_ground(level), velocity=greens.earth.velocity)
    yield HalfSpace(replace(flat, velocity=uniform), segments, greens.data)
    yield greens.with_earth(replace(greens.earth, velocity=uniform))
    yield greens.alike(flat, segments, greens.flat_mesh(level) if greens.has_own_mesh else None)
