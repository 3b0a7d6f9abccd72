"""Points that users have judged soiled or clean."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import shapely
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError
from dustline.imagery import random_points
from dustline.readers.scenes.points import Point
from dustline.services.access import Actor, Role
from dustline.services.satellite import scenes
from dustline.services.satellite.survey import Survey
from dustline.store.base import now, upsert
from dustline.store.parks import Park
from dustline.store.satellite import PointLabel, StoredScene

#: As many as the paper drew.
SAMPLE_SIZE = 100
_DECIMALS = 7


@dataclass(frozen=True)
class SamplePoint:
    """A random point, and its label if it is `judged`."""

    longitude: float
    latitude: float
    judged: bool
    soiled: bool | None


def on(db: Session, park: Park, date: dt.date) -> list[PointLabel]:
    query = select(PointLabel).where(PointLabel.park_id == park.id, PointLabel.date == date)
    ordered = query.order_by(PointLabel.longitude, PointLabel.latitude)
    return list(db.scalars(ordered.execution_options(populate_existing=True)))


def counts(db: Session, park: Park) -> dict[dt.date, int]:
    """How many points have a verdict, by date, newest first."""
    query = select(PointLabel.date, func.count(PointLabel.soiled)).where(
        PointLabel.park_id == park.id
    )
    return dict(db.execute(query.group_by(PointLabel.date).order_by(PointLabel.date.desc())).all())


def to_judge(db: Session, survey: Survey, picture: StoredScene) -> list[SamplePoint]:
    """Random points within the plots that `picture` shows; the same ones every time."""
    scene = scenes.load(db, picture)
    points = random_points(survey.zones(scene.grid), scene.seen, SAMPLE_SIZE, seed=picture.id)
    known = {(row.longitude, row.latitude): row.soiled for row in on(db, survey.park, picture.date)}
    places = [_place(x, y) for x, y in zip(points["longitude"], points["latitude"], strict=True)]
    return [SamplePoint(*place, place in known, known.get(place)) for place in places]


def record(db: Session, park: Park, date: dt.date, points: Sequence[Point], *, by: Actor) -> int:
    """Store verdicts, each in place of any on the same point and date. All must lie in plots."""
    by.require(park, Role.OPERATOR)
    if date > park.today():
        raise InputError(f"{formats.day(date)} lies in the future.")
    verdicts = {_place(point.longitude, point.latitude): point.soiled for point in points}
    if not verdicts:
        return 0
    places = list(verdicts)
    plots = shapely.STRtree(Survey(db, park).outlines)
    inside = set(plots.query(shapely.points(places), "dwithin", distance=1e-6)[0])
    if outside := [place for number, place in enumerate(places) if number not in inside]:
        raise InputError(
            f"No plot holds {formats.count(len(outside), 'point')} of {len(places)}, such as "
            f"longitude {outside[0][0]}, latitude {outside[0][1]}. Nothing was stored."
        )
    common = {"park_id": park.id, "date": date, "labelled_by": by.name, "labelled_at": now()}
    rows = [common | {"longitude": x, "latitude": y, "soiled": s} for (x, y), s in verdicts.items()]
    insertion = upsert(db, PointLabel)
    statement = insertion.on_conflict_do_update(
        index_elements=["park_id", "date", "longitude", "latitude"],
        set_={name: insertion.excluded[name] for name in ("soiled", "labelled_by", "labelled_at")},
    )
    db.connection().execute(statement, rows)
    db.commit()
    return len(rows)


def remove(db: Session, park: Park, date: dt.date, *, by: Actor) -> None:
    by.require(park, Role.OPERATOR)
    db.execute(delete(PointLabel).where(PointLabel.park_id == park.id, PointLabel.date == date))
    db.commit()


def _place(longitude: float, latitude: float) -> tuple[float, float]:
    return round(float(longitude), _DECIMALS), round(float(latitude), _DECIMALS)
