import pytest

from dustline.errors import InputError
from dustline.readers.series import SeriesOptions, read_series
from dustline.readers.series.assignment import assigned, matching_plot, parse_assignments
from dustline.readers.tables import read_table
from dustline.services.imports.choices import Choices
from dustline_web.pages.setup._mapping_form import choices_from
from dustline_web.pages.setup._posted import Fields
from tests.readers.test_series import hourly, read, values


@pytest.mark.parametrize(
    ("label", "assign", "plot"),
    [
        ("INV-07", {"INV 1..11": "A", "INV 12..22": "B"}, "A"),
        ("INV-12", {"INV1-INV11": "A", "INV12-22": "B"}, "B"),
        ("INV-23", {"INV 1..11": "A", "INV 12..22": "B"}, None),
        ("ICR2/INV3", {"ICR2/INV1..4": "A"}, "A"),
        ("ICR-2/INV-3", {"ICR-*/*": "Block *"}, "Block 2"),
        ("ICR-2/INV-3", {"*": "A", "icr-2*": "B"}, "B"),
        ("INV 3", {"INV*": "A", "INV 3": "ignore"}, "ignore"),
        ("INV 3", {"INV 1, INV 3": "A"}, "A"),
        ("INV 1-2", {"INV 1-1": "A", "INV 1-3": "B"}, None),
        ("INV1 (2101)", {"INV1": "A"}, "A"),
        ("INV1 (2101)", {"2101": "A"}, "A"),
    ],
)
def test_names_lists_ranges_and_patterns_give_plots(label, assign, plot):
    assert (assigned(label, assign) or (None, None))[1] == plot


def test_a_pasted_list_may_have_a_header_and_any_separator():
    text = "Inverter\tPlot\nINV 1\tBlock A\n\nINV 2;B\r\nINV 3,INV 4=C\n"
    assert parse_assignments(text) == {"INV 1": "Block A", "INV 2": "B", "INV 3,INV 4": "C"}
    with pytest.raises(InputError, match="both 'A' and 'B'"):
        parse_assignments("x=A\nx=B")


def test_a_pattern_pasted_on_the_page_replaces_earlier_choices():
    before = Choices(assign={"INV 1": "B", "Meter": "ignore"})
    choices = choices_from(Fields({"assignments": ["INV* = A"]}), before)
    assert choices.assign == {"Meter": "ignore", "INV*": "A"}


def test_a_plot_is_matched_loosely_only_where_one_fits():
    assert matching_plot("block-01", ["Block 1", "Block 10"]) == "Block 1"
    assert matching_plot("'-A1", ["-A1", "A1"]) == "-A1"
    assert matching_plot("a 1", ["A-1", "A_1"]) is None


def test_each_inverter_stays_available_beside_the_sum():
    data = hourly("INV 1 (kW),INV 2 (kW),INV 3 (kW)", "1,2,4")
    table = read(data, assign={"INV 1..2": "A", "*": "B", "WR9": "B"}, known_plots=["A", "B"])
    assert values(table, "ac_power", "A") == [3]
    assert [(part.source, part.plot) for part in table.parts] == [
        ("INV 1", "A"),
        ("INV 2", "A"),
        ("INV 3", "B"),
    ]
    assert table.warnings == ["No inverter in the file matches 'WR9'."]


def test_a_feed_may_map_columns_that_a_table_lacks():
    options = SeriesOptions(mapping={"Sensor": "ghi"}, skip_absent=True)
    assert values(read_series(read_table(hourly("pm10", 50)), options), "pm10") == [50]
