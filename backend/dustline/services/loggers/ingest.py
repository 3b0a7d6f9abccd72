"""Storing what devices send, exactly once, whether by request or on an SD card."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import zip_longest
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import bindparam, func, insert, select, update
from sqlalchemy.orm import Session

from dustline.errors import InputError
from dustline.readers.logger_files import read_card
from dustline.readers.logger_messages import (
    BurstIn,
    Message,
    ReadingIn,
    Rejection,
    check_items,
    read_message,
)
from dustline.readers.tables.stamps import DateOrder
from dustline.services.access import Actor, Role
from dustline.services.loggers import devices, retention, waiting
from dustline.services.loggers.settings import logger_settings
from dustline.services.rates import RateLimit
from dustline.store import readings as stored_readings
from dustline.store.base import UtcDateTime, now
from dustline.store.loggers import MEASURED, Burst, Device, Reading, pack_samples
from dustline.store.parks import Park

READINGS_PER_COMMIT = 5000
BURSTS_PER_COMMIT = 200

_requests = RateLimit("requests from one device")
# Built once: building a statement takes longer than running it.
_TOUCH = (
    update(Device)
    .where(Device.id == bindparam("device"))
    .values(last_seen_at=func.coalesce(bindparam("seen", type_=UtcDateTime), Device.last_seen_at))
)
_DIGESTS = select(Burst.time_ms, Burst.digest).where(
    Burst.device_id == bindparam("device"), Burst.time_ms.in_(bindparam("times", expanding=True))
)
_ADD_BURSTS = insert(Burst)


@dataclass
class Receipt:
    """Every item is counted once: as accepted, as a duplicate, or among the rejected."""

    accepted: int = 0
    duplicates: int = 0
    rejected: list[Rejection] = field(default_factory=list)


def receive(db: Session, token: str | None, body: bytes) -> Receipt:
    """Store a request's readings and bursts for the device that owns `token`, and commit."""
    park, device = devices.with_token(db, token)
    _requests.spend(device.token_digest, per_minute=logger_settings().requests_per_minute)
    return store(db, park, device, read_message(body, now().timestamp()), seen=True)


def import_card(
    db: Session,
    park: Park,
    device: Device,
    data: bytes,
    *,
    by: Actor,
    date_order: DateOrder | None = None,
) -> Receipt:
    """Store a logger's file. If it is interrupted, importing it again completes it."""
    by.require(park, Role.OPERATOR)
    whole = check_items(*read_card(data, park.timezone, date_order), now().timestamp())
    if not (whole.readings or whole.bursts):
        why = f" The first item: {whole.rejected[0].reason}." if whole.rejected else ""
        raise InputError(f"The file holds nothing that can be stored.{why}")
    total = Receipt(rejected=whole.rejected)
    for readings, bursts in zip_longest(
        _in_parts(whole.readings, READINGS_PER_COMMIT), _in_parts(whole.bursts, BURSTS_PER_COMMIT)
    ):
        part = store(db, park, device, Message(readings or [], bursts or []))
        total.accepted += part.accepted
        total.duplicates += part.duplicates
        total.rejected += part.rejected
    total.rejected.sort()
    return total


def store(
    db: Session, park: Park, device: Device, message: Message, *, seen: bool = False
) -> Receipt:
    """Store a checked message and commit. `seen` says that it came from the device itself."""
    # This locks the device's row, so a retry that overtakes its original waits, and then finds it.
    db.connection().execute(_TOUCH, {"device": device.id, "seen": now() if seen else None})
    receipt = Receipt(rejected=list(message.rejected))
    readings = _of_open_days(db, park, device, message.readings, receipt)
    times = [
        *_store_readings(db, device, readings, receipt),
        *_store_bursts(db, device, message.bursts, receipt),
    ]
    receipt.rejected.sort()
    if seen and receipt.rejected:
        db.connection().execute(
            update(Device)
            .filter_by(id=device.id)
            .values(
                rejected_count=Device.rejected_count + len(receipt.rejected),
                rejected_at=now(),
                rejected_reason=receipt.rejected[0].reason,
            )
        )
    waiting.mark(db, park, device, _local_days(times, park))
    db.commit()
    return receipt


