"""What routes ask for: the database, the caller, and a park in which the caller has a role."""

from collections.abc import Callable, Iterator
from typing import Annotated

from fastapi import Depends, Path
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy.orm import Session

from dustline.errors import NotSignedInError
from dustline.services import parks
from dustline.services.access import Actor, Role
from dustline.services.accounts import credentials, users
from dustline.services.rates import RateLimit
from dustline.settings import settings
from dustline.store import database
from dustline.store.parks import Park

MAX_ID = 2**31 - 1
MAX_JOB_ID = 2**53 - 1

_bearer = HTTPBearer(auto_error=False, description="A personal token, from your account page.")
_requests = RateLimit("requests")


def _session() -> Iterator[Session]:
    with database.session() as db:
        yield db


Database = Annotated[Session, Depends(_session, scope="function")]
Id = Annotated[int, Path(ge=1, le=MAX_ID)]
JobId = Annotated[int, Path(ge=1, le=MAX_JOB_ID)]
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


def admitted(actor: Actor) -> Actor:
    _requests.spend(actor.name, per_minute=settings().requests_per_minute)
    return actor


def token_user(db: Database, bearer: Bearer) -> Actor:
    secret = bearer.credentials if bearer else ""
    actor = credentials.actor_for(db, credentials.CredentialKind.TOKEN, secret)
    if actor is None or users.is_shut_out(actor):
        raise NotSignedInError("Send a valid personal token as 'Authorization: Bearer TOKEN'.")
    return admitted(actor)


def park_for(role: Role, user: Callable[..., Actor]) -> Callable[..., Park]:
    def park(
        slug: Annotated[str, Path(description=f"A park in which you are at least {role}.")],
        db: Database,
        actor: Annotated[Actor, Depends(user)],
    ) -> Park:
        return parks.get(db, slug, by=actor, role=role)

    return park


CurrentUser = Annotated[Actor, Depends(token_user)]


def site_admin(actor: CurrentUser) -> Actor:
    actor.require_admin()
    return actor


SiteAdmin = Annotated[Actor, Depends(site_admin)]
ViewedPark = Annotated[Park, Depends(park_for(Role.VIEWER, token_user))]
OperatedPark = Annotated[Park, Depends(park_for(Role.OPERATOR, token_user))]
ManagedPark = Annotated[Park, Depends(park_for(Role.MANAGER, token_user))]
AdministeredPark = Annotated[Park, Depends(park_for(Role.ADMIN, token_user))]
