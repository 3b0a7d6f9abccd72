import numpy as np
import pandas as pd
import pytest

from dustline.errors import InputError
from dustline.estimation.daily import Cleaning
from dustline.estimation.fusion import dust_level, estimate_soiling
from tests.support.dusty_park import (
    DATES,
    DAYS,
    cleanings,
    day,
    measured,
    model,
    rmse,
    rows,
    truth,
    washes,
)


@pytest.mark.parametrize("law", ["settling", "gusty", "cementing"])
def test_three_meters_give_every_plot_its_soiling(law):
    true = truth(law)
    result = estimate_soiling(model(), cleanings(), measured(true, range(3)))
    assert rmse(result.ratio, true)[:3].max() < 0.6
    assert rmse(result.ratio, true)[3:].max() < 2
    assert 0.7 < ((result.p10 <= true) & (true <= result.p90))[:3].mean() < 0.92
    assert (result.p90 - result.p10)[3:].mean() > (result.p90 - result.p10)[:3].mean()


def test_without_evidence_the_band_spans_the_published_rates():
    """They run from 0.05 to 1.1% a day, in air for which the paper's model gives 0.25."""
    result = estimate_soiling(model(1, 30, with_weather=False), [Cleaning(0, day(19))])
    high, middle, low = (
        100 * (1 - one[0, -1]) / 10.5 for one in (result.p10, result.ratio, result.p90)
    )
    assert low < 0.05 < 0.15 < middle < 0.35 < 0.8 < high < 1.3
    assert result.present.dust_factor == pytest.approx(1)
    assert not result.calibration.fitted


def test_the_papers_model_is_reported_untouched():
    result = estimate_soiling(model(), cleanings(), measured(truth(), [0]))
    assert rmse(result.physics_ratio, model().run(cleanings=cleanings()).physics_ratio).max() < 1


def test_a_rainless_loss_levels_off():
    loss = 1 - estimate_soiling(model(1, with_weather=False)).ratio[0]
    assert loss[199] - loss[149] < 0.15 * (loss[50] - loss[0])


@pytest.mark.parametrize("rate", [0.05, 0.6])
def test_a_known_rate_is_the_prior_until_something_is_measured(rate):
    park, washed = model(1, 60, with_weather=False), [Cleaning(0, day(39))]
    told = estimate_soiling(park, washed, rate_percent_per_day=rate)
    assert 100 * (1 - told.ratio[0, -1]) == pytest.approx(20.5 * rate, rel=0.12)
    assert told.rate_percent_per_day[0, 40] == pytest.approx(rate, rel=0.1)
    assert 1 - told.p10[0, -1] < 2.5 * (1 - told.ratio[0, -1])

    true = 1 - 0.002 * np.where(np.arange(60) < 39, np.arange(60), np.arange(60) - 39)
    found = estimate_soiling(
        park, washed, rows(0, true, "station", 0.003), rate_percent_per_day=rate
    )
    assert found.rate_percent_per_day[0, -1] == pytest.approx(0.2, abs=0.05)


def test_the_rate_is_what_a_dry_day_adds_to_the_loss():
    result = estimate_soiling(model(1, with_weather=False))
    grown = -100 * np.diff(result.ratio[0])
    assert result.rate_percent_per_day[0, 5:80] == pytest.approx(grown[5:80], abs=0.03)


def test_a_plant_that_is_always_clean_shows_no_loss():
    result = estimate_soiling(model(), [], measured(np.ones((6, DAYS)), range(3)))
    assert (1 - result.ratio).mean(axis=1).max() < 0.005
    assert (result.present.dust_factor * result.calibration.parameters.dust_supply).max() < 0.05


def test_a_clean_plant_without_weather_stays_clean_after_its_meter_falls_silent():
    evidence = measured(np.ones((1, 120)), [0])
    result = estimate_soiling(model(1, with_weather=False), [], evidence)
    assert result.ratio[0, -1] > 0.99


