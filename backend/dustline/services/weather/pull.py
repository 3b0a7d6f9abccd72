"""Fetching a park's weather history and forecast from Open-Meteo."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from pydantic import SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy import delete, or_, select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import NotEnoughDataError, SourceError
from dustline.intervals import Intervals
from dustline.services import plots, series
from dustline.services.access import SYSTEM
from dustline.services.changes import data_changed
from dustline.services.weather.consent import require_turned_on
from dustline.services.weather.loading import LONGEST_HISTORY, site_of
from dustline.services.weather.overview import OPEN_METEO
from dustline.sources.open_meteo import WIND_HEIGHT_M, OpenMeteo, Position, Series
from dustline.store.base import now
from dustline.store.parks import Park
from dustline.store.series import Batch, pack
from dustline.store.weather import RainMember, WeatherArchive

_HISTORY = series.Origin(OPEN_METEO, "Open-Meteo", modelled=True, wind_height_m=WIND_HEIGHT_M)
# A year and a little, so that the forecast has seen the coming season.
_USUAL_HISTORY = timedelta(days=400)
_ARCHIVE_LAG_DAYS = 6
_LONGEST_LOOK_BACK_DAYS = 92
_KEEP_FORECASTS = timedelta(days=45)
_SAME_PLACE_DEGREES = 0.05


class OpenMeteoSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DUSTLINE_OPEN_METEO_", env_ignore_empty=True)

    api_key: SecretStr | None = None
    url: str | None = None


def configured_client() -> OpenMeteo:
    settings = OpenMeteoSettings()
    return OpenMeteo(
        settings.api_key.get_secret_value() if settings.api_key else None, settings.url
    )


def pull(
    db: Session, park: Park, report: Callable[[float, str], None] = lambda done, message: None
) -> list[str]:
    """Bring history up to now and store a new forecast. Returns what there is to tell.

    Each part is committed as it arrives, so another attempt goes on where this one failed.
    """
    require_turned_on(park)
    if not (park_plots := plots.of_park(db, park)):
        raise NotEnoughDataError(f"{park.name} has no plots yet, so its position is not known.")
    site, client = site_of(park, park_plots), configured_client()
    at, said, failures = (site.latitude, site.longitude), [], []
    past_days = _ARCHIVE_LAG_DAYS + 1
    try:
        _pull_archive(db, park, client, at, report)
    except SourceError as error:
        past_days = _LONGEST_LOOK_BACK_DAYS
        if error.transient:
            failures.append(error)
        else:
            said.append(f"History is limited to {past_days} days, without the archive. {error}")

    report(0.8, "Fetching the forecast")
    # The forecast model's past serves only the days after the archive's last.
    if archive := _archived(db, park, at):
        past_days = min((now().date() - archive.last_day).days - 1, _LONGEST_LOOK_BACK_DAYS)
    db.commit()
    around_now = client.weather_around_now(at, past_days)
    try:
        around_now |= client.dust_around_now(at, past_days)
    except SourceError as error:
        failures.append(error)
    try:
        members = client.rain_ensemble(at)
    except SourceError as error:
        members = []
        said.append(f"The forecast has no ensemble. {error}")
    _store_around_now(db, park, around_now, members)
    if failures:
        raise SourceError(
            f"The weather forecast is stored, but history or dust is incomplete. {failures[0]}",
            transient=failures[0].transient,
        )
    return [f"Fetched weather up to {formats.moment(now(), park.timezone)}, and a forecast.", *said]


def _pull_archive(
    db: Session, park: Park, client: OpenMeteo, at: Position, report: Callable[[float, str], None]
) -> None:
    today = now().date()
    since = max(park.config.weather.since or today - _USUAL_HISTORY, today - LONGEST_HISTORY)
    first, last = since, today - timedelta(_ARCHIVE_LAG_DAYS)
    if (have := _archived(db, park, at)) and have.first_day <= since:
        since, first = have.first_day, have.last_day + timedelta(1)
    db.commit()
    while first <= last:
        end = min(first + timedelta(365), last)
        report(
            0.8 * (first - since) / (today - since), f"Fetching history from {formats.day(first)}"
        )
        weather = client.weather_history(at, first, end)
        _extend(db, park, weather | client.dust_history(at, first, end))
        # An archive that is behind answers with nulls, and those days must be asked for again.
        if ends := [int(values.end[-1]) for values in weather.values() if len(values)]:
            whole = datetime.fromtimestamp(max(ends) + 3600, UTC).date() - timedelta(1)
            place = {"latitude": at[0], "longitude": at[1]}
            db.merge(WeatherArchive(park_id=park.id, **place, first_day=since, last_day=whole))
        db.commit()
        first = end + timedelta(1)


def _archived(db: Session, park: Park, at: Position) -> WeatherArchive | None:
    """Which days of the archive the park holds for this place."""
    have = db.get(WeatherArchive, park.id)
    # Undoing the import removes the history and leaves the record of having fetched it.
    if have is None or not db.scalar(select(Batch.id).filter_by(park_id=park.id, key=OPEN_METEO)):
        return None
    moved = max(abs(have.latitude - at[0]), abs(have.longitude - at[1]))
    return have if moved < _SAME_PLACE_DEGREES else None


def _extend(db: Session, park: Park, fetched: Series) -> None:
    keyed: series.Series = {(None, name): values for name, values in fetched.items()}
    if series.extend(db, park, OPEN_METEO, keyed, _HISTORY):
        # Delayed, so that the forecast which follows shares the run.
        data_changed(db, park, delay_s=30)


def _store_around_now(db: Session, park: Park, fetched: Series, members: list[Intervals]) -> None:
    issued = now()
    second = issued.timestamp()
    ahead: series.Series = {
        (None, name): values.where(values.end > second) for name, values in fetched.items()
    }
    if not any(map(len, ahead.values())):
        raise SourceError("Open-Meteo's forecast holds no values.", transient=True)
    _extend(
        db, park, {name: values.where(values.end <= second) for name, values in fetched.items()}
    )
    # One forecast a day is enough to repeat a past run.
    outdated = or_(
        Batch.issued_at >= park.start_of(park.today()), Batch.issued_at < issued - _KEEP_FORECASTS
    )
    db.execute(delete(Batch).where(Batch.park_id == park.id, Batch.source == OPEN_METEO, outdated))
    origin = series.Origin(OPEN_METEO, "Open-Meteo's forecast", True, issued, WIND_HEIGHT_M)
    if batch := series.store(db, park, ahead, origin, by=SYSTEM):
        db.add_all(
            RainMember(batch_id=batch.id, number=number, data=pack(member))
            for number, member in enumerate(members)
        )
        db.commit()
