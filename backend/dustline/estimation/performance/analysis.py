"""From a plot's daily index to evidence of its soiling."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from dustline.estimation.findings import Finding
from dustline.estimation.fusion import events
from dustline.estimation.fusion import switching as at
from dustline.estimation.fusion.evidence import counted_once, ground_observations
from dustline.estimation.fusion.forcing import Forcing
from dustline.estimation.fusion.park_fit import ParkFit
from dustline.estimation.fusion.priors import Prior
from dustline.estimation.park import Cleaning
from dustline.estimation.performance.conditions import Array, row_median
from dustline.estimation.performance.shading import shaded_spells
from dustline.estimation.spread import quantile

LEAST_USABLE_DAYS = 14
LEAST_NOISE, MOST_NOISE = 0.003, 0.15
# Jordan and Kurtz 2013 found a median of 0.5% a year.
USUAL_DEGRADATION = 0.005
DIM_LIGHT, DIM_LIGHT_ERROR = 500.0, 0.06
SAME_DROP_DAYS = 3
# Rain that cleans, after a dry spell long enough to have soiled; and the index's fall across it
# that shows the sensor to have been dirtier than the modules.
RINSING_MM, DRY_DAYS, SENSOR_FALL = 5.0, 10, 0.02
_NEEDED = pd.Index(["index", "error", "light", "insolation"])


def _no_evidence() -> pd.DataFrame:
    empty = np.empty(0)
    return pd.DataFrame({"date": pd.DatetimeIndex([]), "value": empty, "sigma": empty})


@dataclass(frozen=True, eq=False)
class Performance:
    """What a plot's production says. If it says nothing, `insufficient` gives the reason.

    `evidence` has a `date`, a soiling ratio (`value`) and its standard error (`sigma`) for each
    usable day. The ratios are neither smoothed nor capped at one. `baseline_sigma` is the further
    error that all days share. `baseline` is each day's index if clean and sound, in kW.
    The ratios are `relative` to the plot's best days if nothing is known to have cleaned it.
    `latest` is always None.
    """

    evidence: pd.DataFrame = field(default_factory=_no_evidence)
    findings: tuple[Finding, ...] = ()
    baseline: pd.Series | None = None
    baseline_sigma: float = np.nan
    degradation_per_year: float = np.nan
    insufficient: str | None = None
    latest: None = None
    relative: bool = False


@dataclass(frozen=True, eq=False)
class IndexRatios:
    """A meter's usable `days` (places in its table) as ratios to its best days, or why none are."""

    days: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    value: Array = field(default_factory=lambda: np.empty(0))
    sigma: Array = field(default_factory=lambda: np.empty(0))
    best_kw: float = np.nan
    insufficient: str | None = None
    findings: tuple[Finding, ...] = ()


def index_ratios(daily: pd.DataFrame, rain_mm: Array) -> IndexRatios:
    """The result of `daily_performance` as the estimate takes it, with the usual ageing removed.

    `rain_mm` is by row of `daily`, NaN where unknown.
    """
    index, error, light, insolation = daily.to_numpy().T[daily.columns.get_indexer(_NEEDED)]
    days = np.flatnonzero(index > 0)
    if len(days) < LEAST_USABLE_DAYS:
        reason = f"Production can be compared with sunlight on {len(days)} days, and "
        return IndexRatios(insufficient=f"{reason}{LEAST_USABLE_DAYS} are needed.")
    observed = np.log(index[days]) + USUAL_DEGRADATION * (days - days[0]) / 365.25
    sigma = _daily_sigma(observed, error[days], light[days], insolation[days])
    if quantile(sigma, 0.5) > MOST_NOISE:
        reason = "Output does not follow the irradiance. Check the time zones and the sensor."
        return IndexRatios(insufficient=reason)
    if (fall := _fall_across_rain(observed, days, rain_mm)) > SENSOR_FALL:
        span = daily.index[days[0]].date(), daily.index[days[-1]].date()
        return IndexRatios(
            insufficient="The irradiance sensor gathers dust faster than the modules do. Wipe it "
            "often, and log each wipe.",
            findings=(Finding("sensor", *span, float(-np.expm1(-fall)), True),),
        )
    best = quantile(observed, 0.8)
    value = np.exp(observed - best)
    return IndexRatios(days, value, sigma * value, float(np.exp(best)))


def near_any(dates: pd.DatetimeIndex, days: Iterable[date]) -> np.ndarray:
    """Which of `dates` could be the same sudden loss as one of `days`."""
    apart = dates.to_numpy()[:, None] - np.array(list(days), "datetime64[D]")
    return (np.abs(apart) <= np.timedelta64(SAME_DROP_DAYS, "D")).any(axis=1)


