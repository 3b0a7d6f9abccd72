"""Creating and migrating the tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from sqlalchemy import Connection, Engine, MetaData, column, func, inspect, select, table

from dustline.discovery import modules_of
from dustline.errors import StoreError
from dustline.store.base import Base

_MIGRATION_LOCK = 0x64757374


def metadata() -> MetaData:
    """Every table of this release."""
    list(modules_of("dustline.store"))
    return Base.metadata


def migrations_folder() -> Path:
    in_checkout = Path(__file__).parents[3] / "migrations"
    packaged = find_spec("dustline_migrations")
    if (in_checkout / "env.py").exists() or not (packaged and packaged.submodule_search_locations):
        return in_checkout
    return Path(next(iter(packaged.submodule_search_locations)))


def revisions() -> list[str]:
    """The formats that this release knows, oldest first. A file's name starts with its revision."""
    return sorted(path.name[:4] for path in (migrations_folder() / "versions").glob("[0-9]*.py"))


def stored_revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(select(column("version_num")).select_from(table("alembic_version")))


def require_known(revision: str | None, what: str = "The database") -> None:
    if revision is not None and revision not in revisions():
        raise StoreError(
            f"{what} has format {revision}, which is newer than this program's "
            f"({revisions()[-1]}). Upgrade Dustline; nothing was changed."
        )


def prepare(engine: Engine) -> None:
    """Make the database ready. Postgres may be shared, so only `migrate` upgrades it."""
    with engine.connect() as connection:
        revision = stored_revision(connection)
    if revision == revisions()[-1]:
        return
    require_known(revision)
    if revision is not None and engine.dialect.name != "sqlite":
        raise StoreError(f"The database has the older format {revision}. Run `dustline migrate`.")
    migrate(engine)


def migrate(engine: Engine) -> None:
    """Bring the database to the newest format, all or nothing, one process at a time."""
    with exclusive(engine) as connection:
        upgrade(connection, "head")


@contextmanager
def exclusive(engine: Engine) -> Iterator[Connection]:
    """A transaction for changing tables, which commits if the block succeeds."""
    with engine.connect() as connection:
        try:
            if connection.dialect.name == "sqlite":
                # SQLite alters a table by copying and dropping it, which would cascade.
                connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            yield connection
            connection.commit()
        finally:
            # With its foreign keys off, the connection must not return to the pool.
            connection.invalidate()


def upgrade(connection: Connection, revision: str) -> None:
    # Alembic is slow to import, and most commands find the database ready.
    from alembic import command
    from alembic.config import Config

    require_known(stored_revision(connection))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    command.upgrade(config, revision)
