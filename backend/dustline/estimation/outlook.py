"""What a forecast hands to the planner: how each plot's dust may move, and what dust costs."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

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
