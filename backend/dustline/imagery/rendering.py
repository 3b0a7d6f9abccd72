"""Scenes as pictures for a map. What was not seen is transparent."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageColor
from rasterio.transform import Affine

from dustline.imagery.grid import LON_LAT, Bounds, Grid, Pixels, project, regrid
from dustline.imagery.scene import Scene

#: Reflectance that is drawn as white. It is the same on every date, so that dates compare.
WHITE = 0.45
MAX_SIDE = 4096
WEB_MERCATOR = "EPSG:3857"


def map_grid(source: Grid, bounds: Bounds) -> Grid:
    """A Web Mercator grid that fills `bounds`, fine enough to show the pixels of `source`."""
    _, _, columns, rows = source.span(Grid.of_bounds(bounds))
    longest = max(columns, rows, 1)
    scale = min(math.ceil(1000 / longest), MAX_SIDE / longest)
    width, height = (max(round(count * scale), 1) for count in (columns, rows))
    left, bottom, right, top = project([shapely.box(*bounds)], LON_LAT, WEB_MERCATOR)[0].bounds
    transform = Affine((right - left) / width, 0, left, 0, (bottom - top) / height, top)
    return Grid(WEB_MERCATOR, transform, width, height)


def true_colour(scene: Scene, target: Grid) -> bytes:
    """A PNG as the eye would see it. Without a blue band, green stands in for it."""
    bands: Mapping[str, Pixels] = {"blue": scene.bands["green"], **scene.bands}
    colours = np.nan_to_num(np.stack([bands[name] for name in ("red", "green", "blue")], axis=-1))
    if not scene.is_reference:
        colours = np.clip(colours / WHITE, 0, 1) ** 0.8
    # Three bytes fit a float32 exactly, so one warp moves all the colours.
    packed = np.round(colours * 255) @ np.array([1, 256, 65536], np.float32)
    moved = regrid(np.where(scene.seen, packed, np.nan).astype(np.float32), scene.grid, target)
    pixels = np.where(np.isnan(moved), 0, np.nan_to_num(moved).astype("<u4") | 0xFF000000)
    return _png(Image.fromarray(pixels.astype("<u4").view(np.uint8).reshape(*target.shape, 4)))


def coloured(
    values: Pixels, source: Grid, target: Grid, low: float, high: float, colours: Sequence[str]
) -> bytes:
    """A PNG of `values`, on a scale that runs through `colours` from `low` to `high`."""
    moved = regrid(values.astype(np.float32), source, target)
    steps = np.clip((moved - low) / (high - low), 0, 1) * 254
    image = Image.fromarray(np.nan_to_num(np.round(steps), nan=255).astype(np.uint8))
    image.putpalette(_ramp(colours).tobytes() + bytes(3))
    return _png(image, transparency=255)


def _ramp(colours: Sequence[str]) -> NDArray[np.uint8]:
    stops = np.array([ImageColor.getrgb(colour)[:3] for colour in colours])
    places = np.linspace(0, len(stops) - 1, 255)
    channels = [np.interp(places, np.arange(len(stops)), channel) for channel in stops.T]
    return np.round(np.stack(channels, axis=-1)).astype(np.uint8)


def _png(image: Image.Image, **options: Any) -> bytes:
    image.save(content := io.BytesIO(), "PNG", compress_level=3, **options)
    return content.getvalue()
