"""What whoever reads an estimate should know of its weak points."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from dustline import formats
from dustline.services.estimates.details import Details
from dustline.services.weather.loading import ParkModel

STALE_AFTER = timedelta(days=14)
FROZEN_DAYS = 7


def of_estimate(
    loaded: ParkModel,
    as_of: date,
    stored: dict[str, np.ndarray],
    known: Details,
    evidence: pd.DataFrame,
) -> list[str]:
    """`evidence` is as `gathering.evidence` gives it."""
    return [
        *_unmeasured(loaded, as_of, stored, known),
        *_never_seen_clean(loaded, evidence),
        *_frozen(loaded, as_of, evidence),
        *loaded.weather.notes,
    ]


def _unmeasured(
    loaded: ParkModel, as_of: date, stored: dict[str, np.ndarray], known: Details
) -> Iterator[str]:
    measured = np.array([value is not None for value in known.park_station])
    for name, values in stored.items():
        if name.startswith("source_"):
            measured |= np.isfinite(values).any(axis=0)
    if not measured.any():
        yield (
            "Not calibrated: nothing here measures soiling, so the true loss may well be half or "
            "twice the dust model's. Production data, a logger or a station would narrow it."
        )
        return
    newest = loaded.model.dates[measured][-1].date()
    if as_of - newest > STALE_AFTER:
        yield (
            f"Soiling was last measured on {formats.day(newest)}. Since then the estimate rests "
            "on the dust model."
        )


def _never_seen_clean(loaded: ParkModel, evidence: pd.DataFrame) -> Iterator[str]:
    if "relative" not in evidence:
        return
    guessed = evidence[evidence["relative"].eq(True)].drop_duplicates(["plot_id", "origin"])
    if len(guessed):
        names = [_instrument(loaded, row.origin, row.plot_id) for row in guessed.itertuples()]
        yield (
            f"No logged cleaning shows what clean is for {formats.first_few(names, 1)}, so only "
            "changes in dust are measured there. Wash one such plot and log it to narrow the "
            "estimate."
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
