"""Fault segments, their patches, and slip on them."""

from geodinv.fault.mapped.traced import TracedFault
from geodinv.fault.patches import Patches
from geodinv.fault.plane import Fault
from geodinv.fault.slip import Hypocentre, SlipModel, moment_magnitude
from geodinv.fault.surface import FaultSurface, rectangle_corners

Segment = Fault | FaultSurface | TracedFault

__all__ = [
    "Fault",
    "FaultSurface",
    "Hypocentre",
    "Patches",
    "Segment",
    "SlipModel",
    "TracedFault",
    "moment_magnitude",
    "rectangle_corners",
]
