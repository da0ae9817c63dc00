"""The rupture in time, from waveforms. It needs the extra `waveforms`; nothing static imports it.

The names in `__all__` are its public API. Each is imported when first used.
"""

from importlib import import_module
from typing import Any

_PUBLIC: dict[str, list[str]] = {
    "dataset": ["Waveforms"],
    "greens": ["WaveformGreens"],
    "kinematic": ["invert_rupture"],
    "kinematic_settings": ["FixedSpeed", "Spike"],
    "kinematic_spikes": ["SpikeTest", "spike_test"],
    "layered": ["LayeredWaveforms"],
    "mechanism": ["PointSources", "double_couple", "kagan_angle"],
    "mufex": ["Family", "search_subsources"],
    "mufex_setup": ["Subevent", "Subsource", "deconvolve", "suggest_subsources"],
    "places": ["Event", "Stations"],
    "preparation": ["Treatment", "prepare_waveforms"],
    "processing": ["Processing"],
    "rupture": ["Rupture"],
    "source": ["FiniteFault"],
    "tabulated": ["TabulatedWaveforms"],
    "tensor_result": ["MomentTensor"],
    "tensor_search": ["invert_moment_tensor"],
    # Its files are read and written where all files are; a leading dot steps out of this package.
    ".formats.events": ["read_events"],
    ".formats.quakeml": ["write_quakeml"],
    ".formats.stations": ["read_stations"],
    ".formats.waveform_greens": ["read_waveform_greens", "write_waveform_greens"],
    ".report.moment_tensor": ["write_moment_tensor"],
    ".report.mufex": ["write_family"],
    ".report.rupture": ["write_rupture"],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'geodinv.waveforms' has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
