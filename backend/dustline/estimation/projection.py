"""An outlook played through, with or without cleanings: soiling and generation as quantiles."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dustline.estimation.outlook import Array, Outlook, cleaned_shares, energy_at
from dustline.estimation.park import Cleaning


@dataclass(frozen=True, eq=False)
class Projection:
    """A first axis of 3 is P10, P50 and P90: the 10th, 50th and 90th percentile.

    Sums are taken within each scenario, so they are not the sums of the quantiles.
    """

    ratio: Array
    """(3, plots, days)"""
    energy_kwh: Array
    """(3, plots, days)"""
    park_ratio: Array
    """(3, days), weighted by each plot's clean energy."""
    park_kwh: Array
    """(3, days)"""
    total_kwh: Array
    """(3,)"""
    mean_kwh: Array
    """(plots, days): the mean over scenarios, which unlike the quantiles can be added up."""
    mean_revenue: Array | None = None
    """(plots, days): the same in money, if the outlook has a `revenue`."""


def project(outlook: Outlook, cleanings: Iterable[Cleaning] = (), days: int = 0) -> Projection:
    """What the first `days` of `outlook` (by default all) bring if these cleanings are done."""
    ratio = ratios_by_scenario(
        outlook, cleanings, min(days or outlook.kept.shape[2], outlook.kept.shape[2])
    )
    table = outlook.energy_kwh[:, : ratio.shape[2]]
    sunshine = 1.0 if outlook.sunshine is None else outlook.sunshine[:, None, : ratio.shape[2]]
    energy, revenue = energy_at(table, ratio) * sunshine, None
    if outlook.revenue is not None:
        revenue = (energy_at(outlook.revenue[:, : ratio.shape[2]], ratio) * sunshine).mean(axis=0)
    size = table[..., -1] + 1e-12
    return Projection(
        ratio=_quantiles(ratio),
        energy_kwh=_quantiles(energy),
        park_ratio=_quantiles((ratio * size).sum(axis=1) / size.sum(axis=0)),
        park_kwh=_quantiles(energy.sum(axis=1)),
        total_kwh=_quantiles(energy.sum(axis=(1, 2))),
        mean_kwh=energy.mean(axis=0),
        mean_revenue=revenue,
    )


def ratios_by_scenario(outlook: Outlook, cleanings: Iterable[Cleaning], days: int) -> Array:
    """(scenarios, plots, days): the soiling ratio on each of the first `days`."""
    scenarios, plots = outlook.depth.shape
    loose_removed, residue_removed = cleaned_shares(cleanings, outlook.start, (plots, days))
    residue: Array = outlook.residue.T[:, None]
    loose: Array = outlook.depth.T[:, None] - residue
    depth = np.empty((scenarios, plots, days))
    for day in range(days):
        loose = loose * (1 - loose_removed[:, day, None, None])
        residue = residue * (1 - residue_removed[:, day, None, None])
        loose, residue, seen = outlook.step(day, loose, residue)
        depth[..., day] = seen[:, 0].T
    return np.exp(-depth)


def _quantiles(by_scenario: Array) -> Array:
    # Hazen's rule matches scenarios that stand at the middles of equal slices of probability.
    return np.percentile(by_scenario, (10, 50, 90), axis=0, method="hazen")
