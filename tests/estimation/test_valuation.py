"""Expected values are sums over the hours of `ac_power_kw`, which the valuation does not use."""

from datetime import timedelta

import numpy as np
import pytest

from dustline.estimation.daily import DailyModel, PlotArray
from dustline.estimation.forecast import Forecaster, Present
from dustline.estimation.light import ac_power_kw, panel_light
from dustline.estimation.meter_fit import output_factors
from dustline.estimation.outlook import RATIO_KNOTS
from dustline.estimation.valuation import Market, Valuation
from dustline.park_config import hourly_factors
from dustline.tariffs import Tariff
from tests.support.weather import FIRST, dusty_series, steps, weather_of

DAYS = 45
HOURS = 24 * DAYS
HOUR = np.arange(HOURS) % 24
ARRAYS = [PlotArray(1300, 1000), PlotArray(1300, 1000, mount="tracker")]
FLAT = [[Tariff((2.0,) * 12)]] * 2
RATIO = np.array([[0.9], [0.8]]).repeat(DAYS, axis=1)
AT_90 = list(RATIO_KNOTS).index(0.9)


@pytest.fixture(scope="module")
def model():
    return DailyModel(weather_of(dusty_series(DAYS), DAYS), ARRAYS)


def power(model, ratios, arrays=ARRAYS):
    pairs = zip(arrays, ratios, strict=True)
    return np.array([ac_power_kw(panel_light(model.weather, one), one, r) for one, r in pairs])


def daily(hourly):
    return hourly.reshape(*hourly.shape[:-1], -1, 24).sum(axis=-1)


def lost(model, market, **options):
    return Valuation(model, market, **options).losses(RATIO)[0]


def test_under_a_limit_the_park_loses_only_what_it_could_have_exported(model):
    clean, dirty = (power(model, ratios).sum(axis=0) for ratios in ((1, 1), (0.9, 0.8)))
    market = Market(FLAT, park_limit=steps(np.full(HOURS, 1400)))
    expected = daily(np.minimum(clean, 1400) - np.minimum(dirty, 1400))
    assert lost(model, market).money.sum(axis=0) == pytest.approx(2 * expected)
    curtailed = Valuation(model, market).curtailed_kwh.sum(axis=0)
    assert curtailed == pytest.approx(daily((clean - 1400).clip(0)))


def test_a_plots_own_limit_leaves_the_others_alone(model):
    clean, dirty = power(model, (1, 1)), power(model, (0.9, 0.8))
    result = lost(model, Market(FLAT, plot_limits={1: steps(np.full(HOURS, 500))}))
    assert result.kwh[0] == pytest.approx(daily(clean[0] - dirty[0]))
    assert result.kwh[1] == pytest.approx(daily(clean[1].clip(0, 500) - dirty[1].clip(0, 500)))


def test_a_limit_for_half_of_each_hour_takes_half_of_the_value(model):
    halves = steps(np.tile([0, np.nan], HOURS), "30min")
    whole = daily(power(model, (1, 1)) - power(model, (0.9, 0.8)))
    assert lost(model, Market(FLAT, park_limit=halves)).kwh == pytest.approx(whole / 2)


def test_prices_replace_the_parks_tariff_and_a_negative_one_makes_dust_free(model):
    price = np.select([HOUR < 10, HOUR < 14], [5.0, -3.0], np.nan)
    own = [Tariff((7.0,) * 12, is_own=True)]
    short = power(model, (1, 1)) - power(model, (0.9, 0.8))
    result = lost(model, Market([FLAT[0], own], price=steps(price)))
    paid = np.select([HOUR < 10, HOUR < 14], [5, 0], 2)
    assert result.money[0] == pytest.approx(daily(short[0] * paid))
    assert result.money[1] == pytest.approx(daily(short[1] * 7))


def test_tariffs_follow_the_date_the_month_and_the_hour(model):
    evening = hourly_factors({"15-6": 3})
    history = [Tariff(tuple(range(1, 13))), Tariff((10.0,) * 12, evening, FIRST + timedelta(40))]
    day = np.arange(HOURS) // 24
    paid = np.select([day < 31, day < 40, (HOUR >= 15) | (HOUR < 6)], [3, 4, 30], 10)
    short = power(model, (1, 1)) - power(model, (0.9, 0.8))
    assert lost(model, Market([history] * 2)).money == pytest.approx(daily(short * paid))


