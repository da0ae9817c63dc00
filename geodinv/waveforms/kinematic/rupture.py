"""A rupture in time, with its fit to the data: arrays, numbers and text, and nothing that can solve."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geodinv.arrays import Floats, Ints
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault import Hypocentre, Patches, SlipModel, moment_magnitude
from geodinv.fault.rake import rake_vector
from geodinv.greens.interface import PatchRock
from geodinv.inverse.geometry import averaged_onto
from geodinv.inverse.result import Fit
from geodinv.waveforms.kinematic.settings import RuptureSettings
from geodinv.waveforms.traces.dataset import Waveforms
from geodinv.waveforms.traces.misfit import WaveformFit, waveform_fit

#: A patch that slips less than this share of the peak has no timing to speak of.
TIMED_SHARE = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Rupture:
    """`increments_m[time, patch]` is the slip in the step about each of `times_s`, after the origin.

    Its last axis is slip along the patch's `middle_rake`, and at 90 degrees to that. `predicted[trace, time]`
    answers `data`, whose weights are those used; it includes the `shifts_s` of the stations, which are
    positive where a record is late. `fits` are those of static data. `speed_scan` holds the variance
    reduction at each rupture speed that was tried, of which `speed` is the best.
    """

    patches: Patches
    rock: PatchRock
    middle_rake: Floats
    times_s: Floats
    increments_m: Floats
    data: Waveforms
    predicted: Floats
    settings: RuptureSettings | None = None
    fits: dict[str, Fit] = field(default_factory=dict)
    shifts_s: Floats | None = None
    speed: float | None = None
    speed_scan: dict[float, float] = field(default_factory=dict)
    singular_vectors: int | None = None
    engines: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Rupture: Mw {self.mw:.2f}, peak slip {self.slip_m.max():.2f} m, {len(self.patches)} patches; "
            f"variance reduction {self.fit.variance_reduction:.3f}>"
        )

    @property
    def dt_s(self) -> float:
        return float(self.times_s[1] - self.times_s[0])

    @cached_property
    def slip_rate_m_s(self) -> Floats:
        """`[time, patch]`: the speed of slip."""
        return np.linalg.norm(self.increments_m, axis=2) / self.dt_s

    @property
    def slip_m(self) -> Floats:
        return np.linalg.norm(self.increments_m.sum(axis=0), axis=1)

    @property
    def rake(self) -> Floats:
        """That of the final slip."""
        along, across = self.increments_m.sum(axis=0).T
        return self.middle_rake + np.degrees(np.arctan2(across, along))

    @property
    def moment_nm(self) -> float:
        return float(self.rock.moment_per_slip_n @ self.slip_m)

    @property
    def mw(self) -> float:
        return moment_magnitude(self.moment_nm)

    @property
    def moment_rate_nm_s(self) -> Floats:
        """At each time. Only slip in each patch's final direction counts, so it sums to the moment."""
        final = rake_vector(self.rake - self.middle_rake)
        return np.einsum("tpc,pc,p->t", self.increments_m, final, self.rock.moment_per_slip_n) / self.dt_s

    @property
    def centroid_time_s(self) -> float:
        return float(np.average(self.times_s, weights=self.moment_rate_nm_s))

    @property
    def peak_time_s(self) -> Floats:
        """When each patch slips fastest; NaN where it slips less than a tenth of the peak slip."""
        timed = self.slip_m >= TIMED_SHARE * self.slip_m.max()
        return np.where(timed, self.times_s[self.slip_rate_m_s.argmax(axis=0)], np.nan)

    @cached_property
    def fit(self) -> WaveformFit:
        return waveform_fit(self.data, self.predicted)

    @property
    def hypocentre(self) -> Hypocentre:
        event = self.data.event
        return Hypocentre(lon=event.lon, lat=event.lat, depth_km=event.depth_km)

    @property
    def slip_model(self) -> SlipModel:
        """The final slip in geographic coordinates: a source for forward models and slip files."""
        moment_nm = self.rock.moment_per_slip_n * self.slip_m
        return SlipModel.on(
            self.patches, slip_m=self.slip_m, rake=self.rake, moment_nm=moment_nm, hypocentre=self.hypocentre
        )

    def slip_correlations(self, reference: SlipModel, *, earth: Earth | None = None) -> tuple[float, float]:
        """The final slip against another model, averaged onto these patches: centred, then uncentred.

        The first is Pearson's. The second is S_XC of Graves and Wald (2001), which flatters: uniform slip
        scores about 0.9. `earth` places a model whose depths count from the ground.
        """
        other, area = slip_on(self.patches, reference, earth or Earth()), self.patches.area_m2
        centred = (slip - np.average(slip, weights=area) for slip in (self.slip_m, other))
        return _cosine(*centred, area=area), _cosine(self.slip_m, other, area=area)


def slip_on(patches: Patches, reference: SlipModel, earth: Earth) -> Floats:
    """The mean over each patch of the slip of another model."""
    slip = averaged_onto(patches, reference.outline(patches.frame, earth), reference.slip_m[:, None])[:, 0]
    if not slip.any():
        raise InputError("the slip of the reference model misses the fault; check its position and depths")
    return slip


def _cosine(first: Floats, second: Floats, *, area: Floats) -> float:
    scale = math.sqrt((area @ first**2) * (area @ second**2))
    return float(area @ (first * second)) / scale if scale else math.nan


def pulses(
    patch: Ints, slip_m: Floats, onset_s: Floats, rise_time_s: float, patches: int, dt_s: float
) -> tuple[Floats, Floats]:
    """The `times_s` and `increments_m` of triangles of slip rate, whose slip is `slip_m[pulse, 2]`."""
    first, last = min(0, math.floor(onset_s.min() / dt_s)), math.ceil((onset_s.max() + rise_time_s) / dt_s)
    times = dt_s * np.arange(first, last + 2)
    edges = np.append(times - dt_s / 2, np.inf)
    phase = np.clip((edges - onset_s[:, None]) / max(rise_time_s, 1e-9), 0, 1)
    shares = np.diff(np.where(phase < 0.5, 2 * phase**2, 1 - 2 * (1 - phase) ** 2))
    increments = np.zeros((patches, len(times), 2))
    np.add.at(increments, patch, shares[:, :, None] * slip_m[:, None])
    return times, increments.swapaxes(0, 1)
