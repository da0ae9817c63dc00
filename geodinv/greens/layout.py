"""Where a fault lies in its frame, checked before any long work."""

from collections.abc import Sequence

import numpy as np

from geodinv.earth import Earth
from geodinv.errors import InputError, warn
from geodinv.fault import Fault, Patches, Segment, SlipModel
from geodinv.frame import Frame

Source = Segment | SlipModel

_WIDEST_SPREAD_M = 1.5e6
_OVERTURNED_DIP = 105.0
_MOST_ABOVE_GROUND = 0.2


def frame_of(segments: Sequence[Source]) -> Frame:
    """The frame at the middle of the segments."""
    if not segments:
        raise InputError("there is no fault; give at least one segment")
    places = [part if isinstance(part, Fault) else part.frame for part in segments]
    return Frame.around([place.lon for place in places], [place.lat for place in places])


def checked_outline(segments: Sequence[Source], frame: Frame, earth: Earth) -> Patches:
    """All segments in a frame, each at least partly under the ground and on the DEM."""
    parts = []
    for number, segment in enumerate(segments):
        part = Patches(frame, segment.outline(frame, earth).corners, np.array(number))
        _check_placement(part, earth, f"fault segment {number + 1}")
        parts.append(part)
    return Patches.join(parts)


def level_m(part: Patches, earth: Earth) -> float:
    """The flat ground that stands for the real one over a segment: the lowest along its top edge."""
    return part.lowest_over_top_m(lambda at: earth.ground(part.frame, at))


def _check_placement(part: Patches, earth: Earth, name: str) -> None:
    if not np.abs(part.corners).max() < _WIDEST_SPREAD_M:
        raise InputError(f"{name} lies over 1500 km from the middle of the fault; check its lon and lat")
    if len(upside_down := np.flatnonzero(part.dip > _OVERTURNED_DIP)):
        warn(
            f"{name}: {len(upside_down)} patch(es), such as patch {upside_down[0] + 1}, have their "
            "hanging wall underneath, which turns reverse slip into normal; unless the fault is overturned "
            "there, give their corners clockwise as seen from above"
        )
    points, area, _ = part.quadrature(part.extent_m / 16)
    if earth.topography is not None:
        covered = earth.topography.covers(*part.frame.to_geographic(points))
        if covered.mean() < 0.5:
            lon, lat = part.frame.to_geographic(points.mean(axis=0))
            raise InputError(
                f"{earth.topography.source} misses {name} at lon {lon:.3f}, lat {lat:.3f}; "
                "give a DEM that covers the fault, and check that lon and lat are not swapped"
            )
        if not covered.all():
            warn(f"{earth.topography.source} covers only part of {name}; its edge heights extend outward")
    above = points[:, 2] >= earth.ground(part.frame, points)
    if above.all():
        raise InputError(
            f"{name} lies wholly above the ground; give depths positive down, and check depth_from"
        )
    if (share := area[above].sum() / area.sum()) > _MOST_ABOVE_GROUND:
        warn(f"about {share:.0%} of {name} lies above the ground and does not slip; check depth_from")
