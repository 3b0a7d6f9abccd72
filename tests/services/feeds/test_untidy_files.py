"""However a feed's rows arrive, the result is that of one clean import."""

import gzip
import random

import numpy as np
import pandas as pd
import pytest

from dustline.services.access import SYSTEM
from dustline.services.feeds import editing, file_records, interpreting, parsing, pulling, status
from dustline.services.feeds.file_records import Fetched
from dustline.services.imports.choices import Choices
from dustline.store.base import now
from tests.support.feeds import add_feed, by_day, imported, output, pull, stored
from tests.support.parks import add_park

sqlite_only = pytest.mark.sqlite_only


def test_a_day_that_is_sent_again_as_it_grows_counts_once(db, park, folder):
    table, feed = output(days=2), add_feed(db, park, folder.url, plot="A1")
    for day, rows in by_day(table).items():
        for cut in (1, 41, len(rows)):
            folder.put(f"{day}.csv", rows[:cut])
            pull(db, park, feed)
    folder.put("resent by hand.csv.gz", table)
    before = folder.contents()
    assert not pull(db, park, feed).changed
    assert stored(db, park) == imported(db, table, plot="A1")
    assert max(value for *_, value in stored(db, park)["A1", "ac_power"]) == 1000 + 2000
    assert folder.contents() == before


@sqlite_only
def test_one_row_files_in_any_order_keep_a_meters_energy(db, park, folder):
    table = output(days=2, inverters=["a"], step="h").drop(columns="inverter")
    table["Total yield (kWh)"] = (50_000 + table.pop("ac_power").cumsum()).round(1)
    feed, order = add_feed(db, park, folder.url, plot="A1"), list(range(len(table)))
    random.Random(1).shuffle(order)
    for done, row in enumerate(order, 1):
        folder.put(f"log_{row:05}.csv", table[row : row + 1])
        if done % 12 == 0:
            pull(db, park, feed)
    assert stored(db, park) == imported(db, table, plot="A1")
    energy = sum(value for *_, value in stored(db, park)["A1", "energy"])
    assert energy == pytest.approx(np.ptp(table["Total yield (kWh)"]))


@sqlite_only
def test_a_rain_total_that_stands_still_for_weeks_is_no_rain(db, park, folder, monkeypatch):
    monkeypatch.setattr(interpreting, "CONTEXT_TIMES", 48)
    times = pd.date_range("2025-05-01", periods=24 * 20, freq="h")
    rain = np.zeros(len(times))
    rain[[10, 11, 12, 40, 41, 70]] = 2
    table = pd.DataFrame({"time": times.astype(str), "Rain total (mm)": 400 + rain.cumsum()})
    feed = add_feed(db, park, folder.url)
    for first, last in ((0, 6), (6, 18), (18, 19), (19, 20)):
        folder.put_days(table[24 * first : 24 * last])
        pull(db, park, feed)
    assert stored(db, park) == imported(db, table)
    assert sum(value for *_, value in stored(db, park)[None, "precipitation"]) == 12


@sqlite_only
def test_a_backfill_in_many_small_steps_equals_one_import(db, park, folder, monkeypatch):
    monkeypatch.setattr(interpreting, "MOST_CELLS", 3000)
    monkeypatch.setattr(pulling, "BATCH_FILES", 7)
    # These days cross from one stored chunk into the next.
    table = output(days=30, first="2025-04-20", step="h")
    table["Total yield (kWh)"] = (9000 + table.groupby("inverter")["ac_power"].cumsum()).round(1)
    late = by_day(table).pop("2025-05-05")
    folder.put_days(table.drop(late.index))
    feed = add_feed(db, park, folder.url, plot="A1")
    pull(db, park, feed)
    folder.put("late.csv", late)
    while pull(db, park, feed, seconds=0).out_of_time:
        pass
    assert stored(db, park) == imported(db, table, plot="A1")


@sqlite_only
def test_the_later_file_corrects_the_earlier_whichever_is_fetched_first(db, park, folder):
    feed = add_feed(db, park, folder.url)
    folder.put(
        "b.csv", "time,pm10,pm2_5\n2025-05-01 10:00,90,\n2025-05-01 11:00,80,30\n", age_s=100
    )
    pull(db, park, feed)
    folder.put("a.csv", "time,pm10,pm2_5\n2025-05-01 10:00,99,40\n", age_s=200)
    pull(db, park, feed)
    values = {key[1]: [row[2] for row in rows] for key, rows in stored(db, park).items()}
    assert values == {"pm10": [90, 80], "pm2_5": [40, 30]}


