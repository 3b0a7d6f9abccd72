"""The files that plant loggers really push."""

import re

import pytest

from tests.support.feeds import add_feed, imported, pull, stored
from tests.support.needs import shared_file

pytestmark = pytest.mark.sqlite_only


def test_a_smartloggers_day_sent_whole_in_part_and_cut_off(db, park, folder):
    whole = shared_file("feeds/min20250515.csv").read_text()
    feed = add_feed(db, park, folder.url, assign={"INV1": "A1", "INV2": "A1"})
    morning = re.sub(r"(?m)^2025-05-15 1[2-9].*\n", "", whole)
    for text in (morning, whole[: int(0.8 * len(whole))], whole):
        folder.put("min20250515.csv", text)
        assert pull(db, park, feed).read == 1
    assert stored(db, park) == imported(db, whole.encode(), plot="A1")
    assert sum(kwh for *_, kwh in stored(db, park)["A1", "energy"]) == pytest.approx(1145.9, abs=1)


def test_meteocontrols_gzipped_files_of_one_time_each(db, park, folder):
    whole = shared_file("feeds/meteocontrol_sample.xml").read_text()
    points = re.findall(r"(?s)<datapoint .*?</datapoint>", whole)
    head, tail = whole[: whole.index(points[0])], whole[whole.index(points[-1]) + len(points[-1]) :]
    feed = add_feed(db, park, f"file://{folder.path}/*.xml", plot="A1")
    for number, point in reversed(list(enumerate(points))):
        folder.put(f"{number}.xml.gz", head + point + tail)
        pull(db, park, feed)
    assert len(points) > 1
    assert stored(db, park) == imported(db, whole.encode(), plot="A1") != {}
