"""What a column's name says: its words, its unit and the quantity that it probably holds."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from dustline.quantities import QUANTITIES
from dustline.readers import qualifiers
from dustline.readers.units import find_unit, is_unit
from dustline.readers.vocabulary import in_english

_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_BEFORE_A_UNIT = re.compile(
    r" in |[\s_,/]+|(?<=[a-z]{3})(?=(In|Mm|Kmh|Kph|Mph|[KM]?[Ww]h|K[Ww]|MW)$)"
)
_INNER_UNIT = re.compile(
    r"(?i)(?<=[a-z][ _])(inch(es)?|mph|km/?h|kph|knots|[kmg]?wh)(?=[ _][a-z]+$)"
)
_UNKNOWN_UNIT = re.compile(r"(?i)(\S+ )?\S+( / |/)\S+( \S+)?|.*[kmg]wh.*|bft|beaufort")


@lru_cache(maxsize=8192)
def words(name: str) -> str:
    """Lower-case words without accents: "AirTemp_2m" gives "air temp 2 m"."""
    plain = "".join(
        letter
        for letter in unicodedata.normalize("NFKD", name[:200])
        if not unicodedata.combining(letter)
    )
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower()
    return " ".join(re.findall(r"[^\W\d_]+|\d+", plain))


def tidy_label(text: str) -> str:
    """A plot's or inverter's name in one form, whichever keyboard or system it was typed on."""
    printable = "".join(c if c.isprintable() else " " for c in text[:1000])
    return " ".join(unicodedata.normalize("NFKC", printable).split())


@lru_cache(maxsize=8192)
def split_unit(name: str) -> tuple[str, str]:
    """A name without its unit, and that unit: from "Wind (km/h)", "Wind, km/h" or "wind_kmh"."""
    name = unicodedata.normalize("NFKC", name[:200]).strip()
    for match in reversed(list(_BRACKETED.finditer(name))):
        if ":" in match[1]:  # a remark, such as (S/N: 1234)
            name = (name[: match.start()] + name[match.end() :]).strip()
        elif match[1].lower() == "units" or (match[1] == "度" and "电" in name):
            # As Indian and Chinese reports call kWh.
            return (name[: match.start()] + name[match.end() :]).strip(), "kWh"
        elif is_unit(match[1]) or _UNKNOWN_UNIT.fullmatch(match[1].strip()):
            return (name[: match.start()] + name[match.end() :]).strip(), match[1].strip()
    for separator in _BEFORE_A_UNIT.finditer(name):
        stem, rest = name[: separator.start()], name[separator.end() :]
        unit = re.sub(r"[_ ](avg|mean|tot|sum)$", "", rest, flags=re.IGNORECASE)
        # "Block A" and "wind at 10 m" do not end in amperes and metres.
        named_by_letter = re.search(r"(block|plot|inv\w*|phase|zone|\d)$", stem.lower())
        if stem and is_unit(unit) and not (len(unit) == 1 and unit.isalpha() and named_by_letter):
            return (name, "") if unit.lower() in ("ratio", "index", "aqi") else (stem, unit)
    if re.fullmatch(r"(?i)units (generated|exported)", name):
        return name, "kWh"
    if (inner := _INNER_UNIT.search(name)) and is_unit(inner[0]):
        return " ".join((name[: inner.start()] + name[inner.end() :]).split()), inner[0]
    return name, ""


@lru_cache(maxsize=8192)
def key(name: str) -> str:
    """A name without its unit, case, spaces and punctuation."""
    return words(split_unit(name)[0]).replace(" ", "")


_TIME_WORDS = (
    r"date ?time|time ?stamp|date|time|datum|zeit|uhrzeit|zeitstempel|fecha|hora|heure|data|day"
    r"|tarih|ts|dt|tm|utc|gmt|local|epoch|unix|period|interval|start|begin|from|end|ending|to"
    r"|ora|mtu|时间|日期"
)
_TIME_FILLERS = (
    r"and|of|at|on|und|et|[ey]|ist|lst|iso|8601|s|ms|reading|record|log|measured|mess|valid|obs\w*"
    r"|statistical|settlement|trading|delivery|report|full"
)
_TIME_NAME = re.compile(
    rf"(?![ey] )(?:(?:{_TIME_FILLERS}) )*(?:{_TIME_WORDS})"
    rf"(?: (?:{_TIME_WORDS}|{_TIME_FILLERS}|\d+))*"
)
DATE_PATTERN = re.compile(r"\b(dd|mm|yyyy)[./-](dd|mm)[./-](yy|dd)", re.IGNORECASE)


@lru_cache(maxsize=8192)
def is_time_name(name: str) -> bool:
    bare = words(_BRACKETED.sub("", name[:80]))
    return bool(_TIME_NAME.fullmatch(bare) or DATE_PATTERN.search(name)) or bare == "year"


# Loggers end a per-minute column in "min" as often as a minimum; "final" marks the former.
_PER_MINUTE = re.compile(r"\b(final|\d+) min\b")
_LIGHT = r"\b(irr\w*|\w*radiation|\w*radiancia|rad|insolation|pyr\w*|sunlight|solar(?! energy))\b"
_HEAT = r"\b(\w*temp\w*|t)\b"
_POWER = r"\b(power|pwr|p|output|generat\w+|production|produced|gen|e grid)\b"
# Words that name production only together with its unit, as in "PV (kWh)".
_PLANT = re.compile(
    r"(total |daily )?(pv|solar|inv|inverters?|plant|value|actual|feed ?in)( total)?"
)

# In order of precedence; among several columns of one quantity, the earlier rule wins too.
_RULES = [
    (quantity, re.compile(pattern))
    for quantity, pattern in (
        ("pm2_5", r"\bpm (2 5|25|2 p 5)\b"),
        ("pm10", r"\bpm 10\b"),
        ("precipitation", r"^rf$|\b(precip\w*|pre?cp|prectot\w*)\b"),
        ("precipitation", r"\b(rain\w*|rf)\b"),
        ("wind_direction", r"\b(wind ?dir\w*|w ?dir|wd)\b"),
        ("wind_speed", r"\b(wind ?(speed|spd|vel\w*)|w ?spd|ws(avg|mean)?)\b"),
        ("wind_speed", r"^(avg |mean |vel )?wind( \d+ m| avg| mean)?$"),
        ("wind_direction", r"^wind$"),  # told from a speed by its unit
        ("relative_humidity", r"\b(rh(avg|mean)?|rhum|relhum|\w*humid\w*|hum)\b"),
        ("temp_module", rf"^(?=.*\b(mod\w*|panel|cell|pv|bom|back\w*)\b).*{_HEAT}"),
        ("temp_module", r"\b(t ?mod\w*|tcell|tpv|tarray)\b"),
        ("temp_air", rf"^(?=.*\b(air|amb\w*|out(door|side)?|dry ?bulb)\b).*{_HEAT}"),
        ("temp_air", r"\b(tair|tamb\w*|air ?tc|airtemp\w*)\b|^(at|ta|t 2 m|dry ?bulb)$"),
        ("temp_air", r"^t(avg|mean)$"),
        ("temp_air", r"^(avg |mean |average )?temp(eratur[ea]?)?( 2 m)?( avg| mean)?$"),
        ("ghi_p10", r"^ghi (p )?10$"),
        ("ghi_p90", r"^ghi (p )?90$"),
        ("poa_global", r"\b(g?poa|gti|gii|glob inc)\b(?!.*\b(direct|diffuse|10|90)\b)|^g i$"),
        ("poa_global", rf"^(?=.*\b(tilt\w*|plane|slope|array|module)\b).*{_LIGHT}"),
        ("dni", r"\b(dni|bni|direct normal)\b(?! (10|90))"),
        ("dhi", r"\b(dhi|diffuse|diff hor)\b(?! (10|90))|^allsky sfc sw diff$"),
        ("ghi", r"\b(ghi|glob(al|l)? ?(hor|rad|irr)\w*|short ?wave)\b|^allsky sfc sw dwn$"),
        ("ghi", rf"^(sr|slr\w*|srad|solar rad\w*)( avg)?$|^(?=.*\b(horiz\w*|global)\b).*{_LIGHT}"),
        ("irradiance", rf"^(?!.*\b(direct|beam|uv|angle|zenith|azimuth|elevation)\b).*{_LIGHT}"),
        ("soiling_ratio", r"\bsoil\w+ ratio\b|^(s ?ratio|sr)$"),
        ("uv_index", r"^(uv ?index|uvi|allsky sfc uv index)$"),
        ("energy", r"\b(energ\w+|yield|e ?(day|today|total)|eac)\b|^[km]?wh$"),
        ("dc_power", rf"\bp ?dc\b|^(?=.*\b(dc|input)\b).*{_POWER}|^dc$"),
        ("ac_power", rf"\bp ?ac\b|^(?=.*\b(ac|active)\b).*{_POWER}|^ac$"),
        ("ac_power", rf"{_POWER}|^[km]w$"),
        ("energy", r"\b(output|generat\w+|production|export\w*|feed ?in|meter)\b"),
        ("reference_current", r"^(isc|current|i) (clean|ref\w*)$|^(clean|ref\w*) (isc|current)$"),
        ("current", r"^(isc|current|i) (soiled|dirty)$|^(soiled|dirty) (isc|current)$"),
    )
]
_OWN_NAMES = {name.replace("_", ""): name for name in QUANTITIES}


@dataclass(frozen=True)
class Guess:
    """A quantity, or "irradiance" for sunlight on an unstated plane. A lower `rank` is surer."""

    quantity: str
    rank: int
    unknown: tuple[str, ...] = ()
    """Words in the name that are not understood, and might make it something else."""
    forecast: bool = False
    unit: str = ""
    """The unit that the name implies, where it is not the one stated."""


def is_look_alike(name: str) -> bool:
    """Whether the name is that of something else than a measurement, such as a gust or a target."""
    return bool(qualifiers.NOT_A_MEASUREMENT.search(_english(split_unit(name)[0])))


def is_qualifier(text: str) -> bool:
    """Whether a cell above a column's name changes its meaning, as "Max" and "Forecast" do."""
    plain = _english(split_unit(text)[0])
    is_short = len(plain.split()) <= 2 and not re.search(r"\d", plain)
    return is_short and (is_look_alike(text) or bool(qualifiers.FORECAST.search(plain)))


