"""Setting and checking passwords, with a rate limit on guessing."""

import threading
from datetime import timedelta
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from dustline.errors import InputError, NotFoundError, NotSignedInError, ThrottledError
from dustline.services.access import Actor
from dustline.services.accounts import credentials
from dustline.services.accounts.credentials import CredentialKind
from dustline.services.secrets import digest, new_secret
from dustline.store.accounts import Credential, SignInAttempt, User
from dustline.store.base import now

MIN_LENGTH = 10
WINDOW = timedelta(minutes=15)
# Failures allowed within WINDOW. The first is low; the others are high, so that a stranger cannot
# cheaply lock someone out and one careless person cannot lock out an office.
PER_ACCOUNT_AND_ADDRESS = 5
PER_ACCOUNT = 30
PER_ADDRESS = 50

_hasher = PasswordHasher()
# Each hash takes 64 MB, so a flood of sign-ins must not run them all at once.
_hashing = threading.Semaphore(4)


def hashed(password: str) -> str:
    if not MIN_LENGTH <= len(password) <= 1000:
        raise InputError(f"A password needs from {MIN_LENGTH} to 1,000 characters.")
    with _hashing:
        return _hasher.hash(password)


def check(db: Session, username: str, password: str, address: str) -> User:
    """The user whose password this is. An unknown name takes as long, and gets the same answer."""
    username = username.strip().lower()
    attempt = _count_attempt(db, digest(username), address)
    findable = select(User).where(User.username == username, ~User.disabled)
    user = db.scalar(findable) if username.isprintable() else None
    try:
        with _hashing:
            _hasher.verify((user and user.password_hash) or _dummy_hash(), password)
    except VerificationError:
        user = None
    if user is None:
        raise NotSignedInError("The user name or password is wrong.")
    db.execute(delete(SignInAttempt).filter_by(account=attempt.account, address=address))
    db.commit()
    return user


def change(db: Session, current: str, new: str, address: str, *, by: Actor) -> User:
    user = check(db, by.name, current, address)
    _replace(db, user, hashed(new), ending=[CredentialKind.SESSION, CredentialKind.PASSWORD_LINK])
    return user


def reset(db: Session, user: User, password: str, *, by: Actor) -> None:
    by.require_admin()
    _replace(db, user, hashed(password), ending=list(CredentialKind))


def new_link(db: Session, user: User, *, by: Actor) -> str:
    """The secret of a link with which `user` chooses a password, once. Older links stop working."""
    by.require_admin()
    db.execute(delete(Credential).filter_by(user_id=user.id, kind=CredentialKind.PASSWORD_LINK))
    return credentials.issue(db, CredentialKind.PASSWORD_LINK, user.id, credentials.LINK_LIFETIME)


def choose(db: Session, secret: str, password: str) -> User:
    password_hash = hashed(password)
    spend = delete(Credential).where(*credentials.valid(CredentialKind.PASSWORD_LINK, secret))
    user_id = db.scalar(spend.returning(Credential.user_id))
    if user_id is None:
        raise NotFoundError("This link has expired or was used. Ask an admin for a new one.")
    user = db.get_one(User, user_id)
    _replace(db, user, password_hash, ending=list(CredentialKind))
    return user


def _replace(db: Session, user: User, password_hash: str, ending: list[CredentialKind]) -> None:
    user.password_hash = password_hash
    db.execute(delete(Credential).where(Credential.user_id == user.id, Credential.kind.in_(ending)))
    db.execute(delete(SignInAttempt).filter_by(account=digest(user.username)))
    db.commit()


def _count_attempt(db: Session, account: str, address: str) -> SignInAttempt:
    # Stored before it is judged, so that guesses sent at once cannot all pass as the first.
    attempt = SignInAttempt(account=account, address=address)
    db.execute(delete(SignInAttempt).where(SignInAttempt.at < now() - WINDOW))
    db.add(attempt)
    db.commit()
    for limit, same in (
        (PER_ACCOUNT_AND_ADDRESS, {"account": account, "address": address}),
        (PER_ACCOUNT, {"account": account}),
        (PER_ADDRESS, {"address": address}),
    ):
        newest_first = select(SignInAttempt.at).filter_by(**same).order_by(SignInAttempt.at.desc())
        if one_too_many := db.scalar(newest_first.offset(limit).limit(1)):
            db.delete(attempt)
            db.commit()
            wait = int((one_too_many + WINDOW - now()).total_seconds()) + 1
            raise ThrottledError(
                f"Too many failed sign-ins. Try again in {-(-wait // 60)} minutes.", wait
            )
    return attempt


@cache
def _dummy_hash() -> str:
    return _hasher.hash(new_secret())
