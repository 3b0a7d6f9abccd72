"""A plot's record of daily performance, and the two ways in which it is fitted."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dustline.estimation.performance.conditions import Array, Mask
from dustline.estimation.performance.smoother import Smoothed, smooth

Span = tuple[int, int]

FREE_JUMP = 0.1
USUAL_WANDER = 0.0015
HEAVY_RAIN_MM = 10.0
FAULT_SIGMA = 0.2
STRAY_SIGMAS = 3.5


@dataclass(frozen=True, eq=False)
class Record:
    """Consecutive days. `observed` is the logarithm of the index, and `weight` is 1/variance.

    `design` holds what moves the clean baseline, and `prior_sigma` how far each column may.
    `cleaned` is the share of dust that logged cleanings removed, and `exposure` is the day's
    airborne dust relative to the usual. `wander` is how far a usual day's deposit may be from
    the expected, and `rinsing_depth_mm` the rain that leaves 1/e of the dust.
    """

    observed: Array
    weight: Array
    design: Array
    prior_sigma: Array
    rain_mm: Array
    cleaned: Array
    exposure: Array
    dust_drops: tuple[int, ...] = ()
    wander: float = USUAL_WANDER
    rinsing_depth_mm: float = 8.0

    def __len__(self) -> int:
        return len(self.observed)

    @property
    def rinsing_mm(self) -> Array:
        """Rain may fall before or after a day's light, so it counts half then, half next day."""
        return (self.rain_mm + np.append(0, self.rain_mm[:-1])) / 2

    @property
    def recovery_expected(self) -> Mask:
        return (self.rinsing_mm >= 0.5) | (self.cleaned > 0)

    @property
    def known_clean_days(self) -> int:
        """How often a wash or heavy rain shows what clean looks like."""
        return int(((self.cleaned > 0.8) | (self.rain_mm > HEAVY_RAIN_MM)).sum())

    def without(self, days: Mask) -> Self:
        return replace(self, weight=np.where(days, 0, self.weight))

    def strays(self, fit: Smoothed) -> Mask:
        return np.abs(fit.residual) * np.sqrt(self.weight) > STRAY_SIGMAS

    def fit_level(self, steps: Collection[int]) -> Smoothed:
        """Follow the index wherever it goes, jumping freely at `steps`, rain and cleanings."""
        shock = np.where(self.recovery_expected, FREE_JUMP, self.wander * self.exposure)
        shock[[0, *steps]] = FREE_JUMP
        return smooth(
            self.observed,
            self.weight,
            self.design,
            self.prior_sigma,
            kept=np.ones(len(self)),
            shock_sigma=shock,
            exposure=self.exposure,
        )

    def fit_dust(
        self,
        depth: Array,
        recoveries: Collection[int] = (),
        storms: Collection[int] = (),
        faults: Sequence[Span] = (),
    ) -> Smoothed:
        """Fit dust that gathers and is removed, under a baseline lowered during `faults`.

        Removal is what pins the baseline down: a washed plot is clean whatever it was before.
        How much a shower or a brush removes is uncertain in proportion to `depth`, a first
        guess at the loss on each day. The last coefficients are the faults'.
        """
        before = np.append(depth[0], depth[:-1]).clip(0.01)
        left_by_rain = np.exp(-self.rinsing_mm / self.rinsing_depth_mm)
        kept = left_by_rain * (1 - self.cleaned)
        doubt = 0.6 * np.sqrt(1 - left_by_rain) * np.sqrt(left_by_rain + 0.05) * (1 - self.cleaned)
        doubt = np.hypot(doubt, self.cleaned * (1 - self.cleaned))
        unexplained = list(recoveries)
        kept[unexplained] *= 0.1
        doubt[unexplained] = 0.25
        shock = np.hypot(self.wander * self.exposure, doubt * before)
        shock[list(storms)] = FREE_JUMP
        if self.cleaned[0] < 1:
            shock[0] = 0.05
        return self._fit(faults, kept, shock, self.exposure * (1 + kept) / 2)

    def fit_clean(self, faults: Sequence[Span]) -> Smoothed:
        """Fit a plot that never gathers dust, so that a faint seasonal error is not called dust."""
        nothing = np.zeros(len(self))
        return self._fit(faults, nothing, nothing + 1e-4, nothing)

    def _fit(self, faults: Sequence[Span], kept: Array, shock: Array, exposure: Array) -> Smoothed:
        days = np.arange(len(self))
        lowered = [(days >= first) & (days < end) for first, end in faults]
        return smooth(
            self.observed,
            self.weight,
            np.column_stack([self.design, *lowered]),
            np.append(self.prior_sigma, [FAULT_SIGMA] * len(faults)),
            kept=kept,
            shock_sigma=shock,
            exposure=exposure,
        )
