"""From an interferogram to points that are ready to invert."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np

from geodinv import limits
from geodinv.arguments import checked
from geodinv.arrays import Bools, Floats, check_choice, check_positive, unit
from geodinv.data import ExponentialCovariance, Insar
from geodinv.data.insar import RAMP_TERMS, Ramp
from geodinv.earth import Earth
from geodinv.errors import InputError, warn
from geodinv.fault import Segment
from geodinv.interferograms import outlines
from geodinv.interferograms.averaging import covariance_of_means
from geodinv.interferograms.gap import default_gaps_m, widest_gap_m
from geodinv.interferograms.matching import false_matches, height_weights, speckle_m
from geodinv.interferograms.outlines import Outlines
from geodinv.interferograms.quadtree import Cell, Quadtree, TooManyCellsError
from geodinv.interferograms.scene import Interferogram
from geodinv.interferograms.variogram import Variogram, measure_variogram, undeformed_area
from geodinv.progress import stage

DEFAULT_MIN_COHERENCE = 0.3


@dataclass(frozen=True, eq=False, kw_only=True)
class PreparedInsar:
    """`data` is the dataset to invert; the rest is the record of how it was made.

    `masked` holds, for each reason, the pixels that had data and were left out. `cells[k]` are the pixels
    averaged into point k, and `noise` is the covariance of single pixels. If that was given and not measured,
    `undeformed` and `variogram` are None.
    """

    data: Insar
    interferogram: Interferogram
    traces: tuple[Floats, ...]
    masked: Mapping[str, Bools]
    cells: tuple[Cell, ...]
    noise: ExponentialCovariance
    undeformed: Bools | None
    variogram: Variogram | None
    _gap_m: float = field(default=0.0, repr=False)

    def __repr__(self) -> str:
        return f"<PreparedInsar {self.data.name!r}: {len(self.data)} points from {sum(self.pixels)} pixels>"

    @property
    def pixels(self) -> list[int]:
        """The number of pixels in each point."""
        return [int(np.count_nonzero(cell.pixels)) for cell in self.cells]

    @property
    def cell_km(self) -> Floats:
        """The side of each point's square."""
        return (
            np.sqrt(self.interferogram.pixel_m.prod() * np.array([c.pixels.size for c in self.cells])) / 1e3
        )

    def describe(self) -> list[str]:
        """A phrase for each step."""
        total, noise = self.interferogram.valid.sum(), self.noise
        origin = (
            "given"
            if self.undeformed is None
            else f"measured on {self.undeformed.sum() / total:.0%} of the pixels"
        )
        return [
            *(
                f"{reason} mask{'s' * (reason != 'outliers')} {pixels.sum() / total:.1%} of the pixels"
                for reason, pixels in self.masked.items()
            ),
            f"the gap is {self._gap_m / 1e3:.2g} km on each side of the trace"
            if self.traces
            else "no trace is given, so cells may straddle a surface rupture",
            f"{len(self.data)} points, from cells of {self.cell_km.min():.2g} to {self.cell_km.max():.3g} km",
            f"noise {origin}: sigma {1e3 * noise.sigma_m:.3g} mm, length {noise.length_km:.3g} km, "
            f"nugget {1e3 * noise.nugget_m:.3g} mm",
        ]


