"""Earthquake slip from GNSS, InSAR and strong motion, with 3D finite-element Green's functions.

The names in `__all__` are the public API. Each is imported when first used.
"""

from importlib import import_module
from typing import Any

from geodinv.version import __version__

_PUBLIC = {
    "accelerograms": ["static_offsets"],
    "data": ["ExponentialCovariance", "Insar", "Offsets"],
    "data.records": ["Record"],
    "earth": ["Earth", "Layers", "Nested", "Tomography", "Topography", "Uniform"],
    "errors": ["GeodinvWarning", "InputError", "SolverError"],
    "experiments.comparison": ["compare"],
    "experiments.search": ["search_fault"],
    "experiments.verification": ["verify"],
    "fault": ["Fault", "FaultSurface", "Hypocentre", "SlipModel"],
    "figures.experiments": ["plot_slips"],
    "figures.fringes": ["plot_fringes"],
    "figures.preparation": ["plot_preparation"],
    "formats.dem": ["read_dem"],
    "formats.fault_surface": ["read_fault_surface"],
    "formats.gnss": ["read_gnss", "read_strong_motion"],
    "formats.greens": ["write_greens"],
    "formats.grid_output": ["write_grid"],
    "formats.insar_table": ["read_insar"],
    "formats.interferogram": ["read_interferogram"],
    "formats.mesh": ["read_mesh", "write_mesh"],
    "formats.outlines": ["read_outlines"],
    "formats.records": ["read_records"],
    "formats.result": ["load_result"],
    "formats.slip": ["read_slip_model", "write_slip_model"],
    "formats.static_offsets": ["write_offsets"],
    "formats.table_sites": ["read_points"],
    "formats.velocity": ["read_velocity"],
    "frame": ["Frame"],
    "greens": ["HalfSpace"],
    "greens.finite": ["FiniteElements"],
    "greens.forward": ["forward"],
    "interferograms": ["Interferogram", "MapGrid", "PreparedInsar", "prepare_insar"],
    "interferograms.look": ["look_from_heading"],
    "inverse": ["Box", "ModelError", "Result", "Subdivision", "invert", "slip_correlation"],
    "inverse.coulomb": ["coulomb_on", "coulomb_slice"],
    "inverse.posterior": ["uncertainty"],
    "inverse.recovery": ["checkerboard", "spike"],
    "mesh": ["Mesh"],
    "report": ["write_result"],
    "report.prepared_insar": ["write_prepared_insar"],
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
