"""The message broker, which wakes workers and is trusted with nothing else."""

import logging
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING

from sqlalchemy import NullPool, column, create_engine, false, inspect, table

from dustline.settings import settings

if TYPE_CHECKING:
    from celery import Celery

log = logging.getLogger(__name__)

WORK_TASK = "dustline.work"
# The job table redelivers, so Redis need not track acknowledgements. If it did, one that failed
# during an outage would keep its place in the worker taken for good.
_REDIS_OPTIONS = {"ack_emulation": False, "socket_connect_timeout": 2, "socket_timeout": 10}


def broker_url() -> str:
    return settings().redis_url or f"sqla+sqlite:///{settings().data_file('broker.db')}"


@cache
def celery_app(url: str) -> "Celery":
    from celery import Celery

    app = Celery("dustline", broker=url, set_as_current=False)
    on_redis = not url.startswith("sqla+")
    app.conf.update(
        broker_connection_max_retries=None,
        broker_transport_options=(
            _REDIS_OPTIONS if on_redis else {"connect_args": {"timeout": 30}}
        ),
        task_default_queue="default",
        task_ignore_result=True,
        task_publish_retry=False,
    )
    return app


def forget_delivered() -> None:
    """The embedded broker keeps each message that it has delivered: ticks alone are 8 MB a day."""
    if settings().redis_url:
        return
    url = broker_url().removeprefix("sqla+")
    messages = table("kombu_message", column("visible"))
    with create_engine(url, poolclass=NullPool, connect_args={"timeout": 30}).begin() as connection:
        if inspect(connection).has_table(messages.name):
            connection.execute(messages.delete().where(messages.c.visible == false()))


def wake(jobs: Iterable[tuple[int, str, float]]) -> None:
    """Tell workers of jobs, each an id, a queue and a delay in seconds.

    A failure is only logged: the jobs are safe in their table, and the next sweep wakes them.
    """
    try:
        app = celery_app(broker_url())
        with app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            for job_id, queue, delay in jobs:
                app.send_task(
                    WORK_TASK, [job_id], queue=queue, countdown=delay or None, connection=connection
                )
    except Exception as error:
        log.warning("The broker cannot be reached (%s); jobs wait for it.", type(error).__name__)
