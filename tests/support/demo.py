"""The demo parks, which have data of every kind. They are built once and restored for each test."""

import fcntl

import pytest

from dustline.demo.build import build_demo
from dustline.services import installation as this_installation
from dustline.services import parks
from dustline.services.access import SYSTEM
from dustline.settings import settings


@pytest.fixture(scope="session")
def demo_backup(tmp_path_factory, worker_id):
    own = tmp_path_factory.getbasetemp()
    folder = own if worker_id == "master" else own.parent
    with (folder / "demo.lock").open("w") as lock, pytest.MonkeyPatch.context() as patch:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "demo.zip").exists():
            patch.setenv("DUSTLINE_DATA_DIR", str(folder / "demo"))
            patch.setenv("DUSTLINE_DATABASE_URL", "")
            patch.setenv("DUSTLINE_REDIS_URL", "")
            settings.cache_clear()
            with this_installation.open_database() as db:
                build_demo(db, print)
            this_installation.back_up(folder / "demo.zip")
            this_installation.disconnect()
    settings.cache_clear()
    return folder / "demo.zip"


@pytest.fixture
def demo(demo_backup, db):
    """The Bhadla park, in this test's own database."""
    this_installation.restore(demo_backup)
    return parks.get(db, "bhadla-demo", by=SYSTEM)