def _english(stem: str) -> str:
    # A meter's register A+, or 1.8.0, counts what flows in, and 2.8.0 what flows out.
    stem = re.sub(r"\b(\d-\d:)?2\.8\.0\b", "export", stem)
    stem = re.sub(r"\b(A\+|\+A\b|1\.[28]9?\.\d\b)", "import", stem)
    return _PER_MINUTE.sub("", in_english(words(stem))).strip()


def family(name: str, *, of_production: bool = False) -> str:
    """What numbered columns have in common: "POA 1" and "POA 2", but not winds at 10 and 80 m.

    Production also comes by phase, and by side of the plant.
    """
    bare = split_unit(name)[0]
    stem = words(bare)
    numberless = re.sub(r"(?<!pm )(?<!pm 2 )\b\d+\b(?! (c?m|ft|h|hrs?|min)\b)", "#", stem)
    if of_production and not bare.endswith(("+", "-")):
        numberless = re.sub(r"\b([abcry]$|north|south|east|west)\b", "#", numberless)
    return name if numberless == stem else numberless


# These are named by words that rule out every other quantity, such as "limit".
_OF_THE_GRID = {
    "export_limit": re.compile(
        r"^(?!.*\b(reactive|q|import|voltage|factor|status|flag|mode|min|lower)\b)"
        r"(?=.*\b(export|feed ?in|power|p|grid|injection|dispatch|curtail\w*|ppc|output)\b)"
        r".*\b(limit\w*|cap|set ?point)\b"
    ),
    "price": re.compile(
        r"^(?!.*\b(import|purchase|buy\w*|water|forecast|min|max\w*|raise\w*|lower\w*)\b)"
        r".*\b(price|\w*preis|precio|preco|prix|prezzo|rrp|lmp|mcp|tariff|day ahead)\b"
    ),
}


