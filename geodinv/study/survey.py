"""A study in words, made without solving."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, cast

import numpy as np

from geodinv.arrays import Floats
from geodinv.data import Dataset, Insar, Offsets
from geodinv.data.kinds import ALONG_SIGHT, KINDS
from geodinv.earth import Earth
from geodinv.errors import InputError, located
from geodinv.fault import Fault, Patches, SlipModel, TracedFault, cutting
from geodinv.formats.output import PathLike
from geodinv.formats.text import read_text
from geodinv.frame import distances_km
from geodinv.greens import Greens
from geodinv.greens.layout import is_rupture
from geodinv.inverse.layout import least_count
from geodinv.inverse.review.data import data_findings
from geodinv.inverse.review.findings import Finding
from geodinv.inverse.review.rock import rock_findings
from geodinv.inverse.review.study import study_findings
from geodinv.study.study import Study, read_study

if TYPE_CHECKING:
    from geodinv.study.kinematic import RuptureStudy
    from geodinv.waveforms.traces.dataset import Waveforms

_MAPPED_KM = 1500.0


def is_tensor_study(path: PathLike) -> bool:
    """Whether a study is one of `moment-tensor`: it has waveforms, and nothing that needs a fault."""
    tables = _tables(path)
    return "waveforms" in tables and not tables & {"fault", "data", "kinematic", "mufex"}


def read_any_study(path: PathLike) -> Study:
    """A static study, or one of `kinematic` or `mufex`."""
    tables = _tables(path)
    if "waveforms" not in tables:
        return read_study(path)
    if "fault" not in tables:
        raise InputError(f"{path}: there is no [[fault]]; add one, or run `geodinv moment-tensor` on it")
    from geodinv.study.kinematic import read_rupture_study

    return read_rupture_study(path)


def _tables(path: PathLike) -> set[str]:
    return set(re.findall(r"^\s*\[+\s*(\w+)", read_text(path), re.MULTILINE))


def findings(study: Study, greens: Greens | None) -> list[Finding]:
    """What the study's own command would find, or refuse, before it solves anything."""
    data, hypocentre = study.data, study.hypocentre
    with located(study.path):
        if greens is None:
            return [*rock_findings(study.earth), *data_findings(data)]
        if (waveforms := getattr(study, "waveforms", None)) is not None:
            from geodinv.waveforms.review import rupture_study_findings

            return list(rupture_study_findings(cast("RuptureStudy", study).source(), waveforms, data))
        to_invert = data and not any(isinstance(segment, SlipModel) for segment in greens.segments)
        options = study.tables.inversion.subdivision
        patches = least_count(greens, options.build() if options else None) if to_invert else 0
        return list(study_findings(greens, data, hypocentre, patches))


def describe_fault(greens: Greens) -> dict[str, str]:
    """Where each segment lies, in the datum of the results."""
    facts = {}
    for number, segment in enumerate(greens.segments):
        part = greens.outline[greens.outline.segment == number]
        depth = -part.corners[..., 2] / 1e3
        buried = greens.rock(part).area_m2.sum() / part.area_m2.sum()
        shape = f"{len(part)} given patches"
        if isinstance(segment, Fault):
            shape = (
                f"{segment.length_km:g} x {segment.width_km:g} km, dipping {segment.dip:g}° toward "
                f"{(segment.strike + 90) % 360:g}°, {_sense(float(np.mean(segment.rake)))}"
            )
        elif isinstance(segment, TracedFault):
            shape = _traced_shape(segment, part, greens)
        elif cutting.is_divisible(segment):
            shape = f"a surface of {part.area_m2.sum() / 1e6:,.0f} km², dipping {_span(part.dip)}°"
        above = f"; {1 - buried:.0%} is above the ground and does not slip" if buried < 0.995 else ""
        if isinstance(segment, Fault) and segment.surface_rupture:
            added_km = max(part.width_m[0] / 1e3 - segment.width_km, 0.0)
            above = f"; a surface rupture, extended {added_km:.2f} km up dip to meet the ground"
        elif is_rupture(segment):
            above = "; it meets the ground"
        facts[f"segment {number + 1}"] = (
            f"{shape}; {depth.min():.2f} to {depth.max():.2f} km below sea level{above}"
        )
    return facts


