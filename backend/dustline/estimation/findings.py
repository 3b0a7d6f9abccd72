"""What measurements show besides dust."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

Kind = Literal["fault", "shading", "sensor", "cleaning", "stall"]

LEAST_PLOTS, MOST_PLOTS_SHARE, SAME_DAYS = 3, 0.7, 2


@dataclass(frozen=True)
class Finding:
    """Something that a person should look at, seen from `first` to `last`.

    A "fault" is a sudden loss that neither rain nor cleaning lifts; "shading" is a loss that
    comes and goes with the sun's position; "sensor" is an irradiance sensor that reads too low; a
    "cleaning" is a recovery that neither rain nor the log explains; and a "stall" is dust that
    gathers although a routine should remove it. `size` is the share of output concerned. An
    `ongoing` finding still held on the last day with data.
    """

    kind: Kind
    first: date
    last: date
    size: float
    ongoing: bool = False


def blame_shared_sensor(found: Mapping[int, Sequence[Finding]]) -> dict[int, list[Finding]]:
    """The findings of plots that share an irradiance sensor, by plot.

    Faults do not strike most plots on one day. A dirty sensor that is wiped looks just like that.
    """
    faults = [one for own in found.values() for one in own if one.kind == "fault"]
    days = np.sort([fault.first.toordinal() for fault in faults])
    enough = max(LEAST_PLOTS, MOST_PLOTS_SHARE * len(found))

    def shared(one: Finding) -> bool:
        day = one.first.toordinal()
        first, end = np.searchsorted(days, [day - SAME_DAYS, day + SAME_DAYS + 1])
        return one.kind == "fault" and end - first >= enough

    return {
        plot: [replace(one, kind="sensor") if shared(one) else one for one in own]
        for plot, own in found.items()
    }


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """Where each run of true values starts, and the place after its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(int(first), int(end)) for first, end in edges]
