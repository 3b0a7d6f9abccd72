"""Small made-up scenes at Bhadla, in memory and as files."""

import datetime as dt

import numpy as np
import rasterio
import shapely
from rasterio.transform import Affine

from dustline.imagery.grid import LON_LAT, Grid, project
from dustline.imagery.scene import Scene
from dustline.park_config import ParkConfig
from dustline.services import parks, plots
from dustline.services.access import SYSTEM
from dustline.services.satellite import scenes
from dustline.services.satellite.survey import Survey
from tests.support.parks import add_park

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
CORNERS = [(column, row) for row in (15, 33) for column in (12, 25, 38)]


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


def add_satellite_park(db, **satellite):
    """A park on GRID whose plots P1 to P6 are ten pixels square, in two rows of three."""
    park = add_park(db, plot_count=0, satellite={"inset_m": 0} | satellite)
    outlines = [plots.NewPlot(f"P{n}", outline(*at, 10, 10)) for n, at in enumerate(CORNERS, 1)]
    plots.save(db, park, outlines, by=SYSTEM)
    return park


def by_plot(*values):
    """A band with these values in P1, P2, ... and the last of them everywhere else."""
    band = np.full(GRID.shape, values[-1], np.float32)
    for (column, row), value in zip(CORNERS, values, strict=False):
        band[row : row + 10, column : column + 10] = value
    return band


def store_scenes(db, park, *views, source="file"):
    return scenes.store(db, Survey(db, park), views, source, by=SYSTEM)


def change_settings(db, park, **satellite):
    config = park.config.model_dump()
    config["satellite"] |= satellite
    parks.configure(db, park, ParkConfig.model_validate(config), by=SYSTEM)
