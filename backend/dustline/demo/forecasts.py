"""Earlier forecasts of a demo park, so that its accuracy page has something to score."""

from datetime import date, timedelta

from sqlalchemy.orm import Session

from dustline.demo.true_park import TruePark
from dustline.services.estimates import step as estimating
from dustline.services.forecasts import step as forecasting
from dustline.services.runs.run import Run
from dustline.store.parks import Park

DAYS_AGO = (30, 15)


def add_to_demo(db: Session, park: Park, truth: TruePark) -> None:
    for days_ago in DAYS_AGO:
        forecast_as_of(db, park, truth.last - timedelta(days_ago))


def forecast_as_of(db: Session, park: Park, day: date) -> None:
    """Estimate and forecast exactly as a run on that day would have, and propose no plan."""
    run = Run(db, park, day)
    for take_step in (estimating.take_step, forecasting.take_step):
        take_step(run)
        db.commit()
