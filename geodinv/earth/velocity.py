"""Media: the rock at any longitude, latitude and height."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats, Ints, assign, check_choice, check_positive, frozen, unmasked
from geodinv.earth.grid import grid_axis, grid_coordinates, interpolate
from geodinv.earth.material import Material, check_rock
from geodinv.errors import InputError
from geodinv.frame import transformer

Datum = Literal["ground", "sea_level"]
DATUMS = ("ground", "sea_level")

# Static displacement does not depend on density; a uniform medium needs one only to state wave speeds.
_UNIFORM_DENSITY_KG_M3 = 2700.0


class Medium(Protocol):
    """Anything that gives the rock at points."""

    def sample(self, lon: Floats, lat: Floats, up_m: Floats, ground_m: Floats) -> Material:
        """The rock at heights `up_m`, under ground of height `ground_m`, both above sea level."""


def _depth_km(depth_from: Datum, up_m: Floats, ground_m: Floats) -> Floats:
    return ((unmasked(ground_m) if depth_from == "ground" else 0.0) - unmasked(up_m)) / 1e3


@dataclass(frozen=True, kw_only=True)
class Uniform:
    """The same rock everywhere."""

    shear_modulus_gpa: float = 30.0
    poisson: float = 0.25

    def __post_init__(self) -> None:
        if not 0.001 <= self.shear_modulus_gpa <= 1000:
            raise InputError(f"shear_modulus_gpa is {self.shear_modulus_gpa:g}; give GPa, such as 30")
        if not -1 < self.poisson < 0.5:
            raise InputError(f"poisson is {self.poisson:g}; give a value above -1 and below 0.5")

    def sample(self, lon: Floats, lat: Floats, up_m: Floats, ground_m: Floats) -> Material:
        vs = np.sqrt(self.shear_modulus_gpa * 1e9 / _UNIFORM_DENSITY_KG_M3)
        vp = vs * np.sqrt((2 - 2 * self.poisson) / (1 - 2 * self.poisson))
        return Material(*(np.full(np.shape(up_m), value) for value in (vp, vs, _UNIFORM_DENSITY_KG_M3)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Layers:
    """Uniform layers. The first extends up to the ground, and the last down without end.

    The quality factors `qp` and `qs` matter only to waveforms.
    """

    top_depth_km: Floats
    vp_km_s: Floats
    vs_km_s: Floats
    density_kg_m3: Floats
    depth_from: Datum = "ground"
    qp: Floats | None = None
    qs: Floats | None = None

    def __post_init__(self) -> None:
        check_choice("depth_from", self.depth_from, DATUMS)
        tops = frozen(self.top_depth_km, "top_depth_km", (None,))
        if len(tops) == 0 or (np.diff(tops) <= 0).any():
            raise InputError("top_depth_km must increase from each layer to the next")
        assign(self, top_depth_km=tops)
        _freeze_rock(self, tops.shape)
        for name in ("qp", "qs"):
            if getattr(self, name) is not None:
                assign(self, **{name: frozen(getattr(self, name), name, tops.shape)})
        check_rock(self.vp_km_s, self.vs_km_s, self.density_kg_m3, lambda i: f"the layer at {tops[i]:g} km")

    def __repr__(self) -> str:
        speeds = f"{self.vs_km_s.min():.3g} to {self.vs_km_s.max():.3g} km/s"
        return f"<Layers: {len(self.vs_km_s)}, Vs {speeds}, depth from {self.depth_from}>"

    def sample(self, lon: Floats, lat: Floats, up_m: Floats, ground_m: Floats) -> Material:
        layer, unknown = self.layer_at(up_m, ground_m), np.isnan(_depth_km(self.depth_from, up_m, ground_m))
        rock = (1e3 * self.vp_km_s, 1e3 * self.vs_km_s, self.density_kg_m3)
        return Material(*(np.where(unknown, np.nan, values[layer]) for values in rock))

    def layer_at(self, up_m: Floats, ground_m: Floats) -> Ints:
        """The number of the layer, from 0. A point on an interface belongs to the layer below."""
        return np.searchsorted(
            self.top_depth_km[1:], _depth_km(self.depth_from, up_m, ground_m), side="right"
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Tomography:
    """Rock at the nodes of a 3D grid, whose edge values extend outward.

    `vp_km_s[k, j, i]` stands at `depth_km[k]`, `northing[j]`, `easting[i]`. The axes increase; the
    horizontal ones are longitude and latitude, or the coordinates of `crs`, which may be a rotated map.
    """

    easting: Floats
    northing: Floats
    depth_km: Floats
    vp_km_s: Floats
    vs_km_s: Floats
    density_kg_m3: Floats
    crs: str | None = None
    depth_from: Datum = "sea_level"
    sampling: Literal["trilinear", "nearest"] = "trilinear"
    source: str = field(default="the tomography", compare=False)

    def __post_init__(self) -> None:
        check_choice("depth_from", self.depth_from, DATUMS)
        check_choice("sampling", self.sampling, ("trilinear", "nearest"))
        for name in ("easting", "northing", "depth_km"):
            assign(self, **{name: grid_axis(getattr(self, name), name)})
        _freeze_rock(self, (len(self.depth_km), len(self.northing), len(self.easting)))
        check_rock(self.vp_km_s, self.vs_km_s, self.density_kg_m3, self._place)

    def __repr__(self) -> str:
        nodes = " x ".join(map(str, self.vs_km_s.shape[::-1]))
        return (
            f"<Tomography: {nodes} nodes, Vs {self.vs_km_s.min():.3g} to {self.vs_km_s.max():.3g} km/s, "
            f"depth from {self.depth_from}>"
        )

    def _place(self, index: int) -> str:
        k, j, i = np.unravel_index(index, self.vp_km_s.shape)
        return f"node ({self.easting[i]:g}, {self.northing[j]:g}) at {self.depth_km[k]:g} km depth"

    def sample(self, lon: Floats, lat: Floats, up_m: Floats, ground_m: Floats) -> Material:
        east, north = grid_coordinates(lon, lat, self.easting, self.crs)
        axes = (self.depth_km, self.northing, self.easting)
        points = (_depth_km(self.depth_from, up_m, ground_m), north, east)
        vp, vs, density = (
            interpolate(axes, values, points, nearest=self.sampling == "nearest")
            for values in (self.vp_km_s, self.vs_km_s, self.density_kg_m3)
        )
        return Material(1e3 * vp, 1e3 * vs, density)

    def margins_km(self, lon: Floats, lat: Floats, up_m: Floats, ground_m: Floats) -> tuple[Floats, Floats]:
        """How far points lie inside the sides of the grid, and above its bottom; negative outside."""
        east, north = grid_coordinates(lon, lat, self.easting, self.crs)
        target = transformer(self.crs).target_crs if self.crs else None
        east_km: Floats | float
        if target is None or target.is_geographic:
            east_km, north_km = 111.2 * np.cos(np.radians(north)), 111.2
        else:
            east_km = north_km = target.axis_info[0].unit_conversion_factor / 1e3
        sides = np.minimum(
            east_km * np.minimum(east - self.easting[0], self.easting[-1] - east),
            north_km * np.minimum(north - self.northing[0], self.northing[-1] - north),
        )
        return sides, self.depth_km[-1] - _depth_km(self.depth_from, up_m, ground_m)


@checked
@dataclass(frozen=True, eq=False)
class Nested:
    """A tomography set into a background, which may itself be nested.

    The tomography's share rises from 0 at its sides and bottom to 1 at `blend_km` inside its sides and
    `blend_depth_km` above its bottom.
    """

    inner: Tomography
    background: Medium
    blend_km: float = field(default=5.0, kw_only=True)
    blend_depth_km: float = field(default=2.0, kw_only=True)

    def __post_init__(self) -> None:
        check_positive(blend_km=self.blend_km, blend_depth_km=self.blend_depth_km)
        if not isinstance(self.inner, Tomography):
            raise InputError("only the last of nested models may be 1D; list the most local model first")

    def sample(self, lon: Floats, lat: Floats, up_m: Floats, ground_m: Floats) -> Material:
        points = (lon, lat, up_m, ground_m)
        sides, bottom = self.inner.margins_km(*points)
        share = np.clip(sides / self.blend_km, 0, 1) * np.clip(bottom / self.blend_depth_km, 0, 1)
        pairs = zip(self.inner.sample(*points), self.background.sample(*points), strict=True)
        return Material(*(share * inner + (1 - share) * outer for inner, outer in pairs))


def _freeze_rock(medium: Layers | Tomography, shape: tuple[int, ...]) -> None:
    for name in ("vp_km_s", "vs_km_s", "density_kg_m3"):
        assign(medium, **{name: frozen(getattr(medium, name), name, shape)})
