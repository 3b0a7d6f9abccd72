"""A park's tariffs, prices and export limits, in the form that the valuation takes."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from sqlalchemy.orm import Session

from dustline.estimation.valuation import Market
from dustline.intervals import Intervals
from dustline.services import series
from dustline.store.parks import Park, Plot, PlotSpec

MARKET_QUANTITIES = ("export_limit", "price")
_FOR_EVER = 2**62


def load_market(
    db: Session,
    park: Park,
    plots: Sequence[Plot],
    specs: Sequence[PlotSpec],
    first: date,
    last: date,
) -> Market:
    """With every limit, whether or not the energy that it holds back is paid for."""
    start, end, ids = park.start_of(first), park.end_of(last), [plot.id for plot in plots]
    stack = series.layers(db, park, MARKET_QUANTITIES, start=start, end=end)
    stack += series.layers(db, park, ["export_limit"], plot_ids=ids, start=start, end=end)
    found = series.flatten(stack)
    return Market(
        tariffs=[spec.tariff_history for spec in specs],
        price=found.get((None, "price"), Intervals.empty()),
        park_limit=found.get((None, "export_limit"), Intervals.empty()),
        plot_limits={
            position: found[plot_id, "export_limit"]
            for position, plot_id in enumerate(ids)
            if (plot_id, "export_limit") in found
        },
        stated_limit=stated_limit(park),
    )


def stated_limit(park: Park) -> Intervals:
    """The `export_limits` of the park's settings, in kW."""
    limits = sorted(park.config.export_limits, key=lambda one: one.since)
    edges = np.array([*(int(park.start_of(one.since).timestamp()) for one in limits), _FOR_EVER])
    kw = np.array([one.kw for one in limits], dtype=float)
    return Intervals(edges[:-1], edges[1:], kw).where(np.isfinite(kw))