def test_bad_files_are_set_aside_with_their_reason_and_hold_up_no_other(db, park, folder):
    table, header = output(), "time,inverter,ac_power\n"
    folder.put_days(table)
    bad = {
        "empty.csv": ("", "empty"),
        "binary.csv": (bytes(range(256)) * 4, ""),
        "page.csv": ("<html><body>404</body></html>", "web page"),
        "cut gzip.csv": (gzip.compress(table.to_csv().encode())[:300], "damaged"),
        "no time.csv": ("colour,size\nred,3\n", "time"),
        "bad time.csv": (f"{header}soon,INV1,5\n", "time"),
        "words.csv": (f"{header}2025-05-01 12:00:00,INV1,ERROR\n", "number"),
        "reset.csv": (f"{header}2000-01-01 00:05:00,INV1,5\n", "clock"),
        "future.csv": (f"{header}2099-01-01 00:05:00,INV1,5\n", "future"),
        "not \udcff utf8.csv": ("", "empty"),
    }
    for name, (content, _) in bad.items():
        folder.put(name, content)
    feed = add_feed(db, park, folder.url, plot="A1")
    assert pull(db, park, feed).read == 3
    reasons = {file.name: file.reason for file in file_records.set_aside(db, feed)}
    assert len(reasons) == len(bad)
    for name, (_, word) in bad.items():
        assert word in reasons[file_records.printable(name)], name
    assert stored(db, park) == imported(db, table, plot="A1")

    folder.put("empty.csv", output(days=1, first="2025-05-04"))
    (folder.path / "page.csv").unlink()
    assert (pull(db, park, feed).read, len(file_records.set_aside(db, feed))) == (1, len(bad) - 2)


@sqlite_only
def test_a_file_that_is_being_written_waits_and_a_cut_number_is_not_stored(db, park, folder):
    whole = "time,pm10\n2025-05-02 10:00,120\n2025-05-02 11:00,130\n2025-05-02 12:00,140\n"
    folder.put("first.csv", "time,pm10\n2025-05-01 10:00,100\n2025-05-01 11:00,110\n")
    folder.put("second.csv.part", whole)
    folder.put("second.csv", whole[:-2], age_s=50)
    feed = add_feed(db, park, f"file://{folder.path}")

    def values():
        pull(db, park, feed)
        return [value for *_, value in stored(db, park)[None, "pm10"]]

    assert values() == [100, 110]
    folder.put("second.csv", whole[:-2], age_s=70)
    assert values() == [100, 110, 120, 130]
    folder.put("second.csv", whole, age_s=65)
    assert values() == [100, 110, 120, 130, 140]


@sqlite_only
def test_a_file_from_a_clock_that_runs_ahead_is_read_once_it_rests(db, park, folder, monkeypatch):
    folder.put("a.csv", output(days=1), age_s=-3600)
    feed = add_feed(db, park, folder.url, plot="A1")
    assert [pull(db, park, feed).unfinished for _ in range(2)] == [1, 1]
    later = now() + pd.Timedelta(seconds=61)
    monkeypatch.setattr(pulling, "now", lambda: later)
    assert pull(db, park, feed).read == 1


@sqlite_only
def test_columns_may_be_added_reordered_renamed_and_change_their_unit(db, park, folder):
    table = output(days=4, inverters=["a"]).drop(columns="inverter")
    table["poa_global"] = np.where(table["time"] >= "2025-05-02", table["ac_power"], np.nan)
    first, second, third, fourth = by_day(table).values()
    folder.put("1.csv", first.drop(columns="poa_global"))
    folder.put("2.csv", second[["poa_global", "time", "ac_power"]])
    folder.put("3.csv", third.to_csv(index=False, sep=";", decimal=","))
    in_watts = fourth.assign(ac_power=fourth["ac_power"] * 1000)
    folder.put("4.csv", in_watts.rename(columns={"time": "Timestamp", "ac_power": "AC power (W)"}))
    pull(db, park, add_feed(db, park, folder.url, plot="A1"))
    assert stored(db, park) == imported(db, table, plot="A1")


@sqlite_only
def test_a_question_is_answered_once_even_for_files_that_are_gone(db, park, folder):
    table = output(inverters=["a"]).drop(columns="inverter").rename(columns={"ac_power": "Power"})
    folder.put_days(table)
    feed = add_feed(db, park, folder.url, plot="A1")
    pull(db, park, feed)
    standing = status.of_feed(db, feed)
    assert (standing.state, "'Power'" in standing.detail, stored(db, park)) == (
        "question",
        True,
        {},
    )

    (folder.path / "2025-05-01.csv").unlink()
    answers = {"plot": "A1", "mapping": {"Power": "ac_power:kW"}, "timezone": "UTC+05:00"}
    editing.answer(db, park, feed, Choices(**answers), by=SYSTEM)
    pull(db, park, feed)
    assert stored(db, park) == imported(db, table, **answers)
    assert status.of_feed(db, feed).questions == []


