"""A fresh installation for each test: once on SQLite and once on Postgres, unless marked."""

import gc
import os
import shutil
import uuid
from contextlib import ExitStack
from typing import get_args

import pytest
from sqlalchemy import create_engine

from dustline.services.jobs import broker
from dustline.services.jobs.kinds import Queue
from dustline.settings import settings
from dustline.store import database, schema
from tests.support.servers import Postgres, Process, Redis


def pytest_configure(config):
    config.addinivalue_line("markers", "sqlite_only: slow, and no SQL in it differs on Postgres")
    config.addinivalue_line("markers", "postgres_only: concerns the production set-up")


def pytest_collection_finish():
    """All that was imported stays to the end, so the garbage collector need not go through it."""
    gc.freeze()


def pytest_generate_tests(metafunc):
    chosen = any("backend" in m.args[0] for m in metafunc.definition.iter_markers("parametrize"))
    if "backend" in metafunc.fixturenames and not chosen:
        marked = metafunc.definition.get_closest_marker
        only = [name for name in ("sqlite", "postgres") if marked(f"{name}_only")]
        metafunc.parametrize("backend", only or ["sqlite", "postgres"])


@pytest.fixture(autouse=True)
def _never_the_developers_installation(tmp_path, monkeypatch):
    for name in list(os.environ):
        if name.startswith("DUSTLINE_") and not name.startswith("DUSTLINE_TEST_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("DUSTLINE_DATA_DIR", str(tmp_path / "data"))
    settings.cache_clear()


@pytest.fixture
def configure(monkeypatch):
    """configure(redis_url=...) sets DUSTLINE_REDIS_URL, here and for processes started later."""

    def set_all(**values):
        for name, value in values.items():
            monkeypatch.setenv(f"DUSTLINE_{name.upper()}", str(value))
        settings.cache_clear()

    return set_all


def _migrated(url):
    engine = create_engine(url)
    schema.migrate(engine)
    engine.dispose()


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        server.execute("CREATE DATABASE migrated")
        _migrated(server.url("migrated").replace("://", "+psycopg://"))
        yield server


@pytest.fixture(scope="session")
def _sqlite_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "dustline.db"
    _migrated(f"sqlite:///{path}")
    return path


@pytest.fixture(scope="session")
def _broker_template(tmp_path_factory):
    """The embedded broker's tables and queues, which take longer to create than most tests."""
    path = tmp_path_factory.mktemp("template") / "broker.db"
    with broker.celery_app(f"sqla+sqlite:///{path}").connection_for_write() as connection:
        for queue in get_args(Queue):
            connection.default_channel.queue_declare(queue)
    return path


@pytest.fixture
def installation(backend, request, configure, _broker_template):
    shutil.copy(_broker_template, settings().data_file("broker.db"))
    with ExitStack() as cleanup:
        # Kept, every test's engine and compiled statements would slow the garbage collector.
        cleanup.callback(database.engine_for.cache_clear)
        if backend == "postgres":
            server, name = request.getfixturevalue("postgres"), f"test_{uuid.uuid4().hex}"
            server.execute(f"CREATE DATABASE {name} TEMPLATE migrated")
            cleanup.callback(server.execute, f"DROP DATABASE {name} WITH (FORCE)")
            configure(
                database_url=server.url(name),
                secret_key="a key that serves the tests and nothing else",
            )
        else:
            template = request.getfixturevalue("_sqlite_template")
            shutil.copy(template, settings().data_file("dustline.db"))
        cleanup.callback(database.engine().dispose)
        yield


@pytest.fixture
def db(installation):
    with database.session() as session:
        yield session


@pytest.fixture
def redis(configure):
    with Redis() as server:
        configure(redis_url=server.url)
        yield server


@pytest.fixture
def start():
    """start("worker", "--queue", "default") runs that command until the test ends."""
    with ExitStack() as running:
        yield lambda *arguments, **options: running.enter_context(Process(*arguments, **options))
