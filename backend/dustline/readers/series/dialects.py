"""Which provider a table is from, and what its title says about it."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from dustline.readers.names import guess_quantity, is_qualifier, key
from dustline.readers.series.providers import PROVIDERS, US_OR_METRIC, Provider
from dustline.readers.tables import RawTable

_IS_US = re.compile(r"(?i)(°|deg ?)?F|mph|in(ch(es)?)?")
_LONGEST_TITLE = 20_000


@dataclass(frozen=True)
class Dialect:
    provider: Provider = field(default_factory=Provider)
    utc_offset: float | None = None
    location: tuple[float, float] | None = None
    units: dict[str, str] = field(default_factory=dict)
    """By column."""
    title_unit: str = ""
    """The one unit that the title names, for columns that state none."""
    meanings: dict[str, tuple[str, int]] = field(default_factory=dict)
    """Column to "quantity[:unit]", with its place in the provider's order of preference."""
    inverters: dict[str, str] = field(default_factory=dict)
    """Column to the inverter that it belongs to."""


def recognise(table: RawTable) -> Dialect:
    title = _title(table)
    provider = next((one for one in PROVIDERS if _fits(one, table, title)), None)
    if provider is None:
        stated = {name: table.unit(name) for name in table.columns}
        is_us = any(_IS_US.fullmatch(u) and guess_quantity(name, u) for name, u in stated.items())
        provider = Provider(doubtful=US_OR_METRIC if is_us else frozenset())
        return Dialect(provider, title_unit=table.title_unit())
    location = _place(provider, title)
    meanings = {name: to for name in table.columns if (to := _meaning(provider, name))}
    statistics = _title_row(table, provider.statistic_row)
    meanings |= {name: ("ignore", 0) for name, kind in statistics.items() if is_qualifier(kind)}
    return Dialect(
        provider,
        utc_offset=_offset(provider, table, title, location),
        location=location,
        units={
            name: found[1]
            for name in (table.columns if provider.unit else ())
            if (found := re.search(provider.unit.replace("{name}", re.escape(name)), title))
        },
        meanings=meanings,
        inverters=_title_row(table, provider.inverter_row),
    )


def _title_row(table: RawTable, row: int | None) -> dict[str, str]:
    cells = table.preamble[row] if row and len(table.preamble) >= -row else []
    return dict(zip(table.columns, cells, strict=False))


def _title(table: RawTable) -> str:
    lines = [" ".join(row)[:500] for row in table.preamble]
    facts = [
        f"{key(name)}={cell[:100]}"
        for names, cells in pairwise(table.preamble[:4])
        for name, cell in zip(names[:50], cells, strict=False)
    ]
    return "\n".join([table.container.removeprefix("zipped "), *facts, *lines])[:_LONGEST_TITLE]


def _fits(provider: Provider, table: RawTable, title: str) -> bool:
    return bool(re.search(provider.title, title)) and all(
        any(re.fullmatch(wanted, name) for name in table.columns) for wanted in provider.columns
    )


def _meaning(provider: Provider, name: str) -> tuple[str, int] | None:
    meanings = enumerate(provider.meanings.items())
    return next(((to, at) for at, (form, to) in meanings if re.fullmatch(form, name[:200])), None)


def _place(provider: Provider, title: str) -> tuple[float, float] | None:
    if not (found := re.search(provider.place, title)):
        return None
    north, east = (float(text.replace(",", ".")) for text in found.groups())
    return (north, east) if abs(north) <= 90 and abs(east) <= 180 else None


def _offset(
    provider: Provider, table: RawTable, title: str, location: tuple[float, float] | None
) -> float | None:
    if provider.offset and (found := re.search(provider.offset, title)):
        seconds = float(found[1].replace(",", ".")) * provider.offset_seconds
        return seconds if abs(seconds) <= 14 * 3600 else None
    # A provider that offers solar time gives whole days in it, which stand for local days.
    if provider.solar_time:
        first = table.text(table.columns[0])
        if not table.find("HR") and first.str.len().max() != len("2025010100"):
            return None
        if location and re.search(provider.solar_time, title):
            return round(location[1] / 15) * 3600
    return 0 if provider.utc and re.search(provider.utc, title) else None
