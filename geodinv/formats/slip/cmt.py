"""CMTSOLUTION, as SPECFEM reads it: one moment tensor per patch, in dyne cm on the axes up, south, east.

`write_CMTSOLUTION_file` of DOI-USGS/neic-finitefault puts a tensor on the axes north, east, down under the
same labels. Only the plane on which the sources lie can tell the two apart.
"""

import re
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.earth.velocity import Datum
from geodinv.errors import InputError, warn
from geodinv.fault import SlipModel, moment_magnitude
from geodinv.formats.notes import assume, note
from geodinv.formats.slip import rectangles
from geodinv.formats.slip.common import (
    DYNE_CM_PER_NM,
    NUMBER,
    checked_rectangles,
    local_patches,
    moments_nm,
    numbers,
    stamp,
    stamped_datum,
)
from geodinv.frame import Frame, check_coordinates

_ELEMENTS = {"Mrr": (0, 0), "Mtt": (1, 1), "Mpp": (2, 2), "Mrt": (0, 1), "Mrp": (0, 2), "Mtp": (1, 2)}
_KEYS = ("longitude", "latitude", "depth", *(name.lower() for name in _ELEMENTS))
#: Rows: up, south and east, as east, north, up.
_SPHERICAL = np.array([[0.0, 0, 1], [0, -1, 0], [1, 0, 0]])
#: Rows: north, east and down.
_CARTESIAN = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
#: The keys of SPECFEM3D Cartesian.
_OTHER_KEYS = {"latorutm": "latitude", "longorutm": "longitude"}
_NEIGHBOURS = 12


def text_of(model: SlipModel) -> str:
    """Patches that do not slip are left out. A static model has no timing, so all times are 0."""
    patches = local_patches(model)
    lon, lat, depth = rectangles.geographic(patches, patches.centre).T
    rake = np.radians(model.rake + 180 * (model.slip_m < 0))[:, None]
    slip, normal = (
        patches.frame.vectors_to_true(lon, lat, vectors) @ _SPHERICAL.T
        for vectors in (np.cos(rake) * patches.along_strike + np.sin(rake) * patches.up_dip, patches.normal)
    )
    moments = np.abs(moments_nm(model))
    if not moments.any():
        raise InputError("no patch slips, so there is no moment tensor to write; choose another format")
    couple = slip[:, :, None] * normal[:, None, :] * (moments * DYNE_CM_PER_NM)[:, None, None]
    tensors = couple + couple.transpose(0, 2, 1)
    origin, mw = rectangles.hypocentre_or_centroid(model), moment_magnitude(moments.sum())
    title = (
        f" PDE 2000  1  1  0  0  0.00 {origin[1]:8.4f} {origin[0]:9.4f} {origin[2]:5.1f} "
        f"{mw:3.1f} {mw:3.1f} {stamp(model)}"
    )
    lines = []
    for patch in np.flatnonzero(moments):
        lines += [
            title,
            f"event name:     patch{patch + 1:06d}",
            "time shift:       0.0000",
            "half duration:    0.0000",
        ]
        place = {"latitude:": lat[patch], "longitude:": lon[patch], "depth:": depth[patch]}
        lines += [f"{key:<12}{value:14.6f}" for key, value in place.items()]
        lines += [f"{key}: {tensors[patch][at]:19.6e}" for key, at in _ELEMENTS.items()]
    return "\n".join(lines) + "\n"


