"""What an admin sets for the whole installation, such as a basemap or a service's key."""

from typing import Any

from sqlalchemy.orm import Mapped, Session, mapped_column

from dustline.store.base import Base, upsert


class Option(Base):
    __tablename__ = "options"

    name: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[dict[str, Any]]


def get(db: Session, name: str) -> dict[str, Any]:
    option = db.get(Option, name, populate_existing=True)
    return option.value if option else {}


def put(db: Session, name: str, value: dict[str, Any]) -> None:
    statement = upsert(db, Option).values(name=name, value=value)
    db.execute(statement.on_conflict_do_update(index_elements=["name"], set_={"value": value}))
