"""Files on an FTP server, in the clear or under TLS with a verified certificate."""

import ftplib
import re
import socket
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime

from dustline.errors import InputError, SourceError
from dustline.sources.feeds.address import TIMEOUT_S, Address, Login
from dustline.sources.feeds.listing import Entry, UnreadableFolderError

IMPLICIT_TLS_PORT = 990

_UNIX_LINE = re.compile(
    r"(?P<kind>[-dl])\S{9,10}\s.*?\s(?P<size>\d+)\s+"
    r"(?P<when>\w{3}\s+\d{1,2}\s+(?:\d{4}|\d{1,2}:\d\d))\s+(?P<name>.+?)(?: -> .*)?"
)
_WINDOWS_LINE = re.compile(
    r"(?P<when>\d\d-\d\d-\d{2,4}\s+\d\d:\d\d(?:[AP]M)?)\s+(?:(?P<kind><DIR>)|(?P<size>\d+))\s+"
    r"(?P<name>.+)"
)


class _SecureFtp(ftplib.FTP_TLS):
    def start_tls_at_once(self, host: str, port: int) -> None:
        """Port 990 expects the handshake before its greeting."""
        self.host, self.port = host, port
        line = socket.create_connection((host, port), TIMEOUT_S)
        self.af = line.family
        self.sock = self.context.wrap_socket(line, server_hostname=host)
        self.file = self.sock.makefile("r", encoding=self.encoding)
        self.welcome = self.getresp()

    def ntransfercmd(
        self, cmd: str, rest: int | str | None = None
    ) -> tuple[socket.socket, int | None]:
        """vsftpd and FileZilla accept only data connections that resume the login's session."""
        line, size = ftplib.FTP.ntransfercmd(self, cmd, rest)
        assert isinstance(self.sock, ssl.SSLSocket)
        secured = self.context.wrap_socket(
            line, server_hostname=self.host, session=self.sock.session
        )
        return secured, size


class FtpServer:
    def __init__(self, client: ftplib.FTP, address: Address) -> None:
        self._client, self._address = client, address
        self._home = client.pwd().rstrip("/")
        self._lists_facts = True

    def entries(self, folder: str) -> list[Entry]:
        with self._connected():
            try:
                self._client.cwd(self._absolute(folder))
                return [entry for entry in self._listing() if "/" not in entry.name]
            except ftplib.error_perm as error:
                raise UnreadableFolderError(f"Cannot list {folder}: {_cause(error)}.") from None

    def _listing(self) -> list[Entry]:
        if self._lists_facts:
            try:
                return [_from_facts(*listed) for listed in self._client.mlsd()]
            except ftplib.error_perm:
                self._lists_facts = False
        lines: list[str] = []
        self._client.retrlines("LIST", lines.append)
        entries = [entry for line in lines if (entry := parse_list_line(line))]
        if len(lines) > 1 and not entries:
            raise SourceError(f"{self._address.server} lists its files in an unknown format.")
        return entries

    def modified(self, path: str) -> float | None:
        with self._connected(), suppress(ftplib.error_perm):
            return _seconds(self._client.sendcmd(f"MDTM {self._absolute(path)}")[4:])
        return None

    def read(self, path: str, most_bytes: int) -> bytes:
        data = bytearray()

        def keep(block: bytes) -> None:
            data.extend(block)
            if len(data) > 2 * most_bytes + 2**20:
                raise SourceError(f"{path} is far larger than it was listed.", transient=True)

        with self._connected():
            try:
                self._client.retrbinary(f"RETR {self._absolute(path)}", keep)
            except ftplib.error_perm as error:
                raise InputError(f"It cannot be read: {_cause(error)}.") from None
        return bytes(data[:most_bytes])

    def _absolute(self, path: str) -> str:
        return self._home + path[1:] if path.startswith("./") else path

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except UnicodeError:
            raise SourceError(f"A name on {self._address.server} is not UTF-8.") from None
        except ftplib.all_errors as error:
            raise SourceError(
                f"The connection to {self._address.server} broke off: {_cause(error)}.",
                transient=True,
            ) from None


@contextmanager
def connect(address: Address, login: Login) -> Iterator[FtpServer]:
    client = (
        _SecureFtp(context=tls_context(login.certificate), timeout=TIMEOUT_S)
        if address.transport == "ftps"
        else ftplib.FTP(timeout=TIMEOUT_S)
    )
    with closing(client):
        try:
            _log_in(client, address, login)
            server = FtpServer(client, address)
        except ssl.SSLCertVerificationError as error:
            raise SourceError(
                f"The certificate of {address.server} is not trusted: "
                f"{error.verify_message.rstrip('.')}. If it is the plant's own, give it or its "
                "authority's as the feed's certificate (--certificate)."
            ) from None
        except (ftplib.Error, OSError, EOFError, UnicodeError) as error:
            raise SourceError(
                f"Cannot connect to {address.server}: {_cause(error)}.", transient=True
            ) from None
        yield server


def _log_in(client: ftplib.FTP, address: Address, login: Login) -> None:
    if not isinstance(client, _SecureFtp):
        client.connect(address.host, address.port)
    elif address.port == IMPLICIT_TLS_PORT:
        client.start_tls_at_once(address.host, address.port)
    else:
        client.connect(address.host, address.port)
        try:
            client.auth()
        except ftplib.error_perm:
            raise SourceError(f"{address.server} offers no TLS, so no login was sent.") from None
    try:
        client.login(address.user, login.password)
    except ftplib.error_perm:
        # The server's own words are left out: some repeat what they were sent.
        user = address.user or "the anonymous user"
        raise SourceError(f"{address.server} refused the login of {user}.") from None
    if isinstance(client, _SecureFtp):
        client.prot_p()


def tls_context(certificate: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cadata=certificate or None)
    except (ssl.SSLError, ValueError, TypeError):
        raise InputError(
            "The certificate must be in PEM: '-----BEGIN CERTIFICATE-----…'."
        ) from None


def parse_list_line(line: str) -> Entry | None:
    """A line of LIST. Its time is in an unknown zone, so it serves only to notice a change."""
    found = _UNIX_LINE.fullmatch(line) or _WINDOWS_LINE.fullmatch(line)
    if found is None:
        return None
    size, kind = int(found["size"] or 0), found["kind"]
    version = f"{size} {found['when']}"
    return Entry(found["name"], size, version, None, kind in ("d", "<DIR>"), kind == "l")


def _from_facts(name: str, facts: dict[str, str]) -> Entry:
    kind, when, size = facts.get("type", "").lower(), facts.get("modify", ""), facts.get("size", "")
    if kind in ("cdir", "pdir"):
        return Entry(".", is_folder=True)
    length = int(size) if size.isdecimal() else 0
    return Entry(name, length, f"{size} {when}", _seconds(when), kind == "dir", "link" in kind)


def _seconds(stamp: str) -> float | None:
    with suppress(ValueError):
        return datetime.strptime(stamp[:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC).timestamp()
    return None


def _cause(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error).rstrip(".")[:200] or "no answer"
