"""A plot's output is the sum of all of its inverters, or is not stored at all."""

import pandas as pd
import pytest

from dustline.readers.series.replacements import find_replacements
from dustline.services import plots
from dustline.services.access import SYSTEM
from dustline.services.feeds import editing, file_names, status, sums
from dustline.services.imports.choices import Choices
from tests.support.feeds import Folder, add_feed, imported, output, pull, stored

sqlite_only = pytest.mark.sqlite_only
BOTH = {"INV1": "A1", "INV2": "A1"}


def of(table, inverter):
    return table[table["inverter"] == inverter]


def nameless(table, inverter):
    return of(table, inverter).drop(columns="inverter")


def peaks(db, park):
    """The highest output of A1 on each day of May that has any."""
    rows = pd.DataFrame(stored(db, park).get(("A1", "ac_power"), []), columns=["at", "end", "kw"])
    days = pd.to_datetime(rows["at"], unit="s", utc=True).dt.tz_convert(park.timezone).dt.day
    return rows["kw"].groupby(days).max().to_dict()


@sqlite_only
def test_inverters_in_separate_files_are_added_only_when_all_are_there(db, park, folder):
    table, feed = output(), add_feed(db, park, folder.url, assign=BOTH)
    folder.put_days(of(table, "INV1"), "a{}.csv")
    pull(db, park, feed)
    assert peaks(db, park) == {}
    assert "nothing has come from INV2" in sums.of_park(db, park).warnings[0]
    folder.put("b.csv", of(table, "INV2")[:48])
    pull(db, park, feed)
    assert peaks(db, park) == {1: 3000}
    folder.put_days(of(table, "INV2"), "b{}.csv")
    pull(db, park, feed)
    assert stored(db, park) == imported(db, table, assign=BOTH)
    assert sums.of_park(db, park).warnings == []


@sqlite_only
def test_a_files_name_may_be_all_that_tells_its_inverter(db, park, folder):
    table = output()
    folder.put_days(nameless(table, "INV1"), "inv1_{}.csv")
    folder.put_days(nameless(table, "INV2"), "INV2/{}.csv")
    pull(db, park, add_feed(db, park, f"file://{folder.path}/**/*.csv", plot="A1"))
    assert stored(db, park) == imported(db, table, plot="A1")


@sqlite_only
@pytest.mark.parametrize("in_one_poll", [True, False])
def test_files_that_contradict_each_other_are_reported_and_can_be_told_apart(
    db, park, folder, in_one_poll
):
    feed = add_feed(db, park, folder.url, plot="A1")
    folder.put_days(nameless(output(), "INV1"), "east_{}.csv")
    if not in_one_poll:
        pull(db, park, feed)
    folder.put_days(nameless(output(), "INV2"), "west_{}.csv")
    pull(db, park, feed)
    assert "different values for the same times" in status.of_feed(db, feed).notes[0]
    editing.answer(db, park, feed, Choices(assign={"east": "A1", "west": "A1"}), by=SYSTEM)
    pull(db, park, feed)
    assert peaks(db, park) == {1: 3000, 2: 3000, 3: 3000}


def test_inverters_in_separate_feeds_are_added_and_outlast_a_feeds_removal(db, park, folder):
    table, east, west = output(days=4), Folder(folder.path / "east"), Folder(folder.path / "west")
    east.put_days(nameless(table, "INV1"))
    west.put_days(nameless(table, "INV2")[:96])
    one, other = (add_feed(db, park, at.url, at.path.name, plot="A1") for at in (east, west))
    pull(db, park, one)
    assert peaks(db, park) == {}
    pull(db, park, other)
    assert peaks(db, park) == {1: 3000, 2: 3000}

    editing.remove(db, park, other, by=SYSTEM)
    assert peaks(db, park) == {1: 3000, 2: 3000}
    (west.path / "2025-05-01.csv").unlink()
    west.put_days(nameless(table, "INV2")[48:])
    again = add_feed(db, park, west.url, "west", plot="A1")
    assert peaks(db, park) == {1: 3000, 2: 3000}
    pull(db, park, again)
    assert stored(db, park) == imported(db, table, plot="A1")

    for feed in (one, other, again):
        editing.remove(db, park, feed, by=SYSTEM, with_values=True)
    assert stored(db, park) == {}


@sqlite_only
@pytest.mark.parametrize("wide", [False, True])
def test_a_replaced_inverter_continues_the_one_that_it_replaced(db, park, folder, wide):
    before, after = output(days=2), output(2, ["INV1", "INV7"], first="2025-05-03")
    feed = add_feed(db, park, folder.url, plot="A1")
    for part in (before, after):
        columns = part.pivot(index="time", columns="inverter", values="ac_power")
        folder.put_days(columns.add_suffix(" AC power (kW)").reset_index() if wide else part)
        pull(db, park, feed)
    assert peaks(db, park) == dict.fromkeys([1, 2, 3, 4], 3000)
    assert stored(db, park) == imported(db, pd.concat([before, after]), plot="A1")


