"""Secrets that workers must read again, encrypted with a key that the database never holds.

A stored secret is 'fernet:' and a Fernet token, whose key is the SHA-256 of the installation's.
Any other value was stored before there was a key, and is the secret itself.
"""

import base64
import hashlib
import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from cryptography.fernet import Fernet, InvalidToken, MultiFernet

from dustline.errors import ConflictError
from dustline.settings import settings
from dustline.store.database import database_url

KEY_FILE = "secret.key"
SHORTEST_KEY = 32

_PREFIX = "fernet:"


class SecretKeyError(ConflictError):
    """The installation's key is missing, or is not the one that encrypted a secret."""


def is_encrypted(stored: str) -> bool:
    return stored.startswith(_PREFIX)


def encrypt(secret: str) -> str:
    """The form in which to store `secret`. An empty one stays empty, and needs no key."""
    if not secret:
        return ""
    if not (keys := _keys()) and _is_embedded():
        _make_key_file()
        keys = _keys()
    if not keys:
        raise SecretKeyError(
            "Secrets are stored encrypted, and this installation has no key yet. Set "
            "DUSTLINE_SECRET_KEY to the output of `openssl rand -hex 32` for every Dustline "
            "process, restart them, and save this again."
        )
    return _PREFIX + keys[0].encrypt(secret.encode()).decode()


def decrypt(stored: str, what: str = "A stored secret") -> str:
    if not is_encrypted(stored):
        return stored
    if keys := _keys():
        with suppress(InvalidToken):
            return MultiFernet(keys).decrypt(stored.removeprefix(_PREFIX).encode()).decode()
    problem = "with another key" if keys else "and this installation has no key"
    raise SecretKeyError(
        f"{what} is encrypted {problem}. Set DUSTLINE_SECRET_KEY to the key that it was saved "
        "with, or enter the secret again."
    )


def renewed(stored: str) -> str:
    """`stored` under the present key. It is unchanged if it is so already, or cannot be read."""
    with suppress(InvalidToken, IndexError, SecretKeyError):
        _keys()[0].decrypt(stored.removeprefix(_PREFIX).encode())
        return stored
    with suppress(SecretKeyError):
        return encrypt(decrypt(stored))
    return stored


def _is_embedded() -> bool:
    """With Postgres, workers may run on other machines, which would each make another key."""
    return database_url().get_backend_name() == "sqlite"


def _keys() -> list[Fernet]:
    """The first encrypts, and any may decrypt."""
    given = settings().secret_key
    texts = given.get_secret_value().split(",") if given else []
    named = settings().secret_key_file
    file = named or settings().data_dir.expanduser() / KEY_FILE
    try:
        if named or file.exists():
            texts += file.read_text().split()
    except (OSError, UnicodeError):
        raise SecretKeyError(f"Cannot read the key in {file}.") from None
    if any(len(text.strip()) < SHORTEST_KEY for text in texts):
        raise SecretKeyError(
            f"DUSTLINE_SECRET_KEY needs at least {SHORTEST_KEY} random characters, "
            "such as those of `openssl rand -hex 32`."
        )
    digests = (hashlib.sha256(text.strip().encode()).digest() for text in texts)
    return [Fernet(base64.urlsafe_b64encode(digest)) for digest in digests]


def _make_key_file() -> None:
    """It appears whole and for its owner alone. Of two processes that race, the first wins."""
    path = settings().data_file(KEY_FILE)
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
        draft.write(secrets.token_hex(32) + "\n")
        draft.flush()
        os.fsync(draft.fileno())
        with suppress(FileExistsError):
            path.hardlink_to(Path(draft.name))
