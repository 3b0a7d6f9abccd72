"""Whether a column that was chosen by its name can be trusted to hold that quantity."""

import re

import numpy as np
import pandas as pd

from dustline.intervals import Intervals
from dustline.quantities import QUANTITIES
from dustline.readers.names import key, words
from dustline.readers.qualifiers import unknown_words
from dustline.readers.questions import OpenQuestionError, Question, listed
from dustline.readers.series.layout import PRODUCTION, ValueColumn
from dustline.readers.series.options import SeriesOptions, Target
from dustline.readers.series.providers import SUNLIGHT
from dustline.readers.series.result import Part, SeriesTable
from dustline.readers.tables import RawTable, read_numbers
from dustline.readers.tables.numbers import parse_numbers
from dustline.readers.vocabulary import in_english

_EASILY_MISTAKEN = (*PRODUCTION, *SUNLIGHT, "temp_air")
_OF_A_STATION = ("relative_humidity", "wind_speed", "precipitation", "pm10", "pm2_5", "temp_module")
_BARE_TEMPERATURE = re.compile(r"(avg|mean|average)?temp(eratur[ea]?)?(avg|mean)?")
_ELECTRICAL = re.compile(r"\b(mppt|volt\w*|freq\w*|[uvi] ?(ac|dc|pv)|fac|inverter|inv|hz)\b")
_IN_AN_INVERTER = re.compile(r"^(?!.*\b(amb|out|ext)\w*).*\b(inv|inverter|wr|pcs|pcu)\b")
_HOTTEST_AIR = 54
_EXPORT = re.compile(r"\b(export\w*|feed ?in|sold|grid)\b")
_OUTWARD = re.compile(r"\b(export\w*|deliver\w+)\b")
_INWARD = re.compile(r"\b(import\w*|receiv\w+)\b")
_OWN_USE = re.compile(r"\b(load|self|(?<!aux )(?<!auxiliary )consum\w+|purchas\w+|batt\w*)\b")


def place_sunlight(channels: list[ValueColumn], result: SeriesTable) -> list[ValueColumn]:
    """A sensor logged beside modules or inverters lies in their plane; a station's lies flat."""
    held = {channel.quantity for channel in channels}
    unplaced = [channel for channel in channels if channel.quantity == "irradiance"]
    planes = {"poa_global": "on the panels (poa_global)", "ghi": "on the ground (ghi)"}
    chosen, other = planes if held & {"temp_module", *PRODUCTION} else reversed(planes)
    if not unplaced or held & {chosen, "poa_global"}:
        return [channel for channel in channels if channel.quantity != "irradiance"]
    for channel in unplaced:
        channel.target = Target(chosen)
    result.warnings.append(
        f"'{unplaced[0].column.name}' does not say how its sensor lies, and was read as sunlight "
        f"{planes[chosen]}, not {planes[other]}."
    )
    return channels


def without_inverter_heat(
    table: RawTable, channels: list[ValueColumn], result: SeriesTable
) -> list[ValueColumn]:
    """In an inverter's own log, a plain "Temperature" is that of its electronics."""
    held = {channel.quantity for channel in channels}
    is_electrical = any(_ELECTRICAL.search(words(name)) for name in table.columns)
    has_station = held & {*_OF_A_STATION} and not (
        is_electrical and held <= {*PRODUCTION, "temp_air", "temp_module"}
    )
    is_inverters = held & {*PRODUCTION} and not has_station
    is_inverters = is_inverters and (is_electrical or not held & {*SUNLIGHT})
    kept = []
    for channel in channels:
        name = channel.column.name
        is_bare = is_inverters and _is_bare_temperature(name)
        is_doubtful = is_bare or _IN_AN_INVERTER.search(words(name))
        if channel.guess and channel.quantity == "temp_air" and is_doubtful:
            channel.column.note = "May be the inverter's own temperature."
            result.warnings.append(
                f"'{channel.column.name}' may be the inverter's own temperature, and was not used. "
                "If it is the air's or the modules', map it as temp_air or temp_module."
            )
        else:
            kept.append(channel)
    return kept


def check_name(
    channel: ValueColumn, channels: list[ValueColumn], table: RawTable, options: SeriesOptions
) -> None:
    """Ask about a word in the name that is not understood, or that makes it a forecast."""
    if channel.guess is None:
        return
    if channel.guess.forecast and not options.forecast:
        raise _ask(channel, "is named as a forecast", "--issued TIME if the file is one, ")
    # A unit vouches for rain or wind, which have no look-alikes as production and sunlight have.
    is_unvouched = channel.quantity in ("precipitation", "wind_speed") and not channel.stated_unit
    if channel.quantity not in _EASILY_MISTAKEN and not is_unvouched:
        return
    name = in_english(words(channel.column.name))
    is_export = channel.quantity in PRODUCTION and _EXPORT.search(name)
    if is_export and any(_OWN_USE.search(in_english(words(other))) for other in table.columns):
        raise _ask(channel, "seems to hold what is left after the site's own use")
    # A word that also stands in the title, or in weather's and production's names, names the site.
    names = [*(options.known_plots or ()), *options.assign, options.plot or ""]
    names += [cell for row in table.preamble if sum(map(bool, row)) < 2 for cell in row]
    for other in channels:
        is_kin = {other.quantity, channel.quantity} <= {*PRODUCTION} or (
            {other.quantity, channel.quantity} <= {*SUNLIGHT}
        )
        is_twin = other is not channel and other.kind == channel.kind
        if is_twin or not (is_kin or other.quantity == channel.quantity):
            names.append(other.column.name)
    known = {word for text in names for word in unknown_words(in_english(words(text)))}
    known |= {word for plot in options.known_plots or () for word in words(plot).split()}
    if unknown := [word for word in channel.guess.unknown if word not in known]:
        raise _ask(channel, f"has {listed(unknown, 3)} in its name, which is not understood")


