"""What an estimate amounts to in energy and money, once clean output is fitted to the meters."""

from dataclasses import replace

import numpy as np
from sqlalchemy.orm import Session

from dustline.estimation.meter_fit import output_factors
from dustline.estimation.outlook import Array
from dustline.services.estimates.metered import metered_kwh
from dustline.services.weather.loading import ParkModel
from dustline.store import estimates
from dustline.store.parks import Park


def fitted_to_meters(db: Session, park: Park, loaded: ParkModel, ratio: Array) -> ParkModel:
    """`loaded` with each metered plot's output fitted, given each day's soiling `ratio`."""
    metered = metered_kwh(db, park, loaded)
    factors = output_factors(loaded.model, ratio, metered, loaded.in_service)
    model = loaded.model if (factors == 1).all() else loaded.model.scaled(factors)
    return replace(loaded, model=model, as_rated=loaded.model, metered_kwh=metered)


def fitted_to_stored_estimate(db: Session, park: Park, loaded: ParkModel) -> ParkModel:
    """As `fitted_to_meters`, for work outside a run. Days that the estimate lacks are not used."""
    if (estimate := estimates.current(db, park)) is None:
        return loaded
    first, last = loaded.model.dates[0].date(), loaded.model.dates[-1].date()
    stored = estimates.read(db, estimate, plot_ids=loaded.plot_ids, first=first, last=last)
    return fitted_to_meters(db, park, loaded, stored["soiling_ratio"].astype(float))


def fields(fitted: ParkModel, ratio: Array) -> dict[str, np.ndarray]:
    """The estimate's stored amounts. They are 0 on days when a plot is not `in_service`."""
    (lost,) = fitted.valuation.losses(ratio)
    return {
        "clean_kwh": fitted.valuation.clean_kwh,
        "lost_kwh": lost.kwh,
        "lost_money": lost.money,
    } | ({} if fitted.in_service.all() else {"in_service": fitted.in_service.astype(float)})


def likely_money(fitted: ParkModel, p10: Array, p90: Array) -> dict[str, np.ndarray]:
    """The stored money at both ends of the band, which pages lead with if nothing is measured."""
    least, most = fitted.valuation.losses(p90, p10)
    return {"lost_money_low": least.money, "lost_money_high": most.money}
