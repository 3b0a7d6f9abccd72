"""Limits on credentials and roles that no page shows when they are missing."""

from datetime import timedelta

import pytest

from dustline.errors import ConflictError
from dustline.services.access import SYSTEM, Role
from dustline.services.accounts import credentials, users
from dustline.services.accounts.credentials import CredentialKind
from dustline.store.base import now
from tests.support.clients import actor_with, user_with
from tests.support.parks import add_park

pytestmark = pytest.mark.sqlite_only


def test_a_secret_works_only_as_the_kind_that_it_was_issued_as(db):
    user = user_with(db, "root")
    for issued in CredentialKind:
        secret = credentials.issue(db, issued, user.id, timedelta(hours=1))
        accepted = [kind for kind in CredentialKind if credentials.actor_for(db, kind, secret)]
        assert accepted == [issued]


def test_a_token_ends_after_its_days(db, monkeypatch):
    token = credentials.new_token(db, "Reports", days=2, by=actor_with(db, "root"))
    for days_on, works in ((1.9, True), (2.1, False)):
        monkeypatch.setattr(credentials, "now", lambda days=days_on: now() + timedelta(days))
        assert bool(credentials.actor_for(db, CredentialKind.TOKEN, token)) == works


def test_a_session_that_began_as_its_user_was_disabled_does_not_work(db):
    user = user_with(db, "root")
    users.set_standing(db, user, is_admin=True, disabled=True, by=SYSTEM)
    secret = credentials.start_session(db, user, "tests")
    assert credentials.actor_for(db, CredentialKind.SESSION, secret) is None


def test_a_role_that_changes_in_one_park_stays_in_another(db, park):
    other = add_park(db, slug="gobi")
    user = user_with(db, "manager")
    users.set_role(db, park, user, None, by=SYSTEM)
    assert credentials.actor_of(db, user).roles == {other.id: Role.MANAGER}


def test_an_admin_can_neither_shut_themselves_out_nor_make_a_demo_user_an_admin(db):
    root = actor_with(db, "root")
    with pytest.raises(ConflictError, match="another admin"):
        users.set_standing(db, users.named(db, "root"), is_admin=False, disabled=True, by=root)
    users.admit_demo_users(db)
    visitor = users.named(db, users.DEMO_USERS[Role.VIEWER])
    with pytest.raises(ConflictError, match="cannot be a site admin"):
        users.set_standing(db, visitor, is_admin=True, disabled=False, by=root)
