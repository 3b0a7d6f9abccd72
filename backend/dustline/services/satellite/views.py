"""Every plot in every scene, as one table."""

import datetime as dt

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import func, select
from sqlalchemy.orm import Session, undefer

from dustline.imagery import change_from_clean
from dustline.imagery.change import FEATURES
from dustline.imagery.indices import LAYERS
from dustline.imagery.scene import SATELLITES
from dustline.services import series
from dustline.services.memo import Memo
from dustline.services.satellite import clean_views, scenes
from dustline.services.satellite.scenes import SceneKind
from dustline.services.satellite.survey import Survey, unpack_records
from dustline.store.parks import Cleaning, Park
from dustline.store.satellite import StoredScene

SPREADS = tuple(f"{name}_std" for name in LAYERS)
CHANGES = tuple(f"{feature}_change" for feature in FEATURES)
_STATISTICS = ("plot_id", "pixels", "valid_fraction", "soiled_fraction", *LAYERS, *SPREADS)
_DERIVED = (*CHANGES, *(f"{change}_sigma" for change in CHANGES))
_ABOUT = ("sensor", "level", "composite", "source")

#: The columns of `export indices`.
EXPORTED = (
    *("plot", "date", "sensor", "ndsi", "rndsi", "dbsi", "soiled_fraction", "lst_c"),
    *("valid_fraction", "level", "composite", "source", "pixels", "ndvi", "brightness"),
    *(*SPREADS, "clean_view", *CHANGES),
)

_bases: Memo[object] = Memo(size=16)
_kept: Memo[pd.DataFrame] = Memo(size=16)


def table(db: Session, park: Park, as_of: dt.date | None = None) -> pd.DataFrame:
    """A row per plot and scene, oldest first, using nothing after `as_of`.

    It has `EXPORTED`, `plot_id`, `scene_id`, and a standard error for each change.
    """
    survey = Survey(db, park)
    query = select(StoredScene).where(
        StoredScene.park_id == park.id, StoredScene.sensor.in_(SATELLITES)
    )
    query = query.options(undefer(StoredScene.statistics)).execution_options(populate_existing=True)
    found = db.scalars(query.order_by(StoredScene.date, StoredScene.id)).all()
    rows = [row for row in found if as_of is None or _last_day(row) <= as_of]
    if not rows or not survey.plots:
        columns = dict.fromkeys((*EXPORTED, *_STATISTICS, *_DERIVED, "scene_id"))
        return pd.DataFrame(columns=list(columns)).astype({"date": "datetime64[s]"})

    records = [_records(db, survey, row) for row in rows]
    joined, scene_of = np.concatenate(records), np.repeat(range(len(rows)), len(survey.plots))
    views = pd.DataFrame({name: joined[name] for name in _STATISTICS}).astype({"pixels": int})
    views["plot"] = pd.Categorical([plot.name for plot in survey.plots] * len(rows))
    views["scene_id"] = np.take([row.id for row in rows], scene_of)
    views["date"] = np.array([row.date for row in rows], "datetime64[s]")[scene_of]
    for name in _ABOUT:
        values = [getattr(row, name) for row in rows]
        views[name] = (np.array if name == "composite" else pd.Categorical)(values).take(scene_of)
    views["clean_view"] = clean_views.are_clean(db, park, views, as_of)
    return views.join(
        pd.concat(_changes(alike) for _, alike in views.groupby(list(SceneKind._fields)))
    )


def current(db: Session, park: Park) -> pd.DataFrame:
    """As `table`, remembered until what it rests on changes. Callers must not alter it."""
    changed_at = db.scalar(select(Park.changed_at).where(Park.id == park.id))
    # Live loggers change a park's data every few seconds, but none of what matters here.
    basis = _bases.get(park.id, (changed_at, park.today()), lambda: _basis(db, park))
    return _kept.get(park.id, basis, lambda: table(db, park)).copy(deep=False)


def _basis(db: Session, park: Park) -> object:
    """Changes whenever `table` would. A day's rain counts only from the next day on."""
    survey, today = Survey(db, park), park.today()
    logged = select(func.count(), func.max(Cleaning.id)).where(Cleaning.park_id == park.id)
    rain = series.flatten(series.layers(db, park, ["precipitation"], end=park.start_of(today)))
    return (
        (today, park.settings, survey.digest, [plot.name for plot in survey.plots]),
        [(row.id, row.stored_at) for row in scenes.of_park(db, park)],
        tuple(db.execute(logged).one()),
        [(fallen.start.tobytes(), fallen.values.tobytes()) for fallen in rain.values()],
    )


def of_kind(views: pd.DataFrame, kind: SceneKind) -> pd.DataFrame:
    alike = (views["sensor"] == kind.sensor) & (views["level"] == kind.level)
    return views[alike & (views["composite"] == kind.composite)]


def exported(views: pd.DataFrame) -> pd.DataFrame:
    """The columns that users get, with plain dates and five decimals."""
    decimals = views.select_dtypes("floating").columns
    rounded = views.astype(dict.fromkeys(decimals, float)).round(dict.fromkeys(decimals, 5))
    return rounded.assign(date=views["date"].dt.date)[list(EXPORTED)]


def _last_day(row: StoredScene) -> dt.date:
    return (pd.Timestamp(row.date) + pd.offsets.MonthEnd()).date() if row.composite else row.date


def _records(db: Session, survey: Survey, row: StoredScene) -> NDArray:
    """A job stores fresh statistics soon after a change; until then they are worked out here."""
    if row.measured_with == survey.digest:
        return unpack_records(row.statistics)
    return survey.measure(scenes.load(db, row))


def _changes(alike: pd.DataFrame) -> pd.DataFrame:
    changes = pd.DataFrame(np.nan, alike.index, list(_DERIVED))
    if not alike["clean_view"].any():
        return changes
    keys = ["plot_id", "date"]
    for feature in FEATURES:
        found = change_from_clean(alike.rename(columns={"clean_view": "clean"}), feature)
        aligned = alike[keys].merge(found, "left", keys)[["change", "sigma"]].to_numpy(float)
        changes[[f"{feature}_change", f"{feature}_change_sigma"]] = aligned
    return changes
