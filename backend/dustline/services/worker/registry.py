"""The function that does each kind of job, and every routine."""

from dustline.services.alerts import jobs as alerts
from dustline.services.backtests import jobs as backtests
from dustline.services.feeds import jobs as feeds
from dustline.services.freshness import jobs as freshness
from dustline.services.imports import jobs as imports
from dustline.services.jobs import kinds
from dustline.services.jobs.kinds import Handler, JobKind, Routine
from dustline.services.loggers import jobs as loggers
from dustline.services.plans import jobs as plans
from dustline.services.runs import jobs as runs
from dustline.services.satellite import jobs as satellite
from dustline.services.weather import jobs as weather

HANDLERS: dict[JobKind, Handler] = {
    kinds.RUN: runs.run,
    kinds.PLAN_AGAIN: plans.plan_again,
    kinds.WHAT_IF: plans.compare_settings,
    kinds.BACKTEST: backtests.backtest,
    kinds.IMPORT: imports.import_upload,
    kinds.PULL_FEED: feeds.pull_feed,
    kinds.PULL_WEATHER: weather.pull_weather,
    kinds.PULL_SCENES: satellite.pull_scenes,
    kinds.MEASURE_SCENES: satellite.measure_scenes,
    kinds.PROCESS_READINGS: loggers.process_readings,
    kinds.TRAIN_CLASSIFIER: loggers.train_classifier,
    kinds.EXPIRE_BURSTS: loggers.expire_bursts,
    kinds.EXPIRE_READINGS: loggers.expire_readings,
    kinds.DELIVER_ALERTS: alerts.deliver_alerts,
}

ROUTINES: list[Routine] = [
    alerts.FAILURES,
    alerts.RETRY,
    alerts.FORGET,
    feeds.DUE_POLLS,
    freshness.STOPPED_SOURCES,
    imports.DISCARD_OLD_UPLOADS,
    loggers.EXPIRY,
    loggers.CATCH_UP,
    loggers.SILENCE,
    plans.URGENT,
    runs.NEW_DAY,
    satellite.SCHEDULE,
    weather.DUE_PULLS,
    weather.STORMS,
]


def kind_named(name: str) -> JobKind | None:
    """None for a job that another release queued."""
    return next((kind for kind in HANDLERS if kind.name == name), None)