def analyse_performance(
    daily: pd.DataFrame,
    *,
    rain: pd.Series | None = None,
    pm10: pd.Series | None = None,
    cleanings: Iterable[date] | Mapping[date, float] = (),
    dust_drops: Iterable[date] = (),
    seasonal_sigma: float = 0.003,
) -> Performance:
    """Separate dust from everything else in one meter, by the model of `estimate_soiling`.

    Parameters
    ----------
    daily
        The result of `daily_performance`.
    rain, pm10
        By local day, and may have gaps. Rain is in mm.
    cleanings
        The logged ones, with the share of dust that each removes if that is not all.
    dust_drops
        A sudden loss near one of these days is known to be dust.
    seasonal_sigma
        How far the irradiance may be off from season to season. The default suits a sensor in the
        modules' plane.
    """
    usable = daily.index[daily["index"] > 0]
    daily = daily.reindex(pd.date_range(usable[0], usable[-1]) if len(usable) else usable)
    dates = daily.index
    rain_mm, dust = (pd.Series(one, dtype=float).reindex(dates).to_numpy() for one in (rain, pm10))
    index, shading = daily["index"].where(daily["index"] > 0), []
    for first, end, size in shaded_spells(np.log(index.to_numpy()), daily["insolation"].to_numpy()):
        span = dates[first].date(), dates[end - 1].date()
        shading.append(Finding("shading", *span, size, end == len(dates)))
        index.iloc[first:end] = np.nan
    ratios = index_ratios(daily.assign(index=index), rain_mm)
    if ratios.insufficient:
        return Performance(findings=(*shading, *ratios.findings), insufficient=ratios.insufficient)

    used = dates[ratios.days]
    rows = pd.DataFrame({"date": used, "value": ratios.value, "sigma": ratios.sigma}).assign(
        plot_id=0,
        source="production",
        origin="meter",
        relative=True,
        seasonal_sigma=seasonal_sigma,
        known_dust=near_any(used, dust_drops),
    )
    shares = cleanings if isinstance(cleanings, Mapping) else dict.fromkeys(cleanings, 1.0)
    logged = [Cleaning(0, day, share) for day, share in shares.items()]
    forcing = Forcing.of_days(dates, rain_mm, dust, logged)
    seen = ground_observations(counted_once(rows, dates, 1), len(dates), 1)
    park = ParkFit(forcing, seen, Prior())
    return _conclude(dates, ratios, park, shading)


def _conclude(
    dates: pd.DatetimeIndex, ratios: IndexRatios, park: ParkFit, shading: list[Finding]
) -> Performance:
    found, years = park.posterior, np.arange(len(dates)) / 365.25
    offset = found.offset[:-1, 0, 0] - found.light_error[:-1, 0]
    fault = found.state[:-1, at.FAULT, 0]
    clean = ratios.best_kw * np.exp(fault - offset - USUAL_DEGRADATION * years)
    value = ratios.value * np.exp(offset[ratios.days])
    sigma = value * ratios.sigma / ratios.value
    kept = park.seen.measured[ratios.days, 0] & ~park.outliers()[ratios.days, 0, 0]
    evidence = pd.DataFrame({"date": dates[ratios.days], "value": value, "sigma": sigma})
    gone, forcing = park.recoveries, park.forcing
    own = events.findings(dates, found, forcing, park.seen, gone, park.misread).get(0, ())
    seen_clean = gone.any() or (forcing.rain_kept * (1 - forcing.loose_cleaned)).min() < 0.2
    return Performance(
        evidence=evidence[kept].reset_index(drop=True),
        findings=tuple(sorted([*shading, *own], key=lambda finding: finding.first)),
        baseline=pd.Series(clean, dates),
        baseline_sigma=float(np.quantile(found.sigma[ratios.days], 0.25)),
        degradation_per_year=float(-np.polyfit(years, np.log(clean), 1)[0]),
        relative=not seen_clean,
    )


def _daily_sigma(observed: Array, error: Array, light: Array, insolation: Array) -> Array:
    """Each day's standard error, from how days that are as dull and uneven differ from the next."""
    around = np.concatenate([observed[2:0:-1], observed, observed[-2:-4:-1]])
    others = np.column_stack([around[shift:][: len(observed)] for shift in (0, 1, 3, 4)])
    apart = np.abs(observed - row_median(others))
    brightest = maximum_filter1d(insolation, 21)
    kind = (
        (error > quantile(error, 0.5)) * 1
        + (insolation < 0.8 * brightest)
        + (insolation < 0.5 * brightest)
    )
    # Washes and storms are no noise, so the largest differences are cut down.
    apart = apart.clip(max=5 * quantile(apart, 0.5) + 1e-9)
    usual = (np.bincount(kind, apart) + 5 * apart.mean()) / (np.bincount(kind) + 5)
    # In dim light, days err alike for as long as the overcast lasts, which differences do not show.
    dim = DIM_LIGHT_ERROR * (1 - np.fmin(light / DIM_LIGHT, 1))
    return np.hypot(np.maximum(np.maximum(1.1 * usual[kind], error), LEAST_NOISE), dim)


def _fall_across_rain(observed: Array, days: np.ndarray, rain_mm: Array) -> float:
    """How far the index falls at three in four of the rains that end a dry spell."""
    wet = np.flatnonzero(rain_mm >= RINSING_MM)
    after = np.searchsorted(days, wet[np.diff(wet, prepend=0) >= DRY_DAYS])
    after = after[(after >= 3) & (after < len(days) - 3)]
    if len(after) < 3:
        return 0.0
    near = np.arange(1, 4)
    falls = row_median(observed[after[:, None] - near]) - row_median(
        observed[after[:, None] + near]
    )
    return quantile(falls, 0.25)
