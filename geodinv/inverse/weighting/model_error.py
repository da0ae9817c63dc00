"""The errors of the Green's functions themselves, from an ensemble of earths and faults."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from geodinv.arrays import Floats
from geodinv.cluster import map_tasks
from geodinv.data import Dataset, Observations
from geodinv.earth.perturbed import Perturbed
from geodinv.errors import warn
from geodinv.fault import Patches
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.layout import is_rupture
from geodinv.inverse.settings import ModelError


def prediction_errors_m(
    greens: Greens, patches: Patches, components_m: Floats, data: Sequence[Dataset], options: ModelError
) -> Floats:
    """`[row, member]`: what each member predicts for some slip, less what `greens` does."""
    if options.velocity_sigma and isinstance(greens, HalfSpace):
        warn(
            'the half-space is blind to velocity_sigma; use method = "fem", or set it to 0 and vary the fault'
        )
    observations = Observations.join([dataset.observations for dataset in data])
    slipping = np.flatnonzero(components_m.any(axis=1))
    patches, components_m = patches[slipping], components_m[slipping]
    nominal = np.tensordot(greens.matrix(patches, observations), components_m)
    base = greens
    if greens.scheduler:  # A twin holds no factor, so it is small to send; on its worker it solves alone.
        base = greens.with_earth(greens.earth)
        base.scheduler = None
    member = partial(_predict, base, patches, components_m, observations, options)
    predictions = map_tasks(member, range(options.members), greens.scheduler, name="ensemble")
    return np.column_stack(predictions) - nominal[:, None]


def covariance_of(errors_m: Floats, sigma_m: Floats) -> tuple[Floats, Floats]:
    """The prediction covariance as U Uᵀ + diag(s²); gives U and s.

    A few members span only a few patterns of error, and the next earth will have others. So the share of each
    member that the others cannot make, in units of the data's `sigma_m`, is added as independent error.
    """
    count = errors_m.shape[1]
    scaled = errors_m / sigma_m[:, None]
    gram = scaled.T @ scaled
    if not gram.any():
        return errors_m, np.zeros(len(errors_m))
    unspanned = 1 / np.diag(np.linalg.inv(gram + 1e-12 * np.trace(gram) * np.eye(count)))
    share = unspanned.sum() / np.trace(gram)
    return errors_m / np.sqrt(count), np.sqrt(share * (errors_m**2).mean(axis=1))


def _predict(
    greens: Greens,
    patches: Patches,
    components_m: Floats,
    observations: Observations,
    options: ModelError,
    number: int,
) -> Floats:
    ruptures = [n for n, segment in enumerate(greens.segments) if is_rupture(segment)]
    random = np.random.default_rng((options.seed, number, 1))
    moved = _moved(patches, greens.outline, options, random, ruptures)
    if options.velocity_sigma:
        medium = Perturbed(
            background=greens.earth.velocity,
            frame=greens.frame,
            sigma=options.velocity_sigma,
            correlation_km=options.correlation_km,
            hurst=options.hurst,
            seed=(options.seed, number),
        )
        greens = greens.with_earth(replace(greens.earth, velocity=medium))
    return greens.predict(moved, components_m, observations)


def _moved(
    patches: Patches,
    outline: Patches,
    options: ModelError,
    random: np.random.Generator,
    ruptures: Collection[int] = (),
) -> Patches:
    """Each segment shifted, and turned about the middle of its top. Surface `ruptures` keep their height."""
    corners = patches.corners.copy()
    for segment in np.unique(outline.segment):
        whole, own = outline[outline.segment == segment], patches.segment == segment
        axes = whole.mean_axes
        extent = whole.corners.reshape(-1, 3) @ axes.T
        pivot = (
            np.array([(extent[:, 0].min() + extent[:, 0].max()) / 2, extent[:, 1].min(), extent[:, 2].mean()])
            @ axes
        )
        depth_sigma_km = 0.0 if segment in ruptures else options.depth_sigma_km
        shift_km = random.normal(0, [options.position_sigma_km, options.position_sigma_km, depth_sigma_km])
        strike, dip = np.radians(random.normal(0, [options.strike_sigma, options.dip_sigma]))
        turn = Rotation.from_rotvec([0, 0, strike]) * Rotation.from_rotvec(dip * axes[0])
        corners[own] = (corners[own] - pivot) @ turn.as_matrix().T + pivot + 1e3 * shift_km
    return Patches(patches.frame, corners, patches.segment)