def check_temperature(channel: ValueColumn, channels: list[ValueColumn]) -> None:
    """A reference cell reports its own temperature beside its sunlight, under the plainest name."""
    held, name = {other.quantity for other in channels}, channel.column.name
    is_bare = channel.guess and channel.quantity == "temp_air" and _is_bare_temperature(name)
    if is_bare and "poa_global" in held and held.isdisjoint(_OF_A_STATION):
        choices = {"temp_air": "The air's", "temp_module": "The modules'", "ignore": "Neither"}
        text = f"Is the column '{name}' the temperature of the air, or of the modules?"
        option = " or ".join(f"--map '{name}={choice}'" for choice in choices)
        raise OpenQuestionError(Question("unit", text, option, name, choices))


def _is_bare_temperature(name: str) -> bool:
    return bool(_BARE_TEMPERATURE.fullmatch(key(name.split(": ")[-1])))


def check_direction(channel: ValueColumn, table: RawTable, decimal: str | None) -> None:
    """A meter may be named from the grid's side, so that what it "receives" is the production."""
    if not (channel.guess and channel.quantity in PRODUCTION):
        return
    # A night's rows alone cannot tell.
    is_telling = len(channel.cells) >= 24 and channel.cells.nunique() > 1
    if not (_OUTWARD.search(in_english(words(channel.column.name))) and is_telling):
        return

    def movement(cells: pd.Series) -> float:
        """Grows with the flow, in amounts and in running totals alike."""
        return float(parse_numbers(table, cells, decimal).values.diff().abs().quantile(0.9))

    for other in table.columns:
        is_opposite = _INWARD.search(words(other)) and table.unit(other) == channel.stated_unit
        if is_opposite and movement(table.frame[other]) > 5 * movement(channel.cells):
            answer = f"--map '{other}={channel.quantity}' if that one is, "
            raise _ask(channel, f"holds far less than '{other}'", answer)


def check_multiplier(channel: ValueColumn, table: RawTable) -> None:
    """A billing meter's dial counts in multiples, and the sheet gives the factor beside it."""
    column = table.find("MF", "multiplying factor", "multiplication factor", "multiplier")
    is_reading = re.search(r"\b(reading|meter|register)\b", words(channel.column.name))
    if not (column and is_reading and channel.guess and channel.quantity == "energy"):
        return
    factor = read_numbers(table, column, ".").median()
    if factor > 1:
        name, unit = channel.column.name, channel.stated_unit or "kWh"
        choices = {f"energy:{factor:.10g} {unit}": "Yes", f"energy:{unit}": "No"}
        text = f"Is the column '{name}' still to be multiplied by the {factor:,.10g} in '{column}'?"
        option = " or ".join(f"--map '{name}={choice}'" for choice in choices)
        raise OpenQuestionError(Question("unit", text, option, name, choices))


def check_values(
    channel: ValueColumn, found: dict[str | None, Intervals], parts: list[Part]
) -> None:
    """Production follows the sun: it rests at night, and it rises with the sunlight beside it."""
    if not channel.guess or channel.column.name in QUANTITIES:
        return
    if channel.quantity == "temp_air":
        hottest = max(np.quantile(one.values, 0.99) for one in found.values())
        if hottest > _HOTTEST_AIR:
            raise _ask(channel, f"reaches {hottest:.0f} °C, as modules and inverters do")
    if channel.quantity not in PRODUCTION:
        return
    output = max(found.values(), key=len)
    lengths = output.end - output.start
    per_second = output.values / lengths if channel.quantity == "energy" else output.values
    rates = Intervals(output.start, output.end, per_second).where(lengths <= 2 * np.median(lengths))
    if np.median(lengths) <= 3600 and _runs_all_night(rates):
        raise _ask(channel, "never rests for a night, as a solar plant does")
    light = next((part.readings for part in parts if part.quantity in ("poa_global", "ghi")), None)
    if light is None:
        return
    _, here, there = np.intersect1d(rates.start, light.start, return_indices=True)
    made, lit = rates.values[here], light.values[there]
    if len(made) >= 12 and np.ptp(made) and np.ptp(lit) and np.corrcoef(made, lit)[0, 1] < -0.4:
        raise _ask(channel, "falls when the sunlight beside it rises")


def _runs_all_night(rates: Intervals) -> bool:
    """Whatever the time zone, some five hours of the day must be nearly idle."""
    hours = rates.start // 3600 % 24
    counts = np.bincount(hours, minlength=24)
    if not counts.all() or not np.ptp(rates.values):
        return False
    means = np.bincount(hours, rates.values) / counts
    quietest = np.convolve(np.tile(means, 2), np.ones(5) / 5, "valid").min()
    return bool(quietest > 0.15 * means.max() > 0)


def _ask(channel: ValueColumn, problem: str, other_answer: str = "") -> OpenQuestionError:
    name, quantity = channel.column.name, channel.quantity
    what = "the plant's production" if quantity in PRODUCTION else f"the measured {quantity}"
    return OpenQuestionError(
        Question(
            "unit",
            f"The column '{name}' {problem}. Is it {what}?",
            f"{other_answer}--map '{name}={quantity}' or --map '{name}=ignore'",
            name,
            {quantity: f"Yes: {QUANTITIES[quantity].label}", "ignore": "No, leave it out"},
        )
    )
