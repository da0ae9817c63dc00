"""The terms of the objective other than the waveforms: the prior, the moment and static data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geodinv.arrays import Floats
from geodinv.data import Dataset
from geodinv.errors import InputError
from geodinv.fault import Patches
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.layout import placed, reaching_ground
from geodinv.inverse.inversion import data_blocks, data_fits
from geodinv.inverse.quadratic import Quadratic
from geodinv.inverse.regularisation.priors import moment_constraint
from geodinv.inverse.regularisation.roughness import roughness
from geodinv.inverse.result import Fit
from geodinv.inverse.review.study import checked_data
from geodinv.inverse.system import System
from geodinv.waveforms.kinematic.settings import RuptureSettings
from geodinv.waveforms.source.finite import FiniteFault


def prior_precision(source: FiniteFault, settings: RuptureSettings) -> Floats:
    """smoothing² DᵀD over the unknowns, as in the static inversion."""
    terms = {settings.regularisation or "k2": settings.smoothing or 1.0}
    return roughness(source.layout, source.unknowns, terms, np.zeros((len(source.patches), 2))).matrix


class FinalSlip:
    """What is known of the slip once the shaking is over: static data, and the moment."""

    def __init__(
        self, source: FiniteFault, settings: RuptureSettings, static: Greens | None, data: Sequence[Dataset]
    ) -> None:
        count = len(source.unknowns)
        self.term = Quadratic(np.zeros((count, count)), np.zeros(count))
        self._system = None
        if static is not None:
            check_same_fault(source, static)
            patches = reaching_ground(source.patches, static.segments, static.outline)
            unknowns = replace(source.unknowns, patches=patches)
            self._system = System(data_blocks(static, unknowns, checked_data(data)))
            self.term = self._system.misfit
        if settings.moment_nm is not None and settings.moment_sigma_nm is not None:
            per_unknown = source.unknowns.moment_per_unknown()
            self.term = self.term.plus(
                moment_constraint(per_unknown, settings.moment_nm, settings.moment_sigma_nm)
            )

    def fits(self, slip_m: Floats) -> dict[str, Fit]:
        """The fit to each static dataset of the final slip of the unknowns."""
        return {} if self._system is None else data_fits(self._system, slip_m)


def check_same_fault(source: FiniteFault, static: Greens) -> None:
    """Refuse static Green's functions whose fault lies elsewhere."""
    flat = isinstance(source.layout, HalfSpace)
    outline = Patches.join([placed(s, 0, static.frame, static.earth, flat) for s in static.segments])
    own, other = source.layout.outline.corners, outline.corners
    if static.frame != source.frame or own.shape != other.shape or np.abs(own - other).max() > 1:
        raise InputError("the static Green's functions are of another fault or ground; give both the same")
