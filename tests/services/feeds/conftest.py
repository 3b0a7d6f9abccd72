import pytest

from tests.support.feeds import Folder


@pytest.fixture
def folder(tmp_path, configure):
    configure(feed_folders=tmp_path / "plant")
    return Folder(tmp_path / "plant")
