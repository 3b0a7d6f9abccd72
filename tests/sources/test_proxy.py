"""Every client that speaks HTTPS goes through the proxy that the environment names."""

import datetime as dt
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from dustline.errors import SourceError
from dustline.sources import earth_engine, earth_engine_session, stac, webhook
from dustline.sources.archive import MonthRequest
from dustline.sources.open_meteo import OpenMeteo
from tests.support.earth_engine_server import key_file, serving
from tests.support.receivers import LOOPBACK, dead_port
from tests.support.scenes import BOUNDS
from tests.support.stac_server import StacServer

MARCH = MonthRequest("sentinel-2", BOUNDS, dt.date(2025, 3, 1))


class RefusingProxy(BaseHTTPRequestHandler):
    def do_CONNECT(self):
        self.server.asked.add(self.path)
        self.send_error(407)

    def log_message(self, *_):
        pass


def reach_earth_engine(url, _):
    account = earth_engine_session.ServiceAccount.from_key_file(key_file())
    with earth_engine.connect(account, url):
        pass


def reach_band_files(url, folder):
    with serving(StacServer(folder)) as catalogue:
        for day in (1, 2, 3):
            catalogue.add(f"2025-03-0{day}")["assets"]["scl"]["href"] = f"{url}/{day}.tif"
        stac.Catalogue(catalogue.url).fetch(MARCH)


@pytest.mark.parametrize(
    "reach",
    [
        reach_earth_engine,
        reach_band_files,
        lambda url, _: stac.Catalogue(url).fetch(MARCH),
        lambda url, _: OpenMeteo(base_url=url).rain_ensemble((27.5, 71.9)),
        lambda url, _: webhook.send(url, webhook.new_secret(), {}, "id1"),
    ],
    ids=["Earth Engine", "band files", "catalogue", "Open-Meteo", "webhook"],
)
def test_the_proxy_is_used_and_its_password_is_not_shown(reach, monkeypatch, tmp_path):
    monkeypatch.setattr(earth_engine_session, "RETRIES", 0)
    monkeypatch.setattr(stac, "RETRIES", 0)
    monkeypatch.setattr("time.sleep", lambda _: None)
    with (
        serving(ThreadingHTTPServer((LOOPBACK, 0), RefusingProxy)) as proxy,
        dead_port(listening=False) as port,
    ):
        proxy.asked = set()
        for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
            monkeypatch.delenv(name.upper(), raising=False)
        monkeypatch.setenv("HTTPS_PROXY", f"http://me:hunter2@{LOOPBACK}:{proxy.server_port}")
        with pytest.raises(SourceError) as failure:
            reach(f"https://{LOOPBACK}:{port}", tmp_path)
    assert proxy.asked == {f"{LOOPBACK}:{port}"}
    assert failure.value.transient
    assert "hunter2" not in str(failure.value)
