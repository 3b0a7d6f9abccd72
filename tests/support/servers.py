"""Real Postgres and Redis servers, and `dustline` processes, that a test starts for itself."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psycopg

from tests.support.needs import program


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(check, what, timeout=120):
    """The first truthy result of `check`."""
    deadline = time.monotonic() + timeout
    while not (result := check()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def in_background(server):
    """An `http.server` server, which answers during the block and is closed after it."""
    with server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class Postgres:
    def __init__(self, *, durable=False):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        self._programs = Path(program("initdb", *debian)).resolve().parent
        self._folder = Path(tempfile.mkdtemp(prefix="dustline-postgres-"))
        # Postgres refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        self.port = free_port()
        self._options = f"-p {self.port} -h 127.0.0.1 -k '' -N 200" + ("" if durable else " -F")
        self._run(
            "initdb", "--no-sync", "-U", "dustline", "-A", "trust", "-E", "UTF8", "--no-locale"
        )
        self.start()

    def _run(self, name, *arguments, check=True):
        command = [self._programs / name, "-D", self._folder / "data", *arguments]
        done = subprocess.run(command, user=self._user, cwd=self._folder, capture_output=True)
        assert not (check and done.returncode), done.stderr.decode()

    def start(self):
        self._run("pg_ctl", "start", "-w", "-l", self._folder / "log", "-o", self._options)

    def stop(self):
        """As in a power cut: no checkpoint, and open transactions are lost."""
        self._run("pg_ctl", "stop", "-w", "-m", "immediate", check=False)

    def url(self, database="postgres"):
        return f"postgresql://dustline@127.0.0.1:{self.port}/{database}"

    def execute(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(statement)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)


class Redis:
    def __init__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        options = ["--port", str(self.port), "--bind", "127.0.0.1", "--save", ""]
        command = [program("redis-server"), *options]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        eventually(lambda: accepts(self.port), "Redis")

    def stop(self):
        """Whatever it held is gone."""
        self._process.kill()
        self._process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Process:
    """`dustline ARGUMENTS` in a process group of its own, with its output in a file."""

    def __init__(self, *arguments, env=None, command=(sys.executable, "-m", "dustline"), cwd=None):
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.popen = subprocess.Popen(
            [*command, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            env=os.environ | (env or {}),
            cwd=cwd,
            process_group=0,
        )

    @property
    def output(self):
        return Path(self._log.name).read_text()

    def wait_for(self, url, timeout=180):
        def answers():
            assert self.popen.poll() is None, self.output
            with suppress(httpx.TransportError):
                return httpx.get(url, trust_env=False).status_code == 200

        eventually(answers, url, timeout)

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        # pytest shows this when the test has failed.
        print(self.output, file=sys.stderr)
        self._log.close()