@sqlite_only
def test_a_new_inverter_is_asked_about_and_the_user_says_when_inverters_count(db, park, folder):
    feed = add_feed(db, park, folder.url, assign=BOTH)
    three = output(4, ["INV1", "INV2", "INV3"], first="2025-05-03")
    three = three[(three["inverter"] != "INV1") | (three["time"] < "2025-05-05")]
    folder.put_days(table := pd.concat([output(days=2), three]))
    pull(db, park, feed)
    assert "'INV3'" in status.of_feed(db, feed).detail
    assert peaks(db, park) == dict.fromkeys([1, 2, 3, 4], 3000)

    editing.answer(db, park, feed, Choices(assign=BOTH | {"INV3": "A1"}), by=SYSTEM)
    pull(db, park, feed)
    assert stored(db, park) == imported(db, table, plot="A1")
    assert peaks(db, park) == {3: 6000, 4: 6000}
    assert len(sums.of_park(db, park).warnings) == 2

    editing.set_inverter(db, park, feed, "INV3", "added", by=SYSTEM)
    editing.set_inverter(db, park, feed, "INV1", "retired", by=SYSTEM)
    assert peaks(db, park) == {1: 3000, 2: 3000, 3: 6000, 4: 6000, 5: 5000, 6: 5000}
    assert sums.of_park(db, park).warnings == []


@sqlite_only
def test_a_quantity_that_only_some_inverters_give_is_not_added_up(db, park, folder):
    table = output(days=1)
    folder.put("a.csv", of(table, "INV1").assign(dc_power=lambda rows: rows["ac_power"] * 1.02))
    other = Folder(folder.path / "other")
    other.put("b.csv", of(table, "INV2"))
    for name, url in (("a", folder.url), ("b", other.url)):
        pull(db, park, add_feed(db, park, url, name, plot="A1"))
    assert (list(stored(db, park)), peaks(db, park)) == ([("A1", "ac_power")], {1: 3000})


@sqlite_only
def test_a_plots_total_is_not_added_to_its_inverters_and_a_doubled_sum_is_noticed(db, park, folder):
    table = output(days=1, inverters=["INV1", "INV2", "INV3", "INV4"])
    total = table.groupby("time", as_index=False)["ac_power"].sum()
    folder.put("inverters.csv", table)
    folder.put("meter.csv", total.rename(columns={"ac_power": "Active power (kW)"}))
    pull(db, park, add_feed(db, park, folder.url, plot="A1"))
    assert (peaks(db, park), sums.of_park(db, park).warnings) == ({1: 10_000}, [])

    (copy := Folder(folder.path / "copy")).put("inverters.csv", table)
    pull(db, park, add_feed(db, park, copy.url, "copy", plot="A1"))
    assert "If two of them measure the same output" in sums.of_park(db, park).warnings[0]


@sqlite_only
def test_a_feed_follows_its_plot_to_a_new_name(db, park, folder):
    feed = add_feed(db, park, folder.url, plot="A1", assign={"INV1": "A1", "INV2": "A2"})
    plots.rename(db, park, plots.named(db, park, ["A1"])["A1"].id, "North", by=SYSTEM)
    folder.put("a.csv", output(1, ["INV1", "INV2", "INV3"]))
    pull(db, park, feed)
    peak = {plot: max(kw for *_, kw in rows) for (plot, _), rows in stored(db, park).items()}
    assert peak == {"North": 1000 + 3000, "A2": 2000}


def test_an_inverter_that_is_only_late_is_not_taken_for_replaced():
    day = 86_400
    assert find_replacements([(0, 5 * day), (0, 9 * day), (6 * day, 9 * day)]) == {2: 0}
    assert find_replacements([(0, 5 * day), (5 * day, 5 * day + 3600)]) == {}
    assert find_replacements([(0, 8 * day), (0, 9 * day), (6 * day, 9 * day)]) == {}


@pytest.mark.parametrize(
    ("name", "device"),
    [
        ("INV-03_20250501_1205.csv.gz", "inv-03"),
        ("2025/05/01/wr12.csv", "wr12"),
        ("A2/inv1 2025-05-01.csv", "A2 inv1"),
        ("a3_01.05.2025.csv", "A3"),
        ("2100457_20250501.csv", "2100457"),
        ("inverter_2025-05-01.csv", ""),
        ("inverter_01-05-2025.csv", ""),
        ("inv_017.csv", ""),
        ("inventory1.csv", ""),
        ("min20250515 (2).csv", ""),
    ],
)
def test_only_a_sure_name_makes_a_file_another_inverters(name, device):
    find = file_names.device_finder(Choices(assign={"2100457": "A1"}), ["A1", "A2", "A3"])
    assert find(name) == device


@sqlite_only
def test_a_device_that_is_the_others_total_is_asked_about(db, park, folder):
    folder.put("day.csv", output(1, ("INV1", "INV2", "Dune")))
    pull(db, park, feed := add_feed(db, park, folder.url, plot="A1"))
    assert "'Dune' gives as much as" in status.of_feed(db, feed).questions[0]
    assert peaks(db, park) == {}
    editing.answer(db, park, feed, Choices(plot="A1", assign={"Dune": "ignore"}), by=SYSTEM)
    pull(db, park, feed)
    assert peaks(db, park) == {1: 3000}


@sqlite_only
def test_a_day_may_come_again_in_another_state_and_the_next_in_another_unit(db, park, folder):
    feed, rows = (
        add_feed(db, park, folder.url, plot="A1"),
        "Time,Power,State\n2025-05-0{} 12:00,{},{}\n",
    )
    for day, unit, power, state in [
        (1, "kW", 5, "Draft"),
        (1, "kW", 7, "Final"),
        (2, "W", 9000, "Final"),
    ]:
        folder.put(f"{day}.csv", f"Unit: {unit}\n" + rows.format(day, power, state))
        pull(db, park, feed)
    assert peaks(db, park) == {1: 7, 2: 9}
