"""The installation's database: opening, migrating, backing up and restoring it."""

import os
import tempfile
from pathlib import Path

from sqlalchemy.orm import Session

from dustline.errors import InputError
from dustline.store import backup, database, schema


def prepare() -> None:
    """Create or migrate the tables if need be. Once per process is enough."""
    schema.metadata()
    schema.prepare(database.engine())


def open_database() -> Session:
    prepare()
    return database.session()


def disconnect() -> None:
    database.engine().dispose()


def migrate() -> str:
    """Bring the tables to this release's format, and return its number."""
    schema.migrate(database.engine())
    return schema.revisions()[-1]


def back_up(path: Path) -> dict[str, int]:
    """The file appears whole or not at all, and only its owner can read it: it holds keys."""
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}.")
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
    with path.open("rb") as file:
        return backup.restore(database.engine(), file)
