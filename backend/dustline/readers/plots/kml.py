"""KML placemarks. Links and entities in the file are never followed."""

import re
from xml.etree.ElementTree import Element

import shapely
from shapely.geometry.base import BaseGeometry

from dustline.errors import InputError
from dustline.readers.limits import MAX_VERTICES, parse_xml
from dustline.readers.plots.layer import Layer, Shape, check_counts


def read_kml(text: str) -> Layer:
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
    return Layer([_shape(mark, number) for number, mark in enumerate(placemarks, start=1)])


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
    points = _points(mark.find(".//{*}coordinates"))
    if len(points) > 1:
        return shapely.LineString(points)
    return shapely.Point(points[0]) if points else None


def _tuples(node: Element | None) -> list[str]:
    """Splitting stops beyond the limit of vertices, for each of which "1 , 2 , 0" is five words."""
    pieces = (node.text or "").split(maxsplit=5 * MAX_VERTICES) if node is not None else []
    return " ".join(pieces).replace(", ", ",").replace(" ,", ",").split(maxsplit=MAX_VERTICES)


def _points(node: Element | None) -> list[tuple[float, float]]:
    return [(float(x), float(y)) for x, y, *_ in (point.split(",") for point in _tuples(node))]
