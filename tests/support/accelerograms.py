"""Accelerograms whose offsets are known: synthetic ones, and real ones with published values."""

import numpy as np
from scipy import signal

import geodinv as gi
from geodinv.data.records import AXES

DT_S = 0.02


def synthetic(seed, *, duration_s=10.0, tilt_m_s2=2e-3):
    """Three synthetic records and their true offsets.

    The ground rises smoothly to its offset under random shaking. The sensor's zero moves in five random
    steps, which is not the two-step model that the correction assumes.
    """
    random = np.random.default_rng(seed)
    times = np.arange(-duration_s, 6 * duration_s, DT_S)
    phase = np.maximum(times, 0) / duration_s
    offsets, records = random.normal(0, 0.2, 3), []
    for axis, offset in zip(AXES.values(), offsets, strict=True):
        band = signal.butter(2, [0.3, 4], "bandpass", fs=1 / DT_S, output="sos")
        waves = (
            signal.sosfiltfilt(band, np.cumsum(random.normal(size=len(times))))
            * phase**2
            * np.exp(-5 * phase)
        )
        rise = np.clip((phase - random.uniform(0.1, 0.3)) / random.uniform(0.2, 0.5), 0, 1)
        moved = 0.03 * waves / np.abs(waves).max() + offset * (rise - np.sin(2 * np.pi * rise) / (2 * np.pi))
        steps = random.normal(0, tilt_m_s2 / np.sqrt(5), 5) @ (phase > random.uniform(0.1, 0.9, (5, 1)))
        samples = np.diff(moved, 2, prepend=0, append=moved[-1]) / DT_S**2 + steps
        samples += random.normal(0, 0.1) + random.normal(0, 1e-4, len(times))
        records.append(
            gi.Record(
                station="SYN",
                lon=13.0,
                lat=42.0,
                samples=samples,
                dt_s=DT_S,
                quantity="acceleration",
                direction=axis,
            )
        )
    return records, offsets


def laquila(sample):
    """By station: our result, and the two corrections of Volpe et al. (2015) in m."""
    files = [sample(f"laquila/records/itaca_raw/{name}.npz") for name in ("AQA", "AQG", "AQK", "AQV", "GSA")]
    records = gi.read_records([*files, sample("laquila/records/linslipinv/AQU.npz")], units="m/s2")
    tables = [gi.read_strong_motion(sample(f"laquila/sm_{which}.csv")) for which in "ab"]
    return {
        found.station: (found, np.array([t.displacement_m[t.stations.index(found.station)] for t in tables]))
        for found in gi.static_offsets(records).stations
    }


def pisagua(sample):
    """By station: our result, and the one correction of Wang's SMBLC example in m."""
    files = [sample(f"pisagua2014/{name}.dat") for name in ("PSGCX", "HMBCX", "PB11")]
    records = gi.read_records(files, units="m/s2", columns=["east", "north", "up"], dt_s=0.01)
    table = gi.read_strong_motion(sample("pisagua2014/pisagua2014_coseis.dat"), sigma_m=0.05)
    return {
        found.station: (found, table.displacement_m[[table.stations.index(found.station)]])
        for found in gi.static_offsets(records).stations
    }


def distances_m(comparison):
    """From each component to the range of its published values."""
    return np.concatenate(
        [
            np.abs(found.offset_m - found.offset_m.clip(theirs.min(0), theirs.max(0)))
            for found, theirs in comparison.values()
        ]
    )
