"""Where a fault lies in its frame, checked before any long work."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geodinv.arrays import Bools, Floats
from geodinv.earth import Earth
from geodinv.errors import InputError, located, warn
from geodinv.fault import Fault, FaultSurface, Patches, Segment, SlipModel, TracedFault
from geodinv.fault.extension import raised_to
from geodinv.fault.plane import flat_outline, under_flat_ground
from geodinv.fault.surface import rake_of_azimuth
from geodinv.frame import Frame

Source = Segment | SlipModel

_WIDEST_SPREAD_M = 1.5e6
_OVERTURNED_DIP = 105.0
_MOST_ABOVE_GROUND = 0.2


def frame_of(segments: Sequence[Source]) -> Frame:
    """The frame at the middle of the segments."""
    if not segments:
        raise InputError("there is no fault; give at least one segment")
    places = [part.frame for part in segments]
    return Frame.around([place.lon for place in places], [place.lat for place in places])


def is_rupture(segment: Source) -> bool:
    """Whether a segment is carried up through the ground."""
    return not isinstance(segment, SlipModel) and segment.surface_rupture


def placed(segment: Source, number: int, frame: Frame, earth: Earth, flat: bool = False) -> Patches:
    """The outline of a segment, with its number. If `flat`, a surface rupture ends at `level_m`."""
    if flat and isinstance(segment, Fault):
        outline = flat_outline(segment, frame, earth)
    elif flat and isinstance(segment, TracedFault):
        outline = segment.outline(frame, earth, flat=True)
    else:
        outline = segment.outline(frame, earth)
    return Patches(frame, outline.corners, np.array(number))


def on_flat_ground(segment: Source, earth: Earth) -> Source:
    """The segment whose own outline is the one that the half-space gives this one."""
    if isinstance(segment, TracedFault):
        return replace(segment, _shaped_in=(earth, True))
    return under_flat_ground(segment, earth) if isinstance(segment, Fault) else segment


def checked_outline(segments: Sequence[Source], frame: Frame, earth: Earth, flat: bool = False) -> Patches:
    """All segments in a frame, each at least partly under the ground and on the DEM."""
    parts = []
    for number, segment in enumerate(segments):
        name = f"fault segment {number + 1}"
        with located(name):
            # What a surface rupture adds is meant to stand in the air, so only the rest is judged.
            given = placed(_unextended(segment, earth), number, frame, earth)
        _check_placement(segment, given, earth, name)
        with located(name):
            is_given = not (is_rupture(segment) or isinstance(segment, TracedFault))
            parts.append(given if is_given else placed(segment, number, frame, earth, flat))
    return Patches.join(parts)


def reaching_ground(patches: Patches, segments: Sequence[Source], outline: Patches) -> Patches:
    """Patches laid out under any ground, with those atop a surface rupture raised to `outline`."""
    for number, segment in enumerate(segments):
        if isinstance(segment, Fault) and segment.surface_rupture:
            patches = raised_to(patches, outline[outline.segment == number])
    return patches


def level_m(part: Patches, earth: Earth) -> float:
    """The flat ground that stands for the real one over a segment: the lowest along its top edge."""
    return part.lowest_over_top_m(lambda at: earth.ground(part.frame, at))


def _unextended(segment: Source, earth: Earth) -> Source:
    if isinstance(segment, Fault | FaultSurface) and segment.surface_rupture:
        return replace(segment, surface_rupture=False)
    return on_flat_ground(segment, earth) if isinstance(segment, TracedFault) else segment


def _meant_to_slip(segment: Source, count: int) -> Bools:
    """The result for a surface rupture keeps its patches in the air, with no slip."""
    return segment.slip_m != 0 if isinstance(segment, SlipModel) else np.ones(count, dtype=bool)


def _check_placement(segment: Source, part: Patches, earth: Earth, name: str) -> None:
    slips = _meant_to_slip(segment, len(part))
    if not np.abs(part.corners).max() < _WIDEST_SPREAD_M:
        raise InputError(f"{name} lies over 1500 km from the middle of the fault; check its lon and lat")
    upside_down = np.flatnonzero(part.dip > _OVERTURNED_DIP)
    if len(upside_down) and not isinstance(segment, TracedFault):  # Its dips say so themselves.
        warn(
            f"{name}: {len(upside_down)} patch(es), such as patch {upside_down[0] + 1}, have their "
            "hanging wall underneath, which turns reverse slip into normal; unless the fault is overturned "
            "there, give their corners clockwise as seen from above"
        )
    points, area, patch = part.quadrature(part.extent_m / 16)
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
    if (share := area[above & slips[patch]].sum() / area.sum()) > _MOST_ABOVE_GROUND:
        warn(f"about {share:.0%} of {name} lies above the ground and does not slip; check depth_from")


def rake_turn(segments: Sequence[Source], patches: Patches) -> Floats:
    """Degrees to add to a segment's rake on each patch: 0, unless it is a surface with one `strike`."""
    turn = np.zeros(len(patches))
    for number, segment in enumerate(segments):
        own = patches.segment == number
        if isinstance(segment, FaultSurface | TracedFault) and segment.strike is not None and own.any():
            turn[own] = rake_of_azimuth(patches[own], segment.strike)
    return turn
