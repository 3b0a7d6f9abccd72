"""The Celery app with all jobs' code imported, for processes forked from it to share."""

from dustline.services.worker import registry
from dustline_workers.app import app

__all__ = ["app", "registry"]
