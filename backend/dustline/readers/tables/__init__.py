"""Any tabular file as a raw table, and its cells as numbers and times."""

from dustline.readers.tables.files import read_table
from dustline.readers.tables.numbers import read_numbers
from dustline.readers.tables.raw import RawTable
from dustline.readers.tables.times import read_times

__all__ = ["RawTable", "read_numbers", "read_table", "read_times"]
