"""Approved tasks."""

from datetime import date, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from dustline.api.dependencies import MAX_ID, CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline.api.routes.plans import ReasonIn, ReasonsOut, Sent, Text
from dustline.services.plans import orders, tasks
from dustline.store.parks import Park
from dustline.store.plans import Task

router = APIRouter(prefix="/parks/{slug}", tags=["Tasks"])


class TaskOut(BaseModel):
    id: int
    state: Literal["approved", "overdue", "done", "skipped", "cancelled"]
    promise: ReasonsOut
    caution: str | None
    done_on: date | None
    closed_by: str | None
    closed_at: datetime | None
    note: str
    rise_promised: float = Field(description="Of the soiling ratio, across the cleaning.")
    measured_rise: float | None = Field(description="Null where only the model speaks.")
    measured_by: str | None
    gain_measured: float | None = Field(description="The promised gain at the measured rise.")


class DoneIn(Sent):
    day: date | None = Field(None, description="When the plot was finished. Default: today.")
    note: Text = ""


def _described(db: Session, park: Park, found: list[Task]) -> list[TaskOut]:
    return [
        TaskOut.model_validate(
            vars(view.task)
            | {
                "state": view.standing,
                "caution": view.caution,
                "promise": ReasonsOut.model_validate(view.promise),
                "rise_promised": view.promise.rise,
                "gain_measured": view.gain_measured,
            }
        )
        for view in tasks.views(db, park, found)
    ]


@router.get("/tasks")
def list_tasks(
    park: ViewedPark,
    db: Database,
    closed: bool = False,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 10_000,
    offset: Annotated[int, Query(ge=0, le=MAX_ID)] = 0,
) -> list[TaskOut]:
    """The open tasks, earliest first; or the closed ones, latest first."""
    listed = tasks.closed_tasks if closed else tasks.open_tasks
    return _described(db, park, listed(db, park, limit, offset))


@router.get(
    "/tasks.ics", response_class=Response, responses={200: {"content": {"text/calendar": {}}}}
)
def get_calendar(park: ViewedPark, db: Database) -> Response:
    return Response(orders.calendar(db, park), media_type="text/calendar")


@router.post("/tasks/{task_id}/done")
def finish_task(
    task_id: Id, park: OperatedPark, db: Database, user: CurrentUser, sent: DoneIn | None = None
) -> TaskOut:
    """Logs the cleaning and queues a new estimate."""
    day, note = (sent.day, sent.note) if sent else (None, "")
    return _described(db, park, [tasks.finish(db, park, task_id, day, by=user, note=note)])[0]


@router.post("/tasks/{task_id}/skip")
def skip_task(
    task_id: Id, sent: ReasonIn, park: OperatedPark, db: Database, user: CurrentUser
) -> TaskOut:
    return _described(db, park, [tasks.skip(db, park, task_id, sent.reason, by=user)])[0]


@router.post("/tasks/{task_id}/reopen")
def reopen_task(task_id: Id, park: OperatedPark, db: Database, user: CurrentUser) -> TaskOut:
    """Undo 'done' or 'skip', and remove the cleaning that 'done' logged."""
    return _described(db, park, [tasks.reopen(db, park, task_id, by=user)])[0]
