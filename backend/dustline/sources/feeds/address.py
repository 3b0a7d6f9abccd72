"""A feed's address, split into its parts and parted from its password."""

import re
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import quote, unquote, urlsplit

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from dustline.errors import InputError

Transport = Literal["folder", "sftp", "ftp", "ftps", "database"]

TIMEOUT_S = 20
EXAMPLES = (
    "file:///folder/*.csv, sftp://user@host/folder/*.csv, ftp://…, ftps://… or postgresql://…"
)

_PORTS: dict[Transport, int] = {"sftp": 22, "ftp": 21, "ftps": 21}
_DATABASES = ("postgresql", "postgres", "sqlite", "mysql", "mariadb", "mssql", "oracle")
_SECRET_PARAMETER = re.compile(r"(?i)pass|pwd|secret|token|odbc_connect")


@dataclass(frozen=True)
class Login:
    """What lets Dustline in, and what proves the server to be the right one."""

    password: str = field(default="", repr=False)
    private_key: str = field(default="", repr=False)
    host_key: str = ""
    """An SFTP server's fingerprint, as 'SHA256:…'."""
    certificate: str = ""
    """In PEM, an FTPS server's own certificate or that of its private authority."""


@dataclass(frozen=True)
class Address:
    """`url` is safe to show and to store: it never holds the password."""

    url: str
    transport: Transport
    host: str = ""
    port: int = 0
    user: str = ""
    path: str = ""
    password: str = field(default="", repr=False)

    @property
    def server(self) -> str:
        return f"{self.host}:{self.port}" if self.port else self.host


def parse_address(url: str) -> Address:
    """No refusal repeats `url`, since it may hold a password."""
    url = url.strip()
    scheme, separator, rest = url.partition("://")
    scheme = scheme.lower()
    if not url.isprintable() or len(url) > 2000:
        raise InputError("The address is too long, or holds a character that cannot be printed.")
    if separator and scheme == "file":
        return _folder(rest)
    for transport in _PORTS:
        if separator and scheme == transport:
            return _server(transport, rest)
    if separator and scheme.partition("+")[0] in _DATABASES:
        return _database(f"{scheme}://{rest}")
    raise InputError(f"A feed's address looks like {EXAMPLES}.")


def _folder(rest: str) -> Address:
    path = rest.removeprefix("localhost")
    if not path.startswith("/"):
        raise InputError("Give a folder from the root, with three slashes: file:///folder/*.csv.")
    return Address(f"file://{path}", "folder", path=_path(path))


def _server(transport: Transport, rest: str) -> Address:
    # The path is cut off first, since '?' and '[' are wildcards in it.
    authority, _, path = rest.partition("/")
    credentials, _, server = authority.rpartition("@")
    user, _, password = map(unquote, credentials.partition(":"))
    try:
        parts = urlsplit(f"//{server}")
        host, port = parts.hostname or "", parts.port
    except ValueError:
        host, port = "", None
    if not re.fullmatch(r"[\w.:-]+", host) or port == 0 or (not credentials and "@" in path):
        raise InputError(
            f"The address must look like {transport}://user@host:port/folder/*.csv. "
            "In a password, write / as %2F."
        )
    if not (user + password).isprintable():
        raise InputError("The user name or the password holds a character that cannot be printed.")
    if transport == "sftp" and not user:
        raise InputError("Name the user, as in sftp://user@host/folder/*.csv.")
    login = f"{quote(user, safe='')}@" if user else ""
    url = f"{transport}://{login}{server}/{path}"
    return Address(
        url, transport, host, port or _PORTS[transport], user, _path(f"/{path}"), password
    )


def _path(written: str) -> str:
    path = unquote(written)
    if not path.isprintable() or ".." in path.split("/"):
        raise InputError("A feed's path cannot hold '..' or a character that cannot be printed.")
    return path


def _database(written: str) -> Address:
    try:
        url = make_url(written)
    except (ArgumentError, ValueError):
        url = None
    if url is None or "@" in (url.host or ""):
        raise InputError(
            "A database's address looks like postgresql://user@host/name. "
            "In a password, write @ as %40."
        )
    if any(map(_SECRET_PARAMETER.search, url.query)):
        raise InputError("Give the password as in user:password@host, and not after the '?'.")
    shown = url._replace(password=None).render_as_string()
    host, user, password = url.host or "", url.username or "", url.password or ""
    return Address(shown, "database", host, url.port or 0, user, url.database or "", password)
