"""Alembic's entry point, for `dustline migrate` and for `alembic revision --autogenerate`."""

from typing import Any, Literal

from alembic import context
from sqlalchemy import Connection

from dustline.store import database, schema
from dustline.store.base import UtcDateTime


def render_item(kind: str, item: Any, _: object) -> str | Literal[False]:
    """Keep our own types out of migrations, which must outlive them."""
    return "sa.DateTime(timezone=True)" if isinstance(item, UtcDateTime) else False


def run(connection: Connection) -> None:
    context.configure(
        connection=connection,
        target_metadata=schema.metadata(),
        render_as_batch=True,
        render_item=render_item,
    )
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with database.engine().begin() as opened:
        run(opened)
