"""Telling people that a device has fallen silent."""

from collections import defaultdict

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.services.alerts.raising import AlertKind, announce, new_events
from dustline.services.loggers import health, weather
from dustline.store.loggers import Device
from dustline.store.parks import Park

MOST_LISTED = 20


def alert_on_silence(db: Session) -> None:
    """Alert once for each silence. Devices that stop together share an alert."""
    silent: dict[Park, dict[str, Device]] = defaultdict(dict)
    for park, device in db.execute(select(Park, Device).join(Device).order_by(Device.name)):
        if health.status(device).state == "silent" and weather.counts_for(park, device):
            silent[park][f"{device.id}/{device.last_seen_at}"] = device
    for park, by_key in silent.items():
        new = new_events(db, park, AlertKind.SILENT_LOGGER, by_key)
        if fallen := [device for key, device in by_key.items() if key in new]:
            announce(db, park, AlertKind.SILENT_LOGGER, *_wording(park, fallen))
        db.commit()


def _wording(park: Park, fallen: list[Device]) -> tuple[str, str, str]:
    lines = [
        f"{device.name} was last seen on {formats.moment(device.last_seen_at, park.timezone)}."
        for device in fallen[:MOST_LISTED]
    ]
    body = "\n".join([*lines, "Check power and network."])
    if len(fallen) == 1:
        return f"{fallen[0].name} is silent", body, f"/devices/{fallen[0].id}"
    return f"{len(fallen)} devices are silent", body, "/devices"
