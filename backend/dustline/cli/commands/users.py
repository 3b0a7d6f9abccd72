"""`user`: accounts, for whoever holds the server."""

import sys
from typing import Annotated, Literal

import typer

from dustline.cli.app import group
from dustline.cli.terminal import ParkSlug, open_park, say

user_commands = group("user", "Add users, reset passwords, grant roles and issue tokens.")

Username = Annotated[str, typer.Argument(metavar="NAME")]


def _new_password() -> str:
    """Asked for, or read from a pipe. As an argument it would show in the list of processes."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")


@user_commands.command("add")
def add_user(
    name: Username,
    admin: Annotated[bool, typer.Option("--admin", help="Make a site admin.")] = False,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from dustline.services import installation
    from dustline.services.access import SYSTEM
    from dustline.services.accounts import users

    with installation.open_database() as db:
        user = users.add(db, name, _new_password(), is_admin=admin, by=SYSTEM)
        say(f"Added {user.username}.")


@user_commands.command("password")
def reset_password(name: Username) -> None:
    """Set a new password, and end the user's sessions and tokens."""
    from dustline.services import installation
    from dustline.services.access import SYSTEM
    from dustline.services.accounts import passwords, users

    with installation.open_database() as db:
        passwords.reset(db, users.named(db, name), _new_password(), by=SYSTEM)
        say(f"Changed the password of {name}.")


@user_commands.command("role")
def set_role(
    name: Username, slug: ParkSlug, role: Literal["viewer", "operator", "manager", "admin", "none"]
) -> None:
    """Give a user a role in a park, or take it away."""
    from dustline.services.access import SYSTEM, Role
    from dustline.services.accounts import users

    with open_park(slug) as (db, park):
        granted = None if role == "none" else Role(role)
        users.set_role(db, park, users.named(db, name), granted, by=SYSTEM)
        say(f"The role of {name} in {park.name}: {role}.")


@user_commands.command("token")
def new_token(
    name: Username,
    label: Annotated[str, typer.Option(help="What will use it.")] = "Command line",
    days: Annotated[int | None, typer.Option(help="Its lifetime. Default: for ever.")] = None,
) -> None:
    """Print a new personal token for the API, once."""
    from dustline.services import installation
    from dustline.services.accounts import credentials, users

    with installation.open_database() as db:
        owner = credentials.actor_of(db, users.named(db, name))
        print(credentials.new_token(db, label, days, by=owner))
