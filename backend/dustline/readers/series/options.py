"""What the user can tell the reader."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from dustline.errors import InputError
from dustline.quantities import QUANTITIES
from dustline.readers.tables.stamps import DateOrder
from dustline.readers.units import UNITS, Unit, find_unit

ROLES = {
    "time": "Time (start of the interval)",
    "time_end": "Time (end of the interval)",
    "plot": "Plot name",
    "inverter": "Inverter or sensor name",
    "ignore": "Not used",
}


@dataclass(frozen=True)
class SeriesOptions:
    timezone: str = "UTC"
    """For times that state no offset, in a file that states none."""
    mapping: Mapping[str, str] = field(default_factory=dict)
    """Column name to "quantity[:unit]", or to one of `ROLES`."""
    plot: str | None = None
    assign: Mapping[str, str] = field(default_factory=dict)
    """The file's name for an inverter or plot, or a pattern, to a plot's name or "ignore"."""
    date_order: DateOrder | None = None
    decimal: str | None = None
    sheet: str | None = None
    location: tuple[float, float] | None = None
    """Latitude and longitude, to check sunlight against the sun."""
    known_plots: Sequence[str] | None = None
    """The park's plots. Without them, any name is taken as it stands."""
    ac_kw: Mapping[str | None, float] = field(default_factory=dict)
    """The AC rating of plots, and under None of the park, for an export limit in %."""
    forecast: bool = False
    """Whether the file is known to be a forecast, so that columns named as one are read."""
    skip_absent: bool = False
    """Whether a mapping may name columns that this table lacks, as a feed's does."""


@dataclass(frozen=True)
class Target:
    """What a column holds. `counter` is None where the values are left to show it."""

    quantity: str
    unit: Unit | None = None
    counter: bool | None = None


def parse_pairs(pairs: Iterable[str], form: str) -> dict[str, str]:
    parsed = {}
    for pair in pairs:
        name, _, value = (part.strip() for part in pair.rpartition("="))
        if not name or not value:
            raise InputError(f"'{pair}' is not of the form {form}.")
        parsed[name] = value
    return parsed


def parse_mapping(pairs: Iterable[str]) -> dict[str, str]:
    """A mapping from texts of the form COLUMN=quantity[:unit]."""
    mapping = parse_pairs(pairs, "COLUMN=quantity[:unit]")
    for text in mapping.values():
        parse_target(text)
    return mapping


def parse_target(text: str) -> Target:
    """From "quantity", "quantity:unit", or for totals "quantity:unit:counter" or ":interval"."""
    name, _, spelling = (part.strip() for part in text.partition(":"))
    quantity = name.lower()
    if quantity in ROLES:
        return Target(quantity)
    if quantity not in QUANTITIES:
        raise InputError(
            f"'{name}' is not a quantity. Use one of {', '.join([*QUANTITIES, *ROLES])}."
        )
    counter = None
    if kind := re.search(r"[:\s-]*(counter|cumulative|interval)$", spelling):
        if QUANTITIES[quantity].aggregation != "total":
            raise InputError(f"Only energy and precipitation can be marked '{kind[1]}'.")
        spelling, counter = spelling[: kind.start()], kind[1] != "interval"
    unit = find_unit(quantity, spelling) if spelling else None
    if spelling and unit is None:
        known = ", ".join(unit.label for unit in UNITS[quantity])
        raise InputError(f"'{spelling}' is not a unit of {quantity}. Use one of {known}.")
    return Target(quantity, unit, counter)
