"""What pages ask for: the signed-in user, and a park in which that user has a role."""

import hmac
from typing import Annotated

from fastapi import Depends, Request

from dustline.api.dependencies import Database, Id, JobId, admitted, park_for
from dustline.errors import NotAllowedError, NotSignedInError
from dustline.services import plots
from dustline.services.access import Actor, Role
from dustline.services.accounts import credentials, users
from dustline.services.secrets import digest
from dustline.store.parks import Park, Plot

__all__ = [
    "AdministeredPark",
    "CurrentUser",
    "Database",
    "Id",
    "JobId",
    "ManagedPark",
    "OperatedPark",
    "SiteAdmin",
    "ViewedPark",
    "ViewedPlot",
]

SESSION_COOKIE = "dustline_session"


def csrf_token(session_secret: str) -> str:
    """Another site can make a browser send its cookie, but cannot read it to work this out."""
    return digest(f"csrf:{session_secret}")


async def check_csrf(request: Request) -> None:
    if request.method in ("GET", "HEAD"):
        return
    secret = request.cookies.get(SESSION_COOKIE)
    if not secret:
        raise NotSignedInError("You are not signed in. Sign in, in another tab if you like.")
    sent = request.headers.get("x-csrf-token") or str((await request.form()).get("csrf"))
    foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if foreign or not hmac.compare_digest(digest(sent), digest(csrf_token(secret))):
        raise NotAllowedError("This form is out of date. Reload the page and send it again.")


def session_user(request: Request, db: Database) -> Actor:
    secret = request.cookies.get(SESSION_COOKIE, "")
    actor = credentials.actor_for(db, credentials.CredentialKind.SESSION, secret)
    if actor is None or users.is_shut_out(actor):
        raise NotSignedInError("Your session has ended. Sign in again.")
    request.state.user = actor
    return admitted(actor)


CurrentUser = Annotated[Actor, Depends(session_user)]


def site_admin(actor: CurrentUser) -> Actor:
    actor.require_admin()
    return actor


SiteAdmin = Annotated[Actor, Depends(site_admin)]
ViewedPark = Annotated[Park, Depends(park_for(Role.VIEWER, session_user))]
OperatedPark = Annotated[Park, Depends(park_for(Role.OPERATOR, session_user))]
ManagedPark = Annotated[Park, Depends(park_for(Role.MANAGER, session_user))]
AdministeredPark = Annotated[Park, Depends(park_for(Role.ADMIN, session_user))]


def _plot(plot_id: Id, park: ViewedPark, db: Database) -> Plot:
    return plots.get(db, park, plot_id)


ViewedPlot = Annotated[Plot, Depends(_plot)]
