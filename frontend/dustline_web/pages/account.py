"""A user's own password, sessions and tokens."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from dustline.services.accounts import credentials, passwords
from dustline.services.accounts.credentials import CredentialKind
from dustline.services.secrets import digest
from dustline_web.dependencies import SESSION_COOKIE, CurrentUser, Database, Id
from dustline_web.pages.sign_in import Text, address_of, enter
from dustline_web.rendering import redirect, render

router = APIRouter(prefix="/account")


def _page(request: Request, db: Database, user: CurrentUser, secret: str | None) -> Response:
    return render(
        request,
        "accounts/account.html",
        tokens=credentials.own(db, CredentialKind.TOKEN, by=user),
        sessions=credentials.own(db, CredentialKind.SESSION, by=user),
        this_session=digest(request.cookies[SESSION_COOKIE]),
        secret=secret,
    )


@router.get("")
def account(request: Request, db: Database, user: CurrentUser) -> Response:
    return _page(request, db, user, None)


@router.post("/tokens")
def new_token(
    request: Request,
    db: Database,
    user: CurrentUser,
    label: Text,
    days: Annotated[int | None, Form()] = None,
) -> Response:
    return _page(request, db, user, credentials.new_token(db, label, days, by=user))


@router.post("/credentials/{credential_id}/revoke")
def revoke(credential_id: Id, db: Database, user: CurrentUser) -> Response:
    credentials.revoke(db, credential_id, by=user)
    return redirect("/account", "Revoked.")


@router.post("/password")
def change_password(
    request: Request, db: Database, user: CurrentUser, current: Text, password: Text
) -> Response:
    owner = passwords.change(db, current, password, address_of(request), by=user)
    return enter(
        request, db, owner, "/account", "Password changed; your other sessions have ended."
    )
