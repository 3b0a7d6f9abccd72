"""Quick rows of benchmarks/field.py: measured data through the real import and run."""

import pytest

from benchmarks import field
from tests.support.needs import shared_file

pytestmark = [pytest.mark.sqlite_only, pytest.mark.usefixtures("db")]


@pytest.mark.parametrize(
    "row",
    [
        *("imperial", "rainless", "santos", "san_diego"),
        *("taichung", "hebei", "robots", "brushed_pair", "faulty_sensor"),
    ],
)
def test_the_row_holds(row, capsys):
    shared_file("field/README.md")
    field.ROWS[row](field.Options())
    printed = capsys.readouterr().out
    assert "met  " in printed
    assert "MISSED" not in printed


def test_weather_alone_does_no_worse_at_bauchi_than_hsu_and_kimber():
    shared_file("field/bauchi")
    truth, _ = field.bauchi_truth()
    assert field.rmse(field.sites.bauchi().run(truth.index[-1])["soiling_ratio"], truth) <= 3.1


def test_three_months_of_measurement_carry_bauchi_through_the_rest_of_its_year():
    """HSU with one fitted rate and a threshold of 0.5 mm an hour gets 1.69 over six such cuts."""
    shared_file("field/bauchi")
    (truth, _), park = field.bauchi_truth(), field.sites.bauchi()
    park.import_table(truth[:"2021-12-31"].to_frame(), "--plot", "A")
    assert field.rmse(park.run(truth.index[-1])["soiling_ratio"], truth["2022":]) < 1.9


def test_todays_figure_from_a_real_meter_beats_a_three_day_median():
    shared_file("field/eugene")
    park, days, rows = field.transplant("eugene", field.TRANSPLANTS["eugene"], logged=True)
    truth = days["soiling_ratio"].iloc[[60, 95, 125, 185]]
    ours = truth.index.map(lambda day: park.run(day)["soiling_ratio"].iloc[-1])
    index = field.peers.daily_index(rows)["index"]
    median = truth.index.map(lambda day: field.peers.three_day_median(index, day))
    assert field.rmse(ours.to_numpy(), truth) < field.rmse(median.to_numpy(), truth)


def test_madrids_clean_array_gets_no_wash_at_the_end_of_a_dry_summer():
    shared_file("field/madrid")
    park = field.sites.real_plant("S11")
    assert field.loss(park.run("2013-09-05")) < 1.5
    assert park.washes() == park.findings() == []
