"""Forms are posted as a browser does, with their empty fields."""

from datetime import date

import pytest

from dustline.services import plots, routines
from tests.support.parks import PARK, add_park

pytestmark = pytest.mark.sqlite_only

PAGE, API = "/parks/thar/cleanings", "/api/v1/parks/thar"
ROBOT = {"name": "robot", "cost_per_mw": 3, "mw_per_day": 99, "routine_days": 1}


def test_a_part_cleaned_over_several_days_shows_one_price_on_the_page_and_in_the_api(
    db, park, client
):
    operator, plot = client("operator"), plots.of_park(db, park)[0]
    sent = {"plot": plot.id, "method": "tractor", "end_date": "", "percent": "", "cost": ""}
    operator.post(PAGE, data=sent | {"date": "2025-03-01"})
    page = operator.post(
        PAGE, data=sent | {"date": "2025-03-20", "end_date": "2025-03-22", "percent": "40"}
    )
    assert "₹10,000" in page.text and "20 Mar 2025 to 22 Mar 2025" in page.text
    listed = operator.get(f"{API}/cleanings").json()
    assert [(one["share"], one["cost"], one["water_litres"]) for one in listed] == [
        (1, 25_000, 70_000),
        (0.4, 10_000, 28_000),
    ]


def test_a_stall_is_logged_ended_and_taken_back(db, client):
    def passes():
        return len(routines.passes(db, park, date(2025, 3, 1), date(2025, 3, 10)))

    park = add_park(db, cleaning_methods=[*PARK["cleaning_methods"], ROBOT])
    operator = client("operator")
    sent = {"method": "robot", "plot": "", "first_day": "2025-03-05", "last_day": "", "reason": ""}
    assert (
        "no routine named"
        in operator.post(f"{PAGE}/missed", data=sent | {"method": "tractor"}).text
    )
    assert "since 5 Mar 2025" in operator.post(f"{PAGE}/missed", data=sent).text
    assert passes() == 3 * 4
    (stall,) = operator.get(f"{API}/missed-passes").json()
    operator.post(f"{PAGE}/missed/{stall['id']}/resumption", data={"last_day": "2025-03-06"})
    db.expire_all()
    assert passes() == 3 * 8
    operator.delete(f"{API}/missed-passes/{stall['id']}")
    operator.post(
        f"{API}/missed-passes", json={"method": "robot", "plot": "A2", "first_day": "2025-03-10"}
    )
    assert passes() == 29
