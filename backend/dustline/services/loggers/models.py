"""The versions of a device's classifier: asking for a new one, and choosing the one in use."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.classifier import LEVELS, RECIPES
from dustline.errors import InputError, NotEnoughDataError, NotFoundError
from dustline.services.access import Actor, Role
from dustline.services.jobs import queue
from dustline.services.jobs.kinds import TRAIN_CLASSIFIER
from dustline.services.loggers import waiting
from dustline.store.jobs import Job
from dustline.store.loggers import NO_MODEL, Device, Label, ModelVersion
from dustline.store.parks import Park


def request_training(db: Session, park: Park, device: Device, recipe: str, *, by: Actor) -> int:
    """Queue the training of a new version, and return the job's id."""
    by.require(park, Role.OPERATOR)
    if recipe not in ("best", *RECIPES):
        raise InputError(f"The recipe must be one of best, {', '.join(RECIPES)}.")
    labelled = set(db.scalars(select(Label.level).filter_by(device_id=device.id).distinct()))
    if missing := [level for level in LEVELS if level not in labelled]:
        raise NotEnoughDataError(f"Label a period as {' and one as '.join(missing)} first.")
    job_id = queue.enqueue(
        db, TRAIN_CLASSIFIER, park, {"device_id": device.id, "recipe": recipe, "by": by.name}
    )
    db.commit()
    return job_id


def newest_job(db: Session, park: Park, device: Device) -> Job | None:
    jobs = queue.recent(db, park, kind=TRAIN_CLASSIFIER)
    return next((job for job in jobs if job.arguments["device_id"] == device.id), None)


def versions(db: Session, device: Device) -> list[ModelVersion]:
    """Newest first."""
    query = select(ModelVersion).filter_by(device_id=device.id)
    return list(db.scalars(query.order_by(ModelVersion.version.desc())))


def get(db: Session, device: Device, version: int) -> ModelVersion:
    if found := db.get(ModelVersion, (device.id, version)):
        return found
    raise NotFoundError(f"{device.name} has no model version {version}.")


def activate(db: Session, park: Park, device: Device, version: int, *, by: Actor) -> None:
    """Use this version, or with `NO_MODEL` none, and have the device's history judged again."""
    by.require(park, Role.OPERATOR)
    device.active_version = NO_MODEL if version == NO_MODEL else get(db, device, version).version
    db.flush()
    waiting.mark_all(db, park, device)
    db.commit()
