"""Who is acting, and what they may do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from dustline.errors import NotAllowedError, NotFoundError
from dustline.store.parks import Park


class Role(StrEnum):
    """A role in one park. Each includes those before it."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    MANAGER = "manager"
    ADMIN = "admin"

    def includes(self, other: "Role") -> bool:
        order = list(Role)
        return order.index(self) >= order.index(other)


@dataclass(frozen=True)
class Actor:
    """A user, or the installation itself. A site admin is an admin of every park."""

    name: str
    user_id: int | None = None
    is_admin: bool = False
    roles: Mapping[int, Role] = field(default_factory=dict)

    def role_in(self, park: Park) -> Role | None:
        return Role.ADMIN if self.is_admin else self.roles.get(park.id)

    def can(self, park: Park, role: Role | str) -> bool:
        held = self.role_in(park)
        return held is not None and held.includes(Role(role))

    def require(self, park: Park, role: Role) -> None:
        held = self.role_in(park)
        if held is None:
            raise no_such_park(park.slug)
        if not held.includes(role):
            raise NotAllowedError(f"This needs the {role} role in {park.name}; yours is {held}.")

    def require_admin(self) -> None:
        if not self.is_admin:
            raise NotAllowedError("Only a site admin can do this.")


def no_such_park(slug: str) -> NotFoundError:
    """The same answer whether the park is missing or someone else's."""
    return NotFoundError(f"There is no park named {slug!r}.")


# Commands and jobs: whoever runs them already holds the database.
SYSTEM = Actor("Dustline", is_admin=True)
