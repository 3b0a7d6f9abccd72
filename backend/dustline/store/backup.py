"""Backups that move between SQLite and Postgres.

A backup is a ZIP file. `manifest.json` gives the format of the tables and each one's columns and
number of rows; `TABLE.jsonl` has a JSON array per row, with bytes in base64 and times in ISO 8601.
It is restored into tables of its own format, which the migrations then bring up to date.
"""

import base64
import datetime as dt
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

import sqlalchemy as sa

from dustline.errors import ConflictError, InputError
from dustline.store import schema

_MANIFEST = "manifest.json"
_BATCH_BYTES = 8 * 2**20


def write(engine: sa.Engine, file: IO[bytes]) -> dict[str, int]:
    """Write every table as it stood at one moment, while others go on writing. Returns the rows."""
    with (
        engine.connect() as connection,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        revision = schema.stored_revision(connection)
        schema.require_known(revision)
        if revision is None:
            raise ConflictError("The database has no tables yet, so there is nothing to back up.")
        tables: dict[str, dict[str, Any]] = {}
        for table in _tables(connection):
            count = 0
            in_order = table.select().order_by(*table.primary_key).execution_options(yield_per=100)
            with archive.open(f"{table.name}.jsonl", "w", force_zip64=True) as lines:
                for row in connection.execute(in_order):
                    lines.write(json.dumps(tuple(row), default=_encode).encode() + b"\n")
                    count += 1
            tables[table.name] = {"columns": table.columns.keys(), "rows": count}
        manifest = {"revision": revision, "tables": tables, "last_ids": _last_ids(connection)}
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
    return {name: table["rows"] for name, table in tables.items()}


def restore(engine: sa.Engine, file: IO[bytes]) -> dict[str, int]:
    """Fill an empty database, all or nothing. Returns the rows of each table."""
    try:
        with zipfile.ZipFile(file) as archive, schema.exclusive(engine) as connection:
            manifest = json.loads(archive.read(_MANIFEST))
            schema.require_known(manifest["revision"], "The backup")
            _clear_unused(connection)
            schema.upgrade(connection, manifest["revision"])
            for table in _tables(connection):
                _fill(connection, table, archive, manifest["tables"][table.name])
            for name, last_id in manifest["last_ids"].items():
                _continue_ids(connection, name, last_id)
            schema.upgrade(connection, "head")
    except (zipfile.BadZipFile, zlib.error, KeyError, json.JSONDecodeError, EOFError) as error:
        raise InputError(f"This is not a whole Dustline backup ({error}).") from None
    return {name: table["rows"] for name, table in manifest["tables"].items()}


def _tables(connection: sa.Connection) -> list[sa.Table]:
    """The tables as the database has them, parents first."""
    found = sa.MetaData()
    found.reflect(connection)
    tables = [table for table in found.sorted_tables if table.name != "alembic_version"]
    for column in (column for table in tables for column in table.columns):
        if isinstance(column.type, sa.JSON):
            column.type.none_as_null = column.nullable is True
    return tables


def _clear_unused(connection: sa.Connection) -> None:
    """Tables that a first start created may go; a park or a user may not."""
    tables = {table.name: table for table in _tables(connection)}
    if tables and schema.stored_revision(connection) is None:
        raise ConflictError("This database holds another program's tables. Use an empty one.")
    schema.require_known(schema.stored_revision(connection))
    if tables and any(connection.scalar(tables[name].select()) for name in ("parks", "users")):
        raise ConflictError(
            "This database has parks or users, and a restore never overwrites. Point "
            "DUSTLINE_DATA_DIR or DUSTLINE_DATABASE_URL at an empty one."
        )
    for table in reversed(tables.values()):
        table.drop(connection)
    connection.exec_driver_sql("DROP TABLE IF EXISTS alembic_version")


def _fill(
    connection: sa.Connection, table: sa.Table, archive: zipfile.ZipFile, listed: dict[str, Any]
) -> None:
    decoders = {name: _decoder(table.c[name].type) for name in listed["columns"]}
    count = 0
    with archive.open(f"{table.name}.jsonl") as lines:
        while batch := lines.readlines(_BATCH_BYTES):
            connection.execute(table.insert(), [dict(_decode(line, decoders)) for line in batch])
            count += len(batch)
    if count != listed["rows"]:
        raise InputError(
            f"The backup lists {listed['rows']} rows of {table.name}, and has {count}."
        )


def _encode(value: object) -> str:
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, dt.datetime):
        return (
            value.astimezone(dt.UTC) if value.tzinfo else value.replace(tzinfo=dt.UTC)
        ).isoformat()
    if isinstance(value, dt.date):
        return value.isoformat()
    raise TypeError(f"A backup cannot hold a {type(value).__name__}.")


def _decoder(kind: sa.types.TypeEngine[Any]) -> Callable[[Any], Any]:
    if isinstance(kind, sa.DateTime):
        return dt.datetime.fromisoformat
    if isinstance(kind, sa.Date):
        return dt.date.fromisoformat
    if not isinstance(kind, sa.JSON) and kind.python_type is bytes:
        return base64.b64decode
    return lambda value: value


def _decode(line: bytes, decoders: dict[str, Callable[[Any], Any]]) -> Iterator[tuple[str, Any]]:
    for (name, decode), value in zip(decoders.items(), json.loads(line), strict=True):
        yield name, None if value is None else decode(value)


def _last_ids(connection: sa.Connection) -> dict[str, int]:
    """The highest id that each table ever gave out, which a deleted row may have had."""
    if connection.dialect.name == "sqlite":
        counters = "SELECT name, seq FROM sqlite_sequence"
    else:
        counters = (
            "SELECT left(sequencename, -7), last_value FROM pg_sequences "
            "WHERE schemaname = current_schema() AND last_value IS NOT NULL"
        )
    given: dict[str, int] = dict(connection.exec_driver_sql(counters).all())
    return {
        table.name: max(given.get(table.name, 0), connection.scalar(sa.func.max(key).select()) or 0)
        for table in _tables(connection)
        if (key := table.c.get("id")) is not None and isinstance(key.type, sa.Integer)
    }


def _continue_ids(connection: sa.Connection, table: str, last_id: int) -> None:
    if not last_id:
        return
    if connection.dialect.name == "sqlite":
        counters = sa.table("sqlite_sequence", sa.column("name"), sa.column("seq"))
        connection.execute(counters.delete().where(counters.c.name == table))
        connection.execute(counters.insert().values(name=table, seq=last_id))
    else:
        connection.execute(
            sa.func.setval(sa.func.pg_get_serial_sequence(table, "id"), last_id).select()
        )
