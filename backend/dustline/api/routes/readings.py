"""The door for field devices."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, ConfigDict, Field
from starlette.requests import ClientDisconnect

from dustline.api.dependencies import Database
from dustline.errors import InputError
from dustline.readers.logger_messages import MOST_ITEMS, MOST_SAMPLES, RANGES
from dustline.services.loggers import ingest

router = APIRouter(tags=["Devices"])

_bearer = HTTPBearer(auto_error=False, scheme_name="DeviceToken", description="A device's token.")


class RejectionOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    list: Literal["readings", "bursts"]
    index: int
    reason: str


class ReceiptOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    accepted: int
    duplicates: int = Field(description="Items that were stored already, with the same values.")
    rejected: list[RejectionOut]


async def _body(request: Request) -> bytes:
    """The raw bytes: MicroPython's `nan` is not JSON, and must cost only the item that holds it."""
    try:
        return await request.body()
    except ClientDisconnect:
        raise InputError("The connection closed before the body was complete.") from None


def _request_body() -> dict[str, Any]:
    def items(**properties: Any) -> dict[str, Any]:
        time = {
            "type": ["number", "string"],
            "description": "Unix seconds, or ISO 8601 with offset.",
        }
        item = {"type": "object", "required": ["time"], "properties": {"time": time, **properties}}
        return {"type": "array", "maxItems": MOST_ITEMS, "items": item}

    number = {"type": "number"}
    samples = {"type": "array", "items": number, "maxItems": MOST_SAMPLES}
    lists = {
        "readings": items(**dict.fromkeys(RANGES, number)),
        "bursts": items(rate_hz=number, **dict.fromkeys(RANGES, samples)),
    }
    example = {"readings": [{"time": 1766200000, "current": 6.9, "poa_global": 912}]}
    content = {"schema": {"type": "object", "properties": lists}, "example": example}
    return {"required": True, "content": {"application/json": content}}


@router.post("/readings", openapi_extra={"requestBody": _request_body()})
def post_readings(
    body: Annotated[bytes, Depends(_body)],
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
    db: Database,
) -> ReceiptOut:
    """Store readings and bursts. The answer follows the commit, and a replay does no harm."""
    return ReceiptOut.model_validate(
        ingest.receive(db, bearer.credentials if bearer else None, body)
    )
