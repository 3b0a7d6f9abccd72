"""Parks, their plots, and the cleanings that were done."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, Literal
from zoneinfo import ZoneInfo

from sqlalchemy import JSON, ForeignKey, UniqueConstraint, update
from sqlalchemy.orm import Mapped, Session, mapped_column

from dustline.park_config import ParkConfig, TariffChange, hourly_factors
from dustline.store.base import NEVER_REUSE_IDS, Base, now
from dustline.tariffs import Tariff, in_force

DEFAULT_TILT = 25.0
DEFAULT_DC_LOSSES = 0.07
# The source of a cleaning that a block took over from its plot, which has the bill for it.
INHERITED = "inherited"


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
    dc_losses: float
    bifacial_gain: float
    first_day: dt.date | None
    """None if it has stood as long as the park has records."""
    tariff_history: tuple[Tariff, ...]

    @property
    def tariffs(self) -> tuple[float, ...]:
        """Per kWh, January to December, under the tariff now in force."""
        return in_force(self.tariff_history, now().date()).monthly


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
    # For a plot added to a park with a past, or split off: when it enters the books.
    first_day: Mapped[dt.date | None]
    # A plot retired without a last day is taken never to have produced.
    last_day: Mapped[dt.date | None]
    # The plot of which this is a block.
    parent_id: Mapped[int | None] = mapped_column(ForeignKey("plots.id", ondelete="SET NULL"))

    @property
    def has_past(self) -> bool:
        """Whether it belongs in the books."""
        return not self.retired or self.last_day is not None

    @property
    def first_day_is_assumed(self) -> bool:
        """Whether its first day is only the one on which it was added."""
        return bool(self.first_day and not self.parent_id and "commissioned" not in self.attributes)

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
            dc_losses=stated.get("dc_losses", DEFAULT_DC_LOSSES),
            bifacial_gain=stated.get("bifacial_gain", 0.0),
            first_day=self._first_day(config),
            tariff_history=self._tariff_history(config),
        )

    def _first_day(self, config: ParkConfig) -> dt.date | None:
        own = self.attributes.get("commissioned")
        commissioned = dt.date.fromisoformat(own) if own else config.plot_defaults.commissioned
        if own and self.parent_id is None:
            return commissioned
        return max(filter(None, (commissioned, self.first_day)), default=None)

    def _tariff_history(self, config: ParkConfig) -> tuple[Tariff, ...]:
        """A change for the whole park passes by a plot that has a tariff of its own."""
        own = _tariffs(self.attributes)
        monthly = own or _tariffs(vars(config.plot_defaults)) or _tariffs(vars(config))
        history = [Tariff(monthly, hourly_factors(config.time_of_day), is_own=bool(own))]
        for change in sorted(config.tariff_changes, key=lambda one: one.since):
            if self.name in change.plots if change.plots else not history[-1].is_own:
                history.append(_dated(change))
        return tuple(history)


def _dated(change: TariffChange) -> Tariff:
    factors = hourly_factors(change.time_of_day)
    return Tariff(_tariffs(vars(change)), factors, change.since, is_own=bool(change.plots))


def _tariffs(stated: dict[str, Any]) -> tuple[float, ...]:
    flat = stated.get("tariff_per_kwh")
    return tuple(stated.get("monthly_tariffs") or ([] if flat is None else [flat] * 12))


class Cleaning(Base):
    """A cleaning that happened. Each day's work acts at the start of that local day."""

    __tablename__ = "cleanings"
    __table_args__ = (UniqueConstraint("plot_id", "date"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    plot_id: Mapped[int] = mapped_column(ForeignKey("plots.id", ondelete="CASCADE"))
    date: Mapped[dt.date]
    # Both are set only if it took several days. `work` lists each as [ISO date, share of the plot].
    end_date: Mapped[dt.date | None]
    work: Mapped[list[Any] | None] = mapped_column(JSON(none_as_null=True))
    # Of the plot, over all its days. None if the log did not say.
    share: Mapped[float | None]
    # The plot's capacity, and the fields of `services.method_terms.Terms`, when it was logged.
    # It has no terms until the park has a method to price it by.
    plot_mw: Mapped[float] = mapped_column(server_default="0")
    terms: Mapped[dict[str, Any] | None] = mapped_column(JSON(none_as_null=True))
    # As approved or invoiced, call-outs included. Without them, they follow from the terms.
    cost: Mapped[float | None]
    water_litres: Mapped[float | None]
    # Without a method, it counts as a complete wet wash.
    method: Mapped[str | None]
    source: Mapped[str]
    batch_id: Mapped[int | None] = mapped_column(
        ForeignKey("batches.id", ondelete="CASCADE"), index=True
    )
    recorded_by: Mapped[str]
    recorded_at: Mapped[dt.datetime] = mapped_column(default=now)
