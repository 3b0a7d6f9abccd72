"""Known amounts are turned into running totals, damaged as loggers damage them, and read back."""

import numpy as np
import pandas as pd
import pytest

from dustline.errors import InputError
from tests.readers.test_series import MIDNIGHT, hourly, read, values

SEEDS = range(8)
DAY = 86_400


def csv(name, seconds, readings):
    times = pd.to_datetime(MIDNIGHT + np.asarray(seconds), unit="s")
    lines = "".join(f"{time},{value:.2f}\n" for time, value in zip(times, readings, strict=True))
    return f"time,{name}\n{lines}".encode()


def total(table, quantity):
    return table.series[None, quantity].values.sum()


def polls(rng, days=8):
    """Uneven steps, from a logger that is silent now and then."""
    steps = rng.choice([600, 900, 900, 900, 1800, 5400], 200 * days)
    seconds = np.cumsum(np.append(0, steps))
    return seconds[seconds < days * DAY]


def sunshine(rng, seconds):
    """kWh since the start, of a plant that peaks at up to 800 kW."""
    minutes = np.arange(seconds[-1] // 60 + 1)
    kw = 800 * np.maximum(-np.cos(2 * np.pi * minutes / 1440), 0)
    return np.cumsum(kw * rng.uniform(0.3, 1, 40)[minutes // 1440] / 60)


def showers(rng, seconds):
    """mm since the start, for each minute."""
    mm = np.zeros(seconds[-1] // 60 + 1)
    for start in rng.integers(60, len(mm) - 300, 7):
        mm[start : start + 200] += 0.2 * (rng.random(200) < rng.uniform(0.05, 0.3))
    return np.cumsum(mm)


def with_glitches(rng, readings, where, leap):
    """Dips, dropouts and spikes of one or two readings, well apart from each other."""
    damaged = readings.copy()
    for at in rng.choice(np.flatnonzero(where)[5:-5:9], 6, replace=False):
        wrong = rng.choice([0, 0.4 * readings[at], 0.9 * readings[at], readings[at] + leap])
        damaged[at : at + rng.integers(1, 3)] = wrong
    return damaged


KINDS = {
    "energy": ("Total yield (kWh)", "Daily yield (kWh)", sunshine, 50_000, 9000),
    "precipitation": ("Total rain (mm)", "Daily rain (mm)", showers, 300, 40),
}


@pytest.mark.parametrize("quantity", KINDS)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_lifetime_total_is_conserved_under_glitches_gaps_and_uneven_steps(quantity, seed):
    name, _, weather, level, leap = KINDS[quantity]
    rng = np.random.default_rng(seed)
    seconds = polls(rng)
    outage = rng.integers(DAY, 4 * DAY)
    seconds = seconds[(seconds < outage) | (seconds > outage + 1.5 * DAY)]
    truth = weather(rng, seconds)[seconds // 60]
    readings = with_glitches(rng, level + truth, np.ones(len(truth), bool), leap)
    table = read(csv(name, seconds, readings))
    assert total(table, quantity) == pytest.approx(truth[-1] - truth[0], abs=0.02)


@pytest.mark.parametrize("quantity", KINDS)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_replaced_meter_loses_no_more_than_the_step_of_its_reset(quantity, seed):
    name, _, weather, level, _ = KINDS[quantity]
    rng = np.random.default_rng(seed)
    seconds = polls(rng)
    truth = weather(rng, seconds)[seconds // 60]
    at = rng.integers(20, len(truth) - 20)
    readings = np.append(level + truth[:at], truth[at:] - truth[at - 1])
    lost = truth[-1] - truth[0] - total(read(csv(name, seconds, readings)), quantity)
    assert -0.02 < lost < truth[at] - truth[at - 1] + 0.02


@pytest.mark.parametrize("quantity", KINDS)
@pytest.mark.parametrize("sleeps", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_daily_total_gives_the_sum_of_each_days_last_reading(quantity, sleeps, seed):
    _, name, weather, _, leap = KINDS[quantity]
    rng = np.random.default_rng(seed)
    seconds = polls(rng)
    hour = seconds % DAY / 3600
    seconds = seconds[(hour > 7) & (hour < 19)] if sleeps else seconds
    since_start = weather(rng, seconds)
    readings = since_start[seconds // 60] - since_start[seconds // DAY * 1440]
    expected = pd.Series(readings).groupby(seconds // DAY).last().sum()
    midday = np.abs(seconds % DAY / 3600 - 12.5) < 2.5
    table = read(csv(name, seconds, with_glitches(rng, readings, midday, leap)))
    assert total(table, quantity) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("hours", [1, 24])
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_a_rolling_sum_gives_back_each_rows_own_rain(hours, seed):
    seconds = np.arange(0, 8 * DAY, 900)
    rain = np.diff(showers(np.random.default_rng(seed), seconds)[seconds // 60], prepend=0)
    sums = pd.Series(rain).rolling(4 * hours, min_periods=1).sum().abs()
    table = read(csv(f"Rain last {hours}h (mm)", seconds, sums))
    assert table.series[None, "precipitation"].values == pytest.approx(rain[1:], abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_amounts_are_not_differenced_whatever_their_name(seed):
    rng = np.random.default_rng(seed)
    seconds = np.arange(0, 8 * DAY, rng.choice([300, 900, 3600]))
    for quantity, name in (("energy", "Total energy (kWh)"), ("precipitation", "Rain_Tot (mm)")):
        amounts = np.diff(KINDS[quantity][2](rng, seconds)[seconds // 60], prepend=0).round(2)
        assert total(read(csv(name, seconds, amounts)), quantity) == pytest.approx(amounts.sum())


def test_rain_that_runs_past_midnight_is_counted_on_both_days():
    table = read(hourly("Daily Rain (mm)", *[0] * 20, 1, 2, 3, 4, 2.5, *[5] * 23, *[0] * 24))
    assert total(table, "precipitation") == 9


def test_a_rain_day_may_start_at_nine():
    day = [0, 0, 1, 3, *[4] * 20]
    table = read(hourly("Rain (mm)", *[0] * 9, *day, *day, 3, 5, *[6] * 22, *day))
    assert total(table, "precipitation") == 18


def test_a_fall_at_dusk_is_no_reset():
    day = [0] * 7 + [100, 400, 900, 1500, 2200, 3000, 3800, 4500, 5100, 5500, 5700]
    readings = [*day, *[5700] * 6, *day, 4200, 1500, *[700] * 4, *day, *[5700] * 6]
    energy = read(hourly("Daily yield (kWh)", *readings)).series[None, "energy"]
    assert (energy.values.sum(), energy.values.max()) == (3 * 5700, 800)


def test_an_inverter_that_wakes_with_yesterdays_count_adds_it_once():
    hours = np.array([6, 7, 9, 12, 15, 18])
    seconds = np.concatenate([day * DAY + 3600 * hours for day in range(3)])
    readings = [0, 0, 10, 40, 70, 80, 80, 0, 10, 30, 50, 60, 60, 0, 5, 20, 40, 50]
    assert total(read(csv("E-Today (kWh)", seconds, readings)), "energy") == 190


def test_one_inverters_gap_is_not_spread_over_the_sum():
    rows = [f"{1000 + 10 * n},{'' if 4 < n < 10 else 2000 + n * n}" for n in range(14)]
    table = read(hourly("INV1 total yield (kWh),INV2 total yield (kWh)", *rows), plot="A")
    assert values(table, "energy", "A") == [11, 13, 15, 17, 60 + 84, 31, 33, 35]


def test_a_count_that_froze_and_caught_up_gives_one_long_interval():
    readings = [5000 + 10 * (hour if not 30 < hour < 45 else 30) for hour in range(60)]
    energy = read(hourly("Total yield (kWh)", *readings)).series[None, "energy"]
    assert energy.values.sum() == 590
    assert energy.values / (energy.end - energy.start) == pytest.approx(10 / 3600)


def test_a_lifetime_total_may_read_zero_while_its_inverter_sleeps():
    day = [0] * 7 + [1, 3, 5, 7, 8, 9, 8, 7, 5, 3, 1] + [0] * 6
    readings = np.where(day * 3, 9000 + np.cumsum(day * 3), 0)
    assert total(read(hourly("E-Total (kWh)", *readings)), "energy") == 3 * 57 - 1


@pytest.mark.parametrize(
    "readings",
    [
        [0, *[29] * 10, *[31] * 15],
        [*[29] * 10, *[31] * 15, 12],
        [*[29] * 10, *[0] * 8, *[29] * 10, *[31] * 5],
        [*[0] * 6, *[29] * 12, *[0] * 12, *[29] * 12, *[0] * 12, *[31] * 12, *[0] * 6],
        [*[290] * 10, *[0] * 10, *[2] * 10],
    ],
)
def test_a_glitch_or_reset_anywhere_in_a_rain_total_adds_nothing(readings):
    assert total(read(hourly("Total rain (mm)", *readings)), "precipitation") == 2


def test_a_total_listed_by_date_was_read_at_the_end_of_its_day():
    data = b"Date,Lifetime energy (kWh)\n2025-03-13,900\n2025-03-14,950\n2025-03-15,1010\n"
    energy = read(data).series[None, "energy"]
    assert (energy.start[0], energy.values[0]) == (MIDNIGHT, 50)


def test_a_days_rain_repeated_in_every_row_is_asked_about():
    data = hourly("Daily rain (mm)", *[0] * 24, *[6] * 24, *[0] * 24, *[3] * 24)
    with pytest.raises(InputError, match="mm/day"):
        read(data)
    assert total(read(data, "Daily rain=precipitation:mm/day"), "precipitation") == 9


# kWh in each hour: 570 a day.
SUNNY_DAY = [0] * 7 + [10, 30, 50, 70, 80, 90, 80, 70, 50, 30, 10] + [0] * 6


@pytest.mark.parametrize(("hours", "spike", "made"), [(72, 60, 1710), (61, 400, 1380)])
def test_a_spike_in_the_files_last_reading_adds_nothing(hours, spike, made):
    readings = 9000 + np.cumsum(SUNNY_DAY * 3)[:hours]
    readings[-1] += spike
    assert total(read(hourly("Total yield (kWh)", *readings)), "energy") == made


def test_a_spike_in_a_days_last_reading_adds_nothing():
    readings = np.tile(np.cumsum(SUNNY_DAY), 3)
    readings[47] += 200
    assert total(read(hourly("Daily yield (kWh)", *readings)), "energy") == 1710


@pytest.mark.parametrize("hours", range(30, 48))
def test_a_true_last_reading_counts_at_any_hour(hours):
    amounts = [*np.multiply(SUNNY_DAY, 0.3), *SUNNY_DAY][:hours]
    table = read(hourly("Total yield (kWh)", *(9000 + np.cumsum(amounts))))
    assert total(table, "energy") == pytest.approx(sum(amounts))


@pytest.mark.parametrize(("last", "rain"), [((31, 71), 2), ((31, 39), 10), ((36, 71), 42)])
def test_a_last_cloudburst_counts_only_if_it_had_begun_to_rain(last, rain):
    table = read(hourly("Total rain (mm)", *[29] * 10, *[31] * 15, *last))
    assert total(table, "precipitation") == rain


def test_a_dip_in_the_files_first_reading_adds_nothing():
    readings = 9000 + np.cumsum(SUNNY_DAY * 3)
    readings[0] -= 60
    assert total(read(hourly("Total yield (kWh)", *readings)), "energy") == 1710


@pytest.mark.parametrize("top", [10_000, 65_536])
def test_a_dial_that_rolls_over_loses_nothing(top):
    readings = (top - 800 + np.cumsum(SUNNY_DAY * 3)) % top
    assert total(read(hourly("Meter reading (kWh)", *readings)), "energy") == 1710


def tariffs(header):
    """Peak hours run from 10:00 to 15:00. The third register counts at night, so never."""
    peak = np.where([10 <= hour % 24 < 15 for hour in range(72)], SUNNY_DAY * 3, 0)
    counts = zip(5000 + np.cumsum(peak), 3000 + np.cumsum(SUNNY_DAY * 3 - peak), strict=True)
    idle = ",12" * (header.count(",") - 1)
    return hourly(header, *(f"{high},{low}{idle}" for high, low in counts))


@pytest.mark.parametrize(
    "header",
    [
        "Export T1 (kWh),Export T2 (kWh),Export T3 (kWh)",
        "Einspeisung HT (kWh),Einspeisung NT (kWh)",
        "Export Peak (kWh),Export Off-Peak (kWh)",
        "Export tariff 1 (kWh),Export tariff 2 (kWh),Import tariff 1 (kWh)",
        "1-1:2.8.1 (kWh),1-1:2.8.2 (kWh),1-1:1.8.1 (kWh)",
    ],
)
def test_tariff_registers_are_one_meter(header):
    assert total(read(tariffs(header)), "energy") == 1710


def test_an_answer_for_one_register_holds_for_the_meter():
    assert total(read(tariffs("T1 (kWh),T2 (kWh)"), "T2=energy"), "energy") == 1710


def test_t1_and_t2_stay_apart_when_each_is_given_a_plot():
    data = tariffs("Export T1 (kWh),Export T2 (kWh)")
    table = read(data, assign={"Export T1": "A", "Export T2": "B"})
    assert [table.series[plot, "energy"].values.sum() for plot in "AB"] == [3 * 390, 3 * 180]


def test_registers_may_have_a_row_each():
    rows = [line.split(",") for line in tariffs("HT,NT").decode().splitlines()[1:]]
    lines = [f"{at},Export HT,{high},kWh\n{at},Export NT,{low},kWh\n" for at, high, low in rows]
    assert total(read(f"time,parameter,value,unit\n{''.join(lines)}".encode()), "energy") == 1710
