"""PlanetScope and drone pictures, which a person looks at to judge the indices."""

import math
import re

import numpy as np
from rasterio.enums import ColorInterp
from rasterio.io import DatasetReader
from rasterio.transform import Affine
from rasterio.windows import Window

from dustline.errors import InputError, TooLargeError
from dustline.imagery.grid import Bounds, Grid
from dustline.imagery.scene import Scene
from dustline.readers.scenes.bundle import Bundle, base_name
from dustline.readers.scenes.hints import Hints, time_in_name
from dustline.readers.scenes.rasters import grid_of, open_raster, park_overlap

PLANETSCOPE_NAME = r"_3B_(AnalyticMS|Visual)(?!.*udm).*\.tiff?$"
#: A finer picture is thinned to this many pixels, from at most `MAX_SOURCE_PIXELS`.
KEPT_PIXELS = 9_000_000
MAX_SOURCE_PIXELS = 2_000_000_000
_COLOURS = ("red", "green", "blue")


def read_picture(bundle: Bundle, path: str, bounds: Bounds, hints: Hints) -> Scene:
    name, sensor = base_name(path), hints.sensor or "planetscope"
    date = hints.day(time_in_name(name), name)
    with open_raster(bundle, path) as dataset:
        numbers = _colour_bands(dataset, name, sensor, hints)
        overlap = park_overlap(dataset, bounds)
        grid = _downsampled(grid_of(dataset).window(*overlap), name)
        colours = dataset.read(numbers, window=Window(*overlap), out_shape=grid.shape, masked=True)
    values = colours.astype(np.float32).filled(np.nan)
    values[:, (values == 0).all(axis=0) | ~np.isfinite(values).all(axis=0)] = np.nan
    if np.isfinite(values).any():
        white = 255 if colours.dtype == np.uint8 else float(np.nanpercentile(values, 99))
        values = np.clip(values / max(white, 1e-6), 0, 1)
    return Scene(sensor, "unstated", date, grid, dict(zip(_COLOURS, values, strict=True)))


def _colour_bands(dataset: DatasetReader, name: str, sensor: str, hints: Hints) -> list[int]:
    if hints.bands:
        numbers = [hints.bands.get(colour, 0) for colour in _COLOURS]
    elif sensor == "planetscope" and dataset.dtypes[0] != "uint8":
        # Analytic products run from blue upwards, whatever their colour tags say.
        numbers = [6, 4, 2] if dataset.count == 8 else [3, 2, 1]
    else:
        tagged = {tag: number for number, tag in enumerate(dataset.colorinterp, 1)}
        numbers = [tagged.get(ColorInterp[colour], n) for n, colour in enumerate(_COLOURS, 1)]
    if not all(1 <= number <= dataset.count for number in numbers):
        raise InputError(
            f"A reference picture needs red, green and blue among the {dataset.count} bands of "
            f"{name} (--bands red=1,green=2,blue=3)."
        )
    return numbers


def _downsampled(grid: Grid, name: str) -> Grid:
    pixels = grid.width * grid.height
    if pixels > MAX_SOURCE_PIXELS:
        raise TooLargeError(
            f"{name} has {pixels:,} pixels over the park; the limit is {MAX_SOURCE_PIXELS:,}."
        )
    step = max(math.sqrt(pixels / KEPT_PIXELS), 1)
    width, height = max(int(grid.width / step), 1), max(int(grid.height / step), 1)
    scale = Affine.scale(grid.width / width, grid.height / height)
    return Grid(grid.crs, grid.transform @ scale, width, height)


def planetscope_file(bundle: Bundle) -> str | None:
    """The picture in a PlanetScope delivery; the colour-balanced one if there is a choice."""
    found = bundle.find(PLANETSCOPE_NAME)
    if len({re.split("_3B_", path, flags=re.IGNORECASE)[0] for path in found}) > 1:
        raise InputError(f"{bundle.name} holds several scenes. Import them one at a time.")
    return max(found, key=lambda path: "visual" in path.lower(), default=None)
