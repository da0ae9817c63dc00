"""Build a study's mesh, write it for ParaView, and report its size and quality."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", help="the study file")
    parser.add_argument("--out", required=True, metavar="FILE", help="a .vtu, .msh or .xdmf file")


def execute(arguments: argparse.Namespace) -> None:
    import numpy as np

    from geodinv.cli.terminal import print_facts
    from geodinv.formats.mesh import check_mesh_output, write_mesh
    from geodinv.study.study import read_study

    study = read_study(arguments.study)
    check_mesh_output(arguments.out)
    greens = study.finite_elements()
    mesh = greens.mesh
    write_mesh(mesh, arguments.out)
    sizes_km, box_km = mesh.size_m(mesh.points) / 1e3, np.ptp(mesh.points, axis=0) / 1e3
    print_facts(
        {
            "cells": f"{len(mesh.cells):,} {mesh.shape.name}, on {len(mesh.points):,} vertices",
            "unknowns": f"{greens.unknowns:,}, at order {greens.order}",
            "edges": f"{sizes_km.min():.3g} to {sizes_km.max():.3g} km",
            "box": "{:.0f} x {:.0f} x {:.0f} km".format(*box_km),
            "quality": "worst {:.2f}, 1% below {:.2f}, median {:.2f} (1 is regular)".format(
                *np.percentile(mesh.quality, [0, 1, 50])
            ),
            "coordinates": f"m from origin = [{mesh.frame.lon}, {mesh.frame.lat}] and sea level",
            "written": arguments.out,
        }
    )