def read(path: Path, text: str, earth: Earth, depth_from: Datum | None) -> SlipModel:
    """Each point source as a square with its moment and its best double couple."""
    table = _sources(text)
    table = table[table[:, 3:].any(axis=1)]
    if (
        not len(table)
        or np.abs(table[:, 3:]).max() > 1e33
        or not (-10 < table[:, 2].min() <= table[:, 2].max() < 800)
    ):
        raise InputError("give at least one source, with its depth in km and its moment in dyne cm")
    lon, lat, depth = table[:, :3].T
    if max(np.abs(lon).max(), np.abs(lat).max()) > 1000:
        raise InputError("the positions are metres on a map that the file does not name; give WGS84 degrees")
    check_coordinates(lon, lat)
    tensors = np.zeros((len(table), 3, 3))
    for column, (i, j) in enumerate(_ELEMENTS.values(), 3):
        tensors[:, i, j] = tensors[:, j, i] = table[:, column] / DYNE_CM_PER_NM
    values = np.linalg.eigvalsh(tensors)
    moment = (values[:, 2] - values[:, 0]) / 2
    if not moment.any():
        raise InputError("the sources only change volume, which is not modelled; give double couples")
    if (np.abs(values[:, 1]) + np.abs(values.sum(axis=1))).sum() > 0.1 * moment.sum():
        warn(f"{path}: the sources are not double couples; only the best double couple of each is used")
    assume(path, "moments in dyne cm, depths in km")
    _compare_magnitude(path, text, moment.sum())

    frame, datum = Frame.around(lon, lat), depth_from or stamped_datum(text)
    points = np.column_stack([frame.to_local(lon, lat), -1e3 * depth])
    spread = _spread(points)
    strike, dip, rake = _fault_planes(_fitting_normals(path, tensors, moment, points, spread), points, spread)
    ground_m = earth.ground(frame, points) if datum == "sea_level" else 0.0
    side_km = _sides_km(points, ground_m - points[:, 2], moment)
    corners = checked_rectangles(
        {
            "lon": lon,
            "lat": lat,
            "depth_km": depth,
            "strike": strike,
            "dip": dip,
            "length_km": side_km,
            "width_km": side_km,
        },
        "centre",
    )
    shape = SlipModel(corners, depth_from=datum, slip_m=moment * 0, rake=rake)
    shear = earth.material(frame, shape.outline(frame, earth).centre).shear_modulus_pa
    warn(
        f"{path} holds point sources, with no patch sizes: each is read as a square of about "
        f"{np.median(side_km):.2g} km, so displacements close to the fault are rough"
    )
    return SlipModel(
        corners, depth_from=datum, slip_m=moment / shear / (1e3 * side_km) ** 2, rake=rake, moment_nm=moment
    )


def _sources(text: str) -> Floats:
    columns: dict[str, list[float]] = {key: [] for key in _KEYS}
    for number, line in enumerate(text.splitlines(), 1):
        key, _, value = line.lower().partition(":")
        if (name := _OTHER_KEYS.get(key.strip(), key.strip())) in columns:
            columns[name] += numbers([re.split("[!#]", value)[0].strip()], number)
    for key, values in columns.items():
        if len(values) != max(map(len, columns.values())):
            raise InputError(f'a source of this CMTSOLUTION lacks its "{key}" line; give the whole file')
    return np.array(list(columns.values())).T


def _compare_magnitude(path: Path, text: str, moment_nm: float) -> None:
    """The first line ends with two magnitudes and a name. Moments in N m fall 4.7 short of them."""
    found = re.search(rf"({NUMBER}) ++({NUMBER})(?: ++[A-Za-z]| *+$)", text.lstrip()[:300].partition("\n")[0])
    mw = moment_magnitude(moment_nm)
    if found and abs((stated := max(float(found[1]), float(found[2]))) - mw - 4.7) < 1 and stated > 0:
        warn(
            f"{path}: the first line gives magnitude {stated:g}, and the tensors add up to Mw "
            f"{mw:.1f}, as if "
            "they were in N m; give dyne cm"
        )


def _spread(points: Floats) -> Floats:
    """The covariance, of trace 1, of the places around each source. It is 0 for under four places."""
    places, place = np.unique(points.round(), axis=0, return_inverse=True)
    if len(places) < 4:
        return np.zeros((len(points), 3, 3))
    near = places[KDTree(places).query(places, k=min(_NEIGHBOURS, len(places)))[1]]
    near -= near.mean(axis=1, keepdims=True)
    spread = near.transpose(0, 2, 1) @ near
    return (spread / np.trace(spread, axis1=1, axis2=2)[:, None, None])[place.ravel()]


def _nodal_normals(tensors: Floats, axes: Floats) -> Floats:
    """`[plane, source]`, as east, north, up."""
    principal = np.linalg.eigh(axes.T @ tensors @ axes)[1]
    return np.array([principal[..., 2] + sign * principal[..., 0] for sign in (1, -1)]) / np.sqrt(2)


