from datetime import UTC, date, datetime

import pytest

from dustline.services import series
from dustline.services.access import SYSTEM
from dustline.services.weather.forecast import load_weather_forecast
from tests.support.parks import hourly

pytestmark = pytest.mark.sqlite_only
AS_OF = date(2025, 3, 10)


def issue(db, park, day, hours, **levels):
    values = {(None, name): hourly("2025-03-11", [one] * hours) for name, one in levels.items()}
    origin = series.Origin("file", "forecast.csv", True, datetime(2025, 3, day, tzinfo=UTC))
    series.store(db, park, values, origin, by=SYSTEM)


def test_the_newest_issue_known_on_the_day_wins_and_takes_the_parks_dust_scale(db, park):
    for day, hours in ((8, 2), (9, 1), (11, 3)):
        issue(db, park, day, hours, pm10=day)
    assert load_weather_forecast(db, park, AS_OF, {"pm10": 2}).forecast.series[
        "pm10"
    ].values.tolist() == [18, 16]


def test_irradiance_with_quantiles_is_not_mixed_with_another_sources(db, park):
    issue(db, park, 9, 1, ghi=500, ghi_p10=300, ghi_p90=600)
    issue(db, park, 10, 2, ghi=100, dni=50)
    values = load_weather_forecast(db, park, AS_OF, {}).forecast.series
    assert (values["ghi"].values.tolist(), len(values["dni"])) == ([500, 100], 1)
