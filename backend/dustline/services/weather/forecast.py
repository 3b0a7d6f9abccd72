"""The weather forecast that was known at the end of a day."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.estimation.days_ahead import WeatherForecast
from dustline.estimation.weather import WEATHER_QUANTITIES
from dustline.services import series
from dustline.services.weather.observed import merged
from dustline.store.parks import Park
from dustline.store.series import Batch, unpack
from dustline.store.weather import RainMember

_QUANTITIES = (*WEATHER_QUANTITIES, "ghi_p10", "ghi_p90")
_LIGHT = ("ghi", "dni", "dhi", "poa_global")


@dataclass(frozen=True, eq=False)
class IssuedForecast:
    forecast: WeatherForecast
    batches: list[Batch]
    """The newest issue from each source."""


def load_weather_forecast(
    db: Session, park: Park, as_of: date, dust_scale: dict[str, float]
) -> IssuedForecast | None:
    """Newer issues lie over older ones, except that irradiance with quantiles comes first."""
    now = park.end_of(as_of)
    stack = series.layers(db, park, _QUANTITIES, start=now, forecast_issued_by=now)
    stack = [layer for layer in stack if any(map(len, layer.series.values()))]
    if not stack:
        return None
    values = merged(stack, dust_scale)
    # Quantiles mean nothing around another source's middle.
    with_quantiles = merged([one for one in stack if (None, "ghi_p10") in one.series], {})
    if "ghi" in with_quantiles:
        until = with_quantiles["ghi"].end[-1]
        for name in set(_LIGHT) & set(values):
            later = values[name].where(values[name].start >= until)
            values[name] = with_quantiles[name].over(later) if name in with_quantiles else later

    rain = next((one.batch for one in stack if (None, "precipitation") in one.series), None)
    members = select(RainMember.data).where(RainMember.batch_id == (rain and rain.id))
    newest = {layer.batch.source: layer.batch for layer in reversed(stack)}
    return IssuedForecast(
        WeatherForecast(values, [unpack(data) for data in db.scalars(members)]),
        list(newest.values()),
    )
