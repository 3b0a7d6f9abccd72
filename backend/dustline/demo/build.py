"""Builds the demo parks through the same services as real data."""

from collections.abc import Callable

from sqlalchemy.orm import Session


def build_demo(db: Session, say: Callable[[str], None]) -> None:
    raise NotImplementedError
