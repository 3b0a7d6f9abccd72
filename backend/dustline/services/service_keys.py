"""Every stored secret of an outside service: encrypting them, and finding those at fault."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from dustline.store import encryption, options
from dustline.store.alerts import Channel, Destination
from dustline.store.encryption import SecretKeyError
from dustline.store.feeds import Feed

# Each is an option, the field of it that is secret, and what people call that.
_IN_OPTIONS = (
    ("mail_server", "password", "The mail server's password"),
    ("earth-engine", "private_key", "The Earth Engine key"),
)


@dataclass(frozen=True)
class _StoredSecret:
    label: str
    value: str
    replace: Callable[[str], None]


def encrypt_all(db: Session) -> int:
    """Bring secrets from before there was a key, or under an older key, under the present one."""
    changed = 0
    for secret in _stored(db):
        if (renewed := encryption.renewed(secret.value)) != secret.value:
            secret.replace(renewed)
            changed += 1
    db.commit()
    if changed and db.get_bind().dialect.name == "sqlite":
        # The old text would otherwise stay in the file's free pages and in its log.
        for statement in ("VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"):
            db.connection().exec_driver_sql(statement)
        db.commit()
    return changed


def problems(db: Session) -> list[str]:
    """A sentence for each secret that is not encrypted, or that this process cannot decrypt."""
    found = []
    for secret in _stored(db):
        if not encryption.is_encrypted(secret.value):
            found.append(
                f"{secret.label} is stored unencrypted. Set DUSTLINE_SECRET_KEY and restart."
            )
        try:
            encryption.decrypt(secret.value, secret.label)
        except SecretKeyError as error:
            found.append(str(error))
    return list(dict.fromkeys(found))


def _stored(db: Session) -> Iterator[_StoredSecret]:
    for name, field, label in _IN_OPTIONS:
        if value := options.get(db, name).get(field):
            yield _StoredSecret(label, value, partial(_set_option, db, name, field))
    webhooks = db.scalars(select(Destination).where(Destination.channel == Channel.WEBHOOK))
    rows = [
        *((hook, ("address", "secret"), "A webhook's address or secret") for hook in webhooks),
        *(
            (feed, ("password", "private_key"), f"The login of the feed {feed.name}")
            for feed in db.scalars(select(Feed))
        ),
    ]
    for row, columns, label in rows:
        for column in columns:
            if value := getattr(row, column):
                yield _StoredSecret(label, value, partial(setattr, row, column))


def _set_option(db: Session, name: str, field: str, value: str) -> None:
    options.put(db, name, options.get(db, name) | {field: value})
