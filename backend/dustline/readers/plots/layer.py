"""Shapes as a file has them, and their conversion to longitude and latitude."""

from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from dustline.errors import InputError, TooLargeError
from dustline.readers.limits import MAX_SHAPES, MAX_VERTICES

WGS84 = "OGC:CRS84"
_EARTH = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class Shape:
    geometry: BaseGeometry | None
    properties: dict[str, object]
    folders: tuple[str, ...] = ()
    """The folders that it lies in, from the outermost."""


@dataclass(frozen=True)
class ShapeLayer:
    shapes: list[Shape]
    crs: str = WGS84
    warnings: tuple[str, ...] = ()


def check_counts(shapes: int, vertices: int = 0) -> None:
    if shapes > MAX_SHAPES:
        raise TooLargeError(f"The file has more than the limit of {MAX_SHAPES:,} shapes.")
    if vertices > MAX_VERTICES:
        raise TooLargeError(
            f"The file has more than the limit of {MAX_VERTICES:,} vertices. Simplify its outlines."
        )


def in_degrees(layer: ShapeLayer) -> tuple[list[Shape], str]:
    """The shapes in WGS 84, without heights, and the name of the system that they were in."""
    geometries = np.array([shape.geometry for shape in layer.shapes], dtype=object)
    check_counts(len(geometries), shapely.get_num_coordinates(geometries).sum())
    try:
        crs = pyproj.CRS.from_user_input(layer.crs)
        transformer = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"The coordinate system '{layer.crs[:60]}' is not known.") from error
    moved = shapely.transform(geometries, transformer.transform, interleaved=False)
    outside = ~(np.abs(shapely.get_coordinates(moved)) <= (180, 90)).all(axis=1)
    if outside.any():
        x, y = shapely.get_coordinates(geometries)[outside][0]
        raise InputError(
            f"The coordinates {x:.8g}, {y:.8g} are not a longitude and a latitude. Either their "
            "order is swapped, or the file does not state its true coordinate system (CRS)."
        )
    pairs = zip(moved, layer.shapes, strict=True)
    return [replace(shape, geometry=geometry) for geometry, shape in pairs], crs.name


def area_ha(geometry: BaseGeometry) -> float:
    """The area on the ellipsoid of a polygon in degrees."""
    return float(abs(_EARTH.geometry_area_perimeter(shapely.orient_polygons(geometry))[0]) / 1e4)
