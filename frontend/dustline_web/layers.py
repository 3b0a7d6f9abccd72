"""What the park map can be coloured by. Scales are fixed, so a colour means the same every day."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dustline import formats
from dustline.services.overview import SOURCE_DAYS, ParkDay
from dustline.services.plans.lookup import PlannedTask
from dustline_web.maps import LOSS_COLOURS

# ColorBrewer's Purples and GnBu.
_PURPLES = ["#f7f5fb", "#cbc9e2", "#9e9ac8", "#756bb1", "#4a1486"]
_BLUES = ["#f0f9e8", "#bae4bc", "#7bccc4", "#2b8cbe", "#084081"]

SOURCE_NAMES = {
    "source_station": "Soiling stations",
    "source_logger": "Loggers",
    "source_classifier": "Loggers’ dust levels",
    "source_production": "Production",
    "source_satellite": "Satellite",
}


@dataclass(frozen=True)
class Scale:
    steps: Sequence[float]
    colours: Sequence[str]
    unit: str

    def colours_of(self, values: NDArray[np.floating]) -> list[str | None]:
        classes = np.digitize(values, self.steps).tolist()
        return [
            self.colours[c] if ok else None for c, ok in zip(classes, values == values, strict=True)
        ]

    @property
    def legend(self) -> list[tuple[str, str]]:
        texts = [
            f"under {self.steps[0]:g}{self.unit}",
            *(f"{low:g}–{high:g}" for low, high in pairwise(self.steps)),
            f"{self.steps[-1]:g}{self.unit} or more",
        ]
        return list(zip(self.colours, texts, strict=True))


LOSS = Scale([1, 2, 4, 7, 12, 25], LOSS_COLOURS, "%")
SPREAD = Scale([1, 2, 4, 8], _PURPLES, " points")
DAYS_SINCE = Scale([7, 14, 30, 60], _BLUES, " days")
DAYS_UNTIL = Scale([3, 7, 14, 21], _BLUES[::-1], " days")


@dataclass(frozen=True)
class Painting:
    """A layer on one day: a colour and a tip for each plot."""

    about: str
    legend: list[tuple[str, str]]
    colours: list[str | None]
    tips: list[str]
    missing: str


def choices(sources: Sequence[str]) -> dict[str, str]:
    return {
        "loss": "Soiling loss",
        "uncertainty": "Uncertainty",
        "cleaned": "Days since cleaning",
        "plan": "Planned cleanings",
        "physics": "Source: dust model alone",
        **{
            name.removeprefix("source_"): f"Source: {SOURCE_NAMES[name].lower()}"
            for name in sources
        },
    }


def paint(layer: str, view: ParkDay, planned: Sequence[PlannedTask | None]) -> Painting:
    fields: Mapping[str, NDArray[np.floating]] = view.fields
    loss, low, high = (100 * (1 - fields[name]) for name in ("soiling_ratio", "p90", "p10"))

    def likely(plot: int) -> str:
        return f"{loss[plot]:.1f}% lost, likely {low[plot]:z.1f}–{high[plot]:.1f}%"

    if layer == "loss":
        return _painting("Output lost to dust", LOSS, loss, likely)
    if layer == "uncertainty":
        return _painting("Width of the loss’s 80% range", SPREAD, high - low, likely)
    if layer == "cleaned":
        since = view.days_since_cleaning
        return _painting(
            "Days since the last logged cleaning",
            DAYS_SINCE,
            since,
            lambda plot: f"cleaned {formats.count(int(since[plot]), 'day')} before",
            missing="none logged",
        )
    if layer == "plan":
        return _painting(
            "Days until the next cleaning, approved or only proposed",
            DAYS_UNTIL,
            np.array([(task.first_day - view.day).days if task else np.nan for task in planned]),
            lambda plot: _when(planned[plot]),
            missing="not planned",
        )
    if layer == "physics":
        modelled = 100 * (1 - fields["physics_ratio"])
        return _painting(
            "Loss by the dust model, before any measurement corrects it",
            LOSS,
            modelled,
            lambda plot: f"{modelled[plot]:.1f}% lost",
        )
    name = f"source_{layer}"
    said, ages = 100 * (1 - fields[name]), view.source_ages[name]
    return _painting(
        f"{SOURCE_NAMES[name]}: the latest loss seen within {SOURCE_DAYS} days",
        LOSS,
        said,
        lambda plot: f"{said[plot]:z.1f}% lost, {formats.count(int(ages[plot]), 'day')} old",
    )


def _when(task: PlannedTask | None) -> str:
    if task is None:
        return "not planned"
    return f"{'approved' if task.approved else 'proposed'} for {formats.day(task.first_day)}"


def _painting(
    about: str,
    scale: Scale,
    values: NDArray[np.floating],
    tip: Callable[[int], str],
    missing: str = "no data",
) -> Painting:
    colours = scale.colours_of(values)
    tips = [tip(plot) if colour else missing for plot, colour in enumerate(colours)]
    return Painting(about, scale.legend, colours, tips, missing)
