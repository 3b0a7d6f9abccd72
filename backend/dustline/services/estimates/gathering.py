"""Everything that the estimate reads from the database, in the form that it takes."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy.orm import Session

from dustline.estimation.fusion.evidence import COLUMNS
from dustline.services.estimates import stations
from dustline.services.loggers import evidence as loggers
from dustline.services.production import evidence as production
from dustline.services.satellite import evidence as satellite
from dustline.services.weather.loading import ParkModel
from dustline.store.parks import Park, Plot

METRES_PER_DEGREE = 111_195


@dataclass(frozen=True, eq=False)
class Evidence:
    rows: pd.DataFrame
    """Every source's, with each `plot_id` turned into its position among the plots."""
    meters: production.MeterEvidence
    """Without its rows, which are among those above."""


def evidence(db: Session, park: Park, as_of: date, loaded: ParkModel) -> Evidence:
    """What was measured through `as_of`. Stores the meters' days, and commits."""
    meters = production.evidence(db, park, as_of, loaded)
    frames = [
        *stations.evidence(db, park, loaded.weather),
        loggers.evidence(db, park, as_of),
        meters.rows,
        satellite.evidence(db, park, as_of),
    ]
    frames = [
        frame.assign(plot_id=pd.to_numeric(frame["plot_id"]).astype(float))
        for frame in frames
        if len(frame)
    ]
    if not frames:
        return Evidence(pd.DataFrame(columns=COLUMNS), meters)
    rows, meters = pd.concat(frames, ignore_index=True), replace(meters, rows=pd.DataFrame())
    position = rows["plot_id"].map({plot.id: index for index, plot in enumerate(loaded.plots)})
    retired = position.isna() & rows["plot_id"].notna()
    return Evidence(rows.assign(plot_id=position)[~retired], meters)


def positions(plots: list[Plot]) -> np.ndarray:
    """(plots, 2): metres east and north of the first plot."""
    degrees = np.array([(plot.longitude, plot.latitude) for plot in plots])
    east, north = ((degrees - degrees[0] + 180) % 360 - 180).T
    return METRES_PER_DEGREE * np.column_stack([east * np.cos(np.radians(degrees[0, 1])), north])
