import json
from datetime import date, timedelta

import pytest
import shapely
from sqlalchemy import update

from dustline.errors import ConflictError, InputError, NotAllowedError
from dustline.services import cleanings, plots, series
from dustline.services.access import SYSTEM
from dustline.services.imports import blocks, history, jobs, outlines, tables, uploads
from dustline.services.imports.choices import Choices, PlotChoices
from dustline.services.jobs import queue
from dustline.services.worker import runner
from dustline.store.base import now
from dustline.store.imports import Upload
from tests.support.clients import actor_with
from tests.support.parks import PARK, add_park

DUST = b"time,PM10\n2025-03-14 05:30,100\n2025-03-14 06:30,120\n"


def stored(db, park, quantity, plot=None):
    ids = plot and [plots.named(db, park, [plot])[plot].id]
    found = series.flatten(series.layers(db, park, [quantity], plot_ids=ids))
    return [list(intervals.values) for intervals in found.values()]


def outline_file(name, x=71.9, **properties):
    geometry = shapely.box(x, 27.5, x + 0.0045, 27.504).__geo_interface__
    return json.dumps({"geometry": geometry, "properties": {"name": name, **properties}}).encode()


@pytest.fixture
def saved(tmp_path):
    def write(content):
        path = tmp_path / "file.csv"
        path.write_bytes(content)
        return path

    return write


def test_a_file_imported_twice_changes_nothing_and_undo_brings_older_values_back(
    db, park, dustline, saved
):
    assert dustline("import", "series", "thar", saved(DUST)).code == 0
    assert "nothing changed" in dustline("import", "series", "thar", saved(DUST)).err
    dustline("import", "series", "thar", saved(DUST.replace(b"120", b"999")))
    assert stored(db, park, "pm10") == [[100, 999]]
    newest, _ = history.of_park(db, park)
    assert dustline("import", "undo", "thar", newest.id).code == 0
    assert stored(db, park, "pm10") == [[100, 120]]


@pytest.mark.sqlite_only
@pytest.mark.parametrize(
    ("kind", "content", "options", "cause"),
    [
        ("series", b"", [], "empty"),
        ("series", DUST, ["--timezone", "Mars/Olympus"], "Unknown time zone"),
        ("series", DUST, ["--issued", "soon"], "issued"),
        ("series", b"time,rain,pm10\n2025-03-14,5,0.0001\n", [], "g/m³"),
        ("series", b"time,plot,ac_power\n2025-03-14,A1,5\n2025-03-14,Z,5\n", [], "named 'Z'"),
        ("cleanings", b"plot,date\nA1,2025-03-14\nZ,2025-03-14\n", [], "named 'Z'"),
        ("cleanings", b"plot,date,method\nA1,2025-03-14,\nA2,2025-03-14,drone\n", [], "drone"),
        ("cleanings", b"plot,date\nA1,2025-03-14\nA2,2125-03-14\n", [], "Row 3 lies in the future"),
    ],
)
def test_a_refused_file_names_the_cause_and_stores_nothing(
    db, park, dustline, saved, kind, content, options, cause
):
    printed = dustline("import", kind, "thar", saved(content), *options)
    assert printed.code == 1
    assert cause in printed.err
    assert not (
        history.of_park(db, park) or series.extents(db, park) or cleanings.of_park(db, park)
    )


def test_inspect_prints_what_would_be_stored(dustline, saved):
    printed = dustline("inspect", saved(DUST), "--timezone", "Asia/Kolkata", "--map", "PM10=pm2_5")
    assert (
        printed.out == "time,pm2_5\n2025-03-14T00:00:00+00:00,100\n2025-03-14T01:00:00+00:00,120\n"
    )


def test_a_forecast_is_kept_apart_from_what_happened(db, park, dustline, saved):
    dustline("import", "series", "thar", saved(DUST), "--issued", "2025-03-13T05:30")
    (batch,) = history.of_park(db, park)
    assert batch.issued_at.isoformat() == "2025-03-13T00:00:00+00:00"
    assert stored(db, park, "pm10") == []


