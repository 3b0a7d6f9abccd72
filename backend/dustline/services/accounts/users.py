"""Users and their roles in parks."""

import re

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from dustline.errors import ConflictError, InputError, NotFoundError
from dustline.services.access import SYSTEM, Actor, Role
from dustline.services.accounts import credentials, passwords
from dustline.services.accounts.credentials import CredentialKind
from dustline.settings import settings
from dustline.store.accounts import Credential, Membership, User
from dustline.store.base import upsert
from dustline.store.parks import Park

# One for each role in the demo parks. They have no password, and their names cannot be chosen.
DEMO_USERS = {role: f"demo {role}" for role in Role}


def add(
    db: Session, username: str, password: str | None = None, *, is_admin: bool = False, by: Actor
) -> User:
    by.require_admin()
    username = username.strip().lower()
    if not re.fullmatch(r"[\w.@+-]{1,100}", username):
        raise InputError("A user name is an e-mail address or one word of letters and digits.")
    if find(db, username):
        raise ConflictError(f"A user named {username!r} exists already.")
    password_hash = None if password is None else passwords.hashed(password)
    user = User(username=username, password_hash=password_hash, is_admin=is_admin)
    db.add(user)
    db.commit()
    return user


def find(db: Session, username: str) -> User | None:
    name = username.strip().lower()
    return db.scalar(select(User).filter_by(username=name)) if name.isprintable() else None


def named(db: Session, username: str) -> User:
    if user := find(db, username):
        return user
    raise NotFoundError(f"There is no user named {username!r}.")


def everyone(db: Session, *, by: Actor) -> list[User]:
    by.require_admin()
    return list(db.scalars(select(User).order_by(User.username)))


def set_standing(db: Session, user: User, *, is_admin: bool, disabled: bool, by: Actor) -> None:
    by.require_admin()
    if user.id == by.user_id:
        raise ConflictError("Ask another admin to change your own account.")
    if is_admin and user.username in DEMO_USERS.values():
        raise ConflictError("A demo user needs no password, and so cannot be a site admin.")
    user.is_admin, user.disabled = is_admin, disabled
    if disabled:
        db.execute(delete(Credential).filter_by(user_id=user.id))
    db.commit()


def set_role(db: Session, park: Park, user: User, role: Role | None, *, by: Actor) -> None:
    """Give `user` a role in the park, or with None take it away."""
    by.require(park, Role.ADMIN)
    if role and user.username in DEMO_USERS.values() and not park.simulated:
        raise ConflictError("A demo user needs no password, and so cannot join a real park.")
    db.execute(delete(Membership).filter_by(user_id=user.id, park_id=park.id))
    if role is not None:
        db.add(Membership(user_id=user.id, park_id=park.id, role=role))
    db.commit()


def members(db: Session, park: Park, *, by: Actor) -> list[tuple[User, Role]]:
    by.require(park, Role.ADMIN)
    rows = select(User, Membership.role).join(Membership).where(Membership.park_id == park.id)
    return [(user, Role(role)) for user, role in db.execute(rows.order_by(User.username))]


def admit_demo_users(db: Session) -> None:
    """Give each demo user their role in every simulated park."""
    for role, username in DEMO_USERS.items():
        db.execute(upsert(db, User).values(username=username).on_conflict_do_nothing())
        for park in db.scalars(select(Park).where(Park.simulated.is_not(None))).all():
            set_role(db, park, named(db, username), role, by=SYSTEM)
    db.commit()


def is_shut_out(actor: Actor) -> bool:
    """Whatever session or token a visitor took from the demo works only while the demo runs."""
    return actor.name in DEMO_USERS.values() and not settings().demo_sign_in


def has_admin(db: Session) -> bool:
    return db.scalar(select(User.id).where(User.is_admin).limit(1)) is not None


def first_admin_link(db: Session) -> str | None:
    """The secret of a link that creates the first admin; None once there is one.

    It is printed where the server starts, so reaching the port first wins a stranger nothing.
    """
    if has_admin(db):
        return None
    return credentials.issue(db, CredentialKind.FIRST_ADMIN_LINK, None, credentials.LINK_LIFETIME)


def add_first_admin(db: Session, secret: str, username: str, password: str) -> User:
    spend = delete(Credential).where(*credentials.valid(CredentialKind.FIRST_ADMIN_LINK, secret))
    if db.scalar(spend.returning(Credential.id)) is None or has_admin(db):
        raise NotFoundError(
            "This link has expired or was used. The server prints one as it starts."
        )
    db.execute(delete(Credential).filter_by(kind=CredentialKind.FIRST_ADMIN_LINK))
    return add(db, username, password, is_admin=True, by=SYSTEM)
