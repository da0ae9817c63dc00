"""Earthquake slip from GNSS, InSAR and strong motion, with 3D finite-element Green's functions.

The names in `__all__` are the public API. Each is imported when first used.
"""

from geodinv.facade import lazy_names
from geodinv.version import __version__

_PUBLIC = {
    "accelerograms": ["static_offsets"],
    "data": ["ExponentialCovariance", "FieldOffsets", "Insar", "Offsets"],
    "data.records": ["Record"],
    "earth": ["Earth", "Layers", "Nested", "RandomMedium", "Tomography", "Topography", "Uniform"],
    "errors": ["GeodinvWarning", "InputError", "SolverError"],
    "experiments.comparison": ["compare"],
    "experiments.search": ["search_fault"],
    "experiments.verification": ["verify"],
    "fault": ["Fault", "FaultSurface", "Hypocentre", "SlipModel", "TracedFault"],
    "figures.data.fringes": ["plot_fringes"],
    "figures.data.preparation": ["plot_preparation"],
    "figures.inversion.experiments": ["plot_slips"],
    "formats.dem": ["read_dem"],
    "formats.faults.surface": ["read_fault_surface"],
    "formats.faults.trace": ["read_fault_trace"],
    "formats.field": ["read_field_offsets"],
    "formats.gnss": ["read_gnss", "read_strong_motion"],
    "formats.greens.static": ["write_greens"],
    "formats.insar.points": ["read_insar"],
    "formats.insar.products": ["read_interferogram"],
    "formats.mesh": ["read_mesh", "write_mesh"],
    "formats.outlines.reader": ["read_outlines"],
    "formats.rasters.writer": ["write_grid"],
    "formats.records.reader": ["read_records"],
    "formats.result": ["load_result"],
    "formats.slip": ["read_slip_model", "write_slip_model"],
    "formats.tables.sites": ["read_points"],
    "formats.velocity.reader": ["read_velocity"],
    "frame": ["Frame"],
    "greens": ["HalfSpace"],
    "greens.finite": ["FiniteElements"],
    "greens.forward": ["forward"],
    "interferograms": ["Interferogram", "MapGrid", "PreparedInsar", "prepare_insar"],
    "interferograms.look": ["look_from_heading"],
    "inverse": ["Box", "ModelError", "Result", "Subdivision", "invert", "slip_correlation"],
    "inverse.analyses.coulomb": ["coulomb_on", "coulomb_slice"],
    "inverse.analyses.posterior": ["uncertainty"],
    "inverse.analyses.recovery": ["checkerboard", "spike"],
    "inverse.review.study": ["review"],
    "mesh": ["Mesh"],
    "report": ["write_result"],
    "report.offsets": ["write_offsets"],
    "report.prepared_insar": ["write_prepared_insar"],
    "study.study": ["Study", "read_study"],
}
__all__, __getattr__, __dir__ = lazy_names(__name__, _PUBLIC)
__all__ += ["__version__"]
