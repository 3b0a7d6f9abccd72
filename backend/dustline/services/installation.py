"""Opening the installation's database."""

from sqlalchemy.orm import Session

from dustline.store import database, schema


def prepare() -> None:
    """Create or migrate the tables if need be. Once per process is enough."""
    schema.metadata()
    schema.prepare(database.engine())


def open_database() -> Session:
    prepare()
    return database.session()


def disconnect() -> None:
    database.engine().dispose()
