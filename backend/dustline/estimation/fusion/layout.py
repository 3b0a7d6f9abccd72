"""Lay a park's physics, cleanings and evidence out as a track."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from dustline.estimation.daily import Cleaning, DailyModel, Transitions
from dustline.estimation.fusion.evidence import CLASSIFIER, RATIOS, SOURCES, ground_observations
from dustline.estimation.fusion.kalman import Array
from dustline.estimation.fusion.neighbours import FACTOR_SIGMA
from dustline.estimation.fusion.track import (
    BASELINE_DAYS,
    BASELINES,
    FACTOR,
    LEAST_RAIN_SLACK,
    LEAST_SLACK,
    LOOSE,
    RESIDUE,
    STATES,
    Track,
)

# The error of the share of dust that a day's rain leaves, by that rain (mm). It is greatest
# where the rain may or may not have run off.
_RAIN_MM = (0.1, 0.2, 1.0, 3.0, 10.0, 30.0)
_RAIN_SIGMA = (0.0, 0.04, 0.15, 0.28, 0.28, 0.1)
# Nobody saw the plots on the first day: they may carry about this many days' dust.
DAYS_BEFORE_RECORD = 15
CRUST_SIGMA = 0.01
# The dust hidden in the baseline of an instrument that never saw clean glass may be this many
# times the model's, which for that purpose starts from this depth.
HIDDEN_SIGMAS, DEPTH_BEFORE_RECORD = 2.0, 0.025
UNSEEN_RAIN_DAYS = 60  # between cleansing rains, for all we know where nothing records them


class Layout:
    """The days of `model` from index `first`, for its plots and any station that has no plot.

    Such a station is carried as one more plot, like the first but with no logged cleanings.
    """

    def __init__(
        self, model: DailyModel, cleanings: Sequence[Cleaning], rows: pd.DataFrame, first: int = 0
    ) -> None:
        self.model, self.first = model, first
        self.plots = len(model.arrays)
        self.rows = rows[rows["day"] >= first].assign(day=lambda later: later["day"] - first)
        self._like = np.arange(self.plots + bool((rows["plot"] == self.plots).any())) % self.plots
        self._left = [self._daily(1 - share, 1) for share in model.cleaned_shares(cleanings)]
        for left in self._left:
            left[:, self.plots :] = 1

    def track(self, physics: Transitions) -> Track:
        """A track that believes the physics alone, and holds the evidence from the ground."""
        kept = self._daily(physics.kept, 1)
        days, plots = kept.shape
        seen = ground_observations(self.rows, days, plots)
        rain_mm = np.append(self.model.rain_mm[self.first :], 0)
        recorded = self.model.weather.measured_share("precipitation")[self.first :]
        unknown = np.append(recorded < 0.5, False)
        watched = maximum_filter1d(np.isfinite(seen.variance[:, RATIOS]).any(axis=(1, 2)), 15)

        def for_each_plot(daily: np.ndarray) -> np.ndarray:
            return np.repeat(daily[:, None], plots, axis=1)

        track = Track(
            kept=kept,
            added=self._daily(physics.added, 0),
            seen_kept=self._daily(physics.seen_kept, 1),
            seen_added=self._daily(physics.seen_added, 0),
            loose_left=self._left[0].copy(),
            residue_left=self._left[1].copy(),
            rain_sigma=for_each_plot(np.interp(rain_mm, _RAIN_MM, _RAIN_SIGMA)),
            rain_unknown=for_each_plot(unknown),
            unseen_washing=for_each_plot((unknown & ~watched) / UNSEEN_RAIN_DAYS),
            values=seen.depth,
            variance=seen.variance,
            baseline_sigma=seen.baseline_sigma,
            start=np.zeros((STATES, plots)),
            start_variance=np.zeros((STATES, plots)),
            loose=np.zeros_like(kept),
            depth=np.zeros_like(kept),
            factor=np.ones(plots),
            distrust=np.ones_like(seen.variance),
            slack=np.full(plots, LEAST_SLACK),
            rain_slack=np.full(plots, LEAST_RAIN_SLACK),
            jump_kept=np.ones_like(kept),
            jump_added=np.zeros_like(kept),
            jump_sigma=np.zeros_like(kept),
        )
        track.start[FACTOR], track.start_variance[FACTOR] = 1, FACTOR_SIGMA**2
        # A station needs no baseline of its own, so it alone can show a crust from the start.
        stationed = np.isfinite(seen.variance[:, SOURCES.index("station")].min(axis=0))
        track.start_variance[RESIDUE] = (CRUST_SIGMA * stationed * track.residue_left[0]) ** 2
        track.start_variance[BASELINES:] = seen.baseline_sigma**2
        self.set_physics(track, physics)
        return track

    def free_zeros(self, track: Track) -> None:
        """An instrument that never saw its plot clean shows changes, but not where zero lies.

        Its baseline is off by the dust of its best days, which the physics can only bracket.
        """
        ratios = self.rows[self.rows["channel"] < CLASSIFIER]
        if not ratios["relative"].any():
            return
        _, depth = free_run(track, DEPTH_BEFORE_RECORD)
        relative = ratios.groupby(["channel", "plot"])["relative"].transform("all")
        for (channel, plot), own in ratios[relative].groupby(["channel", "plot"]):
            best = own["day"][own["value"] >= own["value"].quantile(0.9)].to_numpy()
            sigma = HIDDEN_SIGMAS * np.median(depth[best, plot])
            # A baseline's error fades, and this one must still stand when the instrument starts.
            sigma *= np.exp(own["day"].min() / BASELINE_DAYS)
            track.start_variance[BASELINES + channel, plot] += sigma**2

    def set_physics(self, track: Track, physics: Transitions) -> None:
        """Put other physics under a track."""
        track.kept, track.added = self._daily(physics.kept, 1), self._daily(physics.added, 0)
        track.seen_kept = self._daily(physics.seen_kept, 1)
        track.seen_added = self._daily(physics.seen_added, 0)

    def _daily(self, by_plot: np.ndarray, on_blank_day: float) -> Array:
        by_day = by_plot[self._like, self.first :].T
        return np.vstack([by_day, np.full(len(self._like), float(on_blank_day))])


def set_start(track: Track, depth: float, sigma: Array | float) -> None:
    """State the dust on the first day, before any cleaning logged for it."""
    track.start[LOOSE] = depth * track.loose_left[0]
    track.start_variance[LOOSE] = (sigma * track.loose_left[0]) ** 2


def free_run(track: Track, loose: Array | float = 0.0) -> tuple[Array, Array]:
    """(days, plots): the depth before each day's cleaning and over its light, by physics alone."""
    dawn, seen = np.empty_like(track.kept), np.empty_like(track.kept)
    for day in range(len(seen)):
        dawn[day] = loose
        loose = loose * track.loose_left[day]
        seen[day] = track.seen_kept[day] * loose + track.seen_added[day]
        loose = track.kept[day] * loose + track.added[day]
    return dawn, seen
