"""GeoJSON, with the `crs` member that GIS programs still write."""

import re
from itertools import islice
from typing import Any

import shapely
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from dustline.errors import InputError
from dustline.readers.limits import MAX_VERTICES, load_json
from dustline.readers.names import tidy_label
from dustline.readers.plots.layer import WGS84, Shape, ShapeLayer, check_counts


def read_geojson(text: str) -> ShapeLayer:
    check_counts(0, sum(1 for _ in islice(re.finditer(r"\[\s*-?\d", text), MAX_VERTICES + 1)))
    document = load_json(text)
    features = _features(document)
    check_counts(len(features))
    return ShapeLayer(
        [_shape(item, at) for at, item in enumerate(features, start=1)], _crs(document)
    )


def _features(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    if isinstance(document.get("features"), list):
        return list(document["features"])
    if "geometry" in document:
        return [document]
    if "coordinates" in document or "geometries" in document:
        return [{"geometry": document}]
    raise InputError("The JSON is not GeoJSON: it has no features.")


def _crs(document: Any) -> str:
    stated = document.get("crs") if isinstance(document, dict) else None
    if not stated or "CRS84" in str(stated):
        return WGS84
    # Only a code is passed on: other forms can name files and addresses to be opened.
    if code := re.search(r"(?i)(EPSG|ESRI).*?(\d{4,6})(?![\d.])", str(stated)[:300]):
        return f"{code[1].upper()}:{code[2]}"
    raise InputError("The file's coordinate system is not given as an EPSG code.")


def _shape(feature: Any, number: int) -> Shape:
    if not isinstance(feature, dict):
        raise InputError(f"Feature {number} is not a GeoJSON feature.")
    properties = feature.get("properties")
    stated = properties.items() if isinstance(properties, dict) else ()
    properties = {tidy_label(name): value for name, value in stated}
    if "id" in feature:
        properties.setdefault("id", feature["id"])
    return Shape(_geometry(feature.get("geometry"), number), properties)


def _geometry(geometry: Any, number: int) -> BaseGeometry | None:
    if geometry is None:
        return None
    try:
        return shape(geometry)
    except (
        shapely.errors.ShapelyError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
    ) as error:
        raise InputError(
            f"Feature {number} has a broken geometry: too few corners, or ones without numbers."
        ) from error
