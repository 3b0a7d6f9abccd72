"""Files that wait while their reading is previewed and corrected."""

import zlib
from datetime import timedelta
from pathlib import PureWindowsPath
from typing import Any, Literal

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from dustline.errors import InputError, NotFoundError
from dustline.services.access import Actor, Role
from dustline.services.imports import mappings
from dustline.services.imports.choices import Choices, PlotChoices
from dustline.store.base import now
from dustline.store.imports import Upload
from dustline.store.jobs import Job, JobState
from dustline.store.parks import Park

Kind = Literal["series", "cleanings", "plots"]

KEPT_FOR = timedelta(days=3)
MOST_WAITING = 50


def add(db: Session, park: Park, kind: Kind, name: str, data: bytes, *, by: Actor) -> Upload:
    """Keep a readable file. A table starts with the mapping saved for its columns."""
    from dustline.readers.names import tidy_label
    from dustline.readers.plots import survey_plots
    from dustline.readers.tables import read_table

    by.require(park, Role.OPERATOR)
    _make_room(db, park)
    choices: dict[str, Any] = {}
    if kind == "plots":
        survey_plots(data)
    elif saved := mappings.matching(db, park, read_table(data).columns):
        choices = saved.choices
    upload = Upload(
        park_id=park.id,
        kind=kind,
        name=tidy_label(PureWindowsPath(name).name)[:200] or "a file",
        data=zlib.compress(data, 1),
        choices=choices,
        created_by=by.name,
    )
    db.add(upload)
    db.commit()
    return upload


def _make_room(db: Session, park: Park) -> None:
    """Failed imports give way, so that a script's bad files cannot block its good ones."""
    if len(waiting(db, park)) < MOST_WAITING:
        return
    failed = select(Job.id).where(Job.park_id == park.id, Job.state == JobState.FAILED)
    db.execute(delete(Upload).where(Upload.job_id.in_(failed)))
    db.commit()
    if len(waiting(db, park)) >= MOST_WAITING:
        raise InputError(
            f"{MOST_WAITING} files are waiting already. Import or discard some on the Imports page."
        )


def get(db: Session, park: Park, upload_id: int, *kinds: Kind) -> Upload:
    upload = db.get(Upload, upload_id)
    if upload is None or upload.park_id != park.id or (kinds and upload.kind not in kinds):
        raise NotFoundError("That file is no longer waiting: it was imported or discarded.")
    return upload


def content(upload: Upload) -> bytes:
    return zlib.decompress(upload.data)


def waiting(db: Session, park: Park) -> list[Upload]:
    return list(db.scalars(select(Upload).where(Upload.park_id == park.id).order_by(Upload.id)))


def choose(
    db: Session, park: Park, upload: Upload, choices: Choices | PlotChoices, *, by: Actor
) -> None:
    by.require(park, Role.OPERATOR)
    upload.choices = choices.model_dump(mode="json", exclude_defaults=True)
    db.commit()


def discard(db: Session, park: Park, upload_id: int, *, by: Actor) -> None:
    by.require(park, Role.OPERATOR)
    db.execute(delete(Upload).where(Upload.id == upload_id, Upload.park_id == park.id))
    db.commit()


def discard_old(db: Session) -> None:
    db.execute(delete(Upload).where(Upload.created_at < now() - KEPT_FOR))
    db.commit()
