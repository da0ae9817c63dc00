"""The direction along which each kind of image measures the motion, at each of its pixels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyproj

from geodinv.arrays import Floats
from geodinv.data.kinds import ALONG_SIGHT, KINDS, axis_of
from geodinv.errors import InputError, warn
from geodinv.formats.insar.products.geometry import field_of, incidence_of, parts_of_files, sight_from_files
from geodinv.formats.insar.products.layers import interpolated
from geodinv.formats.insar.products.product import Field, Parts, Product
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.rasters.reader import Raster
from geodinv.frame import transformer
from geodinv.interferograms import look
from geodinv.interferograms.look import Side

_REPLACED = {"incidence": ("up", "theta"), "heading": ("east", "north", "phi", "azimuth", "beam")}
#: A header's one heading differs from that at a pixel by up to about 15 degrees, near the poles.
_LEAST_AGREEMENT = np.cos(np.radians(30))
_WIDE_M = 60e3


@dataclass(frozen=True)
class Viewing:
    """A product's geometry with what the user gives of it. `values_of` puts a part on the product's grid."""

    path: Path
    product: Product
    grid: Raster
    values_of: Callable[[Field], Floats]
    look: Floats | None
    geometry: PathLike | Sequence[PathLike] | None
    incidence_deg: float | PathLike | None
    heading_deg: float | PathLike | None
    side: str | None

    def directions(self, kind: str, positive: str) -> Floats:
        """One unit vector, or one for each pixel."""
        given = [
            key
            for key in ("geometry", "incidence_deg", "heading_deg", "side")
            if getattr(self, key) is not None
        ]
        if kind in ("optical", "lidar"):
            if given := given + ["look"] * (self.look is not None):
                raise InputError(
                    f"positive gives the direction of {KINDS[kind].title}; remove {' and '.join(given)}"
                )
            return _map_axis(self.path, self.grid, axis_of(positive))
        if self.look is not None:
            if given:
                raise InputError(
                    "look replaces geometry, incidence_deg, heading_deg and side; remove it or them"
                )
            note(self.path, "look direction from look")
            return self.look
        return self._to_satellite() if kind in ALONG_SIGHT else self._along_flight()

    def _parts(self) -> Parts:
        """What the user gives replaces the parts that would contradict it."""
        angles = {"incidence": self.incidence_deg, "heading": self.heading_deg}
        given = {name: field_of(angle) for name, angle in angles.items() if angle is not None}
        if len(given) == 2:
            if self.geometry is not None:
                raise InputError("incidence_deg and heading_deg replace geometry; remove it or them")
            return given
        parts = self.product.geometry() if self.geometry is None else parts_of_files(self.geometry)
        return {
            name: part for name, part in parts.items() if not any(name in _REPLACED[key] for key in given)
        } | given

    def _to_satellite(self) -> Floats:
        parts, side = self._parts(), self.side or self.product.side
        if found := sight_from_files(parts, side, self.values_of):
            if self.side is not None and "beam" not in parts:
                warn(f"{self.path}: side is not used, because the files give the direction to the satellite")
            note(self.path, f"look direction from {found[1]}")
            self._check_sight(found[0], parts)
            return found[0]
        incidence = incidence_of(parts, self.values_of)
        if incidence is None or "heading" not in parts:
            lacking = ["incidence_deg"] * (incidence is None) + ["heading_deg"] * ("heading" not in parts)
            raise self._unknown("look direction", " and ".join(lacking))
        if self.incidence_deg is None and incidence.ndim == 0 and _width_m(self.grid) > _WIDE_M:
            warn(f"{self.path}: one incidence, from the header, is used across a wide scene; set geometry")
        note(self.path, "look direction from incidence and heading")
        return look.look_from_heading(incidence, self._heading(parts["heading"]), self._side())

    def _along_flight(self) -> Floats:
        if self.incidence_deg is not None:
            note(self.path, "incidence_deg is not used, as the motion is level")
        parts = {"heading": field_of(self.heading_deg)} if self.heading_deg is not None else self._parts()
        if found := sight_from_files(parts, self.side or self.product.side, self.values_of):
            note(self.path, f"direction of flight at right angles to the look direction from {found[1]}")
            self._check_sight(found[0], parts)
            return look.flight_from_look(found[0], self._side(self._shown_side(found[0], parts)))
        if "heading" not in parts:
            raise self._unknown("direction of flight", "heading_deg")
        note(self.path, "direction of flight from the heading")
        return look.flight_from_heading(self._heading(parts["heading"]))

    def _unknown(self, what: str, keys: str) -> InputError:
        file = f" to {self.product.geometry_file}" if self.product.geometry_file else ""
        return InputError(f"the {what} is not known; set {keys}, or look, or geometry{file}")

    def _heading(self, part: Field) -> Floats:
        heading = self.values_of(part)
        self._check_pass(look.flight_from_heading(heading), "heading")
        return heading

    def _side(self, shown: str | None = None) -> Side:
        own, is_stated = self.product.side, "side" in self.product.stated
        if is_stated and own and self.side not in (None, own):
            warn(
                f"{self.path}: the files say that the radar looks {own}, and it is taken to look "
                f"{self.side} as you ask"
            )
        side = self.side or (own if is_stated else None) or shown
        (note if side else assume)(self.path, f"the radar looks {side or own or 'right'}")
        return "left" if (side or own) == "left" else "right"

    def _shown_side(self, sight: Floats, parts: Parts) -> str | None:
        """The side that a heading shows. Without one, an assumed side must have the satellite fly west."""
        flight = look.mean_direction(look.flight_from_look(sight, "right"))
        if "heading" in parts:
            ahead = look.mean_direction(look.flight_from_heading(self.values_of(parts["heading"])))
            return "right" if flight @ ahead > 0 else "left"
        usual = self.product.side or "right"
        is_known = self.side or (self.product.side and "side" in self.product.stated)
        if not is_known and flight[0] * (1 if usual == "right" else -1) > 0:
            raise InputError(
                f"the look direction is not that of a polar satellite that looks {usual}, so "
                "the direction of "
                "flight is not known; set side, or heading_deg"
            )
        return None

    def _check_sight(self, sight: Floats, parts: Parts) -> None:
        """Against the heading, the side and the pass, where the files state those too."""
        side = self.product.side if "side" in self.product.stated else None
        flight = look.flight_from_look(
            sight[::8, ::8] if sight.ndim == 3 else sight, "left" if side == "left" else "right"
        )
        if not np.isfinite(flight).any():
            return
        if isinstance(parts.get("heading"), float):
            agreement = look.mean_direction(flight) @ look.flight_from_heading(
                self.values_of(parts["heading"])
            )
            if (agreement if side else abs(agreement)) < _LEAST_AGREEMENT:
                warn(
                    f"{self.path}: the look direction contradicts the heading of "
                    f"{parts['heading']:.0f} degrees "
                    "or the side that the files state; check that the geometry is of this track"
                )
        elif side:
            self._check_pass(flight, "look direction")

    def _check_pass(self, flight: Floats, source: str) -> None:
        north, ascending = look.mean_direction(flight)[1], self.product.ascending
        if ascending is not None and north * (1 if ascending else -1) < 0:
            warn(
                f"{self.path}: the files say that the pass is {'ascending' if ascending else 'descending'}, "
                f"and the {source} says the opposite; check that it is of this track"
            )


def _width_m(grid: Raster) -> float:
    return float(
        np.ptp(grid.easting) * (111e3 * np.cos(np.radians(grid.northing.mean())) if grid.crs is None else 1)
    )


def _map_axis(path: Path, grid: Raster, axis: Floats) -> Floats:
    """The true direction in which a coordinate of the grid's map grows, which is what a correlation sees."""
    if grid.crs is None or axis[2]:
        return axis
    east, north = (np.linspace(ends[0], ends[-1], 65) for ends in (grid.easting, grid.northing))
    to_map, earth = transformer(grid.crs), pyproj.Geod(ellps="WGS84")
    lon, lat = to_map.transform(*np.meshgrid(east, north), direction="INVERSE")

    def coordinate(azimuth: float) -> Floats:
        place = earth.fwd(lon, lat, np.full_like(lon, azimuth), np.full_like(lon, 0.5))[:2]
        return to_map.transform(*place)[int(axis[1])]

    with np.errstate(invalid="ignore"):
        rates = np.array([coordinate(azimuth) - coordinate(azimuth + 180) for azimuth in (90, 0)])
        scale = np.hypot(*rates)
        nodes = replace(grid, easting=east, northing=north)
        parts = [interpolated(replace(nodes, values=rate / scale)).on(grid) for rate in rates]
    note(path, "the motion lies along the axis of its map, which is turned from true east and north")
    crs = pyproj.CRS(grid.crs)
    if (
        crs.is_projected
        and abs((ratio := scale[32, 32] * crs.axis_info[0].unit_conversion_factor) - 1) > 0.01
    ):
        warn(
            f"{path}: its map enlarges lengths {ratio:.3g} times here; if the motion was measured on it, "
            "divide it by that"
        )
    return np.stack([*(part / np.hypot(*parts) for part in parts), np.zeros_like(parts[0])], axis=-1)
