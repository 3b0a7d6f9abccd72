"""The one table from exception to status code."""

import logging
from dataclasses import dataclass, field
from typing import Any

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from sqlalchemy import exc as sql
from starlette.exceptions import HTTPException

from dustline import errors

log = logging.getLogger(__name__)

STATUS: dict[type[Exception], int] = {
    errors.NotSignedInError: 401,
    errors.NotAllowedError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.NotEnoughDataError: 409,
    errors.TooLargeError: 413,
    errors.InputError: 422,
    errors.ThrottledError: 429,
    errors.SourceError: 502,
    errors.StoreError: 503,
}
HANDLED = (
    errors.DustlineError,
    HTTPException,
    RequestValidationError,
    sql.OperationalError,
    sql.InterfaceError,
    sql.TimeoutError,
    sql.IntegrityError,
)


class RefusalOut(BaseModel):
    detail: str = Field(description="The cause, in words for a person.")


DOCUMENTED: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": RefusalOut, "description": "Refused; nothing was changed."},
    503: {"model": RefusalOut, "description": "The database is away; send it again later."},
}


@dataclass(frozen=True)
class Refusal:
    status: int
    detail: str
    headers: dict[str, str] = field(default_factory=dict)


def refusal(error: Exception) -> Refusal:
    """What to tell the caller. Only our own messages are passed on."""
    match error:
        case errors.ThrottledError():
            return Refusal(429, str(error), {"Retry-After": str(error.retry_after)})
        case errors.NotSignedInError():
            return Refusal(401, str(error), {"WWW-Authenticate": "Bearer"})
        case errors.DustlineError():
            status = next((STATUS[kind] for kind in type(error).__mro__ if kind in STATUS), 400)
            return Refusal(status, str(error))
        case HTTPException():
            return Refusal(error.status_code, error.detail, dict(error.headers or {}))
        case RequestValidationError():
            problems = (
                f"{'.'.join(map(str, problem['loc'][1:])) or problem['loc'][0]}: {problem['msg']}"
                for problem in error.errors()[:10]
            )
            return Refusal(422, "; ".join(problems) + ".")
        case sql.IntegrityError():
            log.warning("Two changes collided: %s", error.orig)
            return Refusal(409, "Someone changed this at the same moment. Reload and try again.")
        case sql.OperationalError() | sql.InterfaceError() | sql.TimeoutError():
            log.error("The database failed: %s", str(error).partition("\n")[0])
            return Refusal(503, "The database is not available. Try again.", {"Retry-After": "10"})
    return Refusal(500, "Dustline failed; the server's log has the details.")
