"""Past forecasts against what was then measured, beside two simpler ways to forecast.

Every method is told of the cleanings that were really done, so none is blamed for a change of
plan. All are scored on the same plots and days.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd
from pvlib.soiling import hsu

from dustline.estimation.daily import DailyModel
from dustline.estimation.light import panel_light
from dustline.estimation.outlook import Array, Outlook
from dustline.estimation.park import Cleaning
from dustline.estimation.projection import project

LEADS = ((1, 3), (4, 7), (8, 14), (15, 30))
_HSU_THRESHOLD_MM = 2.0
_RECENT_DAYS = 7
_COLUMNS = ["lead", "day", "measured", "p10", "p50", "p90", "persistence", "hsu"]


@dataclass(frozen=True, eq=False)
class PastForecast:
    """An outlook, and for each of its plots the position in today's model."""

    outlook: Outlook
    plots: Sequence[int]


@dataclass(frozen=True)
class Score:
    """Root mean square errors for forecasts `first_day` to `last_day` days ahead.

    For soiling they are in points of the ratio; for energy, in percent of the mean measured.
    """

    first_day: int
    last_day: int
    count: int
    error: float
    persistence_error: float
    hsu_error: float
    bias: float
    """Forecast less measured."""
    within_band: float
    """Share of measurements between P10 and P90; 0.8 is right, less for noisy measurements."""


def compare(
    model: DailyModel,
    cleanings: Sequence[Cleaning],
    forecasts: Iterable[PastForecast],
    measured_ratio: Array,
    measured_kwh: Array,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For soiling and for energy, a row for each forecast plot and day that was measured.

    The measurements are (plots, days) as in `model`, NaN where there are none. Persistence holds
    the last soiling ratio measured until a cleaning, and the last week's mean energy. HSU has no
    forecast of its own and is given the weather as it turned out, which favours it.
    """
    forecasts = list(forecasts)
    removed = model.cleaned_shares(cleanings)[0]
    hsu_ratio = np.ones_like(measured_ratio)
    for plot in {plot for forecast in forecasts for plot in forecast.plots}:
        hsu_ratio[plot] = _hsu(model, plot, removed[plot])
    hsu_kwh = model.energy_at(hsu_ratio)
    held = pd.DataFrame(measured_ratio.T).ffill(limit=_RECENT_DAYS).to_numpy().T
    recent = pd.DataFrame(measured_kwh.T).rolling(_RECENT_DAYS, min_periods=1).mean().to_numpy().T

    soiling: list[Array] = [np.empty((0, len(_COLUMNS)))]
    energy: list[Array] = [np.empty((0, len(_COLUMNS)))]
    for forecast in forecasts:
        outlook, plots = forecast.outlook, list(forecast.plots)
        first = (outlook.start - model.dates[0].date()).days
        days = min(outlook.kept.shape[2], len(model.dates) - first)
        if first < 1 or days < 1:
            continue
        span = slice(first, first + days)
        ahead = project(outlook, _renumbered(cleanings, plots, outlook), days)
        left = _left_since_measured(measured_ratio[plots, :first], removed[plots, :first])
        loss = (1 - held[plots, first - 1, None]) * left * np.cumprod(1 - removed[plots, span], 1)
        soiling.append(
            _rows(
                first, measured_ratio[plots, span], *ahead.ratio, 1 - loss, hsu_ratio[plots, span]
            )
        )
        same = recent[plots, first - 1, None]
        energy.append(
            _rows(first, measured_kwh[plots, span], *ahead.energy_kwh, same, hsu_kwh[plots, span])
        )
    return (
        pd.DataFrame(np.concatenate(soiling), columns=_COLUMNS),
        pd.DataFrame(np.concatenate(energy), columns=_COLUMNS),
    )


def scores(rows: pd.DataFrame, *, relative: bool) -> list[Score]:
    """One of `compare`'s tables summed up for each range of `LEADS` that has rows."""
    result = []
    for first, last in LEADS:
        some = rows[rows["lead"].between(first, last)]
        if some.empty:
            continue
        measured = some["measured"]
        scale = 100 / max(measured.mean(), 1e-9) if relative else 100
        errors = some[["p50", "persistence", "hsu"]].sub(measured, axis=0) * scale
        ours, persistence, peer = np.sqrt((errors**2).mean()).tolist()
        within = float(measured.between(some["p10"], some["p90"]).mean())
        bias = float(errors["p50"].mean())
        result.append(Score(first, last, len(some), ours, persistence, peer, bias, within))
    return result


def _rows(first: int, measured: Array, *forecasts: Array) -> Array:
    lead = np.arange(measured.shape[1])
    columns = np.broadcast_arrays(lead + 1, lead + first, measured, *forecasts)
    rows = np.stack(columns, axis=-1).reshape(-1, len(_COLUMNS))
    return rows[np.isfinite(rows).all(axis=1)]


def _left_since_measured(measured: Array, removed: Array) -> Array:
    """(plots, 1): the share of the last measured loss that cleanings since then have left."""
    seen_later = np.cumsum(np.isfinite(measured)[:, ::-1], axis=1)[:, ::-1] > 0
    return np.where(seen_later, 1, 1 - removed).prod(axis=1, keepdims=True)


def _renumbered(
    cleanings: Sequence[Cleaning], plots: list[int], outlook: Outlook
) -> list[Cleaning]:
    position = {plot: index for index, plot in enumerate(plots)}
    end = outlook.start + timedelta(outlook.kept.shape[2])
    return [
        replace(one, plot=position[one.plot])
        for one in cleanings
        if one.plot in position and outlook.start <= one.day < end
    ]


def _hsu(model: DailyModel, plot: int, removed: Array) -> Array:
    """pvlib's HSU as a daily mean. It knows no cleanings, so each is given to it as a downpour."""
    weather, array = model.weather, model.arrays[plot]
    rain = weather.hours["precipitation"].tz_convert("UTC").copy()
    rain.iloc[np.searchsorted(weather.day, np.flatnonzero(removed >= 0.5))] = 100
    tilt = panel_light(weather, array).tilt if array.mount == "tracker" else array.tilt
    fine, coarse = (1e-6 * weather.hours[name].to_numpy() for name in ("pm2_5", "pm10"))
    return weather.daily_mean(hsu(rain, _HSU_THRESHOLD_MM, tilt, fine, coarse).to_numpy())
