"""Settling a column's unit from what is stated and what the values allow."""

import re

import numpy as np

from dustline.intervals import Intervals
from dustline.quantities import QUANTITIES
from dustline.readers.names import key, words
from dustline.readers.questions import OpenQuestionError, Question
from dustline.readers.series.dialects import Dialect
from dustline.readers.series.layout import PRODUCTION, ValueColumn
from dustline.readers.series.providers import SUNLIGHT
from dustline.readers.units import UNITS, Unit, find_unit

_AS_A_LOSS = {"%": "% loss", "fraction": "fraction lost"}
_NO_UNIT = ("-", "--", "1", "none", "n/a", "dimensionless", "unitless", "undefined")
# Unlabelled speeds that average less would, as km/h, be calmer than any open site.
_CALM_IF_KMH = 4.0


def choose_unit(channel: ValueColumn, found: Intervals, dialect: Dialect) -> tuple[Unit, str]:
    """The unit, and a warning if it was inferred from the values."""
    assert channel.target
    quantity = channel.target.quantity
    given = channel.target.unit
    if quantity == "soiling_ratio" and (loss := _unit_of_loss(channel, found)):
        return loss, ""
    if given:
        return given, ""
    stated = "" if channel.stated_unit.lower() in _NO_UNIT else channel.stated_unit
    spelling = stated or dialect.provider.default_units.get(quantity)
    unit = find_unit(quantity, spelling) if spelling else None
    if spelling and unit is None:
        raise ask_unit(channel, f"is in '{spelling}', which is not a known unit of {quantity}")
    if quantity == "precipitation" and not (unit and unit.hours):
        _require_rain_per_row(channel, found)
    if unit:
        return unit, ""
    if quantity in dialect.provider.doubtful and channel.rank > 0:
        raise ask_unit(channel, "states no unit, in a file that may be in US or metric units")
    label, reason = _evident_unit(channel, quantity, found)
    unit = find_unit(quantity, label) or UNITS[quantity][0]
    name = channel.column.name
    return unit, reason and f"'{name}' states no unit and was read as {unit.label}: {reason}."


def _unit_of_loss(channel: ValueColumn, found: Intervals) -> Unit | None:
    """A column of "soiling" or "loss" near 0 is a loss, which some write with a minus sign."""
    assert channel.target
    given = channel.target.unit or find_unit("soiling_ratio", channel.stated_unit)
    name = words(channel.column.name)
    if given is None or not re.search(r"loss|^soiling(?! ratio)", name):
        return None
    middle = np.median(found.values) * abs(given.factor)
    lost = _AS_A_LOSS.get(given.label, given.label if given.offset and channel.guess else "")
    if not lost or abs(middle) >= (0.5 if "loss" in name else 0.25):
        return None
    is_signed = middle < 0 and np.quantile(found.values, 0.9) <= 0
    return find_unit("soiling_ratio", f"-1 {lost}" if is_signed else lost)


def _require_rain_per_row(channel: ValueColumn, found: Intervals) -> None:
    """A rate must not be added up."""
    name = words(channel.column.name)
    step = np.median(found.end - found.start)
    if re.search(r"\b(rate|intensity)\b", name) and step != 3600:
        raise ask_unit(channel, "is named as a rate, but states no time that it is per")


def _evident_unit(channel: ValueColumn, quantity: str, found: Intervals) -> tuple[str, str]:
    """A unit and the reason for it. Neither is given where the stored unit plainly fits."""
    top, middle = np.quantile(found.values, [0.99, 0.5], method="higher")
    by_own_name = channel.rank <= 0
    if key(channel.column.name) == "sr" and not channel.mapped:
        raise _ask_what_sr_is(channel.column.name)
    if quantity in SUNLIGHT:
        whole_days = np.median(found.end - found.start) >= 23 * 3600
        if whole_days and 0 < top < 45:
            raise ask_unit(channel, f"has daily values up to {top:.3g}, too small for W/m²")
        if 0.1 < top < 1.6 and (found.end - found.start).sum() >= 16 * 3600:
            return "kW/m²", "its values peak near 1"
        if 1.6 <= top < 5 and found.end[-1] - found.start[0] >= 23 * 3600:
            raise ask_unit(channel, f"peaks at {top:.2g}, as hourly MJ/m² would")
        if 0.1 < top < 1.6 and middle > 0.1:
            raise ask_unit(channel, "stays below 1.6, which could be W/m² at night or kW/m²")
    if quantity in ("temp_air", "temp_module"):
        if middle > 200:
            return "K", "its values are above 200"
        hottest = 100 if quantity == "temp_module" else 60 if by_own_name else 52
        if top > hottest and middle > 45:
            raise ask_unit(channel, f"reaches {top:.3g}, too hot for °C")
    if quantity == "precipitation" and not by_own_name:
        wet = found.values[found.values > 0]
        if len(wet) >= 3 and wet.max() < 0.1 and np.median(wet) < 0.005:
            raise ask_unit(
                channel, f"states no unit and never passes {wet.max():.2g}, as in metres"
            )
    if quantity == "relative_humidity" and 0 < top <= 1.05:
        return "fraction", "its values stay between 0 and 1"
    if quantity == "soiling_ratio" and "loss" in words(channel.column.name):
        raise ask_unit(channel, "is named as a loss, and states no unit")
    if quantity == "soiling_ratio" and 20 < middle <= 1200:
        return (
            ("%", "its values are near 100")
            if middle <= 120
            else ("‰", "its values are near 1,000")
        )
    if quantity == "wind_speed" and not by_own_name:
        if found.values.mean() > _CALM_IF_KMH:
            raise ask_unit(channel, "states no unit, and its values could be m/s or km/h")
        return "m/s", "as km/h its values would be unusually calm"
    if quantity in PRODUCTION and channel.mapped and key(channel.column.name) != key(quantity):
        return UNITS[quantity][0].label, "the mapping names none"
    if quantity in (*PRODUCTION, "export_limit", "price") and not by_own_name:
        bare = channel.column.name.strip("()[] ")
        if not find_unit(quantity, bare):
            raise ask_unit(channel, "states no unit, and its values could be in any of several")
        return bare, ""
    return "", ""


