"""The installation's database: opening, migrating, backing up and restoring it."""

import os
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import BinaryIO

from sqlalchemy.orm import Session

from dustline.errors import InputError
from dustline.services import service_keys
from dustline.store import backup, database, schema


def prepare() -> None:
    """Create or migrate the tables if need be. Once per process is enough."""
    schema.metadata()
    schema.prepare(database.engine())
    _encrypt_secrets()


def _encrypt_secrets() -> None:
    """A key may be set, or changed, at any start, so this is no part of a migration."""
    with database.session() as db:
        service_keys.encrypt_all(db)


def secret_problems() -> list[str]:
    with database.session() as db:
        return service_keys.problems(db)


def open_database() -> Session:
    prepare()
    return database.session()


def disconnect() -> None:
    database.engine().dispose()


def migrate() -> str:
    """Bring the tables to this release's format, and return its number."""
    schema.migrate(database.engine())
    _encrypt_secrets()
    return schema.revisions()[-1]


def back_up(path: Path) -> dict[str, int]:
    """The file appears whole or not at all, and only its owner can read it."""
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as {path / 'dustline.zip'}.")
    if path.exists() and path.stat().st_size and not zipfile.is_zipfile(path):
        raise InputError(f"{path} exists and is not a backup, so it is left as it is.")
    with database.engine().connect() as connection:
        is_current = schema.stored_revision(connection) == schema.revisions()[-1]
    if is_current:
        _encrypt_secrets()
    with tempfile.NamedTemporaryFile(
        dir=path.parent, prefix=f".{path.name}.", delete=False
    ) as file:
        try:
            rows = backup.write(database.engine(), file)
            file.flush()
            os.fsync(file.fileno())
            Path(file.name).replace(path)
        finally:
            Path(file.name).unlink(missing_ok=True)
    return rows


def restore(path: Path) -> dict[str, int]:
    try:
        file = path.open("rb")
    except PermissionError:
        raise InputError(
            f"This user may not read {path}; a backup is readable by its owner alone. Have its "
            f"owner pass it in: dustline restore - < {path}"
        ) from None
    with file:
        return _restore(file)


def restore_from_stream(stream: BinaryIO) -> dict[str, int]:
    """A zip is read from its end, so the stream is first copied to a file."""
    with tempfile.TemporaryFile() as file:
        shutil.copyfileobj(stream, file)
        return _restore(file)


def _restore(file: BinaryIO) -> dict[str, int]:
    rows = backup.restore(database.engine(), file)
    _encrypt_secrets()
    return rows
