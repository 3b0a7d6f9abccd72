"""What Prometheus and the request log are told."""

import logging
import os
import time
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, generate_latest, multiprocess
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy.orm import Session
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dustline.services import health

log = logging.getLogger("dustline.requests")

_REQUESTS = Histogram(
    "dustline_request_seconds",
    "Time to answer a request.",
    ["method", "route", "status"],
    buckets=[0.03, 0.1, 0.3, 1, 3, 10],
    registry=None,
)


class Timing:
    """Times each request. It is known by its route's name, never by what the caller typed."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status = time.perf_counter(), 500

        async def noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self.app(scope, receive, noting_status)
        finally:
            if scope["type"] == "http":
                _record(scope, status, time.perf_counter() - started)


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in ("GET", "POST", "PUT", "DELETE") else "other"
    _REQUESTS.labels(method, route, status).observe(seconds)
    user = scope.get("state", {}).get("user")
    fields = {"method": method, "path": scope["path"], "status": status, "user": user and user.name}
    log.info("request", extra={"fields": fields | {"ms": round(1000 * seconds, 1)}})


class _DatabaseCollector(Collector):
    """Read from the database, so that any web process speaks for all workers."""

    def __init__(self, db: Session) -> None:
        self._db = db

    def collect(self) -> Iterator[GaugeMetricFamily]:
        db = self._db
        alive = health.workers_alive(db)
        yield GaugeMetricFamily("dustline_workers_alive", "1 while ticks get through.", alive)
        jobs = GaugeMetricFamily("dustline_jobs", "Jobs on record.", labels=["queue", "state"])
        for labels, count in health.job_counts(db).items():
            jobs.add_metric(labels, count)
        waits = GaugeMetricFamily(
            "dustline_job_wait_seconds", "How long the oldest job has been due.", labels=["queue"]
        )
        for queue, wait in health.longest_waits(db).items():
            waits.add_metric([queue], wait.total_seconds())
        runs = GaugeMetricFamily(
            "dustline_estimate_timestamp_seconds", "When the estimate was made.", labels=["park"]
        )
        for slug, made in health.last_runs(db).items():
            runs.add_metric([slug], made.timestamp())
        yield from (jobs, waits, runs)


def exposition(db: Session) -> bytes:
    registry = CollectorRegistry()
    registry.register(_DatabaseCollector(db))
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        multiprocess.MultiProcessCollector(registry)
    else:
        registry.register(_REQUESTS)
    return generate_latest(registry)
