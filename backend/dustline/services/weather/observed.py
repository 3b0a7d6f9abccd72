"""A park's stored weather series, merged into one per quantity."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from sqlalchemy.orm import Session

from dustline.estimation.weather import WEATHER_QUANTITIES
from dustline.intervals import Intervals
from dustline.physics import wind_at_module
from dustline.services import series
from dustline.services.series import Layer
from dustline.store.parks import Park

DUST = ("pm2_5", "pm10")
_LEAST_OVERLAP = timedelta(days=14)


@dataclass(frozen=True, eq=False)
class Observed:
    """Wind is at module height, and modelled dust is on the scale of measured dust."""

    series: dict[str, Intervals]
    layers: list[Layer]
    dust_scale: dict[str, float]
    """For each size of dust that was both measured and modelled, the one over the other."""
    sensor_plot_id: int | None
    """The plot on which poa_global was measured, if it belongs to one."""

    @property
    def ground_first(self) -> bool:
        """The park's own pyranometer speaks for it better than one plot's does."""
        measured = (layer.series for layer in self.layers if not layer.batch.modelled)
        return self.sensor_plot_id is not None and any((None, "ghi") in one for one in measured)


def observed(
    db: Session, park: Park, first: date, last: date, extents: dict[series.Key, series.Extent]
) -> Observed:
    """The whole park's series. One that it lacks is taken from the plot with the longest record."""
    start, end = park.start_of(first), park.end_of(last)
    stack = series.layers(db, park, WEATHER_QUANTITIES, start=start, end=end)
    lenders: dict[str, int] = {}
    for (plot_id, name), extent in sorted(extents.items(), key=lambda item: item[1].count):
        is_lacking = name in WEATHER_QUANTITIES and (None, name) not in extents
        if plot_id is not None and is_lacking and extent.start < end.timestamp():
            lenders[name] = plot_id
    if (None, "temp_air") in extents:
        # One plot's modules say less about another's than the air and its own light do.
        lenders.pop("temp_module", None)
    for name, plot_id in lenders.items():
        stack += series.layers(db, park, [name], plot_ids=[plot_id], start=start, end=end)
    scale = _dust_scale(stack)
    return Observed(merged(stack, scale), stack, scale, lenders.get("poa_global"))


def merged(stack: list[Layer], dust_scale: dict[str, float]) -> dict[str, Intervals]:
    """One series per quantity, each layer filling the gaps of those before it."""
    adjusted = []
    for layer in stack:
        factors = dict(dust_scale) if layer.batch.modelled else {}
        factors["wind_speed"] = wind_at_module(1.0, layer.batch.wind_height_m)
        scaled = {key: one.scaled(factors.get(key[1], 1)) for key, one in layer.series.items()}
        adjusted.append(Layer(layer.batch, scaled))
    return {name: intervals for (_, name), intervals in series.flatten(adjusted).items()}


def _dust_scale(stack: list[Layer]) -> dict[str, float]:
    """A dust model can be out several times over, which would make the soiling rate jump."""
    measured = merged([layer for layer in stack if not layer.batch.modelled], {})
    modelled = merged([layer for layer in stack if layer.batch.modelled], {})
    scale = {}
    for name in DUST:
        if name not in measured or name not in modelled:
            continue
        edges = np.arange(measured[name].start[0], measured[name].end[-1] + 3600, 3600)
        ours, theirs = (one[name].resample(edges, "mean")[0] for one in (measured, modelled))
        both = (ours >= 0) & (theirs > 0)
        if timedelta(hours=int(both.sum())) >= _LEAST_OVERLAP:
            scale[name] = float(np.clip(ours[both].sum() / theirs[both].sum(), 0.1, 10))
    return scale