def _of_open_days(
    db: Session, park: Park, device: Device, readings: list[ReadingIn], receipt: Receipt
) -> list[ReadingIn]:
    """A few late readings must not replace the summary of a day whose others were deleted."""
    oldest = min((reading.time_ms for reading in readings), default=None)
    # Retention never touches the last two days, so a live logger's message costs no query.
    if oldest is None or oldest > 1000 * (now().timestamp() - 86_400):
        return readings
    closed = retention.closed_days(db, device, min(_local_days([oldest], park)))
    late = {r.index for r in readings if closed and closed & _local_days([r.time_ms], park)}
    reason = "too old: the readings of its day were summarised and deleted"
    receipt.rejected += [Rejection("readings", index, reason) for index in late]
    return [reading for reading in readings if reading.index not in late]


def _store_readings(
    db: Session, device: Device, readings: list[ReadingIn], receipt: Receipt
) -> list[int]:
    """A reading may add quantities to one of the same time, but may not change any."""
    if not readings:
        return []
    sent = {name for reading in readings for name in reading.values}
    names = tuple(name for name in MEASURED if name in sent)
    known = stored_readings.stored_at(db, device.id, [item.time_ms for item in readings], names)
    existing, changed = set(known), set()
    for reading in readings:
        before = known.get(reading.time_ms)
        if before is None:
            known[reading.time_ms] = before = dict.fromkeys(names)
        elif clash := _clash(before, reading.values):
            receipt.rejected.append(Rejection("readings", reading.index, clash))
            continue
        elif reading.values.items() <= before.items():
            receipt.duplicates += 1
            continue
        before.update(reading.values)
        changed.add(reading.time_ms)
        receipt.accepted += 1

    if new := {time: known[time] for time in sorted(changed - existing)}:
        stored_readings.add(db, device.id, new, names)
    if extended := changed & existing:
        rows = [{"device_id": device.id, "time_ms": time, **known[time]} for time in extended]
        db.execute(update(Reading), rows)
    return list(changed)


def _clash(stored: dict[str, float | None], sent: dict[str, float]) -> str | None:
    for name, value in sent.items():
        if stored[name] not in (None, value):
            return f"conflict: {name} is stored as {stored[name]} for this time, not {value}"
    return None


def _store_bursts(
    db: Session, device: Device, bursts: list[BurstIn], receipt: Receipt
) -> list[int]:
    if not bursts:
        return []
    asked = {"device": device.id, "times": [burst.time_ms for burst in bursts]}
    digests = dict(db.connection().execute(_DIGESTS, asked).all())
    new = []
    for burst in bursts:
        if burst.time_ms not in digests:
            digests[burst.time_ms] = burst.digest
            new.append(burst)
        elif digests[burst.time_ms] == burst.digest:
            receipt.duplicates += 1
        else:
            reason = "conflict: another burst is stored for this time"
            receipt.rejected.append(Rejection("bursts", burst.index, reason))
    if new:
        db.connection().execute(_ADD_BURSTS, [_burst_row(device, burst) for burst in new])
    receipt.accepted += len(new)
    return [burst.time_ms for burst in new]


def _burst_row(device: Device, burst: BurstIn) -> dict[str, Any]:
    means = [float(f"{mean:.7g}") for mean in burst.samples.mean(axis=1, dtype=float)]
    return {
        "device_id": device.id,
        "time_ms": burst.time_ms,
        "rate_hz": burst.rate_hz,
        "signals": ",".join(burst.signals),
        "length": burst.samples.shape[1],
        "digest": burst.digest,
        "means": dict(zip(burst.signals, means, strict=True)),
        "samples": pack_samples(burst.samples),
    }


def _local_days(times_ms: Iterable[int], park: Park) -> set[date]:
    # Every time zone's midnight falls on a quarter of an hour.
    zone = ZoneInfo(park.timezone)
    quarters = {time // 900_000 for time in times_ms}
    return {datetime.fromtimestamp(900 * quarter, zone).date() for quarter in quarters}


def _in_parts(items: list[Any], size: int) -> list[list[Any]]:
    return [items[start : start + size] for start in range(0, len(items), size)]
