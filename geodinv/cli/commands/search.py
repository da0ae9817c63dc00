"""Find the fault's position and orientation, from a rough fault or only a hypocentre."""

import argparse

from geodinv.cli.arguments import add_study_and_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_and_folder(parser, required=False)


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.cli.recording import recording
    from geodinv.cli.terminal import print_table
    from geodinv.greens import HalfSpace
    from geodinv.report import write_report
    from geodinv.report.experiments import fault_tables, parameter_rows, rival_rows, search_report
    from geodinv.study.study import read_study

    with recording("search", arguments, read_study) as (study, provenance):
        search = study.search()
        if arguments.out:
            write_report(
                search_report(search, HalfSpace(study.earth, search.faults, study.data)),
                arguments.out,
                provenance=provenance(),
            )
    print(
        f"Mw {search.mw:.2f}, weighted variance reduction {search.weighted_variance_reduction:.3f}, "
        f"chi-square {search.chi_square:.0f}\n"
    )
    print_table(
        ["parameter", "segment", "best", "sigma", "90% interval", "in the half-space"],
        [
            [
                row["parameter"],
                row["segment"],
                f"{row['best']:.6g}",
                f"{row['sigma']:.2g}".replace("nan", "-"),
                f"{row['low_90']:.5g} to {row['high_90']:.5g}".replace("nan to nan", "-"),
                f"{row['half_space']:.6g}",
            ]
            for row in parameter_rows(search)
        ],
    )
    if search.rivals:
        numbers = ("strike", "dip", "rake", "chi_square", "excess")
        rows = [
            [row["kind"], *(f"{row[name]:.0f}" for name in numbers), row["verdict"]]
            for row in rival_rows(search)
        ]
        print()
        print_table(["rival plane", "strike", "dip", "rake", "chi-square", "excess", "verdict"], rows)
    print(
        f"\nTo invert for slip on a plane around it, put this in the study:\n\n{fault_tables(search.planes)}"
    )
