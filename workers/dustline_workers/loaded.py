"""The Celery app with all jobs' code imported, for processes forked from it to share."""

from dustline.services.jobs.kinds import job_kinds
from dustline_workers.app import app

__all__ = ["app"]

job_kinds()
