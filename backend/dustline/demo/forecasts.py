"""Earlier forecasts of a demo park, so that its accuracy page has something to score."""

from datetime import date, timedelta

from sqlalchemy.orm import Session

from dustline.demo.true_park import TruePark
from dustline.services.estimates import gathering
from dustline.services.estimates.estimating import update_estimate
from dustline.services.forecasts.forecasting import update_forecast
from dustline.services.weather.loading import load_model
from dustline.store.parks import Park

DAYS_AGO = (30, 15)


def add_to_demo(db: Session, park: Park, truth: TruePark) -> None:
    for days_ago in DAYS_AGO:
        forecast_as_of(db, park, truth.last - timedelta(days_ago))


def forecast_as_of(db: Session, park: Park, day: date) -> None:
    """Estimate and forecast exactly as a run on that day would have, and propose no plan."""
    loaded = load_model(db, park, day)
    estimate = update_estimate(db, park, day, loaded, gathering.evidence(db, park, day, loaded))
    db.commit()
    update_forecast(db, park, day, loaded, estimate.soiling)
    db.commit()
