"""Feeds from real OpenSSH, vsftpd, pyftpdlib and Postgres servers on loopback."""

import ftplib
import sqlite3
import uuid
from functools import partial

import paramiko
import psycopg
import pytest

from dustline.errors import InputError, NotAllowedError, SourceError
from dustline.services.access import SYSTEM
from dustline.services.feeds import catalogue, connecting, status
from dustline.sources.feeds import ftp, historian
from tests.support.feeds import add_feed, by_day, imported, output, pull, stored
from tests.support.file_servers import PASSWORD, OpenSsh, Pyftpdlib, Vsftpd, new_key
from tests.support.receivers import dead_port

pytestmark = pytest.mark.sqlite_only

SERVERS = {
    "sftp": OpenSsh,
    "ftp": partial(Vsftpd, "ftp"),
    "ftps": partial(Vsftpd, "ftps"),
    "ftp with MLSD": Pyftpdlib,
}


def kill_within_a_file(server, monkeypatch, name):
    """The server dies when the first blocks of this file, the only large one, have arrived."""
    read, retrieve = paramiko.SFTPFile._read, ftplib.FTP.retrbinary

    def read_block(file, size):
        if file._realpos > 100_000:
            server.kill()
        return read(file, size)

    def retrieve_file(client, command, keep):
        def keep_block(block):
            keep(block)
            if command.endswith(name):
                server.kill()

        return retrieve(client, command, keep_block)

    monkeypatch.setattr(paramiko.SFTPFile, "_read", read_block)
    monkeypatch.setattr(ftplib.FTP, "retrbinary", retrieve_file)


@pytest.mark.parametrize("kind", SERVERS)
def test_a_server_that_dies_in_mid_transfer_loses_and_doubles_nothing(db, park, kind, monkeypatch):
    table = output(days=4)
    days = list(by_day(table).values())
    with SERVERS[kind]() as server:
        server.folder.put("1 first.csv", days[0])
        # Large enough not to fit in the sockets' buffers.
        server.folder.put("2.csv", days[1].assign(remark="x" * 60_000))
        server.folder.put("3.csv.gz", days[2])
        server.folder.put("4.csv", days[3][:10], age_s=5)
        feed = add_feed(db, park, server.url(), login=server.login, plot="A1")
        assert connecting.check(db, park, feed, by=SYSTEM).startswith("Found 4 files")
        with monkeypatch.context() as patch:
            kill_within_a_file(server, patch, "2.csv")
            assert "broke off" in pull(db, park, feed).error
        assert stored(db, park) == imported(db, days[0], plot="A1")
        assert status.of_feed(db, feed).state == "failing"

        server.folder.put("2.csv", days[1])
        server.start()
        pulled = pull(db, park, feed)
        assert (pulled.read, pulled.unfinished, pulled.set_aside) == (2, 1, [])
        server.folder.put("4.csv", days[3])
        before = server.folder.contents()
        assert [pull(db, park, feed).read for _ in range(2)] == [1, 0]
        assert server.folder.contents() == before
    assert stored(db, park) == imported(db, table, plot="A1")
    assert (feed.failing_since, "broke off" in feed.error) == (None, True)


def refusal(db, park, url, **login):
    feed = catalogue.draft(db, park, catalogue.FeedSettings(url=url, **login), by=SYSTEM)
    with pytest.raises(SourceError) as refused:
        connecting.check(db, park, feed, by=SYSTEM)
    assert PASSWORD not in str(refused.value)
    return str(refused.value)


