"""Importing a log of cleanings."""

import re
from dataclasses import dataclass, replace
from uuid import uuid4

from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError
from dustline.readers.cleanings import CleaningLog, LoggedCleaning, read_cleanings
from dustline.readers.names import words
from dustline.readers.questions import OpenQuestionError, Question, listed
from dustline.services import cleanings, plots, series
from dustline.services.access import Actor, Role
from dustline.services.imports import catalogue
from dustline.services.imports.choices import Choices
from dustline.services.imports.outcome import ImportOutcome
from dustline.store.parks import Park, PlotSpec

# A module of today's utility parks, for a log that counts modules on a plot that names none.
USUAL_MODULE_KW = 0.55
# A count is compared with an estimate of the plot's modules, which is seldom better than this.
_WHOLE_FROM = 0.8


@dataclass(frozen=True)
class LogPreview:
    log: CleaningLog
    """With each cleaning's method and share as they will be stored."""
    new: list[cleanings.NewCleaning]

    @property
    def notes(self) -> list[str]:
        return [*self.log.warnings, *map(str, self.log.left_out)]


def preview(db: Session, park: Park, data: bytes, choices: Choices) -> LogPreview:
    names = [plot.name for plot in plots.of_park(db, park)]
    log = read_cleanings(
        data,
        choices.timezone or park.timezone,
        choices.date_order,
        known_plots=names,
        mapping=choices.mapping,
        assign=choices.assign,
        sheet=choices.sheet,
        decimal=choices.decimal_mark,
    )
    _ask_about_plots(park, log, names)
    named = plots.named(db, park, [row.plot for row in log.cleanings])
    methods = _methods(park, log, choices)
    specs = {name: plot.spec(park.config) for name, plot in named.items()}
    done = {(cleaning.plot_id, cleaning.date) for cleaning in cleanings.of_park(db, park)}
    rows, new, today = [], [], park.today()
    for row in log.cleanings:
        if (last := row.end_date or row.date) > today:
            raise InputError(f"Row {row.row} lies in the future ({formats.day(last)}).")
        method, share = methods.get(row.method or ""), _share(row, specs[row.plot])
        rows.append(replace(row, method=method, share=share))
        if (named[row.plot].id, row.date) not in done:
            amounts = {"cost": row.cost, "water_litres": row.water_litres, "share": share}
            new.append(
                cleanings.NewCleaning(
                    named[row.plot].id, row.date, method, row.end_date, work=(), **amounts
                )
            )
    if any(row.modules and not row.share and not specs[row.plot].module for row in log.cleanings):
        log.warnings.append(
            f"Counts of modules became shares of each plot at {1000 * USUAL_MODULE_KW:.0f} W a "
            "module. For exact shares, add a column 'Total modules' or name the plot's module."
        )
    return LogPreview(replace(log, cleanings=rows), new)


def _ask_about_plots(park: Park, log: CleaningLog, known: list[str]) -> None:
    unknown = list(dict.fromkeys(row.plot for row in log.cleanings if row.plot not in known))
    # The page offers a button for each plot, which suits a few of either.
    if 0 < len(unknown) <= 10 and 0 < len(known) <= 30:
        choices = {name: name for name in known} | {"ignore": "Leave it out"}
        raise OpenQuestionError(
            *(
                Question(
                    "name",
                    f"{park.name} has no plot named '{name}'. Which of {listed(known)} is it?",
                    f"--assign '{name}=PLOT' or --assign '{name}=ignore'",
                    name,
                    choices,
                )
                for name in unknown
            )
        )


def _methods(park: Park, log: CleaningLog, choices: Choices) -> dict[str, str | None]:
    """The park's method for each word in the log. "Wet" or "dry" is its only one of that kind."""
    own = park.config.cleaning_methods
    methods: dict[str, str | None] = {}
    questions = []
    for word in dict.fromkeys(row.method for row in log.cleanings if row.method):
        wanted = words(choices.assign.get(word, word))
        kind = re.match(r"(wet|dry)\b", wanted)
        fitting = (
            [one for one in own if one.name == word]
            or [one for one in own if words(one.name) == wanted]
            or [one for one in own if kind and one.is_wet == (kind[1] == "wet")]
        )
        methods[word] = fitting[0].name if len(fitting) == 1 else None
        if methods[word] or wanted == "wash":
            continue
        problem = f"{park.name} has no cleaning method named '{word}'"
        if "method" in words(log.method_column) and not kind:
            answers = {one.name: one.name for one in own} | {"wash": "A complete wet wash"}
            option = " or ".join(f"--assign '{word}={answer}'" for answer in answers)
            questions.append(Question("name", f"{problem}. Which is it?", option, word, answers))
        else:
            log.warnings.append(
                f"{problem}, so those cleanings count as complete wet washes. "
                f"--assign '{word}=METHOD' names the right one."
            )
    if questions:
        raise OpenQuestionError(*questions[:10])
    return methods


def _share(row: LoggedCleaning, spec: PlotSpec) -> float | None:
    """None for the whole plot."""
    if row.share:
        return row.share if row.share < 1 else None
    if row.kw:
        share = row.kw / spec.dc_kw
    elif row.modules:
        module_kw = catalogue.module_kw(spec.module) if spec.module else None
        share = row.modules * (module_kw or USUAL_MODULE_KW) / spec.dc_kw
    else:
        return None
    is_exact = not spec.dc_kw_estimated and (row.kw or spec.module)
    return share if share < (0.98 if is_exact else _WHOLE_FROM) else None


def import_cleanings(
    db: Session, park: Park, data: bytes, name: str, choices: Choices, *, by: Actor
) -> ImportOutcome:
    """Log the cleanings that are not logged yet: all of them, or none."""
    by.require(park, Role.OPERATOR)
    found = preview(db, park, data, choices)
    if not found.log.cleanings:
        raise InputError(" ".join([f"{name} holds no cleaning that was done.", *found.notes]))
    if not found.new:
        message = f"Every cleaning in {name} is logged already; nothing changed."
        return ImportOutcome(message=message, notes=found.notes)
    about = formats.count(len(found.new), "cleaning")
    origin = series.Origin("file", name, summary={"about": about, "notes": found.notes})
    batch = series.open_batch(db, park, f"cleanings {uuid4()}", origin, by=by)
    assert batch
    try:
        cleanings.record(db, park, found.new, by=by, source="file", batch_id=batch.id)
    except InputError:
        db.rollback()
        raise
    return ImportOutcome(
        message=f"Imported {name}: {about}.", notes=found.notes, import_id=batch.id
    )
