"""The Celery app that runs Dustline's jobs."""
