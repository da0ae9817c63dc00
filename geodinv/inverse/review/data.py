"""Data that are of impossible size, empty, counted twice or too few."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats
from geodinv.data import Dataset
from geodinv.data.doubts import repeated_sites, source_of, wrong_scale
from geodinv.errors import InputError
from geodinv.inverse.review.findings import Finding

#: Rows are of one site and direction within this, in degrees; and equal within this share of their sigma.
_SAME_SITE, _SAME_VALUE = 3e-4, 0.1
#: A rectangle of uniform slip has nine parameters, and slip that varies needs some more.
_FEWEST_VALUES = 12


def data_findings(data: Sequence[Dataset]) -> Iterator[Finding]:
    """Data that are all zero are refused."""
    zero = [dataset for dataset in data if _is_zero(dataset)]
    for dataset in zero:
        value = "zero" if not dataset.values_m.any() else "the same"
        message = f"{source_of(dataset)}: every displacement is {value}; check which columns are read"
        if len(zero) == len(data):
            raise InputError(message)
        yield Finding("zero", message)
    for dataset in data:
        if doubt := wrong_scale(dataset):
            yield Finding("units", doubt)
        if doubt := repeated_sites(dataset):
            yield Finding("twice", doubt)
    for first, second in combinations([dataset for dataset in data if dataset not in zero], 2):
        if count := _shared_rows(first, second):
            whole = count == len(first.values_m) == len(second.values_m)
            yield Finding(
                "twice",
                f"datasets {first.name} and {second.name} hold the same "
                f"{'sites and values' if whole else f'{count} values at the same sites'}, which count twice "
                "and make the slip look better known than it is; remove them from one",
            )


def too_few(data: Sequence[Dataset], patches: int) -> Iterator[Finding]:
    count = sum(len(dataset.values_m) - dataset.ramp_matrix().shape[1] for dataset in data)
    if count < min(_FEWEST_VALUES, 2 * patches):
        yield Finding(
            "few",
            f"the data are too few to constrain the slip: {count} values at "
            f"{sum(map(len, data))} site(s), for "
            f"{patches} or more patches, so the smoothing decides even the moment; add data",
        )


def _is_zero(dataset: Dataset) -> bool:
    return not (np.ptp(dataset.values_m) if dataset.ramp_matrix().size else dataset.values_m.any())


def _shared_rows(first: Dataset, second: Dataset) -> int:
    """Two surveys of a site can agree by chance, but not in most of their common rows."""
    distance, twin = KDTree(_row_places(first)).query(_row_places(second), distance_upper_bound=_SAME_SITE)
    row = np.flatnonzero(np.isfinite(distance))
    sigma = np.minimum(first.row_sigma_m[twin[row]], second.row_sigma_m[row])
    same = np.abs(first.values_m[twin[row]] - second.values_m[row]) <= _SAME_VALUE * sigma
    return int(same.sum()) if same.sum() >= max(2, 0.75 * len(row)) else 0


def _row_places(dataset: Dataset) -> Floats:
    rows = dataset.observations
    return np.column_stack([rows.lon % 360, rows.lat, rows.direction / 100])
