"""Formats that hold every corner: GMT polygons and VTU, and what they share with GeoJSON.

CSI's polygons are checked against `writePatches2File` of its rectangular and triangular faults, and against
`getpatchgeometry` of the latter.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.errors import InputError, warn
from geodinv.fault import SlipModel
from geodinv.fault.surface import PatchList
from geodinv.formats.notes import assume, note
from geodinv.formats.slip import walls
from geodinv.formats.slip.common import (
    AS_TRACE,
    FORMAT_VERSION,
    NUMBER,
    check_version,
    columns_of_rows,
    fields_of,
    is_opening,
    is_stamped,
    local_patches,
    numbers,
    refuse_opening,
    slip_and_rake,
    stamp,
    stamped_datum,
    turned,
)
from geodinv.formats.tables.cells import UNITS
from geodinv.formats.tables.remarks import unit_of_motion
from geodinv.frame import Frame, wrap_longitude

_ALONG_STRIKE = "lies to the right of its top edge, taken from {} corner to the {}"


def values_of(model: SlipModel) -> dict[str, Any]:
    """What is stored with each patch. Segments count from 1."""
    values = {"slip_m": model.slip_m, "rake": model.rake, "segment": np.asarray(model.segment) + 1}
    return values | ({} if model.moment_nm is None else {"moment_nm": model.moment_nm})


def model_of_values(corners: Any, values: dict[str, Any], depth_from: Any) -> SlipModel:
    """The inverse of `values_of`."""
    return SlipModel(
        corners,
        depth_from=depth_from,
        slip_m=values["slip_m"],
        rake=values["rake"],
        segment=np.clip(values["segment"], 1, 1e9) - 1 if "segment" in values else None,
        moment_nm=values.get("moment_nm"),
    )


def rings_of(model: SlipModel) -> list[Floats]:
    """The three or four corners of each patch, with longitudes unbroken across the antimeridian."""
    corners = model.corners.copy()
    corners[..., 0] = wrap_longitude(corners[..., 0], model.frame.lon)
    corners[..., 0] += 360 * (corners[..., 0].min() < -180)
    return [ring[:3] if (ring[2] == ring[3]).all() else ring for ring in corners]


def gmt_text(model: SlipModel) -> str:
    values = values_of(model)
    slip = values.pop("slip_m")
    lines = [
        f"# {stamp(model)}",
        "# lon lat depth_km; -Z is the slip in m; draw with: gmt plot FILE -L -Cslip.cpt",
    ]
    for patch, ring in enumerate(rings_of(model)):
        lines.append(
            f"> -Z{slip[patch]:.8g} # " + " ".join(f"{key}={v[patch]:.8g}" for key, v in values.items())
        )
        lines += [f"{lon:.8f} {lat:.8f} {depth:.6f}" for lon, lat, depth in ring]
    return "\n".join(lines) + "\n"


def gmt_polygons(text: str) -> tuple[Floats, list[str]]:
    """The corners of each polygon, facing its hanging wall, and the line that opens it."""
    corners, headers = _listed(text)
    return corners if is_stamped(text) else _faced(corners, headers)[0].corners, headers


def _listed(text: str) -> tuple[Floats, list[str]]:
    headers: list[str] = []
    rings: list[list[list[float]]] = []
    for number, raw in enumerate(text.splitlines(), 1):
        line = raw.strip()
        if line.startswith(">"):
            headers.append(line)
            rings.append([])
        elif line and not line.startswith("#"):
            corner = numbers(fields_of(line.replace(",", " ")), number)
            if len(corner) == 2:
                raise InputError(f"line {number} of these GMT lines has no depth; if it is a map, {AS_TRACE}")
            if not rings or len(corner) != 3:
                raise InputError(
                    f'line {number}: give lon, lat and depth in km, after a line that begins with ">"'
                )
            rings[-1].append(corner)
    corners = np.array([walls.four_corners(ring, f"polygon {n}") for n, ring in enumerate(rings, 1) if ring])
    if not len(corners) or corners[..., 2].max() <= 0:
        raise InputError("no polygon lies below depth 0; give lon, lat and depth in km, positive down")
    return corners, [header for header, ring in zip(headers, rings, strict=True) if ring]


def _faced(corners: Floats, headers: list[str]) -> tuple[walls.Faced, str]:
    """Other programs' polygons, and the convention that their vertical ones follow."""
    if _csi_slip(headers[0]) is None:
        return walls.facing_up(corners), _ALONG_STRIKE.format("the first", "second")
    faced = walls.facing_up(corners, backward=True)
    patches = local_patches(PatchList(faced.corners))
    if not patches.is_triangle.all():
        return faced, _ALONG_STRIKE.format("the second", "first") + ", as CSI writes"
    vertical = walls.is_vertical(corners, patches)
    eastern = turned(faced.corners, vertical & (patches.normal[:, 0] < 0))
    return walls.Faced(eastern, vertical), "is its eastern side, as for CSI's triangles"


