"""From a plot's daily performance to soiling ratios and findings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from dustline.estimation.performance.conditions import Array, Mask
from dustline.estimation.performance.findings import Finding, Kind
from dustline.estimation.performance.latest import Latest
from dustline.estimation.performance.preparation import (
    HEAT_TERM,
    LIGHT_TERM,
    build_record,
    daily_sigma,
)
from dustline.estimation.performance.record import STRAY_SIGMAS, USUAL_WANDER, Record, Span
from dustline.estimation.performance.shading import find_shading
from dustline.estimation.performance.smoother import Smoothed
from dustline.estimation.performance.steps import LEAST_STEP, Steps, find_steps

LEAST_USABLE_DAYS = 14
MOST_NOISE = 0.15
BEST_DAYS_SIGMA, SHORT_RECORD_DAYS = 0.015, 90
# A plot is never quite clean by the time that it is metered, even on the day of a wash.
WASH_SIGMA = 0.002
CLEAN_ENOUGH = 0.003
# Jordan and Kurtz 2013 found a median of 0.5% a year.
USUAL_DEGRADATION = 0.005
WANDER_SHARES = (0.15, 0.4, 1, 2)
RINSING_DEPTHS_MM = (3, 6, 12, 24)
LARGEST_CORRECTED_FAULT = 0.25
ONSET_DAYS = 21
# What dust must gain in −2 ln(likelihood) before a plot is said to have any.
DUST_COST = 6.0
SENSOR_EXCESS, SENSOR_DAYS, SENSOR_RATE = 0.03, 7, 0.0005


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
    """

    evidence: pd.DataFrame = field(default_factory=_no_evidence)
    findings: tuple[Finding, ...] = ()
    baseline: pd.Series | None = None
    baseline_sigma: float = np.nan
    degradation_per_year: float = np.nan
    insufficient: str | None = None
    latest: Latest | None = None
    relative: bool = False


def analyse_performance(
    daily: pd.DataFrame,
    *,
    rain: pd.Series | None = None,
    pm10: pd.Series | None = None,
    cleanings: Iterable[date] | Mapping[date, float] = (),
    dust_drops: Iterable[date] = (),
    seasonal_sigma: float = 0.003,
) -> Performance:
    """Separate dust from everything else in the result of `daily_performance`.

    `rain` (mm) and `pm10` are by local day, and may have gaps. `cleanings` are the logged ones,
    with the share of dust that each removes if that is not all. A sudden loss near one of
    `dust_drops` is known to be dust. `seasonal_sigma` is how far the irradiance may be off from
    season to season: the default suits a sensor in the modules' plane.
    """
    usable = daily.index[daily["index"] > 0]
    if len(usable) < LEAST_USABLE_DAYS:
        return _too_few(len(usable))
    dates = pd.date_range(usable[0], usable[-1])
    daily = daily.reindex(dates)
    size = float(daily["index"].median())
    index = daily["index"].to_numpy()
    observed = np.log(np.where(index > 0, index, np.nan) / size)

    shaded = find_shading(observed, daily["insolation"].fillna(0).to_numpy())
    findings = [_finding("shading", dates, span, loss) for span, loss in shaded]
    observed[_during([span for span, _ in shaded], len(dates))] = np.nan
    if (unshaded := int(np.isfinite(observed).sum())) < LEAST_USABLE_DAYS:
        return _too_few(unshaded, findings)
    sigma = daily_sigma(observed, daily["error"].to_numpy())
    if np.nanmedian(sigma) > MOST_NOISE:
        reason = "Output does not follow the irradiance. Check the time zones and the sensor."
        return Performance(findings=tuple(findings), insufficient=reason)

    ageing = -USUAL_DEGRADATION * np.arange(len(dates)) / 365.25
    record = build_record(daily, observed - ageing, sigma, rain, pm10, cleanings, seasonal_sigma)
    drops = tuple((day - dates[0].date()).days for day in dust_drops)
    record = replace(record, dust_drops=drops)
    return _conclude(daily, record, observed - ageing, sigma, size * np.exp(ageing), findings)


def _conclude(
    daily: pd.DataFrame,
    record: Record,
    observed: Array,
    sigma: Array,
    scale: Array,
    findings: list[Finding],
) -> Performance:
    dates = daily.index
    record, steps, fit = _explain(record)
    if fit.rate < -max(4 * fit.rate_sigma, SENSOR_RATE):
        rise = float(np.ptp(fit.state))
        return Performance(
            findings=(*findings, _finding("sensor", dates, (0, len(dates)), rise)),
            insufficient="The irradiance sensor gathers dust faster than the modules do.",
        )
    runs = _runs(fit.state > SENSOR_EXCESS) if record.known_clean_days > 1 else []
    too_good = [run for run in runs if np.count_nonzero(record.weight[slice(*run)]) >= SENSOR_DAYS]
    findings += [_finding("sensor", dates, s, fit.state[slice(*s)].max()) for s in too_good]
    if too_good:
        record, steps, fit = _explain(record.without(_during(too_good, len(dates))))

    terms = record.design.shape[1]
    # Where nothing is known to have cleaned the plot, its best days stand for clean.
    headroom = max(0.0, float(np.quantile(fit.state[record.weight > 0], 0.9)) - CLEAN_ENOUGH)
    baseline = record.design @ fit.coefficients[:terms] + headroom
    variance = ((record.design @ fit.covariance[:terms, :terms]) * record.design).sum(axis=1)
    ratio = np.where(_during(too_good, len(dates)), np.nan, observed - baseline)
    findings += _step_findings(dates, steps, fit, terms)
    evidence, clean = _evidence(dates, ratio, sigma, steps, fit, terms), scale * np.exp(baseline)
    unsettled = any(finding.ongoing for finding in findings) or len(dates) < SHORT_RECORD_DAYS
    relative = not (record.known_clean_days or steps.recoveries)
    fitted_sigma = float(np.hypot(np.sqrt(variance.mean()), WASH_SIGMA))
    return Performance(
        evidence=evidence,
        findings=tuple(sorted(findings, key=lambda finding: finding.first)),
        baseline=pd.Series(clean, dates),
        baseline_sigma=BEST_DAYS_SIGMA if relative else min(fitted_sigma, BEST_DAYS_SIGMA),
        degradation_per_year=float(USUAL_DEGRADATION - fit.coefficients[1]),
        latest=None if unsettled else _latest(daily, clean, sigma, fit),
        relative=relative,
    )


