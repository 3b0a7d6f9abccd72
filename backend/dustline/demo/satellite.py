"""Simulated scenes for the demo park, stored as an archive's would be."""

import datetime as dt
from collections.abc import Iterable, Iterator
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
    recent, older = range(1, EVERY_PASS_FOR_DAYS, 5), range(96, HISTORY_DAYS, 15)
    survey = Survey(db, park)
    _store(db, survey, truth, [*recent, *older], range(4, HISTORY_DAYS, 16))
    _label_from_the_truth(db, survey, truth)


def catch_up(db: Session, park: Park, truth: TruePark, first: dt.date) -> None:
    """Add the passes from `first` on, and the earlier ones of its month for the month's median."""
    since = max(first, truth.last - dt.timedelta(EVERY_PASS_FOR_DAYS)).replace(day=1)
    days_ago = range((truth.opened - truth.last).days, (truth.opened - since).days + 1)
    sentinel, landsat = ([d for d in days_ago if d % n == at] for n, at in ((5, 1), (16, 4)))
    _store(db, Survey(db, park), truth, sentinel, landsat)


def _store(
    db: Session, survey: Survey, truth: TruePark, sentinel: Iterable[int], landsat: Iterable[int]
) -> None:
    """Each satellite's passes are given in days before the demo was opened."""
    simulated = (scene.noting(NOTE) for scene in _scenes(truth, sentinel, landsat))
    scenes.store(db, survey, simulated, "demo", by=SYSTEM)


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


def _scenes(truth: TruePark, sentinel: Iterable[int], landsat: Iterable[int]) -> Iterator[Scene]:
    def views(sensor: str, days_ago: Iterable[int]) -> Iterable[Scene]:
        days = sorted(truth.opened - dt.timedelta(days=number) for number in days_ago)
        return Camera(truth, sensor).views(days) if days else []

    for _, month in groupby(views("sentinel-2", sentinel), lambda scene: scene.date.replace(day=1)):
        clear = list(month)
        yield from clear
        yield monthly_median(clear)
    yield from views("landsat-8", landsat)
