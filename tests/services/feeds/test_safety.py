"""Who may make a feed, where it may read, and where its password goes."""

import logging
import os
import zipfile

import pytest

from dustline.errors import ConflictError, InputError, NotAllowedError, NotFoundError
from dustline.services.access import SYSTEM
from dustline.services.feeds import catalogue, editing
from dustline.services.imports.choices import Choices
from dustline.settings import settings
from dustline.sources.feeds.address import Login, parse_address
from dustline.sources.feeds.ftp import parse_list_line
from dustline.sources.feeds.historian import _url
from dustline.store.encryption import decrypt
from tests.support.clients import actor_with
from tests.support.feeds import Folder, add_feed, pull, stored
from tests.support.parks import add_park
from tests.support.receivers import dead_port

pytestmark = pytest.mark.sqlite_only

DUST = "time,pm10\n2025-05-01 10:00,{}\n"


def test_a_parks_admin_cannot_make_a_feed_and_another_park_cannot_reach_it(db, park, folder):
    where = catalogue.FeedSettings(url=folder.url)
    with pytest.raises(NotAllowedError, match="site admin"):
        editing.create(db, park, "a", where, Choices(), by=actor_with(db, "admin"))
    feed = add_feed(db, park, folder.url)
    with pytest.raises(NotFoundError):
        catalogue.get(db, add_park(db, slug="gobi"), feed.id)
    with pytest.raises(ConflictError, match="count twice"):
        add_feed(db, park, folder.url, "again")


def test_a_folder_feed_stays_inside_the_allowed_folders(db, park, folder, tmp_path, configure):
    outside = Folder(tmp_path / "plant-private")
    secret = outside.put("secret.csv", DUST.format(666))
    (folder.path / "door").symlink_to(outside.path)
    for url in (outside.url, f"file://{folder.path}/door/*.csv", f"file://{tmp_path}/*/*.csv"):
        with pytest.raises(NotAllowedError, match="DUSTLINE_FEED_FOLDERS"):
            add_feed(db, park, url)
    with pytest.raises(InputError, match=r"'\.\.'"):
        add_feed(db, park, f"file://{folder.path}/*/%2e%2e/%2e%2e/plant-private/*.csv")

    (folder.path / "link.csv").symlink_to(secret)
    (folder.path / "circle").symlink_to(folder.path)
    (folder.path / "inside.csv").symlink_to(folder.put("real.txt", DUST.format(90)))
    os.mkfifo(folder.path / "pipe.csv")
    os.utime(folder.path / "pipe.csv", (0, 0))
    everywhere = add_feed(db, park, f"file://{folder.path}/**/*.csv")
    assert dict(pull(db, park, everywhere).set_aside) == {
        "link.csv": "It leads outside the folders that feeds may read.",
        "pipe.csv": "It is not an ordinary file.",
    }
    assert pull(db, park, add_feed(db, park, f"file://{folder.path}/d*/*.csv", "door")).read == 0
    assert [value for *_, value in stored(db, park)[None, "pm10"]] == [90]

    configure(feed_folders="")
    assert "names no folder" in pull(db, park, everywhere).error


def test_no_feed_reads_the_installations_own_files(db, park, tmp_path, configure):
    configure(feed_folders=f"/nowhere{os.pathsep}{tmp_path}")
    Folder(settings().data_dir).put("secret.key", DUST.format(1))
    pulled = pull(db, park, add_feed(db, park, f"file://{tmp_path}/*/*.key"))
    assert (pulled.read, len(pulled.set_aside)) == (0, 1)


def test_a_password_reaches_no_output_log_answer_or_backup(
    db, park, dustline, client, caplog, tmp_path
):
    caplog.set_level(logging.DEBUG)
    root, seen = client("root"), []
    with dead_port(listening=False) as port:
        for number, scheme in enumerate(("sftp", "ftps", "postgresql"), 1):
            url = f"{scheme}://ops:hunter2%21@127.0.0.1:{port}/out"
            query = ["--query", "SELECT 1"] * (scheme == "postgresql")
            said = [
                dustline("feed", "add", "thar", scheme, url, *query),
                dustline("feed", "add", "thar", "bad", url.replace(str(port), "x"), *query),
                dustline("feed", "pull", "thar", scheme),
                dustline("feed", "list"),
            ]
            assert [one.code for one in said] == [0, 1, 1, 0]
            api, page = f"/api/v1/parks/thar/feeds/{number}", f"/parks/thar/feeds/{number}"
            answers = [root.get(api), root.post(f"{api}/test"), root.get(page)]
            answers.append(root.put(api, json={"url": url, "every_minutes": 0}))
            assert [answer.status_code for answer in answers] == [200, 502, 200, 422]
            seen += [one.out + one.err for one in said] + [answer.text for answer in answers]
    assert dustline("backup", tmp_path / "all.zip").code == 0
    with zipfile.ZipFile(tmp_path / "all.zip") as archive:
        seen += [archive.read(name).decode() for name in archive.namelist()]
    assert [text for text in [*seen, caplog.text] if "hunter2" in text] == []
    assert [decrypt(feed.password) for feed in catalogue.of_park(db, park)] == ["hunter2!"] * 3
    assert client("admin").get(api).json()["url"] is None


def test_a_saved_password_is_never_sent_to_another_server(db, park):
    feed = add_feed(db, park, "ftp://ops:hunter2@127.0.0.1:2121/a/*.csv")
    for url, password in (
        ("ftp://ops@127.0.0.1:2121/b", "hunter2"),
        ("ftp://ops@127.0.0.1:2122/b", ""),
    ):
        catalogue.change(db, park, feed, catalogue.FeedSettings(url=url), by=SYSTEM)
        assert decrypt(feed.password) == password


@pytest.mark.parametrize(
    "url",
    [
        "/srv/plant",
        "file://srv/plant",
        "http://ops:hunter2@plant.example/",
        "sftp://ops:hunter2/x@plant.example/out",
        "ftp://ops:hunter2%0d%0aDELE@plant.example/",
        "postgresql://ops:x@hunter2@plant.example/db",
        "postgresql://plant.example/db?password=hunter2",
    ],
)
def test_an_address_that_is_wrong_is_refused_without_being_repeated(url):
    with pytest.raises(InputError) as refused:
        parse_address(url)
    assert "hunter2" not in str(refused.value)


def test_a_historian_on_another_machine_must_prove_itself_unless_its_address_says_otherwise():
    def mode(url):
        return _url(parse_address(f"postgresql://ops@{url}"), Login()).query.get("sslmode")

    addresses = ["plant.example/db", "plant.example/db?sslmode=disable", "127.0.0.1/db"]
    assert list(map(mode, addresses)) == ["verify-full", "disable", None]


def test_both_kinds_of_ftp_listing_are_understood():
    lines = [
        "-rw-r--r--    1 104      108         43096 May 15 18:05 min 2025 05 15.csv",
        "drwxr-xr-x+   2 ftp ftp 4096 Jan  3  2024 2024",
        "05-15-25  06:05PM                43096 min 2025 05 15.csv",
        "01-03-2024  09:00       <DIR>          2024",
    ]
    found = [(entry.name, entry.is_folder or entry.size) for entry in map(parse_list_line, lines)]
    assert found == [("min 2025 05 15.csv", 43096), ("2024", True)] * 2
    assert parse_list_line("total 12") is None
