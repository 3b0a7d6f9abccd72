import io
import subprocess
import sys

import pytest

from dustline.services import series
from dustline.services.access import SYSTEM
from dustline.services.accounts import passwords
from tests.support.parks import hourly

PARK_FILE = """
slug = "thar"
name = "Thar Solar Park"
timezone = "Asia/Kolkata"
currency = "INR"
tariff_per_kwh = 2.6

[planning]
water_litres_per_day = 400000
"""


@pytest.fixture
def add(dustline, tmp_path):
    def add_park(text, encoding="utf-8"):
        (tmp_path / "park.toml").write_text(text, encoding)
        return dustline("park", "add", tmp_path / "park.toml")

    return add_park


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_first_command_creates_the_database_and_a_second_file_updates(add, dustline, encoding):
    assert add(PARK_FILE, encoding).code == 0
    assert add(PARK_FILE.replace("Thar Solar", "Jodhpur"), encoding).out == ""
    assert [row["name"] for row in dustline("park", "list").rows] == ["Jodhpur Park"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PARK_FILE.replace("Kolkata", "Kolkatta"), "'Asia/Kolkatta': unknown time zone"),
        (PARK_FILE.replace("litres", "liters"), "water_liters_per_day is not a known setting"),
        (PARK_FILE.replace("2.6", "-1"), "tariff_per_kwh = -1"),
        (PARK_FILE.replace("2.6", "nan"), "tariff_per_kwh = nan"),
        (PARK_FILE.replace('currency = "INR"', ""), "currency is missing"),
        (PARK_FILE.replace("2.6", "2,6"), "line 6"),
        ("", "is empty"),
    ],
)
def test_a_bad_park_file_names_its_fault_and_stores_nothing(add, dustline, text, cause):
    refused = add(text)
    assert (refused.code, refused.err.count("\n")) == (1, 1)
    assert cause in refused.err
    assert dustline("park", "list").rows == []


def test_a_missing_file_or_park_or_date_is_a_plain_refusal(dustline, park):
    assert "none.toml: No such file" in dustline("park", "add", "none.toml").err
    assert "no park named 'gobi'" in dustline("export", "plots", "gobi").err
    assert "such as 2025-12-31" in dustline("run", "thar", "--as-of", "31/12/2025").err
    assert "future" in dustline("run", "thar", "--as-of", "2999-01-01").err


@pytest.mark.sqlite_only
def test_a_run_long_after_the_last_rain_record_warns_before_money_is_spent(dustline, db, park):
    dry = {(None, "precipitation"): hourly("2025-01-01", [0] * 24 * 10)}
    series.store(db, park, dry, series.Origin("file", "rain.csv"), by=SYSTEM)
    assert "no rain record" not in dustline("run", "thar", "--as-of", "2025-01-12").err
    assert (
        "last 21 days have no rain record" in dustline("run", "thar", "--as-of", "2025-01-31").err
    )


def test_plots_are_measured_on_the_ellipsoid(dustline, park):
    # 0.0045° by 0.004° at 27.5° N, where a degree is 98.80 km east and 110.81 km north.
    first = dustline("export", "plots", "thar").rows[0]
    assert float(first["area_ha"]) == pytest.approx(0.0045 * 98.80 * 0.004 * 110.81 * 100, rel=1e-3)


def test_users_are_added_reset_and_given_roles_and_tokens(dustline, db, park, client, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("a long password\nanother long one\n"))
    assert dustline("user", "add", "lead").code == 0
    assert dustline("user", "password", "lead").code == 0
    assert passwords.check(db, "lead", "another long one", "here").username == "lead"
    bearer = {"Authorization": f"Bearer {dustline('user', 'token', 'lead').out.strip()}"}
    assert client().get("/api/v1/parks/thar", headers=bearer).status_code == 404
    assert dustline("user", "role", "lead", "thar", "viewer").code == 0
    assert client().get("/api/v1/parks/thar", headers=bearer).json()["currency"] == "INR"


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "dustline", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in shown.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "sqlalchemy", "pydantic", "fastapi", "celery"}


def test_an_export_prints_no_name_as_a_formula(add, dustline):
    add(PARK_FILE.replace("Thar Solar Park", "=2+2"))
    assert [row["name"] for row in dustline("park", "list").rows] == ["'=2+2"]
