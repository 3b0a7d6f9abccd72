"""Small made-up scenes at Bhadla, in memory and as files."""

import datetime as dt

import numpy as np
import rasterio
import shapely
from rasterio.transform import Affine

from dustline.imagery.grid import LON_LAT, Grid, project
from dustline.imagery.scene import Scene

#: 600 m square.
GRID = Grid("EPSG:32642", Affine(10, 0, 790_000, 0, -10, 3_046_000), 60, 60)
#: Mean surface reflectance of the Bhadla plant in early 2025.
MODULES = {
    "blue": 0.115,
    "green": 0.137,
    "red": 0.162,
    "nir": 0.198,
    "swir1": 0.316,
    "swir2": 0.242,
}
DAY = dt.date(2025, 3, 10)


def outline(column, row, width, height):
    """A block of GRID's pixels, in longitude and latitude."""
    left, top = GRID.transform @ (column, row)
    box = shapely.box(left, top - 10 * height, left + 10 * width, top)
    return project([box], GRID.crs, LON_LAT)[0]


BOUNDS = outline(11, 11, 38, 38).bounds


def scene(date=DAY, sensor="sentinel-2", level="surface", composite=False, **bands):
    values = {n: np.full(GRID.shape, v, np.float32) for n, v in (MODULES | bands).items()}
    return Scene(sensor, level, date, GRID, values, composite)


def write_raster(path, bands, dtype="uint16", grid=GRID, names=None, **options):
    """A file with one band for each number or array in `bands`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".jp2":
        options |= {"driver": "JP2OpenJPEG", "reversible": "YES", "quality": 100}
    place = {"crs": grid.crs, "transform": grid.transform, "width": grid.width}
    options = {"driver": "GTiff", "height": grid.height, "dtype": dtype, **place, **options}
    with rasterio.open(path, "w", count=len(bands), **options) as file:
        file.write(np.stack([np.full(grid.shape, band, dtype) for band in bands]))
        if names:
            file.descriptions = tuple(names)
    return path


def write_export(path, **bands):
    """Named reflectance bands, as a user would export them."""
    values = MODULES | bands
    return write_raster(path, list(values.values()), "float32", names=list(values))
