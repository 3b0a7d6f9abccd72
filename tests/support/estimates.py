"""A stored estimate with figures that a test chooses."""

from datetime import timedelta

import numpy as np

from dustline.services import plots
from dustline.store import estimates


def save_estimate(db, park, ratios, *, last_day=None, **more):
    """`ratios` is (plots, days). Each plot would make 50,000 kWh a day if it were clean."""
    ratios = np.asarray(ratios, dtype=float)
    lost_kwh = 50_000 * (1 - ratios)
    fields = {
        "soiling_ratio": ratios,
        "p10": ratios - 0.02,
        "p90": np.minimum(ratios + 0.01, 1),
        "physics_ratio": ratios,
        "clean_kwh": np.full(ratios.shape, 50_000.0),
        "lost_kwh": lost_kwh,
        "lost_money": lost_kwh * park.config.tariff_per_kwh,
    }
    estimate = estimates.save(
        db,
        park,
        first_day=(last_day or park.today()) - timedelta(days=ratios.shape[1] - 1),
        plot_ids=[plot.id for plot in plots.of_park(db, park)],
        fields=fields | {name: np.asarray(values, dtype=float) for name, values in more.items()},
    )
    db.commit()
    return estimate
