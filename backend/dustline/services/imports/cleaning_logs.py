"""Importing a log of cleanings."""

from dataclasses import dataclass
from uuid import uuid4

from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError
from dustline.readers.cleanings import CleaningLog, read_cleanings
from dustline.services import cleanings, plots, series
from dustline.services.access import Actor, Role
from dustline.services.imports.choices import Choices
from dustline.services.imports.outcome import Outcome
from dustline.store.parks import Park


@dataclass(frozen=True)
class LogPreview:
    log: CleaningLog
    new: list[cleanings.NewCleaning]

    @property
    def notes(self) -> list[str]:
        return [*self.log.warnings, *map(str, self.log.left_out)]


def preview(db: Session, park: Park, data: bytes, choices: Choices) -> LogPreview:
    log = read_cleanings(data, park.timezone, choices.date_order)
    spelled = {plot.name.casefold(): plot.name for plot in plots.of_park(db, park)}
    exact = set(spelled.values())
    names = [
        row.plot if row.plot in exact else spelled.get(row.plot.casefold(), row.plot)
        for row in log.cleanings
    ]
    named = plots.named(db, park, names)
    methods = {method.name.casefold(): method.name for method in park.config.cleaning_methods}
    done = {(cleaning.plot_id, cleaning.date) for cleaning in cleanings.of_park(db, park)}
    new = []
    for name, row in zip(names, log.cleanings, strict=True):
        if row.date > park.today():
            raise InputError(f"Row {row.row} lies in the future ({formats.day(row.date)}).")
        if (named[name].id, row.date) not in done:
            method = row.method and methods.get(row.method.casefold(), row.method)
            new.append(cleanings.NewCleaning(named[name].id, row.date, method))
    return LogPreview(log, new)


def import_cleanings(
    db: Session, park: Park, data: bytes, name: str, choices: Choices, *, by: Actor
) -> Outcome:
    """Log the cleanings that are not logged yet: all of them, or none."""
    by.require(park, Role.OPERATOR)
    found = preview(db, park, data, choices)
    if not found.new:
        return Outcome(message=f"Every cleaning in {name} is logged already; nothing changed.")
    about = formats.count(len(found.new), "cleaning")
    origin = series.Origin("file", name, summary={"about": about, "notes": found.notes})
    batch = series.open_batch(db, park, f"cleanings {uuid4()}", origin, by=by)
    assert batch
    try:
        cleanings.record(db, park, found.new, by=by, source="file", batch_id=batch.id)
    except InputError:
        db.rollback()
        raise
    return Outcome(message=f"Imported {name}: {about}.", notes=found.notes, import_id=batch.id)
