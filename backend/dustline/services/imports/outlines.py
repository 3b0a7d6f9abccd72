"""Importing plots and their attributes."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError
from dustline.readers.attributes import read_attribute_sheet
from dustline.readers.plots import PlotsFile, survey_plots
from dustline.readers.questions import listed
from dustline.services import plots
from dustline.services.access import Actor, Role
from dustline.services.imports import blocks, catalogue, doubts, overlaps
from dustline.services.imports.choices import PlotChoices
from dustline.services.imports.outcome import ImportOutcome
from dustline.store.parks import Park


def preview(data: bytes, choices: PlotChoices) -> PlotsFile:
    return survey_plots(data, choices.name_field, choices.drop, choices.names)


def overlaps_of(db: Session, park: Park, found: PlotsFile) -> list[overlaps.Overlap]:
    in_blocks = blocks.already_split(db, park)
    sound = (one for one in found.outlines if not one.problem and one.name not in in_blocks)
    new = [plots.NewPlot(outline.name, outline.geometry) for outline in sound]
    return overlaps.find(new, plots.of_park(db, park))


def import_plots(
    db: Session, park: Park, data: bytes, choices: PlotChoices, *, by: Actor
) -> ImportOutcome:
    """Add the file's plots. One that the park has already is updated and keeps its history."""
    by.require(park, Role.OPERATOR)
    found = preview(data, choices)
    found.require_sound()
    notes, new = list(found.warnings), []
    overlapping = overlaps_of(db, park, found)
    if (on_stored := [one for one in overlapping if one.is_stored]) and not choices.allow_overlap:
        raise InputError(
            f"{overlaps.listed(on_stored)}, so that ground would count twice. If it is the same "
            "plot, rename the park's plot first; if it replaces it, retire that one. If both "
            "stand there, allow the overlap (--allow-overlap). Nothing was imported."
        )
    if overlapping:
        notes.append(f"{overlaps.listed(overlapping)}. The capacity of both counts.")
    unlisted: set[str] = set()
    in_blocks = blocks.already_split(db, park)
    if kept := [outline.name for outline in found.outlines if outline.name in in_blocks]:
        notes.append(f"Split into blocks earlier, and left so: {listed(kept)}.")
    outlines = [outline for outline in found.outlines if outline.name not in in_blocks]
    for outline in outlines:
        attributes = dict(outline.attributes)
        # A GIS field named "inverter" holds a tag as often as a product's name.
        for kind in catalogue.KINDS:
            if kind in attributes and not catalogue.has(kind, str(attributes[kind])):
                unlisted.add(str(attributes.pop(kind)))
        new.append(plots.NewPlot(outline.name, outline.geometry, attributes))
    if unlisted:
        notes.append(f"Not in the CEC lists, and so not used: {listed(sorted(unlisted))}.")
    names = {outline.name for outline in found.outlines}
    present = [plot.name for plot in plots.of_park(db, park)]
    if absent := [name for name in present if not {name, blocks.parent_of(name)} & names]:
        notes.append(f"Not in this file, and kept as they are: {listed(absent)}.")
    retired = {plot.name for plot in plots.of_park(db, park, with_retired=True) if plot.retired}
    if back := [plot.name for plot in new if plot.name in retired]:
        notes.append(f"Retired earlier, and now back as if never retired: {listed(back)}.")
    counts = {
        o.name: choices.blocks[o.number] for o in outlines if choices.blocks.get(o.number, 1) > 1
    }
    blocks.require_free_names(counts, {*names, *present})
    changes = plots.save(db, park, new, by=by)
    if changes.assumed_first_day:
        notes.append(
            f"New plots count from {formats.day(changes.assumed_first_day)} and start clean, so "
            "earlier months stay as they were. If one is older, give its `commissioned` day."
        )
    notes += doubts.about_plots(park, [p for p in plots.of_park(db, park) if p.name in names])
    for name, plot in plots.named(db, park, counts).items():
        blocks.split(db, park, plot, counts[name], by=by)
        notes.append(f"'{name}' was split into {counts[name]} blocks.")
    named = f", named by '{found.name_field}'" if found.name_field else ""
    return ImportOutcome(
        message=f"Read {formats.count(len(new), 'plot')}{named}: {changes.added} added, "
        f"{changes.updated} updated, {changes.unchanged} unchanged.",
        notes=notes,
    )


def edit(db: Session, park: Park, changes: Mapping[int, Mapping[str, Any]], *, by: Actor) -> None:
    """Change attributes by plot id, refusing equipment that the CEC lists lack."""
    for attributes in changes.values():
        catalogue.require_listed(attributes)
    plots.edit(db, park, changes, by=by)


def import_attributes(db: Session, park: Park, data: bytes, *, by: Actor) -> ImportOutcome:
    by.require(park, Role.OPERATOR)
    sheet = read_attribute_sheet(data)
    named = plots.named(db, park, sheet)
    edit(db, park, {named[name].id: attributes for name, attributes in sheet.items()}, by=by)
    return ImportOutcome(
        message=f"Read the attributes of {formats.count(len(sheet), 'plot')}.",
        notes=doubts.about_plots(park, [p for p in plots.of_park(db, park) if p.name in sheet]),
    )
