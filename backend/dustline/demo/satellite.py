"""Simulated scenes for the demo park, stored as an archive's would be."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from sqlalchemy.orm import Session

from dustline.demo.true_park import TruePark
from dustline.demo.true_scenes import Camera
from dustline.imagery import Scene, monthly_median, random_points
from dustline.readers.scenes.points import Point
from dustline.services.access import SYSTEM
from dustline.services.satellite import labels, scenes
from dustline.services.satellite.survey import Survey
from dustline.store.parks import Park

NOTE = "Simulated scene: no satellite took it."
#: Sentinel-2 passes every five days. Before this, the demo keeps one in three, to stay small.
EVERY_PASS_FOR_DAYS = 90
HISTORY_DAYS = 380


def add_to_demo(db: Session, park: Park, truth: TruePark) -> None:
    simulated = (scene.noting(NOTE) for scene in _scenes(truth))
    survey = Survey(db, park)
    scenes.store(db, survey, simulated, "demo", by=SYSTEM)
    _label_from_the_truth(db, survey, truth)


def _label_from_the_truth(db: Session, survey: Survey, truth: TruePark) -> None:
    """Points on the latest clear scene, "soiled" in the dirtier half of the plots."""
    sentinel = next(iter(scenes.by_kind(scenes.of_park(db, survey.park)).values()))
    row = max(sentinel, key=lambda row: (row.valid_fraction > 0.9, row.date))
    days = [truth.plots[plot.name].daily for plot in survey.plots]
    ratios = np.array([daily.loc[str(row.date), "soiling_ratio"] for daily in days])
    scene = scenes.load(db, row)
    drawn = random_points(survey.zones(scene.grid), scene.seen, labels.SAMPLE_SIZE)
    points = [
        Point(longitude, latitude, bool(ratios[zone] < np.median(ratios)))
        for longitude, latitude, zone in drawn.itertuples(index=False)
    ]
    labels.record(db, survey.park, row.date, points, by=replace(SYSTEM, name="Simulation"))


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
