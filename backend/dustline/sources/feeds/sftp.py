"""Files on an SFTP server, whose host key must be known."""

import io
import socket
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice

import paramiko

from dustline.errors import InputError, SourceError
from dustline.sources.feeds.address import TIMEOUT_S, Address, Login
from dustline.sources.feeds.listing import Entry, UnreadableFolderError

_BROKEN = (OSError, EOFError, paramiko.SSHException, paramiko.SFTPError)
_BLOCK_BYTES = 2**19
_KEY_TYPES = (paramiko.Ed25519Key, paramiko.ECDSAKey, paramiko.RSAKey)


class UnknownHostKeyError(SourceError):
    """The server is not the one on record, or none is. No password or key was sent to it."""


class _OnlyThisKey(paramiko.MissingHostKeyPolicy):
    def __init__(self, address: Address, fingerprint: str) -> None:
        self._server, self._fingerprint = address.server, fingerprint

    def missing_host_key(self, client: paramiko.SSHClient, name: str, key: paramiko.PKey) -> None:
        if key.fingerprint == self._fingerprint.rstrip("="):
            return
        problem = "has changed" if self._fingerprint else "is not known"
        raise UnknownHostKeyError(
            f"The host key of {self._server} {problem}. It now shows the {key.algorithm_name} key "
            f"{key.fingerprint}. If the server's keeper confirms that, give it as the feed's host "
            "key (--host-key)."
        )


class SftpServer:
    def __init__(self, client: paramiko.SFTPClient, address: Address) -> None:
        self._client, self._address = client, address

    def entries(self, folder: str) -> list[Entry]:
        try:
            listing = self._client.listdir_attr(folder)
        except UnicodeError:
            raise UnreadableFolderError(f"A name in {folder} is not UTF-8.") from None
        except _BROKEN as error:
            self._require_connection(error)
            raise UnreadableFolderError(f"Cannot list {folder}: {_cause(error)}.") from None
        return [self._entry(folder, facts) for facts in listing if "/" not in facts.filename]

    def _entry(self, folder: str, facts: paramiko.SFTPAttributes) -> Entry:
        name, is_link = facts.filename, stat.S_ISLNK(facts.st_mode or 0)
        if is_link:
            with suppress(*_BROKEN):
                facts = self._client.stat(folder + name)
        size, is_folder = facts.st_size or 0, stat.S_ISDIR(facts.st_mode or 0)
        return Entry(name, size, f"{size} {facts.st_mtime}", facts.st_mtime, is_folder, is_link)

    def modified(self, path: str) -> float | None:
        return None

    def read(self, path: str, most_bytes: int) -> bytes:
        try:
            facts = self._client.stat(path)
            if not stat.S_ISREG(facts.st_mode or stat.S_IFREG):
                raise InputError("It is not an ordinary file.")
            with self._client.open(path, "rb") as file:
                # One large read would copy all that has arrived again for each packet.
                blocks = iter(lambda: file.read(_BLOCK_BYTES), b"")
                return b"".join(islice(blocks, most_bytes // _BLOCK_BYTES + 1))[:most_bytes]
        except _BROKEN as error:
            self._require_connection(error)
            raise InputError(f"It cannot be read: {_cause(error)}.") from None

    def _require_connection(self, error: Exception) -> None:
        """paramiko raises OSError both for a file that is refused and for a lost connection."""
        if not isinstance(error, TimeoutError):
            with suppress(*_BROKEN):
                self._client.normalize(".")
                return
        raise SourceError(
            f"The connection to {self._address.server} broke off.", transient=True
        ) from None


@contextmanager
def connect(address: Address, login: Login) -> Iterator[SftpServer]:
    """Without a fingerprint in `login`, the server must be in this user's ~/.ssh/known_hosts.

    Without a password or a key, this user's own keys in ~/.ssh are tried.
    """
    key = parse_private_key(login.private_key, login.password) if login.private_key else None
    with closing(paramiko.SSHClient()) as client:
        client.set_missing_host_key_policy(_OnlyThisKey(address, login.host_key))
        try:
            if not login.host_key:
                client.load_system_host_keys()
            line = socket.create_connection((address.host, address.port), TIMEOUT_S)
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.connect(
                address.host,
                address.port,
                address.user,
                password=None if key else login.password or None,
                pkey=key,
                sock=line,
                allow_agent=False,
                look_for_keys=not (key or login.password),
                timeout=TIMEOUT_S,
                banner_timeout=TIMEOUT_S,
                auth_timeout=TIMEOUT_S,
                channel_timeout=TIMEOUT_S,
            )
            channel = client.get_transport().open_session()
            channel.settimeout(TIMEOUT_S)
            channel.invoke_subsystem("sftp")
            files = paramiko.SFTPClient(channel)
        except paramiko.BadHostKeyException as error:
            raise UnknownHostKeyError(
                f"The host key of {address.server} is not the one in known_hosts. It now shows "
                f"{error.key.fingerprint}."
            ) from None
        except paramiko.AuthenticationException:
            raise SourceError(
                f"{address.server} refused the password or key of {address.user}."
            ) from None
        except _BROKEN as error:
            raise SourceError(
                f"Cannot connect to {address.server}: {_cause(error)}.", transient=True
            ) from None
        yield SftpServer(files, address)


def parse_private_key(text: str, passphrase: str) -> paramiko.PKey:
    for key_type in _KEY_TYPES:
        with suppress(paramiko.SSHException, ValueError, TypeError, IndexError):
            return key_type.from_private_key(io.StringIO(text), passphrase or None)
    raise InputError(
        "The private key is not an Ed25519, ECDSA or RSA key in OpenSSH's or PEM format, "
        "or the password does not unlock it."
    )


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error).rstrip(".") or "no answer"
