"""An admin of one park names the real objects of another, on every route that takes an id.

The answer must be the one for an id that does not exist, and nothing stored may change. Routes
come from the app's own table, and the other park is the newest format's sample, which has rows in
every table.
"""

import itertools
import re

import pytest
import shapely
from sqlalchemy import select

from dustline.services import installation, parks, plots
from dustline.services.access import SYSTEM, Role
from dustline.services.accounts import users
from dustline.services.imports import mappings
from dustline.services.imports.choices import Choices
from dustline.store import schema
from tests.support.clients import client_for, routes
from tests.support.loggers import add_device
from tests.support.parks import add_park
from tests.support.sample import FORMATS

pytestmark = pytest.mark.sqlite_only

MISSING = "987654"
# `{task_id}` is the id of a row of `tasks`, and so on. These are the exceptions.
COLUMNS = {
    "import_id": "batches.id",
    "mapping_id": "saved_mappings.id",
    "missed_id": "missed_passes.id",
    "version": "plans.version",
    "wipe_id": "sensor_wipes.id",
}
# Parts of an address that are no id.
WORDS = {"slug", "kind", "section", "date"}

# A valid value for each required field, so that a request gets as far as looking up its id.
DAY = "2025-04-01"
FIELDS = {
    "action": "drop",
    "decision": "dismissed",
    "day": DAY,
    "first": DAY,
    "last_day": DAY,
    "level": "clean",
    "latitude": 27.5,
    "longitude": 71.9,
    "plot": 1,
    "plot_id": 1,
    "reason": "None",
    "version": 1,
}
JSON_BODIES = {
    "settings": {},
    "labels": [],
    "renaming": {"name": "C1"},
    "split": {"blocks": 2},
    "resumption": {"last_day": DAY},
    "decision": {"decision": "dismissed"},
    "edit-preview|edits": {"action": "drop", "plot": "B1", "first_day": DAY},
    "rejection|skip": {"reason": "None"},
}

# Ids that travel in a form or a query: the method, the address below the park's, the fields, and
# the table that ID is taken from.
SENT_IDS = [
    ("POST", "/cleanings", {"date": DAY, "plot_ids": "ID"}, "plots"),
    ("POST", "/devices", {"name": "south", "plot_id": "ID"}, "plots"),
    ("POST", "/devices/{device_id}/settings", {"plot_id": "ID"}, "plots"),
    ("POST", "/plan/exclusions", {"plot_id": "ID", "first_day": "2999-01-01"}, "plots"),
    ("POST", "/plots", {"tilt-ID": "10"}, "plots"),
    ("POST", "/plots/retirement", {"plot": "ID"}, "plots"),
    ("POST", "/plots/renaming", {"plot": "ID", "name": "C1"}, "plots"),
    ("POST", "/plots/split", {"plot": "ID", "count": "2"}, "plots"),
    ("GET", "/plan/what-if", {"job": "ID"}, "jobs"),
    ("GET", "/satellite", {"scene": "ID"}, "scenes"),
    ("GET", "/satellite/accuracy", {"scene": "ID"}, "scenes"),
    ("GET", "/satellite/labels", {"picture": "ID"}, "scenes"),
]


class Intruder:
    def __init__(self, db):
        installation.restore(FORMATS / f"{schema.revisions()[-1]}.zip")
        self.db = db
        self.theirs = self.stored()
        park = add_park(db, slug="gobi", name="Gobi", plot_count=0)
        plots.save(db, park, [plots.NewPlot("B1", shapely.box(72, 27, 72.01, 27.01))], by=SYSTEM)
        user = users.add(db, "intruder", by=SYSTEM)
        users.set_role(db, park, user, Role.ADMIN, by=SYSTEM)
        self.own = {"slug": "gobi", "device_id": add_device(db, park, plot="B1")[0].id}
        self.client = client_for(db, user)

    def stored(self):
        self.db.rollback()
        tables = schema.metadata().tables
        return {name: self.db.execute(select(table)).all() for name, table in tables.items()}

    def their_ids(self, parameter):
        if parameter == "month":
            return [f"{self.theirs['month_totals'][0].month:%Y-%m}"]
        column = COLUMNS.get(parameter, f"{parameter.removesuffix('_id')}s.id")
        table, _, name = column.partition(".")
        assert self.theirs.get(table), f"Name {{{parameter}}} in COLUMNS, or sample its table."
        return sorted({getattr(row, name) for row in self.theirs[table]})[:3]

    def addresses(self, path):
        """With the other park's ids, and also with the last of them below one's own device."""
        names = [name for name in re.findall(r"\{(\w+)\}", path) if name not in WORDS]
        choices = [self.their_ids(name) for name in names]
        if len(names) > 1:
            choices[0].append(self.own[names[0]])
        for ids in itertools.product(*choices) if names else ():
            yield path.format(slug="gobi", **dict(zip(names, ids, strict=True)))

    def ask(self, method, address):
        if method == "GET":
            sent = {"params": FIELDS}
        elif address.endswith("/files"):
            sent = {"files": {"file": ("readings.csv", b"time\n")}}
        elif address.startswith("/api/"):
            found = (v for k, v in JSON_BODIES.items() if re.search(f"/({k})$", address))
            sent = {"json": next(found, None)}
        else:
            sent = {"data": FIELDS}
        return self.client.request(method, address, follow_redirects=False, **sent)

    def changes(self, before):
        after = self.stored()
        # The intruder's own credentials note when they were last used.
        before = before | {"credentials": self.theirs["credentials"]}
        after["credentials"] = after["credentials"][: len(before["credentials"])]
        return [name for name in before if before[name] != after[name]]


