"""A table of points that someone has judged soiled or clean."""

from dataclasses import dataclass

from dustline.errors import InputError, TooLargeError
from dustline.readers.tables import read_numbers, read_table

MAX_POINTS = 10_000
_VERDICTS = dict.fromkeys(("soiled", "dirty", "dusty", "1", "true", "yes"), True) | dict.fromkeys(
    ("clean", "0", "false", "no"), False
)


@dataclass(frozen=True)
class Point:
    """`soiled` is None where the person could not tell."""

    longitude: float
    latitude: float
    soiled: bool | None


def read_points(data: bytes) -> list[Point]:
    """Rows of `longitude`, `latitude` and `label` (soiled or clean; 1 or 0)."""
    table = read_table(data)
    if len(table.frame) > MAX_POINTS:
        raise TooLargeError(f"The file has over {MAX_POINTS:,} points, which is the limit.")
    longitudes = read_numbers(table, table.require("longitude", "lon", "lng", "long"))
    latitudes = read_numbers(table, table.require("latitude", "lat"))
    labels = table.text(table.require("label", "soiled", "class")).fillna("")
    points = []
    for row, longitude, latitude, label in zip(
        labels.index, longitudes, latitudes, labels, strict=True
    ):
        if not (abs(longitude) <= 180 and abs(latitude) <= 90):
            raise InputError(f"Row {row} has no longitude and latitude in degrees.")
        if label.lower() not in _VERDICTS:
            raise InputError(f"Row {row} has the label {label!r}. Write soiled or clean.")
        points.append(Point(longitude, latitude, _VERDICTS[label.lower()]))
    return points
