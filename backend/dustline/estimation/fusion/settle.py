"""Smooth a track again and again, setting outliers aside and finding sudden steps."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from dustline.estimation.fusion.evidence import CLASSIFIER, LEVEL_DAYS, LEVEL_DEPTH, LEVEL_SIGMA
from dustline.estimation.fusion.kalman import Array, Filter, Smoothed
from dustline.estimation.fusion.track import (
    FACTOR,
    LEAST_RAIN_SLACK,
    LEAST_SLACK,
    LOOSE,
    RESIDUE,
    Dynamics,
    Freedom,
    Track,
)

OUTLIER_SIGMAS = 2.2
LEAST_FACTOR = 0.02
TOLERATED_STRAIN = 1.15
RINSED = 0.7  # A day that keeps less of its dust than this is a test of the rain.

# An unlogged wash leaves this share of the dust, give or take the second share.
WASH_KEPT, WASH_SIGMA = 0.03, 0.2
# Dust that no weather record shows (a storm, earthworks) comes as a step of about this depth.
RISE, RISE_SIGMA = 0.03, 0.04
# The log of the odds against each on a given day, which the evidence must overcome.
ODDS_AGAINST_WASH, ODDS_AGAINST_UNSEEN_RAIN, ODDS_AGAINST_RISE = 6.0, 4.0, 8.0
LEAST_ODDS = 3.5
LEAST_JUMP = 0.005


def settle(track: Track, signals: Array, freedom: Freedom, rounds: int) -> Smoothed:
    """Update the track's beliefs in place until its steps stay put, `rounds` times at most."""
    for round_ in range(rounds):
        dynamics = Dynamics(track, signals)
        smoothed = Filter(dynamics.system(freedom)).smooth()
        believe(track, smoothed)
        if not len(track.channels):
            break
        _distrust_outliers(track, smoothed, dynamics.unforeseen_variance(freedom))
        # Until outliers have been weighed once, any of them would pass for a step.
        if 0 < round_ < rounds - 1:
            changed = _revise_jumps(track, smoothed), _revise_slack(track, smoothed)
            if not any(changed):
                break
    return smoothed


def believe(track: Track, smoothed: Smoothed) -> None:
    """Linearise the track about this estimate."""
    track.depth = smoothed.depth.clip(0)
    track.loose = smoothed.state[..., LOOSE].clip(0)
    track.factor = smoothed.state[-1, :, FACTOR].clip(LEAST_FACTOR)
    # The highest level has no upper end: it has nothing against an estimate that lies beyond it.
    highest = track.values[:, CLASSIFIER] >= LEVEL_DEPTH[-1]
    depth = track.depth[highest].clip(LEVEL_DEPTH[-1])
    track.values[:, CLASSIFIER][highest] = depth
    sigma = LEVEL_SIGMA[-1] * (depth / LEVEL_DEPTH[-1]) ** 2
    track.variance[:, CLASSIFIER][highest] = LEVEL_DAYS * sigma**2


def steps(track: Track, smoothed: Smoothed) -> tuple[Array, Array]:
    """(days, plots): the depth just before each day's unexplained step, and just after it."""
    after = smoothed.state[..., LOOSE] + smoothed.state[..., RESIDUE]
    last_night = track.kept * smoothed.state[..., LOOSE] + smoothed.state[..., RESIDUE]
    last_night += track.added * track.factor
    return np.concatenate([after[:1], last_night[:-1]]) * track.loose_left, after


def forget_rises_in_rain(track: Track) -> None:
    """Dust that seems to arrive with rain is dust that the rain failed to remove."""
    rinsed = track.kept < RINSED
    track.jump_sigma[(rinsed | np.roll(rinsed, 1, axis=0)) & (track.jump_kept == 1)] = 0


def _distrust_outliers(track: Track, smoothed: Smoothed, unforeseen: Array) -> None:
    channels = track.channels
    stated = track.variance[:, channels]
    expected = stated + smoothed.surprise_variance + unforeseen[:, None]
    excess = (smoothed.surprise**2 / OUTLIER_SIGMAS**2 - expected).clip(0)
    track.distrust[:, channels] = 1 + 2 * excess / stated


