"""One soiling ratio per plot and day, from the physics and whatever was measured."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from dustline.errors import InputError
from dustline.estimation.daily import Cleaning, DailyModel
from dustline.estimation.fusion import satellite
from dustline.estimation.fusion.calibration import DEFAULTS, Calibration, HeldOut, calibrate
from dustline.estimation.fusion.evidence import (
    CLASSIFIER,
    LEVEL_DEPTH,
    SATELLITE,
    SOURCES,
    counted_once,
)
from dustline.estimation.fusion.kalman import Array, Smoothed
from dustline.estimation.fusion.layout import (
    DAYS_BEFORE_RECORD,
    UNSEEN_RAIN_DAYS,
    Layout,
    free_run,
    set_start,
)
from dustline.estimation.fusion.neighbours import FACTOR_SIGMA, unmeasured_factors
from dustline.estimation.fusion.posterior import Posterior
from dustline.estimation.fusion.result import (
    DEEPEST,
    Checkpoint,
    EndState,
    SoilingEstimate,
    band,
    ratio_of,
)
from dustline.estimation.fusion.settle import forget_rises_in_rain, settle
from dustline.estimation.fusion.shared import Lasting, learn_corrections, share_habits
from dustline.estimation.fusion.track import ALONE, BASELINES, FACTOR, RESIDUE, Track

Indices = NDArray[np.intp]

# More plots than this add little to what is known of the park, and much to the time taken.
MOST_TEACHERS = 24
# New evidence hardly moves the estimate of a day as far back as this.
CHECKPOINT_DAYS = 30
UNSEEN_START_SIGMA, SEEN_START_SIGMA = 0.002, 0.08
# Held tightly from the outset, a plot that is washed often without a log would pass for clean.
FIRST_SLACK = 0.003


def estimate_soiling(
    model: DailyModel,
    cleanings: Sequence[Cleaning] = (),
    evidence: pd.DataFrame | None = None,
    *,
    positions: Array | None = None,
    resume: Checkpoint | None = None,
) -> SoilingEstimate:
    """Calibrate the physics and fuse it with the evidence, as of the model's last day.

    `evidence` has the columns `plot_id` (an index into `model.arrays`; missing for a station that
    belongs to no plot), `date`, `source`, `origin`, `value` and `sigma`, and optionally
    `baseline_sigma` and `relative` (true for ratios to the plot's best days, not to clean glass).
    `positions` (plots, 2), in metres, let a plot learn most from its neighbours.

    With `resume`, an earlier estimate's checkpoint, the calibration is kept and only the days
    from the checkpoint on are estimated and returned. Whatever came before must be unchanged.
    """
    rows = counted_once(evidence, model.dates, len(model.arrays))
    first = int(model.dates.searchsorted(pd.Timestamp(resume.day))) if resume else 0
    layout = Layout(model, cleanings, rows, first)
    track = layout.track(model.transitions(DEFAULTS))
    if resume and (first == len(model.dates) or resume.state.shape != track.start.shape):
        raise InputError("The checkpoint belongs to other plots or later days than this model's.")
    physics_dawn, physics = free_run(track, resume.physics_depth if resume else 0.0)
    track.loose, track.depth = physics.copy(), physics.copy()

    teachers = _teachers(track)
    if resume:
        calibration, held_out, lasting = resume.calibration, None, resume.lasting
        track.start, track.start_variance = resume.state.copy(), resume.variance.copy()
        track.factor = track.start[FACTOR].copy()
        layout.set_physics(track, model.transitions(calibration.parameters))
    else:
        layout.free_zeros(track)
        calibration, held_out = _calibrate(layout, track, teachers)
        lasting = Lasting.unmeasured(calibration.parameters.residue_share)
        lasting.mean[0] = np.log(calibration.factor)

    if len(teachers):
        # Once the instruments fall silent, unrecorded rain must be expected to go on falling.
        track.kept = track.kept * (1 - track.unseen_washing)
    taught = track.select(teachers)
    corrections = learn_corrections(taught, track, lasting)
    track.store(teachers, taught)

    checkpoint_day = 0 if resume else max(len(physics) - 1 - CHECKPOINT_DAYS, 0)
    posterior = Posterior(track, corrections, checkpoint_day)
    observed = np.isfinite(track.variance.min(axis=(0, 1)))
    posterior.update(np.flatnonzero(observed))
    if len(teachers):
        share_habits(track, teachers, ~observed)
    if not resume:
        _learn_from_neighbours(track, posterior, observed, positions, layout.plots)
    posterior.update(np.flatnonzero(~observed))
    scores = _add_satellite(layout, track, posterior, resume.satellite if resume else None)

    checkpoint = resume or Checkpoint(
        model.dates[checkpoint_day].date(),
        posterior.checkpoint_state,
        posterior.checkpoint_variance,
        physics_dawn[checkpoint_day],
        corrections.lasting,
        calibration,
        scores,
    )
    shown = (slice(-1), slice(layout.plots))
    depth = posterior.depth[shown].T.clip(0, DEEPEST)
    p10, p90 = band(depth, posterior.variance[shown].T)
    return SoilingEstimate(
        dates=model.dates[first:],
        ratio=ratio_of(depth),
        p10=p10,
        p90=p90,
        physics_ratio=ratio_of(physics[shown].T),
        unlogged=(track.jump_kept[shown] < 1).T,
        used=_used(track, model.dates[first:]),
        present=_end_state(posterior, corrections.lasting, layout.plots, taught=len(teachers) > 0),
        checkpoint=checkpoint,
        held_out=held_out,
        held_out_plots=teachers,
    )


def _teachers(track: Track) -> Indices:
    """The plots from which the park learns: the best measured, lately above all, spread evenly."""
    seen = np.isfinite(track.variance).any(axis=1) * 0.1 + track.measured
    worth = np.linspace(0.2, 1, len(seen)) @ seen
    ranked = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)]
    if len(ranked) <= MOST_TEACHERS:
        return np.sort(ranked)
    good = np.flatnonzero(worth >= 0.9 * worth[ranked[MOST_TEACHERS - 1]])
    return good[np.linspace(0, len(good) - 1, MOST_TEACHERS).round().astype(int)]


def _calibrate(
    layout: Layout, track: Track, teachers: Indices
) -> tuple[Calibration, HeldOut | None]:
    """Calibrate, and put the resulting physics and starting dust under the track."""
    model, calibration, held_out = layout.model, Calibration(), None
    early = np.isfinite(track.variance[:10].min(axis=(0, 1)))
    loose, residue = np.zeros((2, 1))
    if len(teachers):
        # The plots first speak for themselves: nothing is yet known of the dust supply.
        alone = track.select(teachers)
        alone.start_variance[FACTOR] = 2.0**2
        alone.slack[:] = FIRST_SLACK
        set_start(alone, 0, SEEN_START_SIGMA)
        smoothed = settle(alone, Lasting.unmeasured(0).signals(len(track.kept)), ALONE, rounds=8)
        forget_rises_in_rain(alone)
        commonest = Counter((a.mount, a.tilt, a.azimuth) for a in model.arrays).most_common(1)[0][0]
        typical = next(a for a in model.arrays if (a.mount, a.tilt, a.azimuth) == commonest)
        reference = DailyModel(model.weather, [typical])
        calibration, held_out = calibrate(alone, smoothed, reference.transitions)
        if calibration.fitted:
            layout.set_physics(track, model.transitions(calibration.parameters))
        _adopt(track, teachers, alone)
        loose, residue = _first_state(alone, smoothed, early[teachers])

    typical_depth = float(np.median(loose))
    unseen = DAYS_BEFORE_RECORD * calibration.factor * track.added.mean(axis=0)
    unseen = np.hypot(unseen, UNSEEN_START_SIGMA + 0.25 * typical_depth + loose.std())
    set_start(track, typical_depth, np.where(early, np.maximum(unseen, SEEN_START_SIGMA), unseen))
    track.start[RESIDUE] = np.median(residue) * track.residue_left[0]
    track.start_variance[RESIDUE] += (0.4 * track.start[RESIDUE]) ** 2
    return calibration, held_out


def _adopt(track: Track, plots: Indices, alone: Track) -> None:
    track.loose[:, plots], track.depth[:, plots] = alone.loose, alone.depth
    track.distrust[..., plots] = alone.distrust
    track.slack[plots] = np.where(alone.slack > FIRST_SLACK, alone.slack, track.slack[plots])
    track.rain_slack[plots] = alone.rain_slack
    for name in ("jump_kept", "jump_added", "jump_sigma"):
        getattr(track, name)[:, plots] = getattr(alone, name)


def _first_state(track: Track, smoothed: Smoothed, early: NDArray[np.bool_]) -> Array:
    """(2, witnesses): the loose dust and the residue that were seen as the record began."""
    seen = early & (track.loose_left[0] == 1)
    return smoothed.state[0, seen, : RESIDUE + 1].T.clip(0) if seen.any() else np.zeros((2, 1))


def _learn_from_neighbours(
    track: Track,
    posterior: Posterior,
    observed: NDArray[np.bool_],
    positions: Array | None,
    plots: int,
) -> None:
    known = np.flatnonzero((observed & (posterior.own_factor_sigma < 0.7 * FACTOR_SIGMA))[:plots])
    wanted = np.flatnonzero(~observed[:plots])
    if not len(wanted):
        return
    factor, sigma = unmeasured_factors(
        posterior.end_state[FACTOR, known],
        posterior.own_factor_sigma[known],
        None if positions is None else positions[known],
        None if positions is None else positions[wanted],
        len(wanted),
    )
    track.start[FACTOR, wanted], track.start_variance[FACTOR, wanted] = factor, sigma**2
    track.factor[wanted] = factor


def _add_satellite(
    layout: Layout,
    track: Track,
    posterior: Posterior,
    scores: tuple[satellite.SatelliteScore, ...] | None,
) -> tuple[satellite.SatelliteScore, ...]:
    """Score the satellite against the ground and, if it passes, let it speak for the rest."""
    views = layout.rows[layout.rows["channel"] == SATELLITE]
    if views.empty:
        return scores or ()
    views = satellite.contrasts(views, posterior.depth.clip(0))
    known = maximum_filter1d(track.measured, 3, axis=0)
    if scores is None:
        scores = satellite.score_origins(views, known)
        track.start_variance[BASELINES + SATELLITE] = scores[0].baseline_sigma ** 2
    track.baseline_sigma[SATELLITE] = scores[0].baseline_sigma if scores else 0
    depths = satellite.as_depths(views, scores)
    # Where the ground is known the views have served to fit the scale, and must not count again.
    depths = depths[~known[depths["day"], depths["plot"]]]
    place = (depths["day"].to_numpy(), SATELLITE, depths["plot"].to_numpy())
    track.values[place] = depths["depth"]
    track.variance[place] = depths["sigma"] ** 2
    posterior.update(np.unique(depths["plot"]))
    return scores


def _used(track: Track, dates: pd.DatetimeIndex) -> pd.DataFrame:
    place = day, channel, plot = np.nonzero(np.isfinite(track.variance))
    # The highest level has been made to follow the estimate, but it said no more than itself.
    depth = track.values[place].clip(max=np.where(channel == CLASSIFIER, LEVEL_DEPTH[-1], np.inf))
    return pd.DataFrame(
        {
            "plot": plot,
            "date": dates[day],
            "source": pd.Categorical.from_codes(channel, SOURCES),
            "ratio": np.exp(-depth),
            "outlier": track.distrust[place] > 4,
        }
    )


def _end_state(posterior: Posterior, lasting: Lasting, plots: int, *, taught: bool) -> EndState:
    depth = posterior.depth[-1, :plots].clip(0, DEEPEST)
    return EndState(
        depth=depth,
        depth_sigma=np.sqrt(posterior.variance[-1, :plots]),
        dust_factor=posterior.end_state[FACTOR, :plots].clip(0.02) * np.exp(lasting.mean[0]),
        dust_factor_sigma=posterior.log_factor_sigma[:plots],
        residue=posterior.end_state[RESIDUE, :plots].clip(0, depth),
        unrecorded_rain_chance=taught / UNSEEN_RAIN_DAYS,
    )
