"""The three doors: the command, the API and the pages."""

import csv
import io
from dataclasses import dataclass
from functools import cache

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient

from dustline import cli
from dustline.services import parks
from dustline.services.access import SYSTEM, Role
from dustline.services.accounts import credentials, users
from dustline_web.app import create_app
from dustline_web.dependencies import SESSION_COOKIE, csrf_token

# The app holds no state of its own, so one serves every installation.
web_app = cache(create_app)


def routes():
    """The method and path of every route, from the app's own table."""
    for route in iter_route_contexts(web_app().routes):
        for method in sorted((route.methods or set()) - {"HEAD"}):
            yield method, route.path_format


@dataclass
class Printed:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))


@pytest.fixture
def dustline(capsys):
    """dustline("export", "plots", "thar") runs the command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            cli.main([str(argument) for argument in arguments])
        return Printed(stopped.value.code or 0, *capsys.readouterr())

    return run


def user_with(db, role):
    """A user named for their role, which they hold in every park. 'root' is a site admin."""
    user = users.find(db, role) or users.add(db, role, is_admin=role == "root", by=SYSTEM)
    for park in parks.visible(db, by=SYSTEM) if role != "root" else []:
        users.set_role(db, park, user, Role(role), by=SYSTEM)
    return user


def actor_with(db, role):
    return credentials.actor_of(db, user_with(db, role))


def client_for(db, user):
    """Signed in to the pages, and carrying a token for the API."""
    secret = credentials.start_session(db, user, "tests")
    token = credentials.new_token(db, "tests", by=credentials.actor_of(db, user))
    headers = {"Authorization": f"Bearer {token}", "X-CSRF-Token": csrf_token(secret)}
    client = TestClient(web_app(), headers=headers)
    client.cookies.set(SESSION_COOKIE, secret, domain="testserver.local")
    return client


@pytest.fixture
def client(db):
    """client("manager") is that user's client; client() is a stranger's."""
    return lambda role=None: client_for(db, user_with(db, role)) if role else TestClient(web_app())
