"""Kite's scenes: NAME.npz and NAME.yml. No pickle is loaded, and no YAML tag is obeyed."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats, frozen
from geodinv.data.kinds import ALONG_SIGHT
from geodinv.errors import InputError, located, require, warn
from geodinv.formats.insar.products.headers import number, optional_number
from geodinv.formats.insar.products.layers import read_window
from geodinv.formats.insar.products.product import Field, Product, stated
from geodinv.formats.notes import assume, note
from geodinv.formats.rasters.reader import Bounds, Raster
from geodinv.formats.rasters.source import Source, centres
from geodinv.formats.text import opened, read_text
from geodinv.frame import check_coordinates, transformer
from geodinv.interferograms.outlines import within_ring

_MOST_CHARACTERS = 2**20
_DEEPEST = 20
_CORRECTIONS = ("aps", "gacos", "deramp")


def kite_product(path: Path, crs: str | None) -> Product:
    """From either of the scene's two files."""
    arrays, text = path.with_suffix(".npz"), path if path.suffix == ".yaml" else path.with_suffix(".yml")
    with located(text):
        config = _read_config(text)
        frame, wavelength = _table(config, "frame"), optional_number(_table(config, "meta"), "wavelength")
    los, theta, phi = _read_arrays(arrays)
    with located(text):
        easting, northing, own_crs = _axes(frame, los.shape, crs, text)
        _apply_polygons(los, _table(config, "polygon_mask"), text)
        for name in _CORRECTIONS:
            if _table(config, name).get("applied"):
                warn(
                    f"{text}: Kite's {name} correction is not in the saved displacements, and is not applied"
                )

    def load(values: Floats, bounds: Bounds | None, _crs: str | None) -> Raster:
        source = Source("a Kite scene", easting, northing, lambda j, i: values[j, i], own_crs)
        return read_window(arrays, source, bounds, None)

    angles: dict[str, Field] = {
        name: float(values) if values.ndim == 0 else partial(load, values)
        for name, values in (("theta", theta), ("phi", phi))
    }
    return Product(
        processor="Kite",
        layer=partial(load, los),
        kinds=ALONG_SIGHT,
        units="m",
        positive="toward",
        wavelength_m=wavelength,
        geometry=lambda: angles,
        stated=stated("wavelength_m"),
    )


def _read_config(path: Path) -> dict[str, Any]:
    yaml = require("yaml", "rasters", "reading a Kite scene")
    text = read_text(path)
    limits.check_limit(len(text), _MOST_CHARACTERS, "characters", "give the .yml file that Kite wrote")
    try:
        depth = 0
        for event in yaml.parse(text, Loader=yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _DEEPEST or isinstance(event, yaml.AliasEvent):
                raise InputError(
                    "the YAML has aliases or deep nesting, as Kite's has not; save the scene again"
                )
        # BaseLoader ignores every tag, and builds only strings, lists and dictionaries.
        config = yaml.load(text, Loader=yaml.BaseLoader)
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"this is not YAML ({' '.join(str(error).split())[:200]}); save the scene again"
        ) from error
    if not isinstance(config, dict) or "frame" not in config:
        raise InputError("this is not the .yml of a Kite scene, for it has no frame; save the scene again")
    return config


def _table(config: dict[str, Any], key: str) -> dict[str, Any]:
    """A section without its empty values, and with true and false as such."""
    section = config.get(key)
    items = section.items() if isinstance(section, dict) else ()
    words = {"true": True, "false": False}
    return {
        name: words.get(value.lower(), value) if isinstance(value, str) else value
        for name, value in items
        if value not in ("null", "~", "", "None")
    }


def _read_arrays(path: Path) -> list[Floats]:
    """Displacement, theta and phi. The size of each is checked before it is unpacked."""
    with located(path), opened(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                arrays = [_read_array(archive, f"arr_{index}.npy") for index in range(3)]
        except (InputError, MemoryError):
            raise
        except Exception as error:  # A damaged archive or header fails in many ways.
            raise InputError(f"not the .npz of a Kite scene ({error}); save the scene again") from error
        if arrays[0].ndim != 2 or any(angle.shape not in ((), arrays[0].shape) for angle in arrays[1:]):
            raise InputError("the displacement, theta and phi are not maps of one size; save the scene again")
    return arrays


def _read_array(archive: zipfile.ZipFile, name: str) -> Floats:
    npy = np.lib.format
    with archive.open(name) as member:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(member)[0] == 1 else npy.read_array_header_2_0
        )
        shape, _, kind = read_header(member)
        if kind.kind not in "fiu":
            raise InputError(f"{name} holds {kind}, which is never loaded; save the scene with plain numbers")
        limits.check_limit(math.prod(shape), limits.RASTER_CELLS, "pixels", "crop the scene")
        member.seek(0)
        with np.errstate(invalid="ignore", over="ignore"):
            return npy.read_array(member, allow_pickle=False).astype(np.float32)


def _axes(
    frame: dict[str, Any], shape: tuple[int, ...], crs: str | None, path: Path
) -> tuple[Floats, Floats, str | None]:
    """Kite counts rows from the south, and puts the first pixel at llLon, llLat."""
    lon, lat = number(frame, "llLon"), number(frame, "llLat")
    check_coordinates(lon, lat)
    early = "dLon" in frame
    east, north = (number(frame, key) for key in (("dLon", "dLat") if early else ("dE", "dN")))
    spacing = "degree" if early else frame.get("spacing", "meter")
    if spacing not in ("degree", "meter") or min(east, north) <= 0:
        raise InputError("the frame needs positive dE and dN, and a spacing of degree or meter; correct it")
    origin = (lon, lat)
    assume(path, "llLon and llLat are the centre of the first pixel")
    if spacing == "degree":
        if crs is not None:
            raise InputError("the scene is in degrees; remove crs")
    elif crs is not None:
        origin = transformer(crs).transform(lon, lat)
    else:
        origin, crs = (0.0, 0.0), f"+proj=aeqd +lon_0={lon} +lat_0={lat} +R=6371000 +units=m"
        warn(
            f"{path}: the pixels are placed as Kite does, in metres east and north of the corner; "
            "if the scene came from a UTM grid, set crs to that zone, or it is turned by up to 3 degrees"
        )
    return centres(origin[0], east, shape[1]), centres(origin[1], north, shape[0]), crs


def _apply_polygons(los_m: Floats, mask: dict[str, Any], path: Path) -> None:
    """Kite keeps the masks drawn in it as polygons of columns and rows."""
    polygons = mask.get("polygons")
    if mask.get("applied", True) and isinstance(polygons, dict):
        rings = [frozen(polygon, "a mask polygon", (None, 2)) for polygon in polygons.values()]
        for ring in rings:
            los_m[within_ring(los_m.shape, np.vstack([ring, ring[:1]]))] = np.nan
        note(path, f"{len(rings)} mask polygon(s) applied")
