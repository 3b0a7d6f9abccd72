"""What whoever reads an estimate should know of its weak points."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from dustline import formats
from dustline.services.estimates.details import Details
from dustline.services.estimates.gathering import Evidence
from dustline.services.weather.loading import ParkModel
from dustline.store.parks import Park

STALE_AFTER = timedelta(days=14)
FROZEN_DAYS = 7
# A measured plot whose band is wider than this has not shown what its loss consists of.
WIDE_BAND = 0.05
UNSETTLED = (
    "measurements cannot yet tell dust from a fault, the season or the plot's own level, so the "
    "range is wide."
)


def of_estimate(
    park: Park, loaded: ParkModel, stored: dict[str, np.ndarray], known: Details, evidence: Evidence
) -> list[str]:
    as_of = loaded.model.dates[-1].date()
    return [
        *_unmeasured(park, loaded, stored, known),
        *evidence.meters.notes,
        *_unsettled(loaded, stored),
        *_frozen(loaded, as_of, evidence.rows),
        *loaded.weather.notes,
    ]


def _unmeasured(
    park: Park, loaded: ParkModel, stored: dict[str, np.ndarray], known: Details
) -> Iterator[str]:
    measured = np.array([value is not None for value in known.park_station])
    for name, values in stored.items():
        if name.startswith("source_"):
            measured |= np.isfinite(values).any(axis=0)
    if not measured.any():
        rate = park.config.soiling.rate_percent_per_day
        basis = (
            "The range spans the soiling rates published for other sites. A known rate, production"
            if rate is None
            else f"The figures rest on the stated rate of {rate:g}% a day. Production"
        )
        yield (
            f"Not calibrated: nothing here measures soiling. {basis} data, a logger or a station "
            "would narrow the range."
        )
        return
    newest = loaded.model.dates[measured][-1].date()
    if loaded.model.dates[-1].date() - newest > STALE_AFTER:
        yield (
            f"Soiling was last measured on {formats.day(newest)}. Since then the estimate rests "
            "on the dust model."
        )


def unsettled(stored: dict[str, np.ndarray]) -> np.ndarray:
    """By plot, whether its band is wide although it was measured lately."""
    wide = stored["p90"][:, -1] - stored["p10"][:, -1] > WIDE_BAND
    recent = np.zeros_like(wide)
    for name in stored.keys() & {"source_production", "source_logger"}:
        recent |= np.isfinite(stored[name][:, -STALE_AFTER.days :]).any(axis=1)
    return wide & recent


def _unsettled(loaded: ParkModel, stored: dict[str, np.ndarray]) -> Iterator[str]:
    plots = np.flatnonzero(unsettled(stored))
    if names := [loaded.plots[plot].name for plot in plots if plot in loaded.present]:
        yield (
            f"On {formats.first_few(names, 3)}, the {UNSETTLED} Wash one such plot and log it: "
            "its gain would settle that."
        )


def _frozen(loaded: ParkModel, as_of: date, evidence: pd.DataFrame) -> Iterator[str]:
    """A clean site's sensor may truly rest for a week, so only a person can rule it out."""
    sensed = evidence[evidence["source"].isin(["station", "logger"])]
    found = []
    for _, rows in sensed.sort_values("date").groupby(["origin", "plot_id"], dropna=False):
        newest = rows.iloc[-1]
        same = np.isclose(rows["value"], newest["value"], rtol=1e-9, atol=0)
        days = int(same[::-1].cumprod().sum())
        if days >= FROZEN_DAYS and as_of - newest["date"].date() <= STALE_AFTER:
            name = _instrument(loaded, newest["origin"], newest["plot_id"])
            found.append(f"{name} since {formats.day(rows['date'].iloc[-days].date())}")
    if found:
        more = f", nor that of {len(found) - 1} more" if len(found) > 1 else ""
        yield (
            f"Nothing has changed in the ratio of {found[0]}{more}. It still counts, and a frozen "
            "sensor hides new dust: check it."
        )


def _instrument(loaded: ParkModel, origin: str, position: float) -> str:
    if origin.startswith("Device "):
        return origin
    owner = "the park" if pd.isna(position) else loaded.plots[int(position)].name
    return f"the {origin.lower()} of {owner}"