def _misfit_deg(normals: Floats, moment_nm: Floats, points: Floats, spread: Floats) -> float:
    """The mean angle from the plane, or the line, of the sources to the nearer nodal plane."""
    variances, axes = np.linalg.eigh(spread)
    is_line = variances[:, 1] < 1e-3 * variances[:, 2]
    # Sources at one depth may be a single row along a bend.
    is_plane = (variances[:, 0] < 0.003 * variances[:, 1]) & (spread[:, 2, 2] > 1e-3)
    weights = moment_nm * (is_line | is_plane)
    if weights.sum() < 0.5 * moment_nm.sum():
        return _misfit_to_sheet_deg(normals, moment_nm, points)
    cosine = np.abs(np.einsum("npx,pxa->anp", normals, axes)).clip(0, 1)
    angle = np.where(is_line, np.arcsin(cosine[2]), np.arccos(cosine[0])).min(axis=0)
    return float(np.degrees(np.average(angle, weights=weights)))


def _misfit_to_sheet_deg(normals: Floats, moment_nm: Floats, points: Floats) -> float:
    """Rounded places, or a gentle dip, hide the plane among neighbours, but not that of all the sources."""
    if len(points) < _NEIGHBOURS:
        return 0.0
    (thin, wide, long), axes = np.linalg.eigh(np.cov(points.T))
    if thin > 0.03 * wide or wide < 0.02 * long or points[:, 2].var() <= 1e-6 * long:
        return 0.0
    angle = np.arccos(np.abs(normals @ axes[:, 0]).clip(0, 1)).min(axis=0)
    return float(np.degrees(np.average(angle, weights=moment_nm)))


def _fitting_normals(
    path: Path, tensors: Floats, moment_nm: Floats, points: Floats, spread: Floats
) -> Floats:
    """The normals of the nodal planes, on the axes that put one of them through the sources."""
    usual, other = (_nodal_normals(tensors, axes) for axes in (_SPHERICAL, _CARTESIAN))
    misfit, other_misfit = (_misfit_deg(normals, moment_nm, points, spread) for normals in (usual, other))
    if other_misfit < 5 and misfit > 3 + 2 * other_misfit:
        note(path, "tensors on the axes north, east, down, which alone fit the plane of the sources")
        warn(
            f"{path}: neither nodal plane fits the plane of the sources on the axes up, south, east (by "
            f"{misfit:.0f} degrees), so Mrr to Mtp are read as north, east, down, as in some USGS files"
        )
        return other
    assume(path, "tensors on the axes up, south, east")
    if misfit > 15:
        warn(
            f"{path}: neither nodal plane fits the plane on which the sources lie (by {misfit:.0f} degrees); "
            "check that the tensors are on the axes up, south, east"
        )
    return usual


def _fault_planes(normals: Floats, points: Floats, spread: Floats) -> tuple[Floats, Floats, Floats]:
    """Strike, dip and rake of the nodal plane that lies closer to the sources around, and then to all."""
    first, second = normals
    offsets = points - points.mean(axis=0)
    shape = spread + 0.01 * offsets.T @ offsets / max((offsets**2).sum(), 1.0)
    thickness = np.einsum("npx,pxy,npy->np", normals, shape, normals)
    swap = (thickness[1] < thickness[0])[:, None]
    normal, slip = np.where(swap, second, first), np.where(swap, first, second)
    upward = np.where(normal[:, 2:] < 0, -1, 1)
    normal, slip = normal * upward, slip * upward
    strike = np.arctan2(-normal[:, 1], normal[:, 0])
    along = np.column_stack([np.sin(strike), np.cos(strike), 0 * strike])
    rake = np.arctan2((slip * np.cross(normal, along)).sum(axis=1), (slip * along).sum(axis=1))
    return np.degrees(strike) % 360, np.degrees(np.arccos(np.minimum(normal[:, 2], 1))), np.degrees(rake)


def _sides_km(points: Floats, depth_m: Floats, moment_nm: Floats) -> Floats:
    """The distance to the nearest other source, but at most a rupture of that moment and its depth allow."""
    places, place = np.unique(points.round(), axis=0, return_inverse=True)
    nearest = KDTree(places).query(places, k=2)[0][place.ravel(), 1]
    rupture_m = np.cbrt(moment_nm.sum() / 1e6)  # For a stress drop of about 1 MPa.
    return np.clip(np.minimum(nearest, np.abs(depth_m)), 10.0, max(rupture_m, 10.0)) / 1e3
