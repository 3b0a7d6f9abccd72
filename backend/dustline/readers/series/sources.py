"""From the file's inverters and plot names to the park's plots."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dustline.errors import InputError
from dustline.intervals import Intervals, joined
from dustline.quantities import QUANTITIES
from dustline.readers.names import family
from dustline.readers.questions import LeftOut, Question, listed
from dustline.readers.series.assignment import assigned, matching_plot, spellings
from dustline.readers.series.layout import PRODUCTION, is_beside_production, is_total_name
from dustline.readers.series.options import SeriesOptions
from dustline.readers.series.replacements import join_replacements
from dustline.readers.series.result import Part, SeriesTable
from dustline.readers.series.timeline import Timeline

IGNORE = "ignore"
_OF_A_PLOT = (*PRODUCTION, "soiling_ratio", "current", "reference_current", "voltage")
# The park has one weather and one market, wherever these were recorded.
_OF_THE_PARK = ("pm2_5", "pm10", "precipitation", "relative_humidity", "price")


def gather(
    parts: list[Part], timeline: Timeline, options: SeriesOptions, result: SeriesTable
) -> None:
    """Fill `result.series`. Several inverters of a plot add up; several sensors are averaged."""
    plot = _known(options.plot, options) if options.plot else None
    role = timeline.source_role
    result.sources = _owners(parts, role, timeline.groups, plot, options)
    _ask_about_sources(parts, options, result)
    for part in parts:
        owner = result.sources.get(part.source or "", plot)
        if owner == IGNORE or (part.source in result.sources and owner is None):
            continue
        if part.quantity in _OF_THE_PARK:
            owner = None
        elif owner is None and role == "plot" and result.sources and part.quantity in PRODUCTION:
            reason = f"values of {part.quantity} without a plot"
            result.leave_out(LeftOut(reason, len(part.readings)))
            continue
        elif owner is None and part.quantity in _OF_A_PLOT and options.known_plots is not None:
            owner = _only_plot(options, result)
            if owner is None:
                continue
        if placed := _in_kilowatts(replace(part, plot=owner), options, result):
            result.parts.append(placed)
    groups: dict[tuple[str | None, str], list[Part]] = defaultdict(list)
    for part in result.parts:
        groups[part.plot, part.quantity].append(part)
    for (owner, quantity), grouped in groups.items():
        # A feed's first few rows could add up so by chance.
        is_early = options.skip_absent and np.count_nonzero(grouped[0].readings.values) < 12
        if quantity in PRODUCTION and not is_early:
            _ask_about_totals(grouped, options, result)
        members = [part.readings for part in grouped]
        members = join_replacements(members) if quantity in PRODUCTION else members
        if len(whole := combine(members, quantity, result)):
            result.series[owner, quantity] = whole


def _owners(
    parts: list[Part], role: str, groups: dict[str, str], plot: str | None, options: SeriesOptions
) -> dict[str, str | None]:
    """The plot of each name that needs one; None where it is still to be given."""
    labels = list(dict.fromkeys(part.source for part in parts if part.source is not None))
    producers = {part.source for part in parts if part.quantity in PRODUCTION} - {None}
    # A weather mast or a dust monitor that nobody gives to a plot describes the park.
    bound = {part.source for part in parts if part.quantity in (*_OF_A_PLOT, "temp_module")}
    if role == "plot":
        bound = {part.source for part in parts if part.quantity not in _OF_THE_PARK}
    meters = {label for label in labels if any(map(is_total_name, spellings(label)))}
    others = {label for label in producers if label and is_beside_production(label)}
    others = others if producers - others else set()
    places = {groups.get(label, label) for label in labels}
    several = len(bound - meters - others - {None}) > 1 or (options.assign and options.known_plots)
    owners: dict[str, str | None] = {}
    for label in labels:
        place = groups.get(label, label)
        named = _matching(label, options)
        if given := assigned(label, options.assign):
            owners[label] = IGNORE if given[1] == IGNORE else _known(given[1], options)
        elif not (named and place == label) and (
            label in others or (label in meters and producers - meters - others)
        ):
            owners[label] = IGNORE
        elif plot and plot in places:
            owners[label] = plot if place == plot else IGNORE
        elif plot and (role != "plot" or len(places) == 1):
            owners[label] = plot
        elif named:
            owners[label] = named
        elif label in bound and (role == "plot" or several):
            owners[label] = place if options.known_plots is None else None
    return owners


def _known(name: str, options: SeriesOptions) -> str:
    if options.known_plots is None:
        return name
    if match := matching_plot(name, options.known_plots):
        return match
    plots = (
        f"Its plots are {listed(options.known_plots)}." if options.known_plots else "It has none."
    )
    raise InputError(f"The park has no plot named '{name}'. {plots}")


def _matching(label: str, options: SeriesOptions) -> str | None:
    found = (matching_plot(name, options.known_plots or ()) for name in spellings(label)[:2])
    return next(filter(None, found), None)


def _ask_about_sources(parts: list[Part], options: SeriesOptions, result: SeriesTable) -> None:
    if unplaced := [label for label, plot in result.sources.items() if plot is None]:
        result.questions.append(
            Question(
                "plot",
                f"The park has no plot named {listed(unplaced, 4)}. Which plot is each part of?",
                "--assign 'NAME=PLOT' (or 'NAME=ignore'), where NAME may be a pattern such as "
                "'INV 1..11' or 'ICR-2*'; --assign @FILE for a list; or --plot PLOT for the "
                "inverters of one plot",
                unplaced[0],
            )
        )
    if ignored := [label for label, plot in result.sources.items() if plot == IGNORE]:
        result.warnings.append(f"The values of {listed(ignored)} were not used.")
    used = {given[0] for label in result.sources if (given := assigned(label, options.assign))}
    idle = [entry for entry in options.assign if entry not in used]
    if idle and parts and not options.skip_absent:
        result.warnings.append(f"No inverter in the file matches {listed(idle)}.")


def _ask_about_totals(parts: list[Part], options: SeriesOptions, result: SeriesTable) -> None:
    """One that gives as much as all the others together may be their total, whatever its name."""
    sums = [float(part.readings.values.sum()) for part in parts]
    kinds = [family(part.source or "", of_production=True) for part in parts]
    for part, own, kind in reversed([*zip(parts, sums, kinds, strict=True)]):
        name = part.source or ""
        # Two inverters give about the same too, but their names are numbered.
        is_apart = kinds.count(kind) == 1 and (len(parts) > 2 or not re.search(r"\d", name))
        tolerance = 0.03 if is_apart else 0.005 * is_total_name(name)
        if not name or name in options.assign or abs(2 * own - sum(sums)) >= tolerance * own:
            continue
        if len(parts) == 2 and any(other.source in options.assign for other in parts):
            continue
        question = Question(
            "name",
            f"'{name}' gives as much as {listed([p.source for p in parts if p is not part], 3)}. "
            "Is it the same output again, or more output to be added?",
            f"--assign '{name}=ignore' or --assign '{name}={part.plot or 'PLOT'}'",
            name,
            {IGNORE: "The same again: leave it out"} | ({part.plot: "Add it"} if part.plot else {}),
        )
        result.questions += [question] * (question not in result.questions)
        return


def _in_kilowatts(part: Part, options: SeriesOptions, result: SeriesTable) -> Part | None:
    if not part.percent_of_ac:
        return part
    if rating := options.ac_kw.get(part.plot):
        return replace(part, readings=part.readings.scaled(rating / 100), percent_of_ac=False)
    result.warnings.append(
        "The export limit is in % of the AC rating, and was left out because that rating "
        "(ac_kw) is not known for every plot that it covers."
    )
    return None


def _only_plot(options: SeriesOptions, result: SeriesTable) -> str | None:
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


def combine(
    members: list[Intervals], quantity: str, result: SeriesTable | None = None
) -> Intervals:
    """The sum of a plot's inverters, or the mean of its sensors. `result` takes the remarks."""
    result = result or SeriesTable("", 0, "")
    if quantity not in (*PRODUCTION, "export_limit") and len(members) > 1:
        members = _without_stuck(members, quantity, result)
    if len(members) == 1:
        return members[0]
    aggregation = QUANTITIES[quantity].aggregation
    edges = _common_edges(members)
    if quantity == "energy":
        edges = _outside_gaps(edges, members)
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


def _outside_gaps(edges: NDArray[np.int64], members: list[Intervals]) -> NDArray[np.int64]:
    """What one inverter made across a gap cannot be shared out, so the sum spans that gap too."""
    longest = 3 * np.median(np.diff(edges))
    kept = np.ones(len(edges), bool)
    for member in members:
        lengths = member.end - member.start
        gaps = member.where((lengths > max(longest, 3 * np.median(lengths))) & (member.values > 0))
        started = np.searchsorted(gaps.start, edges, side="left")
        kept &= started == np.searchsorted(gaps.end, edges, side="right")
    kept[[0, -1]] = True
    return edges[kept]


def _common_edges(members: list[Intervals]) -> NDArray[np.int64]:
    """The members' own edges where they share a clock, or else those of the fullest member."""
    everything = joined(members)
    edges = np.union1d(everything.start, everything.end)
    step = np.median(everything.end - everything.start)
    if np.median(np.diff(edges)) >= 0.9 * step:
        return edges
    fullest = max(members, key=len)
    return np.union1d(fullest.start, fullest.end)
