import re
from datetime import timedelta

import pytest
from sqlalchemy import select, update

from dustline.errors import ConflictError, NotFoundError
from dustline.services import parks
from dustline.services.access import SYSTEM, Role
from dustline.services.accounts import credentials, passwords, users
from dustline.store.accounts import Credential, SignInAttempt
from dustline.store.base import now
from tests.support.clients import client_for

PASSWORD = "a long password"


@pytest.fixture
def lead(db):
    return users.add(db, "Lead", PASSWORD, by=SYSTEM)


def send(browser, path, **fields):
    csrf = re.search(r'name="csrf" content="(\w+)"', browser.get("/sign-in").text)[1]
    return browser.post(path, data={"csrf": csrf, **fields}, follow_redirects=False)


def sign_in(browser, username="lead", password=PASSWORD, **fields):
    return send(browser, "/sign-in", username=username, password=password, **fields)


def signed_in(browser):
    return browser.get("/account", follow_redirects=False).status_code == 200


@pytest.mark.sqlite_only
def test_signing_in_replaces_the_cookie_and_returns_to_the_page_asked_for(client, lead, db):
    browser = client()
    assert str(browser.get("/account?x=1").url).endswith("/sign-in?next=%2Faccount%3Fx%3D1")
    before = browser.cookies["dustline_session"]
    answer = sign_in(browser, next="/account?x=1")
    assert answer.headers["location"] == "/account?x=1"
    assert "HttpOnly" in answer.headers["set-cookie"]
    assert before != browser.cookies["dustline_session"] != db.scalar(select(Credential.digest))
    assert lead.password_hash.startswith("$argon2id$")
    assert signed_in(browser)


@pytest.mark.sqlite_only
@pytest.mark.parametrize("elsewhere", ["//other.example", "/\\other.example", "https://a.example"])
@pytest.mark.sqlite_only
def test_signing_in_never_leads_to_another_site(client, lead, elsewhere):
    assert sign_in(client(), next=elsewhere).headers["location"] == "/"


def test_guessing_is_throttled_alike_for_real_and_unknown_names(client, lead, db):
    browser = client()
    for username in ("lead", "nobody"):
        answers = [sign_in(browser, username, "wrong") for _ in range(6)]
        assert [answer.status_code for answer in answers] == [401] * 5 + [429]
        assert "name or password is wrong" in answers[0].text
        assert 800 < int(answers[-1].headers["retry-after"]) <= 901
    assert sign_in(browser).status_code == 429
    assert passwords.check(db, "lead", PASSWORD, "another address") is lead

    db.execute(update(SignInAttempt).values(at=now() - timedelta(minutes=16)))
    db.commit()
    assert sign_in(browser).status_code == 303


def test_sessions_expire_and_end_with_sign_out(client, lead, db):
    leaving, staying = client(), client()
    sign_in(leaving), sign_in(staying)
    send(leaving, "/sign-out")
    assert (signed_in(leaving), signed_in(staying)) == (False, True)
    db.execute(update(Credential).values(expires_at=now() - timedelta(seconds=1)))
    db.commit()
    assert not signed_in(staying)


@pytest.mark.sqlite_only
def test_a_user_revokes_their_own_credentials_and_nobody_elses(client, lead, db):
    browser, other = client_for(db, lead), client("viewer")
    (token,) = credentials.own(
        db, credentials.CredentialKind.TOKEN, by=credentials.actor_of(db, lead)
    )
    assert other.post(f"/account/credentials/{token.id}/revoke").status_code == 404
    assert browser.get("/api/v1/parks").status_code == 200
    browser.post(f"/account/credentials/{token.id}/revoke")
    assert browser.get("/api/v1/parks").status_code == 401


@pytest.mark.sqlite_only
def test_a_token_is_shown_once(client, lead, db):
    browser = client_for(db, lead)
    token = re.search(r"dl_[\w-]+", browser.post("/account/tokens", data={"label": "bi"}).text)[0]
    assert token not in browser.get("/account").text
    bearer = {"Authorization": f"Bearer {token}"}
    assert client().get("/api/v1/parks", headers=bearer).status_code == 200


def test_a_password_link_works_once_and_ends_everything_older(client, lead, db):
    old = client_for(db, lead)
    secret = passwords.new_link(db, lead, by=SYSTEM)
    choose = {"secret": secret, "password": "a newer password"}
    assert send(client(), "/choose-password", secret=secret, password="short").status_code == 422
    assert send(client(), "/choose-password", **choose).status_code == 303
    assert send(client(), "/choose-password", **choose).status_code == 404
    assert (signed_in(old), old.get("/api/v1/parks").status_code) == (False, 401)
    assert sign_in(client(), password="a newer password").status_code == 303


@pytest.mark.sqlite_only
def test_changing_a_password_takes_the_current_one_and_ends_other_sessions(lead, db):
    here, elsewhere = client_for(db, lead), client_for(db, lead)
    new = {"password": "a newer password"}
    assert here.post("/account/password", data=new | {"current": "wrong"}).status_code == 401
    here.post("/account/password", data=new | {"current": PASSWORD})
    assert (signed_in(here), signed_in(elsewhere)) == (True, False)


@pytest.mark.sqlite_only
def test_a_disabled_user_is_out_at_once(client, lead, db):
    browser = client_for(db, lead)
    client("root").post("/admin/users/standing", data={"username": "lead", "standing": "disabled"})
    assert not signed_in(browser)
    assert sign_in(client()).status_code == 401


def test_the_first_admin_needs_the_printed_link_and_there_is_no_second(db):
    first, second = users.first_admin_link(db), users.first_admin_link(db)
    with pytest.raises(NotFoundError):
        users.add_first_admin(db, "a guess", "root", PASSWORD)
    assert users.add_first_admin(db, first, "root", PASSWORD).is_admin
    with pytest.raises(NotFoundError):
        users.add_first_admin(db, second, "other", PASSWORD)
    assert users.first_admin_link(db) is None


@pytest.mark.sqlite_only
def test_demo_users_exist_only_in_the_demo_and_never_reach_a_real_park(client, db, park, configure):
    parks.create(db, park.config.model_copy(update={"slug": "demo"}), by=SYSTEM, simulated="All.")
    users.admit_demo_users(db)
    browser = client()
    assert send(browser, "/sign-in/demo", role="admin").status_code == 404

    configure(demo_sign_in=True)
    send(browser, "/sign-in/demo", role="admin")
    assert browser.get("/parks/demo/jobs").status_code == 200
    assert browser.get("/parks/thar/jobs").status_code == 404
    with pytest.raises(ConflictError):
        users.set_role(db, park, users.named(db, "demo admin"), Role.VIEWER, by=SYSTEM)

    visitor = credentials.actor_of(db, users.named(db, "demo admin"))
    token = {"Authorization": f"Bearer {credentials.new_token(db, 'Kept', by=visitor)}"}
    assert browser.get("/api/v1/parks", headers=token).status_code == 200

    configure(demo_sign_in=False)
    assert not signed_in(browser)
    assert browser.get("/api/v1/parks", headers=token).status_code == 401