@checked
def prepare_insar(
    interferogram: Interferogram,
    *,
    fault: Segment | Sequence[Segment] = (),
    earth: Earth | None = None,
    trace: Outlines = (),
    trace_gap_km: float | None = None,
    min_coherence: float | None = None,
    mask: Outlines = (),
    max_points: int = 1000,
    min_cell_km: float | None = None,
    max_cell_km: float | None = None,
    tolerance_m: float = 0.0,
    deformed: Outlines = (),
    covariance: ExponentialCovariance | None = None,
    ramp: Ramp = "linear",
) -> PreparedInsar:
    """Mask an interferogram, average it in quadtree cells, and give the means their covariance.

    No cell straddles `trace`, or the trace of `fault` in the topography of `earth`, and the pixels within
    `trace_gap_km` of either are left out: by default, twice as far as the step in the scene strays from
    them. So are those inside the polygons of `mask`, and those of less than `min_coherence` (0.3 if the scene
    has a coherence), and the false matches of images that hold no phase. Lines and polygons are rows of
    longitude and latitude.

    Cells are split until there are `max_points`, or until they vary by less than `tolerance_m`. The
    `covariance` of the pixels is measured unless given: outside the polygons of `deformed`, or else far from
    the deformation that the scene shows, and after removing the `ramp` that the inversion will estimate.
    """
    scene, earth = interferogram, earth or Earth()
    segments = tuple(fault) if isinstance(fault, Sequence) else (fault,)
    check_choice("ramp", ramp, RAMP_TERMS)
    _check_cells(max_points, tolerance_m, trace_gap_km or 0.0)
    traces = (*outlines.checked_outlines(trace, "trace", 2), *outlines.fault_traces(segments, earth))
    deformed = outlines.checked_outlines(deformed, "deformed", 3)
    widest_m = widest_gap_m(segments, earth)

    with stage("masking"):
        edges = outlines.edges_m(scene, traces)
        masked = _masks(scene, min_coherence, outlines.checked_outlines(mask, "mask", 3))
        los = scene.los_m.copy()
        for pixels in masked.values():
            los[pixels] = np.nan
        gaps_m = (
            default_gaps_m(los, scene.pixel_m, edges, widest_m)
            if trace_gap_km is None
            else [1e3 * trace_gap_km]
        )

    def tree_for(gap_m: float) -> Quadtree:
        sizes = _cell_sizes_m(scene, min_cell_km, max_cell_km, max_points, min(gap_m, widest_m))
        gap_m = max(gap_m, scene.pixel_m.max() / 2)
        if len(edges):
            masked["trace"] = _leave_gap(scene, los, edges, gap_m, masked.get("trace", False))
        return Quadtree(
            los, scene.pixel_m, edges, gap_m, *sizes, 0.0 if scene.kind == "insar" else speckle_m(los)
        )

    with stage("quadtree"):
        tree, cells = _first_that_fits(map(tree_for, gaps_m), max_points, tolerance_m)
    if len(cells) <= RAMP_TERMS[ramp]:
        raise InputError(
            f"only {len(cells)} cells have data; mask less, or lower min_cell_km and tolerance_m"
        )

    quiet = variogram = None
    if covariance is None:
        with stage("measuring the noise"):
            quiet = _undeformed(scene, los, deformed, segments, earth)
            variogram = measure_variogram(los, quiet, scene.pixel_m, RAMP_TERMS[ramp])
            covariance = variogram.fit()
    lon, lat = scene.to_geographic([cell.positions().mean(axis=0) for cell in cells])
    data = Insar(
        name=scene.name,
        lon=lon,
        lat=lat,
        los_m=np.array([cell.mean(los) for cell in cells]),
        look=_directions(scene, cells, earth),
        kind=scene.kind,
        covariance=covariance_of_means(scene, cells, covariance),
        ramp=ramp,
    )
    return PreparedInsar(
        data=data,
        interferogram=scene,
        traces=traces,
        masked=MappingProxyType(masked),
        cells=tuple(cells),
        noise=covariance,
        undeformed=quiet,
        variogram=variogram,
        _gap_m=tree.gap_m,
    )


def _directions(scene: Interferogram, cells: Sequence[Cell], earth: Earth) -> Floats:
    if scene.kind == "lidar" and earth.topography is not None:
        return height_weights(scene, cells, earth.topography)
    if scene.kind == "lidar":
        warn(
            f"{scene.name}: without a DEM the change of height counts as uplift, which on a slope it is not; "
            "give the topography, as in a study's [earth]"
        )
    return unit(np.array([cell.mean(scene.look) for cell in cells]))


def _check_cells(max_points: int, tolerance_m: float, trace_gap_km: float) -> None:
    if not 10 <= max_points <= limits.QUADTREE_POINTS:
        raise InputError(f"max_points is {max_points}; give from 10 to {limits.QUADTREE_POINTS}")
    for name, value in (("tolerance_m", tolerance_m), ("trace_gap_km", trace_gap_km)):
        if not 0 <= value < np.inf:
            raise InputError(f"{name} is {value:g}; give zero or more")


