"""Say how a study's files were understood, draw its set-up and estimate its cost, without solving."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", help="the study file")
    parser.add_argument(
        "--out", metavar="FILE", help="the map (by default <study>_setup.png, beside the study)"
    )


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.cli.terminal import print_facts, print_list
    from geodinv.errors import located
    from geodinv.figures.setup import setup_figure
    from geodinv.figures.style import check_format, save
    from geodinv.formats.notes import recorded_notes
    from geodinv.study import survey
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
    for path, phrases in notes.items():
        if phrases and path != study.path:
            print_list(path, phrases)
    for dataset in data:
        print_list(f"dataset {dataset.name}", survey.describe_dataset(dataset, earth, greens))
    if greens is None:
        print("there is no [[fault]] to draw yet; find one with `geodinv search`")
        return
    facts = survey.describe_fault(greens) | survey.describe_earth(greens)
    if waveforms is None:
        facts |= survey.describe_cost(greens)
    else:
        facts["waveforms"] = f"{len(waveforms)} traces of {len(waveforms.times_s)} samples"
    print_facts(facts)
    save(setup_figure(earth, greens.outline, data, study.hypocentre), out)
    print(f"\nthe map is {out}")
