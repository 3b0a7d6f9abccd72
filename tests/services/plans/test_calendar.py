import pytest
from icalendar import Calendar

from dustline.services.plans import orders


@pytest.mark.sqlite_only
def test_a_calendar_without_tasks_still_has_a_component_but_no_event(db, park):
    calendar = Calendar.from_ical(orders.calendar(db, park))
    # RFC 5545, 3.6 and 3.6.5.
    (zone,) = calendar.subcomponents
    assert (zone.name, zone["tzid"]) == ("VTIMEZONE", "UTC")
    assert zone.standard[0].keys() >= {"DTSTART", "TZOFFSETFROM", "TZOFFSETTO"}
