"""Units as files spell them, and their conversion to the units that Dustline stores."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Unit:
    """Stored value = (value × `factor` + `offset`) × (hours in the interval) ^ `hours`."""

    label: str
    factor: float = 1.0
    offset: float = 0.0
    hours: int = 0

    def convert(
        self, values: NDArray[np.float64], seconds: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        return (values * self.factor + self.offset) * (seconds / 3600) ** self.hours


_DUST = (Unit("µg/m³"), Unit("mg/m³", 1e3), Unit("g/m³", 1e6), Unit("kg/m³", 1e9))
_RAIN = (
    Unit("mm"),
    Unit("cm", 10),
    Unit("m", 1000),
    Unit("in", 25.4),
    Unit("mm/h", hours=1),
    Unit("mm/day", 1 / 24, hours=1),
    Unit("in/h", 25.4, hours=1),
)
_SPEED = (Unit("m/s"), Unit("km/h", 1 / 3.6), Unit("mph", 0.44704), Unit("kn", 1852 / 3600))
_HEAT = (Unit("°C"), Unit("°F", 5 / 9, -160 / 9), Unit("K", 1, -273.15))
_LIGHT = (
    Unit("W/m²"),
    Unit("kW/m²", 1e3),
    Unit("Wh/m²", hours=-1),
    Unit("kWh/m²", 1e3, hours=-1),
    Unit("MJ/m²", 1e6 / 3600, hours=-1),
    Unit("kJ/m²", 1e3 / 3600, hours=-1),
    Unit("J/m²", 1 / 3600, hours=-1),
    Unit("J/cm²", 1e4 / 3600, hours=-1),
    Unit("kWh/m²/day", 1e3 / 24),
    Unit("MJ/m²/day", 1e6 / 86400),
    Unit("MJ/h", 1e6 / 3600),
)
_POWER = (Unit("kW"), Unit("W", 1e-3), Unit("MW", 1e3))
_CURRENT = (Unit("A"), Unit("mA", 1e-3))

# The first unit of each quantity is the stored one.
UNITS: dict[str, tuple[Unit, ...]] = {
    "pm2_5": _DUST,
    "pm10": _DUST,
    "precipitation": _RAIN,
    "wind_speed": _SPEED,
    "wind_direction": (Unit("°"), Unit("rad", 180 / np.pi)),
    "relative_humidity": (Unit("%"), Unit("fraction", 100)),
    "temp_air": _HEAT,
    "temp_module": _HEAT,
    **dict.fromkeys(("ghi", "dni", "dhi", "poa_global", "ghi_p10", "ghi_p90"), _LIGHT),
    "ac_power": _POWER,
    "dc_power": _POWER,
    "energy": (
        *(Unit("kWh"), Unit("Wh", 1e-3), Unit("MWh", 1e3), Unit("GWh", 1e6)),
        # In India a unit is a kWh, counted in millions and in lakhs.
        *(Unit("MU", 1e6), Unit("LU", 1e5), Unit("kWh/day", 1 / 24, hours=1)),
    ),
    "voltage": (Unit("V"), Unit("mV", 1e-3), Unit("kV", 1e3)),
    "current": _CURRENT,
    "reference_current": _CURRENT,
    "soiling_ratio": (
        Unit("fraction"),
        Unit("%", 0.01),
        Unit("‰", 0.001),
        Unit("% loss", -0.01, 1),
        Unit("fraction lost", -1, 1),
    ),
    "uv_index": (Unit("index"),),
    "export_limit": (*_POWER, Unit("% of AC")),
    "price": (Unit("per kWh"), Unit("per MWh", 1e-3), Unit("cents per kWh", 0.01)),
}

_CURRENCIES = (
    r"[a-z]{0,2}[$€£¥₹₩₺元]|rs\.?|euros?|eur|usd|inr|aud|gbp|cny|rmb|jpy|clp|brl|mxn|zar|aed|sar"
    r"|egp|mad|omr|qar|jod|pkr|try|cad|nzd|chf|pln|sek|dkk|nok|ngn|kes|twd|krw"
)
_RESPELLINGS = (
    (r"[âÂ\s^*()\[\]]", ""),
    (r"μ|micro|mc(?=g)|\ufffd(?=g)", "u"),
    (r"(?<=g/m)\ufffd", "3"),
    (r"(?<=w/m)\ufffd", "2"),
    (r"degrees?|deg\.?|^\ufffd|^o(?=[cf]$)", "°"),
    (r"[.·/]?([ms])[-−]([123])$", r"/\1\2"),
    (r"/s1$", "/s"),
    (r"mt2|sqm|sq\.m", "m2"),
    (r"(?<=/)(hr|hour)$", "h"),
    (r"(?<=/)d$", "day"),
    (r"(?<=w)[·.-]hr?", "h"),
    (r"_?per_?|_", "/"),
    (r"^(c|ct|¢|p|paise|(euro?|us)?cents?)/kwh$", "cents/kwh"),
    (rf"^({_CURRENCIES})/(?=[km]wh$)", "/"),
)
_SYNONYMS = {
    spelling: label
    for label, spellings in {
        "ug/m3": "ugm3",
        "mg/m3": "mgm3",
        "g/m3": "gm3",
        "mm": "мм 毫米 millimeters millimetres kg/m2 l/m2",
        "mm/h": "mmh",
        "in": "inch inches",
        "m/s": "ms mps m/sec meters/second",
        "km/h": "kmh kph kmph",
        "mph": "mp/h mi/h",
        "kn": "kt kts knot knots",
        "°c": "c celsius °celsius",
        "°f": "f fahrenheit °fahrenheit",
        "k": "kelvin °k",
        "%": "percent /cent pct %rh",
        "‰": "permille /mille",
        "fraction": "0-1 ratio",
        "w/m2": "wm2",
        "kw/m2": "kwm2",
        "wh/m2": "whm2",
        "kwh/m2": "kwhm2",
        "w": "watt watts",
        "kw": "kwac kwdc 千瓦 квт",
        "kwh": "千瓦时 квтч квт·ч",
        "mwh": "兆瓦时 мвтч мвт·ч",
        "mu": "mus millionunits millionkwh",
        "lu": "lakhunits lakhkwh lacunits",
        "v": "volt volts",
        "a": "amp amps",
    }.items()
    for spelling in spellings.split()
}


@lru_cache(maxsize=4096)
def _key(spelling: str) -> str:
    key = unicodedata.normalize("NFKC", spelling).lower()
    for pattern, replacement in _RESPELLINGS:
        key = re.sub(pattern, replacement, key)
    return _SYNONYMS.get(key, key)


_KNOWN = {_key(unit.label) for units in UNITS.values() for unit in units}
_OF_OTHER_THINGS = {"ppb", "ppm", "hpa", "kpa", "mbar", "mmhg", "hz", "kvar", "kva", "ohm", "aqi"}
_OF_OTHER_THINGS |= {"kwh/kwp", "kwh/kw", "kvah", "kvarh", "mvar", "mva", "kwp", "mwp"}


_MULTIPLES = {
    1e3: r"[x×*]? ?1,?000|'000|thousands?",
    1e4: "万",
    1e5: "lakhs?",
    0.1: r"tenths? of( an?)?|1/10|0[.,]1",
    0.01: r"hundredths? of( an?)?|1/100|0[.,]01",
}


def _with_plain_multiplier(spelling: str) -> str:
    """With a number before the unit, where it has "x1000" or "tenths of"."""
    for factor, form in _MULTIPLES.items():
        if found := re.fullmatch(rf"(?i)(?:{form}) ?(?P<unit>[^\d\s].*)", spelling):
            return f"{factor:g} {found['unit']}"
    return spelling


@lru_cache(maxsize=4096)
def is_unit(spelling: str) -> bool:
    if len(spelling) >= 30:
        return False
    # "1000 kWh" is a unit only where it is written as a multiple: it may as well be an amount.
    plain = (
        spelling
        if spelling[:1] == "1" and "/" not in spelling
        else _with_plain_multiplier(spelling)
    )
    is_multiple = plain != spelling or re.match(r"0\.0*1", spelling)
    return (
        _key(re.sub(r"^[\d.]+ ?", "", plain) if is_multiple else plain) in _KNOWN | _OF_OTHER_THINGS
    )


@lru_cache(maxsize=4096)
def find_unit(quantity: str, spelling: str) -> Unit | None:
    """The unit of `quantity` so spelled. It may start with a multiplier, as in "0.1 kW"."""
    for unit in UNITS[quantity]:
        if _key(unit.label) == _key(spelling[:40]):
            # A lower-case m before a capital W is milli, a billion times less than mega.
            return None if "mW" in spelling else unit
    scaled = re.fullmatch(r"(-?\d{1,9}(?:\.\d{1,9})?)\s*(\D.*)", _with_plain_multiplier(spelling))
    if scaled and float(scaled[1]) and (base := find_unit(quantity, scaled[2])):
        return replace(
            base, label=f"{scaled[1]} {base.label}", factor=base.factor * float(scaled[1])
        )
    return None