@sqlite_only
def test_a_column_in_question_is_held_back_while_the_others_go_on(db, park, folder):
    table = output(days=2, inverters=["a"]).drop(columns="inverter").assign(pm10=90)
    folder.put("watts.csv", table.assign(ac_power=table["ac_power"] * 9000))
    pull(db, park, feed := add_feed(db, park, folder.url, plot="A1"))
    assert (status.of_feed(db, feed).state, list(stored(db, park))) == (
        "question",
        [(None, "pm10")],
    )


@sqlite_only
def test_files_of_another_kind_can_be_passed_over(db, park, folder):
    folder.put("alarms.csv", "time,code\n2025-05-01 10:00,17\n2025-05-01 10:07,3\n")
    pull(db, park, feed := add_feed(db, park, folder.url))
    assert status.of_feed(db, feed).state == "question"
    editing.answer(db, park, feed, Choices(mapping={"code": "ignore"}), by=SYSTEM)
    pull(db, park, feed)
    assert status.of_feed(db, feed).questions == []


@pytest.mark.parametrize(
    "odd", ["2025-05-01 10:15,3\n", "2025-05-01 10:15,3,4,5\n", "1;2;3\n", "2025-05-01 10:15,,\r\n"]
)
def test_short_files_read_together_come_to_the_same_as_each_alone(odd):
    def outcome(*bodies):
        files = [Fetched("a", "", 0, f"time,pm10,pm2_5\n{body}".encode()) for body in bodies]
        return [(one.header, one.cells.astype(str).tolist()) for one in parsing.parse(files, None)]

    bodies = [f"2025-05-01 10:0{n},9{n},4\n2025-05-01 11:0{n},8{n},4\n" for n in range(3)] + [odd]
    assert outcome(*bodies) == [table for body in bodies for table in outcome(body)]


@sqlite_only
def test_one_file_settles_the_order_of_dates_for_the_others(db, park, folder):
    feed = add_feed(db, park, folder.url)
    folder.put("a.csv", "time,pm10\n03/04/2025 10:00,90\n03/04/2025 11:00,91\n")
    assert "ambiguous" in pull(db, park, feed).set_aside[0][1]
    folder.put("b.csv", "time,pm10\n13/04/2025 10:00,92\n13/04/2025 11:00,93\n")
    assert pull(db, park, feed).set_aside == []
    starts = pd.to_datetime([row[0] for row in stored(db, park)[None, "pm10"]], unit="s")
    assert starts.strftime("%d %b").tolist() == ["03 Apr"] * 2 + ["13 Apr"] * 2


@sqlite_only
def test_the_hour_that_comes_twice_is_kept_when_its_day_is_sent_again(db, folder):
    park = add_park(db, timezone="Europe/Madrid")
    times = pd.date_range("2025-10-26", periods=16, freq="30min", tz=park.timezone)
    table = pd.DataFrame({"time": times.strftime("%Y-%m-%d %H:%M"), "pm10": range(50, 66)})
    feed = add_feed(db, park, folder.url)
    for rows in (7, 16):
        folder.put("day.csv", table[:rows])
        pull(db, park, feed)
    assert [row[0] for row in stored(db, park)[None, "pm10"]] == [t.timestamp() for t in times]


@sqlite_only
@pytest.mark.parametrize("name", ["log_%Y%m%d.csv", "%Y/%m/%d/log.csv", "%d_%m_%Y.csv"])
def test_rows_with_only_clock_times_are_of_the_day_in_their_files_name(db, park, folder, name):
    table = output(inverters=["a"], first="2025-05-13", step="2h").drop(columns="inverter")
    for day, rows in by_day(table).items():
        folder.put(pd.Timestamp(day).strftime(name), rows.assign(time=rows["time"].str[11:16]))
    folder.put("2025-06-01 to 2025-06-02.csv", "time,ac_power\n12:00,5\n")
    pulled = pull(db, park, add_feed(db, park, f"file://{folder.path}/**/*.csv", plot="A1"))
    assert [name for name, _ in pulled.set_aside] == ["2025-06-01 to 2025-06-02.csv"]
    assert stored(db, park) == imported(db, table, plot="A1")
