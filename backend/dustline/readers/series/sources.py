"""From the file's inverters and plot names to the park's plots."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from dustline.errors import InputError
from dustline.intervals import Intervals, joined
from dustline.quantities import QUANTITIES
from dustline.readers.questions import LeftOut, Question, listed
from dustline.readers.series.layout import PRODUCTION, is_total_name
from dustline.readers.series.options import SeriesOptions
from dustline.readers.series.result import SeriesTable

IGNORE = "ignore"
_OF_A_PLOT = (*PRODUCTION, "soiling_ratio", "current", "reference_current", "voltage")
# The park has one weather and one market, wherever these were recorded.
_OF_THE_PARK = ("pm2_5", "pm10", "precipitation", "relative_humidity", "price")


@dataclass(frozen=True)
class Part:
    source: str | None
    quantity: str
    readings: Intervals


def gather(parts: list[Part], role: str, options: SeriesOptions, result: SeriesTable) -> None:
    """Fill `result.series`. Several inverters of a plot add up; several sensors are averaged."""
    labels = list(dict.fromkeys(part.source for part in parts if part.source is not None))
    plot = _known(options.plot, options) if options.plot else None
    result.sources = {label: _plot_of(label, labels, role, plot, options) for label in labels}
    lone_device = len(labels) == 1 and role != "plot" and result.sources[labels[0]] is None
    if lone_device:
        parts = [Part(None, part.quantity, part.readings) for part in parts]
        result.sources = {}
    _ask_about_sources(options, result)
    groups: dict[tuple[str | None, str], list[Intervals]] = defaultdict(list)
    for part in parts:
        owner = result.sources[part.source] if part.source else plot
        if owner == IGNORE or (part.source and owner is None):
            continue
        if part.quantity in _OF_THE_PARK:
            groups[None, part.quantity].append(part.readings)
        elif owner is None and role == "plot" and labels and part.quantity in PRODUCTION:
            result.leave_out(
                LeftOut(f"values of {part.quantity} without a plot", len(part.readings))
            )
        elif owner is None and part.quantity in _OF_A_PLOT and options.known_plots is not None:
            groups[_only_plot(part.quantity, options, result), part.quantity].append(part.readings)
        else:
            groups[owner, part.quantity].append(part.readings)
    for (owner, quantity), members in groups.items():
        if len(whole := _combined(members, quantity, result)):
            result.series[owner, quantity] = whole


def _known(name: str, options: SeriesOptions) -> str:
    if options.known_plots is None:
        return name
    if match := _matching(name, options):
        return match
    plots = (
        f"Its plots are {listed(options.known_plots)}." if options.known_plots else "It has none."
    )
    raise InputError(f"The park has no plot named '{name}'. {plots}")


def _matching(label: str, options: SeriesOptions) -> str | None:
    plots = options.known_plots or ()
    if label in plots:
        return label
    return next((plot for plot in plots if plot.casefold() == label.casefold()), None)


def _plot_of(
    label: str, labels: list[str], role: str, plot: str | None, options: SeriesOptions
) -> str | None:
    if label in options.assign:
        wanted = options.assign[label]
        return IGNORE if wanted == IGNORE else _known(wanted, options)
    if plot in labels:
        return plot if label == plot else IGNORE
    is_total = is_total_name(label) and not _matching(label, options)
    if role == "inverter" and is_total and not all(map(is_total_name, labels)):
        return IGNORE
    if plot and (role != "plot" or len(labels) == 1):
        return plot
    if options.known_plots is not None:
        return _matching(label, options)
    return label if role == "plot" or len(labels) > 1 else None


def _ask_about_sources(options: SeriesOptions, result: SeriesTable) -> None:
    if unplaced := [label for label, plot in result.sources.items() if plot is None]:
        result.questions.append(
            Question(
                "plot",
                f"The park has no plot named {listed(unplaced, 4)}. Which plot is each part of?",
                "--assign 'NAME=PLOT' (or 'NAME=ignore') for each, or --plot PLOT for the "
                "inverters of one plot",
                unplaced[0],
            )
        )
    if ignored := [label for label, plot in result.sources.items() if plot == IGNORE]:
        result.warnings.append(f"The values of {listed(ignored)} were not used.")


def _only_plot(quantity: str, options: SeriesOptions, result: SeriesTable) -> str | None:
    if options.known_plots and len(options.known_plots) == 1:
        return options.known_plots[0]
    question = Question(
        "plot",
        "Production and station readings belong to a plot, and the file names none. Which is it?",
        "--plot NAME",
    )
    if question not in result.questions:
        result.questions.append(question)
    return None


def _combined(members: list[Intervals], quantity: str, result: SeriesTable) -> Intervals:
    if quantity not in PRODUCTION and len(members) > 1:
        members = _without_stuck(members, quantity, result)
    if len(members) == 1:
        return members[0]
    aggregation = QUANTITIES[quantity].aggregation
    edges = _common_edges(members)
    total, present = np.zeros(len(edges) - 1), np.zeros(len(edges) - 1)
    if aggregation == "direction":
        return members[0].over(members[1])
    for member in members:
        values, coverage = member.resample(edges, aggregation)
        whole = coverage >= (0.99 if aggregation == "total" else 0.5)
        total += np.where(whole, values, 0)
        present += whole
    if quantity not in PRODUCTION:
        if (present > 1).any():
            result.warnings.append(f"Several sensors give {quantity}; their mean was used.")
        return Intervals(edges[:-1], edges[1:], total / np.maximum(present, 1)).where(present > 0)
    # A sum that lacks an inverter would look like dirt.
    complete = present == len(members)
    reason = f"intervals of {quantity} in which some of a plot's inverters have no value"
    result.leave_out(LeftOut(reason, int(((present > 0) & ~complete).sum())))
    return Intervals(edges[:-1], edges[1:], total).where(complete)


def _without_stuck(sensors: list[Intervals], quantity: str, result: SeriesTable) -> list[Intervals]:
    working = [one for one in sensors if len(one) < 24 or np.ptp(one.values) > 0]
    if 0 < len(working) < len(sensors):
        result.warnings.append(f"A sensor of {quantity} never changes, and was left out.")
    return working or sensors


def _common_edges(members: list[Intervals]) -> np.ndarray:
    """The members' own edges where they share a clock, or else those of the fullest member."""
    everything = joined(members)
    edges = np.union1d(everything.start, everything.end)
    step = np.median(everything.end - everything.start)
    if np.median(np.diff(edges)) >= 0.9 * step:
        return edges
    fullest = max(members, key=len)
    return np.union1d(fullest.start, fullest.end)
