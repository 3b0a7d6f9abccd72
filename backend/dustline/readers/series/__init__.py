"""Weather, production and station tables as intervals of known quantities."""

from dustline.readers.series.options import SeriesOptions, parse_mapping, parse_pairs
from dustline.readers.series.reader import read_series
from dustline.readers.series.result import Column, SeriesTable

__all__ = ["Column", "SeriesOptions", "SeriesTable", "parse_mapping", "parse_pairs", "read_series"]
