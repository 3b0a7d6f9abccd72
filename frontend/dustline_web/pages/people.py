"""The installation's users, and their roles in a park."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response

from dustline.services.access import Actor, Role
from dustline.services.accounts import passwords, users
from dustline.settings import settings
from dustline.store.accounts import User
from dustline_web.dependencies import AdministeredPark, CurrentUser, Database, SiteAdmin
from dustline_web.pages.sign_in import Text
from dustline_web.rendering import redirect, render

router = APIRouter()

Switch = Annotated[bool, Form()]


def _users_page(request: Request, db: Database, admin: Actor, invited: User | None) -> Response:
    site = (settings().public_url or str(request.base_url)).rstrip("/")
    link = invited and f"{site}/choose-password#{passwords.new_link(db, invited, by=admin)}"
    everyone = users.everyone(db, by=admin)
    return render(request, "admin/users.html", users=everyone, invited=invited, link=link)


@router.get("/admin/users")
def list_users(request: Request, db: Database, admin: SiteAdmin) -> Response:
    return _users_page(request, db, admin, None)


@router.post("/admin/users")
def add_user(
    request: Request, db: Database, admin: SiteAdmin, username: Text, is_admin: Switch = False
) -> Response:
    return _users_page(request, db, admin, users.add(db, username, is_admin=is_admin, by=admin))


@router.post("/admin/users/link")
def password_link(request: Request, db: Database, admin: SiteAdmin, username: Text) -> Response:
    return _users_page(request, db, admin, users.named(db, username))


@router.post("/admin/users/standing")
def set_standing(
    db: Database,
    admin: SiteAdmin,
    username: Text,
    standing: Annotated[Literal["user", "admin", "disabled"], Form()],
) -> Response:
    user = users.named(db, username)
    is_admin, disabled = standing == "admin", standing == "disabled"
    users.set_standing(db, user, is_admin=is_admin, disabled=disabled, by=admin)
    return redirect("/admin/users", f"Saved {user.username}.")


@router.get("/parks/{slug}/people")
def people(request: Request, park: AdministeredPark, db: Database, user: CurrentUser) -> Response:
    return render(request, "parks/people.html", park=park, members=users.members(db, park, by=user))


@router.post("/parks/{slug}/people")
def set_role(
    park: AdministeredPark,
    db: Database,
    user: CurrentUser,
    username: Text,
    role: Annotated[Role | Literal["none"], Form()],
) -> Response:
    member = users.named(db, username)
    users.set_role(db, park, member, None if role == "none" else role, by=user)
    return redirect(f"/parks/{park.slug}/people", f"Saved the role of {member.username}.")
