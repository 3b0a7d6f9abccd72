"""A plot's own attributes, from an outline's properties or from a sheet."""

import math
import re
from collections.abc import Mapping
from typing import NoReturn

import numpy as np
import pandas as pd

from dustline.errors import InputError
from dustline.readers.names import key, split_unit, tidy_label, words
from dustline.readers.questions import OpenQuestionError, listed
from dustline.readers.tables import read_table
from dustline.readers.tables.numbers import is_no_value, parse_numbers
from dustline.readers.tables.stamps import DAY, parse_stamps

Attributes = dict[str, float | str]

_RANGES = {
    "dc_kw": (0.001, 1e7),
    "ac_kw": (0.001, 1e7),
    "tilt": (0, 90),
    "azimuth": (0, 360),
    "stow_tilt": (0, 90),
    "tariff_per_kwh": (0, 1e9),
    "dc_losses": (0, 0.5),
    "bifacial_gain": (0, 0.5),
}
_TEXTS = ("mount", "module", "inverter", "commissioned")
_SHARES = ("dc_losses", "bifacial_gain")
_COMMISSIONED = ("cod", "commissioningdate", "dateofcommissioning", "commissionedon")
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
    if key(field) in _COMMISSIONED:
        return "commissioned", 1
    return next(((name, 0.01 if name in _SHARES and "%" in field else 1) for name in known), None)


def read_attributes(properties: Mapping[str, object], plot: str) -> Attributes:
    attributes: Attributes = {}
    for field, value in properties.items():
        known = attribute_of(field)
        if known is None or value is None or is_no_value(str(value)):
            continue
        name, factor = known
        value = tidy_label(str(value))
        if name == "mount":
            attributes[name] = _mount(str(value), plot)
        elif name == "commissioned":
            attributes[name] = _days(pd.Series([value], dtype=object))[0] or _no_day(value, plot)
        elif name in _TEXTS:
            attributes[name] = str(value).strip()
        else:
            attributes[name] = _number(name, value, factor, plot)
    return attributes


def _days(cells: pd.Series) -> list[str]:
    """ISO dates, empty where a cell is none."""
    try:
        wall = parse_stamps(cells, None).wall
    except OpenQuestionError as unsettled:
        raise InputError(f"{unsettled.questions[0].text} Write them as 2025-04-03.") from unsettled
    return [str(np.datetime64(int(at // DAY), "D")) if np.isfinite(at) else "" for at in wall]


def _no_day(value: str, plot: str) -> NoReturn:
    raise InputError(f"Plot '{plot}' was commissioned on '{value[:40]}', which is not a date.")


def _mount(text: str, plot: str) -> str:
    for mount, spellings in _MOUNTS.items():
        if re.fullmatch(spellings, words(text).replace(" ", "")):
            return mount
    raise InputError(f"The mount of plot '{plot}' is '{text[:40]}'. Use fixed or tracker.")


def _number(name: str, value: object, factor: float, plot: str) -> float:
    text = str(value).removesuffix("°")
    if name in _SHARES and text.endswith("%"):
        text, factor = text[:-1], 0.01
    elif name.endswith("_kw") and (sized := re.fullmatch(r"(?i)(.*\d) ?([km])w(p|dc|ac)?", text)):
        text, factor = sized[1], 1000 if sized[2] in "mM" else 1
    # With three digits after it, a comma could be either mark.
    text = re.sub(r"^(\d+),(\d\d?)$", r"\1.\2", text)
    try:
        number = float(text) * factor
    except ValueError:
        number = math.nan
    low, high = _RANGES[name]
    if not low <= number <= high:
        raise InputError(
            f"The {name} of plot '{plot}' is '{str(value)[:40]}'. "
            f"It must be a number from {low:g} to {high:,.10g}."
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
        if numbers.unit == "%" and fields[column] in _SHARES:
            continue
        if numbers.unit and key(numbers.unit) not in (key(split_unit(column)[1]), ""):
            raise InputError(f"The cells of '{column}' are in {numbers.unit}, unlike its name.")
        cells[column] = numbers.values.astype(object).fillna(numbers.unreadable)
    for column in (column for column, name in fields.items() if name == "commissioned"):
        dated = table.text(column).dropna()
        cells[column] = pd.Series(_days(dated), dated.index).where(lambda day: day != "", dated)
    return {
        name: read_attributes(cells.loc[row].dropna().to_dict(), name)
        for row, name in names.dropna().items()
        if key(name) != "total"
    }