def test_an_sftp_server_must_show_the_known_host_key(db, park, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    other = new_key(tmp_path / "other")
    with OpenSsh() as server:
        url, (host_key, key) = server.url(), server.login.values()
        assert f"is not known. It now shows the ED25519 key {host_key}" in refusal(
            db, park, url, private_key=key
        )
        assert "has changed" in refusal(db, park, url, password=PASSWORD, host_key=other)
        assert server.user not in (server.home / "log").read_text(), "no login was tried"
        assert "refused the password" in refusal(
            db, park, url, password=PASSWORD, host_key=host_key
        )
        assert "No such file" in refusal(db, park, url.replace("/out/", "/in/"), **server.login)

        (tmp_path / ".ssh").mkdir()
        known, name = tmp_path / ".ssh" / "known_hosts", f"[127.0.0.1]:{server.port} "
        known.write_text(name + (tmp_path / "other.pub").read_text())
        assert "not the one in known_hosts" in refusal(db, park, url, private_key=key)
        known.write_text(name + (server.home / "host.pub").read_text())
        server.folder.put("closed.csv", "time,pm10\n").chmod(0)
        server.folder.put("open.csv", output(days=1))
        pulled = pull(db, park, add_feed(db, park, url, login={"private_key": key}, plot="A1"))
    assert (pulled.read, pulled.set_aside) == (
        1,
        [("closed.csv", "It cannot be read: Permission denied.")],
    )


def test_an_ftps_server_must_show_a_trusted_certificate_and_is_never_used_without_tls(db, park):
    with Vsftpd("ftps") as secure, Vsftpd("ftp") as plain:
        assert "is not trusted" in refusal(db, park, secure.url(), password=PASSWORD)
        by_name = secure.url().replace("127.0.0.1", "localhost")
        assert "mismatch" in refusal(db, park, by_name, **secure.login)
        assert "offers no TLS" in refusal(db, park, secure.url(plain.port), **secure.login)
        assert "refused the login" in refusal(db, park, plain.url(), password="wrong")


def test_on_its_own_port_ftps_starts_with_the_handshake(db, park, monkeypatch):
    with Vsftpd("ftps", implicit_ssl="YES") as server:
        monkeypatch.setattr(ftp, "IMPLICIT_TLS_PORT", server.port)
        server.folder.put("a.csv", output(days=1))
        assert pull(
            db, park, add_feed(db, park, server.url(), login=server.login, plot="A1")
        ).changed


def test_a_server_that_is_down_or_silent_is_an_error_and_no_hang(db, park, monkeypatch):
    monkeypatch.setattr(ftp, "TIMEOUT_S", 0.1)
    with dead_port(listening=False) as closed, dead_port(listening=True) as silent:
        assert "refused" in refusal(db, park, f"sftp://a@127.0.0.1:{closed}/", password=PASSWORD)
        assert "timed out" in refusal(db, park, f"ftp://a@127.0.0.1:{silent}/", password=PASSWORD)


@pytest.fixture
def plant_database(postgres):
    postgres.execute(f"CREATE DATABASE {(name := f'historian_{uuid.uuid4().hex}')}")
    with psycopg.connect(postgres.url(name), autocommit=True) as connection:
        connection.execute("CREATE TABLE log (time timestamp, inverter text, kw numeric)")

        def insert(table):
            with connection.cursor().copy("COPY log FROM STDIN") as copy:
                for row in table.to_numpy():
                    copy.write_row(row)

        yield postgres.url(name).replace("@", ":s3cret@"), connection, insert


@pytest.mark.parametrize("where", ["", "WHERE time >= :since"])
def test_a_historian_is_read_as_it_grows_though_the_connection_breaks(
    db, park, plant_database, where, monkeypatch
):
    monkeypatch.setattr(historian, "PAGE_CELLS", 600)
    url, connection, insert = plant_database
    table = output(days=12, step="h")
    late = table[(table["inverter"] == "INV2") & (table["time"] >= "2025-05-09")]
    insert(table.drop(late.index))
    query = f"SELECT time, inverter, kw AS ac_power FROM log {where} ORDER BY time DESC"
    feed = add_feed(db, park, url, login={"query": query}, plot="A1")

    def cut_off(progress, message):
        connection.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )

    assert "The query failed" in pull(db, park, feed, report=cut_off).error
    assert not pull(db, park, feed).error
    insert(late)
    assert [pull(db, park, feed).changed for _ in range(2)] == [True, False]
    assert stored(db, park) == imported(db, table, plot="A1")


def test_a_query_cannot_write(db, park, plant_database):
    url, connection, insert = plant_database
    insert(output(days=1))
    connection.execute(
        "CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM log; SELECT 1'"
    )
    for query in ("DELETE FROM log", "SELECT 1; COMMIT; DELETE FROM log"):
        with pytest.raises(InputError, match="single SELECT"):
            add_feed(db, park, url, login={"query": query})
    for query in (
        "SELECT wipe()",
        "WITH gone AS (DELETE FROM log RETURNING *) SELECT * FROM gone",
        "SELECT $$'$$; COMMIT; DELETE FROM log; SELECT $$'$$",
    ):
        assert "The query failed" in refusal(db, park, url, query=query)
    assert connection.execute("SELECT count(*) FROM log").fetchone() == (96,)


def test_an_sqlite_historian_must_lie_in_an_allowed_folder(db, park, folder, tmp_path):
    with sqlite3.connect(folder.path / "scada.db") as connection:
        output(days=1).to_sql("log", connection, index=False)
    login, before = {"query": "SELECT * FROM log WHERE time >= :since"}, folder.contents()
    pull(db, park, add_feed(db, park, f"sqlite:///{folder.path}/scada.db", login=login, plot="A1"))
    assert stored(db, park) == imported(db, output(days=1), plot="A1")
    assert folder.contents() == before
    with pytest.raises(NotAllowedError):
        add_feed(db, park, f"sqlite:///{tmp_path}/other.db", "other", login)