@pytest.fixture
def intruder(db):
    return Intruder(db)


def test_no_address_reaches_an_object_of_another_park_or_user(intruder):
    before, wrong, tried = intruder.stored(), [], set()
    for method, path in routes():
        for address in intruder.addresses(path) if re.search("slug|^/account", path) else ():
            answer = intruder.ask(method, address)
            tried.add((method, path))
            missing = intruder.ask(method, re.sub(r"/\d+(?![\d-])", f"/{MISSING}", address))
            # Removing what is not there leads back to the list, and a stale plan is a conflict.
            refused = answer.status_code in (404, 409, 303) and "no park named" not in answer.text
            # What only a site admin may do is refused before any id is looked at.
            refused |= "Only a site admin" in answer.text
            if not refused or answer.status_code != missing.status_code:
                wrong.append(f"{method} {address}: {answer.status_code} {answer.text[:100]}")
    assert len(tried) > 80
    assert not wrong, "\n".join(["A 422 means that FIELDS or JSON_BODIES lacks a field.", *wrong])
    assert intruder.changes(before) == []


def test_no_form_or_query_reaches_an_object_of_another_park(intruder):
    def answer(method, path, fields, sent_id):
        sent = {k.replace("ID", sent_id): v.replace("ID", sent_id) for k, v in fields.items()}
        address = f"/parks/gobi{path.format(**intruder.own)}"
        how = {"params" if method == "GET" else "data": sent}
        return intruder.client.request(method, address, follow_redirects=False, **how)

    before = intruder.stored()
    for method, path, fields, table in SENT_IDS:
        theirs = answer(method, path, fields, str(intruder.theirs[table][0].id))
        missing = answer(method, path, fields, MISSING)
        assert (path, theirs.status_code) == (path, missing.status_code)
        assert theirs.text == missing.text and "Field required" not in theirs.text, path
    assert intruder.changes(before) == []


def test_changes_to_a_whole_park_leave_the_books_of_another_alone(intruder, db):
    """These routes take no id, but find rows by a date or by a name that both parks use."""
    api, client = "/api/v1/parks/gobi", intruder.client
    settings = client.get(api).json()
    (tractor,) = settings["cleaning_methods"]
    robot = tractor | {"name": "robot", "routine_days": 1, "routine_since": "2000-01-01"}
    gobi = parks.find(db, "gobi")

    for method, path, body in [
        ("PUT", "", settings | {"cleaning_methods": [tractor | {"cost_per_mw": 1}, robot]}),
        ("POST", "/cleanings/repricing", {"since": "2000-01-01"}),
        ("POST", "/methods/renaming", {"method": "tractor", "name": "truck"}),
        ("POST", "/methods/renaming", {"method": "robot", "name": "brush"}),
    ]:
        assert client.request(method, api + path, json=body).status_code == 200, path
    after = intruder.stored()
    for table in ("cleanings", "tasks", "missed_passes", "past_routines", "closed_months"):
        assert intruder.theirs[table], table
        assert [row for row in after[table] if row.park_id != gobi.id] == intruder.theirs[table]


def test_a_parks_pages_and_lists_stay_the_same_when_the_other_parks_are_removed(intruder, db):
    def read():
        paths = [
            p for method, p in routes() if method == "GET" and p.count("{") == p.count("{slug}")
        ]
        own = ["/", "/api/v1/parks", *(path for path in paths if "{slug}" in path)]
        answers = {path: intruder.client.get(path.format(slug="gobi")) for path in own}
        # Workbooks hold the time at which they were made, and pages say how long ago things were.
        return {
            path: re.sub(r"just now|\d+ \w+ ago", "", answer.text).splitlines()
            for path, answer in answers.items()
            if "spreadsheet" not in answer.headers["content-type"]
        }

    beside_others = read()
    for park in parks.visible(db, by=SYSTEM):
        if park.slug != "gobi":
            parks.remove(db, park, by=SYSTEM)
    assert len(beside_others) > 50
    for path, alone in read().items():
        assert beside_others[path] == alone, path


def test_a_mapping_saved_in_one_park_is_not_applied_in_another(db, park):
    mappings.save(db, park, ["time", "dust"], "Mast", Choices(), by=SYSTEM)
    assert mappings.matching(db, park, ["time", "dust"]).name == "Mast"
    assert mappings.matching(db, add_park(db, slug="gobi"), ["time", "dust"]) is None
