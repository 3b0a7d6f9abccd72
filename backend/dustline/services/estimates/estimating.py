"""Calibrating, estimating, and storing the estimate."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sqlalchemy.orm import Session

from dustline import formats
from dustline.estimation.fusion import SoilingEstimate, estimate_soiling
from dustline.services.estimates import caveats, details, fields, gathering, losses, restarts
from dustline.services.estimates.details import Details, PlotFit
from dustline.services.weather.loading import ParkModel
from dustline.store import estimates
from dustline.store.parks import Park

FITS_KEPT = 6


@dataclass(frozen=True, eq=False)
class EstimateResult:
    soiling: SoilingEstimate
    summary: str
    fitted: ParkModel
    """The park with its output fitted to its meters, for the later steps."""


def update_estimate(
    db: Session, park: Park, as_of: date, loaded: ParkModel, evidence: pd.DataFrame
) -> EstimateResult:
    """Estimate through `as_of` from `gathering.evidence`, and store it. The caller commits."""
    previous = estimates.current(db, park)
    resume = restarts.checkpoint(previous, loaded, evidence) if previous else None
    result = estimate_soiling(
        loaded.model,
        loaded.cleanings,
        evidence,
        positions=gathering.positions(loaded.plots),
        resume=resume,
    )
    stored, known = fields.estimated(result), _details(loaded, as_of, result)
    if previous and resume:
        earlier = estimates.read(db, previous, last=resume.day - timedelta(days=1))
        stored = fields.continued(dict(earlier), stored)
        known = _continued(details.of(previous), known, earlier["p10"].shape[1])
    else:
        known.restart = restarts.restart(result.checkpoint, loaded, evidence)
    ratio = stored["soiling_ratio"]
    fitted = losses.fitted_to_meters(db, park, loaded, ratio)
    stored["dust_g_m2"] = fields.dust_g_m2(loaded.model, result, ratio)
    stored |= losses.fields(fitted, ratio)

    estimates.save(
        db,
        park,
        first_day=loaded.model.dates[0].date(),
        plot_ids=loaded.plot_ids,
        fields=stored,
        notes=caveats.of_estimate(loaded, as_of, stored, known, evidence),
        details=known.model_dump(mode="json"),
    )
    return EstimateResult(result, _summary(loaded, as_of, result), fitted)


def _details(loaded: ParkModel, as_of: date, result: SoilingEstimate) -> Details:
    weather = loaded.weather
    pm10 = weather.daily_sum(weather.hours["pm10"].to_numpy()) / np.bincount(weather.day)
    supply = result.calibration.parameters.dust_supply
    ground = result.used[result.used["source"] != "satellite"]
    return Details(
        rain_mm=_listed(loaded.model.rain_mm, 2),
        rain_recorded=(weather.measured_share("precipitation") >= 0.5).tolist(),
        pm10=_listed(np.where(weather.measured_share("pm10") > 0, pm10, np.nan), 1),
        park_station=_listed(fields.park_station(result)),
        calibrated_on=as_of,
        calibration=result.calibration,
        fits=list(_fits(loaded, result))[:FITS_KEPT],
        satellite=result.satellite,
        measured_plots=ground["plot"].nunique(),
        dust_rate=_listed(supply * result.present.dust_factor),
        dust_rate_sigma=_listed(result.present.dust_factor_sigma),
    )


def _continued(earlier: Details, later: Details, days_before: int) -> Details:
    kept = ("calibrated_on", "fits", "measured_plots", "restart")
    station = earlier.park_station[:days_before] + later.park_station
    return later.model_copy(
        update={name: getattr(earlier, name) for name in kept} | {"park_station": station}
    )


def _fits(loaded: ParkModel, result: SoilingEstimate) -> Iterator[PlotFit]:
    if not (held_out := result.held_out):
        return
    plot_ids = [*loaded.plot_ids, None]
    for column, plot in enumerate(result.held_out_plots):
        if np.isfinite(held_out.measured[:, column]).any():
            ratios = {name: _listed(values[:-1, column]) for name, values in vars(held_out).items()}
            yield PlotFit(plot_id=plot_ids[plot], **ratios)


def _listed(values: ArrayLike, digits: int = 4) -> list:
    """For JSON, which has no NaN."""
    rounded = np.asarray(values, dtype=float).round(digits)
    return [None if value != value else value for value in rounded.tolist()]


def _summary(loaded: ParkModel, as_of: date, result: SoilingEstimate) -> str:
    capacity = [loaded.specs[plot].dc_kw for plot in loaded.present]
    loss = 1 - np.average(result.ratio[loaded.present, -1], weights=capacity)
    basis = "the dust model alone, uncalibrated"
    if sources := sorted(result.used["source"].unique()):
        basis = f"the dust model and {', '.join(sources)} data"
    return (
        f"On {formats.day(as_of)} the soiling loss is {formats.percent(loss)} over "
        f"{formats.count(len(capacity), 'plot')}, by {basis}."
    )
