"""KML placemarks. Links and entities in the file are never followed."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

import shapely
from shapely.geometry.base import BaseGeometry

from dustline.errors import InputError
from dustline.readers.limits import MAX_VERTICES, parse_xml
from dustline.readers.names import tidy_label
from dustline.readers.plots.layer import Shape, ShapeLayer, check_counts

_DEEPEST_FOLDER = 10


def read_kml(text: str) -> ShapeLayer:
    check_counts(len(re.findall(r"<(?:\w+:)?Placemark\b", text)))
    root = parse_xml(text, "KML")
    placemarks = root.findall(".//{*}Placemark")
    if not placemarks:
        linked = root.find(".//{*}NetworkLink") is not None
        raise InputError(
            "The KML only links to another file. Save the outlines themselves."
            if linked
            else "The XML has no KML placemarks."
        )
    if any(mark.find(".//{*}Placemark") is not None for mark in placemarks):
        raise InputError("The KML is broken: one placemark lies inside another.")
    check_counts(0, sum(len(_tuples(node)) for node in root.iterfind(".//{*}coordinates")))
    parents = {child: node for node in root.iter() for child in node}
    return ShapeLayer(
        [
            replace(_shape(mark, number), folders=_folders(mark, parents))
            for number, mark in enumerate(placemarks, start=1)
        ]
    )


def _folders(node: Element, parents: dict[Element, Element]) -> tuple[str, ...]:
    names: list[str] = []
    for _ in range(_DEEPEST_FOLDER):
        if node not in parents:
            break
        node = parents[node]
        if node.tag.endswith("Folder") and (name := tidy_label(node.findtext("{*}name") or "")):
            names.insert(0, name)
    return tuple(names)


def _shape(mark: Element, number: int) -> Shape:
    properties: dict[str, object] = {"name": mark.findtext("{*}name")}
    for data in mark.iterfind(".//{*}Data"):
        properties[data.get("name", "")] = data.findtext("{*}value")
    for data in mark.iterfind(".//{*}SimpleData"):
        properties[data.get("name", "")] = data.text
    try:
        return Shape(_geometry(mark), properties)
    except (ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"Placemark {number} has a broken outline: too few corners, or ones without numbers."
        ) from error


def _geometry(mark: Element) -> BaseGeometry | None:
    polygons = [
        shapely.Polygon(
            _points(polygon.find("{*}outerBoundaryIs/*/{*}coordinates")),
            [_points(ring) for ring in polygon.iterfind("{*}innerBoundaryIs/*/{*}coordinates")],
        )
        for polygon in mark.iterfind(".//{*}Polygon")
    ]
    if polygons:
        return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    lines = [_points(node) for node in mark.iterfind(".//{*}coordinates")]
    if len(lines) > 1 and all(len(line) > 1 for line in lines):
        return shapely.MultiLineString(lines)
    points = lines[0] if lines else []
    if len(points) > 1:
        return shapely.LineString(points)
    return shapely.Point(points[0]) if points else None


def _tuples(node: Element | None) -> list[str]:
    """Splitting stops beyond the limit of vertices, for each of which "1 , 2 , 0" is five words."""
    pieces = (node.text or "").split(maxsplit=5 * MAX_VERTICES) if node is not None else []
    return " ".join(pieces).replace(", ", ",").replace(" ,", ",").split(maxsplit=MAX_VERTICES)


def _points(node: Element | None) -> list[tuple[float, float]]:
    return [(float(x), float(y)) for x, y, *_ in (point.split(",") for point in _tuples(node))]
