"""What explains a stored estimate, kept as the JSON of its `details`.

Estimates outlive releases, so a field added here needs a default.
"""

from datetime import date

from pydantic import BaseModel

from dustline.estimation.fusion import Calibration, SatelliteScore
from dustline.store.estimates import Estimate


class PlotFit(BaseModel):
    """A plot's ratios by day: measured, by the defaults, and by a fit blind to that day."""

    plot_id: int | None
    measured: list[float | None]
    default: list[float]
    fitted: list[float]


class Details(BaseModel):
    """Lists run over the estimate's days, or over its plots where they say so."""

    rain_mm: list[float]
    rain_recorded: list[bool]
    pm10: list[float | None]
    park_station: list[float | None]
    calibrated_on: date
    calibration: Calibration
    fits: list[PlotFit]
    satellite: tuple[SatelliteScore, ...]
    measured_plots: int
    # By plot: its deposit over that of the dust model's defaults, and the error of its log.
    dust_rate: list[float]
    dust_rate_sigma: list[float]


def of(estimate: Estimate) -> Details:
    return Details.model_validate(estimate.details)
