"""The Celery app. Its tasks carry only a job's id; the job table holds everything else."""

import warnings

from celery import signals
from celery.exceptions import SecurityWarning

from dustline import logs
from dustline.services import installation
from dustline.services.jobs import broker
from dustline.settings import settings

TICK_TASK = "dustline.tick"

# Celery warns each worker that runs as root about pickle, which this app never accepts.
warnings.simplefilter("ignore", SecurityWarning)

app = broker.celery_app(broker.broker_url())
app.conf.update(
    beat_schedule={
        "tick": {
            "task": TICK_TASK,
            "schedule": settings().tick_s,
            # Ticks that pile up while no worker runs are worth no more than one.
            "options": {"queue": "ingest", "expires": 3 * settings().tick_s},
        }
    },
    # Routines keep their turns in the database, so beat needs no file of its own.
    beat_scheduler="celery.beat:Scheduler",
    task_time_limit=2 * 3600,
    worker_prefetch_multiplier=1,
    # Acknowledged at the end, a task holds its place, and the next goes to a worker that is free.
    task_acks_late=True,
    worker_max_memory_per_child=1_200_000,  # kB, checked between jobs
    worker_enable_remote_control=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
)


@app.task(name=broker.WORK_TASK)
def work(job_id: int) -> None:
    # Imported late: beat only sends ticks, and need not hold the code of every job.
    from dustline.services.worker import runner

    runner.work(job_id)


@app.task(name=TICK_TASK)
def tick() -> None:
    from dustline.services.worker import sweep

    sweep.tick()


@signals.setup_logging.connect
def _log_as_the_rest_does(**_: object) -> None:
    logs.configure()


@signals.worker_init.connect
def _check_the_database(**_: object) -> None:
    installation.prepare()
    # A forked child must inherit no connection.
    installation.disconnect()
