"""Serving the app on a socket that is already listening."""

import gc
import os
import socket
import tempfile

import uvicorn
from uvicorn.supervisors import Multiprocess


def run(listener: socket.socket, processes: int = 1) -> None:
    # Connections inherit this. Without it, a small answer waits 40 ms between head and body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        "dustline_web.server:logged_app",
        factory=True,
        workers=processes,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_worker_healthcheck=60,
        timeout_graceful_shutdown=5,
    )
    if processes > 1:
        # The processes pool their request metrics here.
        with tempfile.TemporaryDirectory(prefix="dustline-metrics-") as folder:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
            Multiprocess(config, sockets=[listener]).run()
    else:
        uvicorn.Server(config).run(sockets=[listener])


def logged_app() -> object:
    from dustline import logs
    from dustline_web.app import create_app

    logs.configure()
    app = create_app()
    # A full collection would walk every imported library, and stall all requests meanwhile.
    gc.freeze()
    return app
