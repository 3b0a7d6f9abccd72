"""Which columns hold values and which label them, in long and wide tables."""

import re
from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from dustline.errors import InputError
from dustline.quantities import QUANTITIES
from dustline.readers.limits import MAX_COLUMNS
from dustline.readers.names import (
    Guess,
    family,
    guess_quantity,
    is_qualifier,
    key,
    split_unit,
    words,
)
from dustline.readers.questions import listed
from dustline.readers.series.assignment import assigned
from dustline.readers.series.dialects import Dialect
from dustline.readers.series.options import SeriesOptions, Target, parse_target
from dustline.readers.series.registers import tariff_groups, without_tariff
from dustline.readers.series.result import Column
from dustline.readers.tables import RawTable
from dustline.readers.tables.raw import as_text
from dustline.readers.units import find_unit, is_unit
from dustline.readers.vocabulary import in_english

PRODUCTION = ("ac_power", "dc_power", "energy")

_PARAMETER_NAMES = (
    "parameter",
    "parameter.name",
    "variable",
    "quantity",
    "metric",
    "signal",
    "tag",
    "tag name",
)
_UNIT_NAMES = ("unit", "units", "parameter.units")
_EQUIPMENT = re.compile(
    r"(?i)(?<![a-z])(?:inv(?:erter)?|wr|block|plot|pcs|pcu|icr|its|meter|zone)"
    r"[ _#.-]*(?:[a-z]?\d+[a-z]?|(?<=[ _-])[a-z])(?![a-z0-9])"
)
_TOTAL = re.compile(
    r"(?!.*\b(inv\w*|wr|pcs|pcu) \w{1,3}\b)"
    r"((.* )?((sub)?total|summe|suma|somme|soma)|total \D*|(.* )?meter( .*)?)"
    r"|sum|all( inverters)?|plant|site|system|average|avg|mean|grid( end| side)?|poi|合计|总计"
)


@dataclass
class ValueColumn:
    """The cells of one measured thing: a column, or in a long table one parameter's rows."""

    column: Column
    cells: pd.Series
    stated_unit: str = ""
    source: str | None = None
    target: Target | None = None
    mapped: bool = False
    rank: int = 0
    """How surely the name points to the quantity; 0 for the quantity's own name, less for a
    provider's known column."""
    guess: Guess | None = None
    registers: list["ValueColumn"] = field(default_factory=list)
    """The same meter's other tariffs, whose values are added to these."""

    @property
    def quantity(self) -> str:
        return self.target.quantity if self.target else ""

    @property
    def kind(self) -> tuple[str, str]:
        """Equal for columns that differ only by a number."""
        return self.quantity, family(self.column.name, of_production=self.quantity in PRODUCTION)


@dataclass
class TableLayout:
    columns: dict[str, Column]
    targets: dict[str, Target]
    """The user's mapping, by the names that the file has."""
    parameter: str | None = None
    channels: list[ValueColumn] = field(default_factory=list)

    def mapped_to(self, role: str) -> tuple[str, ...]:
        return tuple(name for name in self.columns if self.targets.get(name) == Target(role))


def lay_out(table: RawTable, dialect: Dialect, options: SeriesOptions) -> TableLayout:
    # InfluxDB's "_field" is matched to the letter, since a plain "Field" is a place.
    parameter = "_field" if "_field" in table.frame else table.find(*_PARAMETER_NAMES)
    value = table.find("value", "reading")
    if parameter and value:
        channels = _long_channels(table, parameter, value)
    else:
        parameter, channels = None, [_wide_channel(table, name, dialect) for name in table.columns]
        _take_unit_column(table, channels, options)
    columns = {name: _column(name, table.frame[name]) for name in table.columns if parameter}
    columns |= {channel.column.name: channel.column for channel in channels}
    if parameter and value:
        columns[parameter].note = "Names the quantity of each row."
        columns[value].note = "Holds the values of the quantities below."
        for name in filter(None, (parameter, value, table.find(*_UNIT_NAMES))):
            columns[name].in_long_layout = True
    return TableLayout(columns, _targets(options, list(columns)), parameter, channels)


