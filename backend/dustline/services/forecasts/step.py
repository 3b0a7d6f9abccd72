"""The forecast's step of a run."""

from collections.abc import Iterator

from dustline import formats
from dustline.estimation.forecast import YEAR_OF_HISTORY_DAYS, Forecaster, Present, project
from dustline.services.forecasts import accuracy, outlooks
from dustline.services.forecasts.views import DAYS
from dustline.services.runs.run import Run
from dustline.services.weather import summary
from dustline.services.weather.coming import Coming, coming


def take_step(run: Run) -> None:
    """Forecast from the estimate's last day, and score the forecasts made before."""
    db, park, loaded = run.db, run.park, run.model
    if (estimate := run.estimate) is None:
        raise LookupError("The forecast starts from the estimate, whose step must come first.")
    ahead = coming(db, park, run.as_of, loaded.observed.dust_scale)
    outlook = Forecaster(loaded.model, estimate.calibration.parameters).outlook(
        run.as_of,
        Present(**vars(estimate.present)),
        max(DAYS, park.config.planning.horizon_days),
        weather=ahead.forecast if ahead else None,
    )
    measured = accuracy.measured_ratios(db, park, loaded)
    low, middle, high = 1 - project(outlook, days=DAYS).park_ratio[::-1, -1]
    outlooks.save(
        db,
        park,
        outlooks.StoredOutlook(loaded.plot_ids, outlook),
        notes=list(_notes(run, ahead)),
        accuracy=accuracy.accuracy(db, park, loaded, measured).model_dump(mode="json"),
        scored_plot_ids=[loaded.plots[plot].id for plot in accuracy.plots_to_score(measured)],
    )
    summary.save(db, park, loaded)
    run.said.append(
        f"Without cleaning, the loss in {DAYS} days is forecast at {formats.percent(middle)} "
        f"({formats.percent(low)} to {formats.percent(high)})."
    )


def _notes(run: Run, ahead: Coming | None) -> Iterator[str]:
    weather = run.model.weather
    if ahead is None:
        yield "There is no weather forecast, so all days are drawn from the park's own past."
    else:
        for batch in ahead.batches:
            issued = formats.moment(batch.issued_at, run.park.timezone)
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
        chance = run.estimate.present.unrecorded_rain_chance if run.estimate else 0
        expected = (
            f"it is assumed to clean once in {1 / chance:.0f} days"
            if chance
            else "none is expected"
        )
        yield f"Past rain is unknown, so {expected}."
