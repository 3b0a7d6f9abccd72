"""Real OpenSSH, vsftpd and pyftpdlib servers on loopback, each serving a folder of its own."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tests.support.feeds import Folder
from tests.support.needs import program
from tests.support.receivers import LOOPBACK, self_signed
from tests.support.servers import accepts, eventually, free_port

PASSWORD = "s3cret/p@ss"


class _FileServer:
    """As root it runs as `daemon`, and so needs none of the machine's own set-up."""

    scheme = ""

    def __init__(self):
        self.home = Path(tempfile.mkdtemp(prefix=f"dustline-{self.scheme}-"))
        self.folder, self.port = Folder(self.home / "out"), free_port()
        self._run_as = "daemon" if os.geteuid() == 0 else None
        self.user = self._run_as or getpass.getuser()

    def url(self, port=None):
        return f"{self.scheme}://{self.user}@{LOOPBACK}:{port or self.port}{self.folder.path}/*.csv"

    def start(self):
        for path in [self.home, *self.home.iterdir()] if self._run_as else []:
            shutil.chown(path, self._run_as)
        with (self.home / "log").open("ab") as log:
            self._process = subprocess.Popen(
                self._command(), user=self._run_as, stdin=subprocess.DEVNULL, stderr=log, stdout=log
            )

        def listens():
            assert self._process.poll() is None, (self.home / "log").read_text()
            return accepts(self.port)

        eventually(listens, self.scheme)

    def kill(self):
        """As in a power cut: the sessions die too."""
        with suppress(psutil.NoSuchProcess):
            for session in psutil.Process(self._process.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    session.send_signal(signal.SIGKILL)
        self._process.kill()
        self._process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self.home)


def new_key(path):
    """Make a key pair, and return its fingerprint as OpenSSH gives it."""
    keygen = program("ssh-keygen")
    subprocess.run([keygen, "-q", "-t", "ed25519", "-N", "", "-f", path], check=True)
    return subprocess.check_output([keygen, "-l", "-f", path], text=True).split()[1]


class OpenSsh(_FileServer):
    """Without root it cannot check passwords, so its user has a key."""

    scheme = "sftp"

    def __init__(self):
        super().__init__()
        host_key = new_key(self.home / "host")
        new_key(self.home / "user")
        self.login = {"host_key": host_key, "private_key": (self.home / "user").read_text()}

    def _command(self):
        options = {
            "ListenAddress": f"{LOOPBACK}:{self.port}",
            "HostKey": self.home / "host",
            "AuthorizedKeysFile": self.home / "user.pub",
            "StrictModes": "no",
            "PidFile": "none",
            "Subsystem": "sftp internal-sftp",
        }
        given = [f"-o{name}={value}" for name, value in options.items()]
        return [program("sshd", "/usr/sbin"), "-D", "-e", "-f", "/dev/null", *given]


class Vsftpd(_FileServer):
    """It knows no MLSD, and under TLS insists that data connections resume the session."""

    def __init__(self, scheme, **more):
        self.scheme = scheme
        super().__init__()
        self.user, self.login = "anonymous", {"password": PASSWORD}
        (self.home / "passwords").write_text(f"{PASSWORD}\n")
        options = {
            "listen": "YES",
            "listen_address": LOOPBACK,
            "listen_port": self.port,
            "run_as_launching_user": "YES",
            "seccomp_sandbox": "NO",
            "anonymous_enable": "YES",
            "anon_root": self.home,
            "secure_email_list_enable": "YES",
            "email_password_file": self.home / "passwords",
            "delay_failed_login": 0,
            **more,
        }
        if scheme == "ftps":
            self.login["certificate"] = self_signed(self.home)[1].read_text()
            secured = (
                "ssl_enable",
                "allow_anon_ssl",
                "force_anon_logins_ssl",
                "force_anon_data_ssl",
            )
            options |= dict.fromkeys(secured, "YES")
            options["rsa_cert_file"] = self.home / "certificate.pem"
            options["rsa_private_key_file"] = self.home / "key.pem"
        (self.home / "conf").write_text("".join(f"{k}={v}\n" for k, v in options.items()))

    def _command(self):
        return [program("vsftpd", "/usr/sbin"), self.home / "conf"]


class Pyftpdlib(_FileServer):
    """It lists with MLSD, and shows its user only their own folder."""

    scheme = "ftp"

    def __init__(self):
        super().__init__()
        self._run_as, self.user, self.login = None, "logger", {"password": PASSWORD}

    def url(self, port=None):
        return f"ftp://{self.user}@{LOOPBACK}:{port or self.port}/out/*.csv"

    def _command(self):
        where = ["-i", LOOPBACK, "-p", str(self.port), "-d", self.home]
        return [sys.executable, "-m", "pyftpdlib", *where, "-u", self.user, "-P", PASSWORD]


@contextmanager
def stalling_relay(port, after_bytes):
    """A relay to `port` whose first connection stalls once the server has sent this much.

    Yields its own port, and an event that is set at the stall.
    """
    stalled, over = threading.Event(), threading.Event()

    def copy(source, target, limit):
        with suppress(OSError):
            while data := source.recv(4096):
                if (limit := limit - len(data)) < 0 and not stalled.is_set():
                    stalled.set()
                    over.wait()
                target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)
        source.close()

    def serve():
        with suppress(OSError):
            while client := listener.accept()[0]:
                server = socket.create_connection((LOOPBACK, port))
                for ends in ((client, server, float("inf")), (server, client, after_bytes)):
                    ends[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=copy, args=ends, daemon=True).start()

    with socket.create_server((LOOPBACK, 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        try:
            yield listener.getsockname()[1], stalled
        finally:
            over.set()
            listener.shutdown(socket.SHUT_RDWR)
