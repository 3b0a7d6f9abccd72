"""Replaying a park's stored history under the planner and under simpler policies."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta

import numpy as np
from sqlalchemy.orm import Session

from dustline import formats, planning
from dustline.errors import NotEnoughDataError
from dustline.estimation.forecast import WeatherForecast
from dustline.estimation.fusion import Calibration, estimate_soiling
from dustline.park_config import ParkConfig
from dustline.planning.history import forecasts_as_known, what_happened
from dustline.services import series
from dustline.services.access import Actor, Role
from dustline.services.backtests import results
from dustline.services.backtests.results import SHORTEST_DAYS, PolicyResult
from dustline.services.estimates import details, losses
from dustline.services.plans import terms
from dustline.services.weather.forecast import load_weather_forecast
from dustline.services.weather.loading import ParkModel, load_model, local_day
from dustline.store import estimates
from dustline.store.backtests import Backtest
from dustline.store.base import now, upsert
from dustline.store.parks import Park

USUAL_DAYS = 365
# A larger park is re-planned less often than daily, down to once a week, to finish in minutes.
PLOTS_PLANNED_DAILY = 60


def replay(
    db: Session,
    park: Park,
    first: date | None = None,
    last: date | None = None,
    *,
    by: Actor,
    report: Callable[[float], None] = lambda share: None,
) -> Backtest:
    """Backtest the days from `first` through `last`, by default the newest year, and store it."""
    by.require(park, Role.OPERATOR)
    results.check_request(park, first, last)
    config, terms_used = park.config, results.terms_of(park)
    loaded, first, last = _load(db, park, first, last)
    learnt, dust_factor, measured = _dust_model(db, park, loaded)
    dust = loaded.model, learnt.parameters, dust_factor
    forecast_days: set[date] = set()

    def issued_by(day: date) -> WeatherForecast | None:
        ahead = load_weather_forecast(db, park, day, loaded.observed.dust_scale)
        db.commit()  # no transaction stays open while the planner works
        if ahead:
            forecast_days.add(day)
        return ahead.forecast if ahead else None

    history = planning.Problem(
        outlook=what_happened(*dust, first, loaded.valuation.revenue(first), learnt.levelling_days),
        plots=tuple(terms.plot(plot, config) for plot in loaded.plots),
        methods=tuple(terms.method(method) for method in config.cleaning_methods),
        limits=terms.limits(config),
        excluded=tuple(rule for one in loaded.plots for rule in terms.out_of_service(one, config)),
        current_cycle_days=config.planning.current_cycle_days,
    )
    horizon_days = config.planning.horizon_days
    forecast = forecasts_as_known(*dust, horizon_days, issued_by, learnt.levelling_days)
    outcomes = planning.backtest(
        history,
        lambda *known: loaded.priced(forecast(*known)),
        replan_days=min(-(-len(loaded.plots) // PLOTS_PLANNED_DAILY), 7, horizon_days),
        progress=report,
        with_current_cycle=True,
    )
    row = {
        "created_at": now(),
        "first_day": first,
        "last_day": last,
        "currency": config.currency,
        "terms": terms_used,
        "policies": [_rounded(outcome).model_dump() for outcome in outcomes],
        "notes": [
            *_notes(len(forecast_days), measured),
            *_contract_notes(config),
            *loaded.weather.notes,
        ],
    }
    statement = upsert(db, Backtest).values(park_id=park.id, **row)
    db.execute(statement.on_conflict_do_update(index_elements=["park_id"], set_=row))
    db.commit()
    return db.get_one(Backtest, park.id, populate_existing=True)


def _load(
    db: Session, park: Park, first: date | None, last: date | None
) -> tuple[ParkModel, date, date]:
    """The period is cut to the data; its first day is kept back for the first forecast."""
    ends = [local_day(park, extent.end - 1) for extent in series.extents(db, park).values()]
    last = min(last or park.today(), max(ends, default=date.max))
    loaded = losses.fitted_to_stored_estimate(db, park, load_model(db, park, last))
    earliest = loaded.model.dates[0].date() + timedelta(1)
    first = max(first or last - timedelta(USUAL_DAYS - 1), earliest)
    if (last - first).days + 1 < SHORTEST_DAYS:
        raise NotEnoughDataError(
            f"A backtest needs {SHORTEST_DAYS} days of history. {park.name} has "
            f"{formats.count(max((last - first).days + 1, 0), 'day')} to replay, up to "
            f"{formats.day(last)}."
        )
    return loaded, first, last


def _dust_model(db: Session, park: Park, loaded: ParkModel) -> tuple[Calibration, np.ndarray, bool]:
    """The newest estimate's calibration and dust factors, and whether measurements shaped them."""
    if (estimate := estimates.current(db, park)) is None:
        stated = park.config.soiling.rate_percent_per_day
        unmeasured = estimate_soiling(loaded.model, rate_percent_per_day=stated)
        return unmeasured.calibration, unmeasured.present.dust_factor, False
    known = details.of(estimate)
    supply = max(known.calibration.parameters.dust_supply, 1e-9)
    rates = dict(zip(estimate.plot_ids, known.dust_rate, strict=True))
    typical = float(np.median(known.dust_rate))
    rate = np.array([rates.get(plot_id, typical) for plot_id in loaded.plot_ids])
    return known.calibration, rate / supply, known.measured_plots > 0


def _rounded(outcome: planning.Outcome) -> PolicyResult:
    cleaning, soiling = round(outcome.cleaning_cost, 2), round(outcome.soiling_cost, 2)
    return PolicyResult(
        policy=outcome.policy,
        setting=outcome.setting,
        cleanings=round(outcome.cleanings, 2),
        cleaning_cost=cleaning,
        soiling_cost=soiling,
        total_cost=round(cleaning + soiling, 2),
        water_litres=round(outcome.water_litres),
        daily_cost=outcome.daily_cost.round(2).tolist(),
    )


def _notes(forecast_days: int, measured: bool) -> Iterator[str]:
    if measured:
        yield (
            "Dust follows the model as calibrated on this park's measurements, including those "
            "from the days replayed."
        )
    else:
        yield "Dust follows the model's priors, which no measurement here has checked."
    yield (
        "Every plot starts clean, and the cleanings really done are left out. The planner and the "
        "threshold rule know each morning's soiling exactly, which flatters both."
    )
    if forecast_days:
        yield (
            f"The planner had a stored weather forecast on {formats.count(forecast_days, 'day')}, "
            "and otherwise only the climate of earlier days."
        )
    else:
        yield "No weather forecast is stored for these days: the planner had only past climate."


def _contract_notes(config: ParkConfig) -> Iterator[str]:
    if any(method.routine_days for method in config.cleaning_methods):
        yield "Every policy, even never cleaning, has the routine's passes and pays for them."
    if any(method.included_per_month for method in config.cleaning_methods):
        yield "Included passes cost only their water. The contract's fee is left out."
    if longest := config.planning.max_interval_days:
        yield (
            f"The contract's longest interval of {formats.count(longest, 'day')} binds the "
            "planner, the park's cycle and the best rules."
        )
