"""Doing a job in the process that asks for it, as commands do."""

import time
from datetime import date

from sqlalchemy.orm import Session

from dustline.errors import DustlineError
from dustline.services.access import Actor
from dustline.services.runs import requests
from dustline.services.worker.runner import work
from dustline.services.worker.sweep import recover
from dustline.store.base import now
from dustline.store.jobs import Job
from dustline.store.parks import Park


def run_job_inline(db: Session, job_id: int) -> Job:
    """Do a job in this process, unless a worker is quicker, and return it after that attempt."""
    while not work(job_id):
        job = db.get_one(Job, job_id, populate_existing=True)
        if job.finished or (job.error and job.due_at > now()):
            break
        recover(db)
        time.sleep(0.3)
    return db.get_one(Job, job_id, populate_existing=True)


def run_here(db: Session, park: Park, as_of: date | None, *, by: Actor) -> str:
    """Run now and say what came of it. Being a job, it never overlaps with a worker's run."""
    job = run_job_inline(db, requests.request(db, park, as_of or park.today(), by=by))
    if refusal := job.error or job.result.get("skipped"):
        raise DustlineError(refusal)
    return job.message
