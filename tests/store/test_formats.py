"""Stored data opens, whole, in every later release. The files in formats/ never change."""

import csv
import json
import zipfile

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import func, select, text

from dustline.services.accounts import passwords
from dustline.store import database, schema
from tests.support.crawling import pages
from tests.support.sample import FORMATS, PASSWORD


def test_the_migrations_build_the_tables_that_the_models_describe(db):
    context = MigrationContext.configure(db.connection(), opts={"compare_server_default": True})
    assert compare_metadata(context, schema.metadata()) == []


@pytest.mark.sqlite_only
def test_the_migrations_keep_sqlites_table_options(db):
    created = dict(db.execute(text("SELECT name, sql FROM sqlite_master")).all())
    for name, table in schema.metadata().tables.items():
        options = table.dialect_options["sqlite"]
        assert ("AUTOINCREMENT" in created[name]) == options["autoincrement"], name
        assert ("WITHOUT ROWID" in created[name]) != options["with_rowid"], name


@pytest.mark.parametrize("revision", schema.revisions())
def test_every_format_opens_whole(revision, db, dustline, client):
    assert dustline("restore", FORMATS / f"{revision}.zip").code == 0

    with zipfile.ZipFile(FORMATS / f"{revision}.zip") as archive:
        listed = json.loads(archive.read("manifest.json"))["tables"]
    for name, table in listed.items():
        stored = db.scalar(select(func.count()).select_from(schema.metadata().tables[name]))
        assert (name, stored) == (name, table["rows"])

    for what, lines in json.loads((FORMATS / f"{revision}.json").read_text()).items():
        then = list(csv.DictReader(lines))
        today = dustline("export", what, "thar").rows
        assert then, what
        assert [{column: row[column] for column in then[0]} for row in today] == then

    assert passwords.check(db, "admin", PASSWORD, "127.0.0.1").is_admin
    assert len(pages(client("root"), "/parks/thar")) > 30
    assert dustline("run", "thar", "--as-of", "2025-04-30").code == 0


def test_a_database_from_a_later_release_is_refused_and_left_alone(db, dustline):
    db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    db.commit()
    for command in (["park", "list"], ["migrate"], ["serve", "--port", "0"]):
        refused = dustline(*command)
        assert (refused.code, "newer than this program" in refused.err) == (1, True)
    with database.engine().connect() as connection:
        assert schema.stored_revision(connection) == "9999"