def _first_that_fits(trees: Iterable[Quadtree], most: int, tolerance_m: float) -> tuple[Quadtree, list[Cell]]:
    for tree in trees:
        try:
            return tree, tree.cells(most, tolerance_m)
        except TooManyCellsError as error:
            failure = error
    raise failure


def _leave_gap(
    scene: Interferogram, los_m: Floats, edges: Floats, gap_m: float, before: Bools | bool
) -> Bools:
    """Blank the pixels near the trace in `los_m`, and give those that had data, with any from `before`."""
    near = outlines.near(scene, edges, gap_m)
    if not near.any():
        warn(f"the fault trace does not cross {scene.name}; if it should, check its lon and lat")
    lost = near & ~np.isnan(los_m) | before
    lost.setflags(write=False)
    los_m[near] = np.nan
    if np.isnan(los_m).all():
        raise InputError("the masks leave no pixel; lower trace_gap_km")
    return lost


def _masks(scene: Interferogram, min_coherence: float | None, polygons: Sequence[Floats]) -> dict[str, Bools]:
    masks = {}
    if scene.coherence is not None:
        least = DEFAULT_MIN_COHERENCE if min_coherence is None else min_coherence
        if not 0 <= least <= 1:
            raise InputError(f"min_coherence is {least:g}; give a value from 0 to 1")
        masks["coherence"] = np.nan_to_num(scene.coherence) < least
    elif min_coherence:
        raise InputError(
            "min_coherence is set, but the interferogram has no coherence; give a coherence file"
        )
    if polygons:
        masks["polygon"] = _inside_any(scene, polygons, "mask")
    if scene.kind not in ("insar", "burst_overlap"):  # Phase has no false matches.
        masks["outliers"] = false_matches(scene.los_m)
    left = scene.valid
    for pixels in masks.values():
        pixels &= left
        left &= ~pixels
        pixels.setflags(write=False)
    if not left.any():
        raise InputError("the masks leave no pixel; lower min_coherence, or mask a smaller area")
    if "coherence" in masks and masks["coherence"].sum() > left.sum():
        warn(f"a coherence below {least:g} masks most of {scene.name}; lower min_coherence to keep more")
    return masks


def _inside_any(scene: Interferogram, polygons: Sequence[Floats], name: str) -> Bools:
    found = np.zeros(scene.shape, dtype=bool)
    for polygon in polygons:
        found |= outlines.inside(scene, polygon)
    if not found.any():
        warn(f"no pixel of {scene.name} lies inside `{name}`; check that its lon and lat are not swapped")
    return found


def _cell_sizes_m(
    scene: Interferogram,
    min_cell_km: float | None,
    max_cell_km: float | None,
    max_points: int,
    gap_m: float,
) -> tuple[float, float]:
    """By default the largest squares take about a sixth of the points."""
    check_positive(min_cell_km=min_cell_km, max_cell_km=max_cell_km)
    pixel = float(np.sqrt(scene.pixel_m.prod()))
    largest = pixel * np.sqrt(6 * scene.los_m.size / max_points) if max_cell_km is None else 1e3 * max_cell_km
    smallest = min(max(2 * pixel, gap_m / 2), largest / 2) if min_cell_km is None else 1e3 * min_cell_km
    if max_cell_km is None:
        largest = max(largest, 2 * smallest)
    if smallest > largest:
        raise InputError(f"min_cell_km is {min_cell_km:g}; give no more than max_cell_km")
    return smallest, largest


def _undeformed(
    scene: Interferogram, los_m: Floats, polygons: Sequence[Floats], segments: Sequence[Segment], earth: Earth
) -> Bools:
    if polygons:
        return ~np.isnan(los_m) & ~_inside_any(scene, polygons, "deformed")
    over_fault: list[Floats] = [np.zeros((0, 2))]
    for segment in segments:
        patches = outlines.outline_of(segment, earth)
        extent = max((scene.pixel_m * scene.shape[::-1]).max(), np.ptp(patches.corners, axis=(0, 1)).max())
        points = patches.quadrature(extent / 100).points
        over_fault.append(scene.to_pixels(*patches.frame.to_geographic(points)))
    pixels = np.concatenate(over_fault)
    return undeformed_area(los_m, scene.pixel_m, pixels[np.isfinite(pixels).all(axis=1)])
