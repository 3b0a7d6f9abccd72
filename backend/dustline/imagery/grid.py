"""Where a scene's pixels lie on the ground."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import Transformer
from rasterio.transform import Affine
from rasterio.warp import Resampling, reproject
from shapely import Geometry

from dustline.errors import TooLargeError

Pixels = NDArray[np.floating]
#: West, south, east and north, in degrees.
Bounds = tuple[float, float, float, float]

LON_LAT = "EPSG:4326"
#: The most pixels of one band that are held at once: 1,600 km² at 10 m.
MAX_PIXELS = 16_000_000


@dataclass(frozen=True)
class Grid:
    """`height` rows of `width` pixels; `transform` takes (column, row) to `crs` coordinates."""

    crs: str
    transform: Affine
    width: int
    height: int

    @classmethod
    def covering(
        cls, bounds: Bounds, resolution: float, corner: float = 0, crs: str | None = None
    ) -> "Grid":
        """The grid of `resolution` metres that covers `bounds`, in `crs` or the local UTM zone.

        Pixel edges fall `corner` metres past multiples of the resolution.
        """
        west, south, east, north = bounds
        crs = crs or utm_zone((west + east) / 2, (south + north) / 2)
        lattice = cls(crs, Affine(resolution, 0, corner, 0, -resolution, corner), 0, 0)
        return lattice.around(bounds).within_limit()

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def bounds(self) -> Bounds:
        return _transformer(self.crs, LON_LAT).transform_bounds(*self._extent())

    def within_limit(self) -> "Grid":
        if self.width * self.height > MAX_PIXELS:
            raise TooLargeError(
                f"The park spans {self.width:,} × {self.height:,} pixels of this scene; the limit "
                f"is {MAX_PIXELS:,} pixels. Use a coarser scene, or split the park."
            )
        return self

    def window(self, column: int, row: int, width: int, height: int) -> "Grid":
        """A block of this grid's pixels, which may reach beyond its edges."""
        return Grid(self.crs, self.transform @ Affine.translation(column, row), width, height)

    def around(self, bounds: Bounds) -> "Grid":
        """The block of this grid's pixels, continued past its edges, that covers `bounds`."""
        return self.window(*self.span(Grid.of_bounds(bounds)))

    @classmethod
    def of_bounds(cls, bounds: Bounds) -> "Grid":
        """One pixel that fills `bounds`."""
        west, south, east, north = bounds
        return cls(LON_LAT, Affine(east - west, 0, west, 0, south - north, north), 1, 1)

    def span(self, other: "Grid") -> tuple[int, int, int, int]:
        """Column, row, width and height of the pixels that cover `other`; zeros if none can."""
        extent = other._extent()
        if other.crs != self.crs:
            extent = _transformer(other.crs, self.crs).transform_bounds(*extent)
        if not np.isfinite(extent).all():
            return 0, 0, 0, 0
        left, bottom, right, top = extent
        corners = np.array([left, left, right, right]), np.array([bottom, top, bottom, top])
        columns, rows = np.round(~self.transform @ corners, 6)
        column, row = math.floor(columns.min()), math.floor(rows.min())
        return column, row, math.ceil(columns.max()) - column, math.ceil(rows.max()) - row

    def overlap(self, other: "Grid") -> tuple[int, int, int, int] | None:
        """Like `span`, but cut to this grid's edges; None if the two do not meet."""
        column, row, width, height = self.span(other)
        left, top = max(column, 0), max(row, 0)
        right, bottom = min(column + width, self.width), min(row + height, self.height)
        return (left, top, right - left, bottom - top) if right > left and bottom > top else None

    def tiles(self, side: int) -> Iterator[tuple[tuple[slice, slice], "Grid"]]:
        """Blocks of at most `side` pixels each way, each with its place in the whole."""
        for row in range(0, self.height, side):
            for column in range(0, self.width, side):
                width, height = min(side, self.width - column), min(side, self.height - row)
                place = slice(row, row + height), slice(column, column + width)
                yield place, self.window(column, row, width, height)

    def sample(self, pixels: Pixels, longitude: ArrayLike, latitude: ArrayLike) -> Pixels:
        """The values under the given points; NaN for a point off the grid."""
        points = _transformer(LON_LAT, self.crs).transform(longitude, latitude)
        x, y = np.nan_to_num(np.atleast_1d(*points), posinf=1e12, neginf=-1e12, nan=1e12)
        columns, rows = np.floor(~self.transform @ (x, y))
        inside = (columns >= 0) & (columns < self.width) & (rows >= 0) & (rows < self.height)
        values = np.full(inside.shape, np.nan, np.float32)
        values[inside] = pixels[rows[inside].astype(int), columns[inside].astype(int)]
        return values

    def centres(self, indices: NDArray[np.intp]) -> tuple[NDArray, NDArray]:
        """Longitudes and latitudes of the pixels at `indices` in the flattened grid."""
        rows, columns = np.divmod(indices, self.width)
        x, y = self.transform @ (columns + 0.5, rows + 0.5)
        return _transformer(self.crs, LON_LAT).transform(x, y)

    def _extent(self) -> Bounds:
        corners = np.array([0, 0, self.width, self.width]), np.array([0, self.height] * 2)
        x, y = self.transform @ corners
        return x.min(), y.min(), x.max(), y.max()


def regrid(pixels: Pixels, source: Grid, target: Grid) -> Pixels:
    """`pixels` on another grid. The nearest pixel is taken, so that no value is invented."""
    if source == target:
        return pixels
    moved = np.full(target.shape, np.nan, np.float32)
    column, row, _, _ = target.span(source) if source.crs == target.crs else (-1, -1, 0, 0)
    place = moved[row : row + source.height, column : column + source.width]
    aligned = target.window(column, row, source.width, source.height).transform
    if min(column, row) >= 0 and place.shape == source.shape and _same(aligned, source.transform):
        place[:] = pixels
        return moved
    reproject(
        pixels,
        moved,
        src_transform=source.transform,
        src_crs=source.crs,
        src_nodata=np.nan,
        dst_transform=target.transform,
        dst_crs=target.crs,
        dst_nodata=np.nan,
        resampling=Resampling.nearest,
    )
    return moved


def utm_zone(longitude: float, latitude: float) -> str:
    zone = int((longitude + 180) // 6) % 60 + 1
    return f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"


def project(shapes: Sequence[Geometry] | NDArray, source: str, target: str) -> NDArray:
    """`shapes` in another coordinate system."""
    if source == target:
        return np.asarray(shapes)
    return shapely.transform(shapes, _transformer(source, target).transform, interleaved=False)


def surroundings(outlines: Sequence[Geometry], margin_m: float = 100) -> Bounds:
    """The box around `outlines` (longitude, latitude), with a margin of bare ground."""
    west, south, east, north = map(float, shapely.total_bounds(outlines))
    up = margin_m / 111_320
    across = up / math.cos(math.radians((south + north) / 2))
    return west - across, south - up, east + across, north + up


def _same(first: Affine, second: Affine) -> bool:
    return (~first @ second).almost_equals(Affine.identity(), precision=1e-7)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)
