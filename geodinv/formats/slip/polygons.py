"""Formats that hold every corner: GMT polygons, GeoJSON and VTU."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault import SlipModel
from geodinv.fault.surface import PatchList
from geodinv.formats.notes import note
from geodinv.formats.slip.common import (
    FORMAT_VERSION,
    NUMBER,
    check_version,
    is_stamped,
    keyed_number,
    local_patches,
    numbers,
    stamp,
    stamped_datum,
)
from geodinv.frame import Frame, wrap_longitude


def _values(model: SlipModel) -> dict[str, Any]:
    """What is stored with each patch. Segments count from 1."""
    values = {"slip_m": model.slip_m, "rake": model.rake, "segment": np.asarray(model.segment) + 1}
    return values | ({} if model.moment_nm is None else {"moment_nm": model.moment_nm})


def _model(corners: Any, values: dict[str, Any], depth_from: Any) -> SlipModel:
    return SlipModel(
        corners,
        depth_from=depth_from,
        slip_m=values["slip_m"],
        rake=values["rake"],
        segment=np.asarray(values["segment"], dtype=float) - 1 if "segment" in values else None,
        moment_nm=values.get("moment_nm"),
    )


def _rings(model: SlipModel) -> list[Floats]:
    """The three or four corners of each patch, with longitudes unbroken across the antimeridian."""
    corners = model.corners.copy()
    corners[..., 0] = wrap_longitude(corners[..., 0], model.frame.lon)
    corners[..., 0] += 360 * (corners[..., 0].min() < -180)
    return [ring[:3] if (ring[2] == ring[3]).all() else ring for ring in corners]


def _four_corners(ring: list[list[float]], place: str) -> list[list[float]]:
    corners = ring[:-1] if len(ring) > 3 and ring[0] == ring[-1] else ring
    if len(corners) not in (3, 4):
        raise InputError(f"{place} has {len(corners)} corners; give triangles or quadrilaterals")
    return [*corners[:3], corners[-1]]


def gmt_text(model: SlipModel) -> str:
    values = _values(model)
    slip = values.pop("slip_m")
    lines = [
        f"# {stamp(model)}",
        "# lon lat depth_km; -Z is the slip in m; draw with: gmt plot FILE -L -Cslip.cpt",
    ]
    for patch, ring in enumerate(_rings(model)):
        lines.append(
            f"> -Z{slip[patch]:.8g} # " + " ".join(f"{key}={v[patch]:.8g}" for key, v in values.items())
        )
        lines += [f"{lon:.8f} {lat:.8f} {depth:.6f}" for lon, lat, depth in ring]
    return "\n".join(lines) + "\n"


def gmt_polygons(text: str) -> tuple[Floats, list[str]]:
    """The corners of each polygon, and the line that opens it."""
    headers: list[str] = []
    rings: list[list[list[float]]] = []
    for number, raw in enumerate(text.splitlines(), 1):
        line = raw.strip()
        if line.startswith(">"):
            headers.append(line)
            rings.append([])
        elif line and not line.startswith("#"):
            if not rings or len(corner := numbers(line.replace(",", " ").split(), number)) != 3:
                raise InputError(
                    f'line {number}: give lon, lat and depth in km, after a line that begins with ">"'
                )
            rings[-1].append(corner)
    corners = np.array([_four_corners(ring, f"polygon {n}") for n, ring in enumerate(rings, 1) if ring])
    if not len(corners) or corners[..., 2].max() <= 0:
        raise InputError("no polygon lies below depth 0; give lon, lat and depth in km, positive down")
    if not is_stamped(text):
        patches = local_patches(PatchList(corners))
        turned = np.where(
            patches.is_triangle[:, None, None], corners[:, [1, 0, 2, 2]], corners[:, [1, 0, 3, 2]]
        )
        corners = np.where(patches.dip[:, None, None] > 90.01, turned, corners)
    return corners, [header for header, ring in zip(headers, rings, strict=True) if ring]


def read_gmt(path: Path, text: str, anchor: str | None) -> SlipModel:
    corners, headers = gmt_polygons(text)
    rows = [_gmt_values(header, patch) for patch, header in enumerate(headers, 1)]
    values = {key: [row[key] for row in rows] for key in rows[0] if all(key in row for row in rows)}
    note(path, "slip in m, depth in km")
    return _model(corners, values, stamped_datum(text))


def _gmt_values(header: str, patch: int) -> dict[str, float]:
    slip = re.search(rf"-Z ?({NUMBER})", header)
    named = {
        key: value
        for key in ("rake", "segment", "moment_nm")
        if (value := keyed_number(header, key)) is not None
    }
    if slip and "rake" in named:
        return named | {"slip_m": float(slip[1])}
    # CSI ends the line with left-lateral slip, reverse slip and opening.
    parts = header.split("#")[-1].split()
    if header.count("#") == 2 and len(parts) == 3 and all(re.fullmatch(NUMBER, part) for part in parts):
        along, up, opening = map(float, parts)
        if opening:
            raise InputError(f"polygon {patch} opens by {opening:g}; geodinv has only shear slip")
        return {"slip_m": float(np.hypot(along, up)), "rake": float(np.degrees(np.arctan2(up, along)))}
    raise InputError(f'polygon {patch} lacks its slip or rake; open it with a line like "> -Z0.5 # rake=90"')


def geojson_text(model: SlipModel) -> str:
    """RFC 7946: heights are in m, and rings are closed and run anticlockwise seen from the hanging wall."""
    patches = local_patches(model)
    values = _values(model) | {
        "strike": patches.strike,
        "dip": patches.dip,
        "depth_km": -patches.centre[:, 2] / 1e3,
    }
    features = [
        {
            "type": "Feature",
            "geometry": {
                "type": "Polygon",
                "coordinates": [(np.vstack([ring[:1], ring[::-1]]) * [1, 1, -1e3]).round(8).tolist()],
            },
            "properties": {key: column[patch].item() for key, column in values.items()},
        }
        for patch, ring in enumerate(_rings(model))
    ]
    content = {"type": "FeatureCollection", "format_version": FORMAT_VERSION, "depth_from": model.depth_from}
    return json.dumps(content | {"features": features}) + "\n"


def read_geojson(path: Path, text: str, anchor: str | None) -> SlipModel:
    try:
        content = json.loads(text)
        check_version(content["format_version"])
        features, datum = content["features"], content["depth_from"]
        rings = [feature["geometry"]["coordinates"][0][::-1] for feature in features]
        corners = np.array([_four_corners(ring, f"feature {n}") for n, ring in enumerate(rings, 1)]) * [
            1,
            1,
            -1e-3,
        ]
        values = {
            key: [feature["properties"][key] for feature in features] for key in features[0]["properties"]
        }
        return _model(corners, values, datum)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError) as error:
        raise InputError(
            f"this is not GeoJSON as geodinv writes it ({error!r:.80}); give the model's .fsp or .param file"
        ) from error


def write_vtu(model: SlipModel, path: Path, frame: Frame) -> None:
    """Points are easting, northing and up in m, as in the finite-element mesh."""
    import meshio

    patches = model.outline(frame, Earth())
    along, up = model.components_m.T[:, :, None]
    values = _values(model) | {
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
    return _model(corners, values, "sea_level" if sea_level else "ground")
