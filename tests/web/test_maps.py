from types import SimpleNamespace

import pytest
import shapely
from shapely.geometry import mapping

from dustline.services import plots
from dustline.services.access import SYSTEM
from dustline.store import database
from dustline_web import maps


def drawn(outline):
    drawing = maps.draw([SimpleNamespace(name="A", geometry=mapping(outline))])
    return drawing, drawing.shapes[0]


def test_a_name_stands_at_the_centroid():
    drawing, shape = drawn(shapely.Polygon([(0, 0), (0.03, 0), (0, 0.03)]))
    assert (shape.x, shape.y) == pytest.approx(drawing.point(0.01, 0.01), abs=0.1)


def test_the_name_of_a_plot_that_bends_around_its_centroid_stays_on_the_plot():
    bent = shapely.box(0, 0, 0.03, 0.03) - shapely.box(0.005, 0.005, 0.03, 0.03)
    drawing, shape = drawn(bent)
    on_map = shapely.Polygon([drawing.point(*corner) for corner in bent.exterior.coords])
    assert shapely.contains_xy(on_map, shape.x, shape.y)


def test_a_park_is_drawn_again_once_another_session_changes_its_plots(db, park):
    before = maps.draw_park(park, plots.of_park(db, park))
    assert maps.draw_park(park, plots.of_park(db, park)) is before
    with database.session() as other:
        plots.retire(other, park, [before.shapes[0].plot.id], by=SYSTEM)
    after = maps.draw_park(park, plots.of_park(db, park))
    assert [shape.plot.name for shape in after.shapes] == ["A2", "A3"]
