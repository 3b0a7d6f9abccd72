"""The park's window of a raster, read so that GDAL touches that one file and no other."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from pyproj.exceptions import ProjError
from rasterio.enums import MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from dustline.errors import InputError, TooLargeError
from dustline.imagery.grid import Bounds, Grid, Pixels, regrid
from dustline.readers.scenes.bundle import Bundle, base_name

RASTER_NAME = r"\.(tiff?|jp2)$"
MAX_BLOCK_BYTES = 512 * 2**20
#: Files mark gaps with these or beyond, often without declaring it. No measurement lies there.
LOW_FILL, HIGH_FILL = -9999, 65535

# The first bytes choose the driver. GDAL's own guess would also accept formats, such as VRT,
# that name other files and addresses.
_DRIVERS = {
    b"II*\0": "GTiff",
    b"MM\0*": "GTiff",
    b"II+\0": "GTiff",
    b"MM\0+": "GTiff",
    b"\0\0\0\x0cjP  ": "JP2OpenJPEG",
}
#: Stops GDAL from looking for overviews, masks and metadata beside a file.
NO_SIDECARS = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}


@contextmanager
def open_raster(bundle: Bundle, path: str) -> Iterator[DatasetReader]:
    """A GeoTIFF or JPEG 2000 file of the bundle."""
    name, file = base_name(path), bundle.file(path)
    try:
        with rasterio.Env(**NO_SIDECARS), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(file, driver=_driver(file, name)) as dataset:
                check_raster(dataset, name)
                yield dataset
    except ProjError as error:
        raise InputError(f"{name} has a CRS that cannot be placed on the Earth.") from error
    except (RasterioError, CRSError, PermissionError, UnicodeError) as error:
        cause = str(error.__cause__ or error).replace(str(file), name)
        raise InputError(f"{name} is damaged or cannot be read: {cause}") from error


def check_raster(dataset: DatasetReader, name: str) -> None:
    if dataset.tags(ns="OVERVIEWS"):
        raise InputError(f"{name} points to another file for its overviews. Export it afresh.")
    if not dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(f"{name} does not say where it lies. Export it as a GeoTIFF with a CRS.")
    if "complex" in dataset.dtypes[0]:
        raise InputError(f"{name} holds complex numbers, not an optical image.")
    rows, columns = dataset.block_shapes[0]
    if rows * columns * dataset.count * np.dtype(dataset.dtypes[0]).itemsize > MAX_BLOCK_BYTES:
        raise TooLargeError(
            f"{name} is stored in blocks of over {MAX_BLOCK_BYTES >> 20} MB. Export it tiled."
        )


def grid_of(dataset: DatasetReader) -> Grid:
    return Grid(dataset.crs.to_string(), dataset.transform, dataset.width, dataset.height)


def park_overlap(dataset: DatasetReader, bounds: Bounds) -> tuple[int, int, int, int]:
    """Column, row, width and height of the raster's pixels within `bounds`."""
    whole = grid_of(dataset)
    overlap = whole.overlap(Grid.of_bounds(bounds))
    if overlap is None:
        raise InputError(
            f"The scene does not cover the park: it lies around {_middle(whole.bounds)}, "
            f"and the park around {_middle(bounds)}."
        )
    return overlap


def park_grid(dataset: DatasetReader, bounds: Bounds) -> Grid:
    """The raster's own pixels over the whole park: a part off the scene counts as unseen."""
    park_overlap(dataset, bounds)
    return grid_of(dataset).around(bounds).within_limit()


def read_bands(dataset: DatasetReader, grid: Grid, numbers: Sequence[int]) -> list[Pixels]:
    """The bands with these numbers on `grid`, NaN where the file has no data."""
    whole = grid_of(dataset)
    overlap = whole.overlap(grid)
    if overlap is None:
        return [np.full(grid.shape, np.nan, np.float32) for _ in numbers]
    part = whole.window(*overlap).within_limit()
    window = Window(*overlap)
    has_mask = MaskFlags.per_dataset in dataset.mask_flag_enums[0]
    masked = dataset.read_masks(1, window=window) == 0 if has_mask else False
    bands = []
    for stored in dataset.read(list(numbers), window=window):
        with np.errstate(over="ignore"):
            pixels = stored.astype(np.float32)
        pixels[masked | (pixels <= LOW_FILL) | (pixels >= HIGH_FILL)] = np.nan
        if dataset.nodata is not None:
            pixels[stored == dataset.nodata] = np.nan
        bands.append(regrid(pixels, part, grid))
    return bands


def read_band(dataset: DatasetReader, grid: Grid) -> Pixels:
    return read_bands(dataset, grid, [1])[0]


def read_file(bundle: Bundle, path: str, grid: Grid) -> Pixels:
    with open_raster(bundle, path) as dataset:
        return read_band(dataset, grid)


def _driver(file: Path, name: str) -> str:
    with file.open("rb") as stream:
        start = stream.read(8)
    for signature, driver in _DRIVERS.items():
        if start.startswith(signature):
            return driver
    raise InputError(f"{name} is neither a GeoTIFF nor a JPEG 2000 file, the two formats read.")


def _middle(bounds: Bounds) -> str:
    west, south, east, north = bounds
    return f"latitude {(south + north) / 2:.2f}, longitude {(west + east) / 2:.2f}"
