"""What the steps of one run share."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from sqlalchemy.orm import Session

from dustline.store.parks import Park


@dataclass
class Run:
    db: Session
    park: Park
    as_of: date
    # What each step has to tell the person who asked, a sentence each.
    said: list[str] = field(default_factory=list)

    @cached_property
    def model(self) -> Any:
        """The park's weather, plots and cleanings through `as_of`, loaded once."""
        from importlib import import_module

        loading = import_module("dustline.services.weather.loading")
        return loading.load_model(self.db, self.park, self.as_of)

    @property
    def message(self) -> str:
        return " ".join(self.said)
