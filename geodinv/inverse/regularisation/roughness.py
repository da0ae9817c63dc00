"""The regulariser ‖D(m - m₀)‖²: a weighted sum of terms."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from geodinv.arrays import Bools, Floats, Ints
from geodinv.fault import Patches
from geodinv.fault.rake import rake_vector
from geodinv.greens import Greens
from geodinv.greens.layout import level_m
from geodinv.inverse.quadratic import Quadratic, inverse
from geodinv.inverse.regularisation.differences import Differences
from geodinv.inverse.regularisation.priors import k2_correlation
from geodinv.inverse.unknowns import Unknowns

#: A top edge reaches the ground if it is buried by less than this share of its segment's range of depth.
GROUND_SHARE = 0.02
#: A sliver under the ground is damped as this share of its patch, or one site beside it could set its slip.
_LEAST_DAMPED = 0.25


def roughness(greens: Greens, unknowns: Unknowns, terms: Mapping[str, float], start_m: Floats) -> Quadratic:
    """Σ weight² ‖D (m - m₀)‖² over the terms. `start_m[patch]` is slip along strike and up dip."""
    patches, buried = unknowns.patches, unknowns.rock.area_m2 > 0
    along, across = (rake_vector(unknowns.middle_rake + turn) for turn in (0, 90))
    direction = along[:, :1] * patches.along_strike + along[:, 1:] * patches.up_dip
    differences = Differences(patches, direction, partial(_at_ground, greens, patches), ~buried)
    form = np.zeros((len(patches), len(patches)))
    for name, weight in terms.items():
        form += weight**2 * _term(name, unknowns, differences)
    start = np.column_stack([(start_m * axis).sum(axis=1) for axis in (along, across)])
    pull = form @ start
    vector = (pull[unknowns.patch] * unknowns.shares).sum(axis=1)
    return Quadratic(unknowns.spread(form), vector, float((start * pull).sum()))


def _term(name: str, unknowns: Unknowns, differences: Differences) -> Floats:
    patches, area_m2 = unknowns.patches, unknowns.rock.area_m2
    if name == "damping":
        return np.diag(np.maximum(area_m2, _LEAST_DAMPED * patches.area_m2) / 1e6)
    if name == "k2":
        precision, buried = np.zeros((len(patches), len(patches))), area_m2 > 0
        precision[np.ix_(buried, buried)] = _k2_precision(patches[buried])
        return precision
    operator = differences.laplacian if name == "laplacian" else differences.gradient
    return (operator.T @ operator).toarray()


def _k2_precision(patches: Patches) -> Floats:
    precision = np.zeros((len(patches), len(patches)))
    centres, corners = patches.plane_centres_km, patches.plane_corners_km
    for segment in np.unique(patches.segment):
        own = patches.segment == segment
        precision[np.ix_(own, own)] = inverse(k2_correlation(centres[own], *corners[own].max(axis=(0, 1))))
    return precision


def _at_ground(greens: Greens, patches: Patches, middle: Floats, outward: Floats, patch: Ints) -> Bools:
    """Which edges face up dip and lie near or above the lowest ground along the top of their segment."""
    segment, outline = patches.segment[patch], greens.outline
    parts = [outline[outline.segment == number] for number in range(len(greens.segments))]
    lowest = [level_m(part, greens.earth) for part in parts]
    reach = [np.ptp(part.corners[..., 2]) for part in parts]
    height = middle[:, 2] + GROUND_SHARE * np.array(reach)[segment]
    ground = np.minimum(np.array(lowest)[segment], greens.earth.ground(greens.frame, middle))
    return (height >= ground) & ((outward * patches.up_dip[patch]).sum(axis=1) > 0.1)
