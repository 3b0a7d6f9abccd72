"""Asking a worker to plan, which may take longer than a page should."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy.orm import Session

from dustline.errors import InputError
from dustline.park_config import Amount
from dustline.services.access import Actor, Role
from dustline.services.jobs.kinds import PLAN_AGAIN, WHAT_IF
from dustline.services.jobs.queue import enqueue
from dustline.store.parks import Park

Percent = Annotated[float, Field(ge=1, le=10_000)]


class WhatIf(BaseModel):
    """Other settings to try. Whatever is left out stays as the park has it."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    cost_percent: Percent | None = Field(None, description="Of every method's cost per MW.")
    crew_percent: Percent | None = Field(None, description="Of every method's MW per day.")
    water_litres_per_day: Amount | None = None
    water_litres_per_month: Amount | None = None
    water_price_per_litre: Amount | None = None
    budget_per_month: Amount | None = None


def plan_again(db: Session, park: Park, *, by: Actor) -> int:
    """Queue planning on the newest forecast and commit. Returns the job's id."""
    by.require(park, Role.MANAGER)
    job_id = enqueue(db, PLAN_AGAIN, park, {"by": by.name})
    db.commit()
    return job_id


def what_if(db: Session, park: Park, changes: WhatIf, *, by: Actor) -> int:
    """Queue a comparison, which becomes the result of the job whose id is returned."""
    by.require(park, Role.OPERATOR)
    stated = changes.model_dump(exclude_none=True)
    if not stated:
        raise InputError("Change at least one setting to compare with.")
    job_id = enqueue(db, WHAT_IF, park, stated)
    db.commit()
    return job_id