def _latest(daily: pd.DataFrame, clean: Array, sigma: Array, fit: Smoothed) -> Latest:
    per_kelvin, per_log_light = fit.coefficients[[HEAT_TERM, LIGHT_TERM]].tolist()
    weather = per_kelvin * daily["heat"].iloc[-1] + per_log_light * np.log(daily["light"].iloc[-1])
    noise = np.median(sigma[np.isfinite(sigma)][-SHORT_RECORD_DAYS:])
    log_kw, level = float(np.log(clean[-1]) - weather), float(fit.state[-1])
    return Latest(log_kw, per_kelvin, per_log_light, level, fit.rate, float(noise))


def _explain(record: Record) -> tuple[Record, Steps, Smoothed]:
    # The faster dust gathers, the more it varies, and the larger a drop must be to be a fault.
    record = replace(record, wander=max(USUAL_WANDER, 0.6 * record.fit_level(()).rate))
    steps, level = find_steps(record)
    if (strays := record.strays(level)).any():
        record = record.without(strays)
        steps, _ = find_steps(record)
    record = min(
        (replace(record, wander=share * record.wander) for share in WANDER_SHARES),
        key=lambda trial: steps.fit(trial).cost,
    )
    dusty = min(
        (steps.fit(replace(record, rinsing_depth_mm=depth)) for depth in RINSING_DEPTHS_MM),
        key=lambda fit: fit.cost,
    )
    clean = record.fit_clean(steps.faults)
    return record, steps, clean if clean.cost < dusty.cost + DUST_COST else dusty


def _evidence(
    dates: pd.DatetimeIndex, log_ratio: Array, sigma: Array, steps: Steps, fit: Smoothed, terms: int
) -> pd.DataFrame:
    lost, doubt = np.zeros((2, len(dates)))
    for term, span in enumerate(steps.faults, start=terms):
        lost[slice(*span)] -= fit.coefficients[term]
        doubt[slice(*span)] += fit.covariance[term, term]
    log_ratio = np.where(lost < LARGEST_CORRECTED_FAULT, log_ratio + lost, np.nan)
    # The error in a fault's size is the same on all its days, so it does not average out.
    sigma = np.sqrt(sigma**2 + 4 * doubt)
    # A day far below its neighbours had a partial outage. One far above may be the first after a
    # wash, so it is kept unless it is better than clean.
    margin = STRAY_SIGMAS * sigma
    kept = (log_ratio > fit.state - margin) & (log_ratio < margin)
    # A day whose hours disagree widely was shaded or curtailed in part, which is no mere noise.
    kept &= sigma < max(0.03, 2.5 * np.nanmedian(sigma))
    value = np.exp(log_ratio[kept])
    return pd.DataFrame({"date": dates[kept], "value": value, "sigma": sigma[kept] * value})


def _step_findings(
    dates: pd.DatetimeIndex, steps: Steps, fit: Smoothed, terms: int
) -> list[Finding]:
    faults: dict[Span, float] = {}
    for (first, end), change in sorted(zip(steps.faults, fit.coefficients[terms:], strict=True)):
        # A loss that deepened over several days is still one thing to inspect.
        began = [span for span in faults if span[1] == end and first - span[0] <= ONSET_DAYS]
        span = began[0] if began else (first, end)
        faults[span] = faults.get(span, 0) + change
    gains = np.diff(np.exp(fit.state), prepend=1)
    return [
        _finding("fault", dates, span, -np.expm1(change))
        for span, change in faults.items()
        if change < -LEAST_STEP
    ] + [
        Finding("cleaning", dates[day].date(), dates[day].date(), float(gains[day]))
        for day in steps.recoveries
        if gains[day] > LEAST_STEP
    ]


def _finding(kind: Kind, dates: pd.DatetimeIndex, span: Span, size: float) -> Finding:
    first, end = span
    return Finding(kind, dates[first].date(), dates[end - 1].date(), float(size), end == len(dates))


def _too_few(days: int, findings: Iterable[Finding] = ()) -> Performance:
    reason = f"Production can be compared with sunlight on {days} days, and "
    reason += f"{LEAST_USABLE_DAYS} are needed."
    return Performance(findings=tuple(findings), insufficient=reason)


def _during(spans: Iterable[Span], days: int) -> Mask:
    mask = np.zeros(days, bool)
    for first, end in spans:
        mask[first:end] = True
    return mask


def _runs(mask: Mask) -> list[Span]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(int(first), int(end)) for first, end in edges]