def test_cleanings_are_logged_once_and_can_be_undone(db, park, dustline, saved):
    log = saved(b"plot,date,method\na1,2025-03-14,Tractor\n")
    dustline("import", "cleanings", "thar", log)
    assert "nothing changed" in dustline("import", "cleanings", "thar", log).err
    assert [(c.date, c.method) for c in cleanings.of_park(db, park)] == [
        (date(2025, 3, 14), "tractor")
    ]
    (batch,) = history.of_park(db, park)
    history.undo(db, park, batch.id, by=SYSTEM)
    assert cleanings.of_park(db, park) == []


@pytest.mark.sqlite_only
def test_output_far_above_capacity_brings_a_warning(db, park):
    table = tables.preview(db, park, b"time,ac_power\n2025-03-14 12:00,8e6\n", Choices(plot="A1"))
    assert "does not fit the capacity of 'A1'" in table.warnings[0]


def test_a_plot_imported_again_keeps_its_history(db, park):
    before = plots.named(db, park, ["A1"])["A1"].id
    cleanings.record(db, park, [cleanings.NewCleaning(before, date(2025, 3, 14))], by=SYSTEM)
    outlines.import_plots(db, park, outline_file("A1", 71.8, tilt=10), PlotChoices(), by=SYSTEM)
    plot = plots.get(db, park, before)
    assert plot.longitude == pytest.approx(71.80225)
    assert plot.attributes == {"dc_kw": 10_000, "tilt": 10}
    assert len(cleanings.of_park(db, park, plot_id=before)) == 1


def test_blocks_inherit_from_their_plot_which_a_file_does_not_bring_back(db):
    park = add_park(
        db, plot_count=1, cleaning_methods=[PARK["cleaning_methods"][0] | {"plots": ["A1"]}]
    )
    (plot,) = plots.of_park(db, park)
    cleanings.record(db, park, [cleanings.NewCleaning(plot.id, date(2025, 3, 14))], by=SYSTEM)
    blocks.split(db, park, plot, 2, by=SYSTEM)
    outlines.import_plots(db, park, outline_file("A1"), PlotChoices(), by=SYSTEM)
    halves = plots.of_park(db, park)
    assert [(half.name, half.attributes["dc_kw"]) for half in halves] == [
        ("A1.1", 5000),
        ("A1.2", 5000),
    ]
    assert cleanings.last_dates(db, park, park.today())[halves[1].id] == date(2025, 3, 14)
    assert park.config.cleaning_methods[0].plots == ["A1.1", "A1.2"]
    with pytest.raises(ConflictError):
        blocks.split(db, park, plot, 2, by=SYSTEM)


@pytest.mark.sqlite_only
def test_a_sheet_with_unlisted_equipment_changes_no_plot(db, park):
    with pytest.raises(InputError, match="no module named 'Acme 1'"):
        outlines.import_attributes(db, park, b"plot,tilt,module\nA1,5,\nA2,6,Acme 1\n", by=SYSTEM)
    assert all("tilt" not in plot.attributes for plot in plots.of_park(db, park))


def test_a_job_imports_an_upload_and_remembers_its_mapping(db, park):
    operator = actor_with(db, "operator")
    data = b"time,inverter,Out\n2025-03-14 12:00,x,2\n2025-03-14 12:00,y,3\n"
    upload = uploads.add(db, park, "series", "C:\\data\\march.csv", data, by=operator)
    choices = Choices(mapping={"Out": "ac_power:MW"}, assign={"x": "A2", "y": "A2"}, plot="A1")
    uploads.choose(db, park, upload, choices, by=operator)
    job_id = jobs.start(db, park, upload, by=operator, remember=True)
    assert jobs.start(db, park, upload, by=operator) == job_id
    runner.work(job_id)
    assert queue.get(db, park, job_id).result["message"].startswith("Imported march.csv")
    assert stored(db, park, "ac_power", "A2") == [[5000]]
    assert history.of_park(db, park)[0].created_by == "operator"
    assert uploads.waiting(db, park) == []
    april = uploads.add(
        db, park, "series", "april.csv", data.replace(b"-03-", b"-04-"), by=operator
    )
    assert april.choices == {"mapping": choices.mapping, "assign": choices.assign}


def test_uploads_need_an_operator_and_do_not_wait_for_ever(db, park):
    with pytest.raises(NotAllowedError):
        uploads.add(db, park, "series", "a.csv", DUST, by=actor_with(db, "viewer"))
    uploads.add(db, park, "series", "old.csv", DUST, by=SYSTEM)
    db.execute(update(Upload).values(created_at=now() - timedelta(days=4)))
    uploads.add(db, park, "series", "new.csv", DUST, by=SYSTEM)
    uploads.discard_old(db)
    assert [upload.name for upload in uploads.waiting(db, park)] == ["new.csv"]


