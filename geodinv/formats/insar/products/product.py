"""What a processor's files say about an image of ground motion, before any pixel is read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from geodinv.arrays import Bools, Floats
from geodinv.formats.insar.products.headers import Dates
from geodinv.formats.insar.products.layers import Layer, Smooth

#: One number for the scene, a raster, or a quantity that is known at a few places.
Field = float | Layer | Smooth
#: Viewing angles or components, by their names in `geometry.FORMULAS`, and "heading".
Parts = Mapping[str, Field]


class Request(NamedTuple):
    """The arguments of `read_interferogram` that bear on which layer of a file is read, and as what."""

    layer: int | str | None = None
    kind: str | None = None
    positive: str | None = None
    los_positive: str | None = None
    look: Floats | None = None
    crs: str | None = None


def _not_zero(values: Floats) -> Bools:
    return values != 0


class Mask(NamedTuple):
    """A raster that comes with a product. `keeps` tells the sound pixels; it sees NaN off the raster."""

    name: str
    layer: Layer
    keeps: Callable[[Floats], Bools] = _not_zero


#: The name of a mask whose labels number the regions that were unwrapped apart, with 0 for none.
COMPONENTS = "connected components"


@dataclass(frozen=True, kw_only=True)
class Product:
    """A fact is None where the files and the processor's convention leave it open.

    `stated` names the facts that the files state. The others come from a convention or a file's name.
    """

    processor: str
    layer: Layer
    #: The kinds that it may be, the usual one first; none if it may be any.
    kinds: tuple[str, ...] = ("insar",)
    units: str | None = None
    #: The size of the image's pixel, for offsets whose unit is "pixel".
    pixel_m: float | None = None
    #: The motion that counts as positive if the reference image is the earlier one.
    positive: str | None = None
    #: Why the sign or the quantity is uncertain. It is said unless the user states the sign.
    doubt: str | None = None
    #: Of the reference and the secondary image.
    dates: Dates | None = None
    #: Whether the sign is known to reverse with the order of `dates`.
    reversible: bool = False
    voids: tuple[float, ...] = ()
    wavelength_m: float | None = None
    side: str | None = None
    ascending: bool | None = None
    geometry: Callable[[], Parts] = field(default=dict)
    #: The file to ask for if `geometry` finds none.
    geometry_file: str | None = None
    coherence: Callable[[], Path | Layer | None] = field(default=lambda: None)
    masks: Callable[[], Sequence[Mask]] = field(default=tuple)
    #: Those that it carries, and that are not applied.
    corrections: Sequence[str] = ()
    stated: frozenset[str] = frozenset()


def stated(*facts: str, **if_known: object) -> frozenset[str]:
    """Names for `Product.stated`.

    >>> sorted(stated("units", side=None, wavelength_m=0.24))
    ['units', 'wavelength_m']
    """
    return frozenset(facts) | {name for name, value in if_known.items() if value is not None}
