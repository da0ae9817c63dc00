"""The review, for studies with waveforms and for the ruptures that they give."""

from collections.abc import Iterator, Sequence

import numpy as np

from geodinv.arrays import Floats
from geodinv.data import Dataset
from geodinv.inverse.review.findings import Finding
from geodinv.inverse.review.places import misplaced
from geodinv.inverse.review.rock import rock_findings
from geodinv.inverse.review.slip import impossible
from geodinv.inverse.review.study import study_findings
from geodinv.waveforms.greens.interface import WaveformGreens
from geodinv.waveforms.source.finite import FiniteFault
from geodinv.waveforms.traces.dataset import Waveforms

#: A model that explains less of the variance than this explains little.
POOR_FIT = 0.3
_FEWEST_STATIONS = 3
#: No two stations record so much alike.
_SAME_RECORD = 1 - 1e-6


def tensor_study_findings(greens: WaveformGreens, data: Waveforms) -> Iterator[Finding]:
    if (earth := getattr(greens, "earth", None)) is not None:
        yield from rock_findings(earth)
    yield from _repeated_records(data)


def rupture_study_findings(
    source: FiniteFault, data: Waveforms, static: Sequence[Dataset] = ()
) -> Iterator[Finding]:
    yield from study_findings(source.layout, static)
    yield from misplaced("[event]", np.array([data.event.lon]), np.array([data.event.lat]), source.frame)
    yield from misplaced("the nearest station", data.stations.lon, data.stations.lat, source.frame)
    yield from _repeated_records(data)
    if len(data.stations) < _FEWEST_STATIONS and not static:
        yield Finding(
            "few",
            f"the data are too few to constrain the slip: {len(data)} trace(s) at {len(data.stations)} "
            "station(s), which cannot tell its place from its time; add stations",
        )


def rupture_findings(variance_reduction: float, slip_m: Floats, area_m2: Floats) -> Iterator[Finding]:
    yield from impossible(slip_m, area_m2)
    if variance_reduction < POOR_FIT:
        yield Finding(
            "misfit",
            f"the model explains only {variance_reduction:.0%} of the waveforms; check the origin time, the "
            "start times and units of the records, the rake, and that the regularisation is not too strong",
        )


def _repeated_records(data: Waveforms) -> Iterator[Finding]:
    """Traces of one size and shape, under two names."""
    products = data.values @ data.values.T
    power = np.diag(products)
    same = np.triu(2 * products > _SAME_RECORD * (power + power[:, None]), 1)
    component = np.array(data.component)
    same &= component == component[:, None]
    # Stations placed alike about a source share one component; only a copy shares all.
    traces, pairs = np.bincount(data.station), data.station[np.argwhere(same)]
    for (first, second), count in zip(*np.unique(pairs, axis=0, return_counts=True), strict=True):
        if count >= min(traces[first], traces[second]):
            yield Finding(
                "twice",
                f"stations {data.stations.names[first]} and {data.stations.names[second]} have the same "
                "records, which count twice; remove one",
            )
