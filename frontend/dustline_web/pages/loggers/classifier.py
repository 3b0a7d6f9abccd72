"""Labelling a device's days, training its classifier, and judging each version."""

from datetime import date, datetime, time
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Form, Request, Response

from dustline import formats
from dustline.classifier import LEVELS, RECIPES
from dustline.services.loggers import history, labels, models
from dustline.store.loggers import NO_MODEL
from dustline.store.parks import Park
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark, ViewedPark
from dustline_web.pages.loggers import charts
from dustline_web.pages.loggers.common import ViewedDevice, address, device_page
from dustline_web.rendering import redirect

router = APIRouter(prefix="/parks/{slug}/devices/{device_id}")

EARLIEST, LATEST = date(2000, 1, 1), date(2999, 1, 1)
TRUSTED_ACCURACY = 0.9


@router.get("/labels")
def show_labels(request: Request, park: ViewedPark, device: ViewedDevice, db: Database) -> Response:
    (past,) = history.of_devices(db, park, [device])
    counted = labels.of_device(db, device)
    given = [label for label, _ in counted]
    return device_page(
        request,
        db,
        park,
        device,
        "labels",
        labels=counted,
        bursts={level: sum(n for label, n in counted if label.level == level) for level in LEVELS},
        suggested=labels.suggested_clean(park, past, given),
        chart=charts.days_chart(park, past, given),
    )


@router.post("/labels")
def add_label(
    park: OperatedPark,
    device: ViewedDevice,
    db: Database,
    user: CurrentUser,
    level: Annotated[str, Form()],
    first: Annotated[date, Form(ge=EARLIEST, le=LATEST)],
    last: Annotated[date | None, Form(ge=EARLIEST, le=LATEST)] = None,
    start_time: Annotated[time | None, Form()] = None,
    end_time: Annotated[time | None, Form()] = None,
) -> Response:
    last = last or first
    start = _local(park, first, start_time) if start_time else park.start_of(first)
    end = _local(park, last, end_time) if end_time else park.end_of(last)
    labels.add(db, park, device, [labels.LabelledPeriod(start, end, level)], by=user)
    return redirect(f"{address(park, device)}/labels", "Labelled.")


@router.post("/labels/suggested")
def accept_suggestions(
    park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> Response:
    (past,) = history.of_devices(db, park, [device])
    days = labels.suggested_clean(park, past, [label for label, _ in labels.of_device(db, device)])
    periods = [labels.LabelledPeriod(park.start_of(day), park.end_of(day), "CLN") for day in days]
    labels.add(db, park, device, periods, by=user)
    notice = f"Labelled {formats.count(len(days), 'day')} as clean."
    return redirect(f"{address(park, device)}/labels", notice)


@router.post("/labels/{label_id}/removal")
def remove_label(
    label_id: Id, park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> Response:
    labels.remove(db, park, device, label_id, by=user)
    return redirect(f"{address(park, device)}/labels", "Removed the label.")


@router.get("/models")
def list_models(request: Request, park: ViewedPark, device: ViewedDevice, db: Database) -> Response:
    return device_page(
        request,
        db,
        park,
        device,
        "models",
        versions=models.versions(db, device),
        job=models.newest_job(db, park, device),
        recipes=RECIPES,
    )


@router.post("/models")
def train_model(
    park: OperatedPark,
    device: ViewedDevice,
    db: Database,
    user: CurrentUser,
    recipe: Annotated[str, Form()] = "best",
) -> Response:
    models.request_training(db, park, device, recipe, by=user)
    return redirect(f"{address(park, device)}/models")


@router.get("/models/{version}")
def show_model(
    request: Request, version: Id, park: ViewedPark, device: ViewedDevice, db: Database
) -> Response:
    model = models.get(db, device, version)
    chart = charts.plane_chart(model)
    words = {"recipes": RECIPES, "trusted": TRUSTED_ACCURACY}
    return device_page(request, db, park, device, "model", model=model, chart=chart, **words)


@router.post("/models/active")
def activate_model(
    park: OperatedPark,
    device: ViewedDevice,
    db: Database,
    user: CurrentUser,
    version: Annotated[int, Form(ge=NO_MODEL, lt=2**31)],
) -> Response:
    models.activate(db, park, device, version, by=user)
    notice = f"Version {version} is in use, and the device's history is being classified with it."
    return redirect(f"{address(park, device)}/models", notice if version else "No model is in use.")


def _local(park: Park, day: date, clock: time) -> datetime:
    return datetime.combine(day, clock, ZoneInfo(park.timezone))
