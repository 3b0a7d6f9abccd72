"""Planning as a job, and the routine that watches for plots in need of cleaning."""

from datetime import timedelta
from typing import Any

from dustline.errors import NotEnoughDataError
from dustline.services.jobs.kinds import JobContext, Routine, in_every_park
from dustline.services.plans import replanning, urgent, what_if
from dustline.services.plans.requests import WhatIf


def plan_again(work: JobContext) -> dict[str, Any]:
    cause = f"{work.arguments['by']} asked to plan again."
    try:
        said = replanning.propose(work.db, work.park, cause)
    except NotEnoughDataError as refusal:
        said = str(refusal)
    work.report(1, said)
    return {}


def compare_settings(work: JobContext) -> dict[str, Any]:
    changes = WhatIf.model_validate(work.arguments)
    return what_if.compare(work.db, work.park, changes, work.report).model_dump(mode="json")


URGENT = Routine("watch-urgent-plots", timedelta(minutes=15), in_every_park(urgent.watch))
