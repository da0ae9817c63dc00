"""The time and the peak memory of a study's first run, foretold without solving.

The constants are fitted to runs of benchmarks/ on two x86-64 cores. docs/explanation/performance.md compares
the memory with what was measured.
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, located, warn
from geodinv.fault import cutting
from geodinv.greens import Greens
from geodinv.greens.finite import FiniteElements
from geodinv.solvers.memory import available_memory_bytes, factor_fits, memory_needed_bytes

if TYPE_CHECKING:
    from geodinv.study.kinematic import RuptureStudy
    from geodinv.study.moment_tensor import MomentTensorStudy
    from geodinv.waveforms.greens.interface import WaveformGreens
    from geodinv.waveforms.greens.simulated.setup import Forecast
    from geodinv.waveforms.mechanism import PointSources
    from geodinv.waveforms.traces.dataset import Waveforms

# Seconds at the start, per unknown, per unknown², per unknown and load, per unknown and load when
# iterating, per row and patch in the half-space, and per patch³.
_START_S, _PER_UNKNOWN_S, _FACTOR_S, _SOLVE_S, _ITERATE_S = 4.0, 3e-5, 1.3e-10, 4e-8, 2e-5
_DISLOCATION_S, _INVERT_S = 4e-7, 4e-9
# Bytes of Python with the figures, of the near field, per row and patch, per patch², and per sample of
# waveform Green's functions.
_PROGRAM_BYTES, _NEAR_FIELD_BYTES, _MATRIX_BYTES, _NORMAL_BYTES, _SAMPLE_BYTES = 2.05e8, 1.2e8, 64, 64, 27
_COMPILER_BYTES = 2e8
#: Up to this size a mesh takes seconds to build, and its unknowns are counted in place of estimated.
_UNKNOWNS_TO_MESH = 500_000


class Cost(NamedTuple):
    """What is None is not foretold, or does not apply."""

    memory_bytes: float
    seconds: float | None = None
    patches: int | None = None
    unknowns: int | None = None
    simulation: Forecast | None = None

    def facts(self) -> dict[str, str]:
        facts = {}
        if self.patches is not None:
            facts["patches"] = f"about {self.patches:,}"
        if self.unknowns is not None:
            facts["unknowns"] = f"about {float(f'{self.unknowns:.2g}'):,.0f}"
        if self.simulation is not None:
            facts["simulation"] = _runs(self.simulation)
        if self.seconds is not None:
            facts["time"] = f"about {_duration(self.seconds)} on 2 cores, and less once cached"
        gib, free = self.memory_bytes / 2**30, available_memory_bytes() / 2**30
        return facts | {"memory": f"about {gib:.{2 if gib < 1 else 1}f} GiB, of {free:.1f} GiB free"}


def _duration(seconds: float) -> str:
    size, unit = next((u for u in ((3600, "h"), (60, "min")) if seconds >= 2 * u[0]), (1, "s"))
    return f"{seconds / size:,.0f} {unit}"


def _runs(forecast: Forecast) -> str:
    if not forecast.runs:
        return "none: the cache holds every run"
    return (
        f"{forecast.runs} {'reciprocal' if forecast.reciprocal else 'forward'} run(s) of about "
        f"{float(f'{forecast.steps:.2g}'):,.0f} steps, on {forecast.points / 1e6:,.2f} million points in "
        f"elements of {forecast.element_km:.2g} km"
    )


def _with_simulation(
    cost: Cost, greens: WaveformGreens, sources: PointSources, data: Waveforms, times_s: Floats
) -> Cost:
    """The box is freed before the inversion begins, and outweighs it in time."""
    from geodinv.waveforms.greens.simulated.engine import SimulatedWaveforms

    if not isinstance(greens, SimulatedWaveforms):
        return cost
    forecast = greens.forecast(sources, data, times_s)
    if forecast.memory_bytes > available_memory_bytes():
        warn(f"the simulation needs more memory than is free here: {forecast.cause}")
    memory = max(cost.memory_bytes, _PROGRAM_BYTES + _COMPILER_BYTES + forecast.memory_bytes)
    return cost._replace(memory_bytes=memory, seconds=forecast.seconds or None, simulation=forecast)


def static_cost(greens: Greens) -> Cost:
    """Of an inversion with no extra analyses."""
    rows, patches = sum(len(dataset.values_m) for dataset in greens.data), _patch_count(greens)
    seconds = _START_S + _INVERT_S * patches**3
    matrices = _MATRIX_BYTES * rows * patches + _NORMAL_BYTES * patches**2
    if not isinstance(greens, FiniteElements):
        return Cost(_PROGRAM_BYTES + matrices, seconds + _DISLOCATION_S * rows * patches, patches)
    unknowns, method = _unknown_count(greens), greens.solver_method
    if method == "auto":
        method = "direct" if factor_fits(unknowns, greens.order) else "iterative"
    loads = max(min(2 * patches, rows), 1)
    solving = _FACTOR_S * unknowns + _SOLVE_S * loads if method == "direct" else _ITERATE_S * loads
    memory = memory_needed_bytes(unknowns, greens.order, method) + _NEAR_FIELD_BYTES + matrices
    return Cost(memory, seconds + unknowns * (_PER_UNKNOWN_S + solving), patches, unknowns)


def rupture_cost(study: RuptureStudy) -> Cost:
    """Of `kinematic`, with any static data, or of `mufex`."""
    tables, data, section = study.tables, study.waveforms, study.own_section
    source = study.source(section.point_spacing_km)
    times = len(data.times_s) + (section.duration_s or source.usual_duration_s) / data.dt_s
    waves = _SAMPLE_BYTES * len(source.radiators()[0]) * len(data) * times
    cost = Cost(_PROGRAM_BYTES + waves, patches=len(source.patches))
    if tables.data and section is not tables.mufex:
        static = static_cost(study.greens())
        cost = Cost(static.memory_bytes + waves, None, len(source.patches), static.unknowns)
    with located(study.path):
        return _with_simulation(
            cost, source.greens, source.sources(*source.radiators()[:2]), data, study.times_needed_s
        )


def tensor_cost(study: MomentTensorStudy, data: Waveforms) -> Cost:
    """Of the search for the moment tensor of one event."""
    from geodinv.waveforms.moment_tensor.search import search_samples, trial_shifts, trial_sources

    section = study.tables.moment_tensor
    cost = Cost(_PROGRAM_BYTES + 8 * search_samples(data, section.depths_km, section.max_shift_s))
    sources, latest = (
        trial_sources([data.event], section.depths_km),
        trial_shifts(section.max_shift_s, data)[-1],
    )
    return _with_simulation(cost, study.greens, sources, data, data.times_s + latest)


def _unknown_count(greens: FiniteElements) -> int:
    if greens.estimated_unknowns <= _UNKNOWNS_TO_MESH:
        with suppress(InputError):  # No gmsh, or too little memory, here: the run may be on another machine.
            return greens.unknowns
    return greens.estimated_unknowns


def _patch_count(greens: Greens) -> int:
    """An adaptive layout has about as many patches as the data resolve."""
    resolved = int(np.clip(8 * np.sqrt(sum(len(dataset.values_m) for dataset in greens.data)), 40, 600))
    count = 0.0
    for number, segment in enumerate(greens.segments):
        outline = greens.outline[greens.outline.segment == number]
        if not cutting.is_divisible(segment):
            count += len(outline)
        elif size_km := cutting.patch_km_of(segment):
            count += cutting.count_of(segment, outline, size_km)
        else:
            count += resolved / len(greens.segments)
    return round(count)
