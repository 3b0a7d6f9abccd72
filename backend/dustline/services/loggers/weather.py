"""A weather mast's readings, passed on to the park's weather series."""

from datetime import datetime

import numpy as np
from sqlalchemy import delete, update
from sqlalchemy.orm import Session

from dustline.intervals import Intervals
from dustline.quantities import QUANTITIES
from dustline.services import series
from dustline.services.loggers.signals import Signals
from dustline.store.loggers import Device
from dustline.store.parks import Park
from dustline.store.series import Batch, Chunk

MAST_QUANTITIES = (
    "pm2_5",
    "pm10",
    "precipitation",
    "wind_speed",
    "wind_direction",
    "relative_humidity",
    "ghi",
    "dni",
    "dhi",
)
FINEST_STEP = 900  # s. The model works in hours, so minutes would only take up room.
LONE_READING = 3600  # s
LONGEST_STEP = 86_400  # s


def counts_for(park: Park, device: Device) -> bool:
    """Simulated data never informs a real park."""
    return bool(park.simulated) or not device.simulated


def feed(
    db: Session, park: Park, device: Device, readings: Signals, start: datetime, end: datetime
) -> bool:
    """Merge all readings from `start` to `end` into the device's batch. Says if anything changed.

    A logger that measures only its own module gives no weather: its thermometer and light sensor
    sit on one plot's rig, and would overrule the park's instruments.
    """
    if not (device.feeds_weather and counts_for(park, device)):
        return False
    names = [name for name in MAST_QUANTITIES if name in readings.values]
    if device.plot_id is None:
        names += ["temp_air", "temp_module", "poa_global"]
    elif names:
        names += ["temp_air"]
    span = int(start.timestamp()), int(end.timestamp())
    values: dict[series.Key, Intervals] = {
        (None, name): _intervals(readings, name, *span) for name in names if name in readings.values
    }
    origin = series.Origin("device", device.name, wind_height_m=device.wind_height_m)
    return bool(values) and series.extend(db, park, _stream(device), values, origin)


def withdraw(db: Session, device: Device) -> None:
    db.execute(delete(Batch).where(Batch.park_id == device.park_id, Batch.key == _stream(device)))


def amend(db: Session, device: Device) -> None:
    """Apply the device's new settings to weather that can no longer be made again from readings."""
    this = update(Batch).filter_by(park_id=device.park_id, key=_stream(device))
    batch_id = db.scalar(this.values(wind_height_m=device.wind_height_m).returning(Batch.id))
    if device.plot_id is not None:
        of_its_rig = Chunk.quantity.in_(("temp_module", "poa_global"))
        db.execute(delete(Chunk).where(Chunk.batch_id == batch_id, of_its_rig))


def _stream(device: Device) -> str:
    return f"device-{device.id}"


def _intervals(readings: Signals, quantity: str, first: int, last: int) -> Intervals:
    """Each reading lasts the device's usual step, or until the next."""
    times_ms, values = readings.known(quantity)
    start, kept = np.unique(times_ms // 1000, return_index=True)
    step = int(min(np.median(np.diff(start)), LONGEST_STEP)) if len(start) > 1 else LONE_READING
    end = np.minimum(start + step, np.append(start[1:], start[-1] + step))
    intervals = Intervals(start, end, values[kept])
    # Whatever straddles an end of the span depends on readings outside it, and is left as stored.
    if step >= FINEST_STEP:
        return intervals.where(end <= last)
    edges = np.arange(first + FINEST_STEP, last + 1, FINEST_STEP)
    binned, _ = intervals.resample(edges, QUANTITIES[quantity].aggregation)
    return Intervals(edges[:-1], edges[1:], binned).where(np.isfinite(binned))
