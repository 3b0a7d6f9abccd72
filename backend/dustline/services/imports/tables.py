"""Importing weather, production and station tables."""

import datetime as dt
from collections.abc import Callable

import numpy as np
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError
from dustline.quantities import QUANTITIES
from dustline.readers.questions import Question, listed
from dustline.readers.series import SeriesTable, read_series
from dustline.readers.tables import RawTable
from dustline.readers.tables.times import parse_zone
from dustline.readers.units import UNITS
from dustline.services import plots, series
from dustline.services.access import Actor, Role
from dustline.services.imports.choices import Choices
from dustline.services.imports.outcome import ImportOutcome
from dustline.store.base import now
from dustline.store.parks import Park, Plot

_FAR_TOO_MUCH = 200

Report = Callable[[float, str], None]


def preview(
    db: Session, park: Park, data: bytes | RawTable, choices: Choices, *, skip_absent: bool = False
) -> SeriesTable:
    """The file as it would be stored, with its warnings and open questions."""
    known = plots.of_park(db, park)
    location = (known[0].latitude, known[0].longitude) if known else None
    names = [plot.name for plot in known]
    table = read_series(
        data,
        choices.for_reader(
            park.timezone,
            location=location,
            known_plots=names,
            ac_kw=_ac_ratings(park, known),
            skip_absent=skip_absent,
        ),
    )
    shares = _shares_of_capacity(table, park, known)
    table.questions += _unit_questions(table, shares, choices)
    table.warnings += _out_of_scale(shares)
    last = max((found.start[-1] for found in table.series.values()), default=0)
    if last > now().timestamp() + 86_400 and choices.issued is None:
        table.warnings.append(
            "Some rows lie in the future. If the file is a forecast, say when it was issued, "
            "or it will count as what really happened."
        )
    return table


def import_series(
    db: Session,
    park: Park,
    data: bytes,
    name: str,
    choices: Choices,
    *,
    by: Actor,
    report: Report = lambda progress, message: None,
) -> ImportOutcome:
    """Store the whole file, or nothing."""
    by.require(park, Role.OPERATOR)
    issued = issue_time(park, choices)
    report(0.1, f"Reading {name}")
    table = preview(db, park, data, choices)
    table.require_answers()
    report(0.7, f"Storing {formats.count(table.rows, 'row')}")
    ids = {plot.name: plot.id for plot in plots.of_park(db, park)}
    values = {
        (ids[plot] if plot else None, quantity): found
        for (plot, quantity), found in table.series.items()
    }
    about = describe(table, park)
    notes = [*table.warnings, *map(str, table.left_out)]
    if issued and issued > now():
        notes.append("The forecast's issue time lies in the future. It is not used until then.")
    origin = series.Origin(
        "file",
        name,
        modelled=is_modelled(table, choices),
        issued_at=issued,
        wind_height_m=choices.wind_height or table.wind_height,
        summary={"about": about, "notes": notes},
    )
    batch = series.store(db, park, values, origin, by=by)
    if batch is None:
        return ImportOutcome(message=f"{name} was imported before; nothing changed.", notes=notes)
    return ImportOutcome(message=f"Imported {name}: {about}.", notes=notes, import_id=batch.id)


def is_modelled(table: SeriesTable, choices: Choices) -> bool:
    return table.modelled if choices.modelled is None else choices.modelled


def period(table: SeriesTable, park: Park) -> str:
    first = min(found.start[0] for found in table.series.values())
    last = max(found.end[-1] for found in table.series.values()) - 1
    days = (dt.datetime.fromtimestamp(at, parse_zone(park.timezone)) for at in (first, last))
    return " to ".join(dict.fromkeys(map(formats.day, days)))


def describe(table: SeriesTable, park: Park) -> str:
    held = {quantity for _, quantity in table.series}
    owners = sorted({plot for plot, _ in table.series if plot})
    whose = (
        f" for {owners[0] if len(owners) == 1 else formats.count(len(owners), 'plot')}"
        if owners
        else ""
    )
    count = formats.count(sum(map(len, table.series.values())), "value")
    quantities = ", ".join(
        about.label if about.label[1].isupper() else about.label[0].lower() + about.label[1:]
        for name, about in QUANTITIES.items()
        if name in held
    )
    return f"{count}{whose}, {period(table, park)}, of {quantities}"


def issue_time(park: Park, choices: Choices) -> dt.datetime | None:
    issued = choices.issued
    if issued is None:
        return None
    if not 1970 < issued.year < 2200:
        raise InputError(f"A forecast cannot have been issued in the year {issued.year}.")
    zone = parse_zone(choices.timezone or park.timezone)
    return issued if issued.tzinfo else issued.replace(tzinfo=zone)


def _ac_ratings(park: Park, known: list[Plot]) -> dict[str | None, float]:
    ratings: dict[str | None, float] = {
        plot.name: kw for plot in known if (kw := plot.spec(park.config).ac_kw)
    }
    return ratings | ({None: sum(ratings.values())} if len(ratings) == len(known) else {})


def _unit_questions(
    table: SeriesTable, shares: dict[str, float], choices: Choices
) -> list[Question]:
    """Hundreds of times a plot's capacity is watts under the name of kilowatts."""
    if not shares or min(shares.values()) < _FAR_TOO_MUCH:
        return []
    quantity = "ac_power" if any(name == "ac_power" for _, name in table.series) else "energy"
    columns = [column for column in table.columns if column.use == quantity]
    if len(columns) != 1 or columns[0].counter or columns[0].name in choices.mapping:
        return []
    name, units = columns[0].name, [unit.label for unit in UNITS[quantity][:3]]
    answers = {f"{quantity}:{unit}": unit for unit in units}
    if quantity == "energy":
        answers["energy:kWh:counter"] = "kWh, as a running total"
    text = (
        f"In {columns[0].unit}, the column '{name}' would be {min(shares.values()):,.0f} times "
        "its plot's capacity. What is its unit?"
    )
    option = " or ".join(f"--map '{name}={answer}'" for answer in answers)
    return [Question("unit", text, option, name, answers)]


def _shares_of_capacity(table: SeriesTable, park: Park, known: list[Plot]) -> dict[str, float]:
    """The peak of each plot whose output is far from its capacity, as a share of that capacity."""
    doubtful: dict[str, float] = {}
    for plot in known:
        power = table.series.get((plot.name, "ac_power"))
        energy = table.series.get((plot.name, "energy"))
        if power is not None:
            kw = power.values
        elif energy is not None:
            kw = energy.values / (energy.end - energy.start) * 3600
        else:
            continue
        spec = plot.spec(park.config)
        share = np.quantile(kw, 0.99) / spec.dc_kw
        if share > (3 if spec.dc_kw_estimated else 1.2) or (len(kw) > 48 and share < 0.05):
            doubtful[plot.name] = share
    return doubtful


def _out_of_scale(doubtful: dict[str, float]) -> list[str]:
    if not doubtful:
        return []
    name, share = next(iter(doubtful.items()))
    return [
        f"Output does not fit the capacity of {listed(list(doubtful), 4)}: {name} peaks at "
        f"{share:,.1%} of its own. Check the unit, the plot and the plot's DC capacity."
    ]
