"""What is doubtful about a dataset on its own. Readers warn of it at once, and the review repeats it."""

from collections import Counter

import numpy as np

from geodinv.arrays import assign
from geodinv.data.dataset import Dataset
from geodinv.data.kinds import KINDS
from geodinv.errors import warn

# No earthquake has moved land by much more than the first; no survey sees much less than the second.
_LARGEST_M, _SMALLEST_PEAK_M = 15.0, 1.5e-3
_SMALLEST_SIGMA_M, _LARGEST_SIGMA_M = 5e-5, {"field_offsets": 3.0}


def source_of(dataset: Dataset) -> str:
    """What a message calls a dataset: its file, if it came straight from one."""
    return vars(dataset).get("_file") or f"dataset {dataset.name}"


def wrong_scale(dataset: Dataset) -> str | None:
    """Displacements or sigmas that look wrong by a factor of 100 or 1000."""
    peak, sigma = np.abs(dataset.values_m).max(), np.median(dataset.row_sigma_m)
    kind = getattr(dataset, "kind", "")
    most_m = KINDS[kind].largest_sigma_m if kind in KINDS else _LARGEST_SIGMA_M.get(kind, 0.2)
    if peak > _LARGEST_M or 0 < peak < _SMALLEST_PEAK_M:
        doubt = f"the largest displacement is {peak:.3g} m"
    elif not _SMALLEST_SIGMA_M <= sigma <= most_m:
        doubt = f"the median sigma is {sigma:.3g} m"
    else:
        return None
    return f"{source_of(dataset)}: {doubt}, which looks wrong by a factor of 100 or 1000; check the units"


def repeated_sites(dataset: Dataset) -> str | None:
    """Stations of one name, or rows that are alike in place, direction and value."""
    if repeated := [name for name, count in Counter(getattr(dataset, "stations", ())).items() if count > 1]:
        what = f"{len(repeated)} station(s) are repeated, such as {repeated[0]!r}"
        return f"{source_of(dataset)}: {what}; every row counts"
    rows = dataset.observations
    table = np.column_stack([rows.lon, rows.lat, rows.direction, dataset.values_m])
    again = np.setdiff1d(np.arange(len(table)), np.unique(table, axis=0, return_index=True)[1])
    if len(sites := np.unique(dataset.site_of_row[again[dataset.values_m[again] != 0]])):
        what = f"{len(sites)} site(s) repeat an earlier one, such as {dataset.labels[sites[0]]}"
        return f"{source_of(dataset)}: {what}; every row counts"
    return None


def warn_of_doubts(dataset: Dataset, file: object) -> None:
    """For a dataset just read from a file, which messages name from now on."""
    assign(dataset, _file=str(file))
    for doubt in (wrong_scale(dataset), repeated_sites(dataset)):
        if doubt:
            warn(doubt)