_SOILING_LOSS = re.compile(
    r"(daily |mean |avg )?((soiling|transmission) loss(es)?|loss (due to|from|by) soiling)"
    r"( index| sensor)?( \d+)?|sli"
)
_ORIGIN = re.compile(r"^(lmd|measured|observed|obs|actual|wms|aws|daily(?= (mean|avg|average))) ")
_OF_LIGHT = ("ghi", "poa_global", "irradiance")
_SEGMENTS = re.compile(r" ?[|:] |, | - ")


@lru_cache(maxsize=8192)
def guess_quantity(name: str, unit: str = "") -> Guess | None:
    stem, named_unit = split_unit(name)
    unit, text = unit or named_unit, _english(stem)
    if key(name) in _OWN_NAMES:
        return Guess(_OWN_NAMES[key(name)], 0)
    for quantity, pattern in _OF_THE_GRID.items():
        if pattern.search(words(stem)) and not (unit and find_unit("energy", unit)):
            return Guess(quantity, 1, unit="% of AC" * (unit == "%" and quantity != "price"))
    if _SOILING_LOSS.fullmatch(text) and (not unit or find_unit("soiling_ratio", unit)):
        return Guess("soiling_ratio", 4 * len(_RULES), unit="% loss" * (unit == "%"))
    if text in ("soiling", "soiling index") and unit == "%":
        return Guess("soiling_ratio", 4 * len(_RULES))
    if is_look_alike(name) or not (guess := _by_rules(text, unit)):
        return None
    # In "Mast 2, Wind speed" or "Power | Symo", the other part names a device.
    parts = [_english(part) for part in _SEGMENTS.split(_BRACKETED.sub("", stem))]
    own = next((part for part in reversed(parts) if _by_rules(part, unit)), "")
    own += "".join(f" {_english(remark)}" for remark in re.findall(r"[(\[]([^\W\d]+)[)\]]", stem))
    unknown = tuple(qualifiers.unknown_words(qualifiers.FORECAST.sub("", own), guess.quantity))
    is_lifetime = qualifiers.LIFETIME.search(text) and not qualifiers.DAILY.search(text)
    lateness = (
        bool(is_lifetime and guess.quantity == "energy")
        * (3 if qualifiers.SURELY_LIFETIME.search(text) else 1)
        + 2 * bool(qualifiers.ROUNDABOUT.search(text))
        + 2 * bool(qualifiers.DAILY.search(text) and guess.quantity in _OF_LIGHT)
        + 2 * bool(guess.quantity == "wind_speed" and re.search(r"\b([2-9]\d|\d{3}) m\b", text))
        + 6 * bool(unknown)
    )
    rank = guess.rank + 2 * len(_RULES) * lateness
    return Guess(guess.quantity, rank, unknown, bool(qualifiers.FORECAST.search(text)))


def _by_rules(text: str, unit: str) -> Guess | None:
    text = _ORIGIN.sub("", qualifiers.FORECAST.sub("", text).strip()) or text
    matches = [
        Guess(quantity, rank)
        for rank, (quantity, pattern) in enumerate(_RULES, start=1)
        if pattern.search(text)
    ]
    if not unit:
        # A weather station's "solar energy" is sunlight, in a unit of its own.
        return matches[0] if matches and not re.search(r"solar ?energy", text) else None
    if _PLANT.fullmatch(text):
        matches += [Guess(kind, len(_RULES) + (text == "plant")) for kind in ("ac_power", "energy")]
    for match in matches:
        if find_unit("ghi" if match.quantity == "irradiance" else match.quantity, unit):
            return match
    if matches and matches[0].quantity == "ac_power" and find_unit("energy", unit):
        return Guess("energy", len(_RULES))
    # An unknown unit is asked about later; a known one of another kind rules the column out.
    return matches[0] if matches and not is_unit(unit) and not _PLANT.fullmatch(text) else None
