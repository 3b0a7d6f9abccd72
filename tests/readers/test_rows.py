import numpy as np

from dustline.readers.series import SeriesOptions
from dustline.readers.series.rows import locate_rows, proven_date_order
from dustline.readers.tables import read_table


def test_rows_are_located_without_reading_their_values():
    table = read_table(
        b"time,inverter,power\n1970-01-02 05:30,a,1\nsoon,a,2\n1970-01-02 05:35,b,\n"
    )
    found = locate_rows(table, SeriesOptions(timezone="Asia/Kolkata"))
    np.testing.assert_array_equal(found.seconds, [86_400, np.nan, 86_700])
    assert (found.time_columns, found.labels) == (["time"], ["inverter"])


def test_only_a_day_above_twelve_proves_the_order_of_dates():
    def order(date):
        return proven_date_order(
            read_table(f"time,pm10\n{date} 10:00,5\n".encode()), SeriesOptions()
        )

    dates = ["13/04/2025", "04/13/2025", "03/04/2025", "2025-04-13"]
    assert list(map(order, dates)) == ["day-first", "month-first", None, None]
