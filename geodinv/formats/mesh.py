"""Meshes in and out, through meshio."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats, Ints, check_choice, frozen
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike, atomic_file, check_writable
from geodinv.frame import Frame, check_coordinates, transformer
from geodinv.mesh import Mesh

_WRITTEN = {".vtu": "vtu", ".msh": "gmsh22", ".xdmf": "xdmf"}
_METRES = {"m": 1.0, "km": 1e3}
_CORNERS = {"tetra": 4, "hexahedron": 8}


def check_mesh_output(path: PathLike) -> None:
    """Refuse, before any meshing, a file that could not be written."""
    if Path(path).suffix.lower() not in _WRITTEN:
        raise InputError(f"{path}: the format is not known; end the name with {', '.join(_WRITTEN)}")
    check_writable(path)


@checked
def write_mesh(mesh: Mesh, path: PathLike) -> None:
    """Write `mesh.points` and the cells, with their rock and quality, as .vtu, .msh or .xdmf."""
    import meshio

    check_mesh_output(path)
    rock, kind = mesh.material, _WRITTEN[Path(path).suffix.lower()]
    fields = {
        "vp_km_s": rock.vp_m_s / 1e3,
        "vs_km_s": rock.vs_m_s / 1e3,
        "density_kg_m3": rock.density_kg_m3,
        "shear_modulus_gpa": rock.shear_modulus_pa / 1e9,
        "lame_gpa": rock.lame_pa / 1e9,
        "poisson": rock.poisson,
        "quality": mesh.quality,
    }
    if kind == "gmsh22":
        fields |= dict.fromkeys(
            ("gmsh:physical", "gmsh:geometrical"), np.ones(len(mesh.cells), dtype=np.int32)
        )
    content = meshio.Mesh(
        mesh.points,
        [(mesh.shape.name, mesh.cells)],
        cell_data={name: [cells] for name, cells in fields.items()},
    )
    with atomic_file(path) as scratch:
        meshio.write(scratch, content, file_format=kind)


def read_mesh(
    path: PathLike, *, units: str | None, crs: str | None = None, origin: Sequence[float] | None = None
) -> Mesh:
    """Tetrahedra or hexahedra in any format of meshio; of quadratic cells, the corners.

    x and y are the coordinates of `crs`, or are east and north of `origin`, a longitude and latitude.
    z is up from sea level. `units` is "m" or "km"; with a geographic `crs` it is that of z alone.
    """
    with located(path):
        if units is None or (crs is None) == (origin is None):
            raise InputError('a mesh does not say where it is; give units ("m" or "km"), and crs or origin')
        check_choice("units", units, _METRES)
        points, cells = _solid_cells(path)
        if crs is None:
            lon, lat = frozen(() if origin is None else origin, "origin", (2,)).tolist()
            check_coordinates(lon, lat)
            frame, points = Frame(lon, lat), points * _METRES[units]
        else:
            frame, points = _projected(points, crs, _METRES[units])
        mesh = Mesh(frame, points, cells)
    place = f"in {crs}" if crs else f"about lon {frame.lon:g}, lat {frame.lat:g}"
    note(path, f"{len(cells)} {mesh.shape.name} cells", f"coordinates in {units} {place}")
    assume(path, "z is up from sea level" + ", x east and y north" * (crs is None))
    return mesh


def _projected(points: Floats, crs: str, metres: float) -> tuple[Frame, Floats]:
    system = transformer(crs).target_crs
    flat = system is not None and not system.is_geographic
    scale = metres / system.axis_info[0].unit_conversion_factor if flat and system else 1.0
    lon, lat = transformer(crs).transform(scale * points[:, 0], scale * points[:, 1], direction="INVERSE")
    check_coordinates(lon, lat)
    frame = Frame.around(lon, lat)
    return frame, np.column_stack([frame.to_local(lon, lat), metres * points[:, 2]])


def _solid_cells(path: PathLike) -> tuple[Floats, Ints]:
    import meshio

    try:
        # meshio prints its complaints, and exits when no reader succeeds.
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
            content = meshio.read(Path(path))
    except (Exception, SystemExit) as error:
        cause = "" if isinstance(error, SystemExit) else f" ({error})"
        raise InputError(f"meshio cannot read it{cause}; save it as .vtu or .msh") from error
    blocks = [block for block in content.cells if block.dim == 3]
    kinds = {block.type.rstrip("0123456789") for block in blocks}
    if len(kinds) != 1 or not kinds <= _CORNERS.keys():
        held = " and ".join(sorted(kinds)) or "no solid"
        raise InputError(f"it holds {held} cells; give only tetrahedra or only hexahedra")
    count = _CORNERS[kinds.pop()]
    points = frozen(content.points, "points", (None, 3))
    fields = [name for name in (*content.cell_data, *content.point_data) if not name.startswith("gmsh:")]
    if fields:
        note(path, f"not used, as the rock comes from the earth: {', '.join(fields)[:200]}")
    if any(_is_curved(points, block.data, count) for block in blocks):
        warn(f"{path}: some cells have curved edges, which are made straight")
    used, cells = np.unique(np.concatenate([block.data[:, :count] for block in blocks]), return_inverse=True)
    return points[used], cells.reshape(-1, count)


def _is_curved(points: Floats, cells: Ints, corners: int) -> bool:
    """The nodes of a straight cell have the same mean as its corners."""
    mean = points[cells[:, :corners]].mean(axis=1)
    size = np.linalg.norm(points[cells[:, 0]] - mean, axis=1)
    return bool((np.linalg.norm(points[cells].mean(axis=1) - mean, axis=1) > 0.005 * size).any())
