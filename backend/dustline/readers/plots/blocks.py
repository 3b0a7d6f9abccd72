"""Splitting a large outline into blocks that a crew can clean one at a time."""

import math
from collections.abc import Callable
from itertools import pairwise

import shapely
from scipy.optimize import brentq
from shapely.geometry.base import BaseGeometry

from dustline.errors import InputError

MAX_BLOCKS = 200


def split_outline(outline: BaseGeometry, count: int) -> list[BaseGeometry]:
    """`count` blocks of equal area, in rows from north to south, each from west to east."""
    if not 1 <= count <= MAX_BLOCKS:
        raise InputError(f"An outline can be split into 1 to {MAX_BLOCKS} blocks, not {count}.")
    west, south, east, north = outline.bounds
    width = (east - west) * math.cos(math.radians((south + north) / 2))
    rows = min(count, max(1, round(math.sqrt(count * (north - south) / width))))
    per_row = [count // rows + (row < count % rows) for row in range(rows)]
    bands = _slices(outline, per_row, north, south, lambda a, b: shapely.box(west, a, east, b))
    return [
        block
        for band, blocks in zip(bands, per_row, strict=True)
        for block in _slices(
            band, [1] * blocks, west, east, lambda a, b: shapely.box(a, south, b, north)
        )
    ]


def _slices(
    shape: BaseGeometry,
    shares: list[int],
    first: float,
    last: float,
    strip: Callable[[float, float], BaseGeometry],
) -> list[BaseGeometry]:
    def surplus(edge: float, wanted: float) -> float:
        return (shape.intersection(strip(first, edge)).area if edge != first else 0.0) - wanted

    wanted = [shape.area * sum(shares[:at]) / sum(shares) for at in range(1, len(shares))]
    edges = [
        first,
        *(brentq(surplus, first, last, args=(area,), xtol=1e-10) for area in wanted),
        last,
    ]
    return [_polygons(shape.intersection(strip(a, b))) for a, b in pairwise(edges)]


def _polygons(shape: BaseGeometry) -> BaseGeometry:
    parts = [part for part in shapely.get_parts(shape) if part.geom_type == "Polygon"]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
