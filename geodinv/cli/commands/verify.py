"""Measure the error of a study's mesh at each of its sites, against that site's sigma."""

import argparse

from geodinv.cli.arguments import add_study_and_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_and_folder(parser, required=False)


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.cli.recording import recording
    from geodinv.cli.terminal import print_facts, print_table
    from geodinv.report import write_report
    from geodinv.report.experiments import error_rows, verification_report
    from geodinv.study.study import read_study

    with recording("verify", arguments, read_study) as (study, provenance):
        greens = study.finite_elements()
        errors = study.verify(greens)
        if arguments.out:
            write_report(verification_report(errors, greens), arguments.out, provenance=provenance())
    print_table(
        ["dataset", "sites", "error (L2)", "worst (mm)", "median (sigmas)", "worst (sigmas)"],
        [
            [
                row["dataset"],
                row["sites"],
                f"{row['relative_error']:.2%}",
                f"{1e3 * row['worst_error_m']:.2f}",
                f"{row['median_sigmas']:.3f}",
                f"{row['worst_sigmas']:.2f}",
            ]
            for row in error_rows(errors)
        ],
    )
    sites = [
        (sigmas, name, site)
        for name, error in errors.items()
        for site, sigmas in enumerate(error.error_sigmas)
    ]
    print()
    print_table(
        ["worst sites", "dataset", "from the fault (km)", "error (mm)", "error (sigmas)"],
        [
            [
                errors[name].dataset.labels[site],
                name,
                f"{errors[name].distance_km[site]:.2f}",
                f"{1e3 * errors[name].error_m[site]:.2f}",
                f"{sigmas:.2f}",
            ]
            for sigmas, name, site in sorted(sites, reverse=True)[:10]
        ],
    )
    print()
    print_facts({name: error.advice for name, error in errors.items()})
