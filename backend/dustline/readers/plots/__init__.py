"""Plot outlines from GeoJSON, KML, KMZ, zipped Shapefiles and GeoPackages."""

from dustline.readers.plots.blocks import split_outline
from dustline.readers.plots.reader import Outline, PlotsFile, read_plots, survey_plots

__all__ = ["Outline", "PlotsFile", "read_plots", "split_outline", "survey_plots"]