def _traced_shape(segment: TracedFault, part: Patches, greens: Greens) -> str:
    east, north, _ = part.mean_axes[0]
    words = (
        f"under a trace, in {len(part)} flat panels, dipping {_span(part.dip)}° toward about "
        f"{(np.degrees(np.arctan2(east, north)) + 90) % 360:.0f}°, {_sense(float(np.mean(segment.rake)))}"
    )
    if segment.surface_rupture:
        stray_m = greens.trace.nearest(greens.frame.to_local(*segment.trace.T)).distance_m.max()
        words += f"; it leaves the ground within {stray_m:.0f} m of the mapped vertices"
    return words


def _span(degrees: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{value:.0f}" for value in (degrees.min(), degrees.max())))


def describe_earth(greens: Greens) -> dict[str, str]:
    """The ground and the rock at the fault."""
    rule, rock = greens.buried_quadrature(greens.outline)
    ground, shear = greens.earth.ground(greens.frame, rule.points), rock.shear_modulus_pa / 1e9
    return {
        "ground": f"{ground.min():.0f} to {ground.max():.0f} m above sea level over the fault",
        "rock": f"on the fault, rigidity {shear.min():.3g} to {shear.max():.3g} GPa, "
        f"Poisson ratio {rock.poisson.min():.2f} to {rock.poisson.max():.2f}",
    }


def describe_dataset(dataset: Dataset, earth: Earth, greens: Greens | None) -> list[str]:
    """Its size, values and errors, and how it lies against the fault and the DEM."""
    values, sigma = 100 * dataset.values_m, 100 * dataset.row_sigma_m
    words = [
        f"{len(dataset):,} sites",
        f"values {values.min():.3g} to {values.max():.3g} cm",
        f"sigmas {sigma.min():.2g} to {sigma.max():.2g} cm",
    ]
    if isinstance(dataset, Offsets) and not dataset.measured.all():
        words.append(f"{(~dataset.measured).sum()} components missing")
    if isinstance(dataset, Insar):
        along = (
            "ground to satellite" if dataset.kind in ALONG_SIGHT else f"{KINDS[dataset.kind].title}, along"
        )
        words.append("{} east {:.2f}, north {:.2f}, up {:.2f}".format(along, *dataset.look.mean(axis=0)))
        words.append(f"ramp {dataset.ramp}")
    if greens is not None:
        points = greens.frame.to_local(dataset.lon, dataset.lat)
        distance = (
            greens.outline.distance_m(np.column_stack([points, earth.ground(greens.frame, points)])) / 1e3
        )
        # The map of the fault stretches without bound toward the far side of the globe.
        around = distances_km(dataset.lon, dataset.lat, greens.frame.lon, greens.frame.lat)
        distance = np.where(around > _MAPPED_KM, around, distance)
        words.append(
            " to ".join(f"{km:.3g}" if km < 999 else f"{km:,.0f}" for km in (distance.min(), distance.max()))
            + " km from the fault"
        )
    if earth.topography is not None and (off := (~earth.topography.covers(dataset.lon, dataset.lat)).sum()):
        words.append(f"{off} off the DEM")
    return words


def describe_waveforms(waveforms: Waveforms) -> dict[str, str]:
    return {"waveforms": f"{len(waveforms)} traces of {len(waveforms.times_s)} samples"}


def _sense(rake: float) -> str:
    names = ("left-lateral", "left-lateral reverse", "reverse", "right-lateral reverse", "right-lateral")
    name = names[round(abs((rake + 180) % 360 - 180) / 45)]
    return name.replace("reverse", "normal") if np.sin(np.radians(rake)) < 0 else name
