"""Scenes from a user's own files."""

import datetime as dt
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError
from dustline.imagery import Scene
from dustline.imagery.scene import mosaic
from dustline.readers.scenes import Hints, parse_bands, read_scene
from dustline.services.access import Actor, Role
from dustline.services.satellite import atmosphere, scenes
from dustline.services.satellite.scenes import SceneKind
from dustline.services.satellite.survey import Survey, unpack_records
from dustline.store.parks import Park
from dustline.store.satellite import StoredScene

EARLIEST = dt.date(2000, 1, 1)


@dataclass(frozen=True)
class Stated:
    """What the user says where the file does not. Empty text says nothing."""

    sensor: str | None = None
    date: dt.date | None = None
    bands: str | None = None
    level: str | None = None
    offset: int | None = None
    monthly: bool = False

    def hints(self, timezone: str) -> Hints:
        sensor, level = ((text or "").strip().lower() or None for text in (self.sensor, self.level))
        if sensor == "landsat":
            sensor = None  # Which of the two it is, the product says.
        elif sensor:
            sensor = re.sub(r"[ _-]?(\d)$", r"-\1", sensor)
        return Hints(sensor, self.date, parse_bands(self.bands or ""), level, self.offset, timezone)


@dataclass(frozen=True)
class Imported:
    scene: StoredScene
    summary: str
    warnings: list[str]


def import_scene(db: Session, park: Park, path: Path, stated: Stated, *, by: Actor) -> Imported:
    """Store the park's part of a scene. Another tile of the same pass fills its gaps."""
    by.require(park, Role.OPERATOR)
    survey = Survey(db, park)
    scene = read_scene(path, survey.bounds, stated.hints(park.timezone))
    if not EARLIEST <= scene.date <= park.today():
        when = "in the future" if scene.date > EARLIEST else f"before {EARLIEST.year}"
        raise InputError(f"The scene's date, {scene.date}, lies {when}.")
    if stated.monthly and not scene.is_reference:
        scene = replace(scene, composite=True, date=scene.date.replace(day=1))
    scene = atmosphere.with_temperature(db, survey, scene)
    name, kind = _plain(path.resolve().name), SceneKind.of(scene)
    same_day = {
        SceneKind.of(row): row for row in scenes.of_park(db, park) if row.date == scene.date
    }
    if kind in same_day and same_day[kind].source != "demo":
        scene = mosaic(scene, scenes.load(db, same_day[kind]))
    (scene_id,) = scenes.store(db, survey, [scene], "file", by=by, name=name)
    # The same file, now with its level, would otherwise count twice.
    vague = same_day.get(kind._replace(level="unstated"))
    if vague and vague.id != scene_id and vague.name == name:
        scenes.remove(db, park, vague.id, by=by)
    return _described(scenes.get(db, park, scene_id), scene, survey)


def import_upload(
    db: Session, park: Park, uploads: Sequence[tuple[str, BinaryIO]], stated: Stated, *, by: Actor
) -> Imported:
    """As `import_scene`, from one file or archive, or from a scene's files sent together."""
    by.require(park, Role.OPERATOR)
    named = {_plain(name): content for name, content in uploads if name}
    if not named:
        raise InputError("Choose a scene's file or files.")
    with TemporaryDirectory(prefix="dustline-upload-") as scratch:
        (folder := Path(scratch) / "The upload").mkdir()
        for name, content in named.items():
            with (folder / name).open("wb") as file:
                shutil.copyfileobj(content, file)
        path = folder / next(iter(named)) if len(named) == 1 else folder
        return import_scene(db, park, path, stated, by=by)


def _plain(name: str) -> str:
    """The last part of a name, safe to use as a file's."""
    last = re.split(r"[/\\]", name)[-1]
    return re.sub(r"[^\w .+-]", "_", last, flags=re.ASCII)[-200:].strip(". ") or "scene"


def _described(row: StoredScene, scene: Scene, survey: Survey) -> Imported:
    kind = SceneKind.of(row)
    summary = f"Stored {kind.label}, {kind.when(row.date)}"
    if kind.is_reference:
        return Imported(row, f"{summary}, as a reference. It gives no indices.", [])
    warnings = list(scene.notes)
    pixels = unpack_records(row.statistics)["pixels"]
    if empty := [plot.name for plot, count in zip(survey.plots, pixels, strict=False) if not count]:
        inset = survey.config.inset_m
        trimmed = f", once {inset:g} m are trimmed from the edges (the inset_m setting)"
        warnings.append(
            f"No pixel's centre lies in {formats.count(len(empty), 'plot')}, such as {empty[0]}"
            f"{trimmed if inset else ''}. Such a plot gets no indices."
        )
    seen = f"{formats.percent(row.valid_fraction, 0)} of the plots' area is clear"
    return Imported(row, f"{summary}: {seen if row.valid_fraction else 'no clear view'}.", warnings)
