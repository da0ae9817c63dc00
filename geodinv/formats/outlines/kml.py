"""KML and KMZ, as Google Earth and GDAL write them. No link to another file is followed."""

from __future__ import annotations

import re
import zipfile
from xml.etree.ElementTree import Element

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.formats.containers import member_bytes, parse_xml
from geodinv.formats.outlines.shapes import Drawing, Shape, attributes_of, with_holes


def read(content: str | bytes) -> Drawing:
    root = parse_xml(content)
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(
            f"this is XML of the kind {root.tag[:30]!r}, and not KML; convert it with `ogr2ogr -f GeoJSON`"
        )
    if next(root.iter("NetworkLink"), None) is not None:
        raise InputError("the KML links to other files, which are not followed; save it with their content")
    shapes, points = [], 0
    for mark in root.iter("Placemark"):
        if mark.find(".//Placemark") is not None:
            raise InputError("a Placemark lies inside another; export the KML again")
        said = _attributes(mark)
        shapes += [Shape(_vertices(line), False, said) for line in mark.iter("LineString")]
        for polygon in mark.iter("Polygon"):
            rim, holes = (
                polygon.find("outerBoundaryIs/LinearRing"),
                polygon.findall("innerBoundaryIs/LinearRing"),
            )
            shapes.append(Shape(with_holes(_vertices(rim), [*map(_vertices, holes)]), True, said))
        rings = [*mark.findall("LinearRing"), *mark.findall("MultiGeometry/LinearRing")]
        shapes += [Shape(_vertices(ring), True, said) for ring in rings]
        points += sum(1 for _ in mark.iter("Point"))
    return Drawing("KML", shapes, "EPSG:4326", points)


def read_zipped(archive: zipfile.ZipFile, names: list[str]) -> Drawing:
    """All the KML documents of a KMZ."""
    drawings = [read(member_bytes(archive, name)) for name in names]
    shapes = [shape for drawing in drawings for shape in drawing.shapes]
    return Drawing("KMZ", shapes, "EPSG:4326", sum(drawing.lone_points for drawing in drawings))


def _attributes(mark: Element) -> dict[str, str]:
    said = {field.get("name", ""): field.text for field in mark.iter("SimpleData")}
    said |= {field.get("name", ""): field.findtext("value") for field in mark.iter("Data")}
    return attributes_of({"name": mark.findtext("name")} | said)


def _vertices(line: Element | None) -> Floats:
    """Each is "lon,lat" or "lon,lat,height"; some programs put blanks after the commas."""
    text = " ".join(("" if line is None else line.findtext("coordinates") or "").split())
    vertices = []
    for vertex in re.sub(" ?, ?", ",", text).split():
        try:
            lon, lat, *height = map(float, vertex.split(","))
            if len(height) > 1:
                raise ValueError
        except ValueError:
            raise InputError(f"{vertex[:40]!r} is not lon,lat or lon,lat,height; correct it") from None
        vertices.append((lon, lat))
    return np.array(vertices).reshape(-1, 2)
