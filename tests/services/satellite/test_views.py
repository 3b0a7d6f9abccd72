import pytest

from dustline.services.changes import data_changed
from dustline.services.satellite import views
from tests.services.satellite.test_evidence import march, rain, view, wash
from tests.support.scenes import add_satellite_park, store_scenes


def test_the_kept_table_follows_scenes_cleanings_and_rain(db):
    park = add_satellite_park(db)

    def clean_views():
        return list(views.current(db, park).groupby("date")["clean_view"].all())

    store_scenes(db, park, view(march(2)))
    assert clean_views() == [False]
    store_scenes(db, park, view(march(20)))
    assert clean_views() == [False, False]
    wash(db, park, march(19))
    assert clean_views() == [False, True]
    rain(db, park, march(1), 9)
    assert clean_views() == [True, True]


@pytest.mark.sqlite_only
def test_other_data_does_not_make_the_table_again(db, monkeypatch):
    park = add_satellite_park(db)
    store_scenes(db, park, view(march(2)))
    before = views.current(db, park)
    data_changed(db, park)
    monkeypatch.setattr(views, "table", lambda *_: pytest.fail("The table was made again."))
    assert views.current(db, park).equals(before)
