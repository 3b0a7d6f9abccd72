"""What the satellites say about each plot, for fusion to weigh against ground data."""

import datetime as dt

import pandas as pd
from sqlalchemy.orm import Session

from dustline.imagery.change import FEATURES
from dustline.services.satellite import views
from dustline.services.satellite.scenes import SceneKind
from dustline.store.parks import Park

_COLUMNS = {
    "plot_id": "int64",
    "date": "datetime64[s]",
    "source": "str",
    "origin": "str",
    "value": "float64",
    "sigma": "float64",
}
_FEATURE_NAMES = {"brightness": "brightness", "ndsi": "NDSI", "dbsi": "DBSI"}


def evidence(db: Session, park: Park, as_of: dt.date) -> pd.DataFrame:
    """Each plot's change from its clean baseline relative to the park, of unknown sign and scale.

    There is an origin for each sensor, level and feature. A month's median is made of the same
    pixels as its single dates, so it is given, at mid-month, only where there are none.
    """
    table = views.table(db, park, as_of)
    parts = [pd.DataFrame(columns=list(_COLUMNS))]
    for identity, alike in table.groupby(list(SceneKind._fields)):
        kind = SceneKind(*identity)
        if kind.composite:
            singles = views.of_kind(table, kind._replace(composite=False))["date"]
            alike = alike[~alike["date"].dt.to_period("M").isin(singles.dt.to_period("M"))]
            alike = alike.assign(date=alike["date"] + pd.Timedelta(days=14))
        for feature in FEATURES:
            part = alike[["plot_id", "date"]].assign(
                source="satellite",
                origin=f"{kind.label}: {_FEATURE_NAMES[feature]}",
                value=alike[f"{feature}_change"],
                sigma=alike[f"{feature}_change_sigma"],
            )
            parts.append(part.dropna())
    return pd.concat([part.astype(_COLUMNS) for part in parts], ignore_index=True)
