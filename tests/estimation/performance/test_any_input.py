"""One plot's strange data must never stop a park's run."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from dustline.estimation.performance import Conditions, analyse_performance, daily_performance
from dustline.intervals import Intervals

FIRST = date(2025, 1, 1)


def spoiled(values, chance):
    """With a few stretches lost, stuck, zeroed, scaled or turned to noise."""
    values = values.copy()
    for _ in range(chance.integers(0, 6)):
        part = values[slice(*np.sort(chance.integers(0, len(values), 2)))]
        noise = part * chance.lognormal(0, chance.uniform(0, 1), len(part))
        part[:] = [np.nan, 300, 0, -5, part * 1000, part * 0.5, noise][chance.integers(7)]
    return values


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_series_gives_finite_ratios_or_a_reason():
    for seed in range(60):
        chance = np.random.default_rng(seed)
        days = int(chance.choice([1, 15, 40, 200]))
        times = pd.date_range(FIRST, periods=24 * days, freq="h", tz="UTC")
        sun = np.sin(np.pi * (times.hour.to_numpy() - 6.2) / 12).clip(0)
        light = 1000 * sun * np.repeat(chance.uniform(0.3, 1, days), 24)
        power, poa, heat = (
            pd.Series(spoiled(values, chance), times) for values in (light, light, 20 + light / 40)
        )
        step = int(chance.choice([1, 3, 24]))
        conditions = Conditions.measured(
            FIRST,
            FIRST + timedelta(days=days - 1),
            "UTC",
            Intervals.from_series(poa.clip(upper=2000), 3600),
            temp_module=Intervals.from_series(heat.clip(upper=120), 3600),
        )
        coarse = Intervals.from_series(power.resample(f"{step}h").mean(), 3600 * step)
        daily = daily_performance(coarse, conditions, [None, 700, 1][seed % 3])
        washes = [FIRST + timedelta(days=int(day)) for day in chance.integers(0, days, seed % 4)]
        rain = pd.Series(chance.exponential(20, days) * (chance.random(days) < 0.1), daily.index)
        result = analyse_performance(daily, rain=rain, pm10=rain, cleanings=washes)

        found = result.evidence[["value", "sigma"]].to_numpy()
        assert np.isfinite(found).all() and (found > 0).all(), seed
        assert result.insufficient or np.isfinite(result.baseline_sigma), seed
        assert all(0 < one.size < np.inf and one.first <= one.last for one in result.findings), seed
