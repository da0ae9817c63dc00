"""Invert in the half-space, with topography, with heterogeneity and with both, and show the differences."""

import argparse

from geodinv.cli.arguments import add_study_and_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_and_folder(parser, required=False)


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.cli.recording import recording
    from geodinv.cli.terminal import print_table
    from geodinv.report import write_report
    from geodinv.report.experiments import comparison_report, comparison_rows
    from geodinv.study.study import read_study

    with recording("compare", arguments, read_study) as (study, provenance):
        results = study.compare()
        if arguments.out:
            write_report(comparison_report(results), arguments.out, provenance=provenance())
    datasets = list(results["both"].fits)
    print_table(
        [
            "earth",
            "Mw",
            "moment (N m)",
            "peak (m)",
            "slip differs by",
            *(f"rms {name} (cm)" for name in datasets),
        ],
        [
            [
                row["earth"],
                f"{row['mw']:.3f}",
                f"{row['moment_nm']:.3g}",
                f"{row['peak_slip_m']:.3f}",
                f"{row['slip_difference']:.1%}",
            ]
            + [f"{100 * row[f'rms_m {name}']:.2f}" for name in datasets]
            for row in comparison_rows(results)
        ],
    )
