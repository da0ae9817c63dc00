"""What the tests of slip files share."""

import numpy as np
import pyproj

import geodinv as gi
from geodinv.formats.notes import read_and_assumed, recorded_notes
from geodinv.formats.slip.common import local_patches
from support import ROOT


def case(name):
    return ROOT / "tests" / "cases" / name


def angles(model):
    """Strike (from -1), dip and rake (from -179) of each patch."""
    patches = local_patches(model)
    return np.column_stack([(patches.strike + 1) % 360 - 1, patches.dip, (model.rake + 179) % 360 - 179])


def sizes_km(model):
    patches = local_patches(model)
    return np.column_stack([patches.length_m, patches.width_m]) / 1e3


def moved(model, lon=(20.13, 19.9, 20.02), lat=(40.02, 40.1, 39.85)):
    return gi.forward(gi.HalfSpace(gi.Earth(), model), lon, lat)


def facts(path, **options):
    """What was read of a file, and what was assumed."""
    with recorded_notes() as notes:
        gi.read_slip_model(path, **options)
    return ["\n".join(part) for part in read_and_assumed(notes[path])]


def on_plane(along_km, down_km, strike=30.0, dip=40.0, lon=20.0, lat=40.0, top_km=1.0):
    """Longitude, latitude and depth of a point of a plane, from the centre of its top edge, by geodesics."""
    right_km = down_km * np.cos(np.radians(dip))
    azimuth = strike + np.degrees(np.arctan2(right_km, along_km))
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, azimuth, 1e3 * np.hypot(along_km, right_km))
    return east, north, float(top_km + down_km * np.sin(np.radians(dip)))


def cells(columns=4, rows=3, length_km=3.0, width_km=2.0, at=(0.5, 0.5), **plane):
    """A point of each cell of a synthetic grid, row by row from the top."""
    return [
        on_plane((column + at[0] - columns / 2) * length_km, (row + at[1]) * width_km, **plane)
        for row in range(rows)
        for column in range(columns)
    ]


def rings(order=(0, 1, 2, 3), **grid):
    """The corners of `cells`; those in the usual order begin with the top edge, along the strike."""
    corners = [cells(at=at, **grid) for at in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return np.array(corners).transpose(1, 0, 2)[:, order]


def whole(strike=30.0, dip=40.0, rake=70.0, length_km=12, width_km=6):
    """The plane of `cells` with 1 m of slip."""
    sizes = {"length_km": length_km, "width_km": width_km}
    return gi.Fault(lon=20, lat=40, top_depth_km=1, strike=strike, dip=dip, rake=rake, slip_m=1, **sizes)
