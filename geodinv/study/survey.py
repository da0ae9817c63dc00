"""A study in words, with an estimate of its cost, made without meshing or solving."""

import re

import numpy as np

from geodinv.data import Dataset, Insar, Offsets
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault import Fault
from geodinv.formats.output import PathLike
from geodinv.formats.text import read_text
from geodinv.greens import Greens
from geodinv.greens.finite import FiniteElements
from geodinv.solvers.memory import available_memory_bytes, factor_bytes, memory_needed_bytes
from geodinv.study.study import Study, read_study

# Fitted to runs of benchmarks/ on two x86-64 cores: seconds at the start, per unknown, per unknown², per
# unknown and load, per unknown and load when iterating, per row and patch in the half-space, and per patch³.
_START_S, _PER_UNKNOWN_S, _FACTOR_S, _SOLVE_S, _ITERATE_S = 4.0, 5e-5, 1.3e-10, 4e-8, 2e-5
_DISLOCATION_S, _INVERT_S = 2e-6, 2e-9


def read_any_study(path: PathLike) -> Study:
    """A static study, or one of `kinematic` or `mufex`."""
    if not re.search(r"^\s*\[+\s*waveforms", read_text(path), re.MULTILINE):
        return read_study(path)
    if not re.search(r"^\s*\[+\s*fault", read_text(path), re.MULTILINE):
        raise InputError(f"{path}: there is no [[fault]]; add one, or run `geodinv moment-tensor` on it")
    from geodinv.study.kinematic import read_rupture_study

    return read_rupture_study(path)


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
        above = f"; {1 - buried:.0%} is above the ground and does not slip" if buried < 0.995 else ""
        if isinstance(segment, Fault) and segment.surface_rupture:
            added_km = max(part.width_m[0] / 1e3 - segment.width_km, 0.0)
            above = f"; a surface rupture, extended {added_km:.2f} km up dip to meet the ground"
        facts[f"segment {number + 1}"] = (
            f"{shape}; {depth.min():.2f} to {depth.max():.2f} km below sea level{above}"
        )
    return facts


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
        words.append(
            "ground to satellite east {:.2f}, north {:.2f}, up {:.2f}".format(*dataset.look.mean(axis=0))
        )
        words.append(f"ramp {dataset.ramp}")
    if greens is not None:
        points = greens.frame.to_local(dataset.lon, dataset.lat)
        distance = (
            greens.outline.distance_m(np.column_stack([points, earth.ground(greens.frame, points)])) / 1e3
        )
        words.append(f"{distance.min():.3g} to {distance.max():.3g} km from the fault")
    if earth.topography is not None and (off := (~earth.topography.covers(dataset.lon, dataset.lat)).sum()):
        words.append(f"{off} off the DEM")
    return words


def describe_cost(greens: Greens) -> dict[str, str]:
    """Time and memory of a first run with no extra analyses, to within a factor of about two."""
    rows, patches = sum(len(dataset.values_m) for dataset in greens.data), _patch_count(greens)
    seconds, memory = _START_S + _INVERT_S * patches**3, 3e8 + 64 * rows * patches + 64 * patches**2
    facts = {"patches": f"about {patches:,}"}
    if isinstance(greens, FiniteElements):
        unknowns = greens.estimated_unknowns
        direct = factor_bytes(unknowns) < available_memory_bytes() / 2
        memory += memory_needed_bytes(unknowns, greens.order, "direct" if direct else "iterative") - 3e8
        loads = max(min(2 * patches, rows), 1)
        solving = _FACTOR_S * unknowns + _SOLVE_S * loads if direct else _ITERATE_S * loads
        seconds += unknowns * (_PER_UNKNOWN_S + solving)
        facts["unknowns"] = f"about {float(f'{unknowns:.2g}'):,.0f}, at order {greens.order}"
    else:
        seconds += _DISLOCATION_S * rows * patches
    time = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    return facts | {
        "time": f"about {time} on 2 cores, and less once cached",
        "memory": f"about {memory / 2**30:.1f} GiB, of {available_memory_bytes() / 2**30:.1f} GiB free",
    }


def _patch_count(greens: Greens) -> int:
    """An adaptive layout has about as many patches as the data resolve."""
    resolved = int(np.clip(8 * np.sqrt(sum(len(dataset.values_m) for dataset in greens.data)), 40, 600))
    counts = [
        len(s)
        if not isinstance(s, Fault)
        else np.prod(s.grid_shape(s.patch_km))
        if s.patch_km
        else resolved / len(greens.segments)
        for s in greens.segments
    ]
    return round(sum(counts))


def _sense(rake: float) -> str:
    names = ("left-lateral", "left-lateral reverse", "reverse", "right-lateral reverse", "right-lateral")
    name = names[round(abs((rake + 180) % 360 - 180) / 45)]
    return name.replace("reverse", "normal") if np.sin(np.radians(rake)) < 0 else name
