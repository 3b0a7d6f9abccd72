"""What dust is worth under an export limit, beside pvlib's PVWatts, and what valuing it takes.

A clear year at Bhadla with a DC/AC ratio of 1.3, and 5% of the light lost to dust.
"""

from dataclasses import replace
from datetime import date

import numpy as np
from pvlib import inverter, pvsystem

from benchmarks.report import stopwatch
from dustline.estimation.daily import DailyModel, PlotArray, Site
from dustline.estimation.light import panel_light
from dustline.estimation.valuation import Market, Valuation
from dustline.estimation.weather import Weather, prepare_weather
from dustline.intervals import Intervals
from dustline.tariffs import Tariff

BHADLA = Site(27.5015, 71.9358, "Asia/Kolkata")
FIXED = PlotArray(dc_kw=1300, ac_kw=1000)
RATIO = 0.95
TARIFF = [Tariff((1.0,) * 12)]


def _limit(weather: Weather, kw: float) -> Intervals:
    return Intervals(weather.edges[:-1], weather.edges[1:], np.full(len(weather.day), kw))


def _lost(model: DailyModel, limit_kw: float) -> float:
    market = Market([TARIFF] * len(model.arrays), park_limit=_limit(model.weather, limit_kw))
    return float(Valuation(model, market).losses(np.full(model.shape, RATIO))[0].money.sum())


def _lost_by_pvwatts(weather: Weather, array: PlotArray, limit_kw: float) -> float:
    light = panel_light(weather, array)
    sold = []
    for ratio in (1, RATIO):
        dc = pvsystem.pvwatts_dc(ratio * light.poa_global, light.temp_module, array.dc_kw, -0.0037)
        ac = inverter.pvwatts(dc * (1 - array.dc_losses), 1000 / 0.96)
        sold.append(np.minimum(ac, limit_kw).sum())
    return float(sold[0] - sold[1])


def value_left() -> None:
    weather = prepare_weather({}, BHADLA, date(2025, 1, 1), date(2025, 12, 31))
    for array in (FIXED, replace(FIXED, mount="tracker")):
        model = DailyModel(weather, [array])
        for kw in (800, 700):
            ours = _lost(model, kw) / _lost(model, 1000)
            peer = _lost_by_pvwatts(weather, array, kw) / _lost_by_pvwatts(weather, array, 1000)
            print(f"{array.mount}, capped at {kw / 1000:.0%}: {ours:.0%} left; PVWatts {peer:.0%}")


def speed() -> None:
    weather = prepare_weather({}, BHADLA, date(2023, 1, 1), date(2025, 12, 31))
    model = DailyModel(weather, [FIXED] * 1000)
    ratio = np.full(model.shape, RATIO)
    for name, limit in (("a flat tariff", Intervals.empty()), ("limits", _limit(weather, 7e5))):
        with stopwatch() as took:
            Valuation(model, Market([TARIFF] * 1000, park_limit=limit)).losses(ratio)
        print(f"1,000 plots × 3 years with {name}: {took.cpu:.1f} s of CPU")


if __name__ == "__main__":
    value_left()
    speed()
