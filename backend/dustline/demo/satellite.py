"""Simulated scenes for the demo park, stored as an archive's would be."""

import datetime as dt
from collections.abc import Iterator
from itertools import groupby

from sqlalchemy.orm import Session

from dustline.demo.true_park import TruePark
from dustline.demo.true_scenes import Camera
from dustline.imagery import Scene, monthly_median
from dustline.services.access import SYSTEM
from dustline.services.satellite import scenes
from dustline.services.satellite.survey import Survey
from dustline.store.parks import Park

NOTE = "Simulated scene: no satellite took it."
#: Sentinel-2 passes every five days. Before this, the demo keeps one in three, to stay small.
EVERY_PASS_FOR_DAYS = 90
HISTORY_DAYS = 380


def add_to_demo(db: Session, park: Park, truth: TruePark) -> None:
    simulated = (scene.noting(NOTE) for scene in _scenes(truth))
    scenes.store(db, Survey(db, park), simulated, "demo", by=SYSTEM)


def _scenes(truth: TruePark) -> Iterator[Scene]:
    def days(*ago: int) -> list[dt.date]:
        return sorted(truth.last - dt.timedelta(days=number) for number in ago)

    recent, older = range(1, EVERY_PASS_FOR_DAYS, 5), range(96, HISTORY_DAYS, 15)
    sentinel = Camera(truth, "sentinel-2").views(days(*recent, *older))
    for _, views in groupby(sentinel, lambda scene: scene.date.replace(day=1)):
        clear = list(views)
        yield from clear
        yield monthly_median(clear)
    yield from Camera(truth, "landsat-8").views(days(*range(4, HISTORY_DAYS, 16)))
