"""Signing in and out, and the one-time links.

A link's secret travels after the '#', which browsers never send, so no log holds it.
"""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response

from dustline.errors import NotFoundError
from dustline.services.access import Role
from dustline.services.accounts import credentials, passwords, users
from dustline.settings import settings
from dustline.store.accounts import User
from dustline_web.dependencies import SESSION_COOKIE, Database
from dustline_web.rendering import redirect, render, set_session_cookie

router = APIRouter()

Text = Annotated[str, Form(max_length=1000)]
NextPage = Annotated[str, Form(alias="next")]


@router.get("/sign-in")
def sign_in_page(
    request: Request, db: Database, then: Annotated[str, Query(alias="next")] = "/"
) -> Response:
    return render(
        request,
        "accounts/sign_in.html",
        then=then,
        demo=settings().demo_sign_in,
        has_admin=users.has_admin(db),
    )


@router.post("/sign-in")
def sign_in(
    request: Request, db: Database, username: Text, password: Text, then: NextPage = "/"
) -> Response:
    return enter(request, db, passwords.check(db, username, password, address_of(request)), then)


@router.post("/sign-in/demo")
def sign_in_to_demo(
    request: Request, db: Database, role: Annotated[Role, Form()], then: NextPage = "/"
) -> Response:
    if not settings().demo_sign_in:
        raise NotFoundError("This server is not running the demo.")
    return enter(request, db, users.named(db, users.DEMO_USERS[role]), then)


@router.post("/sign-out")
def sign_out(request: Request, db: Database) -> Response:
    credentials.end_session(db, request.cookies[SESSION_COOKIE])
    return redirect("/sign-in", "You are signed out.")


@router.get("/first-admin")
def first_admin_page(request: Request) -> Response:
    return render(request, "accounts/link.html", first_admin=True)


@router.post("/first-admin")
def create_first_admin(
    request: Request, db: Database, secret: Text, username: Text, password: Text
) -> Response:
    return enter(request, db, users.add_first_admin(db, secret, username, password))


@router.get("/choose-password")
def choose_password_page(request: Request) -> Response:
    return render(request, "accounts/link.html", first_admin=False)


@router.post("/choose-password")
def choose_password(request: Request, db: Database, secret: Text, password: Text) -> Response:
    return enter(request, db, passwords.choose(db, secret, password))


def address_of(request: Request) -> str:
    return request.client.host if request.client else ""


def enter(
    request: Request, db: Database, user: User, then: str = "/", notice: str | None = None
) -> Response:
    """Start a fresh session, and go on to a page of this site only."""
    credentials.end_session(db, request.cookies[SESSION_COOKIE])
    secret = credentials.start_session(db, user, request.headers.get("user-agent", ""))
    response = redirect(then if re.fullmatch(r"/(?![/\\])[!-~]*", then) else "/", notice)
    set_session_cookie(request, response, secret)
    return response
