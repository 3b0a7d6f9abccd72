"""Registering devices, and the tokens that they write with."""

import re

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import bindparam, delete, select, update
from sqlalchemy.orm import Session

from dustline.errors import ConflictError, InputError, NotFoundError, NotSignedInError
from dustline.services import plots
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.services.loggers import retention, waiting, weather
from dustline.services.secrets import digest, new_secret
from dustline.store.base import upsert
from dustline.store.loggers import Device
from dustline.store.parks import Park

TOKEN_PREFIX = "dld_"

_OWNER = select(Park, Device).join(Device).where(Device.token_digest == bindparam("digest"))


class DeviceSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    plot_id: int | None = Field(None, ge=1, lt=2**31, description="None: the whole park.")
    clean_current: float | None = Field(
        None, gt=0, le=10_000, description="Amperes from the clean module at 1000 W/m² and 25 °C."
    )
    feeds_weather: bool = True
    wind_height_m: float | None = Field(None, ge=1, le=100, description="None: module height.")
    silent_after_hours: float = Field(2, ge=0.1, le=8760)


def add(
    db: Session,
    park: Park,
    name: str,
    settings: DeviceSettings,
    *,
    by: Actor,
    simulated: bool = False,
) -> tuple[Device, str]:
    """Register a device. Returns it with its token, which cannot be read again."""
    by.require(park, Role.OPERATOR)
    name = name.strip()
    if not (re.fullmatch(r"\w.{0,59}", name) and name.isprintable()):
        raise InputError("A device's name has up to 60 characters, the first a letter or digit.")
    _check_plot(db, park, settings)
    token = new_secret(TOKEN_PREFIX)
    row = settings.model_dump() | {"name": name, "simulated": simulated}
    statement = upsert(db, Device).values(park_id=park.id, token_digest=digest(token), **row)
    device = db.scalar(statement.on_conflict_do_nothing().returning(Device))
    db.commit()
    if device is None:
        raise ConflictError(f"{park.name} has a device named {name!r} already.")
    return device, token


def configure(db: Session, park: Park, device: Device, to: DeviceSettings, *, by: Actor) -> None:
    """Change the settings, which apply to the device's whole history."""
    by.require(park, Role.OPERATOR)
    _check_plot(db, park, to)
    fed_as = (device.plot_id is None, device.feeds_weather, device.wind_height_m)
    db.execute(update(Device).where(Device.id == device.id).values(**to.model_dump()))
    if fed_as != (to.plot_id is None, to.feeds_weather, to.wind_height_m):
        waiting.mark_all(db, park, device)
        if to.feeds_weather and retention.closed_days(db, device):
            weather.amend(db, device)
        else:
            weather.withdraw(db, device)
    data_changed(db, park)
    db.commit()


def rotate_token(db: Session, park: Park, device: Device, *, by: Actor) -> str:
    """A new token. The old one stops working at once."""
    by.require(park, Role.OPERATOR)
    token = new_secret(TOKEN_PREFIX)
    device.token_digest = digest(token)
    db.commit()
    return token


def revoke_token(db: Session, park: Park, device: Device, *, by: Actor) -> None:
    """Stop the device from writing. Its data stays."""
    by.require(park, Role.OPERATOR)
    device.token_digest = None
    db.commit()


def remove(db: Session, park: Park, device: Device, *, by: Actor) -> None:
    """Delete the device with its readings, labels and models, and the weather that it gave."""
    by.require(park, Role.MANAGER)
    db.execute(delete(Device).where(Device.id == device.id))
    weather.withdraw(db, device)
    data_changed(db, park)
    db.commit()


def with_token(db: Session, token: str | None) -> tuple[Park, Device]:
    found = db.execute(_OWNER, {"digest": digest(token)}).one_or_none() if token else None
    if found is None:
        raise NotSignedInError("Send the device's token as 'Authorization: Bearer TOKEN'.")
    return found[0], found[1]


def of_park(db: Session, park: Park, *, plot_id: int | None = None) -> list[Device]:
    query = select(Device).where(Device.park_id == park.id)
    found = db.scalars(query if plot_id is None else query.where(Device.plot_id == plot_id))
    return sorted(found, key=lambda device: plots.counting_order(device.name))


def get(db: Session, park: Park, device_id: int) -> Device:
    device = db.get(Device, device_id)
    if device is None or device.park_id != park.id:
        raise NotFoundError(f"{park.name} has no such device.")
    return device


def find(db: Session, park: Park, name: str) -> Device | None:
    return next((device for device in of_park(db, park) if device.name == name), None)


def named(db: Session, park: Park, name: str) -> Device:
    if device := find(db, park, name):
        return device
    raise NotFoundError(f"{park.name} has no device named {name!r}.")


def _check_plot(db: Session, park: Park, settings: DeviceSettings) -> None:
    if settings.plot_id is not None:
        plots.get(db, park, settings.plot_id)
