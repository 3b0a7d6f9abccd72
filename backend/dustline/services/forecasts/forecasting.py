"""Forecasting from the estimate, and storing the forecast."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from sqlalchemy.orm import Session

from dustline import formats
from dustline.estimation.forecast import YEAR_OF_HISTORY_DAYS, Forecaster, Present, project
from dustline.estimation.fusion import SoilingEstimate
from dustline.services.forecasts import accuracy, outlooks
from dustline.services.forecasts.outlooks import DAYS
from dustline.services.weather import summary
from dustline.services.weather.forecast import IssuedForecast, load_weather_forecast
from dustline.services.weather.loading import ParkModel
from dustline.store.parks import Park


@dataclass(frozen=True)
class ForecastResult:
    """The park's loss after `DAYS` days without cleaning: its median, and its likely range."""

    loss: float
    low: float
    high: float

    @property
    def summary(self) -> str:
        return (
            f"Without cleaning, the loss in {DAYS} days is forecast at "
            f"{formats.loss(self.loss)} "
            f"({formats.loss_range(self.low, self.high)})."
        )


def update_forecast(
    db: Session, park: Park, as_of: date, loaded: ParkModel, estimate: SoilingEstimate
) -> ForecastResult:
    """Forecast from the estimate's last day, and score earlier forecasts. The caller commits."""
    ahead = load_weather_forecast(db, park, as_of, loaded.observed.dust_scale)
    outlook = Forecaster(loaded.model, estimate.calibration.parameters).outlook(
        as_of,
        Present(**vars(estimate.present)),
        max(DAYS, park.config.planning.horizon_days),
        weather=ahead.forecast if ahead else None,
    )
    outlook = loaded.priced(outlook).part(loaded.present)
    measured = accuracy.measured_ratios(db, park, loaded)
    low, middle, high = 1 - project(outlook, days=DAYS).park_ratio[::-1, -1]
    outlooks.save(
        db,
        park,
        outlooks.StoredOutlook([loaded.plots[plot].id for plot in loaded.present], outlook),
        notes=list(_notes(park, loaded, estimate, ahead)),
        accuracy=accuracy.accuracy(db, park, loaded, measured).model_dump(mode="json"),
        scored_plot_ids=[loaded.plots[plot].id for plot in accuracy.plots_to_score(measured)],
    )
    summary.save(db, park, loaded)
    return ForecastResult(float(middle), float(low), float(high))


def _notes(
    park: Park, loaded: ParkModel, estimate: SoilingEstimate, ahead: IssuedForecast | None
) -> Iterator[str]:
    weather = loaded.weather
    if ahead is None:
        yield "There is no weather forecast, so all days are drawn from the park's own past."
    else:
        for batch in ahead.batches:
            issued = formats.moment(batch.issued_at, park.timezone)
            yield f"The first days follow {batch.name}, issued {issued}."
        if members := len(ahead.forecast.rain_members):
            yield f"The odds of rain come from an ensemble of {members} runs."
        if "ghi_p10" in ahead.forecast.series:
            yield "The range of sunlight is the forecast's own, on the days that give one."
        yield "Later days are drawn from the park's own past weather."
    if len(weather.dates) < YEAR_OF_HISTORY_DAYS:
        yield (
            f"That past is only {formats.count(len(weather.dates), 'day')} long, so a change of "
            "season, such as the start of the rains, is not foreseen and ranges may be too narrow."
        )
    if weather.measured_share("ghi").mean() < 0.1:
        yield "Past sunlight is a clear-sky estimate, so generation is too high and too certain."
    if not weather.measured_share("precipitation").any():
        chance = estimate.present.unrecorded_rain_chance
        expected = (
            f"it is assumed to clean once in {1 / chance:.0f} days"
            if chance
            else "none is expected"
        )
        yield f"Past rain is unknown, so {expected}."
