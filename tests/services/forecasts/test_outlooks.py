from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from dustline.errors import NotEnoughDataError
from dustline.estimation.outlook import Outlook
from dustline.services import plots
from dustline.services.forecasts import outlooks
from dustline.store import forecasts


def save(db, park, as_of):
    random = np.random.default_rng(0).random
    shapes = [(4, 3), (4, 3), (4, 3, 5), (4, 3, 5), (3, 5, 10), (4, 5)]
    outlook = Outlook(as_of + timedelta(1), *map(random, shapes), 0.25, random((4, 5)))
    outlook = replace(outlook, light_after_removal=random((4, 5)), forecast_rain_mm=random(5))
    ids = [plot.id for plot in reversed(plots.of_park(db, park))]
    stored = outlooks.StoredOutlook(ids, outlook)
    outlooks.save(db, park, stored, notes=[], accuracy={}, scored_plot_ids=ids[:1])
    db.commit()
    return stored


def test_an_outlook_comes_back_as_it_was_saved(db, park):
    ids, saved = save(db, park, date(2025, 3, 1))
    loaded_ids, loaded = outlooks.load_outlook(db, park)
    assert (loaded_ids, loaded.start) == (ids, date(2025, 3, 2))
    for name in vars(saved).keys() - {"start"}:
        assert getattr(loaded, name) == pytest.approx(getattr(saved, name)), name
    assert outlooks.load_outlook(db, park, 2).outlook.added == pytest.approx(saved.added[..., :2])


def test_old_forecasts_dwindle_to_one_a_week_and_to_the_scored_plots(db, park):
    monday = date(2025, 3, 3)
    for day in (-500, 0, 1, 7, 100, 100, 101, 102):
        save(db, park, monday + timedelta(day))
    left = outlooks.one_per_day(db, park)
    assert [(one.as_of - monday).days for one in left] == [0, 7, 100, 101, 102]
    assert [len(outlooks.read(db, one).plot_ids) for one in left] == [1, 1, 1, 3, 3]


def test_the_forecast_made_last_is_the_current_one_whatever_its_day(db, park):
    save(db, park, date(2025, 6, 1))
    save(db, park, date(2025, 3, 1))
    assert forecasts.current(db, park).as_of == date(2025, 3, 1)


def test_a_park_that_never_ran_has_no_outlook(db, park):
    with pytest.raises(NotEnoughDataError, match="no forecast yet"):
        outlooks.load_outlook(db, park)
