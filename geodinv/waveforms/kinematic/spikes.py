"""Spike tests: what an inversion makes of slip at one place and time (Gallovič et al. 2015, section 6.3)."""

from dataclasses import dataclass, replace

import numpy as np

from geodinv.arguments import checked
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.greens import Greens
from geodinv.waveforms.greens.interface import WaveformGreens
from geodinv.waveforms.kinematic.front import onsets_s
from geodinv.waveforms.kinematic.inversion import solve
from geodinv.waveforms.kinematic.rupture import Rupture
from geodinv.waveforms.kinematic.settings import Spike
from geodinv.waveforms.source.finite import FiniteFault


@dataclass(frozen=True, eq=False, kw_only=True)
class SpikeTest:
    """A synthetic spike of `moment_nm` on `patch` at `time_s`, and the rupture `recovered` from it."""

    patch: int
    time_s: float
    moment_nm: float
    recovered: Rupture

    def __repr__(self) -> str:
        return (
            f"<SpikeTest: patch {self.patch} at {self.time_s:g} s, "
            f"spread over {self.spread_km:.2g} km and {self.spread_s:.2g} s>"
        )

    @property
    def moment_ratio(self) -> float:
        """Recovered over true."""
        return self.recovered.moment_nm / self.moment_nm

    @property
    def offset_km(self) -> float:
        """From the spike to the patch of greatest recovered slip."""
        centre = self.recovered.patches.centre
        return float(np.linalg.norm(centre[self.recovered.slip_m.argmax()] - centre[self.patch]) / 1e3)

    @property
    def spread_km(self) -> float:
        """The root mean square distance of the recovered moment from the spike."""
        found = self.recovered
        squares = ((found.patches.centre - found.patches.centre[self.patch]) ** 2).sum(axis=1)
        return float(np.sqrt(np.average(squares, weights=found.rock.moment_per_slip_n * found.slip_m)) / 1e3)

    @property
    def spread_s(self) -> float:
        """The same, in time."""
        found = self.recovered
        return float(np.sqrt(np.average((found.times_s - self.time_s) ** 2, weights=found.moment_rate_nm_s)))


def spike_patch(source: FiniteFault, spike: Spike) -> int:
    """The patch nearest a spike, of those that can slip."""
    point = source.position_of(spike.along_km, spike.down_km, spike.segment)
    able = np.flatnonzero(source.unknowns.free & (source.patches.segment == spike.segment))
    return int(able[np.linalg.norm(source.patches.centre[able] - point, axis=1).argmin()])


@checked
def spike_test(
    source: FiniteFault,
    rupture: Rupture,
    spike: Spike,
    *,
    static: Greens | None = None,
    made_in: Earth | WaveformGreens | None = None,
) -> SpikeTest:
    """Invert noise-free data of a spike with the stations, weights and settings that gave `rupture`.

    The spike has the moment of `rupture`. Its time is by default the middle of the duration, or the arrival
    of a front of fixed speed. `made_in` makes its waveforms, so that the test shows what wrong
    Green's functions do: other Green's functions, or another earth, in which they are simulated if those of
    `source` are, and else are those of its layers. `static` is needed if the inversion was joint.
    """
    settings, truth = rupture.settings, source
    if made_in is not None:
        truth = source.through(made_in) if isinstance(made_in, WaveformGreens) else source.in_earth(made_in)
    if settings is None or bool(rupture.fits) != (static is not None):
        raise InputError("give a result of invert_rupture, and `static` if and only if that had it")
    if not np.array_equal(rupture.patches.corners, source.patches.corners):
        raise InputError("this rupture is of other patches; give the source that made it")
    patch, time_s, rise_s = spike_patch(source, spike), spike.time_s, 0.0
    if settings.fixed_speed is not None and rupture.speed is not None:
        front = replace(settings.fixed_speed, **{settings.fixed_speed.key: rupture.speed})
        settings, rise_s = replace(settings, fixed_speed=front), front.rise_time_s
        arrival = onsets_s(source, rupture.data, front, source.patches.centre[[patch]])[rupture.speed]
        time_s = float(arrival[0]) if time_s is None else time_s
    elif time_s is None:
        time_s = float(rupture.times_s[len(rupture.times_s) // 2])
    if time_s > rupture.times_s[-1] + rupture.dt_s:
        raise InputError(f"the spike at {time_s:g} s comes after the slip ends; give an earlier time_s")

    slip = np.zeros(len(source.patches))
    slip[patch] = rupture.moment_nm / rupture.rock.moment_per_slip_n[patch]
    data = truth.synthetics(rupture.data, slip, time_s, rise_time_s=rise_s)
    offsets = []
    for dataset in (fit.dataset for fit in rupture.fits.values()):
        kernel = source.unknowns.kernel(static, dataset.observations)  # type: ignore[arg-type]
        offsets.append(dataset.with_values(kernel @ (source.unknowns.for_middle_rake() @ slip)))
    recovered = solve(source, data, settings, static, offsets)
    return SpikeTest(
        patch=patch, time_s=time_s + rise_s / 2, moment_nm=rupture.moment_nm, recovered=recovered
    )
