import pandas as pd
import pytest

from tests.support.needs import shared_file


@pytest.fixture
def month(tmp_path):
    def write(wind=1.0, step="h", periods=720):
        times = pd.date_range("2025-03-01", periods=periods, freq=step, name="time")
        steady = {"pm2_5": 75, "pm10": 150, "precipitation": 0, "relative_humidity": 70}
        pd.DataFrame(steady | {"wind_speed": wind}, times).to_csv(tmp_path / "weather.csv")
        return tmp_path / "weather.csv"

    return write


@pytest.mark.parametrize(("step", "periods"), [("h", 720), ("15min", 2880), ("D", 30)])
def test_a_dry_month_gives_the_check_value_at_any_time_step(dustline, month, step, periods):
    rows = dustline("simulate", month(1, step, periods), "--tilt", 20, "--set", "fr=0.003").rows
    assert len(rows) == 720
    assert list(rows[0]) == ["time", "dust_g_m2", "soiling_ratio"]
    assert float(rows[-1]["dust_g_m2"]) == pytest.approx(4.884, rel=0.01)
    assert float(rows[-1]["soiling_ratio"]) == pytest.approx(0.8829, abs=0.001)


def test_wind_height_time_zone_and_readable_names_take_effect(dustline, month):
    options = ["--wind-height", 10, "--timezone", "Asia/Kolkata"]
    settings = ["--set", "roughness=0.003", "--set", "k=2"]
    rows = dustline("simulate", month(1 / 0.6), "--tilt", 20, *options, *settings).rows
    assert rows[0]["time"] == "2025-03-01T00:00:00+05:30"
    assert float(rows[-1]["dust_g_m2"]) == pytest.approx(2 * 4.884, rel=0.01)


def test_a_single_hour_is_enough(dustline, tmp_path):
    (tmp_path / "calm.csv").write_text(
        "time,pm2_5,pm10,precipitation,relative_humidity,wind_speed\n"
        "2025-01-01T00:00:00Z,151.22,302.44,0,93.26,0.12\n"
    )
    (row,) = dustline("simulate", tmp_path / "calm.csv", "--tilt", 7, "--set", "fr=0.003").rows
    assert float(row["dust_g_m2"]) == pytest.approx(0.02096, rel=0.01)


def test_a_real_station_file_runs_as_it_is_and_its_gaps_are_reported(dustline):
    file = shared_file("weather/cpcb_jaipur_2025.csv")
    printed = dustline("simulate", file, "--tilt", 25, "--timezone", "Asia/Kolkata")
    assert float(printed.rows[-12]["soiling_ratio"]) == pytest.approx(0.55, abs=0.01)
    assert "filled in" in printed.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--tilt", 95], "Tilt must lie between"),
        (["--tilt", 20, "--set", "k"], "NAME=VALUE"),
        (["--tilt", 20, "--set", "dust=2"], "no parameter 'dust'"),
        (["--tilt", 20, "--set", "k=nan"], "must lie between"),
        (["--tilt", 20, "--timezone", "Mars/Olympus"], "Mars/Olympus"),
        (["--tilt", 20, "--wind-height", -1], "height"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(dustline, month, options, cause):
    printed = dustline("simulate", month(periods=3), *options)
    assert (printed.code, printed.out) == (1, "")
    assert cause in printed.err


def test_a_loss_beyond_belief_is_pointed_out(dustline, month):
    assert "not to be trusted" in dustline("simulate", month(), "--tilt", 20, "--set", "k=20").err


def test_the_file_is_read_as_an_import_would_read_it(dustline, tmp_path):
    (tmp_path / "mast.csv").write_text(
        "time,plot,pm2_5,pm10,relative_humidity,wind_speed,Power\n"
        "01/02/2025 00:00,A,81.115,162.23,94.18,2.19,5\nsoon,A,1,2,3,4,5\n"
    )
    options = ["--date-order", "day-first", "--timezone", "asia/kolkata", "--set", "fr=0.003"]
    done = dustline("simulate", tmp_path / "mast.csv", "--tilt", 7, *options)
    (row,) = done.rows
    assert row["time"] == "2025-02-01T00:00:00+05:30"
    assert float(row["dust_g_m2"]) == pytest.approx(0.003029, rel=0.01)
    assert "1 left out" in done.err
