"""The ten elementary seismograms of a layered earth, by the wavenumber integration of PyGRT."""

import io
import os
from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np
import scipy.fft

from geodinv import cache
from geodinv.arrays import Floats
from geodinv.errors import SolverError, require
from geodinv.scratch import guard_programs, scratch_folder
from geodinv.waveforms.greens.interface import Sampling
from geodinv.waveforms.traces.processing import ANTIALIAS_PERIODS, antialias

#: Explosion, 45° dip slip, vertical dip slip and strike slip; up, radial and transverse.
ELEMENTS = ("EXZ", "EXR", "DDZ", "DDR", "DSZ", "DSR", "DST", "SSZ", "SSR", "SST")

_PURPOSE = "a layered waveform Green's function"
_METRES_PER_NM = 1e-15  # PyGRT's unit is 1e-20 cm per dyne cm.
_SAC_HEADER_BYTES = 632
# Motion that comes after the last sample wraps round to the first, weakened by exp(-π · damping).
# More damping steadies the lowest frequencies, but amplifies what leaks past the anti-alias filter.
_DAMPING = (1.0, 1.5)
# Round-off at zero frequency grows as the fourth power of Vs / (depth · damping rate). The inverse of that
# ratio must reach these values for errors near 1% in a band and in a static offset, and for far less.
_STEADY_BAND, _STEADY_OFFSET, _STEADY = 0.001, 0.003, 0.006
# The integrand falls as exp(-k · depth); at this many π it is 1e-11 of its start.
_DECAY = 8.0
# The last samples, past those asked for, fade out: cut off, their amplified noise would leave an offset.
_FADE = 8
_RECIPE = 2


def engine() -> str:
    """The name and version of the wavenumber code."""
    try:
        return f"pygrt-kit {version('pygrt-kit')}"
    except PackageNotFoundError:
        return f"pygrt-kit {require('pygrt', 'waveforms', _PURPOSE).__version__}"


def sampling_for(end_s: float, limit_hz: float) -> Sampling:
    """Samples that reach past a time. Their count is rounded up, so that like requests share the cache."""
    dt_s, lead = 0.5 / limit_hz, round(2 * ANTIALIAS_PERIODS)
    needed = max(end_s / dt_s, 0) + 2 * lead
    step = max(16, 2 ** int(np.log2(needed) - 2))
    return Sampling(step * int(np.ceil(needed / step)), dt_s, -lead * dt_s, "velocity", limit_hz)


def shallowest_km(model: Floats, depth_km: float, sampling: Sampling, offset: bool) -> float:
    """How deep a source in the rock at `depth_km` must be for valid seismograms, or a valid `offset`."""
    return (
        (_STEADY_OFFSET if offset else _STEADY_BAND) * _steadiness_km(model, depth_km, sampling) / _DAMPING[1]
    )


def _steadiness_km(model: Floats, depth_km: float, sampling: Sampling) -> float:
    """Vs at the source over the damping rate, for a damping of 1."""
    layer = np.searchsorted(np.cumsum(model[:-1, 0]), depth_km, side="right")
    return float(model[layer, 2] * sampling.length * sampling.dt_s / np.pi)


def elementary_seismograms(
    model: Floats, depth_km: float, distances_km: Floats, sampling: Sampling
) -> Floats:
    """`[distance, element, time]`: velocity at the surface in m/s, for a step in moment of 1 N m.

    The rows of `model` are thickness in km, Vp and Vs in km/s at 1 Hz, density in g/cm³, and perhaps Qp, Qs.
    """
    name = "waveforms/" + cache.key(_RECIPE, engine(), model, depth_km, distances_km, sampling)
    entry = cache.load(name)
    if entry is None:
        wanted = _STEADY * _steadiness_km(model, depth_km, sampling) / depth_km
        damping = round(float(np.clip(wanted, *_DAMPING)), 2)
        damped = _integrate(model, depth_km, distances_km, sampling, damping)
        entry = {"velocity": _undamped(damped, sampling, damping)}
        cache.store(name, entry)
    return entry["velocity"]


def _undamped(damped: Floats, sampling: Sampling, damping: float) -> Floats:
    """Limit the band before the damping is undone, which would otherwise amplify the ringing of its edge."""
    count, dt_s, start_s = sampling[:3]
    rate = damping * np.pi / (count * dt_s)
    frequency = scipy.fft.rfftfreq(count, dt_s)
    gain = antialias(frequency - 0.5j * rate / np.pi, 0.5 / dt_s) * np.exp(2j * np.pi * frequency * start_s)
    limited = scipy.fft.irfft(scipy.fft.rfft(damped.astype(float)) * gain, count)
    limited[..., -_FADE:] *= np.cos(np.linspace(0, np.pi / 2, _FADE + 2)[1:-1]) ** 2
    return _METRES_PER_NM * limited * np.exp(rate * (start_s + dt_s * np.arange(count)))


def _integrate(
    model: Floats, depth_km: float, distances_km: Floats, sampling: Sampling, damping: float
) -> Floats:
    pygrt = require("pygrt", "waveforms", _PURPOSE)
    threads = os.environ.get("OMP_NUM_THREADS", "")
    guard_programs()
    with scratch_folder() as folder:
        np.savetxt(folder / "model", _at_frequency(model, 0.5 / sampling.dt_s), fmt="%.9g")
        try:
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                pygrt.PyModel1D(grn=folder / "out", modelpath=folder / "model").greenfn(
                    depsrc=depth_km,
                    deprcv=0.0,
                    dists=distances_km,
                    nt=sampling.length,
                    dt=sampling.dt_s,
                    zeta=damping,
                    k0=_DECAY,
                    keepAllFreq=True,  # The lowest frequencies carry the static offset.
                    skipImagComps=True,
                    gf_source=["EX", "DC"],
                    nthreads=int(threads) if threads.isdigit() and int(threads) else None,
                    print_log=False,
                )
        except (RuntimeError, OSError) as error:
            reason = str(error).strip().splitlines()[-1]
            raise SolverError(f"wavenumber integration failed at {depth_km:g} km depth: {reason}") from error
        samples = _read_output(folder / "out")
    if samples.shape != (len(distances_km), len(ELEMENTS), sampling.length) or not np.isfinite(samples).all():
        raise SolverError(f"wavenumber integration gave no valid seismograms at {depth_km:g} km depth")
    return samples


def _at_frequency(model: Floats, frequency_hz: float) -> Floats:
    """PyGRT wants the speeds at its highest frequency, which attenuation moves from those at 1 Hz."""
    shifted = model.copy()
    if model.shape[1] == 6:
        shifted[:, 1:3] *= 1 + np.log(frequency_hz) / (np.pi * model[:, 4:])
    return shifted


def _read_output(folder: Path) -> Floats:
    """There is a folder of SAC files for each distance, whose name ends in that distance."""
    places = [place for place in folder.iterdir() if place.is_dir()]
    places.sort(key=lambda place: float(place.name.rpartition("_")[2]))
    return np.array(
        [
            [np.fromfile(place / f"{name}.sac", np.float32, offset=_SAC_HEADER_BYTES) for name in ELEMENTS]
            for place in places
        ]
    )
