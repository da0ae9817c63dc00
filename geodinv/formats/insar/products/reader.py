"""A processor's product and the user's word, as an `Interferogram`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, check_choice, frozen
from geodinv.data.kinds import ALONG_SIGHT, KINDS, Kind, Positive
from geodinv.errors import InputError, located, warn
from geodinv.formats.insar.products import motion
from geodinv.formats.insar.products.directions import Viewing
from geodinv.formats.insar.products.layers import Layer, Smooth, resampled
from geodinv.formats.insar.products.product import Field, Request
from geodinv.formats.insar.products.recognition import layer_of, product_of
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.rasters.reader import Raster
from geodinv.formats.rasters.source import OutsideBoundsError
from geodinv.interferograms import Interferogram
from geodinv.interferograms.grid import checked_bounds
from geodinv.interferograms.look import SIDES, Side
from geodinv.progress import stage


def read_interferogram(
    path: PathLike,
    *,
    name: str | None = None,
    kind: Kind | None = None,
    layer: int | str | None = None,
    units: str | None = None,
    los_positive: Literal["toward", "away"] | None = None,
    positive: Positive | None = None,
    wavelength_m: float | None = None,
    look: ArrayLike | None = None,
    geometry: PathLike | Sequence[PathLike] | None = None,
    incidence_deg: float | PathLike | None = None,
    heading_deg: float | PathLike | None = None,
    side: Side | None = None,
    coherence: PathLike | None = None,
    bounds: ArrayLike | None = None,
    crs: str | None = None,
) -> Interferogram:
    """A geocoded interferogram, or another `kind` of image of ground motion, from a processor or any raster.

    The look direction, coherence and masks come from the files that the processor keeps beside it. Each
    argument supplies or replaces what those say: `units` ("rad", "m", "cm", "mm"); whether positive values
    are motion "toward" the satellite or "away" from it; and the look direction, as one `look` vector, as the
    files of `geometry`, or as an incidence and a heading (numbers or rasters) with the `side` that the radar
    looks to.

    `kind` is by default what the file states, and else "insar". "range_offsets" are read as InSAR is. For
    the other kinds `positive` names the motion that the file counts as positive: "forward" or "backward" for
    "along_track" and "burst_overlap", a point of the compass, "up" or "down" for "optical", and "up" or
    "down" for "lidar". The result's `los_m` is the motion along its `look`.

    `layer` picks a band, a variable or a pair of dates. Only the window in `bounds` (west, east, south,
    north) is read. docs/reference/products.md lists each processor's files and conventions.
    """
    file = Path(str(path).removesuffix(".rsc"))
    with located(path), stage("reading an interferogram"):
        read, vector = _reader(bounds, crs), None if look is None else frozen(look, "look", (3,))
        for key, word, choices in (("side", side, SIDES), ("kind", kind, tuple(KINDS))):
            if word is not None:
                check_choice(key, word, choices)
        product = product_of(file, Request(layer, kind, positive, los_positive, vector, crs))
        note(file, f"read as a product of {product.processor}")
        held, grid = motion.kind_of(file, product, kind), read(product.layer)

        def values_of(part: Field) -> Floats:
            if isinstance(part, Smooth):
                return part.on(grid)
            return resampled(read(part), grid) if callable(part) else np.array(part, dtype=np.float32)

        product = motion.with_own_unit(product, grid)
        unit = motion.unit_of(file, product, grid, held, units)
        sense = motion.sense_of(file, product, held, los_positive, positive)
        wavelength = motion.wavelength_of(file, product, wavelength_m)
        values = motion.without_voids(file, product, held, grid.values)
        motion.apply_masks(file, product, values, values_of)
        los = motion.in_metres(file, product, values, held, unit, sense, wavelength)
        viewing = Viewing(file, product, grid, values_of, vector, geometry, incidence_deg, heading_deg, side)
        vectors = viewing.directions(held, sense)
        source = product.coherence() if coherence is None else Path(coherence)
        scene = Interferogram(
            name=file.name.split(".")[0] or "insar" if name is None else name,
            kind=cast(Kind, held),
            easting=grid.easting,
            northing=grid.northing,
            crs=grid.crs,
            los_m=los,
            look=vectors,
            coherence=None if source is None else _coherence(file, source, values_of),
            wavelength_m=wavelength,
        )
    if product.corrections:
        note(
            file,
            f"corrections that it carries, which are not applied: {', '.join(product.corrections)[:300]}",
        )
    _report(file, scene, int(np.isfinite(los).sum()))
    return scene


def _reader(bounds: ArrayLike | None, crs: str | None) -> Callable[[Layer], Raster]:
    region = None
    if bounds is not None:
        west, east, south, north = checked_bounds(bounds)
        region = (west, east, south, north)

    def read(layer: Layer) -> Raster:
        try:
            return layer(region, crs)
        except OutsideBoundsError as error:
            raise InputError(
                f"a raster has no pixel within lon {west:.4g} to {east:.4g}, lat {south:.4g} to {north:.4g}; "
                "check the position of the fault, and give bounds as west, east, south, north"
            ) from error

    return read


def _coherence(path: Path, source: Path | Layer, values_of: Callable[[Field], Floats]) -> Floats:
    values = values_of(layer_of(source) if isinstance(source, Path) else source)
    known = values[np.isfinite(values)]
    in_bytes = known.size and 100 < known.max() <= 255 and (known == known.round()).all()
    assume(source if isinstance(source, Path) else path, f"coherence runs from 0 to {255 if in_bytes else 1}")
    return values / 255 if in_bytes else values


def _report(path: Path, scene: Interferogram, pixels_in_file: int) -> None:
    valid = scene.valid
    los = scene.los_m[valid]
    east, north, up = scene.look.mean(axis=(0, 1), where=valid[..., None], dtype=float)
    in_sight = scene.kind in ALONG_SIGHT
    note(
        path,
        f"{len(los):,} pixels with data, from {los.min():.3f} to {los.max():.3f} m "
        + ("toward the satellite" if in_sight else "along their direction"),
        f"mean {'look vector to the satellite' if in_sight else 'direction'}: "
        f"east {east:.3f}, north {north:.3f}, up {up:.3f}",
    )
    if len(los) < 0.9 * pixels_in_file:
        warn(f"{path}: {1 - len(los) / pixels_in_file:.0%} of the pixels are left out, having no look vector")
    # Offsets have metres of noise and stray matches, but resolve no millimetres.
    is_phase = scene.kind in ("insar", "burst_overlap")
    is_large = np.abs(los).max() > 15 if is_phase else np.percentile(np.abs(los), 90) > 25
    if is_large or 0 < np.ptp(los) < (1.5e-3 if is_phase else 0.02):
        warn(f"{path}: the displacements run from {los.min():.3g} to {los.max():.3g} m; check units")