def test_washes_missing_from_the_log_are_found_on_their_days():
    true = truth()
    logged = [cleaning for cleaning in cleanings() if cleaning.plot != 0]
    result = estimate_soiling(model(), logged, measured(true, range(3)))
    clear = {d for d in washes(0) if true[0, (d - day(1)).days] < 0.96}
    assert clear
    assert clear <= set(DATES[result.unlogged[0]].date) <= set(washes(0))
    assert not result.unlogged[1:].any()
    assert rmse(result.ratio, true)[0] < 0.6


def test_a_logged_cleaning_that_never_happened_is_overruled():
    true = truth()
    dirtiest = int(true[1, :150].argmin())
    false_entry = Cleaning(1, day(dirtiest - 8))
    result = estimate_soiling(model(), [*cleanings(), false_entry], measured(true, range(3)))
    assert np.abs(result.ratio - true)[1, dirtiest - 8 : dirtiest].max() < 0.015


def test_wild_values_are_set_aside_even_on_the_last_day():
    true = truth()
    evidence = measured(true, [0])
    wild = [12, 40, 41, 90, 133, DAYS - 1]
    evidence.loc[wild, "value"] = [0.5, 0.7, 0.72, 1.15, 0.1, 0.6]
    result = estimate_soiling(model(), cleanings(), evidence)
    assert np.abs(result.ratio - true)[0, wild].max() < 0.02
    assert result.used["outlier"].to_numpy()[wild].all()


def test_unmetered_plots_learn_that_a_rain_cleaned_only_in_part():
    rainy = int(model().rain_mm.argmax())
    days = np.arange(DAYS)
    depth = 0.001 * days - 0.0005 * rainy * (days >= rainy)
    true = np.tile(np.exp(-depth), (6, 1))
    result = estimate_soiling(model(), [], measured(true, range(3), sigma=0.005))
    assert result.physics_ratio[5, rainy + 1] > true[5, rainy + 1] + 0.03
    assert result.ratio[5, rainy + 1] == pytest.approx(true[5, rainy + 1], abs=0.02)


@pytest.mark.parametrize("plot", [0, None])
def test_a_lone_sensor_without_weather_is_followed_by_the_whole_park(plot):
    true = np.tile(1 - 0.003 * (np.arange(DAYS) % 37), (2, 1))
    evidence = measured(true, [0], "station", sigma=0.003).assign(plot_id=plot)
    result = estimate_soiling(model(2, with_weather=False), [], evidence)
    assert rmse(result.ratio, true)[0] < (0.35 if plot == 0 else 1)
    assert rmse(result.ratio, true)[1] < 1


@pytest.mark.parametrize("days", [1, 3, 30])
def test_a_sensor_that_starts_on_dirty_glass_is_believed(days):
    evidence = rows(0, np.full(days, 0.85), "station", sigma=0.005)
    result = estimate_soiling(model(2, days, with_weather=False), [], evidence)
    assert result.ratio[0, -1] == pytest.approx(0.85, abs=0.01)


@pytest.mark.parametrize("days", [1, 2, 5])
def test_a_new_sensor_overrules_months_of_physics(days):
    evidence = rows(0, np.full(days, 0.8), "station", sigma=0.005, dates=DATES[-days:])
    result = estimate_soiling(model(2), [], evidence)
    assert abs(result.physics_ratio[0, -1] - 0.8) > 0.1
    assert result.ratio[0, -1] == pytest.approx(0.8, abs=0.02)


def test_dust_levels_alone_move_the_estimate_toward_them():
    true = truth("gusty", (2.5, 2.5))
    levels = np.searchsorted([0.055, 0.155], 1 - true[0])
    result = estimate_soiling(model(2), cleanings(2), rows(0, levels, "classifier"))
    assert (
        rmse(result.ratio, true)[0]
        < 0.8 * rmse(estimate_soiling(model(2), cleanings(2)).ratio, true)[0]
    )


