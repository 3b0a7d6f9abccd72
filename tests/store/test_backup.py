import threading
import uuid
import zipfile
from itertools import count

import pytest
from sqlalchemy import func, select

from dustline.errors import InputError
from dustline.services import installation as this_installation
from dustline.services import parks, series
from dustline.services.access import SYSTEM
from dustline.store import database, schema
from dustline.store.series import Batch, Chunk
from tests.support import sample
from tests.support.parks import add_park, hourly


def every_row():
    with database.engine().connect() as connection:
        return {
            table.name: sorted(connection.execute(table.select()), key=lambda row: key(table, row))
            for table in schema.metadata().sorted_tables
        }


def key(table, row):
    return [getattr(row, column.name) for column in table.primary_key]


@pytest.fixture
def move_to_sqlite(configure, tmp_path):
    def move():
        this_installation.disconnect()
        configure(database_url=f"sqlite:///{tmp_path / uuid.uuid4().hex}")

    return move


@pytest.mark.sqlite_only
def test_every_table_survives_the_move_to_postgres_and_back(
    db, dustline, postgres, configure, move_to_sqlite, tmp_path
):
    sample.fill(db)
    original = every_row()
    # Only estimates of format 0001 use that table, and test_formats restores one.
    assert [name for name, rows in original.items() if not rows] == ["estimate_tiles"]
    assert dustline("backup", tmp_path / "there.zip").code == 0

    name = f"moved_{uuid.uuid4().hex}"
    postgres.execute(f"CREATE DATABASE {name}")
    configure(database_url=postgres.url(name))
    assert dustline("restore", tmp_path / "there.zip").code == 0
    assert every_row() == original
    assert dustline("backup", tmp_path / "back.zip").code == 0
    with database.session() as moved:
        assert add_park(moved, slug="next").id == len(original["parks"]) + 1

    move_to_sqlite()
    assert dustline("restore", tmp_path / "back.zip").code == 0
    assert every_row() == original


def test_a_backup_taken_during_imports_holds_each_one_whole(db, park, tmp_path, move_to_sqlite):
    stop = threading.Event()

    def keep_importing():
        with database.session() as own:
            for number in count():
                values = {(None, "pm10"): hourly("2025-01-01", [number])}
                series.store(own, own.merge(park), values, series.Origin("file", "f"), by=SYSTEM)
                if stop.is_set():
                    return

    importer = threading.Thread(target=keep_importing)
    importer.start()
    try:
        taken = [this_installation.back_up(tmp_path / f"{n}.zip") for n in range(4)]
    finally:
        stop.set()
        importer.join()
    assert taken[-1]["batches"] > taken[0]["batches"]
    assert [rows["chunks"] for rows in taken] == [rows["batches"] for rows in taken]

    move_to_sqlite()
    this_installation.restore(tmp_path / "3.zip")
    with database.session() as restored:
        whole = restored.scalar(select(func.count()).select_from(Batch).join(Chunk))
    assert whole == taken[-1]["batches"]


def test_the_id_of_a_deleted_row_is_not_given_out_after_a_restore(
    db, park, tmp_path, move_to_sqlite
):
    parks.remove(db, add_park(db, slug="gone"), by=SYSTEM)
    this_installation.back_up(tmp_path / "backup.zip")
    move_to_sqlite()
    this_installation.restore(tmp_path / "backup.zip")
    with database.session() as restored:
        assert add_park(restored, slug="new").id == 3


def test_a_restore_never_overwrites(park, dustline, tmp_path):
    dustline("backup", tmp_path / "backup.zip")
    before = every_row()
    assert "never overwrites" in dustline("restore", tmp_path / "backup.zip").err
    assert every_row() == before


def test_a_damaged_backup_is_refused_and_leaves_nothing(db, park, dustline, tmp_path):
    whole, cut, partial = (tmp_path / name for name in ("whole.zip", "cut.zip", "partial.zip"))
    dustline("backup", whole)
    parks.remove(db, park, by=SYSTEM)
    cut.write_bytes(whole.read_bytes()[:-200])
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(partial, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, b"" if name == "plots.jsonl" else source.read(name))

    assert "not a whole Dustline backup" in dustline("restore", cut).err
    assert "lists 3 rows of plots" in dustline("restore", partial).err
    assert dustline("park", "list").rows == []


@pytest.mark.sqlite_only
def test_a_backup_replaces_an_older_one_but_no_other_file(park, tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("Keep me.")
    for wrong, cause in ((notes, "not a backup"), (tmp_path, "is a folder")):
        with pytest.raises(InputError, match=cause):
            this_installation.back_up(wrong)
    assert notes.read_text() == "Keep me."
    for _ in range(2):
        assert this_installation.back_up(tmp_path / "dustline.zip")["parks"] == 1
