import base64
import hmac
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from sqlalchemy import select, update

from dustline.errors import ConflictError, InputError, NotAllowedError
from dustline.services.access import SYSTEM
from dustline.services.alerts import addresses, delivery, inbox
from dustline.services.alerts.jobs import RETRY
from dustline.services.alerts.raising import AlertKind, raise_alert
from dustline.services.worker.runner import work_all
from dustline.store import database
from dustline.store.alerts import Channel, Delivery
from dustline.store.base import now
from dustline.store.encryption import decrypt
from tests.support.clients import actor_with
from tests.support.parks import add_park
from tests.support.receivers import smtp_server, webhook_server

OPS = "ops@example.org"


@pytest.fixture
def hook():
    with webhook_server() as server:
        yield server


@pytest.fixture
def mailbox(db):
    with smtp_server() as server:
        addresses.set_mail_server(db, server.server(), by=SYSTEM)
        yield server


def listen(db, address, park=None, kinds=tuple(AlertKind)):
    channel = Channel.WEBHOOK if "://" in address else Channel.EMAIL
    return addresses.add(db, channel, address, park, kinds, by=SYSTEM)


def storm(db, park, key="1", title="A dust storm"):
    alert_id = raise_alert(
        db, park, AlertKind.DUST_STORM, key, title, "PM10 is 900 µg/m³.", "/weather"
    )
    db.commit()
    return alert_id


def let_time_pass(db):
    db.execute(update(Delivery).values(due_at=now()))
    RETRY.handler(db)
    db.commit()
    work_all()


def states(db):
    rows = db.execute(select(Delivery.state, Delivery.attempts).order_by(Delivery.id)).all()
    db.commit()
    return rows


def test_an_event_reaches_the_app_the_mailbox_and_the_webhook_once(
    db, park, mailbox, hook, configure
):
    configure(public_url="https://dustline.example.org/")
    listen(db, OPS)
    secret = addresses.signing_secret(listen(db, hook.url))
    alert_id = storm(db, park)
    assert storm(db, park) is None
    work_all()
    let_time_pass(db)

    link = "https://dustline.example.org/parks/thar/weather"
    assert [alert.id for alert in inbox.recent(db, park)] == [alert_id]
    (message,) = mailbox.messages
    assert message["Subject"] == "[Thar Solar Park] A dust storm"
    assert "900 µg/m³" in message.get_content() and link in message.get_content()
    ((headers, body),) = hook.requests
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    expected = base64.b64encode(hmac.digest(base64.b64decode(secret[6:]), signed, "sha256"))
    assert headers["webhook-signature"] == f"v1,{expected.decode()}"
    payload = json.loads(body)
    assert (payload["type"], payload["data"]["park"], payload["data"]["url"]) == (
        "dust_storm",
        "thar",
        link,
    )


def test_an_alert_that_is_rolled_back_is_not_sent_and_can_be_raised_again(db, park):
    raise_alert(db, park, AlertKind.DUST_STORM, "1", "A dust storm")
    db.rollback()
    assert inbox.recent(db, park) == []
    assert storm(db, park) is not None


def test_workers_side_by_side_raise_and_send_an_event_once(db, park, hook):
    listen(db, hook.url)

    def notice(_):
        with database.session() as own:
            alert_id = storm(own, park)
            delivery.deliver_due(own)
            return alert_id

    with ThreadPoolExecutor(4) as pool:
        assert len(list(filter(None, pool.map(notice, range(4))))) == 1
    assert len(hook.requests) == 1


def test_a_failed_delivery_is_tried_again_later_and_costs_the_others_nothing(
    db, park, mailbox, hook
):
    listen(db, hook.url)
    listen(db, OPS)
    hook.statuses.append(503)
    storm(db, park)
    work_all()
    delivery.deliver_due(db)
    assert states(db) == [("waiting", 1), ("sent", 1)]
    let_time_pass(db)
    assert states(db) == [("sent", 2), ("sent", 1)]
    assert (
        len({headers["webhook-id"] for headers, _ in hook.requests}) == len(mailbox.messages) == 1
    )


