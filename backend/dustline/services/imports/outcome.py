"""What an import did."""

from pydantic import BaseModel, Field


class ImportOutcome(BaseModel):
    message: str
    notes: list[str] = Field([], description="Warnings, and what was left out.")
    import_id: int | None = Field(None, description="What to undo; null if there is nothing.")
