"""What a forecast hands to the planner: how each plot's dust may move, and what dust costs."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from dustline.estimation.park import Cleaning

Array = NDArray[np.floating]

# The soiling ratios at which `Outlook.energy_kwh` is tabulated, dirtiest first.
RATIO_KNOTS = np.array([0.0, 0.4, 0.6, 0.7, 0.8, 0.85, 0.9, 0.94, 0.97, 1.0])


@dataclass(frozen=True, eq=False)
class Outlook:
    """Equally likely futures of every plot, day by day from `start`.

    Dust is carried as a depth, −ln(soiling ratio). A cleaning acts at the start of its day, and
    then the day takes a depth z to `kept * z + added`. The day's soiling ratio is exp(−z) at the
    mean of the two. The share `residue_share` of what is added survives rain and dry brushing,
    and goes only with a wet wash; `kept` acts on the rest.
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