def read_gmt(path: Path, text: str, anchor: str | None) -> SlipModel:
    corners, headers = _listed(text)
    rows = [_gmt_values(header, patch) for patch, header in enumerate(headers, 1)]
    refuse_opening({"opening": [sum(abs(row[key]) for key in row if is_opening(key)) for row in rows]})
    values = columns_of_rows(rows)
    if is_stamped(text):
        note(path, "slip in m, depth in km")
        return model_of_values(corners, values, stamped_datum(text))
    unit = unit_of_motion(re.findall(r"(?m)^#.*", text[:20_000]))
    (note if unit else assume)(path, f"slip in {unit or 'm'}")
    assume(path, "depth in km")
    for key in values.keys() & {"slip_m", "along", "up", "colour"}:
        values[key] = values[key] * UNITS[unit or "m"].size
    if "colour" in values:
        assume(path, "each header ends with left-lateral slip, reverse slip and opening, as CSI writes")
        _compare_colours(path, values)
    if "strike" in values:
        corners = walls.facing_as_listed(path, corners, values["strike"], values.get("dip"))
        return walls.upright_polygons(path, model_of_values(corners, values, "ground"))
    faced, convention = _faced(corners, headers)
    model = model_of_values(faced.corners, values, "ground")
    walls.check_sides(path, model, faced.assumed, convention)
    return model


def _csi_slip(header: str) -> list[float] | None:
    """The last three numbers of CSI's header. Three integers alone number the patch's parameters."""
    groups = [group.split() for group in header.split("#")[1:]]
    if len(groups) not in (1, 2) or len(groups[-1]) != 3:
        return None
    if not all(re.fullmatch(NUMBER, part) for part in groups[-1]):
        return None
    parts = numbers(groups[-1], 1)
    is_index = len(groups) == 1 and all(part.isdigit() for part in groups[-1])
    return None if is_index and _colour(header) != np.hypot(parts[0], parts[1]) else parts


def _colour(header: str) -> float | None:
    found = re.search(rf"-Z ?({NUMBER})(?![^\s#])", header)
    return None if found is None or abs(float(found[1])) > 1e60 else float(found[1])


def _gmt_values(header: str, patch: int) -> dict[str, float]:
    pairs = re.findall(rf"\b([a-z]\w{{0,30}}+)[ \t]*+[=:][ \t]*+({NUMBER})(?![,.]?\d)", header.lower())
    named = {key: float(value) for key, value in pairs if abs(float(value)) < 1e60}
    colour = _colour(header)
    if colour is not None and "rake" in named:
        return {key: value for key, value in named.items() if key != "colour"} | {"slip_m": colour}
    if parts := _csi_slip(header):
        slip, rake = slip_and_rake(*np.array(parts[:2]))
        values = {"slip_m": float(slip), "rake": float(rake), "along": parts[0], "up": parts[1]}
        return values | {"opening": parts[2], "colour": colour or 0.0}
    raise InputError(f'polygon {patch} lacks its slip or rake; open it with a line like "> -Z0.5 # rake=90"')


def _compare_colours(path: Path, values: dict[str, Floats]) -> None:
    """CSI's -Z is the slip or one component, times any scale; or else some other quantity."""
    colour = values["colour"]
    for part in (values["slip_m"], values["along"], values["up"]):
        scale = part @ colour / max(float(part @ part), 1e-30)
        if np.abs(colour - scale * part).max() <= 0.02 * np.abs(colour).max():
            return
    warn(f"{path}: -Z is neither the slip nor a component of those that end each header; they are used")


def write_vtu(model: SlipModel, path: Path, frame: Frame) -> None:
    """Points are easting, northing and up in m, as in the finite-element mesh."""
    import meshio

    patches = model.outline(frame, Earth())
    along, up = model.components_m.T[:, :, None]
    values = values_of(model) | {
        "slip_vector_m": along * patches.along_strike + up * patches.up_dip,
        "patch": np.arange(1, len(model) + 1),
        "depth_from_sea_level": np.full(len(model), int(model.depth_from == "sea_level")),
        "format_version": np.full(len(model), FORMAT_VERSION),
    }
    nodes = np.arange(4 * len(model)).reshape(-1, 4)
    kinds = [("quad", ~patches.is_triangle, 4), ("triangle", patches.is_triangle, 3)]
    kinds = [kind for kind in kinds if kind[1].any()]
    mesh = meshio.Mesh(
        patches.corners.reshape(-1, 3),
        [(name, nodes[which, :count]) for name, which, count in kinds],
        point_data=dict(zip(("lon", "lat", "depth_km"), model.corners.reshape(-1, 3).T.copy(), strict=True)),
        cell_data={key: [column[which] for _, which, _ in kinds] for key, column in values.items()},
    )
    meshio.vtu.write(str(path), mesh)


def read_vtu(path: Path) -> SlipModel:
    import meshio

    try:
        mesh = meshio.vtu.read(str(path))
        values = {key: np.concatenate(blocks) for key, blocks in mesh.cell_data.items()}
        order, version, sea_level = (
            values["patch"].argsort(),
            values["format_version"][0],
            values["depth_from_sea_level"][0],
        )
        nodes = np.column_stack([mesh.point_data[key] for key in ("lon", "lat", "depth_km")])
        corners = nodes[np.concatenate([block.data[:, [0, 1, 2, -1]] for block in mesh.cells])][order]
        values = {key: values[key][order] for key in {"slip_m", "rake", *values}}
    except Exception as error:
        raise InputError(
            f"this is not a slip model as geodinv writes it ({error!r:.80}); "
            "give rake and crs to read only its shape"
        ) from error
    check_version(version)
    refuse_opening(values)
    note(path, "slip in m, depth in km")
    return model_of_values(corners, values, "sea_level" if sea_level else "ground")
