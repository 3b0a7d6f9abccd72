"""Runs and other background work."""

from datetime import date, datetime
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from dustline.api.dependencies import CurrentUser, Database, JobId, OperatedPark, ViewedPark
from dustline.services.jobs import queue
from dustline.services.runs import requests
from dustline.store.jobs import JobState

router = APIRouter(prefix="/parks/{slug}", tags=["Jobs"])


class JobOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    kind: str
    state: JobState
    progress: float = Field(description="From 0 to 1.")
    message: str
    error: str | None
    attempts: int
    result: dict[str, Any]
    created_at: datetime
    finished_at: datetime | None


@router.post("/runs", status_code=202)
def request_run(
    park: OperatedPark, db: Database, user: CurrentUser, as_of: date | None = None
) -> JobOut:
    """Calibrate, estimate, forecast and propose a plan, from data through the end of `as_of`."""
    return JobOut.model_validate(queue.get(db, park, requests.request(db, park, as_of, by=user)))


@router.get("/jobs")
def list_jobs(park: ViewedPark, db: Database) -> list[JobOut]:
    """The latest hundred, newest first."""
    return [JobOut.model_validate(job) for job in queue.recent(db, park)]


@router.get("/jobs/{job_id}")
def get_job(job_id: JobId, park: ViewedPark, db: Database) -> JobOut:
    return JobOut.model_validate(queue.get(db, park, job_id))


@router.post("/jobs/{job_id}/retry", status_code=202)
def retry_job(job_id: JobId, park: OperatedPark, db: Database, user: CurrentUser) -> JobOut:
    queue.retry(db, park, job_id, by=user)
    return JobOut.model_validate(queue.get(db, park, job_id))
