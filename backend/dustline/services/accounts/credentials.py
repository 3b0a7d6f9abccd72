"""Sessions, personal tokens and one-time links."""

from datetime import timedelta
from enum import StrEnum

from sqlalchemy import ColumnElement, delete, or_, select
from sqlalchemy.orm import Session

from dustline.errors import InputError, NotFoundError
from dustline.services.access import Actor, Role
from dustline.services.secrets import digest, new_secret
from dustline.settings import settings
from dustline.store.accounts import Credential, Membership, User
from dustline.store.base import now

LINK_LIFETIME = timedelta(hours=24)


class CredentialKind(StrEnum):
    SESSION = "session"
    TOKEN = "token"
    PASSWORD_LINK = "password link"
    FIRST_ADMIN_LINK = "first admin link"


def issue(
    db: Session,
    kind: CredentialKind,
    user_id: int | None,
    lifetime: timedelta | None,
    label: str = "",
) -> str:
    """Store a credential, commit, and return its secret, which cannot be read again."""
    secret = new_secret("dl_" if kind == CredentialKind.TOKEN else "")
    db.execute(delete(Credential).where(Credential.expires_at < now()))
    db.add(
        Credential(
            user_id=user_id,
            kind=kind,
            digest=digest(secret),
            label=label[:200],
            expires_at=lifetime and now() + lifetime,
        )
    )
    db.commit()
    return secret


def start_session(db: Session, user: User, browser: str) -> str:
    return issue(
        db, CredentialKind.SESSION, user.id, timedelta(hours=settings().session_hours), browser
    )


def new_token(db: Session, label: str, days: int | None = None, *, by: Actor) -> str:
    """A personal token, which acts with whatever roles its user has at the time."""
    if not label.strip() or not label.isprintable():
        raise InputError("Give the token a name, so that you can tell later what uses it.")
    if days is not None and not 1 <= days <= 3650:
        raise InputError("A token lasts from 1 to 3,650 days, or for ever.")
    return issue(
        db, CredentialKind.TOKEN, by.user_id, timedelta(days=days) if days else None, label.strip()
    )


def valid(kind: CredentialKind, secret: str) -> tuple[ColumnElement[bool], ...]:
    return Credential.kind == kind, Credential.digest == digest(secret), _unexpired()


def actor_for(db: Session, kind: CredentialKind, secret: str) -> Actor | None:
    user = db.scalar(select(User).join(Credential).where(*valid(kind, secret), ~User.disabled))
    return actor_of(db, user) if user else None


def actor_of(db: Session, user: User) -> Actor:
    rows = db.execute(select(Membership.park_id, Membership.role).filter_by(user_id=user.id))
    roles = {park_id: Role(role) for park_id, role in rows}
    return Actor(user.username, user.id, user.is_admin, roles)


def own(db: Session, kind: CredentialKind, *, by: Actor) -> list[Credential]:
    mine = select(Credential).filter_by(user_id=by.user_id, kind=kind).where(_unexpired())
    return list(db.scalars(mine.order_by(Credential.id.desc())))


def revoke(db: Session, credential_id: int, *, by: Actor) -> None:
    mine = delete(Credential).filter_by(id=credential_id, user_id=by.user_id)
    if db.scalar(mine.returning(Credential.id)) is None:
        raise NotFoundError("You have no such session or token.")
    db.commit()


def end_session(db: Session, secret: str) -> None:
    db.execute(delete(Credential).where(*valid(CredentialKind.SESSION, secret)))
    db.commit()


def _unexpired() -> ColumnElement[bool]:
    return or_(Credential.expires_at.is_(None), Credential.expires_at > now())
