"""The end of an analysis, from which a few further days can be read without another one."""

from dataclasses import dataclass

import numpy as np

from dustline.estimation.performance.conditions import Array
from dustline.estimation.performance.record import STRAY_SIGMAS


@dataclass(frozen=True)
class Latest:
    """The clean index is exp(`log_kw` + `per_kelvin` × heat + `per_log_light` × ln(light)).

    `level` is the last day's ln(soiling ratio), `rate` its usual fall in a day, and `noise` a
    usual day's standard error.
    """

    log_kw: float
    per_kelvin: float
    per_log_light: float
    level: float
    rate: float
    noise: float

    def ratios(
        self, index: Array, error: Array, light: Array, heat: Array, *, cleaned: bool
    ) -> Array | None:
        """(days, 2): the ratio and sigma of the days from the last on, NaN where there is none.

        None if a day is a surprise, which needs a new analysis. Where rain or a cleaning has
        `cleaned` the plot meanwhile, a recovery is no surprise.
        """
        clean = self.log_kw + self.per_kelvin * heat + self.per_log_light * np.log(light)
        log_ratio = np.log(np.where(index > 0, index, np.nan)) - clean
        sigma = np.fmax(self.noise, error)
        lowest = self.level - max(self.rate, 0) * np.arange(len(index))
        highest = 0 if cleaned else self.level
        beyond = np.fmax(lowest - log_ratio, log_ratio - highest)
        # The day's own scatter is no excuse: uneven hours are how shading begins.
        if (beyond > STRAY_SIGMAS * self.noise).any():
            return None
        return np.exp(log_ratio)[:, None] * np.column_stack([np.ones(len(index)), sigma])