def _column(name: str, cells: pd.Series) -> Column:
    filled = cells.iloc[:: max(1, len(cells) // 7)].dropna()
    return Column(name, as_text(filled.iloc[len(filled) // 2])[:40] if len(filled) else "")


def _wide_channel(table: RawTable, name: str, dialect: Dialect) -> ValueColumn:
    first, last = table.sections.get(name, (None, None))
    cells = table.frame[name].loc[first:last]
    unit = dialect.units.get(name) or table.unit(name)
    return ValueColumn(_column(name, cells), cells, unit, dialect.inverters.get(name) or None)


def _take_unit_column(table: RawTable, channels: list[ValueColumn], options: SeriesOptions) -> None:
    """A column of units belongs to the column that it is named after, or to any that it fits."""
    of_units = {words(name): name for name in table.columns if re.search(r"\bunits?$", words(name))}
    for channel in channels if of_units else ():
        name = channel.column.name
        stem = words(name).removesuffix(" value")
        own = (of_units.get(form) for form in (f"{stem} unit", f"{stem} units", "unit", "units"))
        column = next(filter(None, own), None)
        if column is None or channel.stated_unit or name in of_units.values():
            continue
        units = table.text(column)
        spellings = units.value_counts().index[:20]
        if not len(spellings) or not all(map(is_unit, spellings)):
            continue
        guess = guess_quantity(name, spellings[0])
        quantity = options.mapping.get(name) or (guess.quantity if guess else "")
        if quantity in QUANTITIES and find_unit(quantity, spellings[0]):
            channel.stated_unit = spellings[0]
            if len(spellings) > 1:
                channel.cells = (table.text(name) + " " + units).rename(name)


def _long_channels(table: RawTable, parameter: str, value: str) -> list[ValueColumn]:
    unit = table.find(*_UNIT_NAMES)
    names = table.text(parameter)
    units = table.text(unit).fillna("") if unit else pd.Series("", table.frame.index)
    groups = table.frame[value].groupby([names, units], sort=False)
    if groups.ngroups > MAX_COLUMNS:
        raise InputError(f"The column '{parameter}' names more than {MAX_COLUMNS:,} quantities.")
    found = list(groups)
    spellings = [name for (name, _), _ in found]
    channels = []
    for (name, stated), cells in found:
        title = f"{name} ({stated})" if spellings.count(name) > 1 else name
        column = _column(title, cells)
        channels.append(ValueColumn(column, cells.rename(title), stated or split_unit(name)[1]))
    return channels


def _targets(options: SeriesOptions, names: list[str]) -> dict[str, Target]:
    targets = {}
    for wanted, text in options.mapping.items():
        matches = (
            [name for name in names if name == wanted]
            or [name for name in names if words(name) == words(wanted)]
            or [name for name in names if key(name) == key(wanted)]
            or [name for name in names if name.endswith(f" {wanted}")]
        )
        is_pattern = False
        if not matches and "*" in wanted:
            matches = [name for name in names if assigned(name, {wanted: text})]
            is_pattern = bool(matches)
        if not matches and options.skip_absent:
            continue
        if len(matches) != 1 and not is_pattern:
            problem = "several columns like" if matches else "no column"
            raise InputError(
                f"The file has {problem} '{wanted}'. Its columns are {listed(names, 30)}."
            )
        for name in matches:
            if not is_pattern or name not in targets:
                targets[name] = parse_target(text)
    return targets


def choose_channels(
    layout: TableLayout, dialect: Dialect, options: SeriesOptions
) -> list[ValueColumn]:
    """The channels that hold a quantity, surest first."""
    chosen = []
    added = _join_registers(layout, options)
    for channel in layout.channels:
        name = channel.column.name
        if channel.column.use != "ignore" or name in added:
            continue
        _take_title_unit(channel, dialect.title_unit, options)
        if name in layout.targets:
            channel.target, channel.mapped, channel.rank = layout.targets[name], True, 0
        elif name in dialect.meanings:
            meaning, place = dialect.meanings[name]
            channel.target, channel.rank = parse_target(meaning), place - 1000
        elif guess := _guess(channel, options):
            unit = find_unit(guess.quantity, guess.unit) if guess.unit else None
            channel.target, channel.rank = Target(guess.quantity, unit), guess.rank
            channel.guess = guess
        if channel.quantity in (*QUANTITIES, "irradiance"):
            chosen.append(channel)
    _share_answers(chosen)
    chosen = _without_superseded(_without_forecasts(chosen, options), options)
    _name_sources(chosen, options)
    return sorted(_without_totals(chosen, options), key=lambda channel: channel.rank)


def _join_registers(layout: TableLayout, options: SeriesOptions) -> set[str]:
    """One channel stands for all of a meter's tariffs. Returns the names of the others."""
    channels = {
        one.column.name: one
        for one in layout.channels
        if layout.targets.get(one.column.name, Target("energy")).quantity == "energy"
    }
    added: set[str] = set()
    for names in tariff_groups({name: one.stated_unit for name, one in channels.items()}):
        # T1 and T2 may also be transformers, each with a plot of its own.
        labels = [*names, *(split_unit(name)[0] for name in names)]
        if any(assigned(label, options.assign) for label in labels) or (
            len({_label(name, options) for name in names}) > 1
        ):
            continue
        first, *others = sorted(names, key=lambda name: name not in layout.targets)
        channels[first].registers = [channels[name] for name in others]
        added.update(others)
    return added


def _share_answers(channels: list[ValueColumn]) -> None:
    """What is said of "INV1 Power" holds for "INV2 Power", so that 22 inverters take one answer."""
    answers = {(one.kind[1], one.stated_unit): one.target for one in channels if one.mapped}
    for channel in channels:
        answer = answers.get((channel.kind[1], channel.stated_unit))
        if answer is None or channel.guess is None or channel.quantity not in PRODUCTION:
            continue
        # "Generation" may turn out to be energy; but one input may be DC, and the next AC.
        if answer.quantity in (channel.quantity, "energy"):
            channel.target, channel.guess, channel.rank = answer, None, 0


def _take_title_unit(channel: ValueColumn, unit: str, options: SeriesOptions) -> None:
    if channel.stated_unit or not unit or not (guess := _guess(channel, options)):
        return
    # "Generation" and "INV 3" may be power or energy; "Power" is not energy.
    either = guess.quantity == "ac_power" and "power" not in words(channel.column.name)
    kinds = ("ac_power", "energy") if either else (guess.quantity.replace("irradiance", "ghi"),)
    if any(find_unit(quantity, unit) for quantity in kinds):
        channel.stated_unit = unit


def _without_forecasts(channels: list[ValueColumn], options: SeriesOptions) -> list[ValueColumn]:
    """Beside measurements, forecast columns are not read; in a forecast, they come first."""
    foreseen = [channel for channel in channels if channel.guess and channel.guess.forecast]
    if options.forecast:
        for channel in foreseen:
            channel.rank = 1
    if options.forecast or len(foreseen) == len(channels):
        return channels
    for channel in foreseen:
        channel.column.note = "Is a forecast, not a measurement."
    return [channel for channel in channels if not (channel.guess and channel.guess.forecast)]


def _without_superseded(channels: list[ValueColumn], options: SeriesOptions) -> list[ValueColumn]:
    """A mapped quantity is not also detected, except for other plots and for fellow inverters."""
    mapped = [channel for channel in channels if channel.mapped]
    taken = {channel.quantity: channel.column.name for channel in mapped}
    numbered = {channel.kind for channel in mapped if channel.quantity in PRODUCTION}
    by_label = {channel.quantity for channel in mapped if _label(channel.column.name, options)}

    def stays(channel: ValueColumn) -> bool:
        if channel.mapped or channel.quantity not in taken or channel.kind in numbered:
            return True
        label = _label(channel.column.name, options)
        return bool(label) and (
            channel.quantity in by_label or label in (options.known_plots or ())
        )

    for channel in channels:
        if not stays(channel):
            channel.column.note = f"'{taken[channel.quantity]}' is used instead."
    return list(filter(stays, channels))


def _guess(channel: ValueColumn, options: SeriesOptions) -> Guess | None:
    name = without_tariff(channel.column.name) if channel.registers else channel.column.name
    if label := _label(name, options):
        rest = name.replace(label, "", 1).strip(" :_-./,")
        rest = "" if is_unit(rest) else rest
        # "Inverter 3 (kW)" says nothing but its unit.
        return guess_quantity(
            rest if key(rest) and rest != channel.stated_unit else "output", channel.stated_unit
        )
    *groups, own = re.split(r": (?![^(]*\))|(?<=\)), ", name)
    guess = guess_quantity(own, channel.stated_unit)
    # A group above the header is a device, unless it is a word such as "Forecast" or "Wind".
    if groups and (guess is None or is_qualifier(groups[-1])):
        whole = guess_quantity(f"{groups[-1]} {own}", channel.stated_unit)
        return whole if guess or (whole and not whole.unknown) else None
    return guess


def _label(name: str, options: SeriesOptions) -> str | None:
    """The plot or inverter that a column's name carries, as in "INV 3 AC power"."""
    for plot in sorted(options.known_plots or (), key=len, reverse=True):
        starts = name.startswith(plot) and not name[len(plot) :][:1].isalnum()
        ends = len(plot) > 2 and not plot.isdecimal() and split_unit(name)[0].endswith(f" {plot}")
        if (starts or ends) and not guess_quantity(plot):
            return plot
    found = list(_EQUIPMENT.finditer(name))
    return name[found[0].start() : found[-1].end()] if found else None


def _name_sources(channels: list[ValueColumn], options: SeriesOptions) -> None:
    columns_of = Counter(channel.quantity for channel in channels)
    numbered = Counter(channel.kind for channel in channels)
    for channel in channels:
        name = channel.column.name
        label = _label(name, options)
        if name in options.assign:
            channel.source = name
        elif channel.quantity not in PRODUCTION:
            channel.source = label if label in (options.known_plots or ()) else None
        elif channel.source is None:
            several = columns_of[channel.quantity] > 1
            group = name.split(": ")[0] if ": " in name and several else None
            stands_alone = (channel.mapped and several) or numbered[channel.kind] > 1
            channel.source = label or group or (split_unit(name)[0] if stands_alone else None)


def _without_totals(channels: list[ValueColumn], options: SeriesOptions) -> list[ValueColumn]:
    """A plant's total or its meter, added to its inverters, would count their output twice."""

    def is_total(channel: ValueColumn) -> bool:
        source = channel.source
        if channel.mapped or source in (*options.assign, *(options.known_plots or ())):
            return False
        return source is None or is_total_name(source) or is_beside_production(source)

    in_parts = {c.quantity for c in channels if c.quantity in PRODUCTION and not is_total(c)}
    exact = {c.quantity for c in channels if c.rank == 0 and is_total(c)} & in_parts
    kept = []
    for channel in channels:
        if channel.quantity in exact and channel.rank:
            channel.column.note = f"The column {channel.quantity} is used instead."
        elif channel.quantity in in_parts - exact and is_total(channel):
            channel.column.note = "The columns of its parts are used instead."
        else:
            kept.append(channel)
    return kept


def is_total_name(source: str) -> bool:
    return bool(_TOTAL.fullmatch(in_english(words(source))))


def is_beside_production(source: str) -> bool:
    """A row or a device such as "Budget", "Forecast", "Battery" or "Check meter"."""
    return (len(source) > 2 and is_qualifier(source)) or "check meter" in words(source)
