"""`dustline serve`, and the commands of docker-compose.yml as plain processes."""

import signal
import socket
import uuid

import psutil
import pytest
import yaml

from dustline.cli.commands.processes import local_address
from dustline.services import installation as this_installation
from dustline.store import estimates
from tests.support.needs import ROOT
from tests.support.parks import add_dusty_weather, add_park
from tests.support.servers import eventually, free_port

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def still_running(processes):
    return [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.sqlite_only
def test_serve_turns_new_data_into_an_estimate_and_ctrl_c_stops_everything(db, start, configure):
    configure(tick_s=1)
    port = free_port()
    server = start("serve", "--port", port)
    server.wait_for(f"http://127.0.0.1:{port}/readyz")
    assert f"http://127.0.0.1:{port}/first-admin#" in server.output

    park = add_park(db)
    add_dusty_weather(db, park)
    eventually(lambda: estimates.current(db, park), "the estimate")

    family = psutil.Process(server.popen.pid).children(recursive=True)
    assert len(family) >= 4
    server.popen.send_signal(signal.SIGINT)
    assert server.popen.wait(60) == 0
    eventually(lambda: not still_running(family), "workers and beat to end")
    assert "Traceback" not in server.output


def test_a_port_in_use_is_a_plain_refusal(dustline):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = dustline("serve", "--port", taken.getsockname()[1])
    assert (refused.code, "already in use" in refused.err) == (1, True)


def test_the_compose_commands_run_a_park_on_postgres_and_redis(postgres, redis, configure, start):
    name, port = f"compose_{uuid.uuid4().hex}", free_port()
    postgres.execute(f"CREATE DATABASE {name}")
    configure(database_url=postgres.url(name), log_json=True, tick_s=1)

    def here(command):
        on_loopback = {"0.0.0.0": "127.0.0.1", "8000": str(port)}
        return [on_loopback.get(word, word) for word in command]

    assert start(*COMPOSE["migrate"]["command"]).popen.wait(120) == 0
    web, worker, _ = (start(*here(COMPOSE[part]["command"])) for part in ("web", "worker", "beat"))
    web.wait_for(f"http://127.0.0.1:{port}/readyz")
    assert start(*COMPOSE["worker"]["healthcheck"]["test"][2:]).popen.wait(120) == 0
    with this_installation.open_database() as db:
        park = add_park(db)
        add_dusty_weather(db, park)
        eventually(lambda: estimates.current(db, park), "the estimate")
    this_installation.disconnect()
    assert '"path": "/readyz", "status": 200' in web.output

    pools = psutil.Process(worker.popen.pid).children(recursive=True)
    worker.popen.kill()
    eventually(lambda: not still_running(pools), "the pools to follow their killed supervisor")


def test_compose_has_no_default_secret_and_checks_each_lasting_service():
    assert COMPOSE["postgres"]["environment"]["POSTGRES_PASSWORD"].startswith(
        "${POSTGRES_PASSWORD:?"
    )
    assert {name for name in COMPOSE if "healthcheck" not in COMPOSE[name]} == {"migrate"}
    assert [name for name in COMPOSE if "ports" in COMPOSE[name]] == ["web"]


def test_the_printed_address_is_one_that_a_browser_opens():
    assert local_address("0.0.0.0", 8000) == "http://127.0.0.1:8000"
    assert local_address("::", 8000) == "http://[::1]:8000"
