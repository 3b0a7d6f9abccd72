"""One soiling ratio per plot and day, from the weather, the log and whatever was measured."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from dustline.errors import InputError
from dustline.estimation.daily import Cleaning, DailyModel
from dustline.estimation.fusion import events, priors, satellite
from dustline.estimation.fusion import switching as at
from dustline.estimation.fusion.calibration import Calibration, describe
from dustline.estimation.fusion.evidence import (
    BASELINE_SIGMA,
    METER,
    SATELLITE,
    SOURCES,
    Observations,
    counted_once,
    ground_observations,
)
from dustline.estimation.fusion.forcing import Forcing
from dustline.estimation.fusion.park_fit import ParkFit
from dustline.estimation.fusion.priors import LogNormal, Prior
from dustline.estimation.fusion.result import (
    DEEPEST,
    Checkpoint,
    EndState,
    SoilingEstimate,
    ratio_of,
)
from dustline.estimation.outlook import Array
from dustline.estimation.spread import P90, depth_at

CHECKPOINT_DAYS = 30


def estimate_soiling(
    model: DailyModel,
    cleanings: Sequence[Cleaning] = (),
    evidence: pd.DataFrame | None = None,
    *,
    positions: Array | None = None,
    resume: Checkpoint | None = None,
    rate_percent_per_day: float | None = None,
) -> SoilingEstimate:
    """Estimate every plot's soiling on every day of `model`, given all data up to its last.

    Parameters
    ----------
    model
        The park's plots under its weather.
    cleanings
        The log, which measurements may overrule. An earlier cleaning sets the first day's dust.
    evidence
        A row for each instrument and day, with the columns `plot_id` (an index into
        `model.arrays`; missing for a station that belongs to no plot), `date`, `source`,
        `origin` (the instrument), `value` (a soiling ratio, or a classifier's level) and `sigma`.
        Optional columns are `baseline_sigma` (the error that all its days share), `relative`
        (true for ratios to the plot's best days, not to clean glass) and `known_dust` (true if a
        sudden loss on that day is no fault); and for meters, `seasonal_sigma` (the error of their
        sunlight from season to season) and `wiped` (true if its sensor was wiped since the last
        row).
    positions : (plots, 2)
        Metres east and north, which let a plot learn most from its neighbours.
    resume
        An earlier estimate's checkpoint. The result is the same, but starts on that day.
    rate_percent_per_day
        The loss that a dry day is known to add on clean glass: the prior until it is measured.

    Notes
    -----
    docs/estimate.md gives the state equations and the priors.
    """
    plots = len(model.arrays)
    first = int(model.dates.searchsorted(pd.Timestamp(resume.day))) if resume else 0
    if resume and (first == len(model.dates) or resume.state.shape[1] != plots):
        raise InputError("The checkpoint belongs to other plots or later days than this model's.")
    rows = counted_once(evidence, model.dates, plots)
    seen = ground_observations(rows, len(model.dates), plots + (rows["plot"] == plots).any())
    forcing, rows = Forcing.of_model(model, cleanings), rows[rows["channel"] == SATELLITE]
    park = ParkFit(forcing, seen, _prior(forcing, rate_percent_per_day), positions)
    scores = _add_satellite(park, rows)
    best = park.calibration_plots
    calibration, held_out = describe(
        park.fit, park.forcing.of_plots(best), seen.of_plots(best), park.typical_factor
    )

    found, shown, gone = park.posterior, np.s_[first:-1, :plots], park.recoveries
    spread = found.depth[shown].T, found.sigma[shown].T, found.factor_part[shown].T
    physics = _physics_alone(model, forcing)
    day = max(len(model.dates) - CHECKPOINT_DAYS, first)
    used = _used(park, seen, model.dates)
    findings = events.findings(model.dates, found, park.forcing, park.seen, gone, park.misread)
    return SoilingEstimate(
        dates=model.dates[first:],
        ratio=ratio_of(spread[0]),
        p10=ratio_of(depth_at(P90, *spread)),
        p90=ratio_of(depth_at(-P90, *spread)),
        physics_ratio=ratio_of(physics[first:].T),
        unlogged=(gone[shown] > 0).T,
        used=used[used["date"] >= model.dates[first]],
        present=_end_state(park, plots, calibration),
        checkpoint=Checkpoint(
            model.dates[day].date(),
            found.state[day, :, :plots],
            found.sigma[day, None, :plots] ** 2,
            physics[day],
            park.fit.parameters,
            calibration,
            scores,
        ),
        held_out=held_out,
        held_out_plots=best,
        rate_percent_per_day=100 * (found.rate[shown].clip(0) * ratio_of(found.depth[shown])).T,
        findings={plot: own for plot, own in findings.items() if plot < plots},
    )


def _prior(forcing: Forcing, rate_percent_per_day: float | None) -> Prior:
    brushed = np.count_nonzero(forcing.loose_cleaned) > 2 * np.count_nonzero(
        forcing.residue_cleaned
    )
    known = {"residue_odds": priors.BRUSHED_RESIDUE_ODDS} if brushed else {}
    if rate_percent_per_day is None:
        return Prior(len(forcing.methods), known)
    if not 0 <= rate_percent_per_day < 100:
        raise InputError(f"A soiling rate cannot be {rate_percent_per_day:g}% a day.")
    dry = forcing.rain_kept[:, 0] > 0.99
    usual = (forcing.deposit[dry] if dry.any() else forcing.dry_deposit).mean()
    supply = max(rate_percent_per_day, 1e-3) / 100 / max(usual, 1e-6)
    known |= {
        "dust_supply": LogNormal(supply, priors.KNOWN_RATE_SIGMA),
        "levelling_days": LogNormal(priors.KNOWN_RATE_LEVELLING_DAYS, 1.0),
    }
    return Prior(len(forcing.methods), known)


def _physics_alone(model: DailyModel, forcing: Forcing) -> Array:
    """(days, plots): the depth by the paper's model with its defaults and the logged cleanings."""
    steps, left = model.transitions(), 1 - forcing.loose_cleaned
    dawn, depth = np.zeros(left.shape[1]), np.empty_like(left)
    for day in range(len(depth)):
        dawn = dawn * left[day]
        depth[day] = steps.seen_kept[:, day] * dawn + steps.seen_added[:, day]
        dawn = steps.kept[:, day] * dawn + steps.added[:, day]
    return depth


def _add_satellite(park: ParkFit, views: pd.DataFrame) -> tuple[satellite.SatelliteScore, ...]:
    """Score the satellite against the ground and, if it passes, use it for the other plots."""
    if views.empty:
        return ()
    seen = park.seen
    views = satellite.contrasts(views, park.posterior.depth)
    known = maximum_filter1d(seen.measured, 3, axis=0)
    scores = satellite.score_origins(views, known)
    depths = satellite.as_depths(views, scores)
    # Where the ground is known the views have served to fit the scale, and must not count again.
    depths = depths[~known[depths["day"], depths["plot"]]]
    if len(depths):
        depth, variance = np.zeros(known.shape), np.full(known.shape, np.inf)
        depth[depths["day"], depths["plot"]] = depths["depth"]
        variance[depths["day"], depths["plot"]] = depths["sigma"] ** 2
        baseline = np.full(known.shape[1], scores[0].baseline_sigma)
        park.seen = replace(
            seen,
            sources=[*seen.sources, SATELLITE],
            depth=np.concatenate([seen.depth, depth[:, None]], axis=1),
            variance=np.concatenate([seen.variance, variance[:, None]], axis=1),
            baseline_sigma=np.vstack([seen.baseline_sigma, baseline]),
        )
        park.smooth(np.unique(depths["plot"]))
    return scores


def _used(park: ParkFit, ground: Observations, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """The readings, each less its instrument's baseline and any fault."""
    seen, counted = park.seen, np.isfinite(park.seen.variance)
    given = counted.copy()
    given[:, : len(ground.sources)] |= np.isfinite(ground.variance)
    place = day, source, plot = np.nonzero(given)
    channel = np.array(seen.sources, dtype=int)[source]
    # An instrument that knows what clean is keeps its own figure.
    floating = seen.baseline_sigma[source, plot] > BASELINE_SIGMA["production"]
    offset = park.posterior.offset[place] * ((floating & (channel < METER)) | (channel == METER))
    offset -= park.posterior.light_error[day, plot] * (channel == METER)
    return pd.DataFrame(
        {
            "plot": plot,
            "date": dates[day],
            "source": pd.Categorical.from_codes(channel, SOURCES),
            "ratio": np.exp(offset - seen.depth[place]),
            "outlier": (park.outliers() | ~counted)[place]
            & (park.forcing.residue_cleaned[day, plot] < 0.5),
        }
    )


def _end_state(park: ParkFit, plots: int, calibration: Calibration) -> EndState:
    found, signals, parameters = park.posterior, park.signals, park.fit.parameters
    depth, factor = found.depth[-1, :plots].clip(0, DEEPEST), found.state[-1, at.FACTOR, :plots]
    factor = factor.clip(0.02)
    season = found.state[-1, at.SEASON, :plots]
    if signals is not None:
        usual = parameters.dust_supply * park.forcing.dry_deposit[-1, :plots]
        told = ~park.seen.watched[-1, :plots]
        season = season + told * factor * signals.loose[-8:-1].mean() / usual.clip(1e-6)
    return EndState(
        depth=depth,
        depth_sigma=found.sigma[-1, :plots],
        dust_factor=factor / park.typical_factor * calibration.factor,
        dust_factor_sigma=(found.factor_sigma[:plots] / factor).clip(max=1.25),
        residue=found.state[-1, at.RESIDUE, :plots].clip(0, depth),
        unrecorded_rain_chance=priors.UNRECORDED_RAIN * bool(park.seen.present.any()),
        depth_sigma_from_factor=found.factor_part[-1, :plots],
        season=(season / factor).clip(-1, 5),
        season_sigma=float(parameters.season_sigma),
        levelling_days=float(parameters.levelling_days),
        levelling_sigma=park.fit.log_sigma["levelling_days"],
        daily_sigma=float(parameters.daily_sigma),
        rain_failure_chance=min(float(parameters.rain_failure_odds), priors.MOST_CHANCE),
    )
