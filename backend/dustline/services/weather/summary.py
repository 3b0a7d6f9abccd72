"""What the weather page shows, written down at each run so that the page need not work it out."""

from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from dustline.estimation.gaps import DEFAULTS, Flag
from dustline.services.weather.loading import ParkModel
from dustline.store.base import upsert
from dustline.store.parks import Park
from dustline.store.weather import WeatherSummary

_LIGHT = ("ghi", "dni", "dhi", "poa_global")


def save(db: Session, park: Park, loaded: ParkModel) -> None:
    """Rain is a daily total in mm, sunlight one in kWh/m², and the rest are daily means."""
    weather, names = loaded.weather, (*DEFAULTS, "ghi")
    daily = {name: weather.daily_mean(weather.hours[name].to_numpy()) for name in DEFAULTS}
    daily["precipitation"] = loaded.model.rain_mm
    daily["ghi"] = weather.daily_sum(weather.hours["ghi"].to_numpy()) / 1000
    row = {
        "first_day": weather.dates[0].date(),
        "as_of": weather.dates[-1].date(),
        "notes": list(weather.notes),
        "shares": {name: _shares(weather.flags[name].to_numpy()) for name in names},
        "sources": {name: _sources(loaded, name) for name in names},
        "daily": {name: daily[name].round(2).tolist() for name in names},
        "known": {name: weather.measured_share(name).round(2).tolist() for name in names},
    }
    statement = upsert(db, WeatherSummary).values(park_id=park.id, **row)
    db.execute(statement.on_conflict_do_update(index_elements=["park_id"], set_=row))


def _shares(flags: np.ndarray) -> dict[str, float]:
    return {flag.name.lower(): float(np.mean(flags == flag)) for flag in Flag}


def _sources(loaded: ParkModel, quantity: str) -> list[dict[str, Any]]:
    """Newest first."""
    wanted = _LIGHT if quantity == "ghi" else (quantity,)
    until: dict[tuple[str, bool], int] = {}
    for layer in loaded.observed.layers:
        for (_, name), values in layer.series.items():
            if name in wanted and len(values):
                source = (layer.batch.name, layer.batch.modelled)
                until[source] = max(until.get(source, 0), int(values.end[-1]))
    return [
        {"name": name, "modelled": modelled, "until": until[name, modelled]}
        for name, modelled in sorted(until, key=until.__getitem__, reverse=True)
    ]
