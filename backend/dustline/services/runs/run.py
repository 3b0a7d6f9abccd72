"""What the steps of one run share."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from sqlalchemy.orm import Session

from dustline.estimation.fusion import SoilingEstimate
from dustline.services.weather.loading import ParkModel, load_model
from dustline.store.parks import Park


@dataclass
class Run:
    db: Session
    park: Park
    as_of: date
    # What each step has to tell the person who asked, a sentence each.
    said: list[str] = field(default_factory=list)
    # Left by the estimate's step for those that follow.
    estimate: SoilingEstimate | None = None

    @cached_property
    def model(self) -> ParkModel:
        """The park's weather, plots and cleanings through `as_of`, loaded once."""
        return load_model(self.db, self.park, self.as_of)

    @property
    def message(self) -> str:
        return " ".join(self.said)