@pytest.mark.sqlite_only
def test_a_delivery_is_given_up_in_the_end_and_an_admin_can_revive_it(db, park, hook):
    listen(db, hook.url)
    hook.statuses += [500] * 9
    storm(db, park)
    for _ in range(11):
        let_time_pass(db)
    assert states(db) == [("failed", 9)]
    ((failed, _, _),) = addresses.recent_deliveries(db, by=SYSTEM)
    assert failed.error == "The webhook answered 500."
    addresses.send_again(db, failed.id, by=SYSTEM)
    work_all()
    assert states(db) == [("sent", 1)]


def test_an_address_hears_only_of_its_park_and_kinds(db, park, mailbox):
    listen(db, "other-park@example.org", add_park(db, slug="other"))
    listen(db, "jobs@example.org", kinds=[AlertKind.FAILED_JOB])
    listen(db, OPS, park)
    storm(db, park)
    storm(db, None)
    work_all()
    assert mailbox.recipients == [OPS]


def test_peoples_text_stays_text_and_a_demo_says_so(db, park, mailbox):
    park.simulated = "Everything here is simulated."
    listen(db, OPS)
    storm(db, park, title="<b>A1</b>\r\nX-Added: yes\x00")
    work_all()
    (message,) = mailbox.messages
    assert message["Subject"] == "[Thar Solar Park, demo] <b>A1</b> X-Added: yes"
    assert (message.get_content_type(), message["X-Added"]) == ("text/plain", None)
    assert "Everything here is simulated." in message.get_content()


@pytest.mark.sqlite_only
def test_only_a_site_admin_sets_addresses(db, park, mailbox):
    park_admin, known = actor_with(db, "admin"), listen(db, OPS).id
    for attempt in (
        lambda: addresses.add(db, Channel.EMAIL, "me@example.org", park, AlertKind, by=park_admin),
        lambda: addresses.set_mail_server(db, mailbox.server(), by=park_admin),
        lambda: addresses.remove(db, known, by=park_admin),
        lambda: delivery.send_test(db, known, by=park_admin),
    ):
        with pytest.raises(NotAllowedError):
            attempt()


@pytest.mark.sqlite_only
def test_unusable_addresses_are_refused(db, hook):
    for address in (
        "ops",
        f"{OPS}, {OPS}",
        f"{OPS}\nBcc: x",
        "https://",
        hook.url.replace("http", "ftp"),
    ):
        with pytest.raises(InputError):
            listen(db, address)
    listen(db, OPS)
    with pytest.raises(ConflictError, match="already"):
        listen(db, OPS, kinds=[AlertKind.DUST_STORM])


@pytest.mark.sqlite_only
def test_a_saved_password_is_kept_for_its_own_account_only(db, mailbox):
    server = mailbox.server("starttls", username="dustline", password="correct horse")
    addresses.set_mail_server(db, server, by=SYSTEM)
    addresses.set_mail_server(db, replace(server, password="", sender=OPS), by=SYSTEM)
    saved = addresses.mail_server(db)
    assert replace(saved, password=decrypt(saved.password)) == replace(server, sender=OPS)
    with pytest.raises(InputError, match="both the user name and the password"):
        addresses.set_mail_server(db, replace(server, password="", username="other"), by=SYSTEM)
    with pytest.raises(InputError, match="unencrypted"):
        addresses.set_mail_server(db, replace(server, security="none"), by=SYSTEM)


@pytest.mark.sqlite_only
def test_one_refused_message_does_not_hold_back_the_next(db, park, hook):
    listen(db, hook.url)
    hook.statuses.append(400)
    storm(db, park, "1")
    storm(db, park, "2")
    work_all()
    assert states(db) == [("waiting", 1), ("sent", 1)]
