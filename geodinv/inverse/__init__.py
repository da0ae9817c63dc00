"""From Green's functions and data to slip, and how far it can be trusted. Nothing here sees a mesh."""

from geodinv.inverse.analyses.correlation import slip_correlation
from geodinv.inverse.analyses.coulomb import coulomb_on, coulomb_slice
from geodinv.inverse.analyses.posterior import uncertainty
from geodinv.inverse.analyses.recovery import checkerboard, spike
from geodinv.inverse.inversion import invert
from geodinv.inverse.result import Result
from geodinv.inverse.settings import Box, ModelError, Subdivision

__all__ = [
    "Box",
    "ModelError",
    "Result",
    "Subdivision",
    "checkerboard",
    "coulomb_on",
    "coulomb_slice",
    "invert",
    "slip_correlation",
    "spike",
    "uncertainty",
]
