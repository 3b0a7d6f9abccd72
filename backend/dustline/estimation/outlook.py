"""What a forecast hands to the planner: how each plot's dust may move, and what dust costs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from dustline.estimation.dust_step import MIDDAY, DustDay, step_day
from dustline.estimation.park import Cleaning

Array = NDArray[np.floating]

# The soiling ratios at which `Outlook.energy_kwh` is tabulated, dirtiest first.
RATIO_KNOTS = np.array([0.0, 0.4, 0.6, 0.7, 0.8, 0.85, 0.9, 0.94, 0.97, 1.0])
WET_DAY_MM = 3.0


@dataclass(frozen=True, eq=False)
class Outlook:
    """Equally likely futures of every plot, day by day from `start`.

    Dust is carried as a depth, −ln(soiling ratio). A cleaning acts at the start of its day, and
    then the day takes a depth z to `kept * z + added`. The share `residue_share` of what is added
    survives rain and dry brushing, and goes only with a wet wash; `kept` acts on the rest. See
    `dust_step.step_day`.
    """

    start: date
    depth: Array
    """(scenarios, plots): at the start of the first day, residue included."""
    residue: Array
    """(scenarios, plots): the part of `depth` that only a wet wash removes."""
    kept: Array
    """(scenarios, plots, days)"""
    added: Array
    """(scenarios, plots, days)"""
    energy_kwh: Array
    """(plots, days, knots): expected AC energy, after clipping, at each of `RATIO_KNOTS`."""
    rain_mm: Array
    """(scenarios, days)"""
    residue_share: float = 0.0
    sunshine: Array | None = None
    """(scenarios, days): each future's energy against the expected; None where they agree."""
    revenue: Array | None = None
    """(plots, days, knots): what `energy_kwh` earns, hour by hour and after unpaid curtailment.
    None where every kWh earns the plot's tariff."""
    light_after_removal: Array | None = None
    """(scenarios, days): the share of the day's light that follows its rain; None for one half."""
    forecast_rain_mm: Array | None = None
    """(days,): the rain that the weather forecast states, 0 beyond its end; None without one."""

    @property
    def rain_chance(self) -> Array:
        """(days,): the share of the scenarios with `WET_DAY_MM` of rain or more."""
        return np.mean(self.rain_mm >= WET_DAY_MM, axis=0)

    def step(
        self, day: int, loose: Array, residue: Array, plots: Sequence[int] | slice = slice(None)
    ) -> DustDay:
        """Take depths shaped (plots, any number of cases, scenarios) through the `day`-th day."""
        kept, added = (values[:, :, day].T[plots][:, None] for values in (self.kept, self.added))
        timing = MIDDAY if self.light_after_removal is None else self.light_after_removal[:, day]
        return step_day(loose, residue, kept, added, self.residue_share, timing)

    def part(
        self, plots: Sequence[int] | slice = slice(None), days: slice = slice(None)
    ) -> "Outlook":
        """Some of the plots and days. `depth` and `residue` are not moved on to a later start."""
        sunshine, timing, stated = self.sunshine, self.light_after_removal, self.forecast_rain_mm
        return replace(
            self,
            start=self.start + timedelta(days.start or 0),
            depth=self.depth[:, plots],
            residue=self.residue[:, plots],
            kept=self.kept[:, plots, days],
            added=self.added[:, plots, days],
            energy_kwh=self.energy_kwh[plots, days],
            revenue=None if self.revenue is None else self.revenue[plots, days],
            rain_mm=self.rain_mm[:, days],
            sunshine=None if sunshine is None else sunshine[:, days],
            light_after_removal=None if timing is None else timing[:, days],
            forecast_rain_mm=None if stated is None else stated[days],
        )


def energy_at(table: Array, ratio: Array) -> Array:
    """Energy at `ratio` (..., plots, days), from a `table` (plots, days, knots) of it."""
    ratio = np.clip(ratio, 0, 1)
    lower = np.minimum(np.searchsorted(RATIO_KNOTS, ratio, side="right"), len(RATIO_KNOTS) - 1) - 1
    along = (ratio - RATIO_KNOTS[lower]) / np.diff(RATIO_KNOTS)[lower]
    plot, day = np.arange(table.shape[0])[:, None], np.arange(table.shape[1])
    return table[plot, day, lower] * (1 - along) + table[plot, day, lower + 1] * along


def cleaned_shares(
    cleanings: Iterable[Cleaning], start: date, shape: tuple[int, int]
) -> tuple[Array, Array]:
    """The shares of loose dust and of residue removed on each (plot, day from `start`)."""
    loose_left, residue_left = np.ones(shape), np.ones(shape)
    for cleaning in cleanings:
        day = cleaning.day.toordinal() - start.toordinal()
        if 0 <= day < shape[1]:
            loose_left[cleaning.plot, day] *= 1 - cleaning.effectiveness
            if cleaning.wet:
                residue_left[cleaning.plot, day] *= 1 - cleaning.effectiveness
    return 1 - loose_left, 1 - residue_left
