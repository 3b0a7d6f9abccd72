"""Field devices, their days, labels and models."""

from datetime import date, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Path, UploadFile
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from dustline.api.dependencies import (
    MAX_ID,
    CurrentUser,
    Database,
    Id,
    ManagedPark,
    OperatedPark,
    ViewedPark,
)
from dustline.api.routes.jobs import JobOut
from dustline.api.routes.readings import ReceiptOut
from dustline.services.jobs import queue
from dustline.services.loggers import devices, health, history, ingest, labels, models
from dustline.services.loggers.devices import DeviceSettings
from dustline.store.loggers import Device

router = APIRouter(prefix="/parks/{slug}/devices", tags=["Devices"])


def _device(device_id: Id, park: ViewedPark, db: Database) -> Device:
    return devices.get(db, park, device_id)


ViewedDevice = Annotated[Device, Depends(_device)]


class DeviceIn(BaseModel):
    name: str
    settings: DeviceSettings = DeviceSettings.model_validate({})


class DeviceOut(BaseModel):
    id: int
    name: str
    simulated: bool
    settings: DeviceSettings
    status: health.Status
    last_seen_at: datetime | None
    latest: dict[str, float] = Field(description="The newest value of each quantity.")
    active_version: int = Field(description="The classifier in use; 0 for none.")


class TokenOut(BaseModel):
    device_id: int
    token: str = Field(description="Shown only this once.")


class DeviceDayOut(BaseModel):
    date: date
    readings: int
    bursts: int
    soiling_ratio: float | None
    level: str | None = Field(description="CLN, MAL, HAL or unknown; null without a model.")


class LabelIn(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    start: AwareDatetime
    end: AwareDatetime
    level: Literal["CLN", "MAL", "HAL"]


class LabelOut(LabelIn):
    id: int


class ModelOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    version: int
    recipe: str
    features: list[str]
    windows: int
    days: int
    accuracy: float | None = Field(description="The mean over the levels, on days left out.")
    confusion: list[list[int]] = Field(description="Rows CLN, MAL, HAL; columns also unknown.")
    created_at: datetime


def _out(device: Device) -> DeviceOut:
    settings = DeviceSettings.model_validate(device, from_attributes=True)
    return DeviceOut(**vars(device), settings=settings, status=health.status(device))


@router.get("")
def list_devices(park: ViewedPark, db: Database) -> list[DeviceOut]:
    return [_out(device) for device in devices.of_park(db, park)]


@router.post("", status_code=201)
def add_device(new: DeviceIn, park: OperatedPark, db: Database, user: CurrentUser) -> TokenOut:
    device, token = devices.add(db, park, new.name, new.settings, by=user)
    return TokenOut(device_id=device.id, token=token)


@router.put("/{device_id}/settings")
def configure_device(
    to: DeviceSettings, park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> DeviceOut:
    devices.configure(db, park, device, to, by=user)
    return _out(device)


@router.delete("/{device_id}", status_code=204)
def remove_device(park: ManagedPark, device: ViewedDevice, db: Database, user: CurrentUser) -> None:
    """Delete the device with all of its data."""
    devices.remove(db, park, device, by=user)


@router.post("/{device_id}/token")
def rotate_device_token(
    park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> TokenOut:
    return TokenOut(device_id=device.id, token=devices.rotate_token(db, park, device, by=user))


@router.delete("/{device_id}/token", status_code=204)
def revoke_device_token(
    park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> None:
    devices.revoke_token(db, park, device, by=user)


@router.post("/{device_id}/files")
def import_card(
    file: UploadFile, park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> ReceiptOut:
    """Store a file from the logger's SD card."""
    return ReceiptOut.model_validate(
        ingest.import_card(db, park, device, file.file.read(), by=user)
    )


@router.get("/{device_id}/days")
def list_days(park: ViewedPark, device: ViewedDevice, db: Database) -> list[DeviceDayOut]:
    (past,) = history.of_devices(db, park, [device])
    return [
        DeviceDayOut(**day._mapping, soiling_ratio=past.ratio_on(day.date)) for day in past.days
    ]


@router.get("/{device_id}/labels")
def list_labels(device: ViewedDevice, db: Database) -> list[LabelOut]:
    return [LabelOut.model_validate(label) for label, _ in labels.of_device(db, device)]


@router.post("/{device_id}/labels", status_code=204)
def add_labels(
    new: list[LabelIn], park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> None:
    labels.add(db, park, device, [labels.LabelledPeriod(**vars(label)) for label in new], by=user)


@router.delete("/{device_id}/labels/{label_id}", status_code=204)
def remove_label(
    label_id: Id, park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser
) -> None:
    labels.remove(db, park, device, label_id, by=user)


@router.get("/{device_id}/models")
def list_models(device: ViewedDevice, db: Database) -> list[ModelOut]:
    return [ModelOut.model_validate(version) for version in models.versions(db, device)]


@router.post("/{device_id}/models", status_code=202)
def train_model(
    park: OperatedPark, device: ViewedDevice, db: Database, user: CurrentUser, recipe: str = "best"
) -> JobOut:
    job_id = models.request_training(db, park, device, recipe, by=user)
    return JobOut.model_validate(queue.get(db, park, job_id))


@router.post("/{device_id}/models/{version}/activation", status_code=204)
def activate_model(
    version: Annotated[int, Path(ge=0, le=MAX_ID, description="0 turns the classifier off.")],
    park: OperatedPark,
    device: ViewedDevice,
    db: Database,
    user: CurrentUser,
) -> None:
    models.activate(db, park, device, version, by=user)
