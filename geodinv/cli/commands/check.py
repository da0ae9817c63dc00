"""Say how a study's files were understood, review and draw it, and estimate its cost, without solving."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from geodinv.study.kinematic import RuptureStudy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", help="the study file")
    parser.add_argument(
        "--out", metavar="FILE", help="the map (by default <study>_setup.png, beside the study)"
    )


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.study.survey import is_tensor_study

    if is_tensor_study(arguments.study):
        _check_tensor_study(arguments.study)
    else:
        _check_fault_study(arguments)


def _check_fault_study(arguments: argparse.Namespace) -> None:
    from geodinv.cli.terminal import print_facts, print_list
    from geodinv.errors import located
    from geodinv.figures.data.setup import setup_figure
    from geodinv.figures.style import check_format, save
    from geodinv.formats.notes import recorded_notes
    from geodinv.inverse.review.findings import tell
    from geodinv.study import cost, survey
    from geodinv.study.analysis import check_choices

    study = survey.read_any_study(arguments.study)
    out = arguments.out or study.path.with_name(f"{study.path.stem}_setup.png")
    check_format(out)
    with recorded_notes() as notes:
        earth, data = study.earth, study.data
        greens = study.greens() if study.faults else None
        study.tables.inversion.keywords(earth)
        if greens is not None:
            with located(study.path):
                check_choices(greens, study.tables.inversion, study.tables.analysis)
        waveforms = getattr(study, "waveforms", None)
        findings = tell(survey.findings(study, greens))
    _print_notes(notes, study.path)
    for dataset in data:
        print_list(f"dataset {dataset.name}", survey.describe_dataset(dataset, earth, greens))
    if greens is None:
        _print_review(findings)
        print("there is no [[fault]] to draw yet; find one with `geodinv search`")
        return
    facts = survey.describe_fault(greens) | survey.describe_earth(greens)
    if waveforms is None:
        facts |= cost.static_cost(greens).facts()
    else:
        facts |= survey.describe_waveforms(waveforms) | cost.rupture_cost(cast("RuptureStudy", study)).facts()
    print_facts(facts)
    save(
        setup_figure(earth, greens.outline, data, study.hypocentre, study.tables.earth.method == "halfspace"),
        out,
    )
    _print_review(findings)
    print(f"the map is {out}")


def _check_tensor_study(path: str) -> None:
    """Of a catalogue, the records of the first event are read."""
    from geodinv.cli.terminal import print_facts
    from geodinv.errors import located
    from geodinv.formats.notes import recorded_notes
    from geodinv.inverse.review.findings import tell
    from geodinv.study import cost, survey
    from geodinv.study.moment_tensor import MomentTensorStudy
    from geodinv.waveforms.review import tensor_study_findings

    study = MomentTensorStudy(path)
    with recorded_notes() as notes, located(study.path):
        greens = study.greens  # Reads the earth, and integrates nothing.
        data = study.tables.waveforms.build(study.events[0], batch=study.is_batch)
        findings = tell(tensor_study_findings(greens, data))
        facts = survey.describe_waveforms(data) | cost.tensor_cost(study, data).facts()
    _print_notes(notes, study.path)
    events = f"{len(study.events)}, of which the first is described" if study.is_batch else "1"
    print_facts({"events": events} | facts)
    _print_review(findings)
    print("there is no [[fault]], so this is a study for `geodinv moment-tensor`, and has no map")


def _print_review(findings: list[str]) -> None:
    print(
        "\nthe review "
        + (f"has {len(findings)} finding(s): see the warnings" if findings else "finds nothing amiss")
    )


def _print_notes(notes: Mapping[Path, list[str]], study: Path) -> None:
    from geodinv.cli.terminal import print_list
    from geodinv.formats.notes import ASSUMED

    for path, phrases in notes.items():
        if phrases and path != study:
            print_list(path, sorted(phrases, key=lambda phrase: phrase.startswith(ASSUMED)))