@pytest.mark.sqlite_only
def test_the_api_previews_imports_and_undoes(db, park, client):
    api, base = client("operator"), "/api/v1/parks/thar/imports"
    file = {"file": ("dust.csv", DUST.replace(b"PM10", b"Sensor"))}
    assert api.post(f"{base}/preview", files=file).json()["questions"][0]["topic"] == "columns"
    assert (
        "not a known setting"
        in api.post(f"{base}/series", files=file, data={"options": '{"x": 1}'}).text
    )
    job = api.post(
        f"{base}/series", files=file, data={"options": '{"mapping": {"Sensor": "pm10"}}'}
    )
    runner.work(job.json()["id"])
    assert stored(db, park, "pm10") == [[100, 120]]
    assert api.delete(f"{base}/{api.get(base).json()[0]['id']}").status_code == 204
    assert stored(db, park, "pm10") == []
    added = api.post(f"{base}/plots", files={"file": outline_file("B", 72)})
    assert "1 added" in added.json()["message"]


@pytest.mark.sqlite_only
def test_plots_that_are_probably_not_as_meant_bring_a_warning(db, park):
    def doubts(name, x=None, **about):
        data = outline_file(name, x or 72 + len(plots.of_park(db, park)) / 10, **about)
        return " ".join(outlines.import_plots(db, park, data, PlotChoices(), by=SYSTEM).notes[1:])

    assert not doubts("sound", dc_kw=10_000, ac_kw=8_000, azimuth=170)
    assert "swapped" in doubts("swapped", x=27.5)
    assert "away from the sun" in doubts("north", azimuth=0, tilt=25)
    assert "does not fit the area" in doubts("megawatts", dc_kw=10)
    assert "AC limit" in doubts("clipped", dc_kw=10_000, ac_kw=8)


@pytest.mark.sqlite_only
def test_a_crews_log_is_stored_with_its_days_shares_and_methods(db, park, dustline, saved):
    [method] = [one.name for one in park.config.cleaning_methods if one.is_wet]
    whole = plots.of_park(db, park)[0].spec(park.config).dc_kw / 0.55
    log = saved(
        "Block,Start,End,Type,Modules cleaned,Status\n"
        f"a1,13-03-2025,16-03-2025,Wet,{whole:.0f},Done\n"
        f"West,17-03-2025,,Foam,{whole / 4:.0f},Done\n"
        "A1,18-03-2025,,Wet,,Cancelled\n".encode()
    )
    assert "--assign 'West=PLOT'" in dustline("import", "cleanings", "thar", log).err
    said = dustline("import", "cleanings", "thar", log, "--assign", "West=A1").err
    assert "no cleaning method named 'Foam'" in said
    assert sorted(
        (c.date.day, c.end_date, c.method, c.share) for c in cleanings.of_park(db, park)
    ) == [
        (13, date(2025, 3, 16), method, None),
        (17, None, None, pytest.approx(0.25, abs=0.001)),
    ]


@pytest.mark.sqlite_only
def test_a_list_in_a_file_gives_inverters_their_plots(db, park, dustline, saved, tmp_path):
    (tmp_path / "list.csv").write_text("Inverter,Plot\nx7,A1\nq2,A2\nk9,A1\n")
    rows = "".join(f"2025-03-14 12:00,{row}\n" for row in ("x7,100", "q2,200", "k9,400"))
    file = saved(f"time,inverter,ac_power\n{rows}".encode())
    dustline("import", "series", "thar", file, "--assign", f"@{tmp_path / 'list.csv'}")
    assert stored(db, park, "ac_power", "A1") == [[500]]


@pytest.mark.sqlite_only
def test_watts_under_the_name_of_kilowatts_are_asked_about(db, park, dustline, saved):
    file = saved(b"time,ac_power\n2025-03-14 12:00,9000000\n")
    command = ("import", "series", "thar", file, "--plot", "A1")
    assert "--map 'ac_power=ac_power:W'" in dustline(*command).err
    dustline(*command, "--map", "ac_power=ac_power:W")
    assert stored(db, park, "ac_power", "A1") == [[9000]]
