"""A fault that meets the ground along a mapped trace."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats, Ints, assign, check_choice, check_positive, frozen, unit
from geodinv.earth import Earth
from geodinv.earth.velocity import DATUMS, Datum
from geodinv.errors import InputError
from geodinv.fault import lines
from geodinv.fault.mapped import sweep
from geodinv.fault.mapped.dips import Dip, Dips, azimuth_of, checked_dip
from geodinv.fault.patches import Patches
from geodinv.fault.plane import DEEPEST_KM, LONGEST_KM
from geodinv.fault.rake import Rake, checked_rake
from geodinv.frame import Frame, check_coordinates

#: By default a trace is followed to this share of its length, with at most so many straight pieces.
_TOLERANCE, _USUAL_PIECES = 1 / 400, 24
_MOST_PIECES, _MOST_LAYERS = 200, 12
_SAMPLES = 1500
#: Twisted panels are cut into triangles, about so many across the square root of the fault's area.
_ACROSS = 6
#: A side within this many degrees of the strike tells nothing; nor can a trace turn more sharply than this.
_LEAST_ASIDE, _SHARPEST_TURN = 15.0, 125.0
#: A `strike` further than this from that of the whole trace would change the sense of the rake.
_MOST_ASKEW = 60.0


@dataclass(frozen=True, eq=False, kw_only=True)
class TracedFault:
    """A curved fault under a `trace` of longitude, latitude rows, which may run either way.

    It dips toward `dips_toward`: a point of the compass such as "SW", or degrees from north. `dip` is one
    number, or a list of dictionaries with `dip`, and `depth_km`, a place (`along_km` from the first vertex,
    or `lon` and `lat`), or both. A dip above 90 leans the other way, under the same hanging wall.

    It reaches from the ground, or from `top_depth_km`, to `bottom_depth_km`. Depths count from the lowest
    ground along the trace, or from sea level. `tolerance_km` is how closely the trace is followed. `rake`,
    `patch_km` and `slip_m` are as for `Fault`, and `strike` as for `FaultSurface`.

    >>> TracedFault(trace=[[13.3, 42.4], [13.5, 42.3]], dip=50, dips_toward="SW", rake=-90, bottom_depth_km=9)
    <TracedFault: 19.9 km of trace, dip 50, rake -90.0, down to 9 km>
    """

    trace: Floats
    dip: Dip
    rake: Rake
    bottom_depth_km: float
    dips_toward: str | float | None = None
    top_depth_km: float | None = None
    depth_from: Datum = "ground"
    tolerance_km: float | None = None
    strike: float | None = None
    patch_km: float | None = None
    slip_m: float | None = None
    #: An earth, and whether its ground is taken as flat: the fault keeps the shape that it has there.
    _shaped_in: tuple[Earth, bool] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        trace = frozen(self.trace, "trace", (None, 2))
        limits.check_limit(len(trace), limits.OUTLINE_VERTICES, "vertices", "simplify the trace")
        check_coordinates(*trace.T)
        check_choice("depth_from", self.depth_from, DATUMS)
        assign(self, trace=trace, dip=checked_dip(self.dip), rake=checked_rake(self.rake))
        for name in ("bottom_depth_km", "top_depth_km", "tolerance_km", "strike", "patch_km", "slip_m"):
            if name == "bottom_depth_km" or getattr(self, name) is not None:
                assign(self, **{name: float(frozen(getattr(self, name), name, ()))})
        check_positive(tolerance_km=self.tolerance_km, patch_km=self.patch_km)
        top = self.top_depth_km or 0.0
        if not -9 <= top < self.bottom_depth_km <= DEEPEST_KM or (top < 0 and self.depth_from == "ground"):
            raise InputError(
                f"the depths run from {top:g} to {self.bottom_depth_km:g}; give kilometres, positive down, "
                "with bottom_depth_km under top_depth_km"
            )
        if len(trace) < 2 or not 10 < self._length_m < 1e3 * LONGEST_KM:
            raise InputError(
                f"give a trace of two or more vertices, as lon and lat, under {LONGEST_KM:g} km long"
            )
        own = (self._azimuth + 180 * self._is_reversed) % 360
        if self.strike is not None and abs((self.strike - own + 180) % 360 - 180) > _MOST_ASKEW:
            raise InputError(
                f"strike is {self.strike:g}, but with its hanging wall to the right the fault strikes "
                f"{own:.0f}; give about that, and count the rake from it"
            )

    def __repr__(self) -> str:
        angles = np.concatenate(self._dips.profiles)[:, 1]
        dips = " to ".join(f"{dip:g}" for dip in sorted({angles.min(), angles.max()}))
        return (
            f"<TracedFault: {self._length_m / 1e3:.3g} km of trace, dip {dips}, rake {self.rake}, "
            f"down to {self.bottom_depth_km:g} km>"
        )

    @cached_property
    def frame(self) -> Frame:
        """A frame at the middle of the trace."""
        rough = Frame.around(*self.trace.T)
        points = rough.to_local(*self.trace.T)
        lon, lat = rough.to_geographic((points.min(axis=0) + points.max(axis=0)) / 2)
        return Frame(round(float(lon), 9), round(float(lat), 9))

    @property
    def surface_rupture(self) -> bool:
        """Whether it reaches the ground."""
        return self.top_depth_km is None or (self.top_depth_km == 0 and self.depth_from == "ground")

    @property
    def _has_hanging_wall(self) -> bool:
        """Whether its side was given, which a vertical strike-slip fault may do without."""
        return self.dips_toward is not None or self.strike is not None

    def datum_m(self, frame: Frame, earth: Earth) -> float:
        """The height above sea level from which depths count."""
        return 0.0 if self.depth_from == "sea_level" else self._level_m(frame, earth)

    def outline(self, frame: Frame, earth: Earth, *, flat: bool = False) -> Patches:
        """Flat panels that meet edge to edge. Those of a surface rupture stand clear of the ground.

        With `flat`, the ground is taken as level, at its lowest height along the trace.
        """
        earth, flat = self._shaped_in or (earth, flat)
        along, plan = self._sampled(frame)
        level = self._level_m(frame, earth)
        heights, runs = self._profiles(along, level)
        slope = runs[:, 1] / (level - heights[1])
        ground = np.full(len(plan), level) if flat else earth.ground(frame, plan)
        line, moves, kept = self._contour(plan, slope * (ground - level), runs)
        if not self.surface_rupture:
            heights, runs = heights[1:], runs[:, 1:]
        elif np.ptp(ground) > 1e-6:
            # A crest that the simplified line crosses is no higher than the ground around the mapped one.
            beside = plan + self._tolerance_m * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])[:, None]
            heights[0] = earth.ground(frame, beside).max() + np.abs(np.diff(ground)).max() + 2.0
            runs[:, 0] = slope * (level - heights[0])
        width_m = float(np.hypot(np.diff(runs).mean(axis=0), np.diff(heights)).sum())
        size_m = math.sqrt(self._length_m * width_m) / _ACROSS
        at = along[kept] if np.ptp(runs, axis=0).max() < 1e-3 else lines.divided(along[kept], size_m)
        line, moves = (lines.points_along(values, at, along[kept]) for values in (line, moves))
        places = line + lines.points_along(runs, at, along).T[..., None] * moves
        _check_open(frame, places)
        nodes = np.dstack([places, np.repeat(heights[:, None], len(at), axis=1)])
        return sweep.flat_pieces(Patches(frame, sweep.panels(nodes), np.array(0)), size_m)

    @cached_property
    def _plan(self) -> Floats:
        """The vertices in the fault's own frame, without repeats."""
        plan = self.frame.to_local(*self.trace.T)
        return plan[np.append(True, np.diff(lines.along_m(plan)) > 1e-3)]

    @cached_property
    def _length_m(self) -> float:
        return float(lines.along_m(self._plan)[-1])

    @property
    def _tolerance_m(self) -> float:
        return 1e3 * self.tolerance_km if self.tolerance_km else _TOLERANCE * self._length_m

    @cached_property
    def _dips(self) -> Dips:
        """By distance from the first vertex as it was given."""
        along = self._even_m
        pieces = lines.pieces_of(lines.points_along(self._plan, along))

        def place_m(entry: Mapping[str, float]) -> float:
            if "lon" not in entry:
                distance = 1e3 * entry.get("along_km", 0.0)
                if not 0 <= distance <= 1.05 * self._length_m:
                    raise InputError(
                        f"along_km is {distance / 1e3:g}; give 0 to {self._length_m / 1e3:.4g}, the "
                        "length of the trace"
                    )
                return distance
            check_coordinates(entry["lon"], entry["lat"])
            piece, share, off = lines.nearest_on(pieces, self.frame.to_local([entry["lon"]], [entry["lat"]]))
            if off[0] > self._length_m / 2:
                raise InputError(
                    f"the dip at lon {entry['lon']:g}, lat {entry['lat']:g} is {off[0] / 1e3:.3g} km from "
                    "the trace; check its place"
                )
            return float(np.interp(piece[0] + share[0], np.arange(len(along)), along))

        return Dips.of(self.dip, place_m)

    @cached_property
    def _even_m(self) -> Floats:
        """Distances of the vertices, and of enough points between them to see the ground."""
        return lines.divided(lines.along_m(self._plan), self._length_m / _SAMPLES)

    @cached_property
    def _azimuth(self) -> float:
        """From the first vertex to the last."""
        east, north = self._plan[-1] - self._plan[0]
        if math.hypot(east, north) < 0.1 * self._length_m:
            raise InputError("the trace ends near where it begins; give an open line, or several segments")
        return math.degrees(math.atan2(east, north))

    @cached_property
    def _is_reversed(self) -> bool:
        """Whether the hanging wall is to the left of the trace as it was given."""
        right = (self._azimuth + 90) % 360
        sides = f"{right:.0f} or {(right + 180) % 360:.0f} degrees"
        if self.dips_toward is None:
            middle = np.mean(self.rake) % 180
            if not self._dips.is_vertical or min(middle, 180 - middle) > 1e-6:
                raise InputError(
                    "the side of the hanging wall is not given; set dips_toward, for this trace to "
                    f"about {sides}, "
                    'or to a point of the compass such as "SW"'
                )
            return self.strike is not None and math.cos(math.radians(self.strike - self._azimuth)) < 0
        aside = math.cos(math.radians(azimuth_of(self.dips_toward) - right))
        if abs(aside) < math.sin(math.radians(_LEAST_ASIDE)):
            raise InputError(
                f"dips_toward is {self.dips_toward!r}, along the trace; give its side, about {sides}"
            )
        self._dips  # noqa: B018  So are dips that lie off the trace.
        return aside < 0

    def _sampled(self, frame: Frame) -> tuple[Floats, Floats]:
        """Distances along strike, and the points of the trace there."""
        along = self._even_m
        plan = frame.to_local(*self.frame.to_geographic(lines.points_along(self._plan, along)))
        return (self._length_m - along[::-1], plan[::-1]) if self._is_reversed else (along, plan)

    def _simplified(self, line: Floats) -> Ints:
        most = _MOST_PIECES if self.tolerance_km else _USUAL_PIECES
        return lines.essential_vertices(line, self._tolerance_m, most)

    def _level_m(self, frame: Frame, earth: Earth) -> float:
        """The lowest ground along the top edge of the flat outline, found as for any other fault."""
        if earth.topography is None:
            return 0.0
        plan = self._sampled(frame)[1]
        line = np.pad(plan[self._simplified(plan)], ((0, 0), (0, 1)))
        curtain = Patches(frame, sweep.panels(np.array([line, line - (0, 0, 1)])), np.array(0))
        return curtain.lowest_over_top_m(partial(earth.ground, frame))

    def _profiles(self, along_m: Floats, level_m: float) -> tuple[Floats, Floats]:
        """Falling heights from the ground's level, and `[along, height]`: how far the fault has run aside."""
        datum = level_m if self.depth_from == "ground" else 0.0
        top, bottom = datum - 1e3 * (self.top_depth_km or 0), datum - 1e3 * self.bottom_depth_km
        top = level_m if self.surface_rupture else top
        if bottom >= level_m or (top >= level_m and not self.surface_rupture):
            raise InputError(
                f"the ground along the trace is as low as {level_m:.0f} m; give depths under that, "
                "and leave top_depth_km out for a fault that reaches the ground"
            )
        dips = self._dips
        kinks = np.clip(datum - dips.depths_m, bottom, level_m)
        heights = np.unique(np.concatenate([np.linspace(bottom, top, 201), kinks, [level_m]]))[::-1]

        def runs_at(along: Floats) -> Floats:
            dip = dips.at(along, datum - (heights[1:] + heights[:-1]) / 2)
            return np.pad((np.diff(-heights) * np.tan(np.radians(90 - dip))).cumsum(axis=1), ((0, 0), (1, 0)))

        first = int(np.argmax(heights <= top))
        known = runs_at(dips.along_m)
        curve = np.column_stack([heights, known.T / math.sqrt(len(known))])[first:]
        kept = first + lines.essential_vertices(curve, 0.004 * lines.along_m(curve)[-1], _MOST_LAYERS)
        kept = np.unique(np.append(0, kept))
        some = np.unique(np.concatenate([np.linspace(0, self._length_m, _SAMPLES), dips.along_m]))
        given_m = self._length_m - along_m if self._is_reversed else along_m
        return heights[kept], lines.points_along(runs_at(some)[:, kept], given_m, some)

    def _contour(self, plan: Floats, run_m: Floats, runs: Floats) -> tuple[Floats, Floats, Ints]:
        """The simplified line in which the fault passes the ground's level, its directions, and its samples.

        A dipping plane winds across hills. So each point of the trace is first carried down its dip, by
        `run_m`, to that level: there a plane is straight.
        """
        reach = min(runs.min(), -run_m.max()), max(runs.max(), -run_m.min())
        along, line = lines.along_m(plan), plan
        moves = np.tile(unit(plan[-1] - plan[0])[::-1] * np.array([1, -1]), (len(plan), 1))
        for _ in range(3 if run_m.any() else 1):
            line = plan + run_m[:, None] * moves
            # Where the dip changes along strike, the bottom is followed a tenth as closely as the top.
            kept = self._simplified(np.column_stack([line, runs[:, -1] / 10]))
            own = sweep.directions(line[kept], *reach)
            moves = lines.points_along(own, along, along[kept])
        return line[kept], own, kept


def _check_open(frame: Frame, levels: Sequence[Floats] | Floats) -> None:
    """Refuse a fault that folds back on itself, at any of its levels."""
    for number, line in enumerate(levels):
        along = unit(np.diff(line, axis=0))
        sharp = np.flatnonzero(np.vecdot(along[1:], along[:-1]) < math.cos(math.radians(_SHARPEST_TURN))) + 1
        piece = sharp[0] if len(sharp) else lines.first_crossing(line)
        if piece is not None:
            lon, lat = frame.to_geographic(levels[0][piece])
            cure = (
                "give a shallower bottom_depth_km, or split it there"
                if number
                else "give each strand its own segment, or raise tolerance_km"
            )
            raise InputError(
                f"the {'fault runs into itself under' if number else 'trace doubles back near'} "
                f"lon {lon:.4f}, lat {lat:.4f}; {cure}"
            )
