"""Calibrating, estimating, and storing the estimate."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy.orm import Session

from dustline import formats
from dustline.estimation.findings import Finding, blame_shared_sensor
from dustline.estimation.fusion import SoilingEstimate, estimate_soiling
from dustline.services.estimates import caveats, coverage, fields, gathering, losses
from dustline.services.estimates.details import Details, PlotFit
from dustline.services.production import findings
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
    db: Session, park: Park, as_of: date, loaded: ParkModel, evidence: gathering.Evidence
) -> EstimateResult:
    """Estimate through `as_of`, and store that and the findings. The caller commits."""
    result = estimate_soiling(
        loaded.model,
        loaded.cleanings,
        evidence.rows,
        positions=gathering.positions(loaded.plots),
        rate_percent_per_day=park.config.soiling.rate_percent_per_day,
    )
    stored, known = fields.estimated(result), _details(loaded, as_of, result)
    ratio = stored["soiling_ratio"]
    fitted = losses.fitted_to_meters(db, park, loaded, ratio)
    stored["dust_g_m2"] = fields.dust_g_m2(loaded.model, result, ratio)
    stored |= losses.fields(fitted, ratio) | coverage.field(fitted, stored, known.park_station)
    if result.used.empty:
        stored |= losses.likely_money(fitted, stored["p10"], stored["p90"])

    estimates.save(
        db,
        park,
        first_day=loaded.model.dates[0].date(),
        plot_ids=loaded.plot_ids,
        fields=estimates.rounded(stored),
        notes=caveats.of_estimate(park, loaded, stored, known, evidence),
        details=known.model_dump(mode="json"),
    )
    findings.refresh(db, park, _findings(loaded, result, evidence))
    summary = " ".join([_summary(fitted, as_of, result), *evidence.meters.notes])
    return EstimateResult(result, summary, fitted)


def _findings(
    loaded: ParkModel, result: SoilingEstimate, evidence: gathering.Evidence
) -> dict[int, list[Finding]]:
    found = {
        plot_id: [*evidence.meters.findings.get(plot_id, ()), *result.findings.get(place, ())]
        for place, plot_id in enumerate(loaded.plot_ids)
        if not loaded.plots[place].retired
    }
    sharing = {
        plot_id: found[plot_id] for plot_id in found.keys() & evidence.meters.sharing_a_sensor
    }
    return found | blame_shared_sensor(sharing)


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
    # Weighted by the day's clean energy, as on the map.
    energy = loaded.valuation.clean_kwh[loaded.present, -1] + 1e-9
    low, loss, high = (
        float(1 - np.average(ratio[loaded.present, -1], weights=energy))
        for ratio in (result.p90, result.ratio, result.p10)
    )
    said, plots = (
        f"On {formats.day(as_of)} the soiling loss is",
        formats.count(len(energy), "plot"),
    )
    if sources := ", ".join(sorted(result.used["source"].unique())):
        return f"{said} {formats.loss(loss)} over {plots}, by the dust model and {sources} data."
    likely = formats.loss_range(low, high)
    return f"{said} {likely} over {plots}, by the dust model alone, uncalibrated."
