"""Writing `.fsp`."""

import numpy as np

from geodinv.fault import SlipModel, moment_magnitude
from geodinv.formats.slip import rectangles
from geodinv.formats.slip.common import NO_HYPOCENTRE, moments_nm, stamp
from geodinv.frame import Frame

_RULE = "% " + "-" * 98


def text_of(model: SlipModel) -> str:
    """The SRCMOD form, with top-centres."""
    grids = rectangles.as_grids(model)
    lon, lat, depth = rectangles.hypocentre_or_centroid(model)
    strike, dip, dx, dz = rectangles.grid_shape_km(grids[0])
    moment = moments_nm(model).sum()
    along, up = model.components_m.T @ moments_nm(model)
    lines = [
        "% " + "  FINITE-SOURCE RUPTURE MODEL  ".center(98, "-"),
        "%",
        f"% Event : unnamed [{stamp(model)}]",
        "% EventTAG: unnamed",
        "%" if model.hypocentre else f"% {NO_HYPOCENTRE}: Loc is the centroid",
        f"% Loc  : LAT = {lat:.6f}  LON = {lon:.6f}  DEP = {depth:.4f}",
        f"% Size : LEN = {dx * grids[0].columns:.4f} km  WID = {dz * grids[0].rows:.4f} km  "
        f"Mw = {moment_magnitude(max(moment, 1.0)):.2f}  Mo = {moment:.6e} Nm",
        f"% Mech : STRK = {strike:.4f}  DIP = {dip:.4f}  RAKE = {np.degrees(np.arctan2(up, along)):.2f}  "
        f"Htop = {model.corners[..., 2].min():.4f} km",
        "% Rupt : HypX = 999 km  HypZ = 999 km  avTr = 999 s  avVr = 999 km/s",
        "%",
        "% " + "  inversion-related parameters  ".center(98, "-"),
        "%",
        f"% Invs : Nx = {grids[0].columns}  Nz = {grids[0].rows}  Fmin = 999 Hz  Fmax = 999 Hz",
        f"% Invs : Dx = {dx:.6f} km  Dz = {dz:.6f} km",
        f"% Invs : Ntw = 1  Nsg = {len(grids)}  (# of time-windows,# of fault segments)",
        "%",
        _RULE,
        "% SOURCE MODEL PARAMETERS",
        f"%   Nsbfs = {sum(len(grid.patches) for grid in grids)} subfaults",
        "%   X,Y,Z coordinates in km; SLIP in m; RAKE in deg; SF_MOMENT in Nm",
        "%   Coordinates are given for top-center of each subfault or segment: |'|",
        "%   Origin of local coordinate system at epicenter: X (EW) = 0, Y (NS) = 0",
    ]
    if len(grids) > 1:
        lines += [_RULE, "%" + "-" * 27 + " MULTISEGMENT MODEL " + "-" * 51, _RULE]
    for number, grid in enumerate(grids, 1):
        lines += _segment_header(grid, number) if len(grids) > 1 else []
        lines += ["%   LAT   LON   X==EW   Y==NS   Z   SLIP   RAKE   SF_MOMENT", _RULE]
        tops = rectangles.geographic(grid.patches, rectangles.top_centres(grid.patches))
        east, north = Frame(lon, lat).to_local(tops[:, 0], tops[:, 1]).T / 1e3
        table = zip(
            tops[:, 1],
            tops[:, 0],
            east,
            north,
            tops[:, 2],
            grid.slip_m,
            grid.rake,
            grid.moment_nm,
            strict=True,
        )
        lines += [
            "{:11.6f} {:11.6f} {:10.4f} {:10.4f} {:9.4f} {:10.6f} {:9.4f} {:.6e}".format(*row)
            for row in table
        ]
    return "\n".join(lines) + "\n"


def _segment_header(grid: rectangles.Grid, number: int) -> list[str]:
    strike, dip, dx, dz = rectangles.grid_shape_km(grid)
    lon, lat, depth = rectangles.geographic(grid.patches, rectangles.grid_outline(grid)[:2].mean(axis=0))
    return [
        f"% SEGMENT # {number}: STRIKE = {strike:.4f} deg  DIP = {dip:.4f} deg",
        f"%   LEN = {dx * grid.columns:.6f} km  WID = {dz * grid.rows:.6f} km",
        f"%   depth to top: Z2top = {depth:.4f} km",
        "%   coordinates of top-center:",
        f"%   LAT = {lat:.6f}, LON = {lon:.6f}",
        f"%   Nsbfs = {len(grid.patches)} subfaults",
        f"%   Dx = {dx:.6f} km  Dz = {dz:.6f} km",
    ]
