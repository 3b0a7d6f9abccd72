"""What the park map can be coloured by. Scales are fixed, so a colour means the same every day."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dustline import formats
from dustline.services.overview import RATE, SOURCE_DAYS, ParkDay
from dustline.services.plans.lookup import PlannedTask
from dustline_web.maps import LOSS_COLOURS

# ColorBrewer's Purples, GnBu and RdPu.
_PURPLES = ["#f7f5fb", "#cbc9e2", "#9e9ac8", "#756bb1", "#4a1486"]
_BLUES = ["#f0f9e8", "#bae4bc", "#7bccc4", "#2b8cbe", "#084081"]
_PINKS = ["#feebe2", "#fcc5c0", "#fa9fb5", "#f768a1", "#c51b8a", "#7a0177"]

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
SOILING_RATE = Scale([0.05, 0.1, 0.2, 0.4, 0.8], _PINKS, "% a day")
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
        "rate": "Soiling rate",
        "uncertainty": "Uncertainty",
        "cleaned": "Days since cleaning",
        "plan": "Planned cleanings",
        "physics": "Source: uncorrected dust model",
        **{
            name.removeprefix("source_"): f"Source: {SOURCE_NAMES[name].lower()}"
            for name in sources
        },
    }


def paint(
    layer: str, view: ParkDay, planned: Sequence[PlannedTask | None], *, measured: bool
) -> Painting:
    """`measured` is False when nothing in the park measures soiling."""
    fields: Mapping[str, NDArray[np.floating]] = view.fields
    if layer == "loss":
        about = "Output lost to dust" + ("" if measured else ": the model’s middle figure")
        return _painting(about, LOSS, 100 * (1 - fields["soiling_ratio"]), _likely(view, measured))
    if layer == "uncertainty":
        width = 100 * (fields["p90"] - fields["p10"])
        return _painting("Width of the loss’s 80% range", SPREAD, width, _likely(view, measured))
    if layer == "rate":
        rates = fields[RATE].tolist()
        return _painting(
            "How fast the loss grows on a dry day" + ("" if measured else ", not measured"),
            SOILING_RATE,
            fields[RATE],
            lambda plot: f"{formats.loss(rates[plot] / 100, 2)} a day",
        )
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
            lambda plot: f"{formats.loss(modelled[plot] / 100)} lost",
        )
    name = f"source_{layer}"
    said, ages = 100 * (1 - fields[name]), view.source_ages[name]
    return _painting(
        f"{SOURCE_NAMES[name]}: the latest loss seen within {SOURCE_DAYS} days",
        LOSS,
        said,
        lambda plot: (
            f"{formats.loss(said[plot] / 100)} lost, {formats.count(int(ages[plot]), 'day')} old"
        ),
    )


def _when(task: PlannedTask | None) -> str:
    if task is None:
        return "not planned"
    return f"{'approved' if task.approved else 'proposed'} for {formats.day(task.first_day)}"


def _likely(view: ParkDay, measured: bool) -> Callable[[int], str]:
    loss, low, high = ((1 - view.fields[name]).tolist() for name in ("soiling_ratio", "p90", "p10"))

    def tip(plot: int) -> str:
        likely = formats.loss_range(low[plot], high[plot], short=True)
        if measured:
            return f"{formats.loss(loss[plot])} lost, likely {likely}"
        return f"{likely} lost, not measured"

    return tip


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
