"""What the pages of one device share."""

from typing import Annotated, Any

from fastapi import Depends, Request, Response

from dustline.classifier import ADVICE
from dustline.classifier.levels import NAMES
from dustline.quantities import QUANTITIES
from dustline.services import plots
from dustline.services.loggers import devices, health
from dustline.store.loggers import Device
from dustline.store.parks import Park
from dustline_web.dependencies import Database, Id, ViewedPark
from dustline_web.rendering import render

WORDS = {"levels": NAMES, "advice": ADVICE, "quantities": QUANTITIES, "status_of": health.status}


def _device(device_id: Id, park: ViewedPark, db: Database) -> Device:
    return devices.get(db, park, device_id)


ViewedDevice = Annotated[Device, Depends(_device)]


def address(park: Park, device: Device) -> str:
    return f"/parks/{park.slug}/devices/{device.id}"


def device_page(
    request: Request, db: Database, park: Park, device: Device, name: str, **context: Any
) -> Response:
    plot = plots.get(db, park, device.plot_id) if device.plot_id else None
    shared = {"device": device, "plot": plot, "here": address(park, device), "words": WORDS}
    return render(request, f"loggers/{name}.html", park=park, **shared, **context)
