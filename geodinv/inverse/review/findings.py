"""Findings: the most serious first, and none that only follows from another."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from geodinv.errors import recorded_warnings, warn

_OF_THE_SLIP = ("impossible slip", "smoothing", "peak")
_OF_THE_FIT = ("misfit", "suspects", *_OF_THE_SLIP)
_OF_A_RESULT = ("sign", "cause of misfit", "no signal", "backslip", *_OF_THE_FIT)
#: Each kind of finding, most serious first, with the kinds that are its symptoms.
SYMPTOMS: dict[str, tuple[str, ...]] = {
    "misplaced": ("far", "hypocentre", *_OF_A_RESULT),
    "far": ("hypocentre", *_OF_A_RESULT),
    "radians": ("hypocentre", *_OF_A_RESULT),
    "strike": _OF_A_RESULT,
    "units": _OF_A_RESULT,
    "zero": ("cause of misfit", *_OF_THE_FIT),
    "rock": (),
    "overlap": (),
    "off trace": (),
    "twice": (),
    "few": ("no signal", "cause of misfit", "misfit", "suspects", "smoothing", "peak"),
    "hypocentre": (),
    "sign": ("cause of misfit", "no signal", "backslip", *_OF_THE_FIT),
    "cause of misfit": ("no signal", "backslip", *_OF_THE_FIT),
    "no signal": ("backslip", "plane", *_OF_THE_FIT),
    "backslip": (),
    "magnitude": (),
    "impossible slip": ("peak",),
    "misfit": ("smoothing",),
    "plane": (),
    "suspects": (),
    "setting": (),
    "smoothing": (),
    "peak": (),
}


class Finding(NamedTuple):
    """A key of `SYMPTOMS`, and one line that gives the place and the cure."""

    kind: str
    message: str


def ranked(findings: Iterable[Finding]) -> list[str]:
    """The messages, most serious first, without those that another explains.

    >>> ranked([Finding("peak", "c"), Finding("misfit", "b"), Finding("rock", "a"), Finding("far", "cause")])
    ['cause', 'a']
    """
    found, order = list(findings), list(SYMPTOMS)
    hidden = {symptom for finding in found for symptom in SYMPTOMS[finding.kind]}
    found.sort(key=lambda finding: order.index(finding.kind))
    return list(dict.fromkeys(finding.message for finding in found if finding.kind not in hidden))


def tell(findings: Iterable[Finding]) -> list[str]:
    """Warn of the `ranked` messages, and give them."""
    messages = ranked(findings)
    for message in messages:
        warn(message)
    return messages


class Review:
    """What was found in one piece of work. After it, `warnings` has these findings and then all else."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = list(findings)
        self.warnings: tuple[str, ...] = ()


@contextmanager
def reviewing(of_study: Iterable[Finding]) -> Iterator[Review]:
    """Warn of a study's findings before the long work of a block, and of those that it adds when it ends."""
    review = Review(of_study)
    others: list[str] = []
    told = tell(review.findings)
    try:
        with warnings.catch_warnings(record=True) as held, recorded_warnings() as others:
            yield review
    finally:
        messages = ranked(review.findings)
        review.warnings = tuple(dict.fromkeys([*messages, *others]))
        for message in messages:
            if message not in told:
                warn(message)
        for warning in held:
            warnings.warn(warning.message, stacklevel=4)
