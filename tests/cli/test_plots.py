import pytest

pytestmark = pytest.mark.sqlite_only


def test_plots_are_renamed_split_and_retired_by_name(park, dustline):
    assert "named 'A2' already" in dustline("plot", "rename", "thar", "A1", "A2").err
    for command in (["rename", "A1", "West"], ["split", "West", "2"], ["retire", "A2"]):
        assert dustline("plot", command[0], "thar", *command[1:]).code == 0
    sizes = {row["plot"]: float(row["dc_kw"]) for row in dustline("export", "plots", "thar").rows}
    assert sizes == {"A3": 10_000, "West.1": 5000, "West.2": 5000}


def test_a_park_file_says_when_it_revises_the_past(dustline, tmp_path):
    def add(text):
        file = tmp_path / "park.toml"
        file.write_text(f'slug = "a"\nname = "A"\ntimezone = "UTC"\ncurrency = "EUR"\n{text}')
        return dustline("park", "add", file)

    change = "[[tariff_changes]]\nsince = 2025-12-01\ntariff_per_kwh = 2\n"
    add("tariff_per_kwh = 1")
    assert "Note" not in add(f"tariff_per_kwh = 1\n{change}").err
    said = add("tariff_per_kwh = 3").err
    assert "past months too" in said and "tariff_changes of 1 Dec 2025" in said
    assert "two tariffs begin on 2025-12-01" in add(f"tariff_per_kwh = 1\n{change * 2}").err
    assert "overlaps" in add('tariff_per_kwh = 1\ntime_of_day = {"22-6" = 2, "5-9" = 1}').err
