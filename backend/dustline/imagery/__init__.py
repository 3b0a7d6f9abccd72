"""Sand indices, temperature and plot statistics from scenes, after Supe et al. 2020."""

from dustline.imagery.assessment import Assessment, assess, random_points
from dustline.imagery.change import change_from_clean
from dustline.imagery.grid import Grid
from dustline.imagery.indices import dbsi, layers, ndsi, ndvi, rndsi
from dustline.imagery.scene import Scene, monthly_median
from dustline.imagery.temperature import Atmosphere, with_surface_temperature
from dustline.imagery.zonal import Zones, plot_statistics

__all__ = [
    "Assessment",
    "Atmosphere",
    "Grid",
    "Scene",
    "Zones",
    "assess",
    "change_from_clean",
    "dbsi",
    "layers",
    "monthly_median",
    "ndsi",
    "ndvi",
    "plot_statistics",
    "random_points",
    "rndsi",
    "with_surface_temperature",
]
