"""What production data shows besides dust."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

Kind = Literal["fault", "shading", "sensor", "cleaning"]


@dataclass(frozen=True)
class Finding:
    """Something that a person should look at, seen from `first` to `last`.

    A "fault" is a sudden loss that neither rain nor cleaning lifts; "shading" is a loss that
    eases under cloud; "sensor" is an irradiance sensor that reads too low; a "cleaning" is a
    recovery that neither rain nor the log explains. `size` is the share of output concerned.
    An `ongoing` finding still held on the last day with data.
    """

    kind: Kind
    first: date
    last: date
    size: float
    ongoing: bool = False
