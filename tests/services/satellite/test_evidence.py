import datetime as dt
import math

import numpy as np
import pytest

from dustline.services import cleanings, plots, series
from dustline.services.access import SYSTEM
from dustline.services.satellite.evidence import evidence
from tests.support.parks import hourly
from tests.support.scenes import add_satellite_park, by_plot, scene, store_scenes

BRIGHTNESS = "Sentinel-2, surface: brightness"


def march(day):
    return dt.date(2025, 3, day)


def view(date, dust=1.0, light=1.0, **kind):
    visible = light * by_plot(0.12 * dust, 0.18, 0.15)
    return scene(date, green=visible, red=visible, **kind)


def rain(db, park, day, mm):
    values = {(None, "precipitation"): hourly(f"{day} 15:00", [mm])}
    series.store(db, park, values, series.Origin("file", "rain"), by=SYSTEM)


def wash(db, park, *days):
    done = [cleanings.NewCleaning(plot.id, day) for plot in plots.of_park(db, park) for day in days]
    cleanings.record(db, park, done, by=SYSTEM)


def test_a_plot_that_brightened_since_the_rain_stands_out(db):
    park = add_satellite_park(db)
    rain(db, park, march(1), 5)
    store_scenes(db, park, view(march(2)), view(march(20), dust=1.1, light=1.3))
    found = evidence(db, park, march(31))

    assert list(found.columns) == ["plot_id", "date", "source", "origin", "value", "sigma"]
    assert found["origin"].nunique() == 3
    later = found[(found["origin"] == BRIGHTNESS) & (found["date"] == "2025-03-20")]
    assert list(later["value"]) == pytest.approx([math.log(1.1), 0, 0, 0, 0, 0], abs=1e-3)
    assert (found["sigma"] > 0).all()


@pytest.mark.sqlite_only
@pytest.mark.parametrize(
    ("day", "mm", "known"), [(6, 9, True), (5, 9, False), (9, 4.9, False), (10, 9, False)]
)
def test_a_baseline_needs_heavy_rain_shortly_before_the_view(db, day, mm, known):
    park = add_satellite_park(db)
    rain(db, park, march(day), mm)
    store_scenes(db, park, view(march(10)))
    assert evidence(db, park, march(31)).empty is not known


def test_nothing_after_the_day_is_used(db):
    park = add_satellite_park(db)
    assert evidence(db, park, march(31)).empty
    wash(db, park, march(18))
    store_scenes(db, park, view(march(2), dust=1.1), view(march(20)))
    assert evidence(db, park, march(19)).empty
    assert evidence(db, park, march(20))["date"].nunique() == 2


@pytest.mark.sqlite_only
def test_a_baseline_serves_only_its_own_sensor_and_level(db):
    park = add_satellite_park(db)
    wash(db, park, march(1))
    others = view(march(20), level="toa"), view(march(21), sensor="landsat-8")
    store_scenes(db, park, view(march(2)), *others)
    assert set(evidence(db, park, march(31))["date"].dt.day) == {2}


@pytest.mark.sqlite_only
def test_a_median_counts_once_its_month_is_over_and_only_without_single_dates(db):
    park, april = add_satellite_park(db), dt.date(2025, 4, 1)
    wash(db, park, march(1), march(10), march(20))
    medians = view(march(1), composite=True), view(april, dust=1.1, composite=True)
    store_scenes(db, park, *medians, view(march(6)))
    assert evidence(db, park, dt.date(2025, 4, 29)).empty
    found = evidence(db, park, dt.date(2025, 4, 30))
    assert set(found["date"].astype(str)) == {"2025-04-15"}
    brightness = found[found["origin"].str.endswith("monthly median: brightness")]
    assert np.max(brightness["value"]) == pytest.approx(math.log(1.1), abs=1e-3)
