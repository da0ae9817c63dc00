"""Find the mechanism, depth and magnitude of one earthquake, or of a catalogue, from regional waveforms."""

import argparse

from geodinv.cli.arguments import add_study_and_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_and_folder(parser, required=True)


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.cli.recording import recording
    from geodinv.cli.terminal import print_facts, print_table
    from geodinv.errors import require
    from geodinv.report.moment_tensor import headline, write_catalogue, write_moment_tensor
    from geodinv.study.moment_tensor import MomentTensorStudy

    with recording("moment-tensor", arguments, MomentTensorStudy) as (
        study,
        provenance,
    ):
        require("obspy", "waveforms", "writing QuakeML")
        if study.is_batch:
            outcomes = study.invert_all()
            write_catalogue(outcomes, arguments.out, earth=study.earth, provenance=provenance())
            solved = {event.name: headline(result) for event, result, *_ in outcomes if result}
            header = ["event", *next(iter(solved.values()))]
            print_table(header, [[name, *facts.values()] for name, facts in solved.items()])
        else:
            result = study.invert(study.events[0])
            write_moment_tensor(result, arguments.out, earth=study.earth, provenance=provenance())
            print_facts(headline(result))
    print(f"\nresults and report.html are in {arguments.out}")
