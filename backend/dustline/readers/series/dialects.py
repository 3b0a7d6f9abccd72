"""What a provider's files mean without saying so in their columns."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from dustline.readers.names import guess_quantity, key, words
from dustline.readers.tables import RawTable
from dustline.readers.tables.stamps import DateOrder


@dataclass(frozen=True)
class Dialect:
    name: str = ""
    date_order: DateOrder | None = None
    utc_offset: float | None = None
    location: tuple[float, float] | None = None
    modelled: bool = False
    stamped_at_end: bool = False
    preceding: frozenset[str] = frozenset()
    """Quantities that cover the interval before their stamp, where the others do not."""
    default_units: dict[str, str] = field(default_factory=dict)
    """By quantity."""
    units: dict[str, str] = field(default_factory=dict)
    """By column."""
    doubtful: frozenset[str] = frozenset()
    """Quantities that the provider gives in either of several units, without saying which."""
    meanings: dict[str, str] = field(default_factory=dict)
    """Column to "quantity[:unit]", where the name alone would mislead."""
    inverters: dict[str, str] = field(default_factory=dict)
    """Column to the inverter that it belongs to."""


_SUNLIGHT = ("ghi", "dni", "dhi", "poa_global")
_US_OR_METRIC = frozenset({"precipitation", "temp_air", "wind_speed"})
_IS_US = re.compile(r"(?i)(°|deg ?)?F|mph|in(ch(es)?)?")
_HOURS = r"[-+]?1?\d(\.\d+)?"
_METRIC = {"wind_speed": "m/s", "temp_air": "°C", **dict.fromkeys(_SUNLIGHT, "W/m²")}


def recognise(table: RawTable) -> Dialect:
    above = "\n".join(" ".join(row) for row in table.preamble)
    for recogniser in _RECOGNISERS:
        if dialect := recogniser(table, above):
            return dialect
    units = {column: table.unit(column) for column in table.columns}
    if any(_IS_US.fullmatch(unit) and guess_quantity(name, unit) for name, unit in units.items()):
        return Dialect(doubtful=_US_OR_METRIC)
    return Dialect()


def _toa5(table: RawTable, above: str) -> Dialect | None:
    if not re.search(r"(?m)^TOA5\b", above):
        return None
    # The WindVector instruction writes speed, direction and its spread under the speed's unit.
    parts = {"1": "wind_speed", "2": "wind_direction:°"}
    meanings = {
        column: parts.get(vector[1], "ignore")
        for column in table.columns
        if (vector := re.search(r"\bwvc (\d)", words(column)))
    }
    return Dialect("Campbell TOA5", stamped_at_end=True, meanings=meanings)


_SMA_CHANNELS = {
    "Metering.TotWhOut": "energy:counter",
    "GridMs.TotW": "ac_power",
    "DcMs.Watt": "dc_power",
    "Env.TotInsol": "poa_global",
    "Env.TmpVal": "temp_air",
    "Mdul.TmpVal": "temp_module",
}


def _sma(table: RawTable, above: str) -> Dialect | None:
    if not re.search(r"Version CSV\d", above) or len(table.preamble) < 4:
        return None
    # The header's rows end with serial numbers, channels, kinds of channel and units.
    inverters = dict(zip(table.columns, table.preamble[-4], strict=False))
    meanings = {
        column: _SMA_CHANNELS.get(channel[0], "ignore")
        for column in table.columns[1:]
        if (channel := re.search(r"[A-Z][a-z]\w+(\.[A-Za-z]\w*)+", column.split(": ")[-1]))
    }
    return Dialect("SMA", stamped_at_end=True, meanings=meanings, inverters=inverters)


def _nasa_power(table: RawTable, above: str) -> Dialect | None:
    if "NASA/POWER" not in above:
        return None
    units = {
        column: described[1]
        for column in table.columns
        if (described := re.search(rf"(?mi)^{re.escape(column)}\s.*\(([^()]+)\)\s*$", above))
    }
    place = re.search(r"(?i)latitude\s+(-?\d+\.?\d*)\s+longitude\s+(-?\d+\.?\d*)", above)
    location = _place(*place.groups()) if place else None
    hourly = table.find("HR") or table.text(table.columns[0]).str.len().max() == len("2025010100")
    offset = None
    if hourly and " in UTC" in above:
        offset = 0
    elif hourly and location and " in LST" in above:
        offset = round(location[1] / 15) * 3600
    return Dialect("NASA POWER", utc_offset=offset, location=location, units=units, modelled=True)


def _open_meteo(table: RawTable, above: str) -> Dialect | None:
    facts = _facts(table, "utcoffsetseconds")
    if not re.fullmatch(r"-?\d{1,5}([.,]0+)?", facts.get("utcoffsetseconds", "")):
        return None
    return Dialect(
        "Open-Meteo",
        utc_offset=float(facts["utcoffsetseconds"].replace(",", ".")),
        location=_place(facts.get("latitude", ""), facts.get("longitude", "")),
        modelled=True,
        preceding=frozenset({"precipitation", *_SUNLIGHT}),
        default_units={"wind_speed": "km/h"},
    )


def _solcast(table: RawTable, above: str) -> Dialect | None:
    if not (table.find("period_end") and table.find("period")):
        return None
    rate = table.find("precipitation_rate")
    units = {rate: "mm/h"} if rate else {}
    return Dialect("Solcast", default_units=_METRIC, units=units, modelled=True)


def _pvgis(table: RawTable, above: str) -> Dialect | None:
    if not {"T2m", "WS10m"} <= set(table.columns):
        return None
    place = re.search(r"(?s)Latitude[^:]*:\s*(\S+)\s+Longitude[^:]*:\s*(\S+)", above)
    # P is the output of an imagined plant, not production.
    meanings = {"P": "ignore", "G(h)": "ghi", "Gb(n)": "dni", "Gd(h)": "dhi"}
    return Dialect(
        "PVGIS",
        utc_offset=0,
        location=_place(*place.groups()) if place else None,
        modelled=True,
        default_units=_METRIC,
        meanings=meanings,
    )


def _nsrdb(table: RawTable, above: str) -> Dialect | None:
    facts = _facts(table, "timezone")
    if facts.get("source") != "NSRDB" or not re.fullmatch(_HOURS, facts["timezone"]):
        return None
    return Dialect(
        "NSRDB",
        utc_offset=float(facts["timezone"]) * 3600,
        location=_place(facts.get("latitude", ""), facts.get("longitude", "")),
        modelled=True,
        default_units=_METRIC,
    )


def _tmy3(table: RawTable, above: str) -> Dialect | None:
    station = table.preamble[0] if table.find("ETRN") and table.preamble else []
    if len(station) < 6 or not re.fullmatch(_HOURS, station[3]):
        return None
    offset, location = float(station[3]) * 3600, _place(station[4], station[5])
    return Dialect("TMY3", utc_offset=offset, location=location, modelled=True)


def _noaa(table: RawTable, above: str) -> Dialect | None:
    columns = set(table.columns)
    if {"STATION", "DATE"} <= columns and columns & {"PRCP", "HourlyPrecipitation"}:
        return Dialect("NOAA", doubtful=_US_OR_METRIC)
    return None


def _openaq(table: RawTable, above: str) -> Dialect | None:
    timed = table.find("utc", "date.utc", "datetimeUtc", "period.datetimeFrom.utc")
    return Dialect("OpenAQ") if timed and table.find("parameter", "parameter.name") else None


def _cpcb(table: RawTable, above: str) -> Dialect | None:
    titled = "CENTRAL POLLUTION CONTROL BOARD" in above.upper()
    if not titled and not (table.find("NOx") and table.find("Ozone") and table.find("PM2.5")):
        return None
    dashed = table.text(table.columns[0]).head(20).str.match(r"\d\d-\d\d-\d{4}").all()
    return Dialect(
        "CPCB", date_order="day-first" if titled and dashed else None, default_units=_METRIC
    )


_RECOGNISERS = (
    *(_toa5, _sma, _nasa_power, _open_meteo, _solcast, _openaq, _cpcb),
    *(_pvgis, _nsrdb, _tmy3, _noaa),
)


def _facts(table: RawTable, wanted: str) -> dict[str, str]:
    """A row of names above the table, one of them `wanted`, with the values under it."""
    for names, cells in pairwise(table.preamble):
        if wanted in (facts := dict(zip(map(key, names), cells, strict=False))):
            return facts
    return {}


def _place(latitude: str, longitude: str) -> tuple[float, float] | None:
    try:
        north, east = (float(text.replace(",", ".")) for text in (latitude, longitude))
    except ValueError:
        return None
    return (north, east) if abs(north) <= 90 and abs(east) <= 180 else None
