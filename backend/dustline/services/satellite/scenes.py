"""Storing, finding and loading a park's scenes."""

import datetime as dt
from collections.abc import Iterable
from typing import Literal, NamedTuple

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import NotFoundError
from dustline.imagery import Scene, geotiff
from dustline.imagery.scene import CAMERAS
from dustline.services.access import Actor, Role
from dustline.services.changes import data_changed
from dustline.services.satellite import atmosphere
from dustline.services.satellite.survey import Survey
from dustline.store.base import now, upsert
from dustline.store.parks import Park
from dustline.store.satellite import StoredScene

SceneSource = Literal["file", "earth-engine", "stac", "demo"]

SENSOR_NAMES = {
    "sentinel-2": "Sentinel-2",
    "landsat-8": "Landsat 8",
    "landsat-9": "Landsat 9",
    "planetscope": "PlanetScope",
    "drone": "Drone",
}
LEVEL_NAMES = {"surface": "surface", "toa": "top of atmosphere", "unstated": "level not stated"}


class SceneKind(NamedTuple):
    """Only scenes of one kind are ever compared with each other."""

    sensor: str
    level: str
    composite: bool

    @classmethod
    def of(cls, scene: Scene | StoredScene) -> "SceneKind":
        return cls(scene.sensor, scene.level, scene.composite)

    @property
    def is_reference(self) -> bool:
        return self.sensor in CAMERAS

    @property
    def key(self) -> str:
        return f"{self.sensor}_{self.level}{'_monthly' if self.composite else ''}"

    @property
    def label(self) -> str:
        if self.is_reference:
            return f"{SENSOR_NAMES[self.sensor]} picture"
        monthly = ", monthly median" if self.composite else ""
        return f"{SENSOR_NAMES[self.sensor]}, {LEVEL_NAMES[self.level]}{monthly}"

    def when(self, date: dt.date) -> str:
        return f"{date:%b %Y}" if self.composite else formats.day(date)


def store(
    db: Session,
    survey: Survey,
    scenes: Iterable[Scene],
    source: SceneSource,
    *,
    by: Actor,
    name: str = "",
) -> list[int]:
    """Measure and store `scenes`, each in place of any of its kind and date, and return their ids.

    What an archive sends never replaces a user's own file.
    """
    park = survey.park
    by.require(park, Role.OPERATOR)
    ids: list[int] = []
    for scene in scenes:
        scene = atmosphere.with_temperature(db, survey, scene)
        identity = {"park_id": park.id, "date": scene.date, **SceneKind.of(scene)._asdict()}
        content = survey.columns(survey.measure(scene)) | {
            "source": source,
            "name": name,
            "bands": list(scene.bands),
            "notes": list(scene.notes),
            "stored_by": by.name,
            "stored_at": now(),
            "raster": geotiff.pack(scene.bands, scene.grid, picture=scene.is_reference),
        }
        insertion = upsert(db, StoredScene).values(identity | content)
        statement = insertion.on_conflict_do_update(
            index_elements=list(identity),
            set_={column: insertion.excluded[column] for column in content},
            where=None if source == "file" else StoredScene.source != "file",
        )
        ids += db.scalars(statement.returning(StoredScene.id))
        # An archive sends scene after scene, and one run will do for many.
        data_changed(db, park, delay_s=3 if source == "file" else 300)
        db.commit()
    return ids


def of_park(db: Session, park: Park) -> list[StoredScene]:
    """Oldest first, without their pixels."""
    query = select(StoredScene).where(StoredScene.park_id == park.id)
    ordered = query.order_by(StoredScene.date, StoredScene.id)
    return list(db.scalars(ordered.execution_options(populate_existing=True)))


def by_kind(rows: Iterable[StoredScene]) -> dict[SceneKind, list[StoredScene]]:
    """The kind with the finest and most recent views first, and pictures last."""
    kinds: dict[SceneKind, list[StoredScene]] = {}
    for row in rows:
        kinds.setdefault(SceneKind.of(row), []).append(row)

    def rank(kind: SceneKind) -> tuple[bool, bool, bool, int]:
        newest = kinds[kind][-1].date.toordinal()
        return kind.is_reference, kind.sensor != "sentinel-2", kind.composite, -newest

    return {kind: kinds[kind] for kind in sorted(kinds, key=rank)}


def get(db: Session, park: Park, scene_id: int) -> StoredScene:
    row = db.get(StoredScene, scene_id, populate_existing=True)
    if row is None or row.park_id != park.id:
        raise NotFoundError(f"{park.name} has no such scene.")
    return row


def load(db: Session, row: StoredScene) -> Scene:
    # Selected apart from the row, so that the session does not keep every raster that was read.
    raster = db.scalar(select(StoredScene.raster).where(StoredScene.id == row.id))
    if raster is None:
        raise NotFoundError("That scene has been deleted.")
    bands, grid = geotiff.unpack(raster)
    return Scene(row.sensor, row.level, row.date, grid, bands, row.composite, tuple(row.notes))


def remove(db: Session, park: Park, scene_id: int, *, by: Actor) -> None:
    by.require(park, Role.OPERATOR)
    db.execute(delete(StoredScene).where(StoredScene.id == get(db, park, scene_id).id))
    data_changed(db, park)
    db.commit()


def outdated(db: Session, survey: Survey) -> list[StoredScene]:
    """Scenes that were measured before the plots, the inset or the threshold last changed."""
    return [row for row in of_park(db, survey.park) if row.measured_with != survey.digest]


def measure_again(db: Session, survey: Survey) -> int:
    rows = outdated(db, survey)
    for row in rows:
        unchanged = StoredScene.id == row.id, StoredScene.stored_at == row.stored_at
        columns = survey.columns(survey.measure(load(db, row)))
        db.execute(update(StoredScene).where(*unchanged).values(columns))
        db.commit()
    return len(rows)
