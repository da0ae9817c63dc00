"""The [[data]] tables of a study."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from geodinv.arrays import Floats
from geodinv.data import Dataset, ExponentialCovariance
from geodinv.data.kinds import KINDS, Kind, Positive
from geodinv.earth import Earth
from geodinv.errors import located
from geodinv.formats.field import read_field_offsets
from geodinv.formats.gnss import read_gnss, read_strong_motion
from geodinv.formats.insar.points import read_insar
from geodinv.formats.insar.products import is_interferogram
from geodinv.frame import Frame
from geodinv.interferograms import PreparedInsar
from geodinv.inverse.review.findings import tell
from geodinv.inverse.review.places import misplaced
from geodinv.study.document import File, Section
from geodinv.study.interferogram import PrepareSection

_READERS: dict[str, Callable[..., Dataset]] = {
    "gnss": read_gnss,
    "strong_motion": read_strong_motion,
    "field_offsets": read_field_offsets,
}
_ONLY_IMAGES = ("covariance", "ramp", "look", "los_positive", "positive", "side", "prepare")
_ONLY_OFFSETS = ("exclude",)


class CovarianceSection(Section):
    """An exponential covariance."""

    sigma_m: float
    length_km: float
    nugget_m: float | None = None


class DataSection(Section):
    """One dataset. The keys after `file` are the arguments of its reader."""

    name: str | None = None
    kind: Literal["gnss", "strong_motion", "field_offsets", Kind]
    file: File
    units: str | None = None
    columns: list[str] | Literal["psvelo"] | None = None
    crs: str | None = None
    weight: float | None = None
    sigma_m: float | list[float] | None = None
    sigma_floor_m: float | None = None
    exclude: list[str] | None = None
    covariance: File | CovarianceSection | None = None
    ramp: Literal["none", "offset", "linear", "quadratic"] | None = None
    look: list[float] | None = None
    los_positive: Literal["toward", "away"] | None = None
    positive: Positive | None = None
    side: Literal["right", "left"] | None = None
    prepare: PrepareSection | None = None

    @field_validator("name")
    @classmethod
    def _composed_accents(cls, name: str) -> str:
        return unicodedata.normalize("NFC", name)

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        for key in _ONLY_OFFSETS if self.kind in KINDS else _ONLY_IMAGES:
            if key in self.model_fields_set and (key, self.ramp) != ("ramp", "none"):
                raise ValueError(f"{key} does not apply to kind = {self.kind!r}; remove it")
        if self.kind not in ("gnss", "strong_motion") and isinstance(self.sigma_m, list):
            raise ValueError(f"sigma_m is a list; give one number for kind = {self.kind!r}")
        return self

    @property
    def is_raster(self) -> bool:
        return self.kind in KINDS and (self.prepare is not None or is_interferogram(self.file))

    def build(self, segments: Sequence[Any] = (), earth: Earth | None = None) -> Dataset:
        """Read the dataset, for a study of these fault segments in this earth."""
        if self.kind in _READERS:
            return _READERS[self.kind](self.file, **self.given("kind", "file", "ramp"))
        if self.is_raster:
            return self.prepared(segments, earth).data
        return read_insar(self.file, **self._insar_options())

    def prepared(self, segments: Sequence[Any] = (), earth: Earth | None = None) -> PreparedInsar:
        """The points of a raster, with the record of how they were made."""
        return (self.prepare or PrepareSection()).build(self.file, self._insar_options(), segments, earth)

    def _insar_options(self) -> dict[str, Any]:
        options = self.given("kind", "file", "prepare")
        if self.kind != "insar":  # That word also serves for a radar's file that states another kind.
            options["kind"] = self.kind
        if isinstance(self.covariance, CovarianceSection):
            with located(f"the covariance of {self.file}"):
                options["covariance"] = ExponentialCovariance(**self.covariance.given())
        return options


def warn_if_misplaced(what: str, lon: Floats, lat: Floats, centre: Frame) -> None:
    """Warn of points that lie far from the earthquake, and name the likely cause."""
    tell(misplaced(what, lon, lat, centre))
