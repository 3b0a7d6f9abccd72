"""The list of devices, a device's readings, and its settings."""

import math
from datetime import date, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Form, Query, Request, Response, UploadFile

from dustline.park_config import checked
from dustline.services import health as installation_health
from dustline.services import plots
from dustline.services.loggers import devices, health, history, ingest, signals, waiting
from dustline.settings import settings
from dustline.store.loggers import Device
from dustline.store.parks import Park, Plot
from dustline_web.dependencies import CurrentUser, Database, ManagedPark, OperatedPark, ViewedPark
from dustline_web.pages.loggers import charts
from dustline_web.pages.loggers.common import WORDS, ViewedDevice, address, device_page
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/parks/{slug}/devices")

# Each device's loss is worked out from its whole history.
PER_PAGE = 20

Field = Annotated[str, Form()]


def plot_panel(db: Database, park: Park, plot: Plot) -> dict[str, Any]:
    """What templates/loggers/plot_panel.html shows."""
    pasts = history.of_devices(db, park, devices.of_park(db, park, plot_id=plot.id))
    return {"pasts": pasts, "words": WORDS}


@router.get("")
def list_devices(
    request: Request, park: ViewedPark, db: Database, page: Annotated[int, Query(ge=1)] = 1
) -> Response:
    every = devices.of_park(db, park)
    pages = max(1, math.ceil(len(every) / PER_PAGE))
    page = min(page, pages)
    return render(
        request,
        "loggers/devices.html",
        park=park,
        pasts=history.of_devices(db, park, every[(page - 1) * PER_PAGE : page * PER_PAGE]),
        page=page,
        pages=pages,
        faults=[device for device in every if health.status(device).is_fault],
        plots={plot.id: plot for plot in plots.of_park(db, park, with_retired=True)},
        words=WORDS,
    )


@router.post("")
def add_device(
    request: Request,
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    name: Field = "",
    plot_id: Field = "",
) -> Response:
    chosen = checked(devices.DeviceSettings, {"plot_id": plot_id or None}, what="The device")
    device, token = devices.add(db, park, name, chosen, by=user)
    return _token_page(request, db, park, device, token)


@router.get("/{device_id}")
def show_device(
    request: Request,
    park: ViewedPark,
    device: ViewedDevice,
    db: Database,
    day: Annotated[date | None, Query(ge=date(2000, 1, 1), le=date(2999, 1, 1))] = None,
) -> Response:
    (past,) = history.of_devices(db, park, [device])
    day = day or (past.days[-1].date if past.days else park.today())
    span = park.start_of(day - timedelta(days=1)), park.end_of(day)
    recent = signals.readings(db, device, *span) or signals.burst_means(db, device, *span)
    burst = signals.newest_burst(db, device)
    is_waiting = waiting.any_waiting(db, park, device)
    return device_page(
        request,
        db,
        park,
        device,
        "device",
        past=past,
        day=day,
        days_chart=charts.days_chart(park, past),
        signal_charts=charts.signal_charts(park, recent),
        burst=burst,
        burst_charts=charts.burst_charts(burst),
        is_waiting=is_waiting,
        no_worker=is_waiting and not installation_health.workers_alive(db),
    )


@router.get("/{device_id}/settings")
def show_settings(
    request: Request, park: OperatedPark, device: ViewedDevice, db: Database
) -> Response:
    return _settings_page(request, db, park, device, None)


@router.post("/{device_id}/settings")
def save_settings(
    park: OperatedPark,
    device: ViewedDevice,
    db: Database,
    user: CurrentUser,
    plot_id: Field = "",
    clean_current: Field = "",
    wind_height_m: Field = "",
    silent_after_hours: Field = "",
    feeds_weather: Annotated[bool, Form()] = False,
) -> Response:
    typed = {
        "plot_id": plot_id,
        "clean_current": clean_current,
        "wind_height_m": wind_height_m,
        "silent_after_hours": silent_after_hours,
        "feeds_weather": feeds_weather,
    }
    given = {name: value for name, value in typed.items() if value != ""}
    to = checked(devices.DeviceSettings, given, what=device.name)
    devices.configure(db, park, device, to, by=user)
    return redirect(f"{address(park, device)}/settings", "Saved.")


@router.post("/{device_id}/token")
def rotate_token(
    request: Request, park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> Response:
    return _token_page(request, db, park, device, devices.rotate_token(db, park, device, by=user))


@router.post("/{device_id}/revocation")
def revoke_token(
    park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> Response:
    devices.revoke_token(db, park, device, by=user)
    return redirect(f"{address(park, device)}/settings", "The token no longer works.")


@router.post("/{device_id}/files")
def import_card(
    request: Request,
    park: OperatedPark,
    device: ViewedDevice,
    db: Database,
    user: CurrentUser,
    file: UploadFile,
) -> Response:
    receipt = ingest.import_card(db, park, device, file.file.read(), by=user)
    return _settings_page(request, db, park, device, receipt)


@router.post("/{device_id}/removal")
def remove_device(
    park: ManagedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> Response:
    devices.remove(db, park, device, by=user)
    return redirect(f"/parks/{park.slug}/devices", f"Deleted {device.name}.")


def _settings_page(
    request: Request, db: Database, park: Park, device: Device, receipt: ingest.Receipt | None
) -> Response:
    choices = [
        (plot.id, plot.name)
        for plot in plots.of_park(db, park, with_retired=True)
        if not plot.retired or plot.id == device.plot_id
    ]
    return device_page(request, db, park, device, "settings", choices=choices, receipt=receipt)


def _token_page(request: Request, db: Database, park: Park, device: Device, token: str) -> Response:
    server = (settings().public_url or str(request.base_url)).rstrip("/")
    return device_page(request, db, park, device, "token", token=token, server=server)
