"""The motion of the whole ground at some times."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geodinv.arrays import Floats
from geodinv.frame import Frame
from geodinv.waveforms.greens.spectral.basis import nodes_of
from geodinv.waveforms.greens.spectral.simulation import Recording, Simulation
from geodinv.waveforms.places import Stations
from geodinv.waveforms.traces.processing import Processing


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshots:
    """`motion[time, north, east, 3]`: true east, north and up, in m or m/s as `processing` says.

    The nodes lie on the ground, at `easting_km[east]` and `northing_km[north]` of `frame`.
    """

    frame: Frame
    easting_km: Floats
    northing_km: Floats
    ground_m: Floats
    times_s: Floats
    motion: Floats
    processing: Processing
    stations: Stations

    def __repr__(self) -> str:
        return f"<Snapshots: {len(self.times_s)} of {len(self.easting_km)} x {len(self.northing_km)} nodes>"


def snapshots_of(
    simulation: Simulation, recording: Recording, stations: Stations, times_s: Floats, processing: Processing
) -> Snapshots:
    box, pulse, end_s = simulation.box, simulation.pulse, simulation.request.end_s
    (north, east), (_, dt_s, start_s, quantity, limited_hz) = box.inner, pulse.sampling(end_s, pulse.limit_hz)
    velocities = pulse.to_seismogram(recording.step_s, end_s, pulse.limit_hz)
    operator = processing.apply(velocities, dt_s, start_s, quantity, times_s, limited_hz=limited_hz)
    ground_m = 1e3 * (box.level_km + simulation.relief[north, east])
    motion = recording.changes[..., : len(operator)] @ operator.astype(np.float32)
    return Snapshots(
        frame=box.frame,
        easting_km=nodes_of(box.east)[east],
        northing_km=nodes_of(box.north)[north],
        ground_m=ground_m,
        times_s=times_s,
        motion=np.moveaxis(motion, -1, 0).reshape(len(times_s), *ground_m.shape, 3).astype(float),
        processing=processing,
        stations=stations,
    )
