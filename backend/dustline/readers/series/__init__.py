"""Weather, production and station tables as intervals of known quantities."""

from dustline.readers.series.options import SeriesOptions, parse_mapping, parse_pairs
from dustline.readers.series.reader import read_series
from dustline.readers.series.result import Column, Part, SeriesTable
from dustline.readers.series.sources import combine

__all__ = [
    "Column",
    "Part",
    "SeriesOptions",
    "SeriesTable",
    "combine",
    "parse_mapping",
    "parse_pairs",
    "read_series",
]
