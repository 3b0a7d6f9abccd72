"""The paper's accuracy assessment, on a park's own scenes."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from sqlalchemy.orm import Session

from dustline import formats
from dustline.errors import InputError, NotEnoughDataError
from dustline.imagery import Assessment, Scene, assess, layers, random_points
from dustline.imagery.assessment import FOLDS
from dustline.imagery.grid import Pixels, regrid
from dustline.imagery.indices import ZERO_CELSIUS
from dustline.services.satellite import labels, scenes
from dustline.services.satellite.survey import Survey
from dustline.store.parks import Park
from dustline.store.satellite import StoredScene

#: Half of Landsat's cycle. Further apart, the dust is no longer the same.
MAX_DAYS_APART = 8


class OneSidedError(NotEnoughDataError):
    """Nearly all points lie on one side of the threshold. `middle` (°C) would split them."""

    def __init__(self, celsius: Pixels, hot_c: float) -> None:
        self.middle = round(float(np.median(celsius)), 1)
        super().__init__(
            f"{(celsius >= hot_c).sum()} of {len(celsius)} points are {hot_c:g} °C or more, which "
            f"leaves nothing to tell apart. They range from {celsius.min():.1f} to "
            f"{celsius.max():.1f} °C, with {self.middle} °C in the middle."
        )


def nearest_thermal_scene(row: StoredScene, rows: Sequence[StoredScene]) -> StoredScene | None:
    """The scene itself if it has a temperature, or else the nearest in time that has."""
    thermal = [
        other
        for other in (row, *rows)
        if "surface_temperature" in other.bands
        and other.composite == row.composite
        and other.valid_fraction > 0
        and abs((other.date - row.date).days) <= MAX_DAYS_APART
    ]
    return min(thermal, key=lambda other: abs(other.date - row.date), default=None)


def against_temperature(
    db: Session, park: Park, scene_id: int, hot_c: float | None = None, points: int = 100
) -> Assessment:
    """How well the indices find the random points that are `hot_c` °C or more."""
    survey, row = Survey(db, park), scenes.get(db, park, scene_id)
    hot_c = survey.config.hot_threshold_c if hot_c is None else hot_c
    scene, partner = _with_indices(db, row), nearest_thermal_scene(row, scenes.of_park(db, park))
    if partner is None:
        raise NotEnoughDataError(
            f"No Landsat scene within {MAX_DAYS_APART} days of this one gives a temperature."
        )
    thermal = scene if partner.id == row.id else scenes.load(db, partner)
    celsius = regrid(thermal.bands["surface_temperature"], thermal.grid, scene.grid) - ZERO_CELSIUS
    drawn = random_points(survey.zones(scene.grid), scene.seen & np.isfinite(celsius), points)
    found = scene.grid.sample(celsius, drawn["longitude"].to_numpy(), drawn["latitude"].to_numpy())
    hot = found >= hot_c
    if len(found) >= 2 * FOLDS and min(hot.sum(), (~hot).sum()) < FOLDS:
        raise OneSidedError(found, hot_c)
    return assess(_samples(scene, drawn), hot, drawn["zone"], survey.config.dbsi_threshold)


def against_labels(db: Session, park: Park, scene_id: int, labelled_on: dt.date) -> Assessment:
    """How well the indices find the points that users labelled soiled."""
    survey, row = Survey(db, park), scenes.get(db, park, scene_id)
    scene = _with_indices(db, row)
    if days_apart(row, labelled_on) > MAX_DAYS_APART:
        raise NotEnoughDataError(
            f"The labels of {formats.day(labelled_on)} are more than {MAX_DAYS_APART} days from "
            "this scene, so they describe other dust. Choose a nearer scene."
        )
    judged = [label for label in labels.on(db, park, labelled_on) if label.soiled is not None]
    if not judged:
        raise NotEnoughDataError(f"No points are labelled for {formats.day(labelled_on)}.")
    points = pd.DataFrame(
        [(label.longitude, label.latitude) for label in judged], columns=["longitude", "latitude"]
    )
    which, plots = shapely.STRtree(survey.outlines).query_nearest(
        shapely.points(points.to_numpy()), all_matches=False
    )
    soiled = [bool(judged[number].soiled) for number in which]
    return assess(_samples(scene, points.iloc[which]), soiled, plots, survey.config.dbsi_threshold)


def days_apart(row: StoredScene, date: dt.date) -> int:
    """A month's median is no distance from the days of its month."""
    within = row.composite and date.replace(day=1) == row.date
    return 0 if within else abs((date - row.date).days)


def _with_indices(db: Session, row: StoredScene) -> Scene:
    if scenes.SceneKind.of(row).is_reference:
        raise InputError("A reference picture has no indices to assess. Choose a satellite scene.")
    return scenes.load(db, row)


def _samples(scene: Scene, points: pd.DataFrame) -> pd.DataFrame:
    where = points["longitude"].to_numpy(), points["latitude"].to_numpy()
    return pd.DataFrame(layers({n: scene.grid.sample(b, *where) for n, b in scene.bands.items()}))
