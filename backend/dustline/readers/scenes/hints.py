"""What the user says about a scene where its files do not."""

import datetime as dt
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from dustline.errors import InputError
from dustline.imagery.scene import CAMERAS, SATELLITES, WAVELENGTHS

BAND_NAMES = (*WAVELENGTHS, "thermal", "scl", "qa60", "qa_pixel")


@dataclass(frozen=True)
class Hints:
    """`bands` numbers a multiband file's bands from 1; `offset` is added to Sentinel-2 counts."""

    sensor: str | None = None
    date: dt.date | None = None
    bands: Mapping[str, int] = field(default_factory=dict)
    level: str | None = None
    offset: int | None = None
    timezone: str = "UTC"

    def __post_init__(self) -> None:
        if self.sensor not in (None, *SATELLITES, *CAMERAS):
            known = ", ".join((*SATELLITES, *CAMERAS))
            raise InputError(f"The sensor {self.sensor!r} is not one of {known}.")
        if self.level not in (None, "toa", "surface"):
            raise InputError(f"The level {self.level!r} is neither toa nor surface.")
        if self.offset not in (None, 0, -1000):
            raise InputError(f"Sentinel-2's offset is 0 or -1000, not {self.offset}.")

    def day(self, stated: dt.datetime | dt.date | None, name: str) -> dt.date:
        """The park's local day of the view: the user's, or else the one that the file states."""
        if self.date:
            return self.date
        if stated is None:
            raise InputError(f"{name} does not say when it was taken. Give its date (--date).")
        if isinstance(stated, dt.datetime):
            return stated.astimezone(ZoneInfo(self.timezone)).date()
        return stated

    def agree(self, name: str, sensor: str, level: str | None) -> None:
        """Refuse a hint that the metadata contradicts, as it would spoil a baseline."""
        for given, stated in ((self.sensor, sensor), (self.level, level)):
            if given and stated and given != stated:
                raise InputError(f"{name} says that it is {stated}, not {given}.")


def parse_bands(text: str) -> dict[str, int]:
    """Band numbers from text such as "green=3,red=4"."""
    bands: dict[str, int] = {}
    for entry in filter(str.strip, text.split(",")):
        name, _, number = (part.strip().lower() for part in entry.partition("="))
        if name not in BAND_NAMES or not re.fullmatch(r"[1-9]\d{0,3}", number):
            raise InputError(
                f"{entry.strip()!r} does not name a band. Write NAME=NUMBER, counting from 1, "
                f"with names from {', '.join(BAND_NAMES)}."
            )
        if name in bands or int(number) in bands.values():
            raise InputError(f"{entry.strip()!r} repeats a band's name or number.")
        bands[name] = int(number)
    return bands


def utc_time(text: str, name: str) -> dt.datetime:
    try:
        time = dt.datetime.fromisoformat(text.strip())
    except ValueError as error:
        raise InputError(f"{name} gives the time {text!r}, which is not ISO 8601.") from error
    if not 1970 <= time.year < 9999:
        raise InputError(f"{name} gives the time {text!r}, which cannot be.")
    return time if time.tzinfo else time.replace(tzinfo=dt.UTC)


def time_in_name(name: str) -> dt.datetime | dt.date | None:
    """The first date in a product's name, with the UTC time that follows it, if any."""
    for date, clock in re.findall(r"(?<!\d)(20\d\d-?\d\d-?\d\d)(?:[T_](\d{6}))?(?!\d)", name):
        with suppress(ValueError):
            day = dt.date.fromisoformat(date)
            return dt.datetime.combine(day, dt.time.fromisoformat(clock), dt.UTC) if clock else day
    return None
