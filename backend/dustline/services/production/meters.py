"""Each metered plot's days, read from its series and checked before they are trusted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from math import hypot

import numpy as np
import pandas as pd

from dustline import formats
from dustline.estimation.performance.clear_days import shared_haze
from dustline.estimation.performance.clock import ClockOffset
from dustline.estimation.performance.meter import MeterRecord, read_meter
from dustline.intervals import Intervals
from dustline.services.production.inputs import LIGHT_SOURCES, LightSource, MeterInputs, power_kw
from dustline.threads import thread_map

# Bounds the series in memory to some tens of megabytes.
PLOT_DAYS_AT_A_TIME = 20_000
# A plot that seems tilted this far from its sensor's plane is worth a word. Where that is also
# most of its own tilt, the sensor lies flat.
OTHER_PLANE_DEGREES, FLAT_SHARE = 12, 0.55
# Air that is 5 K warmer or colder than assumed moves the output by this share.
NO_TEMPERATURE_SIGMA = 0.02


@dataclass(frozen=True, eq=False)
class MeteredPlot:
    """`doubts` are sentences on what was found wrong with the meter's data, and done about it."""

    plot_id: int
    light_source: LightSource
    record: MeterRecord
    doubts: tuple[str, ...]
    has_temperature: bool

    @property
    def seasonal_sigma(self) -> float:
        """How far the index may be off from season to season."""
        heat = 0 if self.has_temperature or self.light_source == "clear" else NO_TEMPERATURE_SIGMA
        return hypot(LIGHT_SOURCES[self.light_source][1], self.record.seasonal_sigma, heat)


def read_meters(inputs: MeterInputs, days: int) -> list[MeteredPlot]:
    """Every plot that has production data. The meter of a park with one plot is that plot's."""
    plot_ids = [plot_id for plot_id in inputs.arrays if inputs.held[plot_id].has_power]
    if len(inputs.arrays) == 1 and inputs.held[None].has_power:
        plot_ids = list(inputs.arrays)
    meters: list[MeteredPlot] = []
    at_a_time = max(PLOT_DAYS_AT_A_TIME // days, 1)
    starts = range(0, len(plot_ids), at_a_time)
    with thread_map(len(starts)) as each:
        reading: Iterable[MeteredPlot] = ()
        for start in starts:
            some = plot_ids[start : start + at_a_time]
            # Only this thread uses the database, while the others read the previous plots.
            loaded = inputs.load(some)
            meters += reading
            reading = each(partial(_read, inputs), some, [loaded[plot_id] for plot_id in some])
        meters += reading
    _remove_shared_haze([one.record.daily for one in meters if one.light_source == "clear"])
    return meters


def _read(inputs: MeterInputs, plot_id: int, own: dict[str, Intervals]) -> MeteredPlot:
    source, array = inputs.light_source(plot_id), inputs.arrays[plot_id]
    metered = own if inputs.held[plot_id].has_power else inputs.shared(source)
    # DC power exceeds the AC rating without being clipped by it.
    ac_kw = array.ac_kw if metered.keys() & {"ac_power", "energy"} else None
    power, limit = power_kw(metered), inputs.export_kw(plot_id, own)
    light, sensor_clock = inputs.light(plot_id, own)
    record = read_meter(power, light, ac_kw, limit)

    doubts, steeper = [], record.steeper_by
    in_plane = source in ("own", "shared") and array.mount == "fixed"
    if in_plane and steeper > max(OTHER_PLANE_DEGREES, FLAT_SHARE * array.tilt):
        record = read_meter(power, inputs.light(plot_id, own, flat=True).light, ac_kw, limit)
        doubts.append(
            "The irradiance given as poa_global behaves like a horizontal sensor's, not like one "
            "in the modules' plane, and is read as such. If the sensor lies flat, import it as ghi."
        )
    elif array.mount == "fixed" and abs(steeper) > OTHER_PLANE_DEGREES:
        doubts.append(
            f"The modules behave as if tilted about {abs(steeper):.0f}° "
            f"{'more' if steeper > 0 else 'less'} than the plane of their sunlight, which is "
            "allowed for. Check the plot's tilt and the sensor's."
        )
    against = "the sun" if source == "clear" else "the irradiance"
    doubts += _clock_note("The irradiance's", sensor_clock, "the sun")
    doubts += _clock_note("The meter's", record.clock, against)
    has_temperature = bool((inputs.shared(source) | own).keys() & {"temp_module", "temp_air"})
    return MeteredPlot(plot_id, source, record, tuple(doubts), has_temperature)


def _clock_note(whose: str, found: ClockOffset | None, against: str) -> Iterator[str]:
    if found is None:
        return
    size = abs(found.most)
    amount = formats.count(int(size), "hour") if size.is_integer() else f"{60 * size:.0f} minutes"
    yield (
        f"{whose} clock is offset. Between {formats.day(found.first)} and "
        f"{formats.day(found.last)} its readings are stamped "
        f"{'' if found.hours == found.most else 'up to '}{amount} "
        f"{'later' if found.most > 0 else 'earlier'} than {against}, which is allowed for. Check "
        "the time zone, and whether times mark the start or the end of their interval."
    )


def _remove_shared_haze(tables: list[pd.DataFrame]) -> None:
    """Without a sensor, what all plots lose on one day and regain the next was the sky's doing."""
    if tables:
        haze = shared_haze(np.log([table["index"] for table in tables]))
        for table in tables:
            table["index"] /= np.exp(haze)