def _revise_jumps(track: Track, smoothed: Smoothed) -> bool:
    """Drop the steps that came to nothing and add the best supported; say if any changed."""
    before, after = steps(track, smoothed)
    size = np.where(track.jump_kept < 1, before - after, after - before)
    sigma = np.sqrt(smoothed.state_variance[..., LOOSE])
    idle = (track.jump_sigma > 0) & (size < np.maximum(LEAST_JUMP, 1.5 * sigma))
    idle &= maximum_filter1d(track.measured, 5, axis=0)
    track.jump_kept[idle], track.jump_added[idle], track.jump_sigma[idle] = 1, 0, 0

    level = (smoothed.predicted[..., LOOSE] + smoothed.predicted[..., RESIDUE]).clip(0)
    odds = np.where(track.rain_unknown, ODDS_AGAINST_UNSEEN_RAIN, ODDS_AGAINST_WASH)
    # Each wash already found makes another more likely.
    odds = odds - np.log1p((track.jump_kept < 1).sum(axis=0) * 365 / max(len(odds), 365))
    odds = odds.clip(LEAST_ODDS)
    wash = _log_bayes_factor(smoothed, (WASH_KEPT - 1) * level, WASH_SIGMA * level) - odds
    # A logged cleaning that did not happen shows as a rise by all that it should have removed.
    not_cleaned = np.roll(track.depth, 1, axis=0) * (1 - track.loose_left)
    rise_sigma = RISE_SIGMA + not_cleaned
    rise = _log_bayes_factor(smoothed, RISE + not_cleaned, rise_sigma) - ODDS_AGAINST_RISE
    wash[(level < LEAST_JUMP) | (smoothed.score >= 0)] = -np.inf
    rise[smoothed.score <= 0] = -np.inf
    support = np.where((track.jump_sigma > 0) | idle, -np.inf, np.maximum(wash, rise))
    support[0] = -np.inf
    found = _peaks(support)
    washed, risen = found & (wash >= rise), found & (wash < rise)
    track.jump_kept[washed], track.jump_sigma[washed] = WASH_KEPT, WASH_SIGMA * level[washed]
    track.jump_sigma[risen] = 2 * rise_sigma[risen]
    return bool(found.any() or idle.any())


def _revise_slack(track: Track, smoothed: Smoothed) -> bool:
    """Loosen the physics' hold on plots whose evidence keeps pulling away; say if any moved much.

    Where the model fits, a day's squared score averages its information.
    """
    strain = (smoothed.score**2 / smoothed.information.clip(1e-9)).clip(max=9)[1:]
    measured = track.measured[1:]
    slack = _loosened(track.slack, strain, measured).clip(LEAST_SLACK, 0.03)
    rained = measured & (track.kept[:-1] < RINSED)
    rain_slack = _loosened(track.rain_slack, strain, rained).clip(LEAST_RAIN_SLACK, 1.5)
    moved = (slack > 1.5 * track.slack) | (rain_slack > np.maximum(1.5 * track.rain_slack, 0.1))
    track.slack, track.rain_slack = slack, rain_slack
    return bool(moved.any())


def _loosened(slack: Array, strain: Array, days: NDArray[np.bool_]) -> Array:
    # A few days of average strain are mixed in, so that a short record changes little.
    mean = ((strain * days).sum(axis=0) + 5) / (days.sum(axis=0) + 5)
    return slack * ((mean / TOLERATED_STRAIN) ** 2).clip(0.4, 5)


def _log_bayes_factor(smoothed: Smoothed, mean: Array, sigma: Array) -> Array:
    """The evidence for a normally distributed step at each day's start, against none."""
    score, information = smoothed.score, smoothed.information
    widening = 1 + sigma**2 * information
    at_mean = mean * score - mean**2 * information / 2
    return (
        at_mean + ((score - mean * information) * sigma) ** 2 / widening / 2 - np.log(widening) / 2
    )


def _peaks(support: Array) -> NDArray[np.bool_]:
    # One step casts a shadow of weaker support for weeks around it. True steps that stand in
    # that shadow are found in a later round.
    highest = support == maximum_filter1d(support, 11, axis=0)
    return highest & (support > 0) & (support > 0.25 * maximum_filter1d(support, 61, axis=0))