def _ask_what_sr_is(name: str) -> OpenQuestionError:
    return OpenQuestionError(
        Question(
            "unit",
            f"The column '{name}' could be solar radiation or a soiling ratio. Which is it?",
            f"--map '{name}=ghi' or --map '{name}=soiling_ratio'",
            name,
            {
                "ghi": "Solar radiation",
                "soiling_ratio": "A soiling ratio",
                "ignore": "Leave it out",
            },
        )
    )


def energy_unit_by_power(
    energy: dict[str | None, Intervals], power: dict[str | None, Intervals]
) -> str:
    """The unit in which unlabelled energy agrees with the power (kW) beside it, if there is one."""
    for source in energy.keys() & power.keys():
        amounts, rates = energy[source], power[source]
        per_hour = amounts.values.sum() / (amounts.end - amounts.start).sum() * 3600
        for unit in UNITS["energy"]:
            if 0.3 * rates.values.mean() < per_hour * unit.factor < 3 * rates.values.mean():
                return unit.label
    return ""


def check_plausible(channel: ValueColumn, unit: Unit, converted: Intervals) -> None:
    """Ask again if the values, so converted, cannot be what they are said to be."""
    assert channel.target
    quantity = QUANTITIES[channel.target.quantity]
    telling = converted.values[converted.values != 0]
    if not len(telling):
        return
    typical = float(np.median(telling))
    if quantity.name in ("pm2_5", "pm10") and 0 < np.quantile(telling, 0.9) < 1:
        likely = "g/m³" if typical < 2e-3 else "mg/m³"
        raise ask_unit(
            channel,
            f"would be typically {typical:.2g} µg/m³, cleaner than any air, so its unit is "
            f"probably not {unit.label}" + (f" but {likely}" if unit.factor == 1 else ""),
        )
    if quantity.name in ("pm2_5", "pm10") and typical > 5000 and len(telling) > 3:
        problem = f"would be typically {typical:,.0f} µg/m³, dustier than any climate"
        raise ask_unit(channel, f"{problem}, so its unit is probably not {unit.label}")
    if quantity.name == "soiling_ratio" and np.quantile(telling, 0.9) < 0.25:
        raise ask_unit(channel, f"would be typically {typical:.2g}, like a loss and not a ratio")
    varies = telling.min() < -20 * np.abs(telling).min()
    if quantity.name == "ac_power" and telling.sum() < 0 and varies and len(telling) > 12:
        raise ask_unit(
            channel, f"is negative; if that means production, its unit is '-1 {unit.label}'"
        )
    impossible = (telling < quantity.low) | (telling > quantity.high)
    if impossible.mean() > (0.3 if len(telling) > 20 else 0.5):
        raise ask_unit(
            channel,
            f"cannot be {quantity.name} in the unit {unit.label}: values such as "
            f"{np.median(telling[impossible]):.4g} {quantity.unit} lie outside the possible "
            f"{quantity.low:g} to {quantity.high:g}",
        )


def ask_unit(channel: ValueColumn, problem: str) -> OpenQuestionError:
    assert channel.target
    name, quantity = channel.column.name, channel.target.quantity
    labels = [unit.label for unit in UNITS[quantity]]
    choices = {f"{quantity}:{label}": label for label in labels}
    option = f"--map '{name}={quantity}:UNIT' ({', '.join(labels[:6])})"
    # "Generation" and "Output" name power and energy alike.
    if quantity == "ac_power" and channel.guess and "power" not in words(name):
        amounts = [unit.label for unit in UNITS["energy"][:5]]
        choices |= {f"energy:{label}": label for label in amounts}
        option += f", --map '{name}=energy:UNIT' ({', '.join(amounts)})"
    return OpenQuestionError(
        Question(
            "unit",
            f"The column '{name}' {problem}. What is its unit?",
            f"{option} or --map '{name}=ignore'",
            name,
            choices | {"ignore": "Leave it out"},
        )
    )
