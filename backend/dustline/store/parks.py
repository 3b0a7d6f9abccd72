"""Parks, their plots, and the cleanings that were done."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, Literal
from zoneinfo import ZoneInfo

from sqlalchemy import ForeignKey, UniqueConstraint, update
from sqlalchemy.orm import Mapped, Session, mapped_column

from dustline.park_config import ParkConfig
from dustline.store.base import NEVER_REUSE_IDS, Base, now

DEFAULT_TILT = 25.0


class Park(Base):
    __tablename__ = "parks"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    slug: Mapped[str] = mapped_column(unique=True)
    settings: Mapped[dict[str, Any]]
    # What is not real about a demo park; every page of the park shows it.
    simulated: Mapped[str | None]
    created_at: Mapped[dt.datetime] = mapped_column(default=now)
    # When something that the estimate depends on last changed.
    changed_at: Mapped[dt.datetime] = mapped_column(default=now)

    @property
    def config(self) -> ParkConfig:
        source, parsed = self.__dict__.get("_parsed", (None, None))
        if source is not self.settings:
            parsed = ParkConfig.model_validate(self.settings)
            self.__dict__["_parsed"] = (self.settings, parsed)
        return parsed

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def timezone(self) -> str:
        return self.config.timezone

    @property
    def currency(self) -> str:
        return self.config.currency

    def today(self) -> dt.date:
        return now().astimezone(ZoneInfo(self.timezone)).date()

    def start_of(self, day: dt.date) -> dt.datetime:
        return dt.datetime.combine(day, dt.time(), ZoneInfo(self.timezone)).astimezone(dt.UTC)

    def end_of(self, day: dt.date) -> dt.datetime:
        return self.start_of(day + dt.timedelta(days=1))


def lock_park(db: Session, park: Park) -> None:
    """Writers of one park's results, plans and tasks wait here, until the caller commits."""
    # SQLite has no SELECT FOR UPDATE; an update that changes nothing locks on both databases.
    db.execute(update(Park).where(Park.id == park.id).values(slug=Park.slug))


@dataclass(frozen=True)
class PlotSpec:
    """A plot's attributes with the park's defaults filled in."""

    dc_kw: float
    dc_kw_estimated: bool
    ac_kw: float | None
    tilt: float
    azimuth: float
    mount: Literal["fixed", "tracker"]
    stow_tilt: float | None
    module: str | None
    inverter: str | None
    tariffs: tuple[float, ...]
    """Per kWh, January to December."""


class Plot(Base):
    __tablename__ = "plots"
    __table_args__ = (UniqueConstraint("park_id", "name"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"))
    name: Mapped[str]
    # GeoJSON, in longitude and latitude.
    geometry: Mapped[dict[str, Any]]
    area_ha: Mapped[float]
    latitude: Mapped[float]
    longitude: Mapped[float]
    # The plot's own `PlotAttributes`.
    attributes: Mapped[dict[str, Any]] = mapped_column(default=dict)
    # A retired plot leaves maps and plans, and keeps its history.
    retired: Mapped[bool] = mapped_column(default=False)

    def spec(self, config: ParkConfig) -> PlotSpec:
        defaults = vars(config.plot_defaults)
        stated = {key: value for key, value in defaults.items() if value is not None}
        stated |= self.attributes
        return PlotSpec(
            dc_kw=stated.get("dc_kw", self.area_ha * stated["kw_per_ha"]),
            dc_kw_estimated="dc_kw" not in stated,
            ac_kw=stated.get("ac_kw"),
            tilt=stated.get("tilt", DEFAULT_TILT),
            azimuth=stated.get("azimuth", 180.0 if self.latitude >= 0 else 0.0),
            mount=stated.get("mount", "fixed"),
            stow_tilt=stated.get("stow_tilt"),
            module=stated.get("module"),
            inverter=stated.get("inverter"),
            tariffs=_tariffs(self.attributes) or _tariffs(defaults) or _tariffs(vars(config)),
        )


def _tariffs(stated: dict[str, Any]) -> tuple[float, ...]:
    flat = stated.get("tariff_per_kwh")
    return tuple(stated.get("monthly_tariffs") or ([] if flat is None else [flat] * 12))


class Cleaning(Base):
    """A cleaning that happened. It acts at the start of its local day."""

    __tablename__ = "cleanings"
    __table_args__ = (UniqueConstraint("plot_id", "date"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    plot_id: Mapped[int] = mapped_column(ForeignKey("plots.id", ondelete="CASCADE"))
    date: Mapped[dt.date]
    # Without a method, it counts as a complete wet wash.
    method: Mapped[str | None]
    source: Mapped[str]
    batch_id: Mapped[int | None] = mapped_column(
        ForeignKey("batches.id", ondelete="CASCADE"), index=True
    )
    recorded_by: Mapped[str]
    recorded_at: Mapped[dt.datetime] = mapped_column(default=now)
