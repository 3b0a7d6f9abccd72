"""The two statements that carry nearly all readings, each built once and made for speed."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Double,
    Insert,
    Integer,
    Select,
    Text,
    bindparam,
    cast,
    func,
    insert,
    select,
)
from sqlalchemy.orm import Session

from dustline.store.loggers import Reading

Values = dict[str, float | None]


def stored_at(
    db: Session, device_id: int, times_ms: Sequence[int], names: tuple[str, ...]
) -> dict[int, Values]:
    """The quantities `names` of the stored readings at these times, and perhaps of others."""
    # New readings mostly fill an empty span, and asking for a span is far cheaper than for a list.
    span = {"device": device_id, "first": min(times_ms), "last": max(times_ms)}
    query = _in_span(names)
    rows = db.connection().execute(query, span | {"most": len(times_ms) + 1}).all()
    if len(rows) > len(times_ms):
        listed = query.where(Reading.time_ms.in_(times_ms))
        rows = db.connection().execute(listed, span | {"most": len(times_ms)}).all()
    return {row[0]: dict(zip(names, row[1:], strict=True)) for row in rows}


def add(
    db: Session, device_id: int, readings: Mapping[int, Values], names: tuple[str, ...]
) -> None:
    """Insert readings by their time. Each has a value or None for every one of `names`."""
    connection = db.connection()
    if connection.dialect.name == "postgresql":
        columns = {f"all_{name}": _array(row[name] for row in readings.values()) for name in names}
        keys = {"device": device_id, "times": _array(readings)}
        connection.execute(_from_arrays(names), keys | columns)
    else:
        rows = [{"device_id": device_id, "time_ms": time, **row} for time, row in readings.items()]
        connection.execute(insert(Reading), rows)


@lru_cache(256)
def _in_span(names: tuple[str, ...]) -> Select:
    return (
        select(Reading.time_ms, *(getattr(Reading, name) for name in names))
        .where(Reading.device_id == bindparam("device"))
        .where(Reading.time_ms.between(bindparam("first"), bindparam("last")))
        .limit(bindparam("most", type_=Integer))
    )


@lru_cache(256)
def _from_arrays(names: tuple[str, ...]) -> Insert:
    """One statement for all rows, where the driver would run one for each."""
    arrays: dict[str, Any] = {"times": BigInteger}
    arrays |= {f"all_{name}": Double for name in names}
    columns = [cast(bindparam(key, type_=Text), ARRAY(kind)) for key, kind in arrays.items()]
    rows = select(bindparam("device", type_=Integer), *map(func.unnest, columns))
    return insert(Reading).from_select(["device_id", "time_ms", *names], rows)


def _array(numbers: Iterable[float | None]) -> str:
    """Postgres's own spelling, sent as a parameter: the driver adapts a list item by item."""
    return "{" + ",".join(["NULL" if number is None else str(number) for number in numbers]) + "}"
