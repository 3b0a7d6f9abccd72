"""A plot's own attributes, from an outline's properties or from a sheet."""

import math
import re
from collections.abc import Mapping

from dustline.errors import InputError
from dustline.readers.names import key, split_unit, tidy_label, words
from dustline.readers.questions import listed
from dustline.readers.tables import read_table
from dustline.readers.tables.numbers import parse_numbers

Attributes = dict[str, float | str]

_RANGES = {
    "dc_kw": (0.001, 1e7),
    "ac_kw": (0.001, 1e7),
    "tilt": (0, 90),
    "azimuth": (0, 360),
    "stow_tilt": (0, 90),
    "tariff_per_kwh": (0, 1e9),
}
_TEXTS = ("mount", "module", "inverter")
_CAPACITY = re.compile(r"(?:(dc|ac)(?:capacity|power)?|capacity(dc|ac)?)?([km])w(p|dc|ac)?")
_MOUNTS = {
    "fixed": "fixed|fixedtilt|static",
    "tracker": r"tracker|tracking|singleaxis\w*|h?sat|1axis",
}


def attribute_of(field: str) -> tuple[str, float] | None:
    """The attribute that a field holds, and the factor to its unit: "DC (MW)" is dc_kw × 1000."""
    if capacity := _CAPACITY.fullmatch(words(field).replace(" ", "")):
        side = capacity[1] or capacity[2] or capacity[4]
        factor = 1000 if capacity[3] == "m" else 1
        return ("ac_kw" if side == "ac" else "dc_kw", factor) if side else None
    spelled = {words(field).replace(" ", ""), key(field).removeprefix("surface")}
    known = (name for name in (*_RANGES, *_TEXTS) if name.replace("_", "") in spelled)
    return next(((name, 1) for name in known), None)


def read_attributes(properties: Mapping[str, object], plot: str) -> Attributes:
    attributes: Attributes = {}
    for field, value in properties.items():
        known = attribute_of(field)
        if known is None or value is None or str(value).strip() == "":
            continue
        name, factor = known
        value = tidy_label(str(value))
        if name == "mount":
            attributes[name] = _mount(str(value), plot)
        elif name in _TEXTS:
            attributes[name] = str(value).strip()
        else:
            attributes[name] = _number(name, value, factor, plot)
    return attributes


def _mount(text: str, plot: str) -> str:
    for mount, spellings in _MOUNTS.items():
        if re.fullmatch(spellings, words(text).replace(" ", "")):
            return mount
    raise InputError(f"The mount of plot '{plot}' is '{text[:40]}'. Use fixed or tracker.")


def _number(name: str, value: object, factor: float, plot: str) -> float:
    try:
        number = float(str(value).removesuffix("°")) * factor
    except ValueError:
        number = math.nan
    low, high = _RANGES[name]
    if not low <= number <= high:
        raise InputError(
            f"The {name} of plot '{plot}' is '{str(value)[:40]}'. "
            f"It must be a number from {low:g} to {high:,.0f}."
        )
    return number


def read_attribute_sheet(data: bytes, decimal: str | None = None) -> dict[str, Attributes]:
    """Attributes by plot name. An empty cell says nothing."""
    table = read_table(data)
    names = table.labels(table.require("plot", "name", "plot name", "plot id", "block"))
    fields = {column: known[0] for column in table.columns if (known := attribute_of(column))}
    if not fields:
        raise InputError(
            f"The sheet has none of the columns {', '.join([*_RANGES, *_TEXTS])}. "
            f"Its columns are {listed(table.columns)}."
        )
    if repeated := list(names.dropna()[names.dropna().duplicated()]):
        raise InputError(f"The sheet lists {listed(repeated)} more than once.")
    cells = table.frame[list(fields)].copy()
    for column in (column for column, name in fields.items() if name in _RANGES):
        numbers = parse_numbers(table, cells[column], decimal)
        if numbers.unit and key(numbers.unit) not in (key(split_unit(column)[1]), ""):
            raise InputError(f"The cells of '{column}' are in {numbers.unit}, unlike its name.")
        cells[column] = numbers.values.astype(object).fillna(numbers.unreadable)
    return {
        name: read_attributes(cells.loc[row].dropna().to_dict(), name)
        for row, name in names.dropna().items()
        if key(name) != "total"
    }
