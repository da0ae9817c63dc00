"""The `[analysis]` table of a study, and the call that turns a study's choices into its result."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from geodinv.earth import Earth
from geodinv.errors import InputError, located, recorded_warnings
from geodinv.fault import Hypocentre, Segment
from geodinv.greens import Greens, HalfSpace
from geodinv.inverse import Result, checkerboard, coulomb_on, coulomb_slice, invert, spike, uncertainty
from geodinv.inverse.analyses.coulomb import receiver_cells, slice_size
from geodinv.inverse.analyses.recovery import check_size
from geodinv.inverse.geometry import check_on_fault
from geodinv.inverse.result import Coulomb
from geodinv.progress import recorded_timings
from geodinv.study.document import Section
from geodinv.study.fault import FaultSection
from geodinv.study.inversion import InversionSection

Positive = Annotated[float, Field(gt=0)]
Seed = Annotated[int, Field(ge=0)]


class UncertaintySection(Section):
    level: Annotated[float, Field(gt=0, lt=1)] | None = None
    samples: Annotated[int, Field(ge=100, le=100_000)] | None = None
    seed: Seed | None = None


class CheckerboardSection(Section):
    size_km: Positive | None = None
    slip_m: Positive | None = None
    invert_in: Literal["halfspace", "layers"] | None = None
    seed: Seed | None = None

    def keywords(self, greens: Greens) -> dict[str, Any]:
        """The keywords of the test, with the simpler earth built."""
        keywords = self.given("invert_in")
        if self.invert_in == "halfspace":
            keywords["invert_in"] = HalfSpace(greens.earth, greens.segments, greens.data)
        elif self.invert_in == "layers":
            keywords["invert_in"] = greens.with_earth(_layered(greens.earth))
        return keywords


class SpikeSection(CheckerboardSection):
    along_km: float | None = None
    down_km: float | None = None
    segment: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if {"along_km", "down_km", "segment"} & self.model_fields_set and None in (
            self.along_km,
            self.down_km,
        ):
            raise ValueError("give both along_km and down_km, or no position for the peak of slip")
        return self

    def keywords(self, greens: Greens) -> dict[str, Any]:
        return super().keywords(greens) | ({} if self.segment is None else {"segment": self.segment - 1})


class CoulombSection(Section):
    """A depth slice, or with `receiver` tables, the faults that they describe."""

    depth_km: float | None = None
    strike: float | None = None
    dip: Annotated[float, Field(ge=0, le=180)] | None = None
    rake: float | None = None
    friction: Annotated[float, Field(ge=0, le=2)] | None = None
    width_km: Positive | None = None
    spacing_km: Positive | None = None
    receiver: Annotated[list[FaultSection], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        for key in self.given("friction", "receiver") if self.receiver else ():
            raise ValueError(
                f"{key} is for a depth slice; remove it, or put the receivers in a table of their own"
            )
        return self

    def receivers(self) -> list[Segment]:
        return [section.build() for section in self.receiver or ()]  # type: ignore[misc]

    def compute(self, result: Result, greens: Greens, receivers: list[Segment]) -> Coulomb:
        if receivers:
            return coulomb_on(result, greens, receivers, **self.given("receiver"))
        return coulomb_slice(result, greens, **self.given())


class AnalysisSection(Section):
    """Each key is `true` for the defaults, a table of options, or (but for `uncertainty`) several tables."""

    uncertainty: bool | UncertaintySection = False
    checkerboard: bool | CheckerboardSection | list[CheckerboardSection] = False
    spike: bool | SpikeSection | list[SpikeSection] = False
    coulomb: bool | CoulombSection | list[CoulombSection] = False


def check_choices(greens: Greens, inversion: InversionSection, analysis: AnalysisSection) -> None:
    """Refuse, with no solve, the choices that do not suit this fault or earth."""
    outline = greens.outline
    for number, box in enumerate(inversion.forbid or (), 1):
        corner = max(box.along_km[0], 0), max(box.down_km[0], 0)
        check_on_fault(outline, f"[inversion] forbid {number}", box.segment - 1, *corner)
    for kind, section in (("checkerboard", CheckerboardSection), ("spike", SpikeSection)):
        for test in _asked(getattr(analysis, kind), section):
            with located(f"[analysis] {kind}"):
                if test.size_km:
                    check_size(outline, kind, test.size_km)
                if test.invert_in == "layers":
                    _layered(greens.earth)
                if isinstance(test, SpikeSection) and test.along_km is not None and test.down_km is not None:
                    check_on_fault(outline, "it", (test.segment or 1) - 1, test.along_km, test.down_km)
    with located("[analysis] coulomb"):
        for stress in _asked(analysis.coulomb, CoulombSection):
            if stress.receiver:
                receiver_cells(greens, stress.receivers())
            else:
                slice_size(greens, stress.width_km, stress.spacing_km)


def solve(
    greens: Greens,
    inversion: InversionSection,
    analysis: AnalysisSection,
    hypocentre: Hypocentre | None = None,
) -> Result:
    """Invert all of `greens.data`, and add the analyses that were asked for."""
    check_choices(greens, inversion, analysis)
    with located("[analysis]"):
        tests = [
            (checkerboard, s.keywords(greens)) for s in _asked(analysis.checkerboard, CheckerboardSection)
        ]
        tests += [(spike, s.keywords(greens)) for s in _asked(analysis.spike, SpikeSection)]
        stresses = [(s, s.receivers()) for s in _asked(analysis.coulomb, CoulombSection)]
    result = invert(greens, hypocentre=hypocentre, **inversion.keywords(greens.earth))
    with located("[analysis]"), recorded_warnings() as warnings, recorded_timings() as timings:
        intervals = [
            uncertainty(result, greens, **s.given()) for s in _asked(analysis.uncertainty, UncertaintySection)
        ]
        recoveries = tuple(test(result, greens, **keywords) for test, keywords in tests)
        coulomb = tuple(section.compute(result, greens, receivers) for section, receivers in stresses)
    return replace(
        result,
        uncertainty=intervals[0] if intervals else None,
        recoveries=recoveries,
        coulomb=coulomb,
        warnings=tuple(dict.fromkeys([*result.warnings, *warnings])),
        timings_s={
            name: result.timings_s.get(name, 0) + timings.get(name, 0) for name in result.timings_s | timings
        },
    )


def _asked(value: Any, section: type[Section]) -> list[Any]:
    if isinstance(value, bool):
        return [section()] if value else []
    return value if isinstance(value, list) else [value]


def _layered(earth: Earth) -> Earth:
    if earth.layers is None:
        raise InputError('invert_in = "layers" needs a 1D model among the velocity files; use "halfspace"')
    return replace(earth, velocity=earth.layers)