def test_one_instrument_is_not_counted_twice():
    true = truth()
    ratio = measured(true, [0], "logger").assign(origin="north")
    level = rows(0, np.full(DAYS, 2), "classifier", origin="north")
    once = estimate_soiling(model(), cleanings(), ratio)
    twice = estimate_soiling(model(), cleanings(), pd.concat([level, ratio, ratio]))
    assert np.array_equal(once.p10, twice.p10)


def test_an_estimate_as_of_a_day_ignores_later_evidence_and_cleanings():
    evidence = measured(truth(), range(2))
    known = evidence[evidence["date"] < DATES[60]]
    done = [cleaning for cleaning in cleanings() if cleaning.day < day(60)]
    blind = estimate_soiling(model(days=60), done, known)
    assert np.array_equal(estimate_soiling(model(days=60), cleanings(), evidence).p10, blind.p10)


def test_resuming_gives_the_exact_estimate_from_its_day_on():
    evidence = measured(truth(), range(3))
    earlier = estimate_soiling(model(days=DAYS - 3), cleanings(), evidence)
    resumed = estimate_soiling(model(), cleanings(), evidence, resume=earlier.checkpoint)
    whole = estimate_soiling(model(), cleanings(), evidence)
    assert resumed.dates.equals(DATES[-33:])
    assert np.array_equal(resumed.p10, whole.p10[:, -33:])
    with pytest.raises(InputError, match="other plots"):
        estimate_soiling(model(2), resume=earlier.checkpoint)


def test_a_plot_learns_most_from_its_neighbours():
    factors = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4, 1.5)
    positions = np.column_stack([400.0 * np.arange(10), np.zeros(10)])
    evidence = measured(truth(factors=factors), [0, 2, 3, 5, 6, 7, 9])
    result = estimate_soiling(model(10), cleanings(10), evidence, positions=positions)
    found = result.present.dust_factor
    assert found[1] < 0.95 * found.mean() < 1.05 * found.mean() < found[8]


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"source": "drone"}, "drone"), ({"plot_id": 6}, "plot outside")],
)
def test_evidence_that_cannot_be_placed_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        estimate_soiling(model(), [], rows(0, [0.9]).assign(**change))


def test_impossible_values_are_no_evidence():
    result = estimate_soiling(model(days=5), [], rows(0, [np.nan, 0, -1, 97, np.inf]))
    assert result.used.empty


def test_dust_levels_follow_the_loss():
    assert dust_level(np.array([1, 0.95, 0.89, 0.8])).tolist() == ["CLN", "CLN", "MAL", "HAL"]


def test_a_park_that_logs_no_washes_is_not_taken_for_one_that_does_none():
    true = truth()
    result = estimate_soiling(model(), [], measured(true, range(4), sigma=0.005))
    assert rmse(result.ratio, true)[:4].max() < 0.6
    assert (1 - result.ratio[5]).mean() < 1.5 * (1 - true[5]).mean()


def test_a_station_is_followed_through_rain_that_the_gauge_only_imagined():
    true = 1 - 0.0008 * np.arange(DAYS)
    result = estimate_soiling(model(), [], measured(true[None], [0], "station", sigma=0.003))
    assert np.abs(result.ratio[0] - true).max() < 0.008


def test_a_silent_meter_s_plot_shares_the_rain_that_another_meter_saw():
    true = np.tile(1 - 0.0005 * (np.arange(DAYS) % 180), (2, 1))
    evidence = measured(true, range(2), sigma=0.005)
    evidence = evidence[(evidence["plot_id"] == 0) | (evidence["date"] < DATES[150])]
    result = estimate_soiling(model(2, with_weather=False), [], evidence)
    assert result.ratio[1, [175, -1]] == pytest.approx(true[1, [175, -1]], abs=0.015)
