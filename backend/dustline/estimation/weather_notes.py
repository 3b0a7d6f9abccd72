"""What a reader should know about the weather behind an estimate, in plain words."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from dustline.estimation.gaps import DEFAULTS, LONGEST_BRIDGE_HOURS, Flag, FlaggedSeries
from dustline.estimation.sun import HOUR
from dustline.estimation.sunlight import Sunlight
from dustline.intervals import Intervals
from dustline.quantities import QUANTITIES

_SUSPICIOUS_MEAN_PM10 = 500
_LONGEST_SILENCE_DAYS = 7
_WORTH_MENTIONING = 0.01
_WORTH_A_NOTE_OF_ITS_OWN = 0.1


def air_notes(
    columns: Mapping[str, FlaggedSeries],
    series: Mapping[str, Intervals],
    names: Iterable[str] = DEFAULTS,
) -> Iterator[str]:
    """Notes on gaps and defaults among the quantities of `gaps.air_columns`."""
    yield from _end_of_rain_note(columns["precipitation"].flags)
    missing = {name: np.mean(columns[name].flags != Flag.MEASURED) for name in names}
    for name, share in missing.items():
        if share >= _WORTH_A_NOTE_OF_ITS_OWN:
            yield _gap_note(name, columns[name].flags)
    if small := [share for share in missing.values() if 0 < share < _WORTH_A_NOTE_OF_ITS_OWN]:
        yield f"Small gaps in the weather, up to {max(*small, 0.01):.0%} of hours, are filled in."
    rain = series.get("precipitation", Intervals.empty())
    if np.any(rain.end - rain.start > 3 * HOUR):
        yield "Rain comes as totals over many hours; each is taken to fall as one shower."


def dust_notes(columns: Mapping[str, FlaggedSeries]) -> Iterator[str]:
    """Notes on dust values that are possible one by one and doubtful together."""
    fine, coarse = columns["pm2_5"], columns["pm10"]
    both = (fine.flags == Flag.MEASURED) & (coarse.flags == Flag.MEASURED)
    if both.any() and (share := np.mean(fine.values[both] > coarse.values[both])) > 0.5:
        yield (
            f"PM2.5 exceeds PM10 in {share:.0%} of hours, which cannot be. These may be air "
            "quality index values and not concentrations, and dust is probably underestimated."
        )
    if (mean := coarse.values.mean()) > _SUSPICIOUS_MEAN_PM10:
        yield (
            f"PM10 averages {mean:,.0f} µg/m³, which is very high. Modelled dust can be several "
            "times too high: calibrate against a measurement of soiling."
        )


def _end_of_rain_note(flags: np.ndarray) -> Iterator[str]:
    """A gap at the end matters most: no later rain washes its error away."""
    recorded = np.flatnonzero(flags == Flag.MEASURED)
    if len(recorded) and (days := (len(flags) - 1 - recorded[-1]) // 24) > _LONGEST_SILENCE_DAYS:
        yield (
            f"The last {days:,} days have no rain record and count as dry. If it has rained "
            "since, the loss of any plot that nothing measures is overstated, perhaps by far: "
            "import newer weather before you act."
        )


def _gap_note(name: str, flags: np.ndarray) -> str:
    quantity = QUANTITIES[name]
    filled, assumed = np.mean(flags == Flag.FILLED), np.mean(flags == Flag.ASSUMED)
    if name == "precipitation":
        if assumed == 1:
            return (
                "Rain: no data, so none is assumed. If it has rained, soiling is overstated "
                "wherever it is not measured."
            )
        return f"Rain: no data for {filled + assumed:.0%} of hours, which count as dry."
    if assumed == 1:
        default = f"{DEFAULTS[name]:g} {quantity.unit}".replace(" %", "%")
        return f"{quantity.label}: no data, so {default} is assumed."
    if not np.any(flags == Flag.MEASURED):
        return f"{quantity.label}: no data, so it is estimated from the other size of dust."
    parts = []
    if filled >= _WORTH_MENTIONING:
        parts.append(f"{filled:.0%} of hours are filled in from neighbouring data")
    if assumed >= _WORTH_MENTIONING:
        parts.append(
            f"{assumed:.0%} of hours, in gaps of over {LONGEST_BRIDGE_HOURS} hours, take the "
            "park's usual value for the season and time of day"
        )
    return f"{quantity.label}: {'; '.join(parts)}."


def sunlight_notes(light: Sunlight) -> Iterator[str]:
    """Notes on irradiance that was missing or not believed."""
    for name, reasons in light.rejected_days.items():
        for reason, days in reasons.items():
            yield (
                f"{QUANTITIES[name].label} is implausible on {days:,} day{'s' * (days != 1)}, "
                f"being {reason}, and is not used then."
            )
    estimated = light.columns["ghi"].flags == Flag.CLEAR_SKY
    # The last day is usually today, whose light is yet to come; that alone is no news.
    if (share := estimated.mean()) > 0.1 or estimated[:-25].any():
        when = "" if share == 1 else f" for {max(share, 0.01):.0%} of hours"
        yield (
            f"Sunlight is a clear-sky estimate{when}. It knows no clouds, so energy and the "
            "cost of dust are overstated on cloudy days."
        )
