"""A park's alerts."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from dustline.api.dependencies import MAX_ID, CurrentUser, Database, OperatedPark, ViewedPark
from dustline.services.alerts import inbox
from dustline.store.alerts import AlertKind

router = APIRouter(prefix="/parks/{slug}/alerts", tags=["Alerts"])


class AlertOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    kind: AlertKind
    title: str
    body: str
    path: str = Field(description="The page to look at, from the site's root.")
    created_at: datetime
    read_at: datetime | None
    read_by: str | None


@router.get("")
def list_alerts(
    park: ViewedPark,
    db: Database,
    before: Annotated[int | None, Query(ge=1, le=MAX_ID, description="Only lower ids.")] = None,
) -> list[AlertOut]:
    """Up to fifty, newest first."""
    return [AlertOut.model_validate(alert) for alert in inbox.recent(db, park, before=before)]


@router.post("/read", status_code=204)
def mark_alerts_read(
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    through: Annotated[int, Query(ge=1, le=MAX_ID, description="The newest alert seen.")],
) -> None:
    """Mark this alert and all earlier ones as read, for everyone in the park."""
    inbox.mark_read(db, park, through, by=user)
