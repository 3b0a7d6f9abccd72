"""Outlines that lie on other plots, whose capacity would then count twice."""

from collections.abc import Sequence
from dataclasses import dataclass

import shapely
from shapely.geometry import shape

from dustline import formats
from dustline.services.plots import NewPlot
from dustline.store.parks import Plot

# Neighbours that were drawn by hand share a sliver, which is no reason to ask.
LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Overlap:
    name: str
    other: str
    share: float
    """Of the smaller of the two."""
    is_stored: bool
    """Whether the other is a plot of the park, and not of the same file."""

    def __str__(self) -> str:
        return f"'{self.name}' overlaps '{self.other}' by {formats.percent(self.share, 0)}"


def find(new: Sequence[NewPlot], present: Sequence[Plot]) -> list[Overlap]:
    """Overlaps that saving `new` would bring. An outline that the park has already brings none."""
    stored = {plot.name: shape(plot.geometry) for plot in present}
    fresh = {
        plot.name: plot.geometry
        for plot in new
        if plot.name not in stored or not stored[plot.name].equals(plot.geometry)
    }
    if not fresh:
        return []
    every = fresh | {name: outline for name, outline in stored.items() if name not in fresh}
    names, outlines = list(every), list(every.values())
    found = []
    for one, other in shapely.STRtree(outlines).query(list(fresh.values()), "intersects").T:
        if one < other:
            smaller = min(outlines[one].area, outlines[other].area)
            share = outlines[one].intersection(outlines[other]).area / smaller
            if share > LEAST_SHARE:
                found.append(Overlap(names[one], names[other], share, other >= len(fresh)))
    return found


def listed(overlaps: Sequence[Overlap]) -> str:
    return formats.first_few([str(one) for one in overlaps], 4)
