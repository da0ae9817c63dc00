"""Earthquake slip from GNSS, InSAR and strong motion, with 3D finite-element Green's functions.

The names in `__all__` are the public API. Each is imported when first used.
"""

from importlib import import_module
from typing import Any

from geodinv.version import __version__

_PUBLIC = {
    "data": ["ExponentialCovariance", "Insar", "Offsets"],
    "accelerograms": ["static_offsets"],
    "formats.static_offsets": ["write_offsets"],
    "data.records": ["Record"],
    "formats.fault_surface": ["read_fault_surface"],
    "formats.greens": ["write_greens"],
    "formats.slip": ["read_slip_model", "write_slip_model"],
    "formats.records": ["read_records"],
    "earth": ["Earth", "Layers", "Nested", "Tomography", "Topography", "Uniform"],
    "errors": ["GeodinvWarning", "InputError", "SolverError"],
    "experiments.comparison": ["compare"],
    "experiments.search": ["search_fault"],
    "experiments.verification": ["verify"],
    "fault": ["Fault", "FaultSurface", "Hypocentre", "SlipModel"],
    "inverse": ["Box", "ModelError", "Result", "Subdivision", "invert", "slip_correlation"],
    "inverse.coulomb": ["coulomb_on", "coulomb_slice"],
    "inverse.posterior": ["uncertainty"],
    "inverse.recovery": ["checkerboard", "spike"],
    "formats.dem": ["read_dem"],
    "formats.gnss": ["read_gnss", "read_strong_motion"],
    "formats.grid_output": ["write_grid"],
    "formats.interferogram": ["read_interferogram"],
    "formats.outlines": ["read_outlines"],
    "figures.experiments": ["plot_slips"],
    "figures.fringes": ["plot_fringes"],
    "figures.preparation": ["plot_preparation"],
    "interferograms": ["Interferogram", "MapGrid", "PreparedInsar", "prepare_insar"],
    "interferograms.look": ["look_from_heading"],
    "report.prepared_insar": ["write_prepared_insar"],
    "formats.insar_table": ["read_insar"],
    "formats.table_sites": ["read_points"],
    "formats.velocity": ["read_velocity"],
    "greens": ["HalfSpace"],
    "greens.finite": ["FiniteElements"],
    "greens.forward": ["forward"],
    "formats.mesh": ["read_mesh", "write_mesh"],
    "mesh": ["Mesh"],
    "formats.result": ["load_result"],
    "report": ["write_result"],
    "study.study": ["Study", "read_study"],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = ["__version__"]
__all__ += sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'geodinv' has no attribute {name!r}")
    return getattr(import_module(f"geodinv.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