def test_a_plot_out_of_service_loses_nothing_and_takes_none_of_the_limit(model):
    serving = np.array([[True], [False]]).repeat(DAYS, axis=1)
    market = Market(FLAT, park_limit=steps(np.full(HOURS, 1000)))
    result = lost(model, market, in_service=serving)
    assert result.kwh[0] == pytest.approx(daily(power(model, (1, 1)) - power(model, (0.9, 1)))[0])
    assert not result.kwh[1].any()


def test_the_revenue_table_is_exact_for_equally_dirty_plots(model):
    table = Valuation(model, Market(FLAT, park_limit=steps(np.full(HOURS, 1400)))).revenue(FIRST)
    sold = np.minimum(power(model, (0.9, 0.9)).sum(axis=0), 1400)
    assert table[..., AT_90].sum(axis=0) == pytest.approx(2 * daily(sold))


def value_left(model, market, known_days=DAYS):
    """By day ahead: what removing 10% of dust earns, against a free market at the tariff."""
    outlook = Forecaster(model).outlook(FIRST + timedelta(known_days - 1), Present(0.1), 10)
    revenue, energy = Valuation(model, market).priced(outlook).revenue, outlook.energy_kwh
    gained = [(table[..., -1] - table[..., AT_90]).sum(axis=0) for table in (revenue, energy)]
    return gained[0] / (2 * gained[1])


def share_under(model, limit, days):
    clean, dirty = (power(model, (r, r)).sum(axis=0) for r in (1, 0.9))
    capped = daily(np.minimum(clean, limit) - np.minimum(dirty, limit))
    return capped[days].sum() / daily(clean - dirty)[days].sum()


def test_the_future_repeats_the_latest_limits_even_if_they_were_imported_late(model):
    market = Market(FLAT, park_limit=steps(np.full(24 * 35, 1400)))
    expected = share_under(model, 1400, slice(21, 35))
    assert value_left(model, market) == pytest.approx(expected, rel=0.05)
    assert expected < 0.5


def test_the_future_knows_neither_later_limits_nor_long_past_ones(model):
    later = steps(np.zeros(24 * 10), start=FIRST + timedelta(30))
    assert value_left(model, Market(FLAT, park_limit=later), 30) == pytest.approx(1)
    assert value_left(model, Market(FLAT, park_limit=steps(np.zeros(48)))) == pytest.approx(1)


def test_a_stated_limit_and_a_new_tariff_begin_on_their_days(model):
    stated = steps(np.full(30, 1400), "1D", start=FIRST + timedelta(DAYS + 5))
    history = [FLAT[0][0], Tariff((4.0,) * 12, since=FIRST + timedelta(DAYS + 2))]
    left = value_left(model, Market([history] * 2, stated_limit=stated))
    assert left[:5] == pytest.approx([1, 1, 2, 2, 2])
    assert left[5:] == pytest.approx(2 * share_under(model, 1400, slice(-14, None)), rel=0.05)


def test_a_meter_gives_back_the_true_size_despite_clipping_and_an_outage(model):
    larger = [PlotArray(1300 * 1.15, 1000), ARRAYS[1]]
    metered = daily(power(model, (0.9, 0.8), larger))
    metered[0, 3], metered[1] = 0, np.nan
    factors = output_factors(model, RATIO, metered)
    assert factors[0] == pytest.approx(1.15, rel=0.005)
    assert (factors[1] == 1).all()
    clean = daily(power(model, (1, 1), larger))
    assert model.scaled(factors).clean_kwh == pytest.approx(clean, rel=0.005)


def test_a_later_month_does_not_move_an_earlier_fit_and_a_wrong_unit_is_not_fitted(model):
    metered = daily(power(model, (0.9, 0.8))) * [[1], [1000]]
    metered[0, 31:] *= 0.8
    factors = output_factors(model, RATIO, metered)
    assert factors[0, [0, -1]] == pytest.approx([1, 0.8], rel=0.01)
    assert (factors[1] == 1).all()


def test_bifacial_gain_and_dc_losses_scale_unclipped_output(model):
    arrays = [PlotArray(1000, dc_losses=0), PlotArray(1000, dc_losses=0.1, bifacial_gain=0.2)]
    plain, other = DailyModel(model.weather, arrays).clean_kwh
    assert other == pytest.approx(plain * 0.9 * 1.2)
