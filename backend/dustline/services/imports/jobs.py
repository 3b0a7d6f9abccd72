"""Importing an uploaded table in the background."""

from datetime import timedelta
from typing import Any

from sqlalchemy.orm import Session

from dustline.services.access import Actor, Role
from dustline.services.imports import mappings, uploads
from dustline.services.imports.choices import Choices
from dustline.services.jobs.kinds import IMPORT, JobContext, Routine
from dustline.services.jobs.queue import enqueue
from dustline.store.imports import Upload
from dustline.store.jobs import Job
from dustline.store.parks import Park


def import_upload(work: JobContext) -> dict[str, Any]:
    from dustline.readers.tables import read_table
    from dustline.services.imports import cleaning_logs, tables

    db, park = work.db, work.park
    upload = uploads.get(db, park, work.arguments["upload"])
    data, choices = uploads.content(upload), Choices.model_validate(work.arguments["choices"])
    # The role was checked when the job was asked for; the name is for the record.
    by = Actor(work.arguments["by"], roles={park.id: Role.OPERATOR})
    if upload.kind == "cleanings":
        outcome = cleaning_logs.import_cleanings(db, park, data, upload.name, choices, by=by)
    else:
        outcome = tables.import_series(
            db, park, data, upload.name, choices, by=by, report=work.report
        )
    if work.arguments["remember"]:
        work.report(0.9, "Saving the mapping")
        mappings.save(db, park, read_table(data).columns, upload.name, choices, by=by)
    uploads.discard(db, park, upload.id, by=by)
    work.report(1, outcome.message)
    return outcome.model_dump()


DISCARD_OLD_UPLOADS = Routine("discard-old-uploads", timedelta(hours=6), uploads.discard_old)


def start(db: Session, park: Park, upload: Upload, *, by: Actor, remember: bool = False) -> int:
    """Queue the import with the upload's choices, and return the job's id."""
    by.require(park, Role.OPERATOR)
    under_way = upload.job_id and db.get(Job, upload.job_id, populate_existing=True)
    if under_way and not under_way.finished:
        return under_way.id
    arguments = {"upload": upload.id, "choices": upload.choices, "remember": remember}
    job_id = upload.job_id = enqueue(db, IMPORT, park, arguments | {"by": by.name})
    db.commit()
    return job_id
