"""A fault carried up until it meets the ground: a rectangle in its own plane, and a surface by its rim."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats, unit
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault.edges import rim
from geodinv.fault.patches import Patches

_SAMPLES = 1001
_FARTHEST_M = 1e6
_TOUCHING_M = 1e-7
#: A rim that lies deeper than this under the ground is no trench, and is left where it is.
_DEEPEST_RIM_M = 8e3


def through_ground(rectangle: Patches, earth: Earth) -> Patches:
    """The rectangle extended until its top edge is nowhere under the ground."""

    def highest_m(trial: Patches) -> float:
        ground = earth.ground(trial.frame, np.linspace(trial.corners[0, 0], trial.corners[0, 1], _SAMPLES))
        # A crest between two samples stands above them by about as much as neighbours differ.
        return float(ground.max() + np.abs(np.diff(ground)).max())

    return _extended_to(rectangle, highest_m)


def to_lowest_ground(rectangle: Patches, earth: Earth) -> Patches:
    """The rectangle extended until its top edge touches the lowest ground along it."""
    return _extended_to(
        rectangle, lambda trial: trial.lowest_over_top_m(lambda at: earth.ground(trial.frame, at))
    )


def rim_through_ground(triangles: Patches, earth: Earth) -> Patches:
    """The surface, with the corners of its upper rim raised until that rim is nowhere under the ground."""
    edges, patch = rim(triangles)
    outward = unit(np.cross(triangles.normal[patch], edges[:, 1] - edges[:, 0]))
    along = np.linspace(edges[:, 0], edges[:, 1], 41)
    ground = earth.ground(triangles.frame, along)
    burial = ground - along[..., 2]
    upper = (np.vecdot(outward, triangles.up_dip[patch]) > 0.6) & (burial.min(axis=0) < _DEEPEST_RIM_M)
    if earth.topography is not None and not upper.any():
        raise InputError(
            f"no upper edge lies within {_DEEPEST_RIM_M / 1e3:g} km of the ground; remove surface_rupture, "
            "or take in more of the fault"
        )
    # The line between the two ends must clear the ground between them too.
    bulge = (ground - np.linspace(ground[0], ground[-1], len(along))).max(axis=0)
    wanted = ground[[0, -1]].T + (bulge + np.abs(np.diff(ground, axis=0)).max(axis=0))[:, None]
    vertices, vertex = np.unique(triangles.corners.reshape(-1, 3), axis=0, return_inverse=True)
    np.maximum.at(vertices[:, 2], KDTree(vertices).query(edges[upper])[1], wanted[upper])
    return replace(triangles, corners=vertices[vertex.ravel()].reshape(-1, 4, 3))


def raised_to(patches: Patches, outline: Patches) -> Patches:
    """The patches, with the top row of one segment stretched up to the top of its rectangle."""
    own, up = patches.segment == outline.segment[0], outline.up_dip[0]
    short_m = (outline.corners[0, 0] - patches.corners) @ up
    least_m = short_m[own].min()
    if least_m < 1e-3:
        return patches
    top = own[:, None] & (short_m < least_m + 1e-3)
    return replace(patches, corners=patches.corners + top[..., None] * least_m * up)


def _extended_to(rectangle: Patches, height_m: Callable[[Patches], float]) -> Patches:
    """Extend until the top edge is as high as a height that itself depends on where that edge is."""
    from scipy.optimize import brentq

    step: Floats = np.outer([1, 1, 0, 0], rectangle.up_dip[0])

    def extended(by_m: float) -> Patches:
        return replace(rectangle, corners=rectangle.corners + by_m * step)

    def burial_m(by_m: float) -> float:
        trial = extended(by_m)
        return height_m(trial) - float(trial.corners[0, 0, 2])

    short = enough = 0.0
    while (buried := burial_m(enough)) > (0 if enough else _TOUCHING_M):
        if enough >= _FARTHEST_M:
            raise InputError(
                f"the plane does not reach the ground within {_FARTHEST_M / 1e3:g} km up its dip; "
                "check dip and top_depth_km, or remove surface_rupture"
            )
        short, enough = enough, min(enough + max(1.5 * buried / step[0, 2], enough / 4), _FARTHEST_M)
    return extended(brentq(burial_m, short, enough, xtol=1e-9)) if enough else rectangle
