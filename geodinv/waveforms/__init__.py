"""The rupture in time, from waveforms. It needs the extra `waveforms`; nothing static imports it.

The names in `__all__` are its public API. Each is imported when first used.
"""

from geodinv.facade import lazy_names

_PUBLIC = {
    "figures.waveforms.fits": ["plot_waveforms"],
    "figures.waveforms.ground": ["plot_snapshots"],
    "formats.events": ["read_events"],
    "formats.greens.waveforms": ["read_waveform_greens", "write_waveform_greens"],
    "formats.quakeml": ["write_quakeml"],
    "formats.records.stations": ["read_stations"],
    "report.moment_tensor": ["write_moment_tensor"],
    "report.mufex": ["write_family"],
    "report.rupture": ["write_rupture"],
    "waveforms.greens.interface": ["WaveformGreens"],
    "waveforms.greens.layered": ["LayeredWaveforms"],
    "waveforms.greens.simulated.engine": ["SimulatedWaveforms"],
    "waveforms.greens.tabulated": ["TabulatedWaveforms"],
    "waveforms.kinematic.inversion": ["invert_rupture"],
    "waveforms.kinematic.rupture": ["Rupture"],
    "waveforms.kinematic.settings": ["FixedSpeed", "Spike"],
    "waveforms.kinematic.spikes": ["SpikeTest", "spike_test"],
    "waveforms.mechanism": ["PointSources", "double_couple", "kagan_angle"],
    "waveforms.moment_tensor.result": ["MomentTensor"],
    "waveforms.moment_tensor.search": ["invert_moment_tensor"],
    "waveforms.mufex.family": ["Family", "search_subsources"],
    "waveforms.mufex.subsources": ["Subevent", "Subsource", "deconvolve", "suggest_subsources"],
    "waveforms.places": ["Event", "Stations"],
    "waveforms.source.finite": ["FiniteFault"],
    "waveforms.traces.dataset": ["Waveforms"],
    "waveforms.traces.preparation": ["Treatment", "prepare_waveforms"],
    "waveforms.traces.processing": ["Processing"],
}
__all__, __getattr__, __dir__ = lazy_names(__name__, _PUBLIC)
