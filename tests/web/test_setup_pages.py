import io
import re
from html.parser import HTMLParser

import openpyxl
import pytest

from dustline.park_config import ParkConfig
from dustline.services import cleanings, parks, plots
from dustline.services.access import SYSTEM
from dustline.services.worker import runner
from tests.services.test_imports import DUST, outline_file
from tests.support.parks import PARK, add_park

pytestmark = pytest.mark.sqlite_only


class Forms(HTMLParser):
    """Each form's action and what a browser would send from it untouched."""

    def __init__(self, page):
        super().__init__()
        self.found, self.select = [], None
        self.feed(page.text)

    def handle_starttag(self, tag, attributes):
        about = dict(attributes)
        if tag == "form":
            self.found.append((about["action"], {}))
        elif tag in ("select", "datalist"):
            self.select = about.get("name")
        elif tag == "option" and self.select:
            if "selected" in about or self.select not in self.found[-1][1]:
                self.found[-1][1][self.select] = [about["value"]]
        elif tag == "input" and (
            about.get("type") not in ("checkbox", "radio") or "checked" in about
        ):
            self.found[-1][1].setdefault(about["name"], []).append(about.get("value", "on"))

    def at(self, ending):
        return next(fields for action, fields in self.found if action.endswith(ending))


def upload(client, kind, content):
    return client.post(
        "/parks/thar/imports", data={"kind": kind}, files={"file": ("a.csv", content)}
    )


def test_saving_every_settings_form_untouched_changes_nothing(db, client):
    method = {"effectiveness": 0.93, "plots": ["A1", "A2"], "wet": False, "wear_per_pass": 1e-5}
    method |= {"routine_days": 2, "routine_since": "2025-01-01", "included_per_month": 3}
    park = add_park(
        db,
        monthly_tariffs=[2.5] * 12,
        time_of_day={"17:00-22:00": 1.5, "9-12": 0.25},
        curtailment_paid=True,
        soiling={"rate_percent_per_day": 0.3},
        plot_defaults={"dc_losses": 0.11, "bifacial_gain": 0.07, "commissioned": "2020-02-01"},
        planning={
            "working_days": ["mon"],
            "blackout_dates": ["2026-01-26"],
            "budget_per_month": 1e7,
        },
        cleaning_methods=[PARK["cleaning_methods"][0] | method],
    )
    before, manager = park.config, client("manager")
    forms = Forms(manager.get("/parks/thar/settings")).found
    filled = [(to, sent) for to, sent in forms if "/settings/" in to and sent.get("was") != [""]]
    filled = [(to, sent) for to, sent in filled if not re.search("dated|repricing", to)]
    assert [manager.post(to, data=sent).status_code for to, sent in filled] == [200] * 9
    db.refresh(park)
    assert park.config == before


def test_limits_are_set_cleared_and_checked(db, park, client):
    manager, address = client("manager"), "/parks/thar/settings/limits"
    sent = Forms(manager.get("/parks/thar/settings")).at("/limits")
    for text, expected in (("400000", 400_000), ("-5", 400_000), ("", None)):
        manager.post(address, data=sent | {"planning.water_litres_per_day": text})
        db.refresh(park)
        assert park.config.planning.water_litres_per_day == expected


def test_the_guide_switches_open_meteo_on_and_off(db, park, client):
    manager = client("manager")
    for expected in (True, False):
        sent = Forms(manager.get("/parks/thar/setup")).at("open-meteo")
        manager.post("/parks/thar/setup/open-meteo", data=sent)
        db.refresh(park)
        assert park.config.weather.open_meteo is expected


def test_attributes_are_edited_in_the_table_and_survive_the_sheet(db, park, client):
    operator = client("operator")
    (module, *_) = operator.get("/parks/thar/plots/equipment?text=canadian cs6u 330p").json()
    first = plots.of_park(db, park)[0]
    sent = Forms(operator.get("/parks/thar/plots")).at("page=1")
    edits = {
        f"module-{first.id}": module,
        f"dc_kw-{first.id}": "",
        f"tariff_per_kwh-{first.id}": "3",
    }
    operator.post("/parks/thar/plots", data=sent | edits)
    book = openpyxl.load_workbook(io.BytesIO(operator.get("/parks/thar/plots/sheet").content))
    book.active["F2"], buffer = 12, io.BytesIO()
    book.save(buffer)
    operator.post("/parks/thar/plots/sheet", files={"file": buffer.getvalue()})
    first = plots.of_park(db, park)[0]
    assert first.attributes == {"module": module, "tariff_per_kwh": 3, "tilt": 12}


def test_an_outline_is_renamed_and_split_in_its_preview(db, client):
    park = parks.create(db, ParkConfig.model_validate(PARK), by=SYSTEM)
    operator = client("operator")
    page = upload(operator, "plots", outline_file("<b>Untitled"))
    assert "<b>" not in page.text
    sent = Forms(page).at(page.url.path) | {"name-1": "North", "blocks-1": "2", "import": ""}
    operator.post(page.url.path, data=sent)
    assert [plot.name for plot in plots.of_park(db, park)] == ["North.1", "North.2"]


def test_ambiguous_dates_in_a_log_are_asked_about(db, park, client):
    operator = client("operator")
    page = upload(operator, "cleanings", b"plot,date\nA1,03/04/2025\n")
    assert "3 April 2025" in page.text
    operator.post(page.url.path, data={"date_order": "month-first"})
    result = operator.post(page.url.path, data={"import": ""})
    runner.work(int(result.url.path.rpartition("/")[2]))
    assert [cleaning.date.month for cleaning in cleanings.of_park(db, park)] == [3]


def test_a_failed_import_says_why_and_leads_back_to_the_preview(db, park, client):
    operator = client("operator")
    page = upload(operator, "series", DUST)
    sent = Forms(page).at(page.url.path) | {"use-2": "pm10:g/m³", "import": ""}
    result = operator.post(page.url.path, data=sent)
    runner.work(int(result.url.path.rpartition("/")[2]))
    shown = operator.get(result.url.path).text
    assert "cannot be pm10 in the unit g/m³" in shown
    assert page.url.path in shown


def test_another_parks_upload_is_out_of_reach(db, park, client):
    add_park(db, slug="other")
    operator = client("operator")
    address = upload(operator, "series", DUST).url.path.replace("thar", "other")
    assert operator.get(address).status_code == 404
    assert operator.post(address, data={"import": ""}).status_code == 404
