"""What can be seen in a study before anything is solved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from geodinv.arguments import checked
from geodinv.data import Dataset
from geodinv.errors import InputError
from geodinv.fault import Hypocentre
from geodinv.greens import Greens
from geodinv.inverse.layout import least_count
from geodinv.inverse.review import data as of_data
from geodinv.inverse.review import places
from geodinv.inverse.review.findings import Finding, ranked
from geodinv.inverse.review.rock import rock_findings


@checked
def review(
    greens: Greens, data: Dataset | Sequence[Dataset] | None = None, *, hypocentre: Hypocentre | None = None
) -> tuple[str, ...]:
    """What is doubtful about an earth, a fault and data, most serious first. Nothing is solved.

    `invert` warns of the same, and adds what it finds in the result. What it would refuse is refused here.
    """
    datasets = checked_data(greens.data if data is None else data)
    return tuple(ranked(study_findings(greens, datasets, hypocentre, least_count(greens))))


def checked_data(data: Dataset | Sequence[Dataset]) -> tuple[Dataset, ...]:
    """One or more datasets, each with its own name."""
    datasets = (data,) if isinstance(data, Dataset) else tuple(data)
    if not datasets:
        raise InputError("there are no data to invert; give at least one dataset")
    names = [dataset.name for dataset in datasets]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two datasets are named {name!r}; give each its own name")
    return datasets


def study_findings(
    greens: Greens, data: Sequence[Dataset], hypocentre: Hypocentre | None = None, patches: int = 0
) -> Iterator[Finding]:
    """`patches` is how many the data alone must constrain."""
    yield from rock_findings(greens.earth)
    yield from places.of_fault(greens)
    yield from of_data.data_findings(data)
    yield from of_data.too_few(data, patches)
    yield from places.of_sites(greens, data)
    if hypocentre is not None:
        yield from places.of_hypocentre(greens, hypocentre)
