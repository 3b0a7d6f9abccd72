"""Wash logs as crews keep them."""

from dustline.readers.cleanings.columns import ROLES
from dustline.readers.cleanings.reader import CleaningLog, LoggedCleaning, read_cleanings

__all__ = ["ROLES", "CleaningLog", "LoggedCleaning", "read_cleanings"]
