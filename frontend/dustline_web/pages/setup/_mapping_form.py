"""The preview's controls, and posted controls back as choices."""

from typing import Any

from dustline.park_config import checked
from dustline.quantities import QUANTITIES
from dustline.readers.cleanings import ROLES as LOG_ROLES
from dustline.readers.series import Column
from dustline.readers.series.assignment import assigned, parse_assignments
from dustline.readers.series.options import ROLES, parse_target
from dustline.readers.tables.times import parse_zone
from dustline.readers.units import UNITS
from dustline.services.imports.choices import Choices
from dustline_web.pages.setup._posted import Fields

_PLAIN = ("timezone", "plot", "sheet", "issued", "wind_height", "date_order", "decimal", "modelled")
_TIMES = ("time", "time_end")


def _uses(name: str) -> dict[str, str]:
    quantity = QUANTITIES[name]
    units = [unit.label for unit in UNITS[name]] + (["0.1 kW"] if name.endswith("_power") else [])
    uses = {f"{name}:{unit}": f"{quantity.label}, {unit}" for unit in units}
    if quantity.aggregation == "total":
        amounts = [unit.label for unit in UNITS[name] if not unit.hours]
        uses |= {f"{name}:{u}:counter": f"{quantity.label}, {u}, running total" for u in amounts}
    return uses


# What a column can be used as, in the groups of a drop-down list.
USES = {"Other": ROLES} | {quantity.label: _uses(name) for name, quantity in QUANTITIES.items()}


def use_of(column: Column) -> tuple[str, str]:
    """The value and text of the option that stands for how the column was read."""
    if column.use in ROLES:
        return column.use, ROLES[column.use]
    label = QUANTITIES[column.use].label
    if not column.unit:
        return column.use, f"{label}, unit not settled"
    if column.counter:
        return f"{column.use}:{column.unit}:counter", f"{label}, {column.unit}, running total"
    return f"{column.use}:{column.unit}", f"{label}, {column.unit}"


def choices_from(form: Fields, before: Choices) -> Choices:
    values: dict[str, Any] = before.model_dump()
    values |= {name: form.text(name) or None for name in _PLAIN if name in form}
    values["mapping"] |= _mapping(form)
    was, sources = form.numbered("had"), form.numbered("source")
    values["assign"] |= {
        sources[row]: plot
        for row, plot in form.numbered("assign").items()
        if row in sources and plot and plot != was.get(row)
    }
    subjects = form.numbered("subject")
    values["assign"] |= {
        subjects[n]: to for n, to in form.numbered("means").items() if n in subjects
    }
    if pasted := parse_assignments(form.text("assignments")):
        # A new pattern would otherwise lose to what was chosen for single names before.
        kept = {name: to for name, to in values["assign"].items() if not assigned(name, pasted)}
        values["assign"] = kept | pasted
    if values["sheet"] != before.sheet:
        values |= {"mapping": {}, "assign": {}}
    choices = checked(Choices, values, what="The choices")
    for target in choices.mapping.values():
        if target not in LOG_ROLES:
            parse_target(target)
    parse_zone(choices.timezone or "UTC")
    return choices


def _mapping(form: Fields) -> dict[str, str]:
    """Only what the user changed, so that the rest goes on being detected."""
    names, was = form.numbered("column"), form.numbered("was")
    uses = {row: use for row, use in form.numbered("use").items() if row in names}
    changed = {row for row, use in uses.items() if use != was.get(row)}
    # The time's columns are read together, so one change fixes them all.
    if any(uses[row] in _TIMES for row in changed):
        changed |= {row for row, use in uses.items() if use in _TIMES}
    mapping = {names[row]: _explicit(uses[row], was.get(row, "")) for row in changed}
    subjects = form.numbered("subject")
    return mapping | {
        subjects[n]: use for n, use in form.numbered("answer").items() if n in subjects
    }


def _explicit(use: str, was: str) -> str:
    """Choosing the plain unit of a column that was read as a running total says that it is none."""
    return f"{use}:interval" if was == f"{use}:counter" else use
