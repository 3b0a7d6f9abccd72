"""Field devices, what they sent, and what was made of it. Times are Unix milliseconds."""

import datetime as dt
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, ForeignKey, Index, UniqueConstraint, false, text
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, Base, now

NO_MODEL = 0


def milliseconds(moment: dt.datetime) -> int:
    return round(moment.timestamp() * 1000)


def moment_of(time_ms: int) -> dt.datetime:
    return dt.datetime.fromtimestamp(time_ms / 1000, dt.UTC)


def _device_key(*, primary_key: bool = True) -> Mapped[int]:
    owner = ForeignKey("devices.id", ondelete="CASCADE")
    return mapped_column(owner, primary_key=primary_key, index=not primary_key)


class Device(Base):
    """A logger, soiling station or weather mast."""

    __tablename__ = "devices"
    __table_args__ = (UniqueConstraint("park_id", "name"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"))
    # Unset for one that serves the whole park.
    plot_id: Mapped[int | None] = mapped_column(ForeignKey("plots.id", ondelete="SET NULL"))
    name: Mapped[str]
    simulated: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[dt.datetime] = mapped_column(default=now)
    # Unset once revoked.
    token_digest: Mapped[str | None] = mapped_column(unique=True)

    # Amperes from the clean module at 1000 W/m² and 25 °C.
    clean_current: Mapped[float | None]
    feeds_weather: Mapped[bool] = mapped_column(default=True)
    # Unset when wind is measured at module height.
    wind_height_m: Mapped[float | None]
    silent_after_hours: Mapped[float] = mapped_column(default=2.0)
    active_version: Mapped[int] = mapped_column(default=NO_MODEL)

    last_seen_at: Mapped[dt.datetime | None]
    rejected_count: Mapped[int] = mapped_column(BigInteger, default=0)
    rejected_at: Mapped[dt.datetime | None]
    rejected_reason: Mapped[str | None]
    # The newest value of each quantity, their time, and the quantities that have stopped changing.
    latest: Mapped[dict[str, Any]] = mapped_column(default=dict)
    latest_at: Mapped[dt.datetime | None]
    stuck: Mapped[list[Any]] = mapped_column(default=list)


class Reading(Base):
    """What a device measured in the interval that starts at `time_ms`, in the usual units."""

    __tablename__ = "readings"
    __table_args__ = ({"sqlite_with_rowid": False},)

    device_id: Mapped[int] = _device_key()
    time_ms: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    voltage: Mapped[float | None]
    current: Mapped[float | None]
    reference_current: Mapped[float | None]
    poa_global: Mapped[float | None]
    uv_index: Mapped[float | None]
    temp_air: Mapped[float | None]
    temp_module: Mapped[float | None]
    soiling_ratio: Mapped[float | None]
    pm2_5: Mapped[float | None]
    pm10: Mapped[float | None]
    precipitation: Mapped[float | None]
    wind_speed: Mapped[float | None]
    wind_direction: Mapped[float | None]
    relative_humidity: Mapped[float | None]
    ghi: Mapped[float | None]
    dni: Mapped[float | None]
    dhi: Mapped[float | None]
    ac_power: Mapped[float | None]
    dc_power: Mapped[float | None]
    energy: Mapped[float | None]


MEASURED = tuple(column.name for column in Reading.__table__.columns if not column.primary_key)


class Burst(Base):
    """Fast samples of several signals.

    `samples` is zlib over little-endian float32, signal after signal in the order of `signals`.
    `features` is little-endian float32, a row of the classifier's 64 for each window.
    """

    __tablename__ = "bursts"
    __table_args__ = (
        Index(
            "ix_bursts_raw",
            "received_at",
            postgresql_where=text("samples IS NOT NULL"),
            sqlite_where=text("samples IS NOT NULL"),
        ),
    )

    device_id: Mapped[int] = _device_key()
    time_ms: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    received_at: Mapped[dt.datetime] = mapped_column(default=now)
    rate_hz: Mapped[float]
    # Quantities, joined by commas.
    signals: Mapped[str]
    length: Mapped[int]
    digest: Mapped[bytes]
    means: Mapped[dict[str, Any]]

    # The model version that cast the votes below; unset until a worker has seen the burst.
    judged_by: Mapped[int | None]
    clean: Mapped[int] = mapped_column(default=0)
    moderate: Mapped[int] = mapped_column(default=0)
    heavy: Mapped[int] = mapped_column(default=0)
    # Why a window, or the whole burst, could not be judged.
    doubt: Mapped[str] = mapped_column(default="")
    # The light signal behind the features. Both are unset if the burst yields no window.
    light: Mapped[str | None]
    features: Mapped[bytes | None]
    # Unset once expired.
    samples: Mapped[bytes | None]

    @property
    def start(self) -> dt.datetime:
        return moment_of(self.time_ms)


def pack_samples(samples: NDArray[np.float32]) -> bytes:
    return zlib.compress(samples.astype("<f4").tobytes(), 1)


def unpack_samples(data: bytes, signals: str) -> dict[str, NDArray[np.float32]]:
    names = signals.split(",")
    rows = np.frombuffer(zlib.decompress(data), "<f4").reshape(len(names), -1)
    return dict(zip(names, rows, strict=True))


class DeviceDay(Base):
    """A device's local day. It awaits a worker while `revision` is ahead of `summarised`."""

    __tablename__ = "device_days"
    __table_args__ = (
        Index(
            "ix_device_days_waiting",
            "device_id",
            postgresql_where=text("revision > summarised"),
            sqlite_where=text("revision > summarised"),
        ),
    )

    device_id: Mapped[int] = _device_key()
    date: Mapped[dt.date] = mapped_column(primary_key=True)
    revision: Mapped[int] = mapped_column(default=1)
    summarised: Mapped[int] = mapped_column(default=0)

    readings: Mapped[int] = mapped_column(default=0)
    # Once retention has deleted them, `readings` and the response below are final.
    readings_deleted: Mapped[bool] = mapped_column(default=False, server_default=false())
    bursts: Mapped[int] = mapped_column(default=0)
    # The day's `Response`, before any clean baseline is divided out.
    method: Mapped[str | None]
    response: Mapped[float | None]
    response_error: Mapped[float | None]
    # Unset without bursts or without a model.
    level: Mapped[str | None]
    clean: Mapped[int] = mapped_column(default=0)
    moderate: Mapped[int] = mapped_column(default=0)
    heavy: Mapped[int] = mapped_column(default=0)
    doubt: Mapped[str] = mapped_column(default="")


WAITING = DeviceDay.revision > DeviceDay.summarised


class Label(Base):
    """The dust level that someone vouches for, from `start_ms` up to `end_ms`."""

    __tablename__ = "labels"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    device_id: Mapped[int] = _device_key(primary_key=False)
    start_ms: Mapped[int] = mapped_column(BigInteger)
    end_ms: Mapped[int] = mapped_column(BigInteger)
    level: Mapped[str]
    created_by: Mapped[str]
    created_at: Mapped[dt.datetime] = mapped_column(default=now)

    @property
    def start(self) -> dt.datetime:
        return moment_of(self.start_ms)

    @property
    def end(self) -> dt.datetime:
        return moment_of(self.end_ms)


# A label covers the bursts that start within it.
LABELLED = (
    (Label.device_id == Burst.device_id)
    & (Label.start_ms <= Burst.time_ms)
    & (Burst.time_ms < Label.end_ms)
)


class ModelVersion(Base):
    """A trained classifier of one device. `model` is `DustModel.to_json`."""

    __tablename__ = "model_versions"

    device_id: Mapped[int] = _device_key()
    version: Mapped[int] = mapped_column(primary_key=True)
    model: Mapped[str]
    recipe: Mapped[str]
    features: Mapped[list[Any]]
    windows: Mapped[int]
    days: Mapped[int]
    # On days left out: a row for each label, a column for each level and for unknown.
    confusion: Mapped[list[Any]]
    # The mean accuracy of each recipe tried, null where it could not be validated.
    accuracies: Mapped[dict[str, Any]]
    # For each level, some of its windows on the LDA plane, as [[x, ...], [y, ...]].
    plane: Mapped[dict[str, Any]]
    created_by: Mapped[str]
    created_at: Mapped[dt.datetime] = mapped_column(default=now)

    @property
    def accuracy(self) -> float | None:
        return self.accuracies[self.recipe]
