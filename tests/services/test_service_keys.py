import zipfile

import pytest

from dustline.services import installation, service_keys
from dustline.services.access import SYSTEM
from dustline.services.alerts import addresses, delivery
from dustline.settings import settings
from dustline.sources.mail import MailServer
from dustline.store import options
from dustline.store.alerts import AlertKind, Channel, Destination
from dustline.store.encryption import SecretKeyError, decrypt, encrypt
from tests.support.receivers import webhook_server

MAIL = MailServer("smtp.example.org", 587, "starttls", "a@example.org", "ops", "mail-password")
KEY, OTHER_KEY = "a" * 32, "b" * 32


def as_released(db, hook_url="https://hooks.example/private-token"):
    """The secrets as they stood in a database before there was a key."""
    options.put(db, "mail_server", vars(MAIL))
    options.put(db, "earth-engine", {"email": "e", "project": "p", "private_key": "ee-private"})
    hook = {"address": hook_url, "secret": "whsec_c2lnbmluZw==", "kinds": [], "created_by": "a"}
    db.add(destination := Destination(channel=Channel.WEBHOOK, **hook))
    db.commit()
    return destination


@pytest.mark.sqlite_only
def test_old_secrets_are_encrypted_at_the_next_start_and_leave_no_trace(db, tmp_path):
    as_released(db)
    installation.prepare()
    installation.back_up(tmp_path / "backup.zip")

    key_file = settings().data_file("secret.key")
    assert key_file.stat().st_mode & 0o077 == 0
    with zipfile.ZipFile(tmp_path / "backup.zip") as archive:
        written = b"".join(map(archive.read, archive.namelist()))
    written += b"".join(file.read_bytes() for file in key_file.parent.glob("dustline.db*"))
    for secret in ("mail-password", "ee-private", "private-token", "c2lnbmluZw"):
        assert secret.encode() not in written
    assert key_file.read_bytes().strip() not in written
    assert decrypt(addresses.mail_server(db).password) == "mail-password"
    assert service_keys.problems(db) == []


@pytest.mark.postgres_only
def test_without_a_key_services_go_on_and_a_new_secret_asks_for_one(db, configure, dustline):
    configure(secret_key="")
    with webhook_server() as hook:
        destination = as_released(db, hook.url)
        migrated = dustline("migrate")
        assert (migrated.code, "unencrypted" in migrated.err) == (0, True)
        delivery.send_test(db, destination.id, by=SYSTEM)
        assert len(hook.requests) == 1
    addresses.set_mail_server(db, MailServer(**vars(MAIL) | {"password": ""}), by=SYSTEM)
    with pytest.raises(SecretKeyError, match="Set DUSTLINE_SECRET_KEY"):
        addresses.set_mail_server(db, MAIL, by=SYSTEM)
    assert addresses.mail_server(db) == MAIL


@pytest.mark.sqlite_only
def test_a_restore_without_the_key_says_what_to_enter_again(db, park, configure, dustline, client):
    addresses.set_mail_server(db, MAIL, by=SYSTEM)
    addresses.add(db, Channel.WEBHOOK, "https://hooks.example/a", None, list(AlertKind), by=SYSTEM)
    key_file = settings().data_file("secret.key")
    key = key_file.read_text()
    key_file.unlink()
    assert "mail server's password is encrypted and" in dustline("migrate").err
    assert "another key" in client("root").get("/admin/alerts").text

    configure(secret_key=key)
    assert service_keys.problems(db) == []


@pytest.mark.sqlite_only
def test_a_new_key_before_the_old_one_takes_over(db, configure):
    configure(secret_key=KEY)
    addresses.set_mail_server(db, MAIL, by=SYSTEM)
    before = addresses.mail_server(db).password
    configure(secret_key=f"{OTHER_KEY},{KEY}")
    assert (service_keys.encrypt_all(db), service_keys.encrypt_all(db)) == (1, 0)
    configure(secret_key=OTHER_KEY)
    assert decrypt(addresses.mail_server(db).password) == "mail-password"
    with pytest.raises(SecretKeyError, match="another key"):
        decrypt(before)


def test_a_short_key_is_refused(configure):
    configure(secret_key="password")
    with pytest.raises(SecretKeyError, match="at least 32"):
        encrypt("a secret")
