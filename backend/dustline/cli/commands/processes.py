"""`serve`, `demo`, `worker`, `beat` and `health`."""

import os
import signal
import socket
import threading
from contextlib import suppress
from typing import Annotated

import typer

from dustline.cli.app import app
from dustline.cli.terminal import say
from dustline.errors import DustlineError, InputError

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535)]


@app.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    web_only: Annotated[
        bool, typer.Option("--web-only", help="Leave workers and beat to other processes.")
    ] = False,
    processes: Annotated[int, typer.Option(min=1, help="How many processes serve pages.")] = 1,
) -> None:
    """Serve the dashboard, with its workers and scheduler."""
    _serve(_listen(host, port), web_only=web_only, processes=processes)


@app.command()
def demo(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Build the demo parks, then serve them with one-click sign-in."""
    os.environ["DUSTLINE_DEMO_SIGN_IN"] = "1"
    listener = _listen(host, port)

    from dustline.demo.build import build_demo, queue_backtest
    from dustline.services import installation
    from dustline.services.accounts import users

    with installation.open_database() as db:
        build_demo(db, say)
        users.admit_demo_users(db)
        queue_backtest(db)
    _serve(listener)


@app.command()
def worker(
    queue: Annotated[
        list[str] | None,
        typer.Option(help="default, ingest or imagery; repeatable. Default: a pool for each."),
    ] = None,
    concurrency: Annotated[int, typer.Option(min=1, help="Jobs at a time.")] = 2,
) -> None:
    """Do background jobs."""
    if unknown := set(queue or []) - {"default", "ingest", "imagery"}:
        raise InputError(f"There is no queue {unknown.pop()!r}; use default, ingest or imagery.")

    from dustline.services import installation
    from dustline_workers import processes

    installation.prepare()
    if queue:
        processes.work(queue, concurrency)
    else:
        with _until_stopped(), processes.running(processes.pools(concurrency)):
            threading.Event().wait()


@app.command()
def beat() -> None:
    """Start regular work on time. One is enough; a second does no harm."""
    from dustline_workers import processes

    processes.beat()


@app.command()
def health() -> None:
    """Succeed if the database answers and background work is getting done."""
    from dustline.services import installation
    from dustline.services.health import workers_alive

    with installation.open_database() as db:
        if not workers_alive(db):
            raise DustlineError("No tick has come through lately: check beat, broker and workers.")
    say("The database answers and workers are running.")


def _until_stopped() -> suppress:
    """Ctrl-C and SIGTERM both end the block quietly."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    return suppress(KeyboardInterrupt)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise InputError(f"Cannot listen on {host}:{port}: {cause}. See --host, --port.") from None


def local_address(host: str, port: int) -> str:
    """Where a browser on this machine finds the server. Browsers refuse 0.0.0.0."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _serve(listener: socket.socket, *, web_only: bool = False, processes: int = 1) -> None:
    from dustline.services import installation
    from dustline.services.accounts import users
    from dustline.settings import settings
    from dustline_web import server
    from dustline_workers.processes import beat, pools, running

    address = settings().public_url or local_address(*listener.getsockname()[:2])
    with installation.open_database() as db:
        if secret := users.first_admin_link(db):
            say(f"Create the first admin at {address.rstrip('/')}/first-admin#{secret}")
    with _until_stopped(), running([] if web_only else [*pools(), beat]):
        say(f"Dustline is at {address} (Ctrl-C stops it)")
        server.run(listener, processes)
